//! What diagnosis remembers of a zone, of an air handler, and of the site as a whole.

use hushvent_base::Units;
use hushvent_site::{Meters, ProcessImage, Site, SiteReadings};

use crate::{
    co2::Co2Trend,
    device::{DeviceEvidence, DeviceRecords},
    frozen::Stillness,
    handler::{HandlerHistory, Operation},
    meter::MeterRecords,
    repairs::{Casebook, Chart, Cleared, LastDays, Plants},
    terminal::Effort,
    thermometer::TemperatureTrend,
    unit::CompressorStarts,
    watch::{Step, Watches},
};

#[derive(Debug, Clone, Default)]
pub struct ZoneDiagnosis {
    pub(crate) watches: Watches,
    pub(crate) effort: Effort,
    pub(crate) starts: CompressorStarts,
    pub(crate) temperature: TemperatureTrend,
    pub(crate) co2: Co2Trend,
}

#[derive(Debug, Clone, Default)]
pub struct HandlerDiagnosis {
    pub(crate) watches: Watches,
    pub(crate) history: HandlerHistory,
    pub(crate) operation: Operation,
}

/// What belongs to no zone or air handler, and the cases of all faults.
#[derive(Debug, Clone, Default)]
pub struct SiteDiagnosis {
    pub(crate) outdoor: Watches,
    pub(crate) outdoor_stillness: Stillness,
    pub(crate) devices: DeviceRecords,
    pub(crate) meters: MeterRecords,
    pub(crate) plants: Plants,
    pub(crate) casebook: Casebook,
    pub(crate) last_days: LastDays,
}

impl SiteDiagnosis {
    /// The log of the faults that have cleared, with its newest first.
    pub fn cleared<'a>(&'a self, site: &'a Site) -> impl Iterator<Item = Cleared> + 'a {
        self.casebook.cleared(site)
    }

    /// The chart of a fault that is open or in the log.
    pub fn chart(&self, id: u64, units: Units) -> Option<Chart> {
        self.casebook.chart(id, units)
    }

    /// Looks for frozen meters. It takes the bare readings, because the process image is built
    /// from what it finds.
    pub fn check_meters(&mut self, site: &Site, readings: &SiteReadings, step: Step) {
        self.meters.check(site, readings, step);
    }

    /// Nothing is learnt from a meter that has frozen, and no bill is made of it.
    pub fn without_frozen_meters(&self, meters: Meters) -> Meters {
        self.meters.without_frozen(meters)
    }

    /// Whether the input of this name is a meter that has frozen.
    pub fn is_meter_frozen(&self, input_name: &str) -> bool {
        self.meters.is_frozen(input_name)
    }

    /// Looks for silent devices and for commands that were left in them. A device that is not among
    /// `devices` is forgotten.
    pub fn check_devices(&mut self, image: &ProcessImage, devices: &[DeviceEvidence]) {
        self.devices.check(devices, Step::of(image));
    }
}
