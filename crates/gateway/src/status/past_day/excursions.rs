//! Each spell in which a zone was uncomfortable, or in which nobody can tell.

use serde::Serialize;

use super::Cadence;
use crate::{history::ZoneRow, tuning::TUNING};

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Cold,
    Warm,
    Stuffy,
    /// The gateway ran, but had no temperature.
    Unread,
}

#[derive(Debug, PartialEq, Serialize)]
pub(super) struct Excursion {
    kind: Kind,
    from_ms: i64,
    until_ms: i64,
    /// The reading that was furthest beyond its limit.
    worst: Option<Sample>,
}

/// A reading that is beyond its limit. Both are in °C or in ppm.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
struct Sample {
    time_ms: i64,
    value: f64,
    limit: f64,
}

impl Sample {
    fn excess(self) -> f64 {
        (self.value - self.limit).abs()
    }
}

/// Takes a zone's steps in order. A spell begins when a reading is beyond its limit by more than
/// the tolerance, and lasts until it is back within the limit, so that noise does not chop it up.
pub(super) struct Excursions {
    cadence: Cadence,
    limit_ppm: f64,
    found: Vec<Excursion>,
    /// The last step's time.
    last_ms: i64,
}

impl Excursions {
    pub(super) fn new(cadence: Cadence, limit_ppm: f64) -> Self {
        Self {
            cadence,
            limit_ppm,
            found: Vec::new(),
            last_ms: 0,
        }
    }

    pub(super) fn add(&mut self, time_ms: i64, zone: &ZoneRow) {
        let tolerance = TUNING.outputs.page.tolerance;
        let [temperature_c, co2_ppm, ..] = zone.values;
        let sample = |value, limit| Sample {
            time_ms,
            value,
            limit,
        };
        match (temperature_c, zone.band_c()) {
            (None, _) => self.extend(Kind::Unread, time_ms, None),
            (Some(zone_c), Some([min_c, _])) if zone_c < min_c => {
                self.add_sample(Kind::Cold, sample(zone_c, min_c), tolerance.temperature_k);
            }
            (Some(zone_c), Some([_, max_c])) if zone_c > max_c => {
                self.add_sample(Kind::Warm, sample(zone_c, max_c), tolerance.temperature_k);
            }
            _ => {}
        }
        if let Some(ppm) = co2_ppm
            && ppm > self.limit_ppm
        {
            self.add_sample(Kind::Stuffy, sample(ppm, self.limit_ppm), tolerance.co2_ppm);
        }
        self.last_ms = time_ms;
    }

    /// The spells in the order in which they began. None lasts beyond `end_ms`.
    pub(super) fn all(&mut self, end_ms: i64) -> Vec<Excursion> {
        let mut found = std::mem::take(&mut self.found);
        for excursion in &mut found {
            excursion.until_ms = (excursion.until_ms + self.cadence.step_ms).min(end_ms);
        }
        found
    }

    fn add_sample(&mut self, kind: Kind, sample: Sample, tolerance: f64) {
        if sample.excess() > tolerance || self.ongoing(kind, sample.time_ms).is_some() {
            self.extend(kind, sample.time_ms, Some(sample));
        }
    }

    /// Until the day is read, a spell's `until_ms` is the time of its last step.
    fn extend(&mut self, kind: Kind, time_ms: i64, sample: Option<Sample>) {
        let Some(excursion) = self.ongoing(kind, time_ms) else {
            self.found.push(Excursion {
                kind,
                from_ms: time_ms,
                until_ms: time_ms,
                worst: sample,
            });
            return;
        };
        excursion.until_ms = time_ms;
        if sample.map(Sample::excess) > excursion.worst.map(Sample::excess) {
            excursion.worst = sample;
        }
    }

    /// The spell that the last step was part of, unless an outage has come between.
    fn ongoing(&mut self, kind: Kind, time_ms: i64) -> Option<&mut Excursion> {
        if time_ms - self.last_ms > self.cadence.max_gap_ms {
            return None;
        }
        let last_ms = self.last_ms;
        let newest = self.found.iter_mut().rfind(|each| each.kind == kind)?;
        (newest.until_ms == last_ms).then_some(newest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::history::MORE_COLUMNS;

    /// The spells of steps at these times, in a band of 21 to 24 °C.
    fn spells(steps: &[(i64, Option<f64>)]) -> Vec<String> {
        let cadence = Cadence {
            step_ms: 1,
            max_gap_ms: 2,
        };
        let mut excursions = Excursions::new(cadence, 1000.0);
        for &(time_ms, temperature_c) in steps {
            let zone = ZoneRow {
                values: [temperature_c, Some(500.0), None, None, None],
                more: MORE_COLUMNS.map(|column| match column {
                    "band_min" => Some(21.0),
                    "band_max" => Some(24.0),
                    _ => None,
                }),
                ..ZoneRow::default()
            };
            excursions.add(time_ms, &zone);
        }
        let in_words = |each: &Excursion| {
            let worst = each.worst.map(|sample| sample.value);
            format!(
                "{:?} {}-{} {worst:?}",
                each.kind, each.from_ms, each.until_ms
            )
        };
        excursions.all(100).iter().map(in_words).collect()
    }

    #[test]
    fn a_warm_noon_does_not_hide_a_cold_morning() {
        let day = [19.5, 20.8, 20.2, 22.0, 24.3, 28.0, 26.0, 23.0];
        let steps: Vec<_> = (1..).zip(day.map(Some)).collect();
        // 20.8 °C carries a spell on, though 24.3 °C does not begin one.
        assert_eq!(
            spells(&steps),
            ["Cold 1-4 Some(19.5)", "Warm 6-8 Some(28.0)"]
        );
    }

    #[test]
    fn no_spell_is_claimed_through_an_outage_or_without_a_reading() {
        let steps = [(1, Some(26.0)), (9, Some(27.0)), (10, None), (11, None)];
        let expected = [
            "Warm 1-2 Some(26.0)",
            "Warm 9-10 Some(27.0)",
            "Unread 10-12 None",
        ];
        assert_eq!(spells(&steps), expected);
    }
}
