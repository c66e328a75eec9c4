//! What heating and cooling cost, in electricity and gas.

pub(super) const BOILER_EFFICIENCY: f64 = 0.82;
/// Heat pumps are rated at this outdoor temperature, which is 47 °F.
pub(super) const HEAT_PUMP_RATED_C: f64 = 8.3;

/// The heat that a compressor removes for each watt that it draws.
pub(super) fn cooling_performance(outdoor_c: f64) -> f64 {
    (4.2 - 0.07 * (outdoor_c - 20.0)).clamp(2.0, 5.0)
}

/// The heat that a heat pump gives for each watt that it draws.
pub(super) fn heating_performance(outdoor_c: f64) -> f64 {
    (3.4 + 0.07 * (outdoor_c - HEAT_PUMP_RATED_C)).clamp(1.2, 4.5)
}

/// What a unit's heat is made from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fuel {
    Gas,
    Electric,
    HeatPump,
}

/// What equipment draws at one moment.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Draw {
    pub electric_w: f64,
    pub gas_w: f64,
}

impl Draw {
    pub(super) fn add_heating(&mut self, heat_w: f64, fuel: Fuel, outdoor_c: f64) {
        match fuel {
            Fuel::Gas => self.gas_w += heat_w / BOILER_EFFICIENCY,
            Fuel::Electric => self.electric_w += heat_w,
            Fuel::HeatPump => self.electric_w += heat_w / heating_performance(outdoor_c),
        }
    }

    pub(super) fn add_cooling(&mut self, cooling_w: f64, outdoor_c: f64) {
        self.electric_w += cooling_w / cooling_performance(outdoor_c);
    }
}
