//! The usual occupied hours that a log's occupancy shows.

use hushvent_site::calendar::local;
use jiff::tz::TimeZone;

use super::grid::{Grid, STEP_S};

const DAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const HALF_HOURS: usize = 48;
/// A half hour is a usual one if it is occupied for this share of the time. The share is low, since
/// hours that are too short would blame plant that rightly runs.
const USUAL_SHARE: f64 = 0.25;

#[derive(Clone, Copy, Default)]
struct Tally {
    known: usize,
    occupied: usize,
}

/// Like `Mon,Tue 07:00-18:00`. Each day runs from its first usual half hour to its last.
pub(super) fn usual(occupancy: &[&Grid], slots: &[i64], time_zone: &TimeZone) -> Vec<String> {
    let mut week = [[Tally::default(); HALF_HOURS]; DAYS.len()];
    for &slot in slots {
        let states = occupancy.iter().filter_map(|grid| grid.at(slot));
        let Some(highest) = states.reduce(f64::max) else {
            continue;
        };
        let time = local(time_zone, slot * STEP_S);
        let day = time.weekday().to_monday_zero_offset() as usize;
        let tally = &mut week[day][(2 * time.hour() + time.minute() / 30) as usize];
        tally.known += 1;
        tally.occupied += usize::from(highest > 0.0);
    }

    let is_usual = |tally: &Tally| tally.occupied as f64 > USUAL_SHARE * tally.known as f64;
    let clock = |half_hours: usize| format!("{:02}:{:02}", half_hours / 2, 30 * (half_hours % 2));
    let mut spells: Vec<(String, Vec<&str>)> = Vec::new();
    for (name, day) in DAYS.into_iter().zip(week) {
        let (Some(first), Some(last)) = (
            day.iter().position(is_usual),
            day.iter().rposition(is_usual),
        ) else {
            continue;
        };
        let times = format!("{}-{}", clock(first), clock(last + 1));
        match spells.iter_mut().find(|(known, _)| *known == times) {
            Some((_, names)) => names.push(name),
            None => spells.push((times, vec![name])),
        }
    }
    let in_words = |(times, names): (String, Vec<&str>)| format!("{} {times}", names.join(","));
    spells.into_iter().map(in_words).collect()
}
