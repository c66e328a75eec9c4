//! Keeps the log from which every model is fitted, and checks the clock against it.

use std::sync::Arc;

use hushvent_forecast::Forecast;
use hushvent_site::{
    FormerNames, Goal, HandlerView, ProcessImage, Site, ZoneCommand, calendar::local,
};

use super::day_ahead::DayAheadPlan;
use crate::{
    horizon,
    learn::{Log, PressureSample, StepSample, Strategy},
    tuning::TUNING,
};

/// What has been learnt of the site.
pub struct Learning {
    /// A plan that is being made shares it, so it is copied when it changes meanwhile.
    log: Arc<Log>,
    revision: u64,
    /// For how long the clock has been behind the log.
    behind_s: f64,
    /// The end of the last step under the present configuration. It is zero before the first.
    observed_s: i64,
}

impl Learning {
    pub(crate) fn new(log: Log) -> Self {
        Self {
            log: Arc::new(log),
            revision: 0,
            behind_s: 0.0,
            observed_s: 0,
        }
    }

    /// Keeps what is known of the zones that stay.
    pub(crate) fn reload(&mut self, site: &Site, former: &FormerNames) {
        self.log = Arc::new(Log::clone(&self.log).for_site(site, former));
        self.revision += 1;
        self.observed_s = 0;
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    pub(crate) fn shared_log(&self) -> Arc<Log> {
        self.log.clone()
    }

    /// It rises whenever the log gains something that should be saved.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Whether the clock shows a time before what has been learnt, and so is probably wrong.
    pub fn is_clock_behind(&self) -> bool {
        self.behind_s > 0.0
    }

    /// The peak demand in the billing month of the last observed step, if there is a tariff.
    pub fn peak_w(&self, site: &Site) -> Option<f64> {
        let tariff = site.tariff.as_ref()?;
        let month = tariff.month_of(local(&site.time_zone, self.observed_s));
        Some(self.log.peak.in_month(month))
    }

    /// Only the day-ahead plan needs the hours, and a wrong clock would misplace them.
    pub(crate) fn logs_hours(&self, site: &Site) -> bool {
        site.goal == Goal::Cost && !self.is_clock_behind()
    }

    /// A board without a battery starts in the past, and the log must not give way to that.
    pub(crate) fn observe_clock(&mut self, time_s: i64, step_s: f64) {
        self.observed_s = time_s;
        if self.log.is_ahead_of(time_s) {
            let log = Arc::make_mut(&mut self.log);
            log.drop_stray_hours(time_s);
            if self.behind_s >= TUNING.supervision.planning.clock_patience_s {
                log.move_before(time_s);
            }
        }
        if self.log.is_ahead_of(time_s) {
            self.behind_s += step_s;
        } else {
            self.behind_s = 0.0;
        }
    }

    /// Records the billed power of the step that has just ended.
    pub(crate) fn record_demand(&mut self, image: &ProcessImage, billed_w: f64) {
        let site = &image.site;
        let Some(tariff) = &site.tariff else {
            return;
        };
        let peak = &mut Arc::make_mut(&mut self.log).peak;
        let has_risen = peak.record(tariff, &site.time_zone, image.time_s, billed_w);
        if has_risen {
            self.revision += 1;
        }
    }

    /// Adds a step to the present hour, and that hour to the log once it has ended.
    pub(crate) fn record_step(
        &mut self,
        sample: StepSample,
        forecast: &Forecast,
        image: &ProcessImage,
        plan: &DayAheadPlan,
    ) {
        let log = Arc::make_mut(&mut self.log);
        let Some(mut hour) = log.recorder.add(sample) else {
            return;
        };
        hour.sunshine_w_m2 = horizon::sunshine_w_m2(forecast, log, hour.start_s) as f32;
        hour.is_baseline = image.is_baseline_day;
        hour.predicted_w = plan
            .predicted_w(hour.start_s)
            .map(|watts| watts.round() as f32);
        hour.strategy = Some(if holds_any_zone(image) {
            plan.strategy()
        } else {
            Strategy::ExistingControls
        });
        log.push(hour);
        self.revision += 1;
    }

    /// Records the share of outdoor air that a position of an air handler's damper gave.
    pub(crate) fn record_damper(&mut self, handler: HandlerView, share: f64, position_pct: f64) {
        let dampers = &mut Arc::make_mut(&mut self.log).dampers;
        let step_s = handler.image.step_s;
        dampers.record(&handler.config.name, share, position_pct, step_s);
    }

    pub(crate) fn record_pressure(&mut self, handler: HandlerView, sample: PressureSample) {
        let pressures = &mut Arc::make_mut(&mut self.log).pressures;
        if pressures.record(&handler.config.name, sample) {
            self.revision += 1;
        }
    }

    /// Records that early heating has kept an air handler in the existing controls' night mode.
    pub(crate) fn leave_recovery_alone(&mut self, handler: HandlerView) {
        let recoveries = &mut Arc::make_mut(&mut self.log).recoveries;
        recoveries.leave_alone(&handler.config.name, handler.image.time_s);
        self.revision += 1;
    }

    /// Records whether the existing controls keep an air handler off at this hour of the week.
    pub(crate) fn record_lockout(&mut self, handler: HandlerView, is_locked_out: bool) {
        let image = handler.image;
        let during_step = local(&image.site.time_zone, image.time_s - 1);
        let lockouts = &mut Arc::make_mut(&mut self.log).lockouts;
        if is_locked_out {
            lockouts.record(&handler.config.name, during_step, image.time_s);
        } else {
            lockouts.clear(&handler.config.name, during_step);
        }
    }
}

fn holds_any_zone(image: &ProcessImage) -> bool {
    let mut commands = image.ours.zones.iter().flatten();
    commands.any(|&command| command != ZoneCommand::default())
}
