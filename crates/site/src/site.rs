//! The site as a whole.

use std::borrow::Cow;

use hushvent_base::HOUR_S;
use jiff::{civil::Date, tz::TimeZone};

use crate::{
    AirHandler, Building, Comfort, FlowDuties, HandlerId, PerHandler, PerZone, Tariff, Wall, Zone,
    ZoneId,
    calendar::{Band, KindOfDay, Schedule, local},
};

/// Half of the smallest gap between a heating and a cooling setpoint.
const HALF_GAP_K: f64 = 0.5;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Goal {
    #[default]
    Target,
    Cost,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Site {
    pub time_zone: TimeZone,
    pub goal: Goal,
    pub comfort: Comfort,
    pub max_humidity_pct: f64,
    /// How much wider the bands are at each end while load is shed.
    pub shed_k: f64,
    /// How long before the occupied hours a plain optimum start runs the plant.
    pub warm_up_s: i64,
    /// Whether units recover one after another, where that can lower a demand charge.
    pub staggers: bool,
    pub tariff: Option<Tariff>,
    /// The last is for zones that name no schedule. It is always occupied, with `comfort`'s band.
    pub schedules: Vec<Schedule>,
    pub zones: PerZone<Zone>,
    pub walls: Vec<Wall>,
    pub handlers: PerHandler<AirHandler>,
    pub points: SitePoints,
}

/// Zones that share their supply air. Without an air handler, it is one VAV box with fresh air
/// alone.
#[derive(Debug, Clone, PartialEq)]
pub struct AirSystem {
    pub handler: Option<HandlerId>,
    pub zones: Vec<ZoneId>,
}

/// Each sensor's position among the site's inputs, and the heartbeat's among its outputs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SitePoints {
    pub outdoor_temperature: usize,
    pub outdoor_humidity: Option<usize>,
    pub meters: MeterPoints,
    pub enable: Option<usize>,
    pub shed: Option<usize>,
    pub heating_lockout: Option<usize>,
    pub cooling_lockout: Option<usize>,
    pub heartbeat: Option<usize>,
}

/// Each meter's position among the site's inputs.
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
    pub const WARM_UP_S: i64 = 3 * HOUR_S;

    /// These zones on one schedule, in UTC, with no tariff and no walls.
    pub fn new(schedule: Schedule, zones: Vec<Zone>, handlers: Vec<AirHandler>) -> Self {
        let comfort = Comfort::default();
        Self {
            time_zone: TimeZone::UTC,
            goal: Goal::default(),
            comfort,
            max_humidity_pct: Self::MAX_HUMIDITY_PCT,
            shed_k: Self::SHED_K,
            warm_up_s: Self::WARM_UP_S,
            staggers: true,
            tariff: None,
            schedules: vec![schedule, Schedule::always(comfort.band())],
            zones: zones.into(),
            walls: Vec::new(),
            handlers: handlers.into(),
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
        let has_only_fresh_air = zone.handler.is_none() && !zone.terminal.can_heat();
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
        match &self.tariff {
            Some(tariff) => Cow::Borrowed(tariff),
            None => Cow::Owned(Tariff::default()),
        }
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

    /// The same value for every zone.
    pub fn per_zone<T: Clone>(&self, value: T) -> PerZone<T> {
        vec![value; self.zones.len()].into()
    }

    /// The same value for every air handler.
    pub fn per_handler<T: Clone>(&self, value: T) -> PerHandler<T> {
        vec![value; self.handlers.len()].into()
    }

    pub fn schedule_of(&self, zone: &Zone) -> &Schedule {
        &self.schedules[zone.schedule]
    }

    /// The zones that each air handler serves.
    pub fn zones_by_handler(&self) -> PerHandler<Vec<ZoneId>> {
        let mut served = self.per_handler(Vec::new());
        for (id, zone) in self.zones.iter_enumerated() {
            if let Some(handler) = zone.handler {
                served[handler].push(id);
            }
        }
        served
    }

    /// Each air handler with its zones, and then each VAV box that has a supply of its own. A unit
    /// is in no air system.
    pub fn air_systems(&self) -> Vec<AirSystem> {
        let mut systems = Vec::new();
        for (handler, zones) in self.zones_by_handler().into_iter_enumerated() {
            systems.push(AirSystem {
                handler: Some(handler),
                zones,
            });
        }
        for (id, zone) in self.zones.iter_enumerated() {
            if zone.handler.is_none() && zone.terminal.unit().is_none() {
                systems.push(AirSystem {
                    handler: None,
                    zones: vec![id],
                });
            }
        }
        systems
    }

    /// For each zone, whether its schedule has it occupied.
    pub fn scheduled(&self, time_s: i64) -> PerZone<bool> {
        let time = local(&self.time_zone, time_s);
        let is_occupied: Vec<bool> = self
            .schedules
            .iter()
            .map(|schedule| schedule.is_occupied(time))
            .collect();
        self.zones
            .iter()
            .map(|zone| is_occupied[zone.schedule])
            .collect()
    }

    /// Whether the gateway commands the mode that a zone is in.
    pub fn commands_mode(&self, zone: &Zone) -> bool {
        let handler_takes_mode = zone
            .handler
            .is_some_and(|id| self.handlers[id].points.occupancy_command.is_some());
        zone.points.occupancy_command.is_some() || handler_takes_mode
    }

    /// The band that lies between a zone's heating and cooling setpoints at all times. Heating
    /// never goes above its bottom, nor cooling below its top. So the two cannot cross, in whatever
    /// order they are written or released, and even if only one of them is.
    pub fn neutral(&self, zone: &Zone) -> Band {
        let band = self.schedule_of(zone).band;
        let gap_k = zone.terminal.setpoint_gap_k();
        let mut half_gap_k = HALF_GAP_K;
        if zone.points.temperature_setpoint.is_none() {
            half_gap_k = half_gap_k.max(gap_k / 2.0);
        }
        half_gap_k = half_gap_k.min((band.max_c - band.min_c) / 2.0);

        let middle_c = match self.goal {
            Goal::Cost => band.middle_c(),
            Goal::Target => {
                let highest_c = band.max_c - half_gap_k;
                let lowest_c = band.min_c + half_gap_k;
                self.comfort.target_c.min(highest_c).max(lowest_c)
            }
        };
        // A single setpoint moves both ends of its deadband, and the far end must stay in the band.
        Band {
            min_c: (middle_c - half_gap_k).min(band.max_c - gap_k),
            max_c: (middle_c + half_gap_k).max(band.min_c + gap_k),
        }
    }
}
