//! Closes an outdoor air damper as far as frost demands, but never below its minimum position.

use hushvent_site::{HandlerCommand, HandlerView};

use super::intake::Frost;
use crate::{recency::is_recent, tuning::TUNING};

#[derive(Debug, Clone, Default)]
pub(super) struct DamperLimit {
    /// The position that the damper was told in the last step.
    last_pct: Option<f64>,
    ceiling: Option<Ceiling>,
}

/// The highest position that the damper may be told.
#[derive(Debug, Clone, Copy)]
struct Ceiling {
    pct: f64,
    since_s: i64,
}

impl DamperLimit {
    /// Says whether the damper alone keeps the mixed air warm enough.
    pub(super) fn apply(
        &mut self,
        handler: HandlerView,
        frost: Option<Frost>,
        command: Option<&mut HandlerCommand>,
    ) -> bool {
        if let Some(command) = command
            && let Some(setpoint_pct) = &mut command.outdoor_damper_pct
            && let Some(limits) = handler.config.outdoor_damper_pct
        {
            let safe_pct = match frost {
                Some(frost) => (self.all_outdoor_air_pct(handler) / frost.dilution()).floor(),
                None => 100.0,
            };
            let ceiling_pct = self.move_ceiling(handler.image.time_s, safe_pct);
            *setpoint_pct = setpoint_pct.min(ceiling_pct.max(limits.min));
            self.last_pct = Some(*setpoint_pct);
            safe_pct >= limits.min
        } else {
            self.last_pct = None;
            false
        }
    }

    /// The position at which all the supply air would come from outdoors, if the share were in
    /// proportion to the position. A damper at 20% that lets in a share of 0.4 gives 50%.
    fn all_outdoor_air_pct(&self, handler: HandlerView) -> f64 {
        let outdoor_ppm = handler.image.site.comfort.supply_ppm;
        if let Some(last_pct) = self.last_pct
            && last_pct > 0.0
            && handler.readings().running != Some(false)
            && let Some(share) = handler.intake().outdoor_share(outdoor_ppm)
        {
            last_pct / share.max(TUNING.frost.min_measured_share)
        } else {
            100.0 / TUNING.frost.unmeasured_damper_gain
        }
    }

    /// The ceiling falls at once, but rises only once it has stood for a while.
    fn move_ceiling(&mut self, time_s: i64, safe_pct: f64) -> f64 {
        if let Some(ceiling) = self.ceiling
            && ceiling.pct <= safe_pct
            && is_recent(ceiling.since_s, time_s, TUNING.frost.settling_s)
        {
            return ceiling.pct;
        }
        self.ceiling = Some(Ceiling {
            pct: safe_pct,
            since_s: time_s,
        });
        safe_pct
    }
}
