//! The BACnet/IP codec that the gateway and the rig share.
//!
//! Framing and enumerations come from `bacnet-rs`. Values and service bodies are coded here, because its
//! decoders panic on some packets and misread others.

mod device;
mod frame;
mod lookup;
mod object;
mod router;
pub mod service;
mod socket;
mod subscription;
mod tag;
mod value;

pub use bacnet_rs::{
    app::Apdu,
    object::{EngineeringUnits as Units, ObjectType, PropertyIdentifier as Property},
    service::{
        AbortReason, ConfirmedServiceChoice as Service, RejectReason,
        UnconfirmedServiceChoice as Notice,
    },
};
pub use device::{DeviceObject, property_list, standard_properties};
pub use frame::{Delivery, Frame, MAX_APDU, MAX_FRAME, Message, Pdu, Station, request};
pub use lookup::{IHave, Sought, WhoHas};
pub use object::{MAX_INSTANCE, ObjectId};
pub use router::{RouterMessage, RouterRefusal};
pub use socket::shared_socket;
pub use subscription::ActiveSubscription;
pub use value::{Text, Value};

/// A packet that does not follow the standard.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("malformed packet: {0}")]
pub struct Malformed(pub &'static str);

impl Malformed {
    pub const MISSING_PARAMETER: Self = Self("missing parameter");
}
