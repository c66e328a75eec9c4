//! How long each check waits before it raises or clears its fault. A longer wait gives fewer false
//! alarms and later true ones.

use crate::check::Check;

const MINUTE_S: f64 = 60.0;
pub(super) const HOUR_S: f64 = hushvent_base::HOUR_S as f64;
pub(super) const DAY_S: f64 = 24.0 * HOUR_S;

#[derive(Clone, Copy)]
pub(crate) struct Delays {
    /// The check must look bad for this long in all, with nothing to the contrary in between.
    pub raise_s: f64,
    /// This long must also have passed since the first bad step.
    pub min_age_s: f64,
    /// The check must look repaired for this long.
    pub clear_s: f64,
}

impl Delays {
    pub(crate) fn of(check: Check) -> Self {
        match check {
            Check::Starved => Self::raise_after(30.0 * MINUTE_S),
            Check::StuckDamper => Self::raise_after(90.0 * MINUTE_S),
            Check::NoReheat => Self::raise_after(HOUR_S),
            Check::ReheatStuckOn => Self::raise_after(2.0 * HOUR_S),
            Check::NotFollowing => Self::raise_after(2.0 * HOUR_S),
            // This check has already averaged over many hours.
            Check::CannotKeepUp => Self::raise_after(0.0),
            // A jump, and a jump back, each show in one step only.
            Check::TemperatureJump => Self::raise_after(0.0).clear_after(0.0),
            Check::TemperatureOffset => Self::raise_after(4.0 * HOUR_S),
            // A whole day includes hours in which the zone is empty.
            Check::Co2High => Self {
                min_age_s: DAY_S,
                ..Self::raise_after(6.0 * HOUR_S)
            },
            // People hide a low reading in the day, so it may show only at a weekend.
            Check::Co2Low => Self::raise_after(2.0 * HOUR_S).clear_after(7.0 * DAY_S),
            Check::SupplyTemperature => Self::raise_after(2.0 * HOUR_S),
            Check::OutdoorAir => Self::raise_after(HOUR_S),
            Check::ExcessOutdoorAir => Self::raise_after(2.0 * HOUR_S),
            Check::NoHeating | Check::NoCooling => Self::raise_after(HOUR_S),
            Check::ShortCycling | Check::AuxiliaryHeat => Self::raise_after(HOUR_S),
            Check::TemperatureFrozen => Self::raise_after(0.0).clear_after(0.0),
            // An outdoor sensor that has frozen is in doubt before this is raised.
            Check::MixedAirSensor => Self::raise_after(3.5 * HOUR_S).clear_after(2.0 * HOUR_S),
            Check::ReturnAirSensor => Self::raise_after(2.0 * HOUR_S).clear_after(2.0 * HOUR_S),
            Check::HandlerNoHeating | Check::HandlerNoCooling => Self::raise_after(HOUR_S),
            // A leak hides while the air is changing, or the plant is off.
            Check::HeatingValve | Check::CoolingValve => {
                Self::raise_after(HOUR_S).clear_after(2.0 * HOUR_S)
            }
            // Only half an hour after each stop counts, so this clears after two stops.
            Check::HeatingValveAtRest => Self::raise_after(0.0).clear_after(HOUR_S),
            Check::DamperNotOpening | Check::DamperNotClosing => {
                Self::raise_after(HOUR_S).clear_after(30.0 * MINUTE_S)
            }
            Check::Economizer | Check::EconomizerOpen => {
                Self::raise_after(2.0 * HOUR_S).clear_after(HOUR_S)
            }
            // It may happen only in some hours of the day.
            Check::HeatingAndCooling => Self::raise_after(HOUR_S).clear_after(12.0 * HOUR_S),
            Check::RunsUnoccupied | Check::Hunting => Self::raise_after(2.0 * HOUR_S),
            Check::SupplyNotReset | Check::PressureNotReset => {
                Self::raise_after(10.0 * HOUR_S).clear_after(0.0)
            }
            // A weak fan still holds its pressure at part load.
            Check::DuctPressure => Self::raise_after(HOUR_S).clear_after(12.0 * HOUR_S),
            Check::Freezing => Self::raise_after(15.0 * MINUTE_S),
            Check::SensorLost => Self::raise_after(HOUR_S),
            Check::TooCold | Check::TooHot => Self::raise_after(HOUR_S),
            // Only scheduled hours count as repaired, and ten cover most of a working day.
            Check::Ventilation => Self::raise_after(45.0 * MINUTE_S).clear_after(10.0 * HOUR_S),
            Check::MeterFrozen => Self::raise_after(2.0 * HOUR_S).clear_after(0.0),
            Check::DeviceSilent => Self::raise_after(15.0 * MINUTE_S),
            // The faults that these explain have already waited, and must not be told first.
            Check::HeatingPlant | Check::CoolingPlant | Check::NoAirflow => Self::raise_after(0.0),
            Check::OldCommands => Self::raise_after(0.0).clear_after(0.0),
        }
    }

    /// Unless a check says otherwise, its fault clears after a quarter of an hour.
    fn raise_after(raise_s: f64) -> Self {
        Self {
            raise_s,
            min_age_s: 0.0,
            clear_s: 15.0 * MINUTE_S,
        }
    }

    fn clear_after(self, clear_s: f64) -> Self {
        Self { clear_s, ..self }
    }
}
