//! Turns the schedules and the day plan into each step's set-points and references, and keeps the log.

mod fan_starts;
mod handlers;
mod modes;
mod observe;
mod outdoor_air;
mod weather;
mod zones;

use std::sync::Arc;

use hushvent_base::HOUR_S;

use hushvent_site::{
    Adjustment, Commands, FlowReference, Goal, Site, SiteReadings, Trust, Zone, ZoneCommand,
    calendar::{Band, local},
};

use super::{
    Job, Log, Planned,
    horizon::{self, Past},
    job::Start,
    learn::{Models, PlantModel},
    pressure::PressureReset,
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
    /// By its schedule, or because people have been found in it.
    pub occupied: bool,
    /// Its handler is to run for it.
    pub is_on: bool,
    /// What that asks for.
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

#[derive(Debug, Clone, Default)]
struct ZoneState {
    heating: WriteThrottle,
    cooling: WriteThrottle,
    least_flow: WriteThrottle,
    heating_flow: WriteThrottle,
    /// From 0 to 1: how much of its most flow for heating it has been seen to need.
    heating_need: f64,
    temperature_c: Option<f64>,
    /// When it last had any.
    supply_c: Option<f64>,
    heat_w: f64,
    /// The least flow that its box has lately had. Many keep a minimum of their own, whatever they are told.
    floor_kg_s: Option<f64>,
    had_air: bool,
    /// The least flow that it was last told, as the guards left it.
    told_kg_s: Option<f64>,
    /// The same for its flow set-point.
    told_flow_kg_s: Option<f64>,
    /// Our setpoints, if its box was really holding them during the last step.
    held_setpoints: Option<Band>,
    /// The building's own heating setpoint as it was last seen, while ours is not in force.
    own_heating_c: Option<f64>,
    mode: modes::Mode,
}

#[derive(Debug, Clone, Default)]
struct HandlerState {
    supply: WriteThrottle,
    /// In kg/s, or for a damper in percent.
    outdoor_air: WriteThrottle,
    /// Our minimum outdoor air and damper position, if they were really in force during the last step.
    held_outdoor_kg_s: Option<f64>,
    damper_pct: Option<f64>,
    fan: fan_starts::Fan,
    pressure: PressureReset,
    ventilation: Ventilation,
    /// Smoothed, if it is measured.
    humidity_pct: Option<f64>,
    /// For how long it has stood though a zone called, and for how long it has run.
    idle_s: f64,
    running_s: f64,
}

pub struct Supervisor {
    site: Arc<Site>,
    log: Arc<Log>,
    /// It rises whenever the log has something that should not be lost.
    revision: u64,
    /// For how long the clock has been behind the log.
    behind_s: f64,
    weather: weather::Weather,
    /// With when they were fitted.
    models: Option<(Arc<Models>, i64)>,
    plant: PlantModel,
    trajectory: Option<Arc<Trajectory>>,
    plan_fault: Option<&'static str>,
    /// The hour in which a plan was last asked for.
    asked_in: Option<i64>,
    /// In a trial's days on the own controls. Their peaks are not the plan's, which is to run as if it had every day.
    pub stands_aside: bool,
    /// The last step's end and its length.
    time_s: i64,
    seconds: f64,
    readings: SiteReadings,
    /// For each zone.
    trust: Vec<Trust>,
    adjustments: Vec<Adjustment>,
    zones: Vec<ZoneState>,
    handlers: Vec<HandlerState>,
    targets: Vec<ZoneTarget>,
}

impl Supervisor {
    /// `log` is what has been learnt so far. `former` is each zone's place in that.
    pub fn new(site: Arc<Site>, mut log: Log, former: &[Option<usize>]) -> Self {
        log.rearrange(site.zone_names(), former);
        Self {
            plant: PlantModel::fit(&site, &log, &Past::new(&site, &log)),
            trust: vec![Trust::default(); site.zones.len()],
            adjustments: vec![Adjustment::default(); site.zones.len()],
            zones: vec![ZoneState::default(); site.zones.len()],
            handlers: vec![HandlerState::default(); site.handlers.len()],
            site,
            log: log.into(),
            revision: 0,
            behind_s: 0.0,
            weather: weather::Weather::default(),
            models: None,
            trajectory: None,
            plan_fault: None,
            asked_in: None,
            stands_aside: false,
            time_s: 0,
            seconds: 0.0,
            readings: SiteReadings::default(),
            targets: Vec::new(),
        }
    }

    /// Goes on in a changed site. `former` is each zone's place in the old one.
    pub fn carry_on(&mut self, site: Arc<Site>, former: &[Option<usize>]) {
        if site == self.site {
            return;
        }
        let old = std::mem::replace(self, Self::new(site, Log::clone(&self.log), former));
        self.zones = former
            .iter()
            .map(|was| was.map(|was| old.zones[was].clone()).unwrap_or_default())
            .collect();
        for (zone, was) in self.site.zones.iter().zip(former) {
            if let Some((handler, old_handler)) = zone
                .handler
                .zip(was.and_then(|was| old.site.zones[was].handler))
            {
                // Its estimates are kept for each of its zones, which may have changed.
                self.handlers[handler] = HandlerState {
                    ventilation: Ventilation::default(),
                    ..old.handlers[old_handler].clone()
                };
            }
        }
        self.revision = old.revision + 1;
        self.behind_s = old.behind_s;
        self.weather = old.weather;
        self.reweigh_forecast();
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Whether the clock shows a time before what has been learnt, and so is probably wrong.
    pub fn is_clock_behind(&self) -> bool {
        self.behind_s > 0.0
    }

    /// The CO2 in a zone's supply air.
    pub fn supply_ppm(&self, zone: &Zone) -> f64 {
        zone.handler
            .and_then(|handler| self.handlers[handler].ventilation.supply_ppm)
            .unwrap_or(self.site.comfort.supply_ppm)
    }

    pub fn plans(&self) -> bool {
        self.site.goal == Goal::Cost
    }

    pub fn plan_fault(&self) -> Option<&'static str> {
        self.plan_fault
    }

    /// The plan's stages from now on.
    pub fn stages(&self) -> &[Stage] {
        self.current()
            .map_or(&[], |(trajectory, stage)| &trajectory.stages[stage..])
    }

    /// A zone's planned temperature at the end of each of those stages.
    pub fn trajectory_c(&self, zone: usize) -> Vec<f32> {
        self.stages()
            .iter()
            .map(|stage| stage.zones[zone].end_c as f32)
            .collect()
    }

    /// Of a kWh in the step that has just ended, if there is a tariff.
    pub fn price(&self) -> Option<f64> {
        let (time_s, usage) = (self.time_s - 1, horizon::usage(&self.log));
        self.site.tariff.as_ref().map(|_| {
            horizon::price(
                &self.site,
                usage,
                &self.weather.believed,
                time_s,
                time_s + 1,
            )
        })
    }

    pub fn peak_w(&self) -> Option<f64> {
        let month = self
            .site
            .tariff
            .as_ref()?
            .month_of(local(&self.site.time_zone, self.time_s));
        Some(self.log.peak.in_month(month))
    }

    /// A plan to make, once in every hour. The steps go on meanwhile.
    pub fn poll_job(&mut self) -> Option<Job> {
        let (hour, outdoor_c) = (self.time_s.div_euclid(HOUR_S), self.outdoor_c()?);
        if !self.plans() || self.asked_in.replace(hour) == Some(hour) {
            return None;
        }
        let zones = self
            .zones
            .iter()
            .zip(&self.site.zones)
            .zip(&self.trust)
            .map(|((state, zone), trust)| {
                let temperature_c = state
                    .temperature_c
                    .unwrap_or(self.site.schedules[zone.schedule].band.middle_c());
                Start {
                    temperature_c,
                    supply_c: state.supply_c.unwrap_or(TYPICAL_SUPPLY_C),
                    least_flow_kg_s: trust
                        .least_flow_kg_s(zone)
                        .max(state.floor_kg_s.unwrap_or(0.0)),
                    importance: trust.importance(zone),
                    is_started: state.mode.is_started,
                }
            });
        let models = self
            .models
            .as_ref()
            .filter(|(_, fitted_s)| (0..REFIT_S).contains(&(self.time_s - fitted_s)));
        Some(Job {
            site: self.site.clone(),
            log: self.log.clone(),
            forecast: self.weather.believed.clone(),
            models: models.map(|(models, _)| models.clone()),
            time_s: self.time_s,
            outdoor_c,
            zones: zones.collect(),
            supply_limits_c: (0..self.handlers.len())
                .map(|handler| self.supply_limits_c(handler))
                .collect(),
            last: self.trajectory.clone(),
        })
    }

    /// A plan that has failed leaves the last one. One for a site that has since changed is dropped.
    pub fn handle_planned(
        &mut self,
        Planned {
            site,
            models,
            trajectory,
        }: Planned,
    ) {
        if !Arc::ptr_eq(&site, &self.site) {
            return;
        }
        if self
            .models
            .as_ref()
            .is_none_or(|(known, _)| !Arc::ptr_eq(known, &models))
        {
            self.plant = models.plant.clone();
            self.models = Some((models, self.time_s));
        }
        self.plan_fault = trajectory.as_ref().err().copied();
        self.trajectory = trajectory.ok().map(Arc::new).or(self.trajectory.take());
    }

    /// The plan that was asked for will not come.
    pub fn handle_lost_plan(&mut self) {
        self.plan_fault = Some("the planner has crashed; please report this");
        self.models = None;
    }

    /// What to tell the equipment. `flows` are flow control's, with `None` for a zone that is left alone. A handler is
    /// commanded only while some zone of it `is_taken`.
    pub fn commands(&mut self, flows: &[Option<f64>], is_taken: &[bool]) -> Commands {
        let zones: Vec<Option<ZoneCommand>> = flows
            .iter()
            .enumerate()
            .map(|(index, flow)| Some(self.command_zone(index, (*flow)?)))
            .collect();
        let controlled: Vec<bool> = zones
            .iter()
            .zip(is_taken)
            .map(|(command, is_taken)| command.is_some() && *is_taken)
            .collect();
        Commands {
            zones,
            handlers: self.command_handlers(&controlled),
        }
    }

    /// Takes what the guards have made of the commands.
    pub fn note_guarded(&mut self, commands: &Commands) {
        for (state, command) in self.zones.iter_mut().zip(&commands.zones) {
            state.told_kg_s = command
                .filter(|command| command.flow_kg_s.is_none())
                .and_then(|command| command.min_flow_kg_s);
            state.told_flow_kg_s = command.and_then(|command| command.flow_kg_s);
        }
    }

    /// Takes what the points held during the step that has just ended: `ours` has our own commands alone, and `all` the
    /// building's values too. Nothing is learnt from a setpoint that was only wanted.
    pub fn note_in_force(&mut self, ours: &Commands, all: &Commands) {
        for (index, state) in self.zones.iter_mut().enumerate() {
            state.held_setpoints = ours.zones[index].and_then(|command| command.setpoints);
            state.own_heating_c = all.zones[index]
                .and_then(|command| command.setpoints)
                .map(|own| own.min_c);
        }
        for (state, command) in self.handlers.iter_mut().zip(&ours.handlers) {
            state.held_outdoor_kg_s = command.and_then(|command| command.outdoor_air_kg_s);
            state.damper_pct = command.and_then(|command| command.outdoor_damper_pct);
        }
    }

    fn current(&self) -> Option<(&Trajectory, usize)> {
        let trajectory = self
            .trajectory
            .as_ref()
            .filter(|trajectory| self.time_s - trajectory.start_s < PLAN_LIFETIME_S)?;
        Some((trajectory, trajectory.stage(self.time_s)?))
    }
}
