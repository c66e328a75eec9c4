//! The checks: what each is called, how long it waits, and what it asks the reader to look at.

use hushvent_base::HOUR_S;
use serde::{Deserialize, Serialize};

/// This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Check {
    Starved,
    StuckDamper,
    NoReheat,
    ReheatStuckOn,
    NotFollowing,
    CannotKeepUp,
    TemperatureJump,
    TemperatureOffset,
    Co2High,
    Co2Low,
    SupplyTemperature,
    OutdoorAir,
    ExcessOutdoorAir,
    Freezing,
    SensorLost,
    TooCold,
    TooHot,
    Ventilation,
    MeterFrozen,
    DeviceSilent,
    OldCommands,
}

pub(crate) struct Rule {
    /// Users see this, and several checks may share one.
    pub kind: &'static str,
    pub summary: &'static str,
    pub advice: &'static str,
    /// It must look bad for this long in all, with nothing to the contrary in between.
    pub raised_after_s: i64,
    /// And from the first such step to the last, this long must pass.
    pub span_s: i64,
    /// It must look mended for this long.
    pub cleared_after_s: i64,
}

impl Rule {
    fn new(
        kind: &'static str,
        raised_after_minutes: i64,
        summary: &'static str,
        advice: &'static str,
    ) -> Self {
        Self {
            kind,
            summary,
            advice,
            raised_after_s: 60 * raised_after_minutes,
            span_s: 0,
            cleared_after_s: HOUR_S / 4,
        }
    }
}

impl Check {
    pub(crate) fn rule(self) -> Rule {
        match self {
            Self::Starved => Rule::new(
                "starved-box",
                30,
                "its box gives less air than it is told",
                "Check the damper and its actuator, the flow sensor's tubes, the duct pressure, and the box's mode.",
            ),
            Self::StuckDamper => Rule::new(
                "stuck-damper",
                90,
                "its flow does not move with what the zone needs",
                "Check the damper and its actuator, and the flow limits in the box.",
            ),
            Self::NoReheat => Rule::new(
                "no-reheat",
                60,
                "its reheat does not heat",
                "Check the valve and the hot water, or the breaker and the air flow switch.",
            ),
            Self::ReheatStuckOn => Rule::new(
                "reheat-stuck-on",
                120,
                "its reheat heats though the zone is warm",
                "Check the valve or the contactor.",
            ),
            Self::NotFollowing => Rule::new(
                "not-following",
                120,
                "it does not follow its set-points",
                "Check that its controller is in occupied mode, uses these set-points, and has no local adjustment.",
            ),
            Self::CannotKeepUp => Rule::new(
                "cannot-keep-up",
                0,
                "it is outside its band though its box gives all that it can",
                "Look for a load that the box was not sized for, an open window, or a thermostat in the sun.",
            ),
            Self::TemperatureJump => Rule {
                cleared_after_s: 0,
                ..Rule::new(
                    "temperature-sensor",
                    0,
                    "its temperature sensor has jumped",
                    "Compare it with a thermometer, and check its wiring and its offset in the controller.",
                )
            },
            Self::TemperatureOffset => Rule::new(
                "temperature-sensor",
                240,
                "its temperature sensor seems to be offset",
                "Compare it with a thermometer. If it is right, look for equipment that runs all night.",
            ),
            Self::Co2High => Rule {
                span_s: 24 * HOUR_S,
                ..Rule::new(
                    "co2-sensor",
                    360,
                    "its CO2 sensor reads too high",
                    "Calibrate or replace the sensor. Until then the zone is ventilated as if it had none.",
                )
            },
            // People hide it in the day, and it may show only at a weekend.
            Self::Co2Low => Rule {
                cleared_after_s: 7 * 24 * HOUR_S,
                ..Rule::new(
                    "co2-sensor",
                    120,
                    "its CO2 sensor reads too low",
                    "Calibrate or replace the sensor. Until then the zone is ventilated as if it had none.",
                )
            },
            Self::SupplyTemperature => Rule::new(
                "supply-temperature",
                120,
                "it does not deliver its supply temperature",
                "Check the coils' valves, the chiller or compressor, the boiler, and the economiser.",
            ),
            Self::OutdoorAir => Rule::new(
                "outdoor-air",
                60,
                "it takes in less outdoor air than it is told",
                "Check the outdoor damper, its actuator, the intake, and the flow station.",
            ),
            Self::ExcessOutdoorAir => Rule::new(
                "outdoor-air",
                120,
                "it takes in more outdoor air than it is told, and heats it",
                "Check that the outdoor damper closes, and the handler's own minimum position.",
            ),
            Self::Freezing => Rule::new(
                "freezing",
                15,
                "its mixed air is near freezing",
                "Check that the outdoor damper closes, that the return damper opens, and that the coil has heat.",
            ),
            Self::SensorLost => Rule::new(
                "sensor-lost",
                60,
                "a sensor gives no usable reading",
                "Run `hushvent read` for the reason, and check the sensor and its device.",
            ),
            Self::TooCold => Rule::new(
                "too-cold",
                60,
                "it is far too cold",
                "Pipes may freeze. Check the boiler, the air handler and the reheat, and look for an open window.",
            ),
            Self::TooHot => Rule::new(
                "too-hot",
                60,
                "it is far too hot",
                "Check the chiller, the air handler and the box's damper, and look for reheat that is stuck on.",
            ),
            // These are scheduled hours, and enough of them to cover most of a working day.
            Self::Ventilation => Rule {
                cleared_after_s: 10 * HOUR_S,
                ..Rule::new(
                    "ventilation",
                    45,
                    "its ventilation is failing",
                    "Check the outdoor damper, the air handler's mode, the box's airflow, and the CO2 sensor.",
                )
            },
            Self::MeterFrozen => Rule {
                cleared_after_s: 0,
                ..Rule::new(
                    "meter-frozen",
                    120,
                    "its reading has frozen",
                    "Check the meter, its current transformers and its link. No saving is claimed until it moves.",
                )
            },
            Self::DeviceSilent => Rule::new(
                "device-silent",
                15,
                "the device does not answer",
                "Check its power and its network. What hushvent last wrote to it may still be in force.",
            ),
            Self::OldCommands => Rule {
                cleared_after_s: 0,
                ..Rule::new(
                    "old-commands",
                    0,
                    "the device holds commands at hushvent's priority that this gateway did not give",
                    "If an earlier gateway left them, stop this one and run `hushvent release --force`. If another \
                     system writes them, give hushvent a `priority` of its own.",
                )
            },
        }
    }
}
