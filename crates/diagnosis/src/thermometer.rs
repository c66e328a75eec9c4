//! Checks of a zone's temperature sensor. Its own box holds it at the set-point whatever it reads, so it shows only by a
//! jump, or beside the other zones when the building has been still for hours.

use hushvent_base::{HOUR_S, air_heat_w, quantile};
use serde::{Deserialize, Serialize};

use crate::{NO_FLOW, ZoneRecord, ZoneView, check::Check, degrees, difference, watch::Verdict};

/// No room changes by this much from one reading to the next, between two steps in which it hardly changes.
const JUMP_K: f64 = 1.8;
const CALM_SHARE: f64 = 0.25;
/// Steps longer than this leave a room time for such a change.
const LONGEST_STEP_S: f64 = 900.0;
/// A change of the air's heat by this much, in the direction of a jump, explains it.
const EXPLAINING_W_M2: f64 = 2.0;
/// A jump may have been a calibration, which nothing would ever undo.
const JUMP_LIFETIME_S: f64 = 30.0 * 24.0 * HOUR_S as f64;
/// Zones are compared after this long without air, if the weather is within so much of them, and there are enough.
const STILL_S: f64 = 6.0 * HOUR_S as f64;
const MILD_K: f64 = 8.0;
const LEAST_PEERS: usize = 3;
/// The others must agree within this, and a sensor is offset beyond the second.
const AGREEMENT_K: f64 = 1.0;
const OFFSET_K: f64 = 2.5;

/// This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trail {
    /// Of up to four steps in a row, oldest first.
    samples: Vec<Sample>,
    still_s: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Sample {
    time_s: i64,
    celsius: f64,
    /// What its air brings, taken against a fixed temperature so that the reading has no part in it.
    heat_w_m2: Option<f64>,
}

fn heat_w_m2(view: ZoneView, celsius: f64) -> Option<f64> {
    if !view.has_air {
        return Some(0.0);
    }
    let band = view
        .told
        .setpoints
        .unwrap_or(view.site.schedules[view.zone.schedule].band);
    let may_reheat = view.zone.reheat.is_some() && celsius < band.min_c + 0.5;
    let entering_c = view
        .readings
        .discharge_c
        .or(view.readings.supply_c.filter(|_| !may_reheat))?;
    Some(air_heat_w(view.readings.flow_kg_s?, entering_c, 22.0) / view.zone.space.floor_area_m2)
}

impl Trail {
    fn add(&mut self, view: ZoneView) {
        let has_flow = view.has_air
            && view
                .readings
                .flow_kg_s
                .is_none_or(|kg_s| kg_s > NO_FLOW * view.zone.space.max_flow_kg_s);
        self.still_s = if has_flow || view.is_scheduled {
            0.0
        } else {
            self.still_s + view.step.seconds
        };
        let time_s = view.step.time_s;
        // The heat of a step that was missed could explain any change.
        let longest_gap_s = LONGEST_STEP_S.min(1.5 * view.step.seconds);
        if self
            .samples
            .last()
            .is_some_and(|last| !(0.0..=longest_gap_s).contains(&((time_s - last.time_s) as f64)))
        {
            self.samples.clear();
        }
        if let Some(celsius) = view.readings.temperature_c {
            self.samples.drain(..self.samples.len().saturating_sub(3));
            self.samples.push(Sample {
                time_s,
                celsius,
                heat_w_m2: heat_w_m2(view, celsius),
            });
        }
    }

    /// By how much the reading changed in the step before the last.
    fn change_k(&self) -> Option<f64> {
        let [_, before, after, _] = self.samples[..] else {
            return None;
        };
        Some(after.celsius - before.celsius)
    }

    /// That change, if the room cannot have made it. Its box may answer it in the next step.
    fn jump_k(&self) -> Option<f64> {
        let [first, before, after, last] = self.samples[..] else {
            return None;
        };
        let jump_k = after.celsius - before.celsius;
        let was_calm = ((before.celsius - first.celsius) / jump_k).abs() < CALM_SHARE;
        let stays = (-0.6..CALM_SHARE).contains(&((last.celsius - after.celsius) / jump_k));
        let is_unexplained = |from: Sample, to: Sample| {
            from.heat_w_m2
                .zip(to.heat_w_m2)
                .is_some_and(|(from, to)| (to - from) * jump_k.signum() < EXPLAINING_W_M2)
        };
        let is_sharp = jump_k.abs() >= JUMP_K && was_calm && stays;
        // A sensor lags, so a short burst of heat shows a step later.
        let is_air_steady = is_unexplained(first, before)
            && is_unexplained(first, after)
            && is_unexplained(before, after);
        // Where the heat is not known, only a change that no box could make counts.
        let is_beyond_any_box =
            after.heat_w_m2.and(before.heat_w_m2).is_none() && jump_k.abs() >= 2.0 * JUMP_K;
        (is_sharp && (is_air_steady || is_beyond_any_box)).then_some(jump_k)
    }
}

/// `views` has `None` for a zone that an operator holds.
pub(crate) fn examine(
    views: &[Option<ZoneView>],
    outdoor_c: Option<f64>,
    records: &mut [ZoneRecord],
) {
    for (view, record) in views.iter().zip(&mut *records) {
        match view {
            Some(view) => record.thermometer.add(*view),
            None => record.thermometer = Trail::default(),
        }
    }
    let still_c = |record: &ZoneRecord| {
        Some(record.thermometer.samples.last()?.celsius)
            .filter(|_| record.thermometer.still_s >= STILL_S)
    };
    let still: Vec<f64> = records.iter().filter_map(still_c).collect();
    let usual_c = consensus_c(&still)
        .filter(|usual_c| outdoor_c.is_some_and(|outdoor_c| (outdoor_c - usual_c).abs() < MILD_K));
    let changes: Vec<f64> = records
        .iter()
        .filter_map(|record| record.thermometer.change_k())
        .collect();

    for (view, record) in views.iter().zip(records) {
        let Some(view) = *view else { continue };
        let apart = still_c(record).zip(usual_c);
        let offset = match apart {
            None => Verdict::Unknown,
            Some((own_c, usual_c)) if (own_c - usual_c).abs() > OFFSET_K => Verdict::Bad {
                level: own_c - usual_c,
                evidence: format!(
                    "After hours without air it reads {}, and the other zones about {}.",
                    degrees(view.units, own_c),
                    degrees(view.units, usual_c)
                ),
            },
            // After one night, a zone that is held at a false reading has not yet drifted back to the others.
            Some((own_c, usual_c))
                if (own_c - usual_c).abs() < AGREEMENT_K
                    && record.thermometer.still_s >= 2.0 * STILL_S =>
            {
                Verdict::Mended
            }
            Some(_) => Verdict::Fine,
        };
        let agrees =
            matches!(offset, Verdict::Mended) && record.thermometer.still_s >= 4.0 * STILL_S;
        record
            .watches
            .note(Check::TemperatureOffset, view.step, offset);
        record.watches.note(
            Check::TemperatureJump,
            view.step,
            judge_jump(view, record, &changes, agrees),
        );
    }
}

/// The middle one of these temperatures, if nearly all agree with it.
fn consensus_c(all: &[f64]) -> Option<f64> {
    let middle_c = quantile(all.to_vec(), 0.5);
    let agreeing = all
        .iter()
        .filter(|&celsius| (celsius - middle_c).abs() <= AGREEMENT_K)
        .count();
    (agreeing >= LEAST_PEERS && all.len() - agreeing <= (all.len() / 7).max(1)).then_some(middle_c)
}

/// `changes` are all the zones' in the step before the last.
fn judge_jump(
    view: ZoneView,
    record: &ZoneRecord,
    changes: &[f64],
    agrees_with_others: bool,
) -> Verdict {
    let known_k = record.watches.level(Check::TemperatureJump);
    let is_old = record
        .watches
        .age_s(Check::TemperatureJump)
        .is_some_and(|age_s| age_s > JUMP_LIFETIME_S);
    let is_undone =
        known_k
            .zip(record.thermometer.change_k())
            .is_some_and(|(known_k, change_k)| {
                change_k.abs() > JUMP_K / 2.0 && (known_k + change_k).abs() < known_k.abs() / 3.0
            });
    // What most zones do at once is the building's doing.
    let is_alone = |jump_k: &f64| {
        2 * changes
            .iter()
            .filter(|&change_k| change_k / jump_k > 0.5)
            .count()
            <= changes.len().max(2)
    };
    match record.thermometer.jump_k().filter(is_alone) {
        _ if is_undone || is_old || agrees_with_others => Verdict::Mended,
        Some(jump_k) => {
            let way = if jump_k > 0.0 { "rose" } else { "fell" };
            let evidence = format!(
                "Its reading {way} by {} in one step and stayed there, with no change of its air.",
                difference(view.units, jump_k.abs())
            );
            Verdict::Bad {
                level: jump_k + known_k.unwrap_or(0.0),
                evidence,
            }
        }
        None => Verdict::Unknown,
    }
}
