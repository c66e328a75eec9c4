//! What a zone's schedule demands, now and at the times that its references look ahead to.

use hushvent_site::{
    FlowReference, ProcessImage,
    calendar::{Demands, Schedule},
};

use crate::{supervisor::observed_zone::ObservedZone, tuning::TUNING};

#[derive(Debug, Clone, Copy)]
pub(crate) struct ComingDemands {
    pub now: Demands,
    /// At the end of the time for which a setpoint that is written now will be held.
    pub soon: DemandsAt,
    /// At the later knots of a [`FlowReference`].
    pub later: [DemandsAt; 2],
    /// People have been found in the zone outside its hours.
    pub is_found: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct DemandsAt {
    pub time_s: i64,
    pub demands: Demands,
}

impl ComingDemands {
    pub(crate) fn of_schedule(schedule: &Schedule, image: &ProcessImage, replay_s: i64) -> Self {
        let at = |time_s: i64| DemandsAt {
            time_s,
            demands: schedule.demands(&image.site.time_zone, time_s),
        };
        let soon_s = image.time_s + TUNING.supervision.setpoints.lead_s;
        let [_, later_knots @ ..] = FlowReference::KNOTS;
        Self {
            now: at(image.time_s).demands,
            soon: at(soon_s),
            later: later_knots.map(|share| at(soon_s + (share * replay_s as f64) as i64)),
            is_found: false,
        }
    }

    /// The same demands for a zone that recovers `head_start_s` earlier than its schedule asks.
    pub(crate) fn ahead_by(self, schedule: &Schedule, head_start_s: i64) -> Self {
        let ahead = |coming: DemandsAt| DemandsAt {
            demands: schedule.ahead_by(coming.demands, head_start_s),
            ..coming
        };
        Self {
            now: schedule.ahead_by(self.now, head_start_s),
            soon: ahead(self.soon),
            later: self.later.map(ahead),
            ..self
        }
    }

    /// A schedule's demands as they apply to one of its zones. People who have been found there
    /// count only now, since nothing says that they will stay.
    pub(crate) fn for_zone(&self, zone: ObservedZone, is_found: bool) -> Self {
        let adjusted_at = |scheduled: DemandsAt| DemandsAt {
            time_s: scheduled.time_s,
            demands: adjusted(zone, scheduled.demands, false),
        };
        Self {
            now: adjusted(zone, self.now, is_found),
            soon: adjusted_at(self.soon),
            later: self.later.map(adjusted_at),
            is_found,
        }
    }

    /// The air is on in the step before people come, so that a damper has time to open.
    pub(crate) fn needs_ventilation(&self) -> bool {
        let soon = self.soon.demands;
        let opens_next_step = soon.occupied && self.now.limits == soon.limits;
        self.now.occupied || opens_next_step
    }
}

fn adjusted(zone: ObservedZone, scheduled: Demands, is_found: bool) -> Demands {
    let schedule = zone.view.schedule();
    let adjustment = zone.view.adjustment();
    let demands = adjustment.demands(schedule, scheduled, is_found);
    if zone.conditions.is_fan_cycling && !demands.occupied {
        sparing_the_fan(schedule, demands)
    } else {
        demands
    }
}

/// Widens the limits of the empty hours nearly to the setback. The ramp before opening stays.
fn sparing_the_fan(schedule: &Schedule, mut demands: Demands) -> Demands {
    let margin_k = TUNING.supervision.fan.setback_margin_k;
    let empty = schedule.when_empty();
    if demands.limits.min_c <= empty.min_c {
        demands.limits.min_c = empty.min_c.min(schedule.setback.min_c + margin_k);
    }
    if demands.limits.max_c >= empty.max_c {
        demands.limits.max_c = empty.max_c.max(schedule.setback.max_c - margin_k);
    }
    demands
}
