//! A terminal that is at work, which is the only time at which it is judged.

use hushvent_site::calendar::Band;

use crate::{evidence::ZoneEvidence, tuning::TUNING};

pub(super) struct ActiveTerminal<'a> {
    pub zone: &'a ZoneEvidence<'a>,
    pub zone_c: f64,
    pub setpoints: Band,
    /// Its measured airflow, as a share of its maximum.
    pub flow_share: Option<f64>,
}

impl<'a> ActiveTerminal<'a> {
    pub(super) fn of(zone: &'a ZoneEvidence<'a>) -> Option<Self> {
        // Outside the schedule, a terminal may be in a mode that has other setpoints.
        if !zone.was_scheduled || !zone.has_air {
            return None;
        }
        // Without a flow sensor the reading is only the airflow setpoint, which proves nothing.
        let config = zone.config();
        let measured_kg_s = match config.points.flow {
            Some(_) => zone.readings.flow_kg_s,
            None => None,
        };
        Some(Self {
            zone,
            zone_c: zone.readings.temperature_c?,
            setpoints: zone.setpoints(),
            flow_share: measured_kg_s.map(|kg_s| kg_s / config.space.max_flow_kg_s),
        })
    }

    pub(super) fn share_of_max(&self, flow_kg_s: f64) -> f64 {
        flow_kg_s / self.zone.config().space.max_flow_kg_s
    }

    /// Whether its supply air is cold enough to cool the zone.
    pub(super) fn has_cold_air(&self) -> bool {
        let cold_c = self.zone_c - TUNING.tracking.cold_air_k;
        let supply_c = self.zone.readings.supply_c;
        supply_c.is_some_and(|supply_c| supply_c < cold_c)
    }

    /// Whether its discharge air is seen to heat the zone.
    pub(super) fn gives_hot_air(&self) -> bool {
        let hot_c = self.zone_c + TUNING.tracking.hot_air_k;
        let discharge_c = self.zone.readings.discharge_c;
        discharge_c.is_some_and(|discharge_c| discharge_c > hot_c)
    }

    /// Whether it gives all the cooling that it can.
    pub(super) fn cools_fully(&self) -> bool {
        if self.zone.config().terminal.unit().is_none() {
            return self.is_wide_open() && self.has_cold_air();
        }
        let cold_c = self.zone_c - TUNING.units.working_k;
        let discharge_c = self.zone.readings.discharge_c;
        discharge_c.is_some_and(|discharge_c| discharge_c < cold_c)
    }

    /// Whether it passes over half of the airflow at which it may heat.
    pub(super) fn has_heating_airflow(&self) -> bool {
        let heating_share = self.share_of_max(self.zone.config().max_heating_flow_kg_s());
        self.flow_share
            .is_some_and(|share| share > heating_share / 2.0)
    }

    pub(super) fn is_wide_open(&self) -> bool {
        self.flow_share
            .is_some_and(|share| share >= TUNING.damper.wide_open)
    }
}
