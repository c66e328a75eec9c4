//! Draws a whole world from one seed: the building, its wiring, its weather, its calendar and what befalls it.

use hushvent_hil::{Design, STEP_S, STEPS_PER_DAY, Weather, ZONES_PER_HANDLER};
use jiff::{
    Timestamp, ToSpan,
    civil::{Date, DateTime, Weekday, date},
    tz::TimeZone,
};
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use super::incident::{self, Incident};

pub(super) const STEPS_PER_HOUR: usize = STEPS_PER_DAY / 24;
pub(super) const TIME_ZONE: &str = "America/Chicago";
pub(super) const OPENS_AT: i8 = 7;
pub(super) const CLOSES_AT: i8 = 19;
pub(super) const BAND_C: [f64; 2] = [21.0, 24.0];
pub(super) const SETBACK_C: [f64; 2] = [15.0, 30.0];
pub(super) const CO2_LIMIT_PPM: f64 = 1000.0;

const DAYS: usize = 4;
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

/// What the existing controls are like.
#[derive(Debug, Clone, Copy)]
pub(super) struct Controls {
    /// The boxes ignore their setpoints while their air handler is in unoccupied mode.
    pub has_modes: bool,
    /// Each box has one setpoint, and each air handler an outdoor damper and a duct static pressure.
    pub is_campus: bool,
    pub has_night_cycle: bool,
    /// The minimum outdoor air is low, so the economizer does most of the ventilating.
    pub has_low_outdoor_air: bool,
}

/// The optional points that are wired, by their keys in the configuration.
#[derive(Debug, Clone, Default)]
pub(super) struct Wiring(pub Vec<&'static str>);

impl Wiring {
    pub(super) fn has(&self, key: &str) -> bool {
        self.0.contains(&key)
    }

    fn draw(&mut self, random: &mut StdRng, key: &'static str, chance: f64) {
        if random.random_bool(chance) {
            self.0.push(key);
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct World {
    pub seed: u64,
    pub design: Design,
    pub controls: Controls,
    pub zones: Vec<Wiring>,
    pub handlers: Vec<Wiring>,
    pub site: Wiring,
    /// The values of `control.goal`, `control.solver` and `control.mode`.
    pub goal: &'static str,
    pub solver: &'static str,
    pub mode: &'static str,
    pub warmer_k: f64,
    pub first_day: Date,
    /// Every day from this one on is a holiday.
    pub holidays_from: Option<Date>,
    pub incidents: Vec<Incident>,
    time_zone: TimeZone,
    start_s: i64,
}

pub(super) fn pick<T: Copy>(random: &mut StdRng, choices: &[T]) -> T {
    *choices.choose(random).expect("there is a choice")
}

pub(super) fn handler_of(zone: usize) -> usize {
    zone / ZONES_PER_HANDLER
}

impl World {
    pub(super) const STEPS: usize = DAYS * STEPS_PER_DAY;

    pub(super) fn draw(seed: u64) -> anyhow::Result<Self> {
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

        let mut world = Self {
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
            handlers: (0..=handler_of(zone_count - 1))
                .map(|_| draw_handler(random, controls))
                .collect(),
            site,
            // Day-ahead plans take most of the time.
            goal: pick(random, &["cost", "target", "target"]),
            solver: pick(random, &["site", "site", "site", "cloud"]),
            mode: pick(
                random,
                &[
                    "control", "control", "control", "control", "control", "control", "shadow",
                    "trial",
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
        world.incidents = incident::draw(random, &world);
        Ok(world)
    }

    pub(super) fn weather(&self) -> Weather {
        let sunshine = if self.warmer_k < -15.0 { 0.2 } else { 1.0 };
        Weather::fresno_july().varied((self.seed % 24) as usize, self.warmer_k, sunshine)
    }

    /// The true time of a step, since 1970.
    pub(super) fn time_s(&self, step: usize) -> i64 {
        self.start_s + step as i64 * i64::from(STEP_S)
    }

    pub(super) fn local_time(&self, step: usize) -> DateTime {
        self.time_zone
            .to_datetime(Timestamp::from_second(self.time_s(step)).unwrap_or_default())
    }

    pub(super) fn is_working_day(&self, day: Date) -> bool {
        let is_weekend = matches!(day.weekday(), Weekday::Saturday | Weekday::Sunday);
        let is_holiday = self.holidays_from.is_some_and(|first| day >= first);
        !is_weekend && !is_holiday
    }

    pub(super) fn is_open(&self, step: usize) -> bool {
        let time = self.local_time(step);
        self.is_working_day(time.date()) && (OPENS_AT..CLOSES_AT).contains(&time.hour())
    }

    /// Whether what a zone is told comes from the cloud.
    pub(super) fn depends_on_cloud(&self, zone: usize) -> bool {
        let wiring = &self.zones[zone];
        let has_solved_flow =
            wiring.has("flow_setpoint") || wiring.has("co2") && wiring.has("min_flow_setpoint");
        self.solver == "cloud" && has_solved_flow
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
