//! Which zones and coils are in danger. Each danger outlasts its last sign, so that no correction flickers.

use hushvent_base::HOUR_S;
use hushvent_site::{FREEZING_AIR_C, calendar::DANGER_MARGIN_K};

use super::{Measure, RawImage};

const HOUR: f64 = HOUR_S as f64;
/// A correction that has not worked after this long is not going to.
const PATIENCE_S: f64 = 0.5 * HOUR;
/// What is released for that is left alone for this long.
const REST_S: f64 = 6.0 * HOUR;

/// A zone is corrected from this far outside its setback, which is half way to the alarm, until it is back inside.
const CORRECTED_FROM_K: f64 = 1.5;
/// Air that is this far on the wrong side of a zone makes it worse.
const HARMFUL_K: f64 = 1.0;

/// A zone keeps its state while its thermometer gives no reading for this long.
const UNREAD_S: f64 = 0.5 * HOUR;
/// A box that passes less than this share of its maximum airflow is shut.
const SHUT_SHARE: f64 = 0.08;

/// CO2 is corrected from this far above the limit.
pub(super) const STUFFY_PPM: f64 = 200.0;
/// The correction goes on for this long after CO2 was last that high.
const VENTILATED_S: f64 = HOUR;
/// CO2 answers more slowly than a temperature does.
const AIR_PATIENCE_S: f64 = 0.75 * HOUR;
/// A closed room keeps its CO2 for hours. So outside the schedule it must have risen by this much within `RISE_COUNTS_S`.
const RISE_PPM: f64 = 50.0;
const RISE_COUNTS_S: f64 = 2.0 * HOUR;
/// This far above the limit, it need not have risen.
const VERY_STUFFY_PPM: f64 = 600.0;
/// A sensor that has not come within this much of outdoor air for a whole day may read high.
const NEARLY_FRESH_PPM: f64 = 150.0;
/// No sensor is taken to read higher than this.
const MOST_OFFSET_PPM: f64 = 400.0;

const COIL_WARMED_S: f64 = 2.0 * HOUR;

/// The step that has just ended.
#[derive(Clone, Copy)]
pub(super) struct Period {
    pub seconds: f64,
    /// Otherwise the existing controls had the equipment, and no correction can have failed.
    pub was_commanded: bool,
}

/// A condition that lasts for some time after it was last set.
#[derive(Debug, Clone, Copy, Default)]
struct Hold {
    left_s: f64,
}

impl Hold {
    fn follow(&mut self, is_set: bool, length_s: f64, seconds: f64) {
        self.left_s = if is_set {
            length_s
        } else {
            (self.left_s - seconds).max(0.0)
        };
    }

    fn is_on(self) -> bool {
        self.left_s > 0.0
    }
}

/// Trouble that has gone on for too long, and the rest that follows it.
#[derive(Debug, Clone, Copy, Default)]
struct Persistence {
    troubled_s: f64,
    rest: Hold,
}

impl Persistence {
    fn follow(&mut self, is_troubled: bool, patience_s: f64, period: Period) {
        self.troubled_s = if is_troubled && period.was_commanded {
            self.troubled_s + period.seconds
        } else {
            0.0
        };
        self.rest
            .follow(self.troubled_s > patience_s, REST_S, period.seconds);
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct ZoneDangers {
    pub temperature: TemperatureDanger,
    pub air: AirDanger,
    /// For how long its box has stayed shut in spite of a correction, while other boxes had air.
    shut_s: f64,
}

impl ZoneDangers {
    pub(super) fn observe(&mut self, image: RawImage, zone: usize, period: Period) {
        self.follow_airflow(image, zone, period);
        self.temperature.observe(image, zone, period);
        self.air.observe(image, zone, period);
    }

    fn follow_airflow(&mut self, image: RawImage, zone: usize, period: Period) {
        let share = |zone: usize| image.readings.airflow_share(image.site, zone);
        let is_corrected = period.was_commanded
            && (self.temperature.measure().is_some() || self.air.needs_correction());
        let is_shut = share(zone).is_some_and(|share| share < SHUT_SHARE);
        let is_open_neighbour = |other: usize| {
            image.site.zones[other].handler == image.site.zones[zone].handler
                && share(other) >= Some(SHUT_SHARE)
        };
        let is_alone = || (0..image.site.zones.len()).any(is_open_neighbour);
        self.shut_s = if is_corrected && is_shut && is_alone() {
            self.shut_s + period.seconds
        } else {
            0.0
        };
    }

    /// Nothing that its air handler does will reach it.
    pub(super) fn is_cut_off(&self) -> bool {
        self.shut_s > PATIENCE_S
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct TemperatureDanger {
    is_cold: bool,
    is_hot: bool,
    harm: Persistence,
    read: Hold,
}

impl TemperatureDanger {
    fn observe(&mut self, image: RawImage, index: usize, period: Period) {
        let (zone, readings) = (&image.site.zones[index], image.readings.zones[index]);
        self.read
            .follow(readings.temperature_c.is_some(), UNREAD_S, period.seconds);
        let Some(zone_c) = readings.temperature_c else {
            if !self.read.is_on() {
                *self = Self::default();
            }
            return;
        };
        let limits = image.site.schedules[zone.schedule].danger_limits();
        let below_setback_k = limits.min_c + DANGER_MARGIN_K - zone_c;
        let above_setback_k = zone_c - (limits.max_c - DANGER_MARGIN_K);
        self.is_cold = below_setback_k > if self.is_cold { 0.0 } else { CORRECTED_FROM_K };
        self.is_hot = above_setback_k > if self.is_hot { 0.0 } else { CORRECTED_FROM_K };

        // Behind a reheat coil, only a discharge sensor can tell what enters the zone.
        let entering_c = if zone.reheat.is_some() {
            readings.discharge_c
        } else {
            readings.supply_c
        };
        let has_air = image
            .readings
            .airflow_share(image.site, index)
            .is_some_and(|share| share > 0.0);
        let is_harmful = |entering_c: f64| {
            self.is_cold && entering_c < zone_c - HARMFUL_K
                || self.is_hot && entering_c > zone_c + HARMFUL_K
        };
        self.harm.follow(
            has_air && entering_c.is_some_and(is_harmful),
            PATIENCE_S,
            period,
        );
    }

    pub(super) fn measure(&self) -> Option<Measure> {
        if self.is_cold {
            Some(Measure::Heating)
        } else {
            self.is_hot.then_some(Measure::Cooling)
        }
    }

    pub(super) fn is_air_harmful(&self) -> bool {
        self.harm.rest.is_on() && self.measure().is_some()
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct AirDanger {
    /// The lowest reading of the last whole day, and of the one that is under way.
    yesterdays_lowest_ppm: Option<f64>,
    todays_lowest_ppm: Option<f64>,
    today_s: f64,
    /// The lowest reading since the last rise.
    trough_ppm: Option<f64>,
    risen: Hold,
    is_stuffy: bool,
    correction: Hold,
    stuffiness: Persistence,
}

impl AirDanger {
    fn observe(&mut self, image: RawImage, zone: usize, period: Period) {
        let seconds = period.seconds;
        self.is_stuffy = false;
        if let Some(ppm) = image.readings.zones[zone].co2_ppm {
            self.follow_lowest(ppm, seconds);
            self.follow_rise(ppm, seconds);
            let excess_ppm =
                ppm - self.offset_ppm(image.site.comfort.supply_ppm) - image.site.comfort.limit_ppm;
            let has_people =
                image.scheduled[zone] || self.risen.is_on() || excess_ppm > VERY_STUFFY_PPM;
            self.is_stuffy = excess_ppm > STUFFY_PPM && has_people;
        }
        self.correction
            .follow(self.is_stuffy, VENTILATED_S, seconds);
        self.stuffiness
            .follow(self.is_stuffy, AIR_PATIENCE_S, period);
    }

    fn follow_lowest(&mut self, ppm: f64, seconds: f64) {
        self.todays_lowest_ppm = Some(self.todays_lowest_ppm.unwrap_or(ppm).min(ppm));
        self.today_s += seconds;
        if self.today_s >= 24.0 * HOUR {
            self.yesterdays_lowest_ppm = self.todays_lowest_ppm.take();
            self.today_s = 0.0;
        }
    }

    fn follow_rise(&mut self, ppm: f64, seconds: f64) {
        let trough_ppm = self.trough_ppm.unwrap_or(ppm).min(ppm);
        let has_risen = ppm > trough_ppm + RISE_PPM;
        self.trough_ppm = Some(if has_risen { ppm } else { trough_ppm });
        self.risen.follow(has_risen, RISE_COUNTS_S, seconds);
    }

    /// Without this allowance, a sensor that has drifted would keep its air handler at full outdoor air all winter.
    fn offset_ppm(&self, fresh_ppm: f64) -> f64 {
        let Some(yesterdays_ppm) = self.yesterdays_lowest_ppm else {
            return 0.0;
        };
        let lowest_ppm = self
            .todays_lowest_ppm
            .unwrap_or(yesterdays_ppm)
            .min(yesterdays_ppm);
        (lowest_ppm - fresh_ppm - NEARLY_FRESH_PPM).clamp(0.0, MOST_OFFSET_PPM)
    }

    pub(super) fn is_far_above_limit(&self) -> bool {
        self.is_stuffy
    }

    pub(super) fn needs_correction(&self) -> bool {
        self.correction.is_on()
    }

    pub(super) fn has_resisted_correction(&self) -> bool {
        self.stuffiness.rest.is_on()
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct CoilDanger {
    correction: Hold,
    frost: Persistence,
}

impl CoilDanger {
    /// `air_c` is the coldest air at the coil, while the fan runs.
    pub(super) fn observe(&mut self, air_c: Option<f64>, period: Period) {
        let is_freezing = air_c.is_some_and(|celsius| celsius < FREEZING_AIR_C);
        self.correction
            .follow(is_freezing, COIL_WARMED_S, period.seconds);
        self.frost.follow(is_freezing, PATIENCE_S, period);
    }

    pub(super) fn needs_correction(&self) -> bool {
        self.correction.is_on()
    }

    pub(super) fn has_resisted_correction(&self) -> bool {
        self.frost.rest.is_on()
    }
}
