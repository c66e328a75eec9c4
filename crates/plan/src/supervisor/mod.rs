//! Turns the schedules and the day plan into each step's set-points and references, and keeps the log.

mod handlers;
mod observe;
mod rooms;

use std::sync::Arc;

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::{
    FlowReference, Goal, Office, SiteReadings,
    calendar::{Band, local},
};

use super::{
    Job, Log, Planned, horizon,
    job::Start,
    learn::{Models, PlantModel, Recorder},
    throttle::WriteThrottle,
    trajectory::Trajectory,
    ventilation::Ventilation,
};

const REFIT_S: i64 = 6 * HOUR_S;
/// A plan that could not be renewed for this long gives way to the plain schedule.
const PLAN_LIFETIME_S: i64 = 12 * HOUR_S;
/// Of the most flow.
const FLOW_DEADBAND: f64 = 0.03;
const TYPICAL_SUPPLY_C: f64 = 14.0;

/// What a room is to do in this step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RoomTarget {
    pub occupied: bool,
    /// What its schedule asks for at present.
    pub band: Band,
    /// Why its set-points are where they are, as a sentence.
    pub purpose: &'static str,
    pub setpoints: Band,
    /// Neither set-point is ever inside this.
    pub neutral: Band,
    pub least_flow_kg_s: f64,
    /// The temperature of the air that is entering it.
    pub entering_c: Option<f64>,
    pub reference: FlowReference,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HandlerCommand {
    pub supply_c: Option<f64>,
    pub outdoor_air_kg_s: Option<f64>,
}

#[derive(Debug, Clone, Default)]
struct RoomState {
    heating: WriteThrottle,
    cooling: WriteThrottle,
    least_flow: WriteThrottle,
    temperature_c: Option<f64>,
    /// When it last had any.
    supply_c: Option<f64>,
    heat_w: f64,
    /// The least flow that its box has lately had. Many keep a minimum of their own, whatever they are told.
    floor_kg_s: Option<f64>,
    had_air: bool,
}

#[derive(Debug, Clone, Default)]
struct HandlerState {
    supply: WriteThrottle,
    outdoor_air: WriteThrottle,
    ventilation: Ventilation,
}

pub struct Supervisor {
    office: Arc<Office>,
    log: Arc<Log>,
    recorder: Recorder,
    forecast: Arc<Forecast>,
    /// With when they were fitted.
    models: Option<(Arc<Models>, i64)>,
    plant: PlantModel,
    trajectory: Option<Trajectory>,
    plan_fault: Option<&'static str>,
    /// The hour in which a plan was last asked for.
    asked_in: Option<i64>,
    /// In a trial's days on the own controls. Their peaks are not the plan's, which is to run as if it had every day.
    pub stands_aside: bool,
    time_s: i64,
    readings: SiteReadings,
    outdoor_c: Option<f64>,
    rooms: Vec<RoomState>,
    handlers: Vec<HandlerState>,
    targets: Vec<RoomTarget>,
}

impl Supervisor {
    /// `log` is what has been learnt so far, of whichever zones.
    pub fn new(office: Office, mut log: Log) -> Self {
        let names: Vec<String> = office.rooms.iter().map(|room| room.zone.name.clone()).collect();
        let former: Vec<_> = names.iter().map(|name| log.rooms.iter().position(|known| known == name)).collect();
        log.rearrange(names, &former);
        Self {
            plant: PlantModel::fit(&log, office.floor_area_m2()),
            rooms: vec![RoomState::default(); office.rooms.len()],
            handlers: vec![HandlerState::default(); office.handlers.len()],
            office: office.into(),
            log: log.into(),
            recorder: Recorder::default(),
            forecast: Arc::default(),
            models: None,
            trajectory: None,
            plan_fault: None,
            asked_in: None,
            stands_aside: false,
            time_s: 0,
            readings: SiteReadings::default(),
            outdoor_c: None,
            targets: Vec::new(),
        }
    }

    /// Goes on in a changed office. `former` is each room's place in the old one.
    pub fn carry_on(&mut self, office: Office, former: &[Option<usize>]) {
        if office == *self.office {
            return;
        }
        let mut log = Log::clone(&self.log);
        log.rearrange(office.rooms.iter().map(|room| room.zone.name.clone()).collect(), former);
        let old = std::mem::replace(self, Self::new(office, log));
        self.rooms = former.iter().map(|was| was.map(|was| old.rooms[was].clone()).unwrap_or_default()).collect();
        self.forecast = old.forecast;
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    pub fn plans(&self) -> bool {
        self.office.goal == Goal::Cost
    }

    pub fn set_forecast(&mut self, forecast: Forecast) {
        self.forecast = forecast.into();
    }

    pub fn lacks_forecast(&self) -> bool {
        self.plans() && !horizon::is_fresh(&self.forecast, self.time_s)
    }

    pub fn plan_fault(&self) -> Option<&'static str> {
        self.plan_fault
    }

    /// The plan's stages from now on: when each ends, its price, and its power in watts.
    pub fn stages(&self) -> Vec<(i64, f64, f64)> {
        let stages = self.current().into_iter().flat_map(|(trajectory, stage)| &trajectory.stages[stage..]);
        stages.map(|stage| (stage.end_s, stage.price, stage.power_w)).collect()
    }

    /// A room's planned temperature at the end of each of those stages.
    pub fn trajectory_c(&self, room: usize) -> Vec<f32> {
        let stages = self.current().into_iter().flat_map(|(trajectory, stage)| &trajectory.stages[stage..]);
        stages.map(|stage| stage.rooms[room].end_c as f32).collect()
    }

    /// Of a kWh in the step that has just ended, if there is a tariff.
    pub fn price(&self) -> Option<f64> {
        let (tariff, time_s) = (self.office.tariff.as_ref()?, self.time_s - 1);
        Some(self.forecast.price(time_s).map_or(tariff.electricity_at(local(&self.office.time_zone, time_s)), |_| {
            horizon::price(&self.office, tariff, &self.forecast, time_s)
        }))
    }

    pub fn sunshine_w_m2(&self) -> Option<f64> {
        self.forecast.sunshine_w_m2(self.time_s + HOUR_S / 2)
    }

    pub fn peak_w(&self) -> Option<f64> {
        let month = self.office.tariff.as_ref()?.month_of(local(&self.office.time_zone, self.time_s));
        Some(self.log.peak.in_month(month))
    }

    /// A plan to make, once in every hour. The steps go on meanwhile.
    pub fn poll_job(&mut self) -> Option<Job> {
        let (hour, outdoor_c) = (self.time_s.div_euclid(HOUR_S), self.outdoor_c?);
        if !self.plans() || self.asked_in.replace(hour) == Some(hour) {
            return None;
        }
        let rooms = self.rooms.iter().zip(&self.office.rooms).map(|(state, room)| {
            let temperature_c = state.temperature_c.unwrap_or(self.office.schedules[room.schedule].band.middle_c());
            Start {
                temperature_c,
                supply_c: state.supply_c.unwrap_or(TYPICAL_SUPPLY_C),
                floor_kg_s: state.floor_kg_s.unwrap_or(0.0),
            }
        });
        let models = self.models.as_ref().filter(|(_, fitted_s)| (0..REFIT_S).contains(&(self.time_s - fitted_s)));
        Some(Job {
            office: self.office.clone(),
            log: self.log.clone(),
            forecast: self.forecast.clone(),
            models: models.map(|(models, _)| models.clone()),
            time_s: self.time_s,
            outdoor_c,
            rooms: rooms.collect(),
        })
    }

    /// A plan that has failed leaves the last one. One for an office that has since changed is dropped.
    pub fn handle_planned(&mut self, Planned { office, models, trajectory }: Planned) {
        if !Arc::ptr_eq(&office, &self.office) {
            return;
        }
        if self.models.as_ref().is_none_or(|(known, _)| !Arc::ptr_eq(known, &models)) {
            self.plant = models.plant.clone();
            self.models = Some((models, self.time_s));
        }
        self.plan_fault = trajectory.as_ref().err().copied();
        self.trajectory = trajectory.ok().or(self.trajectory.take());
    }

    fn current(&self) -> Option<(&Trajectory, usize)> {
        let trajectory =
            self.trajectory.as_ref().filter(|trajectory| self.time_s - trajectory.start_s < PLAN_LIFETIME_S)?;
        Some((trajectory, trajectory.stage(self.time_s)?))
    }
}
