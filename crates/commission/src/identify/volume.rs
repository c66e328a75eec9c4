//! A zone's air volume, from how fast its CO2 settles after people come or go.
//!
//! The right volume is the one under which the log falls into the fewest, best-fitting steady spells.

use std::ops::RangeInclusive;

use hushvent_base::{Measure, Units};

use super::{
    sample::{STEPS_PER_DAY, Sample},
    spells::Sensor,
};

const RIVAL: f64 = 1.4;
/// The best volume must beat those that are `RIVAL` times larger and smaller by the cost of this many spells.
const LEAST_EVIDENCE: f64 = 2.0;
/// And by this share of its own cost, since a long log gathers evidence even for a model that does not fit it.
const LEAST_MARGIN: f64 = 0.01;
/// The most that two halves of the log may disagree, as a ratio.
const MOST_DISAGREEMENT: f64 = 1.35;
/// Beyond these ceilings, or these times the volume given, it is more likely that the flow is misread.
const CEILING_M: RangeInclusive<f64> = 2.0..=5.0;
const OF_GIVEN: RangeInclusive<f64> = 0.6..=1.6;

/// A zone's floor area and volume, where they are known.
pub(super) type Size = (Option<f64>, Option<f64>);

/// The volume, or why the data does not give one.
pub(super) fn fit(
    segments: &[Vec<Sample>],
    sensor: Sensor,
    size: Size,
    units: Units,
) -> Result<f64, String> {
    let volume = from_co2(segments, sensor, units)?;
    let shown = Measure::Volume.in_words(volume, units);
    match size {
        (_, Some(given)) if !OF_GIVEN.contains(&(volume / given)) => Err(format!(
            "CO2 settles as if in {shown}, far from the volume given"
        )),
        (Some(area), None) if !CEILING_M.contains(&(volume / area)) => Err(format!(
            "CO2 settles as if in {shown}, which does not fit the floor area"
        )),
        _ => Ok(volume),
    }
}

fn from_co2(segments: &[Vec<Sample>], sensor: Sensor, units: Units) -> Result<f64, String> {
    let days: Vec<&[Sample]> = segments
        .iter()
        .flat_map(|segment| segment.chunks(STEPS_PER_DAY))
        .collect();
    let volume = best(&days, sensor);
    let least = cost(&days, sensor, volume);
    let margin =
        cost(&days, sensor, volume / RIVAL).min(cost(&days, sensor, volume * RIVAL)) - least;
    if margin < (LEAST_EVIDENCE * sensor.spell_cost).max(LEAST_MARGIN * least) {
        return Err("CO2 fits volumes that are 40% apart about as well".into());
    }
    let every_other = |first: usize| {
        days.iter()
            .skip(first)
            .step_by(2)
            .copied()
            .collect::<Vec<_>>()
    };
    let [even, odd] = [0, 1].map(|first| best(&every_other(first), sensor));
    if even.max(odd) > MOST_DISAGREEMENT * even.min(odd) {
        let [even, odd] = [even, odd].map(|volume| Measure::Volume.in_words(volume, units));
        return Err(format!("alternate days disagree, giving {even} and {odd}"));
    }
    Ok(volume)
}

fn cost(parts: &[&[Sample]], sensor: Sensor, volume_m3: f64) -> f64 {
    parts
        .iter()
        .map(|part| sensor.spells(part, volume_m3).cost)
        .sum()
}

fn best(parts: &[&[Sample]], sensor: Sensor) -> f64 {
    let among = |first: f64, ratio: f64, count| {
        let costs = (0..count)
            .map(|step| first * ratio.powi(step))
            .map(|volume| (volume, cost(parts, sensor, volume)));
        costs
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(first, |(volume, _)| volume)
    };
    among(among(10.0, 1.4, 25) / 1.4, 1.02, 35)
}
