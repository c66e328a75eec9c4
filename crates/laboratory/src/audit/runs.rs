//! The audit of a trigger: a guesser learns on simulated runs of its own, and is scored on others.

use hushvent_control::trigger::Law;
use hushvent_gateway::Settings;
use hushvent_hil::{STEPS_PER_DAY, Scenario};
use rand::{SeedableRng, rngs::StdRng};
use rayon::prelude::*;

use super::{
    Accuracy, Samples, clock_features, co2_features, guesser, habits, replay, timing_features,
};
use crate::{moment::Moment, simulate, simulator::Simulator};

/// The plant is off outside these steps of the day, unless someone is in.
const PLANT_ON: std::ops::Range<usize> = STEPS_PER_DAY / 4..STEPS_PER_DAY * 5 / 6;
/// Student's t for a 95% interval, by degrees of freedom from one.
const STUDENT: [f64; 10] = [12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23];

#[derive(Clone, Copy, PartialEq)]
pub enum View {
    Co2,
    Traffic,
    /// The traffic, added up over the days.
    Habits,
    Clock,
}

pub struct Case {
    pub view: View,
    pub settings: Settings,
    pub is_off_at_night: bool,
}

pub struct Score {
    pub communication_pct: f64,
    pub accuracy: Accuracy,
    /// Half the 95% interval of the better guesser's mean. One run has none.
    pub margin_pct: Option<f64>,
}

impl Case {
    fn run(&self, scenario: &Scenario, seed: u64, steps: usize) -> anyhow::Result<Vec<Moment>> {
        let simulation = simulate::start(
            Scenario {
                seed,
                ..scenario.clone()
            },
            self.settings.control.comfort,
        );
        let machine = self.settings.machine(StdRng::seed_from_u64(seed))?;
        let mut simulator = Simulator::new(self.settings.clone(), machine, simulation, 0);
        let moments = (0..steps).map(|step| {
            let moment = Moment::of(&simulator.simulation(), false);
            let is_on = !self.is_off_at_night
                || moment.is_occupied()
                || PLANT_ON.contains(&(step % STEPS_PER_DAY));
            simulator.field().is_on = is_on;
            let sent = simulator.decide();
            if !is_on {
                simulator.field().flows.get_mut().fill(Some(0.0));
            }
            simulator.field().advance();
            Moment { sent, ..moment }
        });
        Ok(moments.collect())
    }

    fn samples(&self, moments: &[Moment]) -> Samples {
        let highest_ppm = |moment: &Moment| {
            moment
                .sensors
                .iter()
                .map(|zone| zone.co2_ppm)
                .fold(0.0, f64::max)
        };
        let sent: Vec<bool> = moments.iter().map(|moment| moment.sent).collect();
        let features = match self.view {
            View::Co2 => co2_features(&moments.iter().map(highest_ppm).collect::<Vec<_>>()),
            View::Traffic => self.traffic_features(&sent),
            View::Habits => habits::features(self.law().as_ref(), &sent),
            View::Clock => clock_features(moments.len()),
        };
        Samples {
            features,
            present: moments.iter().map(Moment::is_occupied).collect(),
        }
    }

    fn law(&self) -> Option<Law> {
        let trigger = self.settings.trigger;
        trigger
            .cover_rate
            .map(|rate| Law::new(rate, trigger.max_silence))
    }

    fn accuracy(&self, run: &Samples, score: impl Fn(&[f64]) -> f64) -> f64 {
        match self.view {
            View::Habits => habits::guesses(run, score).balanced_accuracy(|guess| guess[0]),
            _ => run.balanced_accuracy(score),
        }
    }

    fn traffic_features(&self, sent: &[bool]) -> Vec<Vec<f64>> {
        let mut features =
            timing_features(&sent.iter().map(|&sent| sent.into()).collect::<Vec<_>>());
        if let Some(law) = self.law() {
            let replayed = replay::features(&law, sent);
            features
                .iter_mut()
                .zip(replayed)
                .for_each(|(features, replayed)| features.extend(replayed));
        }
        features
    }

    /// `None` unless every run has times with people and times without.
    pub fn score(
        &self,
        scenario: &Scenario,
        steps: usize,
        runs: usize,
    ) -> anyhow::Result<Option<Score>> {
        let all = (0..2 * runs as u64).into_par_iter().map(|run| {
            let moments = self.run(scenario, scenario.seed.wrapping_add(run), steps)?;
            Ok((
                self.samples(&moments),
                moments.iter().filter(|moment| moment.sent).count(),
            ))
        });
        let (mut scored, sends): (Vec<Samples>, Vec<usize>) = all.collect::<anyhow::Result<_>>()?;
        if !scored.iter().all(Samples::has_both_classes) {
            return Ok(None);
        }
        let mut training = Samples::default();
        for run in scored.split_off(runs) {
            for (features, present) in run
                .features
                .into_iter()
                .zip(run.present)
                .filter(|(seen, _)| !seen.is_empty())
            {
                training.features.push(features);
                training.present.push(present);
            }
        }
        if !training.has_both_classes() {
            return Ok(None);
        }
        let (linear, boosted) = (guesser::linear(&training), guesser::boosted(&training));
        let linear = mean_and_margin(
            scored
                .iter()
                .map(|run| self.accuracy(run, &linear))
                .collect(),
        );
        let boosted = mean_and_margin(
            scored
                .iter()
                .map(|run| self.accuracy(run, &boosted))
                .collect(),
        );
        Ok(Some(Score {
            communication_pct: 100.0 * sends[..runs].iter().sum::<usize>() as f64
                / (runs * steps) as f64,
            accuracy: Accuracy {
                linear_pct: linear.0,
                non_linear_pct: boosted.0,
            },
            margin_pct: if linear.0 > boosted.0 {
                linear.1
            } else {
                boosted.1
            },
        }))
    }
}

fn mean_and_margin(values: Vec<f64>) -> (f64, Option<f64>) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / (count - 1.0);
    let student = values
        .len()
        .checked_sub(2)
        .map(|place| STUDENT[place.min(STUDENT.len() - 1)]);
    (
        mean,
        student.map(|student| student * (variance / count).sqrt()),
    )
}
