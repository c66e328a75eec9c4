//! What one step shows of one air handler, to its checks.

use hushvent_base::Units;
use hushvent_site::{HandlerReadings, HandlerView};

use super::operation::{Air, Operation};
use crate::{tuning::TUNING, watch::Step, wording};

pub(super) struct HandlerEvidence<'a> {
    pub view: HandlerView<'a>,
    pub readings: HandlerReadings,
    /// Its temperatures, smoothed, and without those of frozen sensors.
    pub air: Air,
    pub operation: &'a Operation,
    pub is_serving: bool,
    /// The units in which evidence is worded.
    pub units: Units,
}

impl HandlerEvidence<'_> {
    pub(super) fn step(&self) -> Step {
        Step::of(self.view.image)
    }

    pub(super) fn degrees(&self, celsius: f64) -> String {
        wording::degrees(self.units, celsius)
    }

    pub(super) fn pressure(&self, pascals: f64) -> String {
        wording::pressure(self.units, pascals)
    }

    /// Humid air is cooled and then reheated on purpose, also in hours when nobody is in.
    pub(super) fn may_be_dehumidifying(&self) -> bool {
        let humid_pct = self.view.image.site.max_humidity_pct - TUNING.waste.humid_margin_pct;
        self.view.humidity_pct().is_some_and(|pct| pct > humid_pct)
    }
}
