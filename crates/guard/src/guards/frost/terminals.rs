//! The air that an air handler's terminals will draw, and how far it must be raised.

use hushvent_site::{Commands, HandlerView, PerZone, ZoneCommand, ZoneId, ZoneView};

use crate::{
    guards::{findings::Findings, setpoint::airflow_setpoint},
    tuning::TUNING,
};

#[derive(Debug, Clone, Default)]
pub(crate) struct ZoneFrost {
    /// The airflow setpoint that the frost guard let through in the last step, or zero if there
    /// was none. It is `None` before the first step.
    last_setpoint_kg_s: Option<f64>,
}

/// What each terminal of one air handler will draw in the coming step.
pub(super) struct Draws(Vec<Draw>);

struct Draw {
    zone: ZoneId,
    /// Its airflow if the frost guard does nothing.
    anyway_kg_s: f64,
    /// Its maximum airflow, or zero if the guard cannot raise its airflow.
    raisable_kg_s: f64,
}

impl Draws {
    pub(super) fn of(
        handler: HandlerView,
        findings: Findings,
        zones: &PerZone<&mut ZoneFrost>,
        commands: &Commands,
    ) -> Self {
        let mut draws = Vec::new();
        for zone in handler.zones() {
            // A stuck terminal does not follow its command, so it counts as having none.
            let command = match commands.zones[zone.id] {
                Some(command) if !findings.health[zone.id].is_stuck => command,
                _ => ZoneCommand::default(),
            };
            draws.push(zones[zone.id].draw(zone, command));
        }
        Self(draws)
    }

    /// The total airflow, if each terminal must pass at least `floor_share` of its maximum.
    pub(super) fn total_kg_s(&self, floor_share: f64) -> f64 {
        self.0
            .iter()
            .map(|draw| draw.anyway_kg_s.max(floor_share * draw.raisable_kg_s))
            .sum()
    }

    /// The lowest floor at which the total airflow is `needed_kg_s`, or else `max_share`.
    pub(super) fn share_that_gives(&self, needed_kg_s: f64, max_share: f64) -> f64 {
        let mut steps = 0.0;
        loop {
            let share = steps * TUNING.frost.flow_step_share;
            if share >= max_share {
                return max_share;
            }
            if self.total_kg_s(share) >= needed_kg_s {
                return share;
            }
            steps += 1.0;
        }
    }

    pub(super) fn raise_setpoints(
        &self,
        floor_share: f64,
        zones: &mut PerZone<&mut ZoneFrost>,
        commands: &mut Commands,
    ) {
        for draw in &self.0 {
            let command = commands.zones[draw.zone].as_mut();
            let mut told_kg_s = 0.0;
            if let Some(setpoint_kg_s) = command.and_then(airflow_setpoint) {
                told_kg_s = setpoint_kg_s.max(floor_share * draw.raisable_kg_s);
                *setpoint_kg_s = told_kg_s;
            }
            zones[draw.zone].last_setpoint_kg_s = Some(told_kg_s);
        }
    }
}

impl ZoneFrost {
    fn draw(&self, zone: ZoneView, command: ZoneCommand) -> Draw {
        let space = &zone.config.space;
        let counted_share = TUNING.frost.counted_flow_share;
        let anyway_kg_s = if let Some(flow_kg_s) = command.flow_kg_s {
            flow_kg_s
        } else if let Some(min_kg_s) = command.min_flow_kg_s {
            let own_kg_s = self.own_flow_kg_s(zone).unwrap_or(0.0);
            min_kg_s.max(counted_share * own_kg_s)
        } else if zone.has_air()
            && let Some(measured_kg_s) = zone.readings().flow_kg_s
        {
            counted_share * measured_kg_s
        } else {
            space.min_flow_kg_s
        };
        let is_commanded = command.flow_kg_s.is_some() || command.min_flow_kg_s.is_some();
        Draw {
            zone: zone.id,
            anyway_kg_s,
            raisable_kg_s: if is_commanded {
                space.max_flow_kg_s
            } else {
                0.0
            },
        }
    }

    /// The measured airflow, if the terminal's own loop has taken it clearly above the minimum that
    /// it was told. An airflow that the guard itself has raised must not count as the terminal's.
    fn own_flow_kg_s(&self, zone: ZoneView) -> Option<f64> {
        let measured_kg_s = zone.readings().flow_kg_s?;
        let margin_kg_s = TUNING.frost.flow_step_share * zone.config.space.max_flow_kg_s;
        let is_own = measured_kg_s > self.last_setpoint_kg_s? + margin_kg_s;
        is_own.then_some(measured_kg_s)
    }
}
