//! The process image: all that is known of the building at the start of one step.
//!
//! A step builds the image once, and every stage reads the same one. So no stage can see another's
//! half-finished work, or mistake a setpoint that was only wanted for one that was in force.

mod handler;
mod intake;
mod zone;

use std::sync::Arc;

pub use handler::STOPPED_FAN_PCT;
pub use intake::Intake;

use crate::{
    Adjustment, AirHandler, Commands, HandlerId, PerHandler, PerZone, Site, SiteReadings, Zone,
    ZoneId,
};

#[derive(Debug, Clone)]
pub struct ProcessImage {
    pub site: Arc<Site>,
    /// The end of the step that has just passed, in seconds since 1970, and its length.
    pub time_s: i64,
    pub step_s: f64,
    /// As the sensors give them. Diagnosis has removed nothing but frozen meters.
    pub readings: SiteReadings,
    /// The inputs whose devices did not answer.
    pub silent_inputs: Vec<usize>,
    /// The inputs that the configuration gives as fixed numbers.
    pub constant_inputs: Vec<usize>,
    /// What the outputs held during that step, whoever wrote it. Equipment that an operator holds
    /// has `None`.
    pub in_force: Commands,
    /// The part of `in_force` that the gateway wrote.
    pub ours: Commands,
    /// What the last step wanted, after the guards. It may never have been written.
    pub last_wanted: Commands,
    /// What overrides and load shedding change of each zone's schedule.
    pub adjustments: PerZone<Adjustment>,
    /// The site with operators' closures and bookings in its schedules, which setpoints and the
    /// day-ahead plan go by.
    pub foreseen: Arc<Site>,
    /// During a trial, whether the existing controls have this day.
    pub is_baseline_day: bool,
    scheduled: PerZone<bool>,
    zones_by_handler: PerHandler<Vec<ZoneId>>,
}

/// One zone, with its configuration and all that the image shows of it.
#[derive(Clone, Copy)]
pub struct ZoneView<'a> {
    pub id: ZoneId,
    pub config: &'a Zone,
    pub image: &'a ProcessImage,
}

/// One air handler, with its configuration and all that the image shows of it.
#[derive(Clone, Copy)]
pub struct HandlerView<'a> {
    pub id: HandlerId,
    pub config: &'a AirHandler,
    pub image: &'a ProcessImage,
}

impl ProcessImage {
    /// An image in which no command is known and nothing is overridden.
    pub fn new(site: Arc<Site>, time_s: i64, step_s: f64, readings: SiteReadings) -> Self {
        let no_command = Commands {
            zones: site.per_zone(Some(Default::default())),
            handlers: site.per_handler(Some(Default::default())),
        };
        Self {
            time_s,
            step_s,
            readings,
            silent_inputs: Vec::new(),
            constant_inputs: Vec::new(),
            in_force: no_command.clone(),
            ours: no_command,
            last_wanted: Commands::none(&site),
            adjustments: site.per_zone(Adjustment::default()),
            foreseen: site.clone(),
            is_baseline_day: false,
            scheduled: site.scheduled(time_s),
            zones_by_handler: site.zones_by_handler(),
            site,
        }
    }

    pub fn is_measured(&self, input: usize) -> bool {
        !self.constant_inputs.contains(&input)
    }

    pub fn zone(&self, id: ZoneId) -> ZoneView<'_> {
        ZoneView {
            id,
            config: &self.site.zones[id],
            image: self,
        }
    }

    pub fn zones(&self) -> impl Iterator<Item = ZoneView<'_>> + Clone {
        self.site.zones.keys().map(|id| self.zone(id))
    }

    pub fn handler(&self, id: HandlerId) -> HandlerView<'_> {
        HandlerView {
            id,
            config: &self.site.handlers[id],
            image: self,
        }
    }

    pub fn handlers(&self) -> impl Iterator<Item = HandlerView<'_>> + Clone {
        self.site.handlers.keys().map(|id| self.handler(id))
    }
}
