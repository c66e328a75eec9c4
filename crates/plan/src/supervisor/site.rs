//! The supervisor's state that belongs to the site as a whole.

use std::sync::Arc;

use hushvent_site::{FormerNames, Parts, ProcessImage, Site};

use super::{
    conditions::Conditions, day_ahead::DayAheadPlan, handler::HandlerSupervisor,
    learning::Learning, weather::Weather, zone::ZoneSupervisor,
};
use crate::{air_side::EnergyPrices, horizon, job::Job, learn::Log};

pub struct SiteSupervisor {
    pub learning: Learning,
    pub weather: Weather,
    pub plan: DayAheadPlan,
}

impl SiteSupervisor {
    /// Starts from what `log` holds of the zones that `former` names.
    pub fn new(site: Arc<Site>, log: Log, former: &FormerNames) -> Self {
        let log = log.for_site(&site, former);
        Self {
            plan: DayAheadPlan::new(site, &log),
            learning: Learning::new(log),
            weather: Weather::default(),
        }
    }

    /// Goes on under a new configuration. If the site has changed, the log and the weather are
    /// kept, and the plan is made anew.
    pub fn reload(
        &mut self,
        site: Arc<Site>,
        former: &FormerNames,
        equipment: Parts<'_, ZoneSupervisor, HandlerSupervisor>,
    ) {
        if self.plan.is_for(&site) {
            return;
        }
        self.learning.reload(&site, former);
        self.weather.reload();
        self.plan = DayAheadPlan::new(site, self.learning.log());
        for zone in equipment.zones {
            zone.reload();
        }
        for handler in equipment.handlers {
            handler.reload();
        }
    }

    /// A plan to make, once in every hour. The steps go on while it is made.
    pub fn poll_job(&mut self, image: &ProcessImage, conditions: &Conditions) -> Option<Job> {
        let log = self.learning.shared_log();
        let forecast = self.weather.forecast().clone();
        self.plan.poll_job(image, conditions, log, forecast)
    }

    pub fn lacks_forecast(&self, time_s: i64) -> bool {
        self.plan.is_wanted() && !horizon::is_fresh(self.weather.forecast(), time_s)
    }

    /// What the gateway has given up after measuring itself, each as a sentence.
    pub fn back_offs(&self, image: &ProcessImage) -> Vec<String> {
        let log = self.learning.log();
        let mut sentences: Vec<String> = self
            .plan
            .back_off()
            .iter()
            .map(|it| it.to_string())
            .collect();
        for handler in image.handlers() {
            let name = &handler.config.name;
            let takes_pressure = handler.config.duct_pressure_pa.is_some();
            if takes_pressure && log.pressures.is_released(name, image.time_s) {
                sentences.push(format!(
                    "{name}: the existing controls keep the duct static pressure at least as low \
                     as hushvent did, so it is left to them"
                ));
            }
            let takes_mode = handler.config.points.occupancy_command.is_some();
            if !takes_mode && log.recoveries.is_left_alone(name, image.time_s) {
                sentences.push(format!(
                    "{name}: it gave too little outdoor air after hushvent had heated its zones \
                     early, so their warm-up is left to the existing controls"
                ));
            }
        }
        sentences
    }

    /// The price of a kWh in the step that has just ended, if there is a tariff.
    pub fn price(&self, image: &ProcessImage) -> Option<f64> {
        image.site.tariff.as_ref()?;
        Some(horizon::price(
            &image.site,
            horizon::usage(self.learning.log()),
            self.weather.forecast(),
            image.time_s - 1,
            image.time_s,
        ))
    }

    /// The prices of one more kWh. By a plan, that of electricity has what it adds to the peak.
    pub(crate) fn marginal_prices(&self, image: &ProcessImage) -> EnergyPrices {
        let electricity = match self.plan.current(image.time_s) {
            Some(plan) => plan.present_stage().marginal_price,
            None => horizon::bounded_price(&image.site, self.price(image).unwrap_or(1.0)),
        };
        EnergyPrices {
            electricity,
            gas: image.site.prices().gas,
        }
    }
}
