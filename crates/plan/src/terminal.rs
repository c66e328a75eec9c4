//! What a terminal does to keep its zone between the setpoints, at a given supply air temperature.

use hushvent_base::air_heat_w;
use hushvent_site::Zone;

use crate::tuning::TUNING;

/// What a zone needs of its air. Heat is negative where the air must cool.
#[derive(Clone, Copy)]
pub(crate) struct ZoneLoad<'a> {
    pub zone: &'a Zone,
    pub temperature_c: f64,
    pub min_flow_kg_s: f64,
    /// Whether the terminal has a coil, and that coil has heat.
    pub can_heat: bool,
    /// The heat that holds the zone at its heating setpoint.
    pub min_heat_w: f64,
    /// The heat that holds the zone at its cooling setpoint.
    pub max_heat_w: f64,
    /// A zone of no importance gets no air for cooling, and what it goes without does not count.
    pub importance: f64,
    /// What a kWh of heat that the zone gets now saves later, by the day-ahead plan.
    pub heat_value: f64,
}

/// What a terminal does to meet a load.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TerminalResponse {
    pub flow_kg_s: f64,
    pub reheat_w: f64,
    /// The heating or cooling that the zone goes without, and that other supply air could bring.
    pub unmet_w: f64,
}

/// A zone as its air handler sees it: the air that it draws and returns, and its reheat.
#[derive(Clone, Copy)]
pub(crate) struct ZoneAirflow<'a> {
    pub zone: &'a Zone,
    pub temperature_c: f64,
    pub flow_kg_s: f64,
    pub reheat_w: f64,
}

impl<'a> ZoneLoad<'a> {
    /// Whether the minimum airflow alone would leave the zone below its heating setpoint.
    pub(crate) fn needs_heating(&self, supply_c: f64) -> bool {
        self.min_heat_w > self.air_heat_w(self.min_flow_kg_s, supply_c)
    }

    pub(crate) fn response(&self, supply_c: f64) -> TerminalResponse {
        if self.needs_heating(supply_c) {
            self.heating_response(supply_c)
        } else if self.importance == 0.0 {
            self.at_min_flow(0.0)
        } else {
            self.cooling_response(supply_c)
        }
    }

    /// The heat that air at `air_c` brings to the zone.
    pub(crate) fn air_heat_w(&self, flow_kg_s: f64, air_c: f64) -> f64 {
        air_heat_w(flow_kg_s, air_c, self.temperature_c)
    }

    /// The temperature that supply air counts as having while it cools the zone.
    pub(crate) fn cooling_air_c(&self, supply_c: f64) -> f64 {
        supply_c.min(self.temperature_c - TUNING.day_plan.terminal.min_cooling_drop_k)
    }

    pub(crate) fn airflow(&self, flow_kg_s: f64, reheat_w: f64) -> ZoneAirflow<'a> {
        ZoneAirflow {
            zone: self.zone,
            temperature_c: self.temperature_c,
            flow_kg_s,
            reheat_w,
        }
    }

    fn heating_response(&self, supply_c: f64) -> TerminalResponse {
        if !self.can_heat {
            let unmet_w = self.min_heat_w - self.air_heat_w(self.min_flow_kg_s, supply_c);
            return self.at_min_flow(unmet_w);
        }
        let max_discharge_c = self.zone.terminal.max_discharge_c();
        let min_lift_k = TUNING.day_plan.terminal.min_heating_lift_k;
        let heating_air_c = max_discharge_c.max(self.temperature_c + min_lift_k);
        let flow_kg_s = self
            .flow_for_kg_s(self.min_heat_w, heating_air_c)
            .min(self.zone.max_heating_flow_kg_s())
            .max(self.min_flow_kg_s);

        let wanted_w = self.min_heat_w - self.air_heat_w(flow_kg_s, supply_c);
        let coil_capacity_w = air_heat_w(flow_kg_s, max_discharge_c, supply_c);
        TerminalResponse {
            flow_kg_s,
            reheat_w: wanted_w.min(coil_capacity_w).max(0.0),
            // Warmer supply air would not raise the discharge temperature any further.
            unmet_w: 0.0,
        }
    }

    fn cooling_response(&self, supply_c: f64) -> TerminalResponse {
        let usable_share = TUNING.day_plan.terminal.usable_flow_share;
        let flow_kg_s = self
            .flow_for_kg_s(self.max_heat_w, self.cooling_air_c(supply_c))
            .min(usable_share * self.zone.space.max_flow_kg_s)
            .max(self.min_flow_kg_s);
        TerminalResponse {
            flow_kg_s,
            reheat_w: 0.0,
            unmet_w: (self.air_heat_w(flow_kg_s, supply_c) - self.max_heat_w).max(0.0),
        }
    }

    fn at_min_flow(&self, unmet_w: f64) -> TerminalResponse {
        TerminalResponse {
            flow_kg_s: self.min_flow_kg_s,
            reheat_w: 0.0,
            unmet_w,
        }
    }

    /// The airflow at which air at `air_c` brings `heat_w`.
    fn flow_for_kg_s(&self, heat_w: f64, air_c: f64) -> f64 {
        heat_w / self.air_heat_w(1.0, air_c)
    }
}

#[cfg(test)]
mod tests {
    use hushvent_site::{Fuel, Terminal, VavBox};

    use super::*;
    use crate::fixtures::{assert_near, zone};

    /// A zone at 23 °C, so that each kg/s of air at 13 °C removes 10,060 W.
    fn load(zone: &Zone, min_heat_w: f64, max_heat_w: f64) -> ZoneLoad<'_> {
        ZoneLoad {
            zone,
            temperature_c: 23.0,
            min_flow_kg_s: 0.1,
            can_heat: true,
            min_heat_w,
            max_heat_w,
            importance: 1.0,
            heat_value: 0.0,
        }
    }

    #[track_caller]
    fn assert_response(load: ZoneLoad, flow_kg_s: f64, reheat_w: f64, unmet_w: f64) {
        let response = load.response(13.0);
        assert_near(response.flow_kg_s, flow_kg_s, 1e-9);
        assert_near(response.reheat_w, reheat_w, 1e-6);
        assert_near(response.unmet_w, unmet_w, 1e-6);
    }

    #[test]
    fn a_warm_zone_gets_the_airflow_that_removes_its_load() {
        // 5030 W / 10,060 W = 0.5 kg/s.
        assert_response(load(&zone("a"), -9000.0, -5030.0), 0.5, 0.0, 0.0);
    }

    #[test]
    fn cooling_beyond_nine_tenths_of_the_maximum_airflow_is_unmet() {
        // 0.9 kg/s remove 9054 W of the 10,000.
        assert_response(load(&zone("a"), -12000.0, -10000.0), 0.9, 0.0, 946.0);
    }

    #[test]
    fn a_zone_of_no_importance_stays_at_its_minimum_airflow() {
        let zone = zone("a");
        let mut load = load(&zone, -9000.0, -5030.0);
        load.importance = 0.0;
        assert_response(load, 0.1, 0.0, 0.0);
    }

    #[test]
    fn reheat_covers_the_load_and_the_cold_supply_air() {
        // Air at 33 °C brings 2012 W at 0.2 kg/s. Warming that from 13 °C takes 4024 W.
        assert_response(load(&zone("a"), 2012.0, 5000.0), 0.2, 4024.0, 0.0);
    }

    #[test]
    fn without_heat_the_zone_lacks_its_load_and_what_the_minimum_airflow_removes() {
        let zone = zone("a");
        let mut load = load(&zone, 2012.0, 5000.0);
        load.can_heat = false;
        assert_response(load, 0.1, 0.0, 2012.0 + 1006.0);
    }

    #[test]
    fn heating_keeps_to_the_terminal_s_own_airflow_and_discharge_temperature() {
        let mut zone = zone("a");
        zone.terminal = Terminal::Vav(VavBox {
            reheat: Some(Fuel::Gas),
            max_discharge_c: 43.0,
            heating_flow_share: 0.3,
            ..VavBox::default()
        });
        // 0.3 kg/s × 1006 × (43 − 13) = 9054 W.
        assert_response(load(&zone, 20000.0, 30000.0), 0.3, 9054.0, 0.0);
    }
}
