//! Gives some worlds rooftop units, fan coils or radiators in place of some or all of their VAV boxes.

use hushvent_hil::{Fuel, Setpoints, UnitDesign, UnitKind, ZONES_PER_HANDLER};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{
    draw_incidents::pick,
    world::{Wiring, World},
};

/// The units have random numbers of their own, so a change to how they are drawn leaves every
/// world without units as it is.
const STREAM: u64 = 1 << 40;
const KINDS: [UnitKind; 5] = [
    UnitKind::Rooftop,
    UnitKind::Rooftop,
    UnitKind::FanCoil,
    UnitKind::FanCoil,
    UnitKind::Radiator,
];

/// One world in three has units. For those, this gives the random numbers that draw them.
fn stream_of(seed: u64) -> Option<StdRng> {
    let mut random = StdRng::seed_from_u64(seed + STREAM);
    (random.random_range(0..3) == 0).then_some(random)
}

pub fn has_units(seed: u64) -> bool {
    stream_of(seed).is_some()
}

/// Half of the worlds with units have one kind alone, and half a mixture.
pub(super) fn draw_units(world: &mut World) {
    let Some(random) = &mut stream_of(world.seed) else {
        return;
    };
    let only_kind = random.random_bool(0.5).then(|| pick(random, &KINDS));
    let boxes = match only_kind {
        Some(_) => 0,
        None => random.random_range(0..world.zones.len()),
    };
    world.handlers.truncate(boxes.div_ceil(ZONES_PER_HANDLER));
    for zone in boxes..world.zones.len() {
        let kind = only_kind.unwrap_or_else(|| pick(random, &KINDS));
        let mut design = draw_design(random, kind, world.design.zones[zone].floor_area_m2);
        design.has_modes &= world.controls.has_modes;
        world.zones[zone] = draw_wiring(random, design);
        world.units[zone] = Some(design);
    }
    world.site.draw(random, "heating_lockout", 0.5);
    world.site.draw(random, "cooling_lockout", 0.5);
}

fn draw_design(random: &mut StdRng, kind: UnitKind, floor_area_m2: f64) -> UnitDesign {
    use Fuel::{Electric, Gas, HeatPump};
    use Setpoints::{Pair, Seasonal, Single};
    let (fuels, setpoints): (&[Fuel], &[Setpoints]) = match kind {
        UnitKind::Rooftop => (
            &[Gas, Gas, HeatPump, HeatPump, Electric],
            &[Pair, Pair, Pair, Single, Seasonal],
        ),
        UnitKind::FanCoil => (&[Gas], &[Pair, Pair, Single, Seasonal, Seasonal]),
        UnitKind::Radiator => (&[Gas], &[Seasonal]),
    };
    UnitDesign {
        heating: Some(pick(random, fuels)),
        setpoints: pick(random, setpoints),
        ..UnitDesign::typical(kind, floor_area_m2)
    }
}

/// One zone in eight is only watched.
fn draw_wiring(random: &mut StdRng, design: UnitDesign) -> Wiring {
    let mut wiring = Wiring::default();
    wiring.draw(random, "co2", 0.6);
    let is_watched = random.random_range(0..8) == 0;
    if is_watched && random.random() {
        return wiring;
    }
    draw_inputs(random, design, &mut wiring);
    if !is_watched {
        draw_outputs(random, design, &mut wiring);
    }
    wiring
}

fn draw_inputs(random: &mut StdRng, design: UnitDesign, wiring: &mut Wiring) {
    wiring.draw(random, "occupancy", 0.2);
    if design.has_fan() {
        wiring.draw(random, "running", 0.8);
        wiring.draw(random, "discharge_temperature", 0.6);
    }
    if design.is_heat_pump() {
        wiring.draw(random, "auxiliary_heat", 0.6);
    }
    let demands: &[&str] = match design.kind {
        UnitKind::Rooftop => &["heating_call", "cooling_call"],
        UnitKind::FanCoil => &["heating_valve", "cooling_valve"],
        UnitKind::Radiator => &["heating_valve"],
    };
    if random.random_bool(0.6) {
        wiring.0.extend(demands);
    }
}

fn draw_outputs(random: &mut StdRng, design: UnitDesign, wiring: &mut Wiring) {
    match design.setpoints {
        Setpoints::Pair => wiring.0.extend(["heating_setpoint", "cooling_setpoint"]),
        Setpoints::Single | Setpoints::Seasonal => wiring.0.push("temperature_setpoint"),
    }
    if design.setpoints == Setpoints::Seasonal && design.has_fan() {
        wiring.draw(random, "heating_mode", 0.6);
    }
    if design.has_modes {
        wiring.draw(random, "occupancy_command", 0.8);
    }
    if design.kind == UnitKind::Rooftop {
        let key = pick(random, &["outdoor_air_setpoint", "outdoor_damper_setpoint"]);
        wiring.draw(random, key, 0.7);
    }
}
