//! Finds a compressor that starts too often, which wears it out.
//!
//! The gateway reads once a step, so it misses most starts of a fast cycle. But two starts that it
//! does see within ten minutes are never those of a compressor at its usual three to four an hour.

use hushvent_site::Unit;

use crate::{evidence::ZoneEvidence, tuning::TUNING, watch::Verdict};

#[derive(Debug, Clone, Default)]
pub(crate) struct CompressorStarts {
    was_on: Option<bool>,
    since_start_s: Option<f64>,
    /// The ages of the recent starts that came too soon.
    short_cycle_ages_s: Vec<f64>,
}

impl CompressorStarts {
    pub(super) fn judge(&mut self, zone: &ZoneEvidence, unit: Unit) -> Verdict {
        let tuning = &TUNING.units;
        let is_on = is_compressor_on(zone, unit);
        self.age(zone.step().seconds);
        if self.was_on == Some(false) && is_on == Some(true) {
            self.count_start();
        }
        self.was_on = is_on;

        let count = self.short_cycle_ages_s.len();
        if count >= tuning.short_cycles {
            Verdict::bad(format!(
                "In the last {:.0} hours, its compressor started {count} times within {:.0} minutes \
                 of the start before.",
                tuning.cycle_window_s / 3600.0,
                tuning.short_cycle_s / 60.0
            ))
        } else if count == 0 && is_on == Some(true) {
            Verdict::Repaired
        } else if count == 0 {
            Verdict::Unknown
        } else {
            Verdict::Fine
        }
    }

    fn age(&mut self, step_s: f64) {
        for age_s in self
            .short_cycle_ages_s
            .iter_mut()
            .chain(&mut self.since_start_s)
        {
            *age_s += step_s;
        }
        self.short_cycle_ages_s
            .retain(|&age_s| age_s < TUNING.units.cycle_window_s);
    }

    fn count_start(&mut self) {
        let last_start_s = self.since_start_s.replace(0.0);
        if last_start_s.is_some_and(|age_s| age_s <= TUNING.units.short_cycle_s) {
            self.short_cycle_ages_s.push(0.0);
        }
    }
}

/// A burner may rightly start six times an hour, so only a heat pump's heating counts.
fn is_compressor_on(zone: &ZoneEvidence, unit: Unit) -> Option<bool> {
    let cools = zone.readings.cooling_call;
    match zone.readings.heating_call {
        Some(heats) if unit.is_heat_pump() => Some(heats || cools == Some(true)),
        _ => cools,
    }
}
