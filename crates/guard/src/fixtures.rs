//! The site that the tests of presence and of the guards share.

use std::sync::Arc;

use hushvent_site::{
    calendar::{Band, Schedule},
    *,
};

pub(crate) const BAND: Band = Band {
    min_c: 21.0,
    max_c: 24.0,
};
pub(crate) const OUTDOOR_AIR_KG_S: Limits = Limits { min: 0.2, max: 0.6 };

/// Three VAV boxes behind one air handler, occupied from 07:00 to 19:00.
pub(crate) fn site() -> Site {
    let points = ZonePoints {
        co2: Some(0),
        ..ZonePoints::default()
    };
    let zone = Zone {
        handler: Some(HandlerId::from(0)),
        ..Zone::new(Space::typical("room", 200.0, 600.0, 0.2, 1.2), points)
    };
    let handler = AirHandler {
        name: "AHU".into(),
        supply_c: Some(Limits {
            min: 13.0,
            max: 18.0,
        }),
        outdoor_air_kg_s: Some(OUTDOOR_AIR_KG_S),
        ..AirHandler::default()
    };
    let schedule = Schedule {
        occupied: vec!["07:00-19:00".parse().unwrap()],
        holidays: Vec::new(),
        name: String::new(),
        dated: Default::default(),
        band: BAND,
        setback: Band {
            min_c: 15.0,
            max_c: 30.0,
        },
    };
    Site {
        comfort: Comfort {
            limit_ppm: 1000.0,
            ..Comfort::default()
        },
        ..Site::new(schedule, vec![zone; 3], vec![handler])
    }
}

pub(crate) fn readings(co2_ppm: f64) -> SiteReadings {
    let zone = ZoneReadings {
        temperature_c: Some(21.0),
        co2_ppm: Some(co2_ppm),
        ..ZoneReadings::default()
    };
    SiteReadings {
        zones: vec![zone; 3].into(),
        handlers: vec![HandlerReadings::default()].into(),
        ..SiteReadings::default()
    }
}

pub(crate) fn image(site: &Site, time_s: i64, readings: &SiteReadings) -> ProcessImage {
    ProcessImage::new(Arc::new(site.clone()), time_s, 300.0, readings.clone())
}
