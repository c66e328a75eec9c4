//! A world's building on the rig's physics. The gateway's and its twin go through the same days and the same faults.

use hushvent_hil::{
    Fault, Occupancy, Office, STEP_S, STEPS_PER_DAY, Scenario, Service, Simulation,
    ZONES_PER_HANDLER,
};

use super::{
    incident::What,
    world::{CLOSES_AT, OPENS_AT, World},
};

const WARM_UP_STEPS: usize = 2 * STEPS_PER_DAY;
const LOW_OUTDOOR_AIR_SHARE: f64 = 0.35;
const DAY_S: i64 = 86_400;

/// It has been running under the existing controls, and it is midnight.
pub(super) fn build(world: &World) -> Simulation {
    let zones = world.zones.len();
    let services = world
        .units
        .iter()
        .enumerate()
        .map(|(zone, unit)| match unit {
            Some(design) => Service::Unit(*design),
            None => Service::Handler(zone / ZONES_PER_HANDLER),
        });
    let mut office = Office::with_services(&world.design, services, world.handlers.len());
    office.has_modes = world.controls.has_modes;
    if world.controls.is_campus {
        office = office.into_campus();
    }
    if world.controls.has_low_outdoor_air {
        for handler in &mut office.handlers {
            handler.design_outdoor_kg_s *= LOW_OUTDOOR_AIR_SHARE;
        }
    }
    let mut simulation = Simulation::new(Scenario {
        design: world.design.clone(),
        weather: world.weather(),
        occupancy: Occupancy::office(zones, world.seed),
        seed: world.seed,
    });
    simulation.install(office);
    for _ in 0..WARM_UP_STEPS {
        simulation.step(&vec![None; zones]);
    }
    let office = office_of(&mut simulation);
    office.has_night_cycle = world.controls.has_night_cycle;
    office.reset_totals();
    simulation
}

fn office_of(simulation: &mut Simulation) -> &mut Office {
    simulation
        .office
        .as_mut()
        .expect("every world has an office")
}

/// Gives the building the hours, the people and the faults of the step that is about to pass.
pub(super) fn prepare(simulation: &mut Simulation, world: &World, step: usize) {
    let mut faults: Vec<Fault> = Vec::new();
    let office = office_of(simulation);
    office.hours = [opening_hours(world, step); 7];
    office.enables = !world.has(step, What::SiteDisabled);
    for terminal in &mut office.terminals {
        terminal.offset_k = 0.0;
        terminal.visitors = 0.0;
    }
    for what in world.during(step) {
        match what {
            What::Rig(fault) => faults.push(fault),
            What::ThermometerOffset { zone, kelvin } => office.terminals[zone].offset_k = kelvin,
            What::Crowd { zone, people } => office.terminals[zone].visitors = people,
            _ => {}
        }
    }
    simulation.faults = faults;
}

/// Today's, in seconds from the rig's midnight. The rig's clock knows nothing of daylight saving.
fn opening_hours(world: &World, step: usize) -> Option<(u64, u64)> {
    let time = world.local_time(step);
    if !world.is_working_day(time.date()) {
        return None;
    }
    let local_s = 3600 * i64::from(time.hour()) + 60 * i64::from(time.minute());
    let rig_s = step as i64 * i64::from(STEP_S);
    let on_rig = |hour: i8| (3600 * i64::from(hour) + rig_s - local_s).rem_euclid(DAY_S) as u64;
    Some((on_rig(OPENS_AT), on_rig(CLOSES_AT)))
}
