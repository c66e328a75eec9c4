//! A small office whose readings a test sets, and on which it makes steps.

use std::sync::Arc;

use hushvent_base::HOUR_S;
use hushvent_forecast::{Forecast, TableOptions};
use hushvent_site::{
    calendar::{Band, Schedule, local},
    *,
};
use jiff::tz::TimeZone;

use crate::{
    Conditions, HandlerSupervisor, Log, SiteSupervisor, ZoneSupervisor, ZoneTarget, make_commands,
    observe, set_targets,
};

/// 3 July 2023 at midnight. A test's times are minutes from then.
const MONDAY_S: i64 = 1_688_342_400;
pub(super) const NINE_AM: i64 = 9 * 60;
pub(super) const SATURDAY: i64 = 5 * 1440;

pub(super) fn second(minute: i64) -> i64 {
    MONDAY_S + 60 * minute
}

pub(super) fn band(min_c: f64, max_c: f64) -> Band {
    Band { min_c, max_c }
}

#[track_caller]
pub(super) fn assert_near(value: impl Into<Option<f64>>, expected: f64) {
    let value = value.into().unwrap();
    assert!((value - expected).abs() < 1e-6, "{value} is not {expected}");
}

/// Two zones of 90 m² and 270 m³ behind one air handler. Each has a VAV box with reheat, of 0.06 to
/// 0.6 kg/s. They are kept at 21 to 24 °C on weekdays from 07:00 to 19:00, with a setback of 15 to
/// 30 °C. Fresh air has 420 ppm of CO2, and the limit is 1000 ppm.
pub(super) fn site() -> Site {
    let points = ZonePoints {
        co2: Some(0),
        flow_setpoint: Some(0),
        temperature_setpoints: Some(SetpointPair {
            heating: 1,
            cooling: 2,
        }),
        ..ZonePoints::default()
    };
    let zone = |name: &str| Zone {
        handler: Some(0.into()),
        terminal: Terminal::Vav(VavBox {
            reheat: Some(Fuel::Electric),
            ..VavBox::default()
        }),
        ..Zone::new(Space::typical(name, 90.0, 270.0, 0.06, 0.6), points)
    };
    let handler = AirHandler {
        name: "AHU".into(),
        heating: Some(Fuel::Gas),
        supply_c: Some(Limits {
            min: 13.0,
            max: 18.0,
        }),
        outdoor_air_kg_s: Some(Limits {
            min: 0.064,
            max: 0.162,
        }),
        ..AirHandler::default()
    };
    let schedule = Schedule {
        occupied: vec!["Mon-Fri 07:00-19:00".parse().unwrap()],
        holidays: Vec::new(),
        name: String::new(),
        dated: Default::default(),
        band: band(21.0, 24.0),
        setback: band(15.0, 30.0),
    };
    Site {
        goal: Goal::Cost,
        comfort: Comfort {
            limit_ppm: 1000.0,
            ..Comfort::default()
        },
        tariff: Some(Tariff {
            electricity: 0.1,
            gas: 0.04,
            ..Tariff::default()
        }),
        ..Site::new(schedule, vec![zone("north"), zone("south")], vec![handler])
    }
}

pub(super) struct Office {
    site: Arc<Site>,
    /// The site with its bookings, if it has any.
    pub foreseen: Option<Arc<Site>>,
    pub supervisor: SiteSupervisor,
    equipment: Equipment<ZoneSupervisor, HandlerSupervisor>,
    last_commands: Commands,
    pub outdoor_c: Option<f64>,
    pub outdoor_humidity_pct: Option<f64>,
    pub zones: [ZoneReadings; 2],
    pub handler: HandlerReadings,
    pub meters: Meters,
    /// These four are the same for both zones.
    pub health: ZoneHealth,
    pub adjustment: Adjustment,
    pub is_found: bool,
    pub flow_control_kg_s: Option<f64>,
    /// Whether a plan that is due is made.
    pub plans: bool,
    /// Whether each step's commands are in force during the next.
    pub is_written: bool,
}

pub(super) struct Step {
    pub conditions: Conditions,
    pub targets: Vec<ZoneTarget>,
    /// The first zone's command, and the air handler's.
    pub zone: Option<ZoneCommand>,
    pub handler: Option<HandlerCommand>,
}

impl Office {
    /// It is 23 °C inside and 32 °C outside, and the fan runs.
    pub(super) fn new(site: Site) -> Self {
        let site = Arc::new(site);
        let zone = ZoneReadings {
            temperature_c: Some(23.0),
            supply_c: Some(14.0),
            ..ZoneReadings::default()
        };
        Self {
            supervisor: SiteSupervisor::new(site.clone(), Log::default(), &FormerNames::new()),
            equipment: Equipment::new(&site, |_| Default::default(), |_| Default::default()),
            last_commands: Commands::none(&site),
            site,
            foreseen: None,
            outdoor_c: Some(32.0),
            outdoor_humidity_pct: None,
            zones: [zone; 2],
            handler: HandlerReadings {
                running: Some(true),
                ..HandlerReadings::default()
            },
            meters: Meters::default(),
            health: ZoneHealth::default(),
            adjustment: Adjustment::default(),
            is_found: false,
            flow_control_kg_s: Some(0.0),
            plans: false,
            is_written: false,
        }
    }

    pub(super) fn set_zones_c(&mut self, temperature_c: impl Into<Option<f64>>) {
        let temperature_c = temperature_c.into();
        for zone in &mut self.zones {
            zone.temperature_c = temperature_c;
        }
    }

    /// `hour` gives the temperature and the price for each of 72 hours from Monday's start.
    pub(super) fn set_forecast(&mut self, hour: impl Fn(i64) -> (f64, f64)) {
        let mut table = String::from("time,temperature,price\n");
        for index in 0..72 {
            let time = local(&TimeZone::UTC, MONDAY_S + index * HOUR_S);
            let (celsius, price) = hour(index);
            table += &format!("{time},{celsius},{price}\n");
        }
        let options = TableOptions {
            time_zone: TimeZone::UTC,
            price_unit: None,
        };
        let forecast = Forecast::parse_table(&table, &options).unwrap();
        self.supervisor.weather.set_forecast(forecast);
    }

    /// The zones keep their names.
    pub(super) fn reload(&mut self, site: Site) {
        let names = site.zone_names().into_iter();
        let former = names.map(|name| (name.clone(), name)).collect();
        self.site = Arc::new(site);
        let equipment = self.equipment.lend();
        self.supervisor
            .reload(self.site.clone(), &former, equipment);
    }

    /// Makes the step of five minutes that ends at `minute`.
    pub(super) fn step(&mut self, minute: i64) -> Step {
        let image = self.image(minute);
        let site = &self.site;
        let supervisor = &mut self.supervisor;
        let equipment = &mut self.equipment;

        let health = site.per_zone(self.health);
        let conditions = observe(&image, &health, supervisor, equipment.lend());
        if self.plans
            && let Some(job) = supervisor.poll_job(&image, &conditions)
        {
            supervisor.plan.handle_planned(job.run(), image.time_s);
            assert_eq!(supervisor.plan.fault(), None);
        }
        let found = site.per_zone(self.is_found);
        let plan = &supervisor.plan;
        let targets = set_targets(&image, &conditions, &found, 3600, plan, equipment.lend());
        self.last_commands = make_commands(
            &image,
            &conditions,
            &targets,
            &site.per_zone(self.flow_control_kg_s),
            &site.per_zone(true),
            supervisor,
            equipment.lend(),
        );
        Step {
            conditions,
            targets: targets.raw,
            zone: self.last_commands.zones.raw[0],
            handler: self.last_commands.handlers.raw[0],
        }
    }

    pub(super) fn back_offs(&self, minute: i64) -> Vec<String> {
        self.supervisor.back_offs(&self.image(minute))
    }

    fn image(&self, minute: i64) -> ProcessImage {
        let readings = SiteReadings {
            outdoor_c: self.outdoor_c,
            outdoor_humidity_pct: self.outdoor_humidity_pct,
            meters: self.meters,
            zones: self.zones.to_vec().into(),
            handlers: vec![self.handler].into(),
            ..SiteReadings::default()
        };
        let mut image = ProcessImage::new(self.site.clone(), second(minute), 300.0, readings);
        image.adjustments = self.site.per_zone(self.adjustment);
        if let Some(foreseen) = &self.foreseen {
            image.foreseen = foreseen.clone();
        }
        image.last_wanted = self.last_commands.clone();
        if self.is_written {
            image.ours = self.last_commands.clone();
            image.in_force = self.last_commands.clone();
        }
        image
    }
}
