//! Fits the day-ahead plan's model of a zone to a trend log. The trend passes through the same
//! recorder and the same fit as a running gateway's readings.

use hushvent_site::{HeatBalance, Meters, PerZone, Site, Zone, ZoneId, calendar::Schedule};

use super::{
    conditions::PastConditions,
    log::Log,
    recorder::{StepSample, ZoneSample},
    zone::{ZoneHistory, ZoneModel},
};

/// The end of one step.
#[derive(Debug, Clone, Copy)]
pub struct TrendStep {
    /// By the building's wall clock.
    pub time_s: i64,
    pub temperature_c: f64,
    pub outdoor_c: f64,
    /// The heat that the air brought during the step.
    pub heat_w: f64,
}

/// A trend has no sunshine, so the hourly gains stand for that too.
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
    let area_m2 = zone.space.floor_area_m2;
    let site = Site::new(schedule, vec![zone.clone()], Vec::new());

    let mut log = Log {
        zones: site.zone_names(),
        ..Log::default()
    };
    for step in steps {
        let zones = PerZone::from(vec![ZoneSample {
            temperature_c: Some(step.temperature_c),
            heat_w_m2: Some(step.heat_w / area_m2),
        }]);
        let sample = StepSample {
            time_s: step.time_s,
            step_s,
            outdoor_c: Some(step.outdoor_c),
            duty: None,
            meters: Meters::default(),
            zones: &zones,
        };
        if let Some(hour) = log.recorder.add(sample) {
            log.push(hour);
        }
    }

    let past = PastConditions::new(&site, &log);
    let history = ZoneHistory::replay(ZoneId::from(0), &zone, &log, &past);
    ZoneModel::fit(&zone, &history).fabric(area_m2)
}

#[cfg(test)]
mod tests {
    use hushvent_site::{Space, ZonePoints};

    use super::*;
    use crate::fixtures::{first_zone, schedule, site};

    #[test]
    fn a_trend_gives_the_model_that_a_gateway_then_starts_from() {
        let space = Space::typical("north", 90.0, 270.0, 0.06, 0.6);
        let mut zone = Zone::new(space, ZonePoints::default());
        // A light zone that loses 150 W/K, in weather that changes from day to day.
        let steps = (0..20 * 288).map(|step| {
            let outdoor_c = 5.0 + 8.0 * (step as f64 / 170.0).sin();
            TrendStep {
                time_s: 300 * step,
                temperature_c: 21.0,
                outdoor_c,
                heat_w: 150.0 * (21.0 - outdoor_c) - 400.0,
            }
        });
        let fitted = fit_trend(&zone, schedule("00:00-24:00"), 300.0, steps);
        let loss_w_k = |balance: HeatBalance| balance.losses_w_k[0] + balance.losses_w_k[2];
        assert!((loss_w_k(fitted) - 150.0).abs() < 8.0, "{fitted:?}");

        zone.heat_balance = Some(fitted);
        let log = Log::default();
        let past = PastConditions::new(&site(), &log);
        let unlearnt = ZoneModel::fit(
            &zone,
            &ZoneHistory::replay(first_zone(), &zone, &log, &past),
        );
        assert!((loss_w_k(unlearnt.fabric(90.0)) - loss_w_k(fitted)).abs() < 0.1);
    }
}
