//! A zone's latest temperatures, and the jumps in them that the room cannot have made.

use hushvent_base::air_heat_w;
use hushvent_site::Unit;
use serde::{Deserialize, Serialize};

use crate::{evidence::ZoneEvidence, tuning::TUNING};

/// A jump is told from three steps: a calm one, the jump, and one in which the reading stays.
const SAMPLES: usize = 4;

/// This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TemperatureTrend {
    /// The latest readings in a row, oldest first.
    samples: Vec<Sample>,
    /// For how long the zone has been without air and outside its schedule.
    still_s: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Sample {
    time_s: i64,
    celsius: f64,
    /// The heat that the zone's air brings, if that is known.
    heat_w_m2: Option<f64>,
}

impl TemperatureTrend {
    pub(crate) fn add(&mut self, zone: &ZoneEvidence) {
        let step = zone.step();
        let flow_kg_s = supply_kg_s(zone);
        let may_have_flow = zone.has_air && flow_kg_s.is_none_or(|kg_s| zone.is_flowing(kg_s));
        if may_have_flow || zone.was_scheduled {
            self.still_s = 0.0;
        } else {
            self.still_s += step.seconds;
        }

        if let Some(last) = self.samples.last() {
            let gap_s = (step.time_s - last.time_s) as f64;
            // The heat of a step that was missed could explain any change.
            let has_missed_a_step = gap_s > 1.5 * step.seconds;
            if has_missed_a_step || !(0.0..=TUNING.jump.max_step_s).contains(&gap_s) {
                self.samples.clear();
            }
        }
        if let Some(celsius) = zone.readings.temperature_c {
            while self.samples.len() >= SAMPLES {
                self.samples.remove(0);
            }
            self.samples.push(Sample {
                time_s: step.time_s,
                celsius,
                heat_w_m2: air_heat_w_m2(zone, celsius),
            });
        }
    }

    pub(super) fn still_s(&self) -> f64 {
        self.still_s
    }

    /// The latest reading, if the zone has been still for long enough to be compared with others.
    pub(super) fn still_c(&self) -> Option<f64> {
        let last = self.samples.last()?;
        (self.still_s >= TUNING.offset.still_s).then_some(last.celsius)
    }

    /// By how much the reading changed in the step before the last.
    pub(super) fn change_k(&self) -> Option<f64> {
        let [_, before, after, _] = self.samples[..] else {
            return None;
        };
        Some(after.celsius - before.celsius)
    }

    /// Whether that change took back most of the error that earlier jumps had made.
    pub(super) fn has_undone(&self, error_k: f64) -> bool {
        let Some(change_k) = self.change_k() else {
            return false;
        };
        let remaining_k = error_k + change_k;
        change_k.abs() > TUNING.jump.min_return_k
            && remaining_k.abs() < error_k.abs() / TUNING.jump.return_ratio
    }

    /// The change in the step before the last, if the room cannot have made it.
    pub(super) fn jump_k(&self) -> Option<f64> {
        let [first, before, after, last] = self.samples[..] else {
            return None;
        };
        let tuning = &TUNING.jump;
        let jump_k = after.celsius - before.celsius;
        let share_before = (before.celsius - first.celsius) / jump_k;
        let share_after = (last.celsius - after.celsius) / jump_k;
        let was_calm = share_before.abs() < tuning.calm_share;
        let has_stayed = (-tuning.max_rebound_share..tuning.calm_share).contains(&share_after);
        let is_sharp = jump_k.abs() >= tuning.min_k && was_calm && has_stayed;

        // A sensor lags, so heat that came a step before the jump may explain it too.
        let is_air_ruled_out = !is_unsettled(first, before)
            && rules_out_air(first, before, jump_k)
            && rules_out_air(first, after, jump_k)
            && rules_out_air(before, after, jump_k);
        let is_heat_unknown = before.heat_w_m2.is_none() || after.heat_w_m2.is_none();
        let is_beyond_any_terminal =
            is_heat_unknown && jump_k.abs() >= tuning.beyond_any_terminal_k;
        (is_sharp && (is_air_ruled_out || is_beyond_any_terminal)).then_some(jump_k)
    }
}

/// Whether the air's heat is known to have changed too little between two samples to make a jump.
fn rules_out_air(earlier: Sample, later: Sample, jump_k: f64) -> bool {
    let (Some(earlier_w_m2), Some(later_w_m2)) = (earlier.heat_w_m2, later.heat_w_m2) else {
        return false;
    };
    let towards_jump_w_m2 = (later_w_m2 - earlier_w_m2) * jump_k.signum();
    towards_jump_w_m2 < TUNING.jump.explaining_w_m2
}

/// A sudden rush of air may come with a burst of reheat that no sensor shows.
fn is_unsettled(earlier: Sample, later: Sample) -> bool {
    let (Some(earlier_w_m2), Some(later_w_m2)) = (earlier.heat_w_m2, later.heat_w_m2) else {
        return false;
    };
    (later_w_m2 - earlier_w_m2).abs() > TUNING.jump.unsettled_w_m2
}

/// The air that carries heat to the zone. Nothing shows what a radiator gives.
fn supply_kg_s(zone: &ZoneEvidence) -> Option<f64> {
    match zone.config().terminal.unit() {
        Some(unit) => unit.has_fan().then_some(unit.fan_kg_s),
        None => zone.readings.flow_kg_s,
    }
}

fn air_heat_w_m2(zone: &ZoneEvidence, zone_c: f64) -> Option<f64> {
    // Outside its occupied mode a unit's fan cycles, and gives far less than its discharge shows.
    let has_unit_fan = zone.config().terminal.unit().is_some_and(Unit::has_fan);
    if !zone.has_air || (has_unit_fan && !zone.is_in_occupied_mode()) {
        return Some(0.0);
    }
    let may_be_heating = zone.config().terminal.can_heat()
        && zone_c < zone.setpoints().min_c + TUNING.jump.heating_margin_k;
    let entering_c = match zone.readings.discharge_c {
        Some(discharge_c) => discharge_c,
        None if may_be_heating => return None,
        None => zone.readings.supply_c?,
    };
    let flow_kg_s = supply_kg_s(zone)?;
    let heat_w = air_heat_w(flow_kg_s, entering_c, TUNING.jump.reference_c);
    Some(heat_w / zone.config().space.floor_area_m2)
}
