//! Checks of an air handler.

use hushvent_site::Intake;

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
/// So many times its set-point is too much, if that is also beyond the design's, and so many are not.
const EXCESS_SHARE: f64 = 1.5;
const MODEST_SHARE: f64 = 1.2;
/// The share of outdoor air, over a damper's position, below which that is shut and above which it is not.
const SHUT_YIELD: f64 = 0.2;
const OPEN_YIELD: f64 = 0.35;

/// It `is_serving` while it runs and some of its zones are occupied by their schedules.
pub(crate) fn examine(
    now: Evidence,
    index: usize,
    zones: &[usize],
    is_serving: bool,
    watches: &mut Watches,
) {
    let (readings, points) = (
        now.readings.handlers[index],
        now.site.handlers[index].points,
    );
    let told = now.in_force.handlers[index].filter(|_| is_serving);
    let sensors = [
        (
            "supply temperature",
            now.is_lost(Some(points.supply_temperature), readings.supply_c),
        ),
        (
            "mixed temperature",
            now.is_lost(points.mixed_temperature, readings.mixed_c),
        ),
    ];
    watches.note(
        Check::SensorLost,
        now.step(),
        lost_sensors(&sensors, told.is_some()),
    );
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
    let intake = now.readings.intake(index, zones);
    let outdoor_air = match told.outdoor_damper_pct {
        Some(pct) => damper_shortfall(intake.outdoor_share(now.site.comfort.supply_ppm), pct),
        None => shortfall(intake, told.outdoor_air_kg_s),
    };
    watches.note(Check::OutdoorAir, now.step(), outdoor_air);
    let design_kg_s = now.site.handlers[index]
        .outdoor_air_kg_s
        .map(|[_, most]| most);
    watches.note(
        Check::ExcessOutdoorAir,
        now.step(),
        excess(
            intake,
            told.outdoor_air_kg_s.zip(design_kg_s),
            readings.supply_c,
        )
        .unwrap_or(Verdict::Unknown),
    );
}

fn shortfall(intake: Intake, told_kg_s: Option<f64>) -> Verdict {
    // It cannot take in more than its boxes draw.
    let wanted_kg_s = told_kg_s
        .map(|kg_s| kg_s.min(intake.flow_kg_s.unwrap_or(kg_s)))
        .filter(|&kg_s| kg_s > 0.0);
    match intake
        .outdoor_kg_s()
        .zip(wanted_kg_s)
        .map(|(found, wanted)| found / wanted)
    {
        Some(share @ ..SHORT_SHARE) => Verdict::Bad {
            level: share,
            evidence: format!(
                "It takes in {:.0}% of what it is told.",
                100.0 * share.max(0.0)
            ),
        },
        Some(DELIVERED_SHARE..) => Verdict::Mended,
        Some(_) => Verdict::Fine,
        None => Verdict::Unknown,
    }
}

fn damper_shortfall(outdoor_share: Option<f64>, told_pct: f64) -> Verdict {
    let Some(share) = outdoor_share.filter(|_| told_pct > 0.0) else {
        return Verdict::Unknown;
    };
    match 100.0 * share / told_pct {
        level @ ..SHUT_YIELD => Verdict::Bad {
            level,
            evidence: format!(
                "{:.0}% of its air is from outdoors, with its damper told {told_pct:.0}%.",
                100.0 * share
            ),
        },
        OPEN_YIELD.. => Verdict::Mended,
        _ => Verdict::Fine,
    }
}

/// An economiser takes in more too, but never so much that the coil must warm it again.
fn excess(
    intake: Intake,
    told_and_design_kg_s: Option<(f64, f64)>,
    supply_c: Option<f64>,
) -> Option<Verdict> {
    let (told_kg_s, design_kg_s) =
        told_and_design_kg_s.filter(|&(told_kg_s, _)| told_kg_s > 0.0)?;
    let (found_kg_s, is_warmed) = (
        intake.outdoor_kg_s()?,
        intake.mixed_c(None)? < supply_c? - ASTRAY_K,
    );
    let share = found_kg_s / told_kg_s;
    Some(match () {
        () if is_warmed && share > EXCESS_SHARE && found_kg_s > design_kg_s => Verdict::Bad {
            level: share,
            evidence: format!(
                "It takes in {share:.1} times what it is told, which is more than cooling needs."
            ),
        },
        () if (share < MODEST_SHARE || !is_warmed)
            && found_kg_s < SHORT_SHARE * intake.flow_kg_s? =>
        {
            Verdict::Mended
        }
        () => Verdict::Fine,
    })
}
