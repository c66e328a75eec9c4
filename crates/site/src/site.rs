//! The site as a whole.

use std::borrow::Cow;

use jiff::{civil::Date, tz::TimeZone};

use crate::{
    Building, Comfort, FlowDuties, Handler, Tariff, Wall, Zone,
    calendar::{Band, KindOfDay, Schedule, local},
};

/// Half of the least gap between a heating and a cooling set-point.
const HALF_GAP_K: f64 = 0.5;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Goal {
    #[default]
    Target,
    Cost,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fuel {
    Electric,
    Gas,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Site {
    pub time_zone: TimeZone,
    pub goal: Goal,
    pub comfort: Comfort,
    pub max_humidity_pct: f64,
    /// How much wider the bands are at each end while load is shed.
    pub shed_k: f64,
    pub tariff: Option<Tariff>,
    /// The last is that of the zones which name none: always occupied, with the band of `comfort`.
    pub schedules: Vec<Schedule>,
    pub zones: Vec<Zone>,
    pub walls: Vec<Wall>,
    pub handlers: Vec<Handler>,
    pub points: SitePoints,
}

/// Each is a place among the site's inputs, or for the heartbeat among its outputs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SitePoints {
    pub outdoor_temperature: usize,
    pub outdoor_humidity: Option<usize>,
    pub meters: MeterPoints,
    pub enable: Option<usize>,
    pub shed: Option<usize>,
    pub heartbeat: Option<usize>,
}

/// Each is a place among the site's inputs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct MeterPoints {
    pub plant: Option<usize>,
    pub building: Option<usize>,
    pub gas: Option<usize>,
}

impl MeterPoints {
    pub fn billed(self) -> Option<usize> {
        self.building.or(self.plant)
    }
}

impl Site {
    pub const MAX_HUMIDITY_PCT: f64 = 65.0;
    /// The 4 °F of California's Title 24.
    pub const SHED_K: f64 = 2.2;

    /// These zones on one schedule, in UTC, with no tariff and no walls.
    pub fn new(schedule: Schedule, zones: Vec<Zone>, handlers: Vec<Handler>) -> Self {
        let comfort = Comfort::default();
        Self {
            time_zone: TimeZone::UTC,
            goal: Goal::default(),
            comfort,
            max_humidity_pct: Self::MAX_HUMIDITY_PCT,
            shed_k: Self::SHED_K,
            tariff: None,
            schedules: vec![schedule, Schedule::always(comfort.band())],
            zones,
            walls: Vec::new(),
            handlers,
            points: SitePoints::default(),
        }
    }

    pub fn building(&self) -> Building {
        Building {
            zones: self.zones.iter().map(|zone| zone.space.clone()).collect(),
            walls: self.walls.clone(),
        }
    }

    /// Gives its zones, in order, these spaces and walls.
    pub fn set_building(&mut self, building: Building) {
        for (zone, space) in self.zones.iter_mut().zip(building.zones) {
            zone.space = space;
        }
        self.walls = building.walls;
    }

    pub fn set_comfort(&mut self, comfort: Comfort) {
        self.comfort = comfort;
        self.schedules.pop();
        self.schedules.push(Schedule::always(comfort.band()));
    }

    pub fn zone_names(&self) -> Vec<String> {
        self.zones
            .iter()
            .map(|zone| zone.name().to_owned())
            .collect()
    }

    /// Whether a zone holds the target temperature at all hours with fresh air alone, as the paper's do.
    pub fn holds_target(&self, zone: &Zone) -> bool {
        let is_always_occupied = zone.schedule + 1 == self.schedules.len();
        let takes_only_flow = zone.takes_flow() && zone.points.outputs().count() == 1;
        let has_only_fresh_air = zone.handler.is_none() && zone.reheat.is_none();
        self.goal == Goal::Target
            && is_always_occupied
            && takes_only_flow
            && has_only_fresh_air
            && zone.senses_co2()
    }

    pub fn flow_duties(&self, zone: &Zone) -> FlowDuties {
        FlowDuties {
            tempers: zone.takes_flow(),
            ventilates: zone.senses_co2()
                && (zone.takes_flow() || zone.points.min_flow_setpoint.is_some()),
            looks_ahead: zone.takes_flow() && !self.holds_target(zone),
        }
    }

    /// Without a tariff, the lowest bill is the least energy.
    pub fn prices(&self) -> Cow<'_, Tariff> {
        self.tariff
            .as_ref()
            .map_or_else(|| Cow::Owned(Tariff::default()), Cow::Borrowed)
    }

    /// The place of the schedule that has the most zones.
    pub fn main_schedule(&self) -> usize {
        let zones_on = |schedule: &usize| {
            self.zones
                .iter()
                .filter(|zone| zone.schedule == *schedule)
                .count()
        };
        (0..self.schedules.len())
            .max_by_key(zones_on)
            .unwrap_or_default()
    }

    pub fn kind_of_day(&self, date: Date) -> KindOfDay {
        self.schedules[self.main_schedule()].kind_of_day(date)
    }

    pub fn floor_area_m2(&self) -> f64 {
        self.zones.iter().map(|zone| zone.space.floor_area_m2).sum()
    }

    /// The zones that share their supply air, with their handler. A zone without one is alone.
    pub fn supplies(&self) -> Vec<(Option<usize>, Vec<usize>)> {
        let mut supplies: Vec<_> = (0..self.handlers.len())
            .map(|handler| (Some(handler), Vec::new()))
            .collect();
        for (index, zone) in self.zones.iter().enumerate() {
            match zone.handler {
                Some(handler) => supplies[handler].1.push(index),
                None => supplies.push((None, vec![index])),
            }
        }
        supplies
    }

    /// Each handler's place, with its zones.
    pub fn handlers_zones(&self) -> impl Iterator<Item = (usize, Vec<usize>)> + use<> {
        self.supplies()
            .into_iter()
            .filter_map(|(handler, zones)| Some((handler?, zones)))
    }

    /// For each zone, whether its schedule has it occupied.
    pub fn scheduled(&self, time_s: i64) -> Vec<bool> {
        let time = local(&self.time_zone, time_s);
        let each: Vec<bool> = self
            .schedules
            .iter()
            .map(|schedule| schedule.is_occupied(time))
            .collect();
        self.zones.iter().map(|zone| each[zone.schedule]).collect()
    }

    /// Whether the gateway commands the mode that a zone is in.
    pub fn commands_mode(&self, zone: &Zone) -> bool {
        let handler = zone
            .handler
            .and_then(|handler| self.handlers[handler].points.occupancy_command);
        zone.points.occupancy_command.or(handler).is_some()
    }

    /// Heating never goes above this band, nor cooling below it. So the two cannot cross, in whatever order they are
    /// written or released, and even if only one of them is.
    pub fn neutral(&self, zone: &Zone) -> Band {
        let band = self.schedules[zone.schedule].band;
        let pair_gap_k = if zone.points.temperature_setpoint.is_some() {
            0.0
        } else {
            zone.setpoint_gap_k
        };
        let half_gap = HALF_GAP_K
            .max(pair_gap_k / 2.0)
            .min((band.max_c - band.min_c) / 2.0);
        let middle_c = match self.goal {
            Goal::Cost => band.middle_c(),
            Goal::Target => self
                .comfort
                .target_c
                .min(band.max_c - half_gap)
                .max(band.min_c + half_gap),
        };
        // One set-point moves both ends of its dead band, and the far end must stay in the band.
        Band {
            min_c: (middle_c - half_gap).min(band.max_c - zone.setpoint_gap_k),
            max_c: (middle_c + half_gap).max(band.min_c + zone.setpoint_gap_k),
        }
    }
}
