//! The checks, and the words in which each reports its fault.

use serde::{Deserialize, Serialize};

/// This is part of a stored format. Checks that share a kind of fault must be neighbours here, so
/// that the fault is listed once.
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

pub(crate) struct Texts {
    /// The fault's name for users. Several checks may share one.
    pub kind: &'static str,
    pub summary: &'static str,
    /// What the reader should look at.
    pub advice: &'static str,
}

impl Check {
    pub(crate) fn texts(self) -> Texts {
        match self {
            Self::Starved => Texts {
                kind: "starved-box",
                summary: "its box gives less air than it is told",
                advice: "Check the damper and its actuator, the flow sensor's tubes, the duct pressure, and the box's mode.",
            },
            Self::StuckDamper => Texts {
                kind: "stuck-damper",
                summary: "its flow does not move with what the zone needs",
                advice: "Check the damper and its actuator, and the flow limits in the box.",
            },
            Self::NoReheat => Texts {
                kind: "no-reheat",
                summary: "its reheat does not heat",
                advice: "Check the valve and the hot water, or the breaker and the air flow switch.",
            },
            Self::ReheatStuckOn => Texts {
                kind: "reheat-stuck-on",
                summary: "its reheat heats though the zone is warm",
                advice: "Check the valve or the contactor.",
            },
            Self::NotFollowing => Texts {
                kind: "not-following",
                summary: "it does not follow its set-points",
                advice: "Check that its controller is in occupied mode, uses these set-points, and has no local adjustment.",
            },
            Self::CannotKeepUp => Texts {
                kind: "cannot-keep-up",
                summary: "it is outside its band though its box gives all that it can",
                advice: "Look for a load that the box was not sized for, an open window, or a thermostat in the sun.",
            },
            Self::TemperatureJump => Texts {
                kind: "temperature-sensor",
                summary: "its temperature sensor has jumped",
                advice: "Compare it with a thermometer, and check its wiring and its offset in the controller.",
            },
            Self::TemperatureOffset => Texts {
                kind: "temperature-sensor",
                summary: "its temperature sensor seems to be offset",
                advice: "Compare it with a thermometer. If it is right, look for equipment that runs all night.",
            },
            Self::Co2High => Texts {
                kind: "co2-sensor",
                summary: "its CO2 sensor reads too high",
                advice: "Calibrate or replace the sensor. Until then the zone is ventilated as if it had none.",
            },
            Self::Co2Low => Texts {
                kind: "co2-sensor",
                summary: "its CO2 sensor reads too low",
                advice: "Calibrate or replace the sensor. Until then the zone is ventilated as if it had none.",
            },
            Self::SupplyTemperature => Texts {
                kind: "supply-temperature",
                summary: "it does not deliver its supply temperature",
                advice: "Check the coils' valves, the chiller or compressor, the boiler, and the economiser.",
            },
            Self::OutdoorAir => Texts {
                kind: "outdoor-air",
                summary: "it takes in less outdoor air than it is told",
                advice: "Check the outdoor damper, its actuator, the intake, and the flow station.",
            },
            Self::ExcessOutdoorAir => Texts {
                kind: "outdoor-air",
                summary: "it takes in more outdoor air than it is told, and heats it",
                advice: "Check that the outdoor damper closes, and the handler's own minimum position.",
            },
            Self::Freezing => Texts {
                kind: "freezing",
                summary: "its mixed air is near freezing",
                advice: "Check that the outdoor damper closes, that the return damper opens, and that the coil has heat.",
            },
            Self::SensorLost => Texts {
                kind: "sensor-lost",
                summary: "a sensor gives no usable reading",
                advice: "Run `hushvent read` for the reason, and check the sensor and its device.",
            },
            Self::TooCold => Texts {
                kind: "too-cold",
                summary: "it is far too cold",
                advice: "Pipes may freeze. Check the boiler, the air handler and the reheat, and look for an open window.",
            },
            Self::TooHot => Texts {
                kind: "too-hot",
                summary: "it is far too hot",
                advice: "Check the chiller, the air handler and the box's damper, and look for reheat that is stuck on.",
            },
            Self::Ventilation => Texts {
                kind: "ventilation",
                summary: "its ventilation is failing",
                advice: "Check the outdoor damper, the air handler's mode, the box's airflow, and the CO2 sensor.",
            },
            Self::MeterFrozen => Texts {
                kind: "meter-frozen",
                summary: "its reading has frozen",
                advice: "Check the meter, its current transformers and its link. No saving is claimed until it moves.",
            },
            Self::DeviceSilent => Texts {
                kind: "device-silent",
                summary: "the device does not answer",
                advice: "Check its power and its network. What hushvent last wrote to it may still be in force.",
            },
            Self::OldCommands => Texts {
                kind: "old-commands",
                summary: "the device holds commands at hushvent's priority that this gateway did not give",
                advice: "If an earlier gateway left them, stop this one and run `hushvent release --force`. If another \
                     system writes them, give hushvent a `priority` of its own.",
            },
        }
    }
}
