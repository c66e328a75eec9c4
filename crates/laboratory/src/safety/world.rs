//! A world: the building, its wiring, its weather, its calendar and what befalls it.

use hushvent_hil::{Design, STEP_S, STEPS_PER_DAY, UnitDesign, Weather};
use jiff::{
    Timestamp,
    civil::{Date, DateTime, Weekday},
    tz::TimeZone,
};

use super::incident::{Incident, What};

pub(super) const STEPS_PER_HOUR: usize = STEPS_PER_DAY / 24;
pub(super) const TIME_ZONE: &str = "America/Chicago";
pub(super) const OPENS_AT: i8 = 7;
pub(super) const CLOSES_AT: i8 = 19;
pub(super) const BAND_C: [f64; 2] = [21.0, 24.0];
pub(super) const SETBACK_C: [f64; 2] = [15.0, 30.0];
pub(super) const CO2_LIMIT_PPM: f64 = 1000.0;

const DAYS: usize = 4;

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

    pub(super) fn has_outputs(&self) -> bool {
        self.0.iter().any(|key| key.ends_with("_setpoint"))
    }
}

#[derive(Debug, Clone)]
pub(super) struct World {
    pub seed: u64,
    pub design: Design,
    pub controls: Controls,
    pub zones: Vec<Wiring>,
    /// Each zone's unit, if it has one in place of a VAV box.
    pub units: Vec<Option<UnitDesign>>,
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
    pub time_zone: TimeZone,
    pub start_s: i64,
}

impl World {
    pub(super) const STEPS: usize = DAYS * STEPS_PER_DAY;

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
        let ventilates = [
            "min_flow_setpoint",
            "outdoor_air_setpoint",
            "outdoor_damper_setpoint",
        ]
        .iter()
        .any(|key| wiring.has(key));
        let has_solved_flow = wiring.has("flow_setpoint") || wiring.has("co2") && ventilates;
        self.solver == "cloud" && has_solved_flow
    }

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
