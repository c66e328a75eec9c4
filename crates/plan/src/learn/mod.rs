//! Learns each zone's need for heat, and the plant's use of power, from the last weeks.
//!
//! The [`Recorder`](recorder::Recorder) sums steps into hours, the [`Log`] keeps those, and the
//! [`Models`] are fitted to the log.

mod balance;
mod conditions;
mod damper;
mod duty;
mod hour;
mod lockouts;
mod log;
mod peak;
mod plant;
mod pressures;
mod recorder;
mod recoveries;
mod trend;
mod zone;

pub(crate) use balance::{Balance, ThermalState};
pub(crate) use conditions::{Conditions, PastConditions, Weather};
pub(crate) use duty::Duty;
pub(crate) use hour::{Hour, Strategy};
use hushvent_site::{PerZone, Site};
pub use log::Log;
pub(crate) use plant::PlantModel;
pub(crate) use pressures::PressureSample;
pub(crate) use recorder::{StepSample, ZoneSample};
pub use trend::{TrendStep, fit_trend};
pub(crate) use zone::{ZoneHistory, ZoneModel};

#[derive(Debug, Clone)]
pub(crate) struct Models {
    pub zones: PerZone<ZoneModel>,
    pub plant: PlantModel,
}

impl Models {
    /// An empty log gives each zone's configured construction, and a typical plant.
    pub(crate) fn fit(site: &Site, log: &Log, past: &PastConditions) -> Self {
        let mut zones = PerZone::new();
        for (id, zone) in site.zones.iter_enumerated() {
            let history = ZoneHistory::replay(id, zone, log, past);
            zones.push(ZoneModel::fit(zone, &history));
        }
        Self {
            zones,
            plant: PlantModel::fit(site, log, past),
        }
    }
}
