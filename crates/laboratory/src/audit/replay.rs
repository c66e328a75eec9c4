//! What a cloud that has read the source makes of the send times.
//!
//! All that the building can do to a schedule is to bring a send forward by a step. The cloud weighs every way in which
//! the times that it saw could have come about, and so finds what each send says about the chance of leaving early.

use hushvent_control::trigger::Law;

/// The chance of an early send that the weighing starts from.
const EARLY: f64 = 0.5;
/// The weight of what cannot happen, so that a forced send does not end the weighing.
const IMPOSSIBLE: f64 = 1e-9;
/// The evidence is averaged over about this many steps on either side.
const WIDTHS: [f64; 5] = [3.0, 8.0, 20.0, 50.0, 120.0];

/// Two sends in a row, each of which was on time (0) or early (1).
struct Pair {
    weights: [[f64; 2]; 2],
    /// The slope of each weight's logarithm against that chance.
    slopes: [[f64; 2]; 2],
}

impl Pair {
    /// `sends[0]` is the forced send at the start.
    fn new(law: &Law, sends: &[usize], index: usize) -> Self {
        let mut pair = Self {
            weights: [[IMPOSSIBLE; 2]; 2],
            slopes: [[0.0; 2]; 2],
        };
        for (early, next_early) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let due = sends[index] + early;
            let lateness = (due - sends[0]) as f64 - index as f64 * law.mean_gap;
            let gap = sends[index + 1] + next_early - due;
            let Some(weight) = gap
                .checked_sub(1)
                .and_then(|place| law.weights(lateness).nth(place))
            else {
                continue;
            };
            let drawn = weight / law.weights(lateness).sum::<f64>().max(IMPOSSIBLE);
            let could =
                index > 0 && due - 1 > sends[index - 1] && law.can_bring_forward(lateness, gap);
            let (chance, slope) = match (could, early) {
                (true, 1) => (EARLY, 1.0 / EARLY),
                (true, _) => (1.0 - EARLY, -1.0 / (1.0 - EARLY)),
                (false, 1) => (0.0, 0.0),
                (false, _) => (1.0, 0.0),
            };
            pair.weights[early][next_early] += drawn * chance;
            pair.slopes[early][next_early] = slope;
        }
        pair
    }
}

fn normalised([a, b]: [f64; 2]) -> [f64; 2] {
    [a / (a + b), b / (a + b)]
}

/// For each step, how much its send favours an early one. The sums over all histories run forwards and then backwards.
pub(super) fn evidence(law: &Law, sent: &[bool]) -> Vec<f64> {
    let sends: Vec<usize> = (0..sent.len()).filter(|&step| sent[step]).collect();
    let pairs: Vec<Pair> = (1..sends.len())
        .map(|next| Pair::new(law, &sends, next - 1))
        .collect();
    let mut befores = vec![[1.0, 0.0]];
    for Pair { weights, .. } in &pairs {
        let [on_time, early] = befores[befores.len() - 1];
        befores.push(normalised(
            [0, 1].map(|next| on_time * weights[0][next] + early * weights[1][next]),
        ));
    }
    let (mut evidence, mut after) = (vec![0.0; sent.len()], [1.0; 2]);
    for ((Pair { weights, slopes }, before), &step) in pairs.iter().zip(&befores).zip(&sends).rev()
    {
        let cases = [(0, 0), (0, 1), (1, 0), (1, 1)]
            .map(|(a, b)| (before[a] * weights[a][b] * after[b], slopes[a][b]));
        let total: f64 = cases.iter().map(|(weight, _)| weight).sum();
        evidence[step] = cases
            .iter()
            .map(|(weight, slope)| weight * slope / total)
            .sum();
        after = normalised(weights.map(|[on_time, early]| on_time * after[0] + early * after[1]));
    }
    evidence
}

/// The evidence around each step, at several widths.
pub(super) fn features(law: &Law, sent: &[bool]) -> Vec<Vec<f64>> {
    let evidence = evidence(law, sent);
    let around = |step: usize, width: f64| {
        let reach = 3 * width as usize;
        let near = (step.saturating_sub(reach)..sent.len().min(step + reach + 1))
            .filter(|&other| sent[other]);
        near.map(|other| {
            evidence[other] * (-0.5 * (other.abs_diff(step) as f64 / width).powi(2)).exp()
        })
        .sum()
    };
    (0..sent.len())
        .map(|step| WIDTHS.map(|width| around(step, width)).into())
        .collect()
}
