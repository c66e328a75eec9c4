//! The gateway's zones and air handlers. Each object owns all that the stages of a step remember of
//! that piece of equipment, so a reload only has to move the objects.

mod authority;
mod identity;
pub(crate) mod lend;
mod objects;
mod reload;

pub(crate) use authority::Authority;
pub(crate) use identity::{FormerZones, ZoneIdentity};
pub(crate) use objects::{SiteEquipment, Zone, last_wanted, new, remember_wanted};
pub(crate) use reload::reload;
