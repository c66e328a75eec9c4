//! The day-ahead plan that is in use, and the models that it was made with.

use std::sync::Arc;

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::{Goal, ProcessImage, Site, ZoneId, ZoneView};

use super::conditions::{Conditions, ZoneConditions};
use crate::{
    job::{Job, Planned, ZoneStart},
    learn::{Log, Models, PastConditions, PlantModel},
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
}

impl<'a> CurrentPlan<'a> {
    pub(crate) fn present_stage(self) -> &'a Stage {
        &self.trajectory.stages[self.stage]
    }
}

impl DayAheadPlan {
    pub(crate) fn new(site: Arc<Site>, log: &Log) -> Self {
        Self {
            plant: PlantModel::fit(&site, log, &PastConditions::new(&site, log)),
            foreseen: site.clone(),
            site,
            fitted: None,
            trajectory: None,
            fault: None,
            asked_in_hour: None,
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
        match planned.trajectory {
            Ok(trajectory) => {
                self.trajectory = Some(Arc::new(trajectory));
                self.fault = None;
            }
            Err(fault) => self.fault = Some(fault),
        }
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

    /// The plan, unless it is too old or does not cover `time_s`.
    pub(crate) fn current(&self, time_s: i64) -> Option<CurrentPlan<'_>> {
        let trajectory = self.trajectory.as_deref()?;
        if time_s - trajectory.start_s >= TUNING.supervision.planning.plan_lifetime_s {
            return None;
        }
        let stage = trajectory.stage_at(time_s)?;
        Some(CurrentPlan { trajectory, stage })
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
