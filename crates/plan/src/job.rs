//! Making a day plan.
//!
//! The plant's power is not linear in the flows and the supply temperature, and a fan that runs has a cost whatever it
//! does. So for each of a few times at which the handlers might start, a [first pass](crate::linearise) prices a watt of
//! heating and of cooling in each hour. What is left is a convex program, and the start with the lowest bill is taken.

use std::sync::Arc;

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::Site;

use super::{
    Log,
    demand::{self, Charge},
    horizon::{self, Past, Slot},
    learn::{Inertia, Models},
    trajectory::Trajectory,
};

/// How long before the occupied hours the handlers may start.
const LEADS_H: [i64; 7] = [1, 2, 3, 4, 6, 9, 13];
/// An earlier start must save this share of the plant's bill, since the model is not exact and the plant wears.
const LEAST_GAIN: f64 = 0.003;
/// The start is chosen on a sample of so many zones at most.
const SAMPLED_ZONES: usize = 32;

/// All that a plan is made from. It can run on any thread.
pub struct Job {
    pub(super) site: Arc<Site>,
    pub(super) log: Arc<Log>,
    pub(super) forecast: Arc<Forecast>,
    /// With none, they are fitted anew.
    pub(super) models: Option<Arc<Models>>,
    pub(super) time_s: i64,
    pub(super) outdoor_c: f64,
    pub(super) zones: Vec<Start>,
    /// For each handler that takes a supply temperature, those that keep its air dry enough.
    pub(super) supply_limits_c: Vec<Option<[f64; 2]>>,
    pub(super) last: Option<Arc<Trajectory>>,
}

/// A zone as the plan finds it.
pub(super) struct Start {
    pub temperature_c: f64,
    /// When it last had any.
    pub supply_c: f64,
    /// While it is occupied, with its box's own minimum.
    pub least_flow_kg_s: f64,
    pub importance: f64,
    /// Its handler has been started for the coming occupied hours.
    pub is_started: bool,
}

pub struct Planned {
    pub(super) site: Arc<Site>,
    pub(super) models: Arc<Models>,
    pub(super) trajectory: Result<Trajectory, &'static str>,
}

/// What is known of the coming hours, whatever is planned.
pub(super) struct Outlook<'a> {
    pub job: &'a Job,
    pub models: &'a Models,
    pub slots: Vec<Slot>,
    pub charges: Vec<Charge>,
    /// For each zone: its state now, and how much more heat than modelled it has lately needed.
    pub states: Vec<Inertia>,
    pub biases_w_m2: Vec<f64>,
}

impl Job {
    pub fn run(self) -> Planned {
        let past = Past::new(&self.site, &self.log);
        let models = self
            .models
            .clone()
            .unwrap_or_else(|| Models::fit(&self.site, &self.log, &past).into());
        let trajectory = self.outlook(&models, &past).plan();
        Planned {
            site: self.site,
            models,
            trajectory,
        }
    }

    fn outlook<'a>(&'a self, models: &'a Models, past: &Past) -> Outlook<'a> {
        let slots = horizon::slots(
            &self.site,
            &self.log,
            past,
            &self.forecast,
            self.time_s,
            self.outdoor_c,
        );
        let present = self.site.zones.iter().enumerate().map(|(index, zone)| {
            let (logged, bias) = models.zones[index].present(zone, index, &self.log, past);
            let air_c = self.zones[index].temperature_c;
            (
                Inertia {
                    air_c,
                    ..logged.unwrap_or(Inertia::at_rest(air_c))
                },
                bias,
            )
        });
        let (states, biases_w_m2) = present.unzip();
        Outlook {
            job: self,
            models,
            charges: demand::charges(&self.site, &self.log, &slots),
            slots,
            states,
            biases_w_m2,
        }
    }
}

impl Outlook<'_> {
    fn plan(&self) -> Result<Trajectory, &'static str> {
        let lead_s = self.choose_lead_s()?;
        let linearised = self.linearise(lead_s);
        Ok(self.plan_or_rules(self.optimise(&linearised, lead_s)?, &linearised))
    }

    /// While no start is near, the last choice stands.
    fn choose_lead_s(&self) -> Result<i64, &'static str> {
        let site = &*self.job.site;
        let last_s = self
            .job
            .last
            .as_ref()
            .map_or(2 * HOUR_S, |last| last.lead_s);
        let waiting = site
            .zones
            .iter()
            .zip(&self.job.zones)
            .filter(|(zone, start)| site.commands_mode(zone) && !start.is_started);
        let opens_in_s = waiting
            .filter_map(|(zone, _)| self.slots[0].opens_in_s[zone.schedule])
            .filter(|&wait_s| wait_s > 0)
            .min();
        let Some(opens_in_s) =
            opens_in_s.filter(|&wait_s| wait_s <= LEADS_H[LEADS_H.len() - 1] * HOUR_S)
        else {
            return Ok(last_s);
        };
        let sample = self.parts(SAMPLED_ZONES).swap_remove(0);
        let mut best: Option<(i64, f64)> = None;
        for lead_s in LEADS_H.map(|hours| (hours * HOUR_S).min(opens_in_s.max(HOUR_S))) {
            let cost = self.cost(&self.linearise(lead_s), &sample)?;
            if best.is_none_or(|(_, least)| cost.total < least - LEAST_GAIN * cost.energy) {
                best = Some((lead_s, cost.total));
            }
            if lead_s >= opens_in_s {
                break;
            }
        }
        Ok(best.map_or(last_s, |(lead_s, _)| lead_s))
    }
}
