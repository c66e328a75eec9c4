//! The air that enters an air handler, from whichever sensors tell it.

use hushvent_base::MixingBox;

use super::HandlerView;
use crate::HandlerReadings;

/// Mixed air shows the share of outdoor air only when that differs from the return air by this
/// much, in temperature or in CO2.
const MIN_CONTRAST_K: f64 = 10.0;
const MIN_CONTRAST_PPM: f64 = 200.0;

#[derive(Debug, Clone, Copy)]
pub struct Intake {
    /// The airflow of all its zones together, if each is known.
    pub flow_kg_s: Option<f64>,
    /// As it is measured, or else as its zones' temperatures and airflows make it.
    pub return_c: Option<f64>,
    outdoor_c: Option<f64>,
    readings: HandlerReadings,
}

impl HandlerView<'_> {
    pub fn intake(self) -> Intake {
        let flows_kg_s = self.zones().map(|zone| zone.readings().flow_kg_s);
        let has_zones = self.zones().next().is_some();
        Intake {
            flow_kg_s: if has_zones { flows_kg_s.sum() } else { None },
            return_c: self.readings().return_c.or_else(|| self.zones_c()),
            outdoor_c: self.image.readings.outdoor_c,
            readings: self.readings(),
        }
    }

    /// The mean temperature of the zones whose airflows are known, weighted by those.
    pub fn zones_c(self) -> Option<f64> {
        let mut total_kg_s = 0.0;
        let mut weighted_c = 0.0;
        for zone in self.zones() {
            let readings = zone.readings();
            if let Some(flow_kg_s) = readings.flow_kg_s
                && let Some(zone_c) = readings.temperature_c
            {
                total_kg_s += flow_kg_s.max(0.0);
                weighted_c += flow_kg_s.max(0.0) * zone_c;
            }
        }
        (total_kg_s > 0.0).then(|| weighted_c / total_kg_s)
    }
}

impl Intake {
    /// The share of outdoor air in the supply air, by the best sensor that the air handler has.
    pub fn outdoor_share(&self, outdoor_ppm: f64) -> Option<f64> {
        let share = self
            .share_by_flow()
            .or(self.share_by_mixture())
            .or(self.share_by_co2(outdoor_ppm))?;
        Some(share.clamp(0.0, 1.0))
    }

    /// The outdoor airflow as it is measured, or else as the mixed air temperature shows it.
    pub fn outdoor_kg_s(&self) -> Option<f64> {
        if let Some(measured_kg_s) = self.readings.outdoor_air_kg_s {
            return Some(measured_kg_s);
        }
        Some(self.flow_kg_s? * self.share_by_mixture()?)
    }

    /// The mixed air temperature as it is measured, or else as the outdoor airflow makes it.
    /// `assumed_share` serves where neither is measured.
    pub fn mixed_c(&self, assumed_share: Option<f64>) -> Option<f64> {
        if let Some(measured_c) = self.readings.mixed_c {
            return Some(measured_c);
        }
        let share = self.share_by_flow().or(assumed_share)?;
        Some(self.temperatures()?.mixed(share))
    }

    /// The share of outdoor air that the mixed air temperature shows.
    pub fn share_by_mixture(&self) -> Option<f64> {
        let temperatures = self.temperatures()?;
        let mixed_c = self.readings.mixed_c?;
        let contrast_k = (temperatures.return_air - temperatures.outdoor_air).abs();
        (contrast_k > MIN_CONTRAST_K).then(|| temperatures.outdoor_share(mixed_c))
    }

    fn share_by_flow(&self) -> Option<f64> {
        let outdoor_kg_s = self.readings.outdoor_air_kg_s?;
        let flow_kg_s = self.flow_kg_s?;
        (flow_kg_s > 0.0).then(|| (outdoor_kg_s / flow_kg_s).min(1.0))
    }

    fn share_by_co2(&self, outdoor_ppm: f64) -> Option<f64> {
        let levels = MixingBox {
            return_air: self.readings.return_ppm?,
            outdoor_air: outdoor_ppm,
        };
        let supply_ppm = self.readings.supply_ppm?;
        let contrast_ppm = levels.return_air - levels.outdoor_air;
        (contrast_ppm > MIN_CONTRAST_PPM).then(|| levels.outdoor_share(supply_ppm))
    }

    fn temperatures(&self) -> Option<MixingBox> {
        Some(MixingBox {
            return_air: self.return_c?,
            outdoor_air: self.outdoor_c?,
        })
    }
}
