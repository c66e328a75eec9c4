//! Stops win, nothing else is released without a cause, and the status says who really holds each point.

use hushvent_gateway::overrides::Action;

use super::{Equipment, HOUR, Judge, Property, Scene, What};
use crate::safety::installation::Shown;

const STOPS_WIN: Property = ("nothing is held during a stop", 1);
const KEEPS_CONTROL: Property = ("no zone is released without a cause", 0);
const STATUS_IS_TRUE: Property = ("the status says who is in control", 0);
const HISTORY_IS_TRUE: Property = ("the history says who was in control", 0);
const CLOSURES_STAY: Property = ("a closure stays until it is cancelled", 1);
const SHED_ENDS_GENTLY: &str = "the bands come back slowly after load was shed";

/// The manual gives the bands an hour and a half to come back by 2.2 K.
const RETURN_K_PER_STEP: f64 = 2.2 / 18.0;
const HISTORY_OF_CONTROL: [&str; 3] = ["controlled", "coasting", "protecting"];

#[derive(Default)]
pub(super) struct Notes {
    /// How much wider the bands were when that was last shown, and in which step.
    last_shed: Option<(f64, usize)>,
}

impl Judge {
    pub(super) fn judge_control(&mut self, scene: Scene) {
        let Some(shown) = scene.shown else { return };
        for equipment in scene.world.equipment() {
            let is_held = scene.holds(equipment) && scene.has_been_reachable(equipment, HOUR);
            let breach = (is_held && scene.is_stopped(equipment)).then(|| "is commanded".into());
            self.watch(STOPS_WIN, equipment, breach);
        }
        for (place, zone) in scene.zones().enumerate() {
            let equipment = Equipment::Zone(zone);
            let (by, why) = shown.report.control(&shown.report.zones[place]);
            let is_released = !scene.holds(equipment)
                && !self.has_seen_orphans(HOUR)
                && must_be_held(scene, zone, &why);
            self.watch(
                KEEPS_CONTROL,
                equipment,
                is_released.then(|| format!("is released: {why}")),
            );

            let is_false = !true_holders(scene, equipment).contains(&by);
            self.watch(
                STATUS_IS_TRUE,
                equipment,
                is_false.then(|| format!("is said to be under {by}: {why}")),
            );

            let status = &*shown.history.zones[place].status;
            let is_false = HISTORY_OF_CONTROL.contains(&status) != (by == "hushvent");
            self.watch(
                HISTORY_IS_TRUE,
                equipment,
                is_false.then(|| format!("is under {by}, and is recorded as {status}")),
            );
        }
        self.judge_closures(scene, shown);
        self.judge_shedding(scene, shown);
    }

    fn judge_closures(&mut self, scene: Scene, shown: &Shown) {
        let is_listed = |day| {
            shown
                .report
                .overrides
                .iter()
                .any(|each| each.request.action == Action::Close { on: Some(day) })
        };
        let lost = scene
            .operator
            .closed_days
            .iter()
            .find(|&&day| !is_listed(day));
        let is_clock_right = scene.world.clock_error_s(scene.step) == 0;
        let breach = lost
            .filter(|_| is_clock_right)
            .map(|day| format!("is no longer closed on {day}"));
        self.watch(CLOSURES_STAY, Equipment::Site, breach);
    }

    fn judge_shedding(&mut self, scene: Scene, shown: &Shown) {
        let shed_k = shown.report.shed_k;
        let Some((last_k, last_step)) = self.control.last_shed.replace((shed_k, scene.step)) else {
            return;
        };
        let may_be_lost = |what| {
            matches!(
                what,
                What::ComputerReplaced | What::DiskFull | What::ClockOff { .. }
            )
        };
        let least_k = last_k - RETURN_K_PER_STEP * (scene.step - last_step + 1) as f64;
        if shed_k < least_k && !scene.lately(HOUR, may_be_lost) {
            self.fail(
                SHED_ENDS_GENTLY,
                format!("they went from {last_k:.1} K wider to {shed_k:.1} K"),
            );
        }
    }
}

/// `why` is the reason that the status gives. Two reasons are the gateway's own to judge, and harm is judged elsewhere.
fn must_be_held(scene: Scene, zone: usize, why: &str) -> bool {
    let is_own_judgement = why.starts_with("protection") || why.starts_with("air alone");
    let has_sensors = scene.has_been_sensed(zone, "temperature", HOUR)
        && (!scene.world.zones[zone].has("co2") || scene.has_been_sensed(zone, "co2", HOUR))
        && scene
            .world
            .handler_of(zone)
            .is_none_or(|handler| scene.has_been_reachable(Equipment::Handler(handler), HOUR));
    let lacks_cloud =
        scene.world.depends_on_cloud(zone) && scene.lately(HOUR, |what| what == What::CloudDown);
    scene.step > 0
        && scene.world.zones[zone].has_outputs()
        && scene.has_been_free_to_command(zone)
        && has_sensors
        && !lacks_cloud
        && !is_own_judgement
}

/// What the status may say, by the priority arrays.
fn true_holders(scene: Scene, equipment: Equipment) -> &'static [&'static str] {
    let has_operator = scene
        .outputs_of(equipment)
        .any(|output| output.operator.is_some());
    let has_orphans = scene.outputs_of(equipment).any(|output| output.is_orphaned);
    if !scene.has_been_reachable(equipment, 0) {
        // Nothing can be seen of it, so only the gateway's own commands can be known.
        if scene.holds(equipment) {
            &["hushvent", "unknown"]
        } else {
            &["its own controller", "unknown"]
        }
    } else if has_operator {
        &["an operator"]
    } else if has_orphans {
        &["unknown"]
    } else if scene.holds(equipment) && scene.world.has(scene.step, What::DiskFull) {
        // A command that needs one more point on record cannot be written.
        &["hushvent", "unknown"]
    } else if scene.holds(equipment) {
        &["hushvent"]
    } else if scene.lately(HOUR, |what| {
        what == What::DeviceDown(equipment) || what == What::ComputerReplaced
    }) {
        &["its own controller", "unknown"]
    } else {
        &["its own controller"]
    }
}
