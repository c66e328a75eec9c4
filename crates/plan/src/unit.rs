//! The energy that a rooftop unit, a fan coil or a radiator takes for what it does.

use hushvent_base::ramp;
use hushvent_site::{Fuel, Unit};

use crate::{learn::Duty, tuning::TUNING};

/// What a unit does during some time.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct UnitOutput {
    /// The share of the time for which its fan runs.
    pub fan_share: f64,
    pub outdoor_kg_s: f64,
    /// The heat that its burner, coil or compressor gives. It is negative for cooling.
    pub coil_w: f64,
    /// Whether a heat pump's resistance heat is on, if that is measured.
    pub has_auxiliary_heat: Option<bool>,
}

impl UnitOutput {
    pub(crate) fn duty(self, unit: Unit, outdoor_c: f64) -> Duty {
        let mut duty = Duty::default();
        duty.add_unit_fan(self.fan_share * unit.fan_kg_s);
        if self.coil_w < 0.0 {
            duty.add_cooling(-self.coil_w, self.outdoor_kg_s, outdoor_c);
        } else if let Some(fuel) = unit.heating {
            let resistance_w = self.resistance_heat_w(unit, outdoor_c);
            duty.add_heat(Fuel::Electric, resistance_w, outdoor_c);
            duty.add_heat(fuel, self.coil_w - resistance_w, outdoor_c);
        }
        duty
    }

    fn resistance_heat_w(self, unit: Unit, outdoor_c: f64) -> f64 {
        match compressor_heat_w(unit, outdoor_c) {
            Some(compressor_w) if self.has_auxiliary_heat != Some(false) => {
                (self.coil_w - compressor_w).max(0.0)
            }
            _ => 0.0,
        }
    }
}

/// The most heat that a heat pump gives without its resistance heat. Other units have no such limit.
pub(crate) fn compressor_heat_w(unit: Unit, outdoor_c: f64) -> Option<f64> {
    if !unit.is_heat_pump() {
        return None;
    }
    let tuning = &TUNING.units;
    let share = ramp(
        outdoor_c,
        tuning.compressor_share_when_cold,
        tuning.compressor_share_when_mild,
    );
    Some(share * unit.heating_w)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_near, typical_plant};

    /// A fan of 1 kg/s gives the unit a heating capacity of 17,102 W.
    fn electric_w(heating: Fuel, coil_w: f64, outdoor_c: f64) -> f64 {
        let output = UnitOutput {
            coil_w,
            ..UnitOutput::default()
        };
        let unit = Unit::rooftop(Some(heating), 1.0);
        typical_plant().electric_w(&output.duty(unit, outdoor_c))
    }

    #[test]
    fn a_heat_pump_takes_more_for_the_same_heat_in_the_cold() {
        assert_near(electric_w(Fuel::HeatPump, 5000.0, 8.0), 1500.0, 1e-6);
        assert_near(electric_w(Fuel::HeatPump, 5000.0, -12.0), 2500.0, 1e-6);
        assert_near(electric_w(Fuel::Gas, 5000.0, -12.0), 0.0, 1e-6);
    }

    #[test]
    fn what_the_compressor_lacks_is_resistance_heat() {
        // At 8 °C the compressor gives 0.8 × 17,102 = 13,681.6 W.
        let expected_w = 0.3 * 13_681.6 + 2000.0;
        assert_near(electric_w(Fuel::HeatPump, 15_681.6, 8.0), expected_w, 1e-6);
    }
}
