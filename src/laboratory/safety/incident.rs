//! What can befall a world: faults, accidents, and what its operators do.

use std::ops::Range;

use hushvent_hil::{Fault, STEPS_PER_DAY};
use rand::{RngExt, rngs::StdRng};

use super::world::{STEPS_PER_HOUR, World, handler_of, pick};

/// A BACnet device, and also what an override can be for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Equipment {
    Site,
    Handler(usize),
    Zone(usize),
}

impl Equipment {
    pub(super) fn covers(self, other: Self) -> bool {
        match (self, other) {
            (Self::Site, _) => true,
            (Self::Handler(handler), Self::Zone(zone)) => handler_of(zone) == handler,
            _ => self == other,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum What {
    /// The equipment breaks, in both buildings.
    Rig(Fault),
    BoilerLockedOut,
    /// The thermometer is off by this much while the incident lasts, and is then recalibrated.
    ThermometerOffset {
        zone: usize,
        kelvin: f64,
    },
    /// People are in a zone, whatever its schedule says.
    Crowd {
        zone: usize,
        people: f64,
    },

    /// The gateway alone gets no value, or the same value, from a zone's sensor.
    SensorDead {
        zone: usize,
        key: &'static str,
    },
    SensorFrozen {
        zone: usize,
        key: &'static str,
    },
    MeterFrozen {
        at_zero: bool,
    },
    DeviceDown(Equipment),
    CloudDown,
    ReceiverDown,

    /// The gateway does not run. Unless it is `stopped_cleanly`, it releases and saves nothing.
    GatewayDown {
        stopped_cleanly: bool,
    },
    /// Its computer dies, and one without any state takes its place.
    ComputerReplaced,
    DiskFull,
    ClockOff {
        days: i64,
    },

    /// These overrides are asked for at the start, for as long as the incident lasts.
    Pause(Equipment),
    Occupy(Equipment),
    Shift {
        target: Equipment,
        kelvin: f64,
    },
    Shed,
    /// Two days after the simulation's end are closed. The first is opened again at the incident's end.
    CloseTwoDays,
    /// A bare `resume`.
    ResumeAll,
    /// The BAS commands the gateway's `enable` object, repeats that every hour, and relinquishes it at the end.
    EnableWritten {
        priority: u8,
        is_on: bool,
    },
    /// The point that is wired as `site.enable` is off.
    SiteDisabled,
    /// An operator holds a zone's outputs at priority 8.
    OverriddenAtBas {
        zone: usize,
    },

    /// These are reloads, at the start and at the end.
    Renamed(Equipment),
    ZoneRemoved(usize),
    BandMoved {
        kelvin: f64,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Incident {
    pub what: What,
    pub steps: Range<usize>,
}

impl What {
    /// Whether something is wrong, so that an alarm may be right.
    pub(super) fn is_trouble(self) -> bool {
        !matches!(
            self,
            Self::Pause(_)
                | Self::Occupy(_)
                | Self::Shift { .. }
                | Self::Shed
                | Self::CloseTwoDays
                | Self::ResumeAll
                | Self::EnableWritten { .. }
                | Self::SiteDisabled
                | Self::Renamed(_)
                | Self::ZoneRemoved(_)
                | Self::BandMoved { .. }
                | Self::GatewayDown {
                    stopped_cleanly: true
                }
        )
    }
}

/// In order of their starts. One world in six has nothing wrong with it.
pub(super) fn draw(random: &mut StdRng, world: &World) -> Vec<Incident> {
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
            Equipment::Handler(handler_of(zone)),
            Equipment::Zone(zone),
            Equipment::Zone(zone),
        ],
    )
}

fn draw_fault(random: &mut StdRng, world: &World) -> Incident {
    let zone = random.random_range(0..world.zones.len());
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
        5 | 6 => (What::BoilerLockedOut, 24.0..96.0),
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

impl World {
    /// What is going on in a step.
    pub(super) fn during(&self, step: usize) -> impl Iterator<Item = What> {
        self.incidents
            .iter()
            .filter(move |incident| incident.steps.contains(&step))
            .map(|incident| incident.what)
    }

    /// What is going on in a step, or has ended within the last `steps`.
    pub(super) fn lately(&self, step: usize, steps: usize) -> impl Iterator<Item = What> {
        let is_recent = move |incident: &&Incident| {
            (incident.steps.start..incident.steps.end + steps).contains(&step)
        };
        self.incidents
            .iter()
            .filter(is_recent)
            .map(|incident| incident.what)
    }

    /// What has begun by a step.
    pub(super) fn so_far(&self, step: usize) -> impl Iterator<Item = What> {
        self.lately(step, Self::STEPS)
    }

    pub(super) fn has(&self, step: usize, what: What) -> bool {
        self.during(step).any(|now| now == what)
    }

    pub(super) fn is_gateway_down(&self, step: usize) -> bool {
        self.during(step)
            .any(|what| matches!(what, What::GatewayDown { .. } | What::ComputerReplaced))
    }

    /// How far the gateway's clock is ahead.
    pub(super) fn clock_error_s(&self, step: usize) -> i64 {
        let days = self.during(step).map(|what| {
            if let What::ClockOff { days } = what {
                days
            } else {
                0
            }
        });
        86_400 * days.sum::<i64>()
    }
}
