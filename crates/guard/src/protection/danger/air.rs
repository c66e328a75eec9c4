//! Whether a zone is stuffy: its CO2 is far above the limit, and people may be breathing it.

use hushvent_base::HOUR_S;
use hushvent_site::ZoneView;

use super::timers::{OffDelay, Patience, Period};
use crate::tuning::TUNING;

const DAY_S: f64 = (24 * HOUR_S) as f64;

#[derive(Debug, Clone, Default)]
pub(crate) struct AirDanger {
    daily_low: DailyLow,
    /// The lowest reading since the last rise.
    trough_ppm: Option<f64>,
    recently_risen: OffDelay,
    is_stuffy: bool,
    correction: OffDelay,
    patience: Patience,
}

impl AirDanger {
    pub(crate) fn watch(&mut self, zone: ZoneView, period: Period) {
        let tuning = &TUNING.protection.air;
        self.is_stuffy = false;
        if let Some(ppm) = zone.readings().co2_ppm {
            self.daily_low.update(ppm, period);
            self.watch_for_rise(ppm, period);

            let comfort = &zone.image.site.comfort;
            let offset_ppm = self.daily_low.sensor_offset_ppm(comfort.supply_ppm);
            let excess_ppm = ppm - offset_ppm - comfort.limit_ppm;
            let may_have_people = zone.is_scheduled()
                || self.recently_risen.is_on()
                || excess_ppm > tuning.very_stuffy_ppm;
            self.is_stuffy = excess_ppm > tuning.stuffy_ppm && may_have_people;
        }
        self.correction
            .update(self.is_stuffy, tuning.correction_s, period);
        self.patience
            .update(self.is_stuffy, tuning.patience_s, period);
    }

    fn watch_for_rise(&mut self, ppm: f64, period: Period) {
        let tuning = &TUNING.protection.air;
        let trough_ppm = self.trough_ppm.unwrap_or(ppm).min(ppm);
        let has_risen = ppm > trough_ppm + tuning.rise_ppm;
        self.trough_ppm = Some(if has_risen { ppm } else { trough_ppm });
        self.recently_risen
            .update(has_risen, tuning.rise_counts_s, period);
    }

    pub(crate) fn is_stuffy(&self) -> bool {
        self.is_stuffy
    }

    pub(crate) fn needs_correction(&self) -> bool {
        self.correction.is_on()
    }

    pub(crate) fn has_resisted_correction(&self) -> bool {
        self.patience.has_run_out()
    }
}

/// A CO2 sensor's lowest readings, in the last whole day of readings and in the one under way.
#[derive(Debug, Clone, Default)]
struct DailyLow {
    yesterday_ppm: Option<f64>,
    today_ppm: Option<f64>,
    /// How much of today has passed.
    today_s: f64,
}

impl DailyLow {
    fn update(&mut self, ppm: f64, period: Period) {
        self.today_ppm = Some(self.today_ppm.unwrap_or(ppm).min(ppm));
        self.today_s += period.seconds;
        if self.today_s >= DAY_S {
            self.yesterday_ppm = self.today_ppm;
            self.today_ppm = None;
            self.today_s = 0.0;
        }
    }

    /// By how much the sensor is taken to read high. Without this allowance, a sensor that has
    /// drifted would keep its air handler at full outdoor air all winter.
    fn sensor_offset_ppm(&self, outdoor_ppm: f64) -> f64 {
        let Some(yesterday_ppm) = self.yesterday_ppm else {
            return 0.0;
        };
        let tuning = &TUNING.protection.air;
        let lowest_ppm = self.today_ppm.unwrap_or(yesterday_ppm).min(yesterday_ppm);
        (lowest_ppm - outdoor_ppm - tuning.nearly_fresh_ppm).clamp(0.0, tuning.max_offset_ppm)
    }
}
