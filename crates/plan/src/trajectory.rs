//! The day plan: the trajectory of each zone's temperature that gives the lowest bill within the bands.

use hushvent_base::ramp;

/// One zone in one slot.
#[derive(Debug, Clone, Copy)]
pub struct Segment {
    pub end_c: f64,
    /// The W/m² that its box adds.
    pub heat: f64,
    pub heats: bool,
    pub cools: bool,
    /// It is in occupied mode, or may be put into it.
    pub obeys: bool,
    /// What a kWh of heat would save if the zone got it for nothing. It is negative where it must be cooled away.
    pub heat_value: f64,
}

#[derive(Debug, Clone)]
pub struct Stage {
    pub end_s: i64,
    pub price: f64,
    /// The price with what a kWh adds to the peak.
    pub marginal_price: f64,
    pub power_w: f64,
    pub zones: Vec<Segment>,
}

#[derive(Debug, Clone)]
pub(crate) struct Trajectory {
    pub start_s: i64,
    pub start_c: Vec<f64>,
    pub stages: Vec<Stage>,
    /// How long before their occupied hours the handlers may start.
    pub lead_s: i64,
}

impl Trajectory {
    pub(crate) fn stage(&self, time_s: i64) -> Option<usize> {
        self.stages
            .iter()
            .position(|stage| time_s < stage.end_s)
            .filter(|_| time_s >= self.start_s)
    }

    pub(crate) fn heat_value(&self, zone: usize, time_s: i64) -> f64 {
        self.stage(time_s)
            .map_or(0.0, |stage| self.stages[stage].zones[zone].heat_value)
    }

    /// Where a zone should be at `time_s`, and what it does in this stage to get there.
    pub(crate) fn segment(&self, stage: usize, zone: usize, time_s: i64) -> Segment {
        let before = stage.checked_sub(1).map(|before| &self.stages[before]);
        let from = before.map_or((self.start_s as f64, self.start_c[zone]), |before| {
            (before.end_s as f64, before.zones[zone].end_c)
        });
        let (end_s, segment) = (self.stages[stage].end_s, self.stages[stage].zones[zone]);
        Segment {
            end_c: ramp(time_s as f64, from, (end_s as f64, segment.end_c)),
            ..segment
        }
    }
}
