//! Keeps an air handler's mixed air from freezing its coil.
//!
//! Where the outdoor air is an airflow, the zones' airflows are raised until there is enough return
//! air to dilute it, and only then is the outdoor air cut. Where it is a damper's position, the
//! damper is closed first, since more airflow would not change the share that it lets in.

mod damper;
mod intake;
mod terminals;

use damper::DamperLimit;
use hushvent_site::{Commands, HandlerView, Parts, PerHandler, PerZone, ProcessImage};
use intake::Frost;
use terminals::Draws;
pub(super) use terminals::ZoneFrost;

use super::{findings::Findings, setpoint::keep_at_most};
use crate::{recency::is_recent, tuning::TUNING};

#[derive(Debug, Clone, Default)]
pub(super) struct HandlerFrost {
    damper: DamperLimit,
    /// The share of its maximum airflow that each zone must get at least.
    floor_share: f64,
    /// When that much was last needed.
    needed_s: i64,
}

/// Says for each air handler whether its zones' airflows are being raised.
pub(super) fn ward_off(
    image: &ProcessImage,
    findings: Findings,
    mut state: Parts<'_, ZoneFrost, HandlerFrost>,
    commands: &mut Commands,
) -> PerHandler<bool> {
    for handler in image.handlers() {
        state.handlers[handler.id].apply(handler, findings, &mut state.zones, commands);
    }
    let guards = state.handlers.iter();
    guards.map(|guard| guard.floor_share > 0.0).collect()
}

impl HandlerFrost {
    fn apply(
        &mut self,
        handler: HandlerView,
        findings: Findings,
        zones: &mut PerZone<&mut ZoneFrost>,
        commands: &mut Commands,
    ) {
        let frost = Frost::at(handler, findings.outdoor_c);
        let command = &mut commands.handlers[handler.id];
        let is_damper_enough = self.damper.apply(handler, frost, command.as_mut());

        // The total airflow at which the mixed air is warm enough.
        let needed_kg_s = match frost {
            Some(frost) if !is_damper_enough => {
                frost.dilution() * frost.outdoor_air_kg_s(handler, command.unwrap_or_default())
            }
            _ => 0.0,
        };
        let commands_outdoor_air = command.is_some_and(|given| given.outdoor_air_kg_s.is_some());
        let max_share = if commands_outdoor_air {
            1.0
        } else {
            TUNING.frost.max_uncommanded_share
        };

        let is_freezing = needed_kg_s > 0.0;
        let draws = Draws::of(handler, findings, zones, commands);
        let needed_share = draws.share_that_gives(needed_kg_s, max_share);
        self.move_floor(handler.image.time_s, needed_share, is_freezing);
        draws.raise_setpoints(self.floor_share, zones, commands);

        // The outdoor air yields only when the zones can take no more, and never below its minimum.
        if is_freezing
            && let Some(frost) = frost
            && let Some(limits) = handler.config.outdoor_air_kg_s
            && let Some(command) = &mut commands.handlers[handler.id]
        {
            let safe_kg_s = draws.total_kg_s(self.floor_share) / frost.dilution();
            keep_at_most(&mut command.outdoor_air_kg_s, safe_kg_s.max(limits.min));
        }
    }

    /// The floor rises at once. While it freezes, the floor falls only after less would have done
    /// for a while.
    fn move_floor(&mut self, time_s: i64, needed_share: f64, is_freezing: bool) {
        let is_settling = is_freezing && is_recent(self.needed_s, time_s, TUNING.frost.settling_s);
        if needed_share >= self.floor_share || !is_settling {
            self.floor_share = needed_share;
            self.needed_s = time_s;
        }
    }
}
