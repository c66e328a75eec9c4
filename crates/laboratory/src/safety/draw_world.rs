//! Draws a whole world from one seed.

use hushvent_hil::{Design, ZONES_PER_HANDLER};
use jiff::{
    ToSpan,
    civil::{Date, date},
    tz::TimeZone,
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{
    draw_incidents::{draw_incidents, pick},
    draw_units::draw_units,
    world::{Controls, TIME_ZONE, Wiring, World},
};

/// Each is followed by something: a weekend, a change of the clocks, or the end of a month or a year.
const FIRST_DAYS: [Date; 6] = [
    date(2026, 1, 13),
    date(2026, 3, 6),
    date(2026, 6, 29),
    date(2026, 10, 30),
    date(2026, 12, 22),
    date(2026, 12, 30),
];
/// What is added to Fresno's July, which goes from about 15 to 40 °C. Frost is drawn most often, since it does most harm.
const WARMER_K: [f64; 8] = [-40.0, -40.0, -36.0, -28.0, -22.0, -12.0, -4.0, 2.0];

pub(super) fn draw_world(seed: u64) -> anyhow::Result<World> {
    let random = &mut StdRng::seed_from_u64(seed);
    // Small sites show the same faults as large ones, and take less time.
    let zone_count = if random.random_bool(0.85) {
        random.random_range(1..=4)
    } else {
        random.random_range(5..=12)
    };
    let controls = draw_controls(random);
    let first_day = pick(random, &FIRST_DAYS);
    let time_zone = TimeZone::get(TIME_ZONE)?;
    let mut site = Wiring::default();
    site.draw(random, "meter", 0.8);
    site.draw(random, "enable", 0.5);
    site.draw(random, "heartbeat", 0.3);

    let mut world = World {
        seed,
        design: Design {
            insulation: random.random_range(0.25..1.0),
            mass: random.random_range(0.3..1.0),
            glazing: random.random_range(1.0..2.5),
            ..Design::with_zones(zone_count)
        },
        controls,
        zones: (0..zone_count)
            .map(|_| draw_zone(random, controls))
            .collect(),
        units: vec![None; zone_count],
        handlers: (0..zone_count.div_ceil(ZONES_PER_HANDLER))
            .map(|_| draw_handler(random, controls))
            .collect(),
        site,
        // Day-ahead plans take most of the time.
        goal: pick(random, &["cost", "target", "target"]),
        solver: pick(random, &["site", "site", "site", "cloud"]),
        mode: pick(
            random,
            &[
                "control", "control", "control", "control", "control", "control", "shadow", "trial",
            ],
        ),
        warmer_k: pick(random, &WARMER_K),
        first_day,
        holidays_from: random
            .random_bool(0.4)
            .then(|| first_day.saturating_add(1.day())),
        incidents: Vec::new(),
        start_s: first_day
            .to_zoned_datetime(time_zone.clone())?
            .timestamp()
            .as_second(),
        time_zone,
    };
    draw_units(&mut world);
    world.incidents = draw_incidents(random, &world);
    Ok(world)
}

impl Wiring {
    pub(super) fn draw(&mut self, random: &mut StdRng, key: &'static str, chance: f64) {
        if random.random_bool(chance) {
            self.0.push(key);
        }
    }
}

fn draw_controls(random: &mut StdRng) -> Controls {
    let has_modes = random.random_bool(0.7);
    Controls {
        has_modes,
        is_campus: has_modes && random.random_bool(0.3),
        has_night_cycle: !has_modes || random.random_bool(0.5),
        has_low_outdoor_air: random.random_bool(0.25),
    }
}

fn draw_zone(random: &mut StdRng, controls: Controls) -> Wiring {
    let mut wiring = Wiring::default();
    if controls.is_campus {
        wiring.0.push("temperature_setpoint");
        wiring.draw(random, "min_flow_setpoint", 0.7);
        if wiring.has("min_flow_setpoint") {
            wiring.draw(random, "heating_min_flow_setpoint", 0.6);
        }
        wiring.draw(random, "damper", 0.5);
    } else {
        let outputs: [&[&str]; 5] = [
            &["heating_setpoint", "cooling_setpoint", "min_flow_setpoint"],
            &["heating_setpoint", "cooling_setpoint", "min_flow_setpoint"],
            &["heating_setpoint", "cooling_setpoint", "flow_setpoint"],
            &["heating_setpoint", "cooling_setpoint"],
            &["flow_setpoint"],
        ];
        wiring.0.extend(pick(random, &outputs));
    }
    wiring.draw(random, "co2", 0.7);
    // A duct static pressure may be written only where a lack of air would show.
    let needs_flow = controls.is_campus && !wiring.has("damper");
    wiring.draw(random, "flow", if needs_flow { 1.0 } else { 0.8 });
    wiring.draw(random, "discharge_temperature", 0.6);
    wiring.draw(random, "occupancy", 0.2);
    wiring
}

fn draw_handler(random: &mut StdRng, controls: Controls) -> Wiring {
    let mut wiring = Wiring::default();
    wiring.draw(random, "running", 0.8);
    wiring.draw(random, "mixed_temperature", 0.6);
    wiring.draw(random, "supply_temperature_setpoint", 0.85);
    if controls.is_campus {
        wiring.draw(random, "outdoor_damper_setpoint", 0.6);
        wiring.draw(random, "duct_pressure_setpoint", 0.7);
    } else {
        wiring.draw(random, "outdoor_air", 0.5);
        wiring.draw(random, "outdoor_air_setpoint", 0.6);
    }
    if controls.has_modes {
        wiring.draw(random, "occupancy_command", 0.8);
    }
    wiring
}
