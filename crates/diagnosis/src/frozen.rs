//! Finds a temperature that has stayed exactly the same for longer than real air does.

use hushvent_base::{HOUR_S, Units};
use hushvent_site::ProcessImage;
use serde::{Deserialize, Serialize};

use crate::{tuning::TUNING, watch::Verdict, wording::degrees};

/// This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stillness {
    last_c: Option<f64>,
    /// For how long it has read that while it should have moved.
    still_s: f64,
    /// How many times the reading has changed, counting its first value.
    changes: u8,
    /// It came to this reading in one leap, as to a controller's fallback value.
    #[serde(default)]
    has_leapt: bool,
}

impl Stillness {
    /// `telling_s` is the part of the step in which the reading should have moved.
    pub(crate) fn add(
        &mut self,
        image: &ProcessImage,
        input: Option<usize>,
        reading_c: Option<f64>,
        telling_s: f64,
    ) {
        if !input.is_some_and(|input| image.is_measured(input)) {
            *self = Self::default();
            return;
        }
        // A sensor without a reading has a fault of its own.
        let Some(reading_c) = reading_c else { return };
        if self.last_c == Some(reading_c) {
            self.still_s += telling_s;
            return;
        }
        let change_k = reading_c - self.last_c.unwrap_or(reading_c);
        *self = Self {
            last_c: Some(reading_c),
            still_s: 0.0,
            changes: self.changes.saturating_add(1),
            has_leapt: change_k.abs() > TUNING.frozen.leap_k,
        };
    }

    /// A sensor that has hardly been seen to move may only be coarse, so it is given longer.
    pub(crate) fn is_frozen(self, limit_s: f64) -> bool {
        self.has_rested(limit_s) || self.still_s >= TUNING.frozen.never_moved_s
    }

    /// Whether a sensor that used to move has not done so for this long.
    fn has_rested(self, seconds: f64) -> bool {
        self.changes >= TUNING.frozen.lively_changes && self.still_s >= seconds
    }

    pub(crate) fn evidence(self, air: &str, limit_s: f64, units: Units) -> Option<String> {
        let last_c = self.last_c?;
        self.is_frozen(limit_s).then(|| {
            format!(
                "The {air} air temperature has read exactly {} for at least {:.0} h.",
                degrees(units, last_c),
                (self.still_s / HOUR_S as f64).floor()
            )
        })
    }

    pub(crate) fn check_outdoors(&mut self, image: &ProcessImage, units: Units) -> Verdict {
        let input = Some(image.site.points.outdoor_temperature);
        self.add(image, input, image.readings.outdoor_c, image.step_s);
        match self.evidence("outdoor", TUNING.frozen.frozen_s, units) {
            Some(evidence) => Verdict::bad(evidence),
            None => Verdict::Repaired,
        }
    }

    /// Other parts are not judged by an outdoor temperature that may have frozen.
    pub(crate) fn trusted_outdoor_c(self, image: &ProcessImage) -> Option<f64> {
        let is_measured = image.is_measured(image.site.points.outdoor_temperature);
        let may_be_fallback = self.has_leapt && self.has_rested(0.0);
        if !is_measured || may_be_fallback || self.is_frozen(TUNING.frozen.doubtful_s) {
            return None;
        }
        image.readings.outdoor_c
    }
}
