//! A small office with round numbers, for tests whose values are worked out by hand.

use hushvent_base::HOUR_S;
use hushvent_forecast::{Forecast, TableOptions};
use hushvent_site::{
    AirHandler, Fuel, Goal, HandlerId, Limits, ModeOutput, SetpointPair, Site, Space, Tariff,
    Terminal, Unit, VavBox, Zone, ZoneId, ZonePoints,
    calendar::{Band, Schedule, local},
};
use jiff::tz::TimeZone;

use crate::learn::{Log, PastConditions, PlantModel};

/// The start of Monday, 3 July 2023, in UTC.
pub(crate) const MONDAY_S: i64 = 1_688_342_400;

pub(crate) fn first_zone() -> ZoneId {
    ZoneId::from(0)
}

/// 100 m², with 0.1 to 1 kg/s of air and electric reheat.
pub(crate) fn zone(name: &str) -> Zone {
    let points = ZonePoints {
        temperature_setpoints: Some(SetpointPair {
            heating: 0,
            cooling: 1,
        }),
        ..ZonePoints::default()
    };
    Zone {
        handler: Some(HandlerId::from(0)),
        terminal: Terminal::Vav(VavBox {
            reheat: Some(Fuel::Electric),
            ..VavBox::default()
        }),
        ..Zone::new(Space::typical(name, 100.0, 300.0, 0.1, 1.0), points)
    }
}

pub(crate) fn handler() -> AirHandler {
    AirHandler {
        name: "AHU".into(),
        heating: Some(Fuel::Gas),
        supply_c: Some(Limits {
            min: 13.0,
            max: 18.0,
        }),
        ..AirHandler::default()
    }
}

pub(crate) fn schedule(hours: &str) -> Schedule {
    Schedule {
        occupied: vec![hours.parse().unwrap()],
        holidays: Vec::new(),
        name: String::new(),
        dated: Default::default(),
        band: Band {
            min_c: 21.0,
            max_c: 24.0,
        },
        setback: Band {
            min_c: 15.0,
            max_c: 30.0,
        },
    }
}

/// One zone behind one air handler. A kWh of electricity costs 0.1, and one of gas 0.04.
pub(crate) fn site() -> Site {
    let schedule = schedule("Mon-Fri 07:00-19:00");
    Site {
        goal: Goal::Cost,
        tariff: Some(Tariff {
            electricity: 0.1,
            gas: 0.04,
            ..Tariff::default()
        }),
        ..Site::new(schedule, vec![zone("north")], vec![handler()])
    }
}

/// The same zone with a rooftop unit of 0.5 kg/s, whose mode the gateway commands.
pub(crate) fn rooftop_site(heating: Fuel) -> Site {
    let mut site = site();
    site.handlers.clear();
    let zone = &mut site.zones[first_zone()];
    zone.handler = None;
    zone.terminal = Terminal::Unit(Unit::rooftop(Some(heating), 0.5));
    zone.points.occupancy_command = Some(ModeOutput {
        output: 2,
        occupied: 1.0,
        unoccupied: 0.0,
    });
    site
}

/// The plant as it is believed to be before anything is logged.
pub(crate) fn typical_plant() -> PlantModel {
    let site = site();
    let log = Log::default();
    PlantModel::fit(&site, &log, &PastConditions::new(&site, &log))
}

/// A forecast with one column, which has this value for each hour from Monday's start.
pub(crate) fn forecast(column: &str, value: impl Fn(i64) -> f64) -> Forecast {
    let mut table = format!("time,{column}\n");
    for hour in 0..48 {
        let time = local(&TimeZone::UTC, MONDAY_S + hour * HOUR_S);
        table += &format!("{time},{}\n", value(hour));
    }
    let options = TableOptions {
        time_zone: TimeZone::UTC,
        price_unit: None,
    };
    Forecast::parse_table(&table, &options).unwrap()
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected}"
    );
}
