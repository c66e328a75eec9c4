//! The checks, and the words in which each reports its fault.

use serde::{Deserialize, Serialize};

/// This is part of a stored format. Of the checks that share a kind of fault, the first that is
/// open speaks for all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Check {
    Starved,
    StuckDamper,
    NoReheat,
    ReheatStuckOn,
    NotFollowing,
    CannotKeepUp,
    /// These four are a rooftop unit's, a fan coil's or a radiator's.
    NoHeating,
    NoCooling,
    ShortCycling,
    AuxiliaryHeat,
    TemperatureJump,
    TemperatureOffset,
    TemperatureFrozen,
    /// An air handler's mixed air is outside the range of its return and outdoor air.
    MixedAirSensor,
    ReturnAirSensor,
    Co2High,
    Co2Low,
    HandlerNoHeating,
    HandlerNoCooling,
    HeatingValve,
    /// The heating coil is hot when the fan has stopped.
    HeatingValveAtRest,
    CoolingValve,
    SupplyTemperature,
    OutdoorAir,
    ExcessOutdoorAir,
    /// The share of outdoor air is too low for the controller's command to the damper.
    DamperNotOpening,
    /// It is too high for that command.
    DamperNotClosing,
    Economizer,
    EconomizerOpen,
    HeatingAndCooling,
    RunsUnoccupied,
    SupplyNotReset,
    PressureNotReset,
    Hunting,
    DuctPressure,
    Freezing,
    SensorLost,
    TooCold,
    TooHot,
    Ventilation,
    MeterFrozen,
    DeviceSilent,
    OldCommands,
    /// These three are found from the faults of other equipment.
    HeatingPlant,
    CoolingPlant,
    NoAirflow,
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
                summary: "its VAV box delivers less air than its airflow setpoint",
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
                summary: "it does not follow its setpoints",
                advice: "Check that its controller is in occupied mode, uses these setpoints, and has no local adjustment.",
            },
            Self::CannotKeepUp => Texts {
                kind: "cannot-keep-up",
                summary: "it is outside its band though its terminal gives all that it can",
                advice: "Look for a load that it was not sized for, an open window, or a thermostat in the sun.",
            },
            Self::NoHeating => Texts {
                kind: "no-heating",
                summary: "it calls for heating and gets none",
                advice: "Check the burner, the compressor or the valve, its breaker, and the hot water.",
            },
            Self::NoCooling => Texts {
                kind: "no-cooling",
                summary: "it calls for cooling and gets none",
                advice: "Check the compressor or the valve, its breaker, and the chilled water.",
            },
            Self::ShortCycling => Texts {
                kind: "short-cycling",
                summary: "it starts and stops too often",
                advice: "Check the thermostat's differential and place, the filter, and the limit and pressure switches.",
            },
            Self::AuxiliaryHeat => Texts {
                kind: "auxiliary-heat",
                summary: "its auxiliary heat runs in mild weather",
                advice: "Check the compressor, the auxiliary heat lockout, and that the thermostat is not in emergency heat.",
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
            Self::TemperatureFrozen => Texts {
                kind: "temperature-sensor",
                summary: "its temperature sensor is frozen at one value",
                advice: "Look for a point that is overridden or out of service, or a network value that is no longer updated.",
            },
            Self::MixedAirSensor => Texts {
                kind: "temperature-sensor",
                summary: "its mixed, return and outdoor air temperatures cannot all be right",
                advice: "Compare the three sensors with a thermometer. Look for sun on the outdoor sensor, and for layers in the mixed air.",
            },
            Self::ReturnAirSensor => Texts {
                kind: "temperature-sensor",
                summary: "its return air sensor seems to be offset",
                advice: "Compare it with a thermometer. If it is right, look for outdoor air or heat that gets into the return duct.",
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
            Self::HandlerNoHeating => Texts {
                kind: "no-heating",
                summary: "it calls for full heating and gets none",
                advice: "Check the boiler, the hot water pump, and the heating valve and its actuator.",
            },
            Self::HandlerNoCooling => Texts {
                kind: "no-cooling",
                summary: "it calls for full cooling and gets none",
                advice: "Check the chiller or compressor, the chilled water pump, and the cooling valve and its actuator.",
            },
            Self::HeatingValve | Self::HeatingValveAtRest => Texts {
                kind: "heating-valve",
                summary: "its heating valve leaks or is stuck open",
                advice: "Feel the coil's pipes with the valve commanded shut. Check its actuator and seat, and then the supply air sensor.",
            },
            Self::CoolingValve => Texts {
                kind: "cooling-valve",
                summary: "its cooling valve leaks or is stuck open",
                advice: "Feel the coil's pipes with the valve commanded shut. Check its actuator and seat, and then the supply air sensor.",
            },
            Self::SupplyTemperature => Texts {
                kind: "supply-temperature",
                summary: "it does not hold its supply air temperature",
                advice: "Check the coils' valves, the chiller or compressor, the boiler, and the economizer.",
            },
            Self::OutdoorAir => Texts {
                kind: "outdoor-air",
                summary: "it takes in less outdoor air than its minimum",
                advice: "Check the outdoor damper, its actuator, the intake, and the flow station.",
            },
            Self::ExcessOutdoorAir => Texts {
                kind: "outdoor-air",
                summary: "it takes in more outdoor air than it needs, and must heat or cool it",
                advice: "Check that the outdoor damper closes, and the air handler's own minimum position.",
            },
            Self::DamperNotOpening => Texts {
                kind: "outdoor-air",
                summary: "its outdoor damper does not open as commanded",
                advice: "Stroke the outdoor and return dampers. Check their actuators and linkages, and the intake screen.",
            },
            Self::DamperNotClosing => Texts {
                kind: "outdoor-air",
                summary: "its outdoor damper does not close as commanded",
                advice: "Stroke the outdoor and return dampers. Check their actuators, linkages and seals.",
            },
            Self::Economizer => Texts {
                kind: "economizer",
                summary: "it cools mechanically while its economizer stays shut",
                advice: "Check the economizer's high limit, its enable, and the outdoor sensor that it uses.",
            },
            Self::EconomizerOpen => Texts {
                kind: "economizer",
                summary: "its economizer stays open in hot weather",
                advice: "Check the economizer's high limit and the outdoor sensor that it uses. If it has no return air, set `economizer = false`.",
            },
            Self::HeatingAndCooling => Texts {
                kind: "heating-and-cooling",
                summary: "it heats and cools at once",
                advice: "Check the sequence's deadband and each coil's setpoint, and look for a valve that is overridden.",
            },
            Self::RunsUnoccupied => Texts {
                kind: "runs-unoccupied",
                summary: "its fan runs while the building is empty",
                advice: "Check its schedule and holidays in the BAS, and look for an override or a switch left in hand.",
            },
            Self::SupplyNotReset => Texts {
                kind: "no-reset",
                summary: "its supply air temperature setpoint is never reset",
                advice: "Enable the reset in the BAS, and look for an override or a zone that always asks for cooling.",
            },
            Self::PressureNotReset => Texts {
                kind: "no-reset",
                summary: "its duct static pressure setpoint is never reset",
                advice: "Enable the reset in the BAS, and look for an override or a zone that always asks for air.",
            },
            Self::Hunting => Texts {
                kind: "hunting",
                summary: "a control loop hunts",
                advice: "Lower the loop's gain or lengthen its integral time. Check for a valve that is oversized or sticks.",
            },
            Self::DuctPressure => Texts {
                kind: "duct-pressure",
                summary: "its fan cannot hold the duct static pressure",
                advice: "Check the filters, the belt and the drive, the fire dampers, the sensor's tube, and the duct for leaks.",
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
                advice: "Pipes may freeze. Check the heating and its fuel, and the fan, and look for an open window.",
            },
            Self::TooHot => Texts {
                kind: "too-hot",
                summary: "it is far too hot",
                advice: "Check the cooling, the fan and any damper, and look for heating that is stuck on.",
            },
            Self::Ventilation => Texts {
                kind: "ventilation",
                summary: "its ventilation is failing",
                advice: "Check the outdoor damper, the fan's mode, the zone's airflow, and the CO2 sensor.",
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
            Self::HeatingPlant => Texts {
                kind: "no-heating",
                summary: "it gives its coils no heat",
                advice: "Check the boiler, its seasonal lockout and its pumps, or the electric heat's supply.",
            },
            Self::CoolingPlant => Texts {
                kind: "no-cooling",
                summary: "it gives its coils no cooling",
                advice: "Check the chiller, its seasonal lockout and its pumps.",
            },
            Self::NoAirflow => Texts {
                kind: "no-airflow",
                summary: "it runs, but most of its zones get too little air",
                advice: "Check the fan, its belt and its drive, the filters, and the fire dampers.",
            },
        }
    }
}
