//! Fits the day plan's model of a zone to a trend log, as the gateway would have learnt it from those days.

use hushvent_site::{HeatBalance, Meters, Site, Zone, calendar::Schedule};

use super::{Log, ZoneModel, ZoneSample};
use crate::horizon::Past;

/// The end of one step.
#[derive(Debug, Clone, Copy)]
pub struct TrendStep {
    /// By the building's wall clock.
    pub time_s: i64,
    pub temperature_c: f64,
    pub outdoor_c: f64,
    /// What the air brought during it.
    pub heat_w: f64,
}

/// A trend has no sunshine, which the gains by the hour then stand for.
pub fn fit_trend(
    zone: &Zone,
    schedule: Schedule,
    step_s: f64,
    steps: impl Iterator<Item = TrendStep>,
) -> HeatBalance {
    let zone = Zone {
        schedule: 0,
        handler: None,
        heat_balance: None,
        ..zone.clone()
    };
    let (site, area_m2) = (
        Site::new(schedule, vec![zone.clone()], Vec::new()),
        zone.space.floor_area_m2,
    );
    let mut log = Log {
        zones: site.zone_names(),
        ..Log::default()
    };
    for TrendStep {
        time_s,
        temperature_c,
        outdoor_c,
        heat_w,
    } in steps
    {
        let sample = ZoneSample {
            temperature_c: Some(temperature_c),
            heat_w_m2: Some(heat_w / area_m2),
        };
        if let Some(hour) = log.recorder.add(
            (time_s, step_s),
            Some(outdoor_c),
            None,
            Meters::default(),
            &[sample],
        ) {
            log.push(hour);
        }
    }
    ZoneModel::fit(&zone, 0, &log, &Past::new(&site, &log)).fabric(area_m2)
}
