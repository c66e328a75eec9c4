//! What the site's sensors show in one step.

use crate::{HandlerReadings, Site, Zone, ZoneReadings};

/// Of its maximum airflow. A box with less has no air.
pub const NO_FLOW: f64 = 0.02;
/// Of its maximum airflow: what a box is taken to get while its fan runs, where that is not measured.
const TYPICAL_FLOW: f64 = 0.5;

/// Each input's value, unless it is bad.
#[derive(Debug, Clone, Default)]
pub struct Inputs(pub Vec<Option<f64>>);

impl Inputs {
    /// `None` if the input is not wired, or bad.
    pub fn value(&self, input: impl Into<Option<usize>>) -> Option<f64> {
        self.0[input.into()?].filter(|value| value.is_finite())
    }

    pub fn is_on(&self, input: impl Into<Option<usize>>) -> Option<bool> {
        self.value(input).map(|state| state != 0.0)
    }
}

/// `None` is a reading that is bad, or not wired.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SiteReadings {
    pub outdoor_c: Option<f64>,
    pub outdoor_humidity_pct: Option<f64>,
    /// A site without that point is always enabled.
    pub enabled: Option<bool>,
    pub sheds: Option<bool>,
    pub meters: Meters,
    pub zones: Vec<ZoneReadings>,
    pub handlers: Vec<HandlerReadings>,
}

/// Over the step that has just ended.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Meters {
    pub plant_w: Option<f64>,
    pub building_w: Option<f64>,
    pub gas_w: Option<f64>,
}

impl Site {
    pub fn read(&self, inputs: &Inputs) -> SiteReadings {
        SiteReadings {
            outdoor_c: inputs.value(self.points.outdoor_temperature),
            outdoor_humidity_pct: inputs.value(self.points.outdoor_humidity),
            enabled: self
                .points
                .enable
                .map_or(Some(true), |enable| inputs.is_on(enable)),
            sheds: inputs.is_on(self.points.shed),
            meters: Meters {
                plant_w: inputs.value(self.points.meters.plant),
                building_w: inputs.value(self.points.meters.building),
                gas_w: inputs.value(self.points.meters.gas),
            },
            zones: self
                .zones
                .iter()
                .map(|zone| zone.points.read(inputs))
                .collect(),
            handlers: self
                .handlers
                .iter()
                .map(|handler| handler.points.read(inputs))
                .collect(),
        }
    }
}

impl SiteReadings {
    /// Of the meter that is billed: the building's, if it is wired.
    pub fn billed_w(&self, site: &Site) -> Option<f64> {
        if site.points.meters.building.is_some() {
            self.meters.building_w
        } else {
            self.meters.plant_w
        }
    }

    /// The highest that is measured in a handler's return air or its `zones`.
    pub fn humidity_pct(&self, handler: usize, zones: &[usize]) -> Option<f64> {
        let in_zones = zones
            .iter()
            .filter_map(|&zone| self.zones[zone].humidity_pct);
        in_zones
            .chain(self.handlers[handler].return_humidity_pct)
            .reduce(f64::max)
    }

    /// A zone's airflow as a share of its maximum, if its own sensor or its air handler's fan status tells.
    pub fn airflow_share(&self, site: &Site, index: usize) -> Option<f64> {
        let zone = &site.zones[index];
        let is_running = zone
            .handler
            .and_then(|handler| self.handlers[handler].running);
        let measured_kg_s = zone.points.flow.and(self.zones[index].flow_kg_s);
        match (
            is_running,
            measured_kg_s.map(|kg_s| kg_s / zone.space.max_flow_kg_s),
        ) {
            (Some(false), _) | (_, Some(..=NO_FLOW)) => Some(0.0),
            (_, Some(share)) => Some(share),
            (Some(true), None) => Some(TYPICAL_FLOW),
            (None, None) => None,
        }
    }

    /// Without a `running` input, an air handler is taken to run unless none of its `zones` has any airflow.
    pub fn is_running(&self, site: &Site, handler: usize, zones: &[usize]) -> bool {
        let may_flow = |&zone: &usize| {
            self.zones[zone]
                .flow_kg_s
                .is_none_or(|kg_s| kg_s > NO_FLOW * site.zones[zone].space.max_flow_kg_s)
        };
        self.handlers[handler]
            .running
            .unwrap_or_else(|| zones.iter().any(may_flow))
    }

    /// The coldest air that is measured at an air handler's coils, while its fan runs.
    pub fn coil_air_c(&self, site: &Site, handler: usize, zones: &[usize]) -> Option<f64> {
        if !self.is_running(site, handler, zones) {
            return None;
        }
        let readings = self.handlers[handler];
        readings
            .mixed_c
            .into_iter()
            .chain(readings.supply_c)
            .reduce(f64::min)
    }

    /// Unless its handler is known to be stopped.
    pub fn has_air(&self, zone: &Zone) -> bool {
        zone.handler
            .is_none_or(|handler| self.handlers[handler].running != Some(false))
    }
}
