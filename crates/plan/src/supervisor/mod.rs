//! Turns the schedules and the day plan into each step's set-points and references, and keeps the log.

mod handlers;
mod observe;
mod zones;

use std::sync::Arc;

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::{
    FlowReference, Goal, Site, SiteReadings,
    calendar::{Band, local},
};

use super::{
    Job, Log, Planned, horizon,
    job::Start,
    learn::{Models, PlantModel, Recorder},
    throttle::WriteThrottle,
    trajectory::{Stage, Trajectory},
    ventilation::Ventilation,
};

const REFIT_S: i64 = 6 * HOUR_S;
/// A plan that could not be renewed for this long gives way to the plain schedule.
const PLAN_LIFETIME_S: i64 = 12 * HOUR_S;
/// Of the most flow.
const FLOW_DEADBAND: f64 = 0.03;
const TYPICAL_SUPPLY_C: f64 = 14.0;

/// What a zone is to do in this step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ZoneTarget {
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
struct ZoneState {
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
    site: Arc<Site>,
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
    zones: Vec<ZoneState>,
    handlers: Vec<HandlerState>,
    targets: Vec<ZoneTarget>,
}

impl Supervisor {
    /// `log` is what has been learnt so far, of whichever zones.
    pub fn new(site: Arc<Site>, mut log: Log) -> Self {
        let names = site.zone_names();
        let former: Vec<_> = names.iter().map(|name| log.zones.iter().position(|known| known == name)).collect();
        log.rearrange(names, &former);
        Self {
            plant: PlantModel::fit(&log, site.floor_area_m2()),
            zones: vec![ZoneState::default(); site.zones.len()],
            handlers: vec![HandlerState::default(); site.handlers.len()],
            site,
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

    /// Goes on in a changed site. `former` is each zone's place in the old one.
    pub fn carry_on(&mut self, site: Arc<Site>, former: &[Option<usize>]) {
        if site == self.site {
            return;
        }
        let mut log = Log::clone(&self.log);
        log.rearrange(site.zone_names(), former);
        let old = std::mem::replace(self, Self::new(site, log));
        self.zones = former.iter().map(|was| was.map(|was| old.zones[was].clone()).unwrap_or_default()).collect();
        self.forecast = old.forecast;
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    pub fn plans(&self) -> bool {
        self.site.goal == Goal::Cost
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

    /// The plan's stages from now on.
    pub fn stages(&self) -> &[Stage] {
        self.current().map_or(&[], |(trajectory, stage)| &trajectory.stages[stage..])
    }

    /// A zone's planned temperature at the end of each of those stages.
    pub fn trajectory_c(&self, zone: usize) -> Vec<f32> {
        self.stages().iter().map(|stage| stage.zones[zone].end_c as f32).collect()
    }

    /// Of a kWh in the step that has just ended, if there is a tariff.
    pub fn price(&self) -> Option<f64> {
        let (tariff, time_s) = (self.site.tariff.as_ref()?, self.time_s - 1);
        Some(self.forecast.price(time_s).map_or(tariff.electricity_at(local(&self.site.time_zone, time_s)), |_| {
            horizon::price(&self.site, tariff, &self.forecast, time_s)
        }))
    }

    pub fn sunshine_w_m2(&self) -> Option<f64> {
        self.forecast.sunshine_w_m2(self.time_s + HOUR_S / 2)
    }

    pub fn peak_w(&self) -> Option<f64> {
        let month = self.site.tariff.as_ref()?.month_of(local(&self.site.time_zone, self.time_s));
        Some(self.log.peak.in_month(month))
    }

    /// A plan to make, once in every hour. The steps go on meanwhile.
    pub fn poll_job(&mut self) -> Option<Job> {
        let (hour, outdoor_c) = (self.time_s.div_euclid(HOUR_S), self.outdoor_c?);
        if !self.plans() || self.asked_in.replace(hour) == Some(hour) {
            return None;
        }
        let zones = self.zones.iter().zip(&self.site.zones).map(|(state, zone)| {
            let temperature_c = state.temperature_c.unwrap_or(self.site.schedules[zone.schedule].band.middle_c());
            Start {
                temperature_c,
                supply_c: state.supply_c.unwrap_or(TYPICAL_SUPPLY_C),
                floor_kg_s: state.floor_kg_s.unwrap_or(0.0),
            }
        });
        let models = self.models.as_ref().filter(|(_, fitted_s)| (0..REFIT_S).contains(&(self.time_s - fitted_s)));
        Some(Job {
            site: self.site.clone(),
            log: self.log.clone(),
            forecast: self.forecast.clone(),
            models: models.map(|(models, _)| models.clone()),
            time_s: self.time_s,
            outdoor_c,
            zones: zones.collect(),
        })
    }

    /// A plan that has failed leaves the last one. One for a site that has since changed is dropped.
    pub fn handle_planned(&mut self, Planned { site, models, trajectory }: Planned) {
        if !Arc::ptr_eq(&site, &self.site) {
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
