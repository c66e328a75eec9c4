//! What each output is for, and so which values it may hold and must take.

use hushvent_site::{AirHandler, Limits, OutdoorAirControl, SetpointPair, Site, Unit, Zone};

use crate::tuning::TUNING;

const DAMPER_TRAVEL_PCT: Limits = Limits {
    min: 0.0,
    max: 100.0,
};

/// All its values are in our units.
#[derive(Debug, Clone, Copy)]
pub(super) struct Role {
    /// Any point with this role holds a value in this range.
    pub plausible: Limits,
    /// The output is of no use unless its device takes some value in this range.
    pub essential: Limits,
    /// The gateway may want to write any value in this range.
    pub wanted: Limits,
    /// The pair that a heating or a cooling setpoint is one of.
    pub pair: Option<SetpointPair>,
}

impl Role {
    /// An output that may be commanded anywhere in `range`.
    fn new(plausible: Limits, range: Limits) -> Self {
        Self {
            plausible,
            essential: range,
            wanted: range,
            pair: None,
        }
    }

    /// The same role, for an output whose device is only asked to reach `value`.
    fn wanting(self, value: f64) -> Self {
        Self {
            wanted: Limits {
                min: value,
                max: value,
            },
            ..self
        }
    }
}

/// Each output's role. The heartbeat and the modes have none.
pub(super) fn of_outputs(site: &Site, output_count: usize) -> Vec<Option<Role>> {
    let mut roles = Roles(vec![None; output_count]);
    for zone in &site.zones {
        match zone.terminal.unit() {
            Some(unit) => roles.add_outdoor_air(zone, unit),
            None => roles.add_airflow_setpoints(zone),
        }
        roles.add_temperature_setpoints(site, zone);
    }
    for (id, zones) in site.zones_by_handler().into_iter_enumerated() {
        let max_flows = zones.iter().map(|&id| site.zones[id].space.max_flow_kg_s);
        roles.add_handler(&site.handlers[id], max_flows.sum());
    }
    roles.0
}

struct Roles(Vec<Option<Role>>);

impl Roles {
    /// It does nothing for a point that is not wired.
    fn set(&mut self, output: Option<usize>, role: Role) {
        if let Some(output) = output {
            self.0[output] = Some(role);
        }
    }

    fn add_airflow_setpoints(&mut self, zone: &Zone) {
        let range_kg_s = Limits {
            min: zone.space.min_flow_kg_s,
            max: zone.space.max_flow_kg_s,
        };
        let airflow = Role::new(plausible_airflow(range_kg_s.max), range_kg_s);
        let minimum = airflow.wanting(range_kg_s.min);
        let heating_minimum = airflow.wanting(zone.max_heating_flow_kg_s());
        self.set(zone.points.flow_setpoint, airflow);
        self.set(zone.points.min_flow_setpoint, minimum);
        self.set(zone.points.heating_min_flow_setpoint, heating_minimum);
    }

    fn add_outdoor_air(&mut self, zone: &Zone, unit: Unit) {
        let plausible = match unit.outdoor_air {
            Some(OutdoorAirControl::Damper { .. }) => DAMPER_TRAVEL_PCT,
            _ => plausible_airflow(unit.fan_kg_s.max(zone.space.max_flow_kg_s)),
        };
        let per_kg_s = zone.terminal.output_per_kg_s();
        let range = Limits {
            min: per_kg_s * zone.space.min_flow_kg_s,
            max: per_kg_s * zone.space.max_flow_kg_s,
        };
        self.set(zone.points.min_flow_setpoint, Role::new(plausible, range));
    }

    fn add_temperature_setpoints(&mut self, site: &Site, zone: &Zone) {
        let tuning = &TUNING.outputs.checks;
        let band = site.schedule_of(zone).band;

        // A single setpoint must keep both ends of its deadband in the band.
        let half_gap_k = zone.terminal.setpoint_gap_k() / 2.0;
        let single_c = Limits {
            min: band.min_c + half_gap_k,
            max: band.max_c - half_gap_k,
        };
        let single = Role::new(tuning.plausible_setpoint_c, single_c);
        self.set(zone.points.temperature_setpoint, single);

        let Some(pair) = zone.points.temperature_setpoints else {
            return;
        };
        let neutral = site.neutral(zone);
        let heating_c = Limits {
            min: band.min_c,
            max: neutral.min_c,
        };
        let cooling_c = Limits {
            min: neutral.max_c,
            max: band.max_c,
        };
        let mut heating = Role::new(tuning.plausible_heating_c, heating_c).wanting(band.min_c);
        let mut cooling = Role::new(tuning.plausible_cooling_c, cooling_c).wanting(band.max_c);
        heating.pair = Some(pair);
        cooling.pair = Some(pair);
        self.set(Some(pair.heating), heating);
        self.set(Some(pair.cooling), cooling);
    }

    /// `max_flow_kg_s` is that of all the air handler's zones together.
    fn add_handler(&mut self, handler: &AirHandler, max_flow_kg_s: f64) {
        let tuning = &TUNING.outputs.checks;
        let role = |plausible, configured: Option<Limits>| {
            let range = configured.unwrap_or(Limits { min: 0.0, max: 0.0 });
            Role::new(plausible, range)
        };
        let supply = role(tuning.plausible_supply_c, handler.supply_c);
        let damper = role(DAMPER_TRAVEL_PCT, handler.outdoor_damper_pct);
        let pressure = role(tuning.plausible_duct_pressure_pa, handler.duct_pressure_pa);
        // An air handler without zones has only its own limits to go by.
        let design_kg_s = handler.outdoor_air_kg_s.map_or(0.0, |limits| limits.max);
        let plausible_kg_s = plausible_airflow(max_flow_kg_s.max(design_kg_s));
        let outdoor_air = role(plausible_kg_s, handler.outdoor_air_kg_s);
        self.set(handler.points.supply_temperature_setpoint, supply);
        self.set(handler.points.outdoor_damper_setpoint, damper);
        self.set(handler.points.duct_pressure_setpoint, pressure);
        self.set(handler.points.outdoor_air_setpoint, outdoor_air);
    }
}

fn plausible_airflow(max_flow_kg_s: f64) -> Limits {
    let share = TUNING.outputs.checks.plausible_flow_share;
    Limits {
        min: share.min * max_flow_kg_s,
        max: share.max * max_flow_kg_s,
    }
}
