//! The air that enters a handler, from whichever sensors tell it.

use crate::{HandlerReadings, SiteReadings};

/// Mixed air shows the share of outdoor air only when that is this far from the return air, in heat or in CO2.
const TELLING_K: f64 = 10.0;
const TELLING_PPM: f64 = 200.0;

#[derive(Debug, Clone, Copy)]
pub struct Intake {
    /// That of all its boxes, if each is known.
    pub flow_kg_s: Option<f64>,
    /// The mean of the zones whose flows are known.
    pub return_c: Option<f64>,
    outdoor_c: Option<f64>,
    readings: HandlerReadings,
}

impl SiteReadings {
    /// `zones` are the handler's.
    pub fn intake(&self, handler: usize, zones: &[usize]) -> Intake {
        let (mut flow_kg_s, mut carried) = (0.0, 0.0);
        for zone in zones.iter().map(|&zone| self.zones[zone]) {
            if let Some((kg_s, celsius)) = zone.flow_kg_s.zip(zone.temperature_c) {
                flow_kg_s += kg_s.max(0.0);
                carried += kg_s.max(0.0) * celsius;
            }
        }
        Intake {
            flow_kg_s: zones.iter().map(|&zone| self.zones[zone].flow_kg_s).sum(),
            return_c: (flow_kg_s > 0.0).then(|| carried / flow_kg_s),
            outdoor_c: self.outdoor_c,
            readings: self.handlers[handler],
        }
    }
}

impl Intake {
    fn share_by_flow(&self) -> Option<f64> {
        Some(
            (self.readings.outdoor_air_kg_s? / self.flow_kg_s.filter(|&kg_s| kg_s > 0.0)?).min(1.0),
        )
    }

    pub fn share_by_mixture(&self) -> Option<f64> {
        let apart_k = self.return_c? - self.outdoor_c?;
        (apart_k.abs() > TELLING_K).then_some((self.return_c? - self.readings.mixed_c?) / apart_k)
    }

    fn share_by_co2(&self, fresh_ppm: f64) -> Option<f64> {
        let (return_ppm, supply_ppm) = (self.readings.return_ppm?, self.readings.supply_ppm?);
        (return_ppm - fresh_ppm > TELLING_PPM)
            .then(|| (return_ppm - supply_ppm) / (return_ppm - fresh_ppm))
    }

    /// Of its air, by the best sensor that it has.
    pub fn outdoor_share(&self, fresh_ppm: f64) -> Option<f64> {
        let share = self
            .share_by_flow()
            .or(self.share_by_mixture())
            .or(self.share_by_co2(fresh_ppm));
        share.map(|share| share.clamp(0.0, 1.0))
    }

    /// As measured, or as the mixed air shows.
    pub fn outdoor_kg_s(&self) -> Option<f64> {
        self.readings
            .outdoor_air_kg_s
            .or_else(|| Some(self.flow_kg_s? * self.share_by_mixture()?))
    }

    /// As measured, or as the outdoor air makes it.
    pub fn mixed_c(&self, outdoor_share: Option<f64>) -> Option<f64> {
        let share = self.share_by_flow().or(outdoor_share);
        self.readings
            .mixed_c
            .or_else(|| Some(self.return_c? - (self.return_c? - self.outdoor_c?) * share?))
    }
}
