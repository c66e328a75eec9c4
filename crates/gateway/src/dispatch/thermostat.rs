//! Gives a zone's thermostat temperature setpoints that it will keep.

use hushvent_site::{SetpointPair, ZoneView, calendar::Band};

use super::{
    fitting::{Pair, Single},
    outputs::{OrderBuilder, Outputs},
    season::SeasonEstimate,
};
use crate::{Record, tuning::TUNING};

/// Gaps that differ by less than this are the same gap.
const SAME_GAP_K: f64 = 0.01;

#[derive(Debug, Clone, Default)]
pub(super) struct Thermostat {
    /// The temperatures to which it was last told to heat and cool.
    pub ordered: Option<Band>,
    /// What it was last told, if it has a single setpoint.
    single_setpoint_c: Option<f64>,
    season: SeasonEstimate,
    /// The gap that it seems to enforce between heating and cooling.
    learnt_gap_k: f64,
    /// The steps in a row in which it has moved or refused a setpoint.
    resisted_steps: usize,
}

impl Thermostat {
    /// Adds to `order` the setpoints that keep the zone within `wanted`.
    pub(super) fn add_setpoints(
        &mut self,
        order: &mut OrderBuilder,
        zone: ZoneView,
        wanted: Option<Band>,
        outputs: &Outputs<impl Record>,
    ) {
        let last_single_c = self.single_setpoint_c.take();
        self.ordered = None;
        let Some(wanted) = wanted else {
            return;
        };

        if let Some(output) = zone.config.points.temperature_setpoint {
            let terminal = zone.config.terminal;
            let single = Single {
                point: outputs.checks.found(output),
                gap_k: terminal.setpoint_gap_k(),
            };
            let zone_c = zone.readings().temperature_c;
            let setpoint_c = if zone.config.is_seasonal() {
                match self.season.follow(zone) {
                    Some(season) => single.fit_season(wanted, season),
                    // Either end of a wider range could make it work all night. Without a
                    // deadband, a setpoint that followed the zone would creep along with it.
                    None => single.fit(zone.occupied_band(), None, None),
                }
            } else {
                single.fit(wanted, zone_c, last_single_c)
            };
            order.add_exact(output, setpoint_c);
            self.single_setpoint_c = Some(setpoint_c);
            self.ordered = Some(terminal.deadband_around(setpoint_c));
        }
        if let Some(points) = zone.config.points.temperature_setpoints {
            let pair = Pair {
                heating: outputs.checks.found(points.heating),
                cooling: outputs.checks.found(points.cooling),
            };
            let setpoints = pair.fit(wanted, self.neutral(zone, pair));
            add_pair(order, points, setpoints, outputs);
            self.ordered = Some(setpoints);
        }
    }

    /// The range that neither setpoint may enter, as this thermostat can keep it.
    fn neutral(&self, zone: ZoneView, pair: Pair) -> Band {
        let adjustment = zone.adjustment();
        let neutral = adjustment.shifted(zone.image.site.neutral(zone.config));
        let band = adjustment.shifted(zone.schedule().band);
        pair.neutral(neutral, self.learnt_gap_k, band)
    }

    /// Tries a wider gap on a thermostat that keeps moving or refusing setpoints that are close
    /// together. The gap never outgrows the occupied `band`.
    pub(super) fn learn_gap(&mut self, band: Band, has_resisted: bool) {
        let tuning = &TUNING.step.dispatch;
        if !has_resisted {
            self.resisted_steps = 0;
            return;
        }
        self.resisted_steps += 1;
        if self.resisted_steps < tuning.resisted_steps {
            return;
        }
        let Some(ordered) = self.ordered else {
            return;
        };

        let resisted_gap_k = (ordered.max_c - ordered.min_c).max(self.learnt_gap_k);
        let max_gap_k = band.max_c - band.min_c;
        let is_worth_trying =
            |&gap_k: &f64| gap_k > resisted_gap_k + SAME_GAP_K && gap_k <= max_gap_k;
        if let Some(gap_k) = tuning.usual_gaps_k.into_iter().find(is_worth_trying) {
            self.learnt_gap_k = gap_k;
            self.resisted_steps = 0;
        }
    }
}

/// When the band rises, cooling is raised before heating, so that the two never cross.
fn add_pair(
    order: &mut OrderBuilder,
    points: SetpointPair,
    setpoints: Band,
    outputs: &Outputs<impl Record>,
) {
    let written_c = outputs.custody.written(points.cooling);
    let present_cooling_c = written_c.or(outputs.checks.found(points.cooling).value);
    let is_cooling_raised = present_cooling_c.is_some_and(|present_c| setpoints.max_c > present_c);
    if is_cooling_raised {
        order.add_exact(points.cooling, setpoints.max_c);
        order.add_exact(points.heating, setpoints.min_c);
    } else {
        order.add_exact(points.heating, setpoints.min_c);
        order.add_exact(points.cooling, setpoints.max_c);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thermostat_that_keeps_resisting_gets_each_usual_gap_that_fits_in_the_band() {
        let band = |min_c, max_c| Band { min_c, max_c };
        let mut thermostat = Thermostat {
            ordered: Some(band(22.0, 23.0)),
            ..Thermostat::default()
        };
        let mut gaps_k = Vec::new();
        for _ in 0..6 {
            thermostat.learn_gap(band(21.0, 23.5), true);
            gaps_k.push(thermostat.learnt_gap_k);
        }
        // Every second step tries the next gap, but 2.8 K does not fit in 23.5 - 21 = 2.5 K.
        assert_eq!(gaps_k, [0.0, 1.7, 1.7, 2.25, 2.25, 2.25]);
    }
}
