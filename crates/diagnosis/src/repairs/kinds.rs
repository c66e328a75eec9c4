//! What each kind of fault puts at stake, what its chart shows, and how its cost is estimated.

use super::{
    fault::Priority,
    signal::Signal::{self, *},
    subject::Side,
    waste::Method,
};
use crate::check::Check;

/// A chart leaves out the signals that its equipment does not have. So one list serves a zone and
/// an air handler alike.
const TEMPERATURES: &[Signal] = &[Zone, HeatingSetpoint, CoolingSetpoint, Outdoor];
const DAMPER: &[Signal] = &[
    Airflow,
    AirflowSetpoint,
    Zone,
    HeatingSetpoint,
    CoolingSetpoint,
];
const TERMINAL: &[Signal] = &[Zone, HeatingSetpoint, CoolingSetpoint, Discharge, Airflow];
const REHEAT: &[Signal] = &[Zone, HeatingSetpoint, Supply, Discharge, HeatingValve];
const COILS: &[Signal] = &[
    Supply,
    SupplySetpoint,
    Mixed,
    Discharge,
    Zone,
    HeatingValve,
    CoolingValve,
];
const INTAKE: &[Signal] = &[
    Mixed,
    Return,
    Outdoor,
    OutdoorDamper,
    CoolingValve,
    OutdoorAirflow,
    OutdoorAirflowSetpoint,
];
const THERMOMETERS: &[Signal] = &[Zone, Outdoor, Supply, Mixed, Return];
const DUCT: &[Signal] = &[DuctPressure, DuctPressureSetpoint, Fan, Airflow];
const LOOPS: &[Signal] = &[Supply, HeatingValve, CoolingValve, OutdoorDamper, Fan];

pub(super) struct Kind {
    pub priority: Priority,
    pub signals: &'static [Signal],
    /// Which way it takes the temperature, if it always goes the same way.
    pub side: Option<Side>,
    pub waste: Option<Method>,
}

impl Kind {
    pub(super) fn of(check: Check) -> Self {
        match check {
            // These share their kinds with checks that have other things at stake.
            Check::ExcessOutdoorAir | Check::DamperNotClosing => {
                Self::energy(INTAKE).wastes(Method::OutdoorAir)
            }
            Check::PressureNotReset => Self::energy(DUCT).wastes(Method::DuctPressure),
            Check::TemperatureJump | Check::TemperatureOffset => {
                Self::comfort(THERMOMETERS).wastes(Method::Offset)
            }
            _ => Self::named(check.texts().kind),
        }
    }

    fn named(kind: &str) -> Self {
        match kind {
            "too-cold" => Self::danger(TEMPERATURES).goes(Side::Cold),
            "too-hot" => Self::danger(TEMPERATURES).goes(Side::Warm),
            "freezing" => Self::danger(INTAKE),
            // These two leave zones without protection.
            "device-silent" | "old-commands" => Self::danger(TEMPERATURES),

            "starved-box" => Self::comfort(DAMPER),
            "stuck-damper" => Self::comfort(DAMPER).wastes(Method::ExtraAir),
            "no-reheat" => Self::comfort(REHEAT).goes(Side::Cold),
            "reheat-stuck-on" => Self::comfort(REHEAT)
                .goes(Side::Warm)
                .wastes(Method::Reheat),
            "no-heating" => Self::comfort(COILS).goes(Side::Cold),
            "no-cooling" => Self::comfort(COILS).goes(Side::Warm),
            "supply-temperature" => Self::comfort(COILS),
            "outdoor-air" => Self::comfort(INTAKE).wastes(Method::OutdoorAir),
            "duct-pressure" | "no-airflow" => Self::comfort(DUCT),
            "ventilation" | "co2-sensor" => Self::comfort(&[Co2, Airflow]),
            "temperature-sensor" | "sensor-lost" => Self::comfort(THERMOMETERS),

            "heating-valve" => Self::energy(COILS)
                .goes(Side::Warm)
                .wastes(Method::HeatingLeak),
            "cooling-valve" => Self::energy(COILS)
                .goes(Side::Cold)
                .wastes(Method::CoolingLeak),
            "heating-and-cooling" => Self::energy(COILS).wastes(Method::BothCoils),
            "economizer" => Self::energy(INTAKE).wastes(Method::OutdoorAir),
            "runs-unoccupied" => Self::energy(&[Fan, Airflow, Zone]).wastes(Method::EmptyHours),
            "no-reset" => {
                Self::energy(&[Supply, SupplySetpoint, Outdoor]).wastes(Method::ColdSupply)
            }
            "auxiliary-heat" => Self::energy(TEMPERATURES).wastes(Method::ResistanceHeat),
            "hunting" | "short-cycling" => Self::energy(LOOPS),
            "meter-frozen" => Self::energy(&[Electricity, Gas]),
            _ => Self::comfort(TERMINAL),
        }
    }

    fn danger(signals: &'static [Signal]) -> Self {
        Self {
            priority: Priority::Danger,
            signals,
            side: None,
            waste: None,
        }
    }

    fn comfort(signals: &'static [Signal]) -> Self {
        Self {
            priority: Priority::Comfort,
            ..Self::danger(signals)
        }
    }

    fn energy(signals: &'static [Signal]) -> Self {
        Self {
            priority: Priority::Energy,
            ..Self::danger(signals)
        }
    }

    fn goes(mut self, side: Side) -> Self {
        self.side = Some(side);
        self
    }

    fn wastes(mut self, method: Method) -> Self {
        self.waste = Some(method);
        self
    }

    pub(super) fn why_no_cost(&self) -> &'static str {
        match self.priority {
            Priority::Danger => "What is at stake is damage, which is not priced.",
            Priority::Comfort => "What is at stake is comfort, which is not priced.",
            Priority::Energy => "What is at stake is wear or lost records, which are not priced.",
        }
    }
}
