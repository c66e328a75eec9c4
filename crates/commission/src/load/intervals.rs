//! Gives each row of a table the time that its value is for.

use anyhow::{bail, ensure};
use hushvent_base::HOUR_S;
use hushvent_site::calendar::local;
use jiff::{civil::Weekday, tz::TimeZone};

use super::{Rows, columns::Scale, quarters::Interval};

/// A sensor that logs only its changes is taken to be dead after this long without one.
const LONGEST_HOLD_S: i64 = 7 * 24 * HOUR_S;
/// More repeated times than this share are no accident, but the rows of several meters.
const MAX_CONTRADICTED: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub time_s: i64,
    pub line: u64,
    /// A logger's error has none.
    pub value: Option<f64>,
}

/// How a column is to be read.
#[derive(Debug, Clone, Copy)]
pub(super) struct Meaning {
    pub rows: Rows,
    pub scale: Scale,
    /// The usual time between rows.
    pub interval_s: i64,
    /// There is a row only when the value changes.
    pub is_on_change: bool,
}

/// `rows` are in order of time. Those of the same time are in the file's order.
pub(super) fn of(
    rows: &[Row],
    meaning: Meaning,
    notes: &mut Vec<String>,
) -> anyhow::Result<Vec<Interval>> {
    if meaning.rows == Rows::Count {
        return of_counts(rows, meaning, notes);
    }
    let (once, again) = split_repeats(rows, meaning.interval_s, notes)?;
    let mut intervals = Vec::new();
    for (position, row) in once.iter().enumerate() {
        let length_s = length_s(&once, position, meaning);
        intervals.extend(interval(*row, length_s, meaning));
    }
    for row in again {
        let second = interval(row, meaning.interval_s, meaning);
        intervals.extend(second.map(|interval| Interval {
            is_second_pass: true,
            ..interval
        }));
    }
    Ok(intervals)
}

fn interval(row: Row, length_s: i64, meaning: Meaning) -> Option<Interval> {
    let kwh = match meaning.scale {
        Scale::Power(to_kw) => to_kw * row.value? * length_s as f64 / HOUR_S as f64,
        Scale::Energy(to_kwh) => to_kwh * row.value?,
    };
    let mut start_s = row.time_s;
    if meaning.rows == Rows::End {
        start_s = exclusive_end_s(row.time_s, meaning.interval_s) - length_s;
    }
    Some(Interval::new(start_s, length_s, kwh))
}

/// An interval that ends at 00:15 may be stamped 00:14, or 00:14:59.
fn exclusive_end_s(time_s: i64, interval_s: i64) -> i64 {
    let short_s = (-time_s).rem_euclid(interval_s);
    if interval_s > 120 && [1, 60].contains(&short_s) {
        time_s + short_s
    } else {
        time_s
    }
}

/// A row lasts until its neighbour, unless rows are missing between them. A file may change its
/// interval, as when the meter was replaced.
fn length_s(rows: &[Row], position: usize, meaning: Meaning) -> i64 {
    let own = position as isize - isize::from(meaning.rows == Rows::End);
    let gap_s = |offset: isize| {
        let first = usize::try_from(own + offset).ok()?;
        Some(rows.get(first + 1)?.time_s - rows[first].time_s)
    };
    if meaning.is_on_change && matches!(meaning.scale, Scale::Power(_)) {
        return gap_s(0).unwrap_or(meaning.interval_s).min(LONGEST_HOLD_S);
    }
    let is_regular = |offset: isize| {
        let is_run = |first: isize| (first..first + 3).all(|other| gap_s(other) == gap_s(offset));
        gap_s(offset).is_some_and(|gap_s| gap_s <= HOUR_S) && (offset - 2..=offset).any(is_run)
    };
    let usual_s = [0, -1, 1]
        .into_iter()
        .find(|&offset| is_regular(offset))
        .and_then(gap_s);
    let usual_s = usual_s.unwrap_or(meaning.interval_s);
    match gap_s(0) {
        Some(gap_s) if 2 * gap_s < 3 * usual_s => gap_s,
        _ => usual_s,
    }
}

/// Returns one row for each time, and the second rows of an hour that comes twice in autumn.
fn split_repeats(
    rows: &[Row],
    interval_s: i64,
    notes: &mut Vec<String>,
) -> anyhow::Result<(Vec<Row>, Vec<Row>)> {
    let times: Vec<&[Row]> = rows.chunk_by(|a, b| a.time_s == b.time_s).collect();
    let mut once = Vec::new();
    let mut again = Vec::new();
    let mut copies = Vec::new();
    let mut contradicted = Vec::new();
    for run in times.chunk_by(|a, b| a.len() > 1 && b.len() > 1) {
        if is_repeated_hour(run, interval_s) {
            let date = local(&TimeZone::UTC, run[0][0].time_s).date();
            notes.push(format!(
                "an hour of {date} comes twice as the clocks go back, and is billed twice"
            ));
            once.extend(run.iter().map(|pair| pair[0]));
            again.extend(run.iter().map(|pair| pair[1]));
            continue;
        }
        for same_time in run {
            let last = same_time[same_time.len() - 1];
            for earlier in &same_time[..same_time.len() - 1] {
                let dropped = if earlier.value == last.value {
                    &mut copies
                } else {
                    &mut contradicted
                };
                dropped.push(earlier.line);
            }
            once.push(last);
        }
    }

    if let Some(line) = contradicted.first() {
        let count = contradicted.len();
        ensure!(
            count as f64 <= MAX_CONTRADICTED * rows.len() as f64,
            "line {line}: this time comes again with another load, as do {} more; give one meter's rows",
            count - 1
        );
        notes.push(format!(
            "rows give way to a later one at the same time: {count}, from line {line}"
        ));
    }
    if let Some(line) = copies.first() {
        notes.push(format!(
            "rows that come again are counted once: {}, from line {line}",
            copies.len()
        ));
    }
    Ok((once, again))
}

/// Clocks go back in the night to a Sunday, in the autumn of either hemisphere.
fn is_repeated_hour(run: &[&[Row]], interval_s: i64) -> bool {
    let is_an_hour_of_pairs =
        run.len() as i64 * interval_s == HOUR_S && run.iter().all(|rows| rows.len() == 2);
    // In Chile, the hour that comes twice is Saturday's last.
    let hour_later = local(&TimeZone::UTC, run[0][0].time_s + HOUR_S);
    is_an_hour_of_pairs
        && hour_later.weekday() == Weekday::Sunday
        && hour_later.hour() <= 5
        && [4, 10, 11].contains(&hour_later.month())
}

/// Each rise of a count is spread over the time since the last.
fn of_counts(
    rows: &[Row],
    meaning: Meaning,
    notes: &mut Vec<String>,
) -> anyhow::Result<Vec<Interval>> {
    let Scale::Energy(to_kwh) = meaning.scale else {
        bail!("a meter's count is of energy, and this column is of power");
    };
    let (rows, second_passes_s) = in_elapsed_time(rows, meaning.interval_s);
    let counts: Vec<(Row, f64)> = rows
        .iter()
        .filter_map(|&row| Some((row, row.value?)))
        .collect();
    let mut intervals = Vec::new();
    let mut falls = Vec::new();
    let Some(&(
        Row {
            time_s: mut since_s,
            ..
        },
        mut before,
    )) = counts.first()
    else {
        return Ok(intervals);
    };
    let glitches = glitches(&counts);
    let resets = counts
        .windows(2)
        .zip(&glitches[1..])
        .filter(|(pair, is_glitch)| pair[1].1 < pair[0].1 && !**is_glitch);
    let is_reset_regularly = resets.count() > 2;
    for (&(row, count), &is_glitch) in counts.iter().zip(&glitches).skip(1) {
        let length_s = row.time_s - since_s;
        if is_glitch {
            falls.push(row.line);
            continue;
        }
        if count == before && length_s < HOUR_S {
            continue;
        }
        let mut rise = count - before;
        if rise < 0.0 {
            falls.push(row.line);
            // A count that is reset each hour or day starts again from 0.
            if is_reset_regularly && count < 0.5 * before {
                rise = count;
            }
        }
        if rise >= 0.0 && length_s <= LONGEST_HOLD_S {
            let interval = Interval::new(since_s, length_s, to_kwh * rise);
            intervals.push(on_wall_clock(interval, &second_passes_s));
        }
        since_s = row.time_s;
        before = count;
    }
    notes.push("the values are a meter's count, so the load is what that rises by".into());
    if let Some(line) = falls.first() {
        notes.push(format!(
            "the count falls or jumps, which is not billed, in rows: {}, from line {line}",
            falls.len()
        ));
    }
    Ok(intervals)
}

/// Returns one count for each time, on a clock that never goes back. Also returns the times on
/// that clock at which an hour begins again in autumn.
fn in_elapsed_time(rows: &[Row], interval_s: i64) -> (Vec<Row>, Vec<i64>) {
    // In the hour that comes twice, the file's own order is the true one.
    let mut rows = rows.to_vec();
    let is_newest_first = rows.first().map(|row| row.line) > rows.last().map(|row| row.line);
    if is_newest_first {
        for same_time in rows.chunk_by_mut(|a, b| a.time_s == b.time_s) {
            same_time.reverse();
        }
    }

    let later_by = |row: Row, shift_s: i64| Row {
        time_s: row.time_s + shift_s,
        ..row
    };
    let times: Vec<&[Row]> = rows.chunk_by(|a, b| a.time_s == b.time_s).collect();
    let mut elapsed = Vec::new();
    let mut second_passes_s = Vec::new();
    let mut shift_s = 0;
    for run in times.chunk_by(|a, b| a.len() > 1 && b.len() > 1) {
        elapsed.extend(run.iter().map(|same_time| later_by(same_time[0], shift_s)));
        if is_repeated_hour(run, interval_s) {
            shift_s += HOUR_S;
            let hour_s = run[0][0].time_s.div_euclid(HOUR_S) * HOUR_S;
            second_passes_s.push(hour_s + shift_s);
            elapsed.extend(run.iter().map(|pair| later_by(pair[1], shift_s)));
        }
    }
    (elapsed, second_passes_s)
}

/// Moves an interval from the clock of `in_elapsed_time` back to the file's.
fn on_wall_clock(interval: Interval, second_passes_s: &[i64]) -> Interval {
    let begun = second_passes_s.partition_point(|&pass_s| pass_s <= interval.start_s);
    let latest_s = second_passes_s[..begun].last();
    Interval {
        start_s: interval.start_s - HOUR_S * begun as i64,
        is_second_pass: latest_s.is_some_and(|pass_s| interval.start_s < pass_s + HOUR_S),
        ..interval
    }
}

/// For each count, whether it is in a run of one value from which the meter comes back to its level.
fn glitches(counts: &[(Row, f64)]) -> Vec<bool> {
    let runs: Vec<&[(Row, f64)]> = counts.chunk_by(|a, b| a.1 == b.1).collect();
    let mut glitches = Vec::new();
    let mut level = 0.0;
    for (position, run) in runs.iter().enumerate() {
        let count = run[0].1;
        let next = runs.get(position + 1).map(|next| next[0].1);
        let is_glitch = level > 0.0
            && next.is_some_and(|next| next >= level && !(level..=next).contains(&count));
        glitches.extend(run.iter().map(|_| is_glitch));
        if !is_glitch {
            level = count;
        }
    }
    glitches
}
