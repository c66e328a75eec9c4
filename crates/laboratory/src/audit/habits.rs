//! A cloud that adds up months. One send says next to nothing, but people keep their hours, so each send's score is
//! added to its time of day. The guesser is not told when people come: every time of day is as likely as any other.

use hushvent_control::trigger::Law;
use hushvent_hil::STEPS_PER_DAY;

use super::{Samples, replay};

/// People are in for between so many hours a day.
const BUSY_HOURS: std::ops::RangeInclusive<usize> = 8..=16;
/// How many standard deviations the busy hours may stand out by. Each is as likely.
const STRENGTHS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 8.0];
/// Gaps are told apart up to this length.
const GAP_KINDS: usize = 12;

/// What each send may give away: whether it looks early, and the gaps around it. Other steps have nothing.
pub(super) fn features(law: Option<&Law>, sent: &[bool]) -> Vec<Vec<f64>> {
    let evidence = law.map_or(vec![0.0; sent.len()], |law| replay::evidence(law, sent));
    let sends: Vec<usize> = (0..sent.len()).filter(|&step| sent[step]).collect();
    let mut features = vec![Vec::new(); sent.len()];
    for three in sends.windows(3) {
        let (step, before, after) = (three[1], three[1] - three[0], three[2] - three[1]);
        features[step] = vec![evidence[step], before as f64, after as f64];
        features[step].extend((1..=GAP_KINDS).map(|gap| f64::from(gap == before)));
    }
    features
}

/// A run's steps, each with one feature that is positive where the guess is presence. `score` rates a single send.
pub(super) fn guesses(run: &Samples, score: impl Fn(&[f64]) -> f64) -> Samples {
    let scores: Vec<f64> = run
        .features
        .iter()
        .map(|send| if send.is_empty() { 0.0 } else { score(send) })
        .collect();
    let chances = busy_chances(&folded(&scores));
    let mean = chances.iter().sum::<f64>() / STEPS_PER_DAY as f64;
    let features = chances
        .iter()
        .cycle()
        .take(scores.len())
        .map(|chance| vec![chance - mean]);
    Samples {
        features: features.collect(),
        present: run.present.clone(),
    }
}

/// The sum at each time of day, in units of the noise of the whole sum.
fn folded(scores: &[f64]) -> Vec<f64> {
    let mean = scores.iter().sum::<f64>() / scores.len() as f64;
    let centred: Vec<f64> = scores.iter().map(|score| score - mean).collect();
    // Neighbours' errors partly cancel, so the noise is that of long stretches.
    let variance: f64 = centred
        .chunks(STEPS_PER_DAY / 2)
        .map(|stretch| stretch.iter().sum::<f64>().powi(2))
        .sum();
    let at = |time: usize| {
        centred
            .iter()
            .skip(time)
            .step_by(STEPS_PER_DAY)
            .sum::<f64>()
    };
    (0..STEPS_PER_DAY)
        .map(|time| at(time) / variance.sqrt().max(f64::EPSILON))
        .collect()
}

/// For each time of day, the weight of all the busy spells that it could lie in.
fn busy_chances(folded: &[f64]) -> Vec<f64> {
    let mut spells = Vec::new();
    for (start, hours) in
        (0..STEPS_PER_DAY).flat_map(|start| BUSY_HOURS.map(move |hours| (start, hours)))
    {
        let times = (start..start + hours * STEPS_PER_DAY / 24).map(|time| time % STEPS_PER_DAY);
        let share = hours as f64 / 24.0;
        let deviations =
            times.clone().map(|time| folded[time]).sum::<f64>() / (share * (1.0 - share)).sqrt();
        spells.push((
            times,
            STRENGTHS.map(|strength| strength * deviations - strength * strength / 2.0),
        ));
    }
    let top = spells
        .iter()
        .flat_map(|(_, log_odds)| *log_odds)
        .fold(f64::MIN, f64::max);
    let mut chances = vec![0.0; STEPS_PER_DAY];
    for (times, log_odds) in spells {
        let weight: f64 = log_odds.iter().map(|log_odds| (log_odds - top).exp()).sum();
        times.for_each(|time| chances[time] += weight);
    }
    chances
}

#[cfg(test)]
mod tests {
    use hushvent_control::trigger::{Circumstances, Observation, Settings, Threshold, Trigger};
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    /// The mean over runs of 62 days, whose policy wishes in a third of the busy steps and in no other.
    fn accuracy(is_sealed_at_night: bool) -> f64 {
        const RUNS: u64 = 40;
        let settings = Settings::default();
        let law = Law::new(Settings::COVER_RATE, settings.max_silence);
        let accuracies = (0..RUNS).map(|seed| {
            let mut random = StdRng::seed_from_u64(seed);
            let mut trigger = Trigger::new(
                Some(Threshold(0.5)),
                settings,
                StdRng::from_rng(&mut random),
            );
            let mut observation = Observation {
                last_sent: vec![[0.0; 2]],
                ..Default::default()
            };
            let present: Vec<bool> = (0..62 * STEPS_PER_DAY)
                .map(|step| (96..228).contains(&(step % STEPS_PER_DAY)))
                .collect();
            let mut sent = Vec::new();
            for &is_busy in &present {
                observation.state = vec![[f32::from(is_busy && random.random_ratio(1, 3)); 2]];
                trigger = trigger.sealed(is_sealed_at_night && !is_busy);
                let circumstances = Circumstances {
                    is_unanswered: sent.is_empty(),
                    ..Circumstances::default()
                };
                let sends = trigger.step(&observation, circumstances).send.is_some();
                observation.age = if sends { 1 } else { observation.age + 1 };
                sent.push(sends);
            }
            let run = Samples {
                features: features(Some(&law), &sent),
                present,
            };
            guesses(&run, |send| send[0]).balanced_accuracy(|guess| guess[0])
        });
        accuracies.sum::<f64>() / RUNS as f64
    }

    #[test]
    fn sends_that_leave_early_only_by_day_show_the_hours_and_adaptive_timing_does_not() {
        let (by_day, adaptive) = (accuracy(true), accuracy(false));
        assert!(by_day > 80.0 && adaptive < 60.0, "{by_day} {adaptive}");
    }
}
