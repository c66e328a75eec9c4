//! What is estimated of a zone where no sensor tells it.

use hushvent_base::{air_heat_w, ramp};
use hushvent_site::{NO_FLOW, ZoneView, calendar::Band};

use crate::tuning::TUNING;

/// A zone's airflow. It is zero while its fan is stopped, whatever the sensor shows.
pub(crate) fn airflow_kg_s(zone: ZoneView) -> Option<f64> {
    if !zone.has_air() {
        return Some(0.0);
    }
    Some(zone.readings().flow_kg_s?.max(0.0))
}

/// The heat that a zone's air brings to it.
pub(crate) fn heat_w(zone: ZoneView, entering_c: Option<f64>) -> Option<f64> {
    let zone_c = zone.readings().temperature_c?;
    Some(air_heat_w(airflow_kg_s(zone)?, entering_c?, zone_c))
}

/// The air that enters a zone, after any reheat.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EnteringAir {
    pub temperature_c: Option<f64>,
    /// Whether that follows from the readings, and is not just assumed.
    pub is_known: bool,
}

impl EnteringAir {
    /// `last_setpoints` are those of the zone's last target, which may never have been written.
    pub(crate) fn of(zone: ZoneView, last_setpoints: Option<Band>) -> Self {
        let tuning = &TUNING.supervision.estimates;
        let readings = zone.readings();
        let terminal = zone.config.terminal;
        if readings.discharge_c.is_some() || !terminal.can_heat() {
            return Self {
                temperature_c: readings.discharge_c.or(readings.supply_c),
                is_known: true,
            };
        }
        let (Some(zone_c), Some(supply_c)) = (readings.temperature_c, readings.supply_c) else {
            return Self {
                temperature_c: readings.supply_c,
                is_known: false,
            };
        };

        // The coil is taken to be fully on at the heating setpoint, and off a little above it.
        let heating = HeatingSetpoint::of(zone, last_setpoints);
        let full_on_c = heating.likely_c - tuning.coil_full_k;
        let off_c = heating.likely_c + tuning.coil_off_k;
        let assumed_c = ramp(
            zone_c,
            (full_on_c, terminal.max_discharge_c()),
            (off_c, supply_c),
        );
        Self {
            temperature_c: Some(assumed_c),
            is_known: zone_c >= heating.highest_c + tuning.coil_off_k,
        }
    }
}

/// The heating setpoint that a zone's terminal is going by.
struct HeatingSetpoint {
    likely_c: f64,
    highest_c: f64,
}

impl HeatingSetpoint {
    fn of(zone: ZoneView, last_setpoints: Option<Band>) -> Self {
        if let Some(ours) = zone.ours().and_then(|command| command.setpoints) {
            return Self {
                likely_c: ours.min_c,
                highest_c: ours.min_c,
            };
        }
        // The existing controls' setpoint is read only now and then, so it may be the night's.
        let existing = zone.in_force().and_then(|command| command.setpoints);
        let band = zone.schedule().band;
        Self {
            likely_c: existing.or(last_setpoints).unwrap_or(band).min_c,
            highest_c: existing.unwrap_or(band).min_c.max(band.middle_c()),
        }
    }
}

/// What a zone's readings have shown so far.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ZoneEstimate {
    /// The last temperature that was read.
    pub temperature_c: Option<f64>,
    /// The supply air temperature when the zone last had air.
    supply_c: Option<f64>,
    /// The heat that its air brings, smoothed.
    pub heat_w: f64,
    /// The lowest airflow that its terminal has lately had. Many keep a minimum of their own,
    /// whatever their setpoints are.
    own_minimum_kg_s: Option<f64>,
    pub has_airflow: bool,
}

impl ZoneEstimate {
    pub(crate) fn observe(&mut self, zone: ZoneView, entering_c: Option<f64>) {
        let readings = zone.readings();
        let step_s = zone.image.step_s;
        let flow_kg_s = airflow_kg_s(zone);
        let no_flow_kg_s = NO_FLOW * zone.config.space.max_flow_kg_s;

        let had_airflow = self.has_airflow;
        self.has_airflow = zone.has_air() && flow_kg_s.is_none_or(|kg_s| kg_s > no_flow_kg_s);
        self.temperature_c = readings.temperature_c.or(self.temperature_c);
        if self.has_airflow {
            self.supply_c = readings.supply_c.or(self.supply_c);
        }

        // The step in which a fan starts shows less air than the terminal will settle at.
        let is_settled = had_airflow && self.has_airflow;
        if is_settled
            && !zone.config.takes_flow()
            && zone.config.terminal.unit().is_none()
            && let Some(flow_kg_s) = flow_kg_s
        {
            self.follow_own_minimum(zone, flow_kg_s);
        }

        let heat_w = heat_w(zone, entering_c).unwrap_or(0.0);
        let smoothing_s = TUNING.supervision.estimates.heat_smoothing_s;
        self.heat_w += (heat_w - self.heat_w) * step_s / (step_s + smoothing_s);
    }

    /// The estimate falls at once to a lower airflow, and rises slowly.
    fn follow_own_minimum(&mut self, zone: ZoneView, flow_kg_s: f64) {
        let tuning = &TUNING.supervision.estimates;
        let max_flow_kg_s = zone.config.space.max_flow_kg_s;
        let mut minimum_kg_s = flow_kg_s.min(tuning.max_own_minimum_share * max_flow_kg_s);
        if let Some(last_kg_s) = self.own_minimum_kg_s {
            let rise_kg_s = tuning.own_minimum_rise_per_s * max_flow_kg_s * zone.image.step_s;
            minimum_kg_s = minimum_kg_s.min(last_kg_s + rise_kg_s);
        }
        self.own_minimum_kg_s = Some(minimum_kg_s);
    }

    /// The supply air temperature when the zone last had air, or else a typical one.
    pub(crate) fn supply_c(&self) -> f64 {
        let typical_c = TUNING.supervision.estimates.typical_supply_c;
        self.supply_c.unwrap_or(typical_c)
    }

    /// The airflow that the zone really gets when its minimum is set to `setpoint_kg_s`.
    pub(crate) fn actual_min_flow_kg_s(&self, setpoint_kg_s: f64) -> f64 {
        setpoint_kg_s.max(self.own_minimum_kg_s.unwrap_or(0.0))
    }
}
