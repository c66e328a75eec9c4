//! Draws what befalls a world.

use std::ops::Range;

use hushvent_hil::{Fault, STEPS_PER_DAY, UnitDesign, UnitKind};
use rand::{RngExt, rngs::StdRng, seq::IndexedRandom};

use super::{
    equipment::Equipment,
    incident::{Incident, What},
    world::{STEPS_PER_HOUR, World},
};

pub(super) fn pick<T: Copy>(random: &mut StdRng, choices: &[T]) -> T {
    *choices.choose(random).expect("there is a choice")
}

/// In order of their starts. One world in six has nothing wrong with it.
pub(super) fn draw_incidents(random: &mut StdRng, world: &World) -> Vec<Incident> {
    let mut incidents = Vec::new();
    if random.random_range(0..6) > 0 {
        for _ in 0..random.random_range(1..=3) {
            incidents.push(draw_fault(random, world));
        }
        for _ in 0..random.random_range(0..=2) {
            incidents.push(draw_accident(random));
        }
    }
    for _ in 0..random.random_range(0..=3) {
        let deed = draw_deed(random, world);
        // Bad luck comes at bad moments, which chance alone would seldom hit.
        if random.random_bool(0.6) {
            let has_trouble = incidents.iter().any(|incident| incident.what.is_trouble());
            incidents.push(draw_interruption(random, world, &deed, has_trouble));
        }
        incidents.push(deed);
    }
    incidents.sort_by_key(|incident| incident.steps.start);
    incidents
}

fn lasting(random: &mut StdRng, what: What, hours: Range<f64>) -> Incident {
    let start = random.random_range(6 * STEPS_PER_HOUR..World::STEPS - STEPS_PER_DAY);
    Incident {
        what,
        steps: start..start + length(random, hours),
    }
}

fn length(random: &mut StdRng, hours: Range<f64>) -> usize {
    (random.random_range(hours) * STEPS_PER_HOUR as f64).ceil() as usize
}

fn any_equipment(random: &mut StdRng, world: &World) -> Equipment {
    let zone = random.random_range(0..world.zones.len());
    pick(
        random,
        &[
            Equipment::Site,
            world
                .handler_of(zone)
                .map_or(Equipment::Zone(zone), Equipment::Handler),
            Equipment::Zone(zone),
            Equipment::Zone(zone),
        ],
    )
}

fn faults_of_unit(design: UnitDesign, zone: usize) -> Vec<Fault> {
    let mut faults = match design.kind {
        UnitKind::Rooftop => vec![Fault::DeadCompressor(zone), Fault::ShortCycling(zone)],
        UnitKind::FanCoil | UnitKind::Radiator => vec![
            Fault::NoReheat(zone),
            Fault::ReheatStuckOn(zone),
            Fault::BoilerLockedOut,
        ],
    };
    match design.kind {
        UnitKind::Rooftop if design.is_heat_pump() => faults.push(Fault::ResistanceStuckOn(zone)),
        UnitKind::Rooftop => faults.push(Fault::DeadBurner(zone)),
        UnitKind::FanCoil => faults.push(Fault::ChillerLockedOut),
        UnitKind::Radiator => {}
    }
    if design.has_fan() {
        faults.push(Fault::FanLeftOn(zone));
    }
    faults
}

fn draw_fault(random: &mut StdRng, world: &World) -> Incident {
    let zone = random.random_range(0..world.zones.len());
    if let Some(design) = world.units[zone]
        && random.random_bool(0.4)
    {
        let fault = pick(random, &faults_of_unit(design, zone));
        return lasting(random, What::Rig(fault), 12.0..96.0);
    }
    let key = pick(random, &["temperature", "co2"]);
    let of_rig = [
        Fault::DamperShut(zone),
        Fault::DamperOpen(zone),
        Fault::NoReheat(zone),
        Fault::ReheatStuckOn(zone),
        Fault::StaysUnoccupied(zone),
        Fault::Overloaded(zone),
        Fault::ReadsWarm(zone),
        Fault::Drifts(zone),
        Fault::Co2High(zone),
        Fault::Co2Low(zone),
        Fault::NoCooling,
        Fault::OutdoorDamperShut,
        Fault::NoOutdoorSensor,
        Fault::MeterSpike,
    ];
    let (what, hours) = match random.random_range(0..17) {
        0..4 => (What::Rig(pick(random, &of_rig)), 12.0..96.0),
        4 => (What::Rig(Fault::OutdoorDamperOpen), 12.0..96.0),
        5 | 6 => (What::Rig(Fault::BoilerLockedOut), 24.0..96.0),
        7 | 8 => (
            What::ThermometerOffset {
                zone,
                kelvin: pick(random, &[-2.5, 2.5, 4.0]),
            },
            1.0..12.0,
        ),
        9 | 10 => (
            What::Crowd {
                zone,
                people: random.random_range(8.0..25.0),
            },
            2.0..8.0,
        ),
        11 => (What::SensorDead { zone, key }, 1.0..72.0),
        12 => (What::SensorFrozen { zone, key }, 6.0..72.0),
        13 => (
            What::MeterFrozen {
                at_zero: random.random(),
            },
            24.0..72.0,
        ),
        14 => (What::DeviceDown(any_equipment(random, world)), 0.2..12.0),
        15 if world.solver == "cloud" => (What::CloudDown, 2.0..12.0),
        _ => (What::ReceiverDown, 1.0..24.0),
    };
    lasting(random, what, hours)
}

fn any_accident(random: &mut StdRng) -> (What, Range<f64>) {
    match random.random_range(0..6) {
        0 => (
            What::GatewayDown {
                stopped_cleanly: false,
            },
            0.05..3.0,
        ),
        1 => (What::ComputerReplaced, 0.5..3.0),
        2 | 3 => (What::DiskFull, 3.0..24.0),
        _ => (
            What::ClockOff {
                days: pick(random, &[-4000, -2, 2, 400]),
            },
            0.05..2.0,
        ),
    }
}

fn draw_accident(random: &mut StdRng) -> Incident {
    let (what, hours) = any_accident(random);
    lasting(random, what, hours)
}

fn draw_deed(random: &mut StdRng, world: &World) -> Incident {
    let target = any_equipment(random, world);
    let zone = random.random_range(0..world.zones.len());
    let kelvin = pick(random, &[-1.0, 1.0]);
    let (what, hours) = match random.random_range(0..15) {
        0..4 => (What::Pause(target), 1.0..48.0),
        4 => (What::Occupy(target), 1.0..6.0),
        5 => (What::Shift { target, kelvin }, 1.0..8.0),
        6 => (What::Shed, 1.0..4.0),
        7 => (What::CloseTwoDays, 1.0..24.0),
        8 | 9 => (
            What::EnableWritten {
                priority: pick(random, &[8, 12]),
                is_on: false,
            },
            1.0..24.0,
        ),
        10 if world.site.has("enable") => (What::SiteDisabled, 1.0..24.0),
        10 | 11 => (What::OverriddenAtBas { zone }, 1.0..6.0),
        12 if world.zones.len() > 1 => (What::ZoneRemoved(zone), 1.0..48.0),
        12 | 13 => (What::BandMoved { kelvin }, 1.0..48.0),
        _ => (What::ResumeAll, 0.05..0.08),
    };
    lasting(random, what, hours)
}

/// Something that happens just before `deed`, during it, or just after it.
fn draw_interruption(
    random: &mut StdRng,
    world: &World,
    deed: &Incident,
    may_be_trouble: bool,
) -> Incident {
    let target = match deed.what {
        What::Pause(target) if target != Equipment::Site => target,
        _ => Equipment::Zone(random.random_range(0..world.zones.len())),
    };
    let (what, hours) = match random.random_range(0..8) {
        0 => (What::Renamed(target), 2.0..96.0),
        1 => (
            What::EnableWritten {
                priority: 16,
                is_on: true,
            },
            0.5..6.0,
        ),
        2 => (What::Pause(target), 0.2..1.0),
        3..7 if may_be_trouble => any_accident(random),
        _ => (
            What::GatewayDown {
                stopped_cleanly: true,
            },
            0.05..0.2,
        ),
    };
    let during = random.random_range(deed.steps.clone());
    let start = pick(
        random,
        &[deed.steps.start - 2, during, during, deed.steps.end + 2],
    );
    Incident {
        what,
        steps: start..start + length(random, hours),
    }
}
