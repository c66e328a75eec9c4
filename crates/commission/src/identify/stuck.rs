//! Finds and removes the stretches in which a sensor is stuck.

use hushvent_base::quantile;

use super::{
    sample::{STEP_S, Sample},
    signal::Signal,
};

const STEPS_PER_HOUR: usize = (3600.0 / STEP_S) as usize;
/// No air for a night is usual, and so is a steady reading for some hours.
const LEAST_STEPS: usize = 20 * STEPS_PER_HOUR;
/// A sensor that changes in fewer steps than this share may well rest for a day.
const LEAST_LIVELINESS: f64 = 0.3;
/// Air this much colder than the zone has been cooled, so its handler runs.
const COOLED_K: f64 = 5.0;
/// Without air, CO2 does not fall by this much and by this share of its excess within an hour.
const AIRED_PPM: f64 = 100.0;
const AIRED_SHARE: f64 = 0.5;

pub(super) struct Stuck {
    pub signal: Signal,
    pub value: f64,
    pub from_s: f64,
    pub to_s: f64,
}

fn share<T>(all: impl Iterator<Item = T>, is_so: impl Fn(T) -> bool) -> f64 {
    let (so, count) = all.fold((0.0, 0.0), |(so, count), each| {
        (so + f64::from(is_so(each)), count + 1.0)
    });
    so / count
}

/// What one signal is usually like.
struct Habits {
    signal: Signal,
    liveliness: f64,
    /// A flow's minimum, or the CO2 of an empty zone, at which it may rest for days.
    floor: f64,
    baseline_ppm: f64,
    /// Whether the zone is known to get air whenever that has been cooled.
    gets_cooled_air: bool,
    /// The values at which it has rested for an hour, once for each time.
    rests: Vec<f64>,
}

fn is_cooled(sample: &Sample) -> bool {
    sample.supply_c < sample.temperature_c - COOLED_K
}

impl Habits {
    fn of(signal: Signal, segments: &[Vec<Sample>]) -> Self {
        let runs = || {
            segments
                .iter()
                .flat_map(|segment| segment.chunk_by(|a, b| signal.of(a) == signal.of(b)))
        };
        let usual = || runs().filter(|run| run.len() < LEAST_STEPS);
        let low = |signal: Signal| {
            quantile(
                segments
                    .iter()
                    .flatten()
                    .map(|sample| signal.of(sample))
                    .collect(),
                0.02,
            )
        };
        let is_ever_warm = segments.iter().flatten().any(|sample| !is_cooled(sample));
        Self {
            signal,
            liveliness: usual().count() as f64 / usual().map(<[Sample]>::len).sum::<usize>() as f64,
            floor: match signal {
                Signal::Co2 => low(signal) + 100.0,
                Signal::Flow => {
                    1.1 * quantile(
                        usual()
                            .flatten()
                            .map(|s| s.flow_kg_s)
                            .filter(|&flow| flow > 0.0)
                            .collect(),
                        0.05,
                    )
                }
                _ => f64::NEG_INFINITY,
            },
            baseline_ppm: low(Signal::Co2),
            gets_cooled_air: is_ever_warm
                && share(usual().flatten().filter(|s| is_cooled(s)), |s| {
                    s.flow_kg_s > 0.0
                }) > 0.95,
            rests: runs()
                .filter(|run| run.len() >= STEPS_PER_HOUR)
                .map(|run| signal.of(&run[0]))
                .collect(),
        }
    }

    /// Whether a zone whose flow reads 0 behaves as if it had air.
    fn has_air(&self, run: &[Sample]) -> bool {
        let is_aired = |hour: &[Sample]| {
            let fall_ppm = hour[0].co2_ppm - hour[STEPS_PER_HOUR].co2_ppm;
            fall_ppm > AIRED_PPM.max(AIRED_SHARE * (hour[0].co2_ppm - self.baseline_ppm))
        };
        let cooled_steps = run.iter().filter(|sample| is_cooled(sample)).count();
        run[1..].windows(STEPS_PER_HOUR + 1).any(is_aired)
            || self.gets_cooled_air && cooled_steps > 4 * STEPS_PER_HOUR
    }

    fn is_stuck(&self, run: &[Sample]) -> bool {
        let value = self.signal.of(&run[0]);
        match self.signal {
            _ if run.len() < LEAST_STEPS => false,
            Signal::Flow if value == 0.0 => self.has_air(run),
            // A supply that comes back to the same value is being held there.
            Signal::Supply if self.rests.iter().filter(|&&rest| rest == value).count() > 1 => false,
            _ => self.liveliness >= LEAST_LIVELINESS && value > self.floor,
        }
    }
}

pub(super) fn remove(segments: &mut Vec<Vec<Sample>>) -> Vec<Stuck> {
    let mut found = Vec::new();
    for signal in Signal::ALL {
        let habits = Habits::of(signal, segments);
        for segment in std::mem::take(segments) {
            segments.push(Vec::new());
            for run in segment.chunk_by(|a, b| signal.of(a) == signal.of(b)) {
                if habits.is_stuck(run) {
                    let (from_s, to_s) = (run[0].time_s, run[run.len() - 1].time_s);
                    found.push(Stuck {
                        signal,
                        value: signal.of(&run[0]),
                        from_s,
                        to_s,
                    });
                    segments.push(Vec::new());
                } else if let Some(kept) = segments.last_mut() {
                    kept.extend(run);
                }
            }
        }
        segments.retain(|segment| !segment.is_empty());
    }
    found
}
