//! The building as the plan knows it, and what its sensors show.

use std::borrow::Cow;

use hushvent_base::AIR_J_KG_K;
use jiff::{civil::Date, tz::TimeZone};

use super::{
    calendar::{Band, KindOfDay, Schedule},
    tariff::Tariff,
};
use crate::{Comfort, Space};

/// The warmest air that a box with reheat is counted on to give, and the share of its flow at which it may.
pub const HEATING_AIR_C: f64 = 33.0;
pub const HEATING_FLOW_SHARE: f64 = 0.6;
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
pub struct Room {
    pub zone: Space,
    /// Indices into the office's lists.
    pub schedule: usize,
    pub handler: Option<usize>,
    pub reheat: Option<Fuel>,
    pub senses_co2: bool,
    pub takes_flow: bool,
    pub takes_temperatures: bool,
    /// It is a zone of the paper's building, which holds one temperature with fresh air and needs no guidance.
    pub is_plain: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Handler {
    pub name: String,
    pub heating: Option<Fuel>,
    /// The limits of the set-points that it takes.
    pub supply_c: Option<[f64; 2]>,
    pub outdoor_air_kg_s: Option<[f64; 2]>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Office {
    pub time_zone: TimeZone,
    pub goal: Goal,
    pub comfort: Comfort,
    pub tariff: Option<Tariff>,
    pub schedules: Vec<Schedule>,
    pub rooms: Vec<Room>,
    pub handlers: Vec<Handler>,
}

impl Office {
    /// Without a tariff, the lowest bill is the least energy.
    pub fn prices(&self) -> Cow<'_, Tariff> {
        self.tariff.as_ref().map_or_else(|| Cow::Owned(Tariff::default()), Cow::Borrowed)
    }

    /// By the schedule that has the most rooms.
    pub fn kind_of_day(&self, date: Date) -> KindOfDay {
        let rooms_on = |schedule: &usize| self.rooms.iter().filter(|room| room.schedule == *schedule).count();
        (0..self.schedules.len())
            .max_by_key(rooms_on)
            .map_or(KindOfDay::Full, |most| self.schedules[most].kind_of_day(date))
    }

    pub fn floor_area_m2(&self) -> f64 {
        self.rooms.iter().map(|room| room.zone.floor_area_m2).sum()
    }

    /// The rooms that share their supply air, with their handler. A room without one is alone.
    pub fn supplies(&self) -> Vec<(Option<usize>, Vec<usize>)> {
        let mut supplies: Vec<_> = (0..self.handlers.len()).map(|handler| (Some(handler), Vec::new())).collect();
        for (index, room) in self.rooms.iter().enumerate() {
            match room.handler {
                Some(handler) => supplies[handler].1.push(index),
                None => supplies.push((None, vec![index])),
            }
        }
        supplies
    }

    /// Heating never goes above this band, nor cooling below it. So the two cannot cross, in whatever order they are
    /// written or released, and even if only one of them is.
    pub fn neutral(&self, room: &Room) -> Band {
        let band = self.schedules[room.schedule].band;
        let half_gap = HALF_GAP_K.min((band.max_c - band.min_c) / 2.0);
        let middle_c = match self.goal {
            Goal::Cost => band.middle_c(),
            Goal::Target => self.comfort.target_c.min(band.max_c - half_gap).max(band.min_c + half_gap),
        };
        Band { min_c: middle_c - half_gap, max_c: middle_c + half_gap }
    }
}

impl Room {
    pub fn least_flow_kg_s(&self, occupied_share: f64) -> f64 {
        occupied_share * self.zone.min_flow_kg_s
    }

    pub fn most_heating_flow_kg_s(&self) -> f64 {
        self.zone.min_flow_kg_s.max(HEATING_FLOW_SHARE * self.zone.max_flow_kg_s)
    }
}

pub fn air_heat_w(flow_kg_s: f64, air_c: f64, room_c: f64) -> f64 {
    AIR_J_KG_K * flow_kg_s * (air_c - room_c)
}

/// `None` is a reading that is bad, or not wired.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SiteReadings {
    pub outdoor_c: Option<f64>,
    pub power_w: Option<f64>,
    pub rooms: Vec<RoomReadings>,
    pub handlers: Vec<HandlerReadings>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct RoomReadings {
    pub temperature_c: Option<f64>,
    pub co2_ppm: Option<f64>,
    pub supply_c: Option<f64>,
    pub discharge_c: Option<f64>,
    pub flow_kg_s: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HandlerReadings {
    pub supply_c: Option<f64>,
    pub outdoor_air_kg_s: Option<f64>,
    pub running: Option<bool>,
    pub supply_ppm: Option<f64>,
    pub return_ppm: Option<f64>,
}
