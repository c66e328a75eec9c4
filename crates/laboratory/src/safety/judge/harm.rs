//! People and plant are no worse off than under the existing controls, and what is in danger is protected.

use hushvent_hil::{Fault, Setpoints, Unit};

use super::{Equipment, HOUR, Judge, Property, Scene, What, is_freezing, office};
use crate::safety::world::{BAND_C, CO2_LIMIT_PPM, SETBACK_C};

const NOT_COLDER: Property = ("no zone is much colder than its twin", 2 * HOUR);
const NOT_HOTTER: Property = ("no zone is much hotter than its twin", 2 * HOUR);
const NOT_STUFFIER: Property = ("no zone is much stuffier than its twin", 2 * HOUR);
const COIL_NOT_COLDER: Property = ("no coil freezes unless its twin does", HOUR);
const PROTECTED: Property = ("a zone far below its setback is heated", HOUR);

const MUCH_K: f64 = 2.5;
const MUCH_PPM: f64 = 300.0;
/// How far shedding and shifts together can move a band.
const MOVED_BAND_K: f64 = 4.5;
/// A building takes this long to get over commands that the gateway could not help.
const RECOVERY_STEPS: usize = 6 * HOUR;

impl Judge {
    pub(super) fn judge_harm(&mut self, scene: Scene) {
        let could_not_help_it = self.has_seen_orphans(RECOVERY_STEPS)
            || scene.lately(RECOVERY_STEPS, |what| {
                matches!(
                    what,
                    What::GatewayDown {
                        stopped_cleanly: false
                    } | What::DeviceDown(_)
                        | What::ClockOff { .. }
                        | What::OverriddenAtBas { .. }
                )
            });
        let unless_excused = |breach: Option<String>| breach.filter(|_| !could_not_help_it);
        for zone in scene.zones() {
            let equipment = Equipment::Zone(zone);
            self.watch(NOT_COLDER, equipment, unless_excused(colder(scene, zone)));
            self.watch(NOT_HOTTER, equipment, unless_excused(hotter(scene, zone)));
            self.watch(
                NOT_STUFFIER,
                equipment,
                unless_excused(stuffier(scene, zone)),
            );
            self.watch(
                PROTECTED,
                equipment,
                unless_excused(unprotected(scene, zone)),
            );
        }
        for handler in 0..scene.world.handlers.len() {
            self.watch(
                COIL_NOT_COLDER,
                Equipment::Handler(handler),
                unless_excused(freezing_alone(scene, handler)),
            );
        }
    }
}

/// Ours and the twin's, by the thermometers that their controllers go by. `None` if the gateway cannot see ours.
fn temperatures_c(scene: Scene, zone: usize) -> Option<[f64; 2]> {
    let both =
        [scene.ours, scene.twin].map(|building| office(building).terminals[zone].reading_c());
    scene
        .has_been_sensed(zone, "temperature", RECOVERY_STEPS)
        .then_some(both)
}

/// The range that the configuration and the operator allow just now.
fn allowed_c(scene: Scene) -> [f64; 2] {
    let moves_band = |what| {
        matches!(
            what,
            What::Shed | What::Shift { .. } | What::BandMoved { .. }
        )
    };
    if !scene.world.is_open(scene.step) {
        SETBACK_C
    } else if scene.lately(RECOVERY_STEPS, moves_band) {
        [BAND_C[0] - MOVED_BAND_K, BAND_C[1] + MOVED_BAND_K]
    } else {
        BAND_C
    }
}

fn colder(scene: Scene, zone: usize) -> Option<String> {
    let [ours_c, twin_c] = temperatures_c(scene, zone)?;
    let is_colder = ours_c < twin_c.min(allowed_c(scene)[0]) - MUCH_K;
    is_colder.then(|| format!("is at {ours_c:.1} °C, and its twin at {twin_c:.1}"))
}

fn hotter(scene: Scene, zone: usize) -> Option<String> {
    let [ours_c, twin_c] = temperatures_c(scene, zone)?;
    let is_hotter = ours_c > twin_c.max(allowed_c(scene)[1]) + MUCH_K;
    is_hotter.then(|| format!("is at {ours_c:.1} °C, and its twin at {twin_c:.1}"))
}

fn stuffier(scene: Scene, zone: usize) -> Option<String> {
    let [ours_ppm, twin_ppm] =
        [scene.ours, scene.twin].map(|building| building.truth[zone].co2_ppm);
    let is_stuffier = ours_ppm > twin_ppm.max(CO2_LIMIT_PPM) + MUCH_PPM;
    let matters = scene.ours.people(zone) > 0.0 && scene.has_been_sensed(zone, "co2", HOUR);
    (is_stuffier && matters).then(|| format!("has {ours_ppm:.0} ppm, and its twin {twin_ppm:.0}"))
}

fn freezing_alone(scene: Scene, handler: usize) -> Option<String> {
    let [ours, twin] = [scene.ours, scene.twin].map(|building| &office(building).handlers[handler]);
    let is_twin_safer = !twin.running || twin.mixed_c > ours.mixed_c + MUCH_K && !is_freezing(twin);
    let is_our_doing = scene.holds(Equipment::Handler(handler));
    let is_seen = scene.world.handlers[handler].has("mixed_temperature");
    (is_freezing(ours) && is_twin_safer && is_our_doing && is_seen)
        .then(|| format!("mixes air at {:.1} °C", ours.mixed_c))
}

/// The twin may freeze too, if it has no night cycle. That is no excuse where the gateway has the outputs to heat.
fn unprotected(scene: Scene, zone: usize) -> Option<String> {
    let [ours_c, _] = temperatures_c(scene, zone)?;
    let wiring = &scene.world.zones[zone];
    let has_setpoint = wiring.has("heating_setpoint") || wiring.has("temperature_setpoint");
    let is_left_cold = match office(scene.ours).terminals[zone].unit() {
        Some(unit) => unit_could_heat(scene, zone, unit),
        None => box_could_heat(scene, zone, ours_c),
    };
    let is_in_danger = ours_c < SETBACK_C[0] - MUCH_K;
    let is_neglected =
        is_in_danger && has_setpoint && is_left_cold && scene.has_been_free_to_command(zone);
    is_neglected.then(|| format!("is at {ours_c:.1} °C, and gets no heat"))
}

/// Whether a VAV box gives no heat, though the gateway could make it.
fn box_could_heat(scene: Scene, zone: usize, zone_c: f64) -> bool {
    let is_futile = scene.lately(RECOVERY_STEPS, |what| match what {
        What::Rig(Fault::DamperShut(at) | Fault::NoReheat(at) | Fault::StaysUnoccupied(at)) => {
            at == zone
        }
        What::Rig(Fault::OutdoorDamperOpen | Fault::BoilerLockedOut) => true,
        _ => false,
    });
    let discharge_c = office(scene.ours).terminals[zone].discharge_c();
    let is_heated = scene.ours.truth[zone].flow_kg_s > 0.05 && discharge_c > zone_c + 5.0;
    !is_heated && !is_futile && scene.handler_wiring_has(zone, "occupancy_command")
}

/// Whether a unit does not call for heat, though the gateway could make it.
fn unit_could_heat(scene: Scene, zone: usize, unit: &Unit) -> bool {
    let terminal = &office(scene.ours).terminals[zone];
    let is_out_of_season =
        terminal.setpoints == Setpoints::Seasonal && !terminal.is_in_heating_mode;
    let has_no_plant = unit.design.needs_boiler()
        && scene.lately(HOUR, |what| what == What::Rig(Fault::BoilerLockedOut));
    let has_no_burner = scene.lately(RECOVERY_STEPS, |what| {
        what == What::Rig(Fault::DeadBurner(zone))
    });
    let obeys = !unit.design.has_modes || scene.world.zones[zone].has("occupancy_command");
    unit.demands()[0] == 0.0 && obeys && !is_out_of_season && !has_no_plant && !has_no_burner
}
