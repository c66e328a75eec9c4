//! Head counts for each zone and five-minute step.

use std::{path::Path, sync::Arc};

use hushvent_tables::{Error, series::Catalogue};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::{STEPS_PER_DAY, head_counts};

const MAX_FILE_BYTES: u64 = 32 << 20;

/// Rows of head counts, which repeat when they run out.
#[derive(Debug, Clone, PartialEq)]
pub struct Occupancy {
    zones: usize,
    heads: Arc<[f32]>,
}

impl Occupancy {
    /// A month of one to eight people a zone from 08:00 to 18:00, drawn again every hour.
    pub fn office(zones: usize, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let hours = (0..31 * 24).flat_map(|hour| {
            let open = (8..18).contains(&(hour % 24));
            (0..zones)
                .map(|_| {
                    if open {
                        f32::from(random.random_range(1..=8_u8))
                    } else {
                        0.0
                    }
                })
                .collect::<Vec<_>>()
                .repeat(12)
        });
        Self {
            zones,
            heads: hours.collect(),
        }
    }

    /// Irregular days: offices that fill and drain at their own hours, and rooms that a crowd enters at once.
    pub fn irregular(zones: usize, days: usize, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut heads = vec![0.0; zones * days * STEPS_PER_DAY];
        for zone in 0..zones {
            let (staff, crowds) = (random.random_range(1.0..13.0_f32), random.random_bool(0.5));
            for day in 0..days {
                let mut add = |step: usize, count: f32| {
                    heads[(day * STEPS_PER_DAY + step) * zones + zone] += count
                };
                let (opens, closes) = (random.random_range(84..126), random.random_range(198..280));
                let (mut count, mut aim) = (
                    0.0_f32,
                    if random.random_bool(0.85) {
                        staff / 2.0
                    } else {
                        0.0
                    },
                );
                for step in opens..closes {
                    if aim > 0.0 && random.random_bool(0.08) {
                        aim = random.random_range(0.1..staff);
                    }
                    count +=
                        (aim.round() - count).clamp(-2.0, 2.0) * f32::from(random.random_bool(0.5));
                    add(step, if crowds { (count / 3.0).round() } else { count });
                }
                for _ in 0..if crowds { random.random_range(0..3) } else { 0 } {
                    let (start, length) =
                        (random.random_range(100..230), random.random_range(8..40));
                    let (size, ramp) = (
                        random.random_range(2.0..6.0_f32).powi(2),
                        random.random_range(1.0..5.0),
                    );
                    (0..length).for_each(|k| {
                        add(start + k, (size * ((k + 1) as f32 / ramp).min(1.0)).round())
                    });
                }
            }
        }
        Self {
            zones,
            heads: heads.into(),
        }
    }

    /// Irregular days in which every fourth zone, from the first, is a classroom for up to 40.
    pub fn classes(zones: usize, days: usize, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut heads = Self::irregular(zones, days, random.random()).heads.to_vec();
        for (zone, day) in (0..zones)
            .step_by(4)
            .flat_map(|zone| (0..days).map(move |day| (zone, day)))
        {
            let (mut count, mut aim, mut pace, mut until) =
                (0.0_f32, 0.0, 0.0, random.random_range(96..130));
            for step in 0..STEPS_PER_DAY {
                if step == until {
                    aim = match step {
                        ..220 if aim < 10.0 && random.random_bool(0.6) => {
                            random.random_range(12.0..38.0)
                        }
                        ..240 => random.random_range(-3.0..5.0),
                        _ => 0.0,
                    };
                    (pace, until) = (
                        random.random_range(0.25..1.0),
                        step + random.random_range(8..30),
                    );
                }
                count += pace * (aim * random.random_range(0.92..1.08) - count);
                heads[(day * STEPS_PER_DAY + step) * zones + zone] = count.round().max(0.0);
            }
        }
        Self {
            zones,
            heads: heads.into(),
        }
    }

    pub fn read(path: &Path, zones: &[String]) -> Result<Self, Error> {
        let catalogue =
            Catalogue::open(&[path.into()], MAX_FILE_BYTES, head_counts::options(zones))?;
        Ok(Self {
            zones: zones.len(),
            heads: head_counts::read(&catalogue, zones)?.into(),
        })
    }

    /// One column a zone, headed by its name. Without times, the rows are the steps from midnight.
    pub fn parse_csv(text: &str, zones: &[String]) -> Result<Self, Error> {
        let catalogue = Catalogue::parse(text, head_counts::options(zones))?;
        Ok(Self {
            zones: zones.len(),
            heads: head_counts::read(&catalogue, zones)?.into(),
        })
    }

    pub fn at(&self, step: usize, zone: usize) -> f64 {
        self.heads[(step * self.zones + zone % self.zones) % self.heads.len()].into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Occupancy, String> {
        Occupancy::parse_csv(text, &["SW".into(), "SE".into()]).map_err(|error| error.to_string())
    }

    #[test]
    fn columns_are_found_by_name_and_rows_repeat() {
        let heads = parse("Counts\nStep;se;sw\n0;1;2,5\n1;3;4\n").unwrap();
        assert_eq!(
            [heads.at(0, 0), heads.at(1, 1), heads.at(2, 0)],
            [2.5, 3.0, 2.5]
        );
    }

    #[test]
    fn counts_go_by_their_times_however_often_they_were_taken() {
        for minutes in [1, 5, 60] {
            let row = |minute: usize| {
                let count = if (480..1080).contains(&minute) { 6 } else { 0 };
                format!(
                    "2026-07-13 {:02}:{:02}+02:00,{count},0\n",
                    minute / 60,
                    minute % 60
                )
            };
            let heads = parse(&format!(
                "time,SW,SE\n{}",
                (0..1440).step_by(minutes).map(row).collect::<String>()
            ))
            .unwrap();
            let present: Vec<usize> = (0..STEPS_PER_DAY)
                .filter(|&step| heads.at(step, 0) == 6.0)
                .collect();
            assert!(
                present == (96..216).collect::<Vec<_>>() && heads.heads.len() == 2 * STEPS_PER_DAY,
                "{minutes}"
            );
        }
        let on_change = parse("time,zone,count\n08:00,SW,6\n09:00,SE,2\n18:00,SW,0").unwrap();
        assert_eq!(
            [95, 96, 215, 216].map(|step| on_change.at(step, 0)),
            [0.0, 6.0, 6.0, 0.0]
        );
        assert!(
            parse("hour,SW,SE\n0,1,1\n1,1,1")
                .unwrap_err()
                .contains("`time`")
        );
    }

    #[test]
    fn bad_counts_name_their_cause() {
        assert!(parse("step,SW\n0,1\n").unwrap_err().contains("SW, SE"));
        assert!(
            parse("step,SW,SE\n0,1,-1\n")
                .unwrap_err()
                .starts_with("line 2: head count of SE")
        );
        assert!(
            parse("step,SW,SE\n0,1,1\n2,1,1\n")
                .unwrap_err()
                .contains("step 2 follows step 0")
        );
    }
}
