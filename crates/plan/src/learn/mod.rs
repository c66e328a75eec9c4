//! Learns each room's need for heat, and the plant's use of power, from the last weeks.

mod log;
mod peak;
mod plant;
mod regression;
mod room;

pub use log::{Log, Recorder, RoomSample};
pub(crate) use peak::Peak;
pub use plant::{Duty, PlantModel};
pub use room::{Balance, Inertia, RoomModel};

use hushvent_site::Office;

use super::horizon::Past;

#[derive(Debug, Clone)]
pub struct Models {
    pub rooms: Vec<RoomModel>,
    pub plant: PlantModel,
}

impl Models {
    /// With an empty log, these are the typical or the fitted construction and a typical plant.
    pub fn fit(office: &Office, log: &Log, past: &Past) -> Self {
        let rooms = office.rooms.iter().enumerate().map(|(index, room)| RoomModel::fit(room, index, log, past));
        Self { rooms: rooms.collect(), plant: PlantModel::fit(log, office.floor_area_m2()) }
    }
}
