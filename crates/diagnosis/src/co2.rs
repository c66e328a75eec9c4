//! Checks of a zone's CO2 sensor. A false sensor gives itself away when the zone is empty, because
//! it should then show the air that the zone gets.

use hushvent_base::{Co2Balance, quantile};
use hushvent_site::{HandlerView, calendar::Hours};
use serde::{Deserialize, Serialize};

use crate::{
    check::Check,
    evidence::ZoneEvidence,
    tuning::TUNING,
    watch::{Verdict, Watches},
};

/// A zone's CO2, smoothed. This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Co2Trend {
    last_ppm: Option<f64>,
    #[serde(rename = "level_ppm")]
    smoothed_ppm: Option<f64>,
    /// The CO2 that the zone seems to generate, in ppm kg/s. This and the fields below start again
    /// whenever its air stops.
    #[serde(rename = "source")]
    generation: f64,
    flow_kg_s: f64,
    /// For how long it has had air.
    aired_s: f64,
}

/// The levels with which a zone's reading is compared.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings {
    pub supply_ppm: f64,
    /// The median of the zones behind its air handler.
    pub median_ppm: Option<f64>,
}

/// The median reading of an air handler's zones.
pub(crate) fn median_ppm(handler: HandlerView) -> Option<f64> {
    let levels_ppm: Vec<f64> = handler
        .zones()
        .filter_map(|zone| zone.readings().co2_ppm)
        .collect();
    if levels_ppm.is_empty() {
        return None;
    }
    Some(quantile(levels_ppm, TUNING.co2.median_quantile))
}

impl Co2Trend {
    pub(crate) fn check(
        &mut self,
        zone: &ZoneEvidence,
        surroundings: Surroundings,
        watches: &mut Watches,
    ) {
        let before_ppm = self.last_ppm;
        self.last_ppm = zone.readings.co2_ppm;
        let (Some(before_ppm), Some(now_ppm)) = (before_ppm, zone.readings.co2_ppm) else {
            return;
        };
        let step = zone.step();
        let smoothed_ppm = match self.smoothed_ppm {
            Some(smoothed_ppm) => smooth(smoothed_ppm, now_ppm, step.seconds),
            None => now_ppm,
        };
        self.smoothed_ppm = Some(smoothed_ppm);
        self.follow_generation(zone, before_ppm, now_ppm, surroundings.supply_ppm);

        let breathes_own_air = surroundings.is_mostly_own_air(now_ppm);
        let high = self.judge_high(zone, smoothed_ppm, breathes_own_air, watches);
        watches.record(Check::Co2High, step, high);
        watches.record(Check::Co2Low, step, judge_low(zone, smoothed_ppm));
    }

    fn follow_generation(
        &mut self,
        zone: &ZoneEvidence,
        before_ppm: f64,
        now_ppm: f64,
        supply_ppm: f64,
    ) {
        let space = &zone.config().space;
        let flow_kg_s = zone.readings.flow_kg_s.unwrap_or(space.min_flow_kg_s);
        let is_intake_shut = zone.config().terminal.unit().is_some() && !zone.is_in_occupied_mode();
        if !zone.has_air || is_intake_shut || !zone.is_flowing(flow_kg_s) {
            self.generation = 0.0;
            self.flow_kg_s = 0.0;
            self.aired_s = 0.0;
            return;
        }
        let step_s = zone.step().seconds;
        let balance = Co2Balance {
            volume_m3: space.volume_m3,
            flow_kg_s,
            supply_ppm,
            step_s,
        };
        let generation = balance.generation(before_ppm, now_ppm);
        self.generation = smooth(self.generation, generation, step_s);
        self.flow_kg_s = smooth(self.flow_kg_s, flow_kg_s, step_s);
        self.aired_s += step_s;
    }

    /// A sensor reads high if it shows people at all hours. The level of a bad verdict is the
    /// lowest excess over outdoor air that it has shown.
    fn judge_high(
        &self,
        zone: &ZoneEvidence,
        smoothed_ppm: f64,
        breathes_own_air: bool,
        watches: &Watches,
    ) -> Verdict {
        let tuning = &TUNING.co2;
        let outdoor_ppm = outdoor_ppm(zone);
        let excess_ppm = smoothed_ppm - outdoor_ppm;
        if excess_ppm < tuning.fault_free_ppm {
            return Verdict::Repaired;
        }
        let is_never_empty = zone.view.schedule().occupied.contains(&Hours::ALWAYS);
        if excess_ppm < tuning.suspect_ppm || is_never_empty {
            return Verdict::Fine;
        }
        // Without air, a tight room keeps its CO2 for days.
        if self.aired_s < tuning.smoothing_s {
            return Verdict::Unknown;
        }
        let seems_empty = self.generation < tuning.empty_ppm * self.flow_kg_s;
        // A zone that breathes its own air seems empty whatever its sensor reads.
        if seems_empty && breathes_own_air {
            return Verdict::Unknown;
        }
        if seems_empty {
            return Verdict::Fine;
        }
        let earlier_excess_ppm = watches.level(Check::Co2High).unwrap_or(excess_ppm);
        let lowest_excess_ppm = earlier_excess_ppm.min(excess_ppm);
        Verdict::Bad {
            level: lowest_excess_ppm,
            evidence: format!(
                "It has not read below {:.0} ppm, even after empty hours.",
                outdoor_ppm + lowest_excess_ppm
            ),
        }
    }
}

impl Surroundings {
    /// Supply air that is far above the median zone comes mostly from the highest zones. This says
    /// whether a zone at `zone_ppm` is one of those.
    fn is_mostly_own_air(self, zone_ppm: f64) -> bool {
        let Some(median_ppm) = self.median_ppm else {
            return false;
        };
        let high_ppm = median_ppm + TUNING.co2.above_peers_ppm;
        self.supply_ppm > high_ppm && zone_ppm > high_ppm
    }
}

fn judge_low(zone: &ZoneEvidence, smoothed_ppm: f64) -> Verdict {
    let tuning = &TUNING.co2;
    let outdoor_ppm = outdoor_ppm(zone);
    let min_ppm = tuning.min_ppm.min(outdoor_ppm - tuning.below_outdoor_ppm);
    if smoothed_ppm < min_ppm {
        Verdict::Bad {
            level: smoothed_ppm - outdoor_ppm,
            evidence: format!(
                "It has read {smoothed_ppm:.0} ppm, which is less than outdoor air has."
            ),
        }
    } else {
        Verdict::Repaired
    }
}

fn outdoor_ppm(zone: &ZoneEvidence) -> f64 {
    zone.view.image.site.comfort.supply_ppm
}

/// One step of a first-order filter.
fn smooth(smoothed: f64, new: f64, step_s: f64) -> f64 {
    let weight = step_s / (step_s + TUNING.co2.smoothing_s);
    smoothed + weight * (new - smoothed)
}
