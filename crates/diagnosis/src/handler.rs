//! Checks of an air handler.

use crate::{
    Evidence,
    check::Check,
    degrees,
    watch::{Verdict, Watches, lost_sensors},
};

/// Supply air further than this from its set-point is not delivered, and within the second it is.
const ASTRAY_K: f64 = 3.0;
const DELIVERED_K: f64 = 1.5;
/// The same for outdoor air, as shares of its set-point.
const SHORT_SHARE: f64 = 0.7;
const DELIVERED_SHARE: f64 = 0.85;
/// Mixed air shows the share of outdoor air only when that is this far from the return air.
const TELLING_K: f64 = 10.0;
/// A freeze stat trips at about this.
const FREEZING_C: f64 = 3.0;

/// It `is_serving` while it runs and some of its zones are occupied by their schedules.
pub(crate) fn examine(now: Evidence, index: usize, zones: &[usize], is_serving: bool, watches: &mut Watches) {
    let (readings, points) = (now.readings.handlers[index], now.site.handlers[index].points);
    let told = now.in_force.handlers[index].filter(|_| is_serving);
    let sensors = [
        ("supply temperature", readings.supply_c.is_none()),
        ("mixed temperature", points.mixed_temperature.is_some() && readings.mixed_c.is_none()),
    ];
    watches.note(Check::SensorLost, now.step(), lost_sensors(&sensors, told.is_some()));
    let Some(told) = told else { return };

    let supply = match readings.supply_c.zip(told.supply_c) {
        None => Verdict::Unknown,
        // Without a heating coil it may be colder than it is told.
        Some((found_c, told_c))
            if found_c > told_c + ASTRAY_K
                || found_c < told_c - ASTRAY_K && now.site.handlers[index].heating.is_some() =>
        {
            Verdict::Bad {
                level: told_c,
                evidence: format!(
                    "Its supply air is at {}, and it is told {}.",
                    degrees(now.units, found_c),
                    degrees(now.units, told_c)
                ),
            }
        }
        Some((found_c, told_c)) if (found_c - told_c).abs() < DELIVERED_K => Verdict::Mended,
        Some(_) => Verdict::Fine,
    };
    watches.note(Check::SupplyTemperature, now.step(), supply);
    watches.note(Check::OutdoorAir, now.step(), outdoor_air(now, index, zones, told.outdoor_air_kg_s));

    let freezing = match readings.mixed_c {
        Some(mixed_c) if mixed_c < FREEZING_C => {
            Verdict::Bad { level: mixed_c, evidence: format!("Its mixed air is at {}.", degrees(now.units, mixed_c)) }
        }
        Some(mixed_c) if mixed_c > FREEZING_C + 1.0 => Verdict::Mended,
        _ => Verdict::Unknown,
    };
    watches.note(Check::Freezing, now.step(), freezing);
}

fn outdoor_air(now: Evidence, index: usize, zones: &[usize], told_kg_s: Option<f64>) -> Verdict {
    let readings = now.readings.handlers[index];
    let flow_kg_s: Option<f64> = zones.iter().map(|&zone| now.readings.zones[zone].flow_kg_s).sum();
    let by_mixture = || {
        let carried = zones
            .iter()
            .map(|&zone| Some(now.readings.zones[zone].flow_kg_s? * now.readings.zones[zone].temperature_c?));
        let return_c = carried.sum::<Option<f64>>()? / flow_kg_s.filter(|&kg_s| kg_s > 0.0)?;
        let apart_k = Some(return_c - now.readings.outdoor_c?).filter(|apart_k| apart_k.abs() > TELLING_K)?;
        Some(flow_kg_s? * (return_c - readings.mixed_c?) / apart_k)
    };
    // It cannot take in more than its boxes draw.
    let wanted_kg_s = told_kg_s.map(|kg_s| kg_s.min(flow_kg_s.unwrap_or(kg_s))).filter(|&kg_s| kg_s > 0.0);
    match readings.outdoor_air_kg_s.or_else(by_mixture).zip(wanted_kg_s).map(|(found, wanted)| found / wanted) {
        Some(share @ ..SHORT_SHARE) => Verdict::Bad {
            level: share,
            evidence: format!("It takes in {:.0}% of what it is told.", 100.0 * share.max(0.0)),
        },
        Some(DELIVERED_SHARE..) => Verdict::Mended,
        Some(_) => Verdict::Fine,
        None => Verdict::Unknown,
    }
}
