//! The day-ahead plan that is in use, and the models that it was made with.

use std::{collections::BTreeMap, sync::Arc};

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::{Goal, ProcessImage, Site, ZoneId, ZoneView};

use super::{
    conditions::{Conditions, ZoneConditions},
    peak_limiter::PeakLimiter,
};
use crate::{
    job::{Job, Planned, ZoneStart},
    learn::{Log, Models, PastConditions, PlantModel, Strategy},
    review::{BackOff, review},
    trajectory::{Stage, Trajectory},
    tuning::TUNING,
};

pub struct DayAheadPlan {
    /// The configuration that it plans for.
    site: Arc<Site>,
    /// The same with the events, closures and bookings that the last job was given.
    foreseen: Arc<Site>,
    fitted: Option<FittedModels>,
    /// Every step needs a model of the plant, even before the first plan has fitted all models.
    plant: PlantModel,
    trajectory: Option<Arc<Trajectory>>,
    fault: Option<&'static str>,
    /// The hour since 1970 in which a plan was last asked for.
    asked_in_hour: Option<i64>,
    /// The power that earlier plans predicted, by the end of each coming hour.
    predictions_w: BTreeMap<i64, f64>,
    back_off: Option<BackOff>,
    peak_limiter: PeakLimiter,
}

struct FittedModels {
    models: Arc<Models>,
    time_s: i64,
}

/// A plan that covers the present, with the place of the present among its stages.
#[derive(Clone, Copy)]
pub(crate) struct CurrentPlan<'a> {
    pub trajectory: &'a Trajectory,
    pub stage: usize,
    /// The share of the planned early heating and cooling that the demand peak allows.
    pub allowed_share: f64,
}

impl<'a> CurrentPlan<'a> {
    pub(crate) fn present_stage(self) -> &'a Stage {
        &self.trajectory.stages[self.stage]
    }
}

impl DayAheadPlan {
    pub(crate) fn new(site: Arc<Site>, log: &Log) -> Self {
        let plant = PlantModel::fit(&site, log, &PastConditions::new(&site, log));
        let plans_days = site.goal == Goal::Cost;
        Self {
            back_off: plans_days.then(|| review(&site, log, &plant)).flatten(),
            plant,
            foreseen: site.clone(),
            site,
            fitted: None,
            trajectory: None,
            fault: None,
            asked_in_hour: None,
            predictions_w: BTreeMap::new(),
            peak_limiter: PeakLimiter::default(),
        }
    }

    /// Plans are made only for a site whose goal is the lowest bill.
    pub fn is_wanted(&self) -> bool {
        self.site.goal == Goal::Cost && !self.site.zones.is_empty()
    }

    /// Why the last plan could not be made.
    pub fn fault(&self) -> Option<&'static str> {
        self.fault
    }

    /// The plan's stages from `time_s` on.
    pub fn stages(&self, time_s: i64) -> &[Stage] {
        match self.current(time_s) {
            Some(plan) => &plan.trajectory.stages[plan.stage..],
            None => &[],
        }
    }

    /// A zone's planned temperature at the end of each of those stages.
    pub fn planned_c(&self, zone: ZoneId, time_s: i64) -> Vec<f32> {
        let stages = self.stages(time_s).iter();
        stages.map(|stage| stage.zones[zone].end_c as f32).collect()
    }

    /// Takes the result of a [`Job`]. If that has failed, the last plan stays. If the site has
    /// changed meanwhile, the result is dropped.
    pub fn handle_planned(&mut self, planned: Planned, time_s: i64) {
        if !Arc::ptr_eq(&planned.site, &self.foreseen) {
            return;
        }
        let has_new_models = match &self.fitted {
            Some(fitted) => !Arc::ptr_eq(&fitted.models, &planned.models),
            None => true,
        };
        if has_new_models {
            self.plant = planned.models.plant.clone();
            self.fitted = Some(FittedModels {
                models: planned.models,
                time_s,
            });
        }
        self.back_off = planned.back_off;
        match planned.trajectory {
            Ok(trajectory) => {
                self.keep_prediction(&trajectory);
                self.trajectory = Some(Arc::new(trajectory));
                self.fault = None;
            }
            Err(fault) => self.fault = Some(fault),
        }
    }

    fn keep_prediction(&mut self, trajectory: &Trajectory) {
        let end_s = |stage: &Stage| stage.end_s;
        let last_s = trajectory.stages.last().map_or(0, end_s);
        let coming_s = trajectory.start_s..=last_s;
        self.predictions_w
            .retain(|end_s, _| coming_s.contains(end_s));
        if let Some(stage) = trajectory.stages.get(TUNING.review.predicted_stage) {
            self.predictions_w.insert(stage.end_s, stage.power_w);
        }
    }

    /// The billed power that was predicted for the hour that begins at `start_s`.
    pub(crate) fn predicted_w(&self, start_s: i64) -> Option<f64> {
        self.predictions_w.get(&(start_s + HOUR_S)).copied()
    }

    /// Why the plan is not followed, if the gateway's review of its own days has found a reason.
    pub(crate) fn back_off(&self) -> Option<BackOff> {
        self.back_off
    }

    /// How the gateway runs the equipment that it commands.
    pub(crate) fn strategy(&self) -> Strategy {
        self.back_off.map_or(Strategy::Planned, BackOff::strategy)
    }

    /// Compares the billed power of the step that has just ended with the planned peak.
    pub(crate) fn watch_peak(&mut self, image: &ProcessImage) {
        let plan = self.current(image.time_s - 1);
        let limit_w = plan.and_then(|plan| plan.present_stage().peak_limit_w);
        let billed_w = image.readings.billed_w(&image.site);
        self.peak_limiter.observe(billed_w, limit_w, image.step_s);
    }

    /// The plan that was asked for will not come.
    pub fn handle_lost_plan(&mut self) {
        self.fault = Some("the planner has crashed; please report this");
        self.fitted = None;
    }

    pub(crate) fn is_for(&self, site: &Site) -> bool {
        *self.site == *site
    }

    pub(crate) fn plant(&self) -> &PlantModel {
        &self.plant
    }

    /// The plan, unless it is not followed, is too old, or does not cover `time_s`.
    pub(crate) fn current(&self, time_s: i64) -> Option<CurrentPlan<'_>> {
        if self.back_off.is_some() {
            return None;
        }
        let trajectory = self.trajectory.as_deref()?;
        if time_s - trajectory.start_s >= TUNING.supervision.planning.plan_lifetime_s {
            return None;
        }
        let stage = trajectory.stage_at(time_s)?;
        Some(CurrentPlan {
            trajectory,
            stage,
            allowed_share: self.peak_limiter.allowed_share(),
        })
    }

    pub(crate) fn poll_job(
        &mut self,
        image: &ProcessImage,
        conditions: &Conditions,
        log: Arc<Log>,
        forecast: Arc<Forecast>,
    ) -> Option<Job> {
        let outdoor_c = conditions.outdoor_c?;
        let hour = image.time_s.div_euclid(HOUR_S);
        if !Arc::ptr_eq(&self.foreseen, &image.foreseen) && self.foreseen != image.foreseen {
            // A new booking may be for this very hour, so it does not wait for the next plan.
            self.asked_in_hour = None;
            self.foreseen = image.foreseen.clone();
        }
        if !self.is_wanted() || self.asked_in_hour == Some(hour) {
            return None;
        }
        self.asked_in_hour = Some(hour);

        let zones = image
            .zones()
            .map(|zone| zone_start(zone, &conditions.zones[zone.id]));
        Some(Job {
            site: self.foreseen.clone(),
            log,
            forecast,
            models: self.recent_models(image.time_s),
            time_s: image.time_s,
            outdoor_c,
            zones: zones.collect(),
            supply_limits_c: conditions.supply_limits_c.clone(),
            economizer_ventilation_kg_s: conditions.economizer_ventilation_kg_s(),
            is_followed: self.back_off.is_none(),
            last_plan: self.trajectory.clone(),
        })
    }

    /// The models, unless it is time to fit them anew.
    fn recent_models(&self, time_s: i64) -> Option<Arc<Models>> {
        let fitted = self.fitted.as_ref()?;
        let age_s = time_s - fitted.time_s;
        let is_recent = (0..TUNING.supervision.planning.refit_s).contains(&age_s);
        is_recent.then(|| fitted.models.clone())
    }
}

fn zone_start(zone: ZoneView, conditions: &ZoneConditions) -> ZoneStart {
    let estimate = &conditions.estimate;
    let health = conditions.health;
    let band = zone.schedule().band;
    ZoneStart {
        temperature_c: estimate.temperature_c.unwrap_or(band.middle_c()),
        supply_c: estimate.supply_c(),
        min_flow_kg_s: estimate.actual_min_flow_kg_s(health.min_flow_kg_s(zone.config)),
        importance: health.importance(zone.config),
        can_heat: zone.can_heat_now(),
        can_cool: zone.can_cool_now(),
        is_started: conditions.is_started,
    }
}
