//! The day-ahead plan: the course of each zone's temperature that gives the lowest bill within
//! the comfort bands.

use hushvent_base::ramp;
use hushvent_site::{PerZone, ZoneId};

/// One zone in one stage.
#[derive(Debug, Clone, Copy, Default)]
pub struct Segment {
    pub end_c: f64,
    /// The heat that the terminal adds to its minimum airflow. It is negative for cooling.
    pub heat_w_m2: f64,
    /// Whether the heating setpoint is to follow the plan.
    pub heats: bool,
    /// Whether the cooling setpoint is to follow the plan.
    pub cools: bool,
    /// Whether the zone is in occupied mode, or may be put into it.
    pub follows_setpoints: bool,
    /// What a kWh of free heat would save. It is negative where heat must be cooled away.
    pub heat_value: f64,
}

/// One stretch of the plan. All but the first last an hour.
#[derive(Debug, Clone)]
pub struct Stage {
    pub end_s: i64,
    /// The price of a kWh of electricity.
    pub price: f64,
    /// The price together with what a kWh adds to the demand charges.
    pub marginal_price: f64,
    /// The mean power at the billed meter.
    pub power_w: f64,
    /// A higher power in this stage would raise a demand charge by more than is planned.
    pub(crate) peak_limit_w: Option<f64>,
    pub zones: PerZone<Segment>,
}

#[derive(Debug, Clone)]
pub(crate) struct Trajectory {
    pub start_s: i64,
    pub start_c: PerZone<f64>,
    pub stages: Vec<Stage>,
    /// How long before their occupied hours the air handlers may start.
    pub lead_s: i64,
}

impl Trajectory {
    /// The index of the stage that `time_s` is in.
    pub(crate) fn stage_at(&self, time_s: i64) -> Option<usize> {
        if time_s < self.start_s {
            return None;
        }
        self.stages.iter().position(|stage| time_s < stage.end_s)
    }

    /// See [`Segment::heat_value`]. Outside the plan, heat has no value.
    pub(crate) fn heat_value(&self, zone: ZoneId, time_s: i64) -> f64 {
        match self.stage_at(time_s) {
            Some(stage) => self.stages[stage].zones[zone].heat_value,
            None => 0.0,
        }
    }

    /// A zone's segment in this stage, cut short so that it ends at `time_s`.
    pub(crate) fn segment(&self, stage: usize, zone: ZoneId, time_s: i64) -> Segment {
        let start = if stage == 0 {
            (self.start_s as f64, self.start_c[zone])
        } else {
            self.end_point(stage - 1, zone)
        };
        Segment {
            end_c: ramp(time_s as f64, start, self.end_point(stage, zone)),
            ..self.stages[stage].zones[zone]
        }
    }

    /// The time and the temperature at the end of a stage, as a point for [`ramp`].
    fn end_point(&self, stage: usize, zone: ZoneId) -> (f64, f64) {
        let stage = &self.stages[stage];
        (stage.end_s as f64, stage.zones[zone].end_c)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::first_zone;

    /// From 20 °C at second 1000, to 22 °C at 2000, and to 21 °C at 4000.
    fn trajectory() -> Trajectory {
        let stage = |end_s, end_c| Stage {
            peak_limit_w: None,
            end_s,
            price: 0.1,
            marginal_price: 0.1,
            power_w: 0.0,
            zones: PerZone::from(vec![Segment {
                end_c,
                ..Segment::default()
            }]),
        };
        Trajectory {
            start_s: 1000,
            start_c: vec![20.0].into(),
            stages: vec![stage(2000, 22.0), stage(4000, 21.0)],
            lead_s: 0,
        }
    }

    #[test]
    fn a_stage_includes_its_start_and_not_its_end() {
        let stages = [999, 1000, 2000, 4000].map(|time_s| trajectory().stage_at(time_s));
        assert_eq!(stages, [None, Some(0), Some(1), None]);
    }

    #[test]
    fn the_temperature_moves_evenly_through_a_stage() {
        assert_eq!(trajectory().segment(0, first_zone(), 1250).end_c, 20.5);
        assert_eq!(trajectory().segment(1, first_zone(), 3000).end_c, 21.5);
    }
}
