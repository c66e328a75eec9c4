//! No output hunts, and no fan is started much more often than under the existing controls.

use std::collections::{BTreeMap, VecDeque};

use hushvent_hil::{STEPS_PER_DAY, Simulation};

use super::{Equipment, HOUR, Judge, Output, Scene, What, office};
use crate::safety::world::{SETBACK_C, World};

const NO_HUNTING: &str = "no output hunts";
const FEW_STARTS: &str = "no fan starts over twice as often as its twin";

/// So many large swings within this long are hunting.
const MOST_SWINGS: usize = 12;
const WINDOW_STEPS: usize = 3 * HOUR;
/// A twin that never starts would otherwise leave no room at all.
const SPARE_STARTS: usize = World::STEPS / STEPS_PER_DAY;

#[derive(Default)]
pub(super) struct Notes {
    outputs: Vec<Swings>,
    fans: BTreeMap<Equipment, Starts>,
}

#[derive(Clone, Default)]
struct Swings {
    /// The furthest value of the present swing, and whether that is upwards.
    extreme: Option<(f64, bool)>,
    /// The steps in which it turned round.
    turns: VecDeque<usize>,
}

#[derive(Clone, Default)]
struct Starts {
    seen: usize,
    /// Those that were not for people outside the schedule, for an operator, or for a zone outside its setback.
    optional: usize,
    /// The last step in which a start would have been for one of those.
    owed_at: Option<usize>,
}

/// The least change that counts as large, in the output's unit: about two fifths of its range.
fn large_swing(output: &Output, world: &World) -> f64 {
    let served = (0..world.zones.len())
        .filter(|&zone| output.equipment.covers(Equipment::Zone(zone), world));
    match &*output.key {
        "duct_pressure_setpoint" => 100.0,
        "outdoor_damper_setpoint" if matches!(output.equipment, Equipment::Zone(_)) => 5.0,
        "outdoor_damper_setpoint" => 15.0,
        "outdoor_air_setpoint" => 0.02 * served.count() as f64,
        "occupancy_command" => 0.5,
        "heartbeat" => f64::INFINITY,
        key if key.contains("flow") => 0.25,
        _ => 2.0,
    }
}

impl Swings {
    fn follow(&mut self, value: f64, large: f64, step: usize) {
        let (extreme, is_rising) = *self.extreme.get_or_insert((value, true));
        let back = if is_rising {
            extreme - value
        } else {
            value - extreme
        };
        if back >= large {
            self.extreme = Some((value, !is_rising));
            self.turns.push_back(step);
        } else if back < 0.0 {
            self.extreme = Some((value, is_rising));
        }
        self.turns
            .retain(|&turned_at| step - turned_at < WINDOW_STEPS);
    }
}

impl Judge {
    pub(super) fn judge_wear(&mut self, scene: Scene) {
        self.wear
            .outputs
            .resize(scene.outputs.len(), Swings::default());
        for (index, output) in scene.outputs.iter().enumerate() {
            let Some(value) = output.gateway else {
                continue;
            };
            let swings = &mut self.wear.outputs[index];
            swings.follow(value, large_swing(output, scene.world), scene.step);
            if swings.turns.len() > MOST_SWINGS {
                self.fail(
                    NO_HUNTING,
                    format!(
                        "{:?} has had its {} swung back and forth",
                        output.equipment, output.key
                    ),
                );
            }
        }

        for fan in scene.world.equipment() {
            let [Some(ours), Some(twin)] =
                [scene.ours, scene.twin].map(|building| fan_starts(building, fan))
            else {
                continue;
            };
            // A dead computer's setpoints start fans too, and the gateway can only raise an alarm.
            let is_orphaned = self.has_seen_orphans(0);
            let starts = self.wear.fans.entry(fan).or_default();
            if is_orphaned || is_start_owed(scene, fan) {
                starts.owed_at = Some(scene.step);
            }
            // The fan may rest for half an hour first, and has moved the temperature by the time that its start is seen.
            let was_owed = starts
                .owed_at
                .is_some_and(|owed_at| scene.step - owed_at <= HOUR / 2);
            if ours > starts.seen && !was_owed {
                starts.optional += 1;
            }
            starts.seen = ours;
            let optional = starts.optional;
            if scene.step + 1 == World::STEPS && optional > 2 * twin + SPARE_STARTS {
                self.fail(
                    FEW_STARTS,
                    format!("{fan:?} has started {optional} times, and its twin {twin}"),
                );
            }
        }
    }
}

/// How often the equipment's fan has started, if it has one.
fn fan_starts(building: &Simulation, equipment: Equipment) -> Option<usize> {
    match equipment {
        Equipment::Site => None,
        Equipment::Handler(handler) => Some(office(building).handlers[handler].starts),
        Equipment::Zone(zone) => Some(office(building).terminals[zone].unit()?.totals.fan_starts),
    }
}

/// A twin without a night cycle saves its starts by letting its zones go, which is no standard to hold the gateway to.
fn is_start_owed(scene: Scene, fan: Equipment) -> bool {
    let needs_it = |zone: usize| {
        let celsius = office(scene.ours).terminals[zone].reading_c();
        let is_outside_setback = !(SETBACK_C[0]..=SETBACK_C[1]).contains(&celsius);
        is_outside_setback && !scene.world.controls.has_night_cycle
    };
    // The twin has no operator, so nothing makes it start for these.
    let asks_for_it = |what| {
        matches!(
            what,
            What::Crowd { .. } | What::Occupy(_) | What::OverriddenAtBas { .. }
        )
    };
    let is_asked_for = scene.lately(2 * HOUR, asks_for_it);
    is_asked_for
        || (0..scene.world.zones.len())
            .any(|zone| fan.covers(Equipment::Zone(zone), scene.world) && needs_it(zone))
}
