//! Learns each zone's need for heat, and the plant's use of power, from the last weeks.

mod damper;
mod log;
mod obedience;
mod peak;
mod plant;
mod recorder;
mod regression;
mod trend;
mod zone;

pub(crate) use damper::Dampers;
pub use log::Log;
pub(crate) use obedience::Obedience;
pub(crate) use peak::Peak;
pub(crate) use plant::{Duty, PlantModel};
pub(crate) use recorder::{Recorder, ZoneSample};
pub use trend::{TrendStep, fit_trend};
pub(crate) use zone::{Balance, Inertia, ZoneModel};

use hushvent_site::Site;

use super::horizon::Past;

#[derive(Debug, Clone)]
pub(crate) struct Models {
    pub zones: Vec<ZoneModel>,
    pub plant: PlantModel,
}

impl Models {
    /// With an empty log, these are the typical or the fitted construction and a typical plant.
    pub(crate) fn fit(site: &Site, log: &Log, past: &Past) -> Self {
        let zones = site
            .zones
            .iter()
            .enumerate()
            .map(|(index, zone)| ZoneModel::fit(zone, index, log, past));
        Self {
            zones: zones.collect(),
            plant: PlantModel::fit(site, log, past),
        }
    }
}
