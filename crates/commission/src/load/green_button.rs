//! Green Button's XML (NAESB ESPI). It is an Atom feed in which each block of readings links to a
//! meter reading, and that to the reading type which gives the unit.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, bail, ensure};
use hushvent_base::HOUR_S;
use jiff::tz::{Offset, TimeZone};

use super::{
    IN_UTC, Load, Options,
    atom::{self, Entry, Fields},
    quarters::{self, Interval},
};

// The standard's codes.
const WATT_HOURS: i64 = 72;
const DELTA_DATA: i64 = 4;
const FORWARD: i64 = 1;
const NET: i64 = 4;
const REVERSE: i64 = 19;
const NATURAL_GAS: i64 = 7;
/// From 1970 to the year 9000.
const TIMES_S: std::ops::Range<i64> = 0..221_845_392_000;

/// The readings of one meter in one direction, at one interval.
#[derive(Default)]
struct Channel {
    by_start: BTreeMap<i64, Interval>,
    repeated: usize,
}

pub(super) fn parse(text: &str, options: &Options) -> anyhow::Result<Load> {
    let entries = atom::entries(text)?;
    ensure!(
        entries.iter().any(|entry| !entry.readings.is_empty()),
        "it is XML, but has no `IntervalReading` as Green Button's does"
    );
    let mut notes = BTreeSet::new();
    let mut channels = channels(&entries, &mut notes)?;
    let mut take = |direction| finest(channels.remove(&direction).unwrap_or_default(), &mut notes);
    let [forward, reverse, net] = [take(FORWARD)?, take(REVERSE)?, take(NET)?];
    let (load, exports) = if forward.is_empty() || reverse.is_empty() && !net.is_empty() {
        (net, Vec::new())
    } else {
        (forward, reverse)
    };
    ensure!(
        !load.is_empty(),
        "it has no readings of electricity used, in Wh and an hour apart at most"
    );

    let time_zone = match &options.time_zone {
        Some(given) => Some(given.clone()),
        None => stated_zone(&entries)?,
    };
    if time_zone.is_none() {
        notes.insert(IN_UTC.into());
    }
    let time_zone = time_zone.unwrap_or(TimeZone::UTC);
    quarters::load(&load, &exports, &time_zone, notes.into_iter().collect())
}

/// For each direction, its channels by their interval and their meter reading.
type Channels<'a> = BTreeMap<(i64, &'a str), Channel>;

fn channels<'a>(
    entries: &'a [Entry],
    notes: &mut BTreeSet<String>,
) -> anyhow::Result<BTreeMap<i64, Channels<'a>>> {
    let links = Links::of(entries);
    let mut directions: BTreeMap<i64, Channels> = BTreeMap::new();
    for (position, entry) in entries.iter().enumerate() {
        if entry.readings.is_empty() {
            continue;
        }
        let (meter, kind) = links.reading_type(position)?;
        let direction = kind
            .whole("flowDirection")?
            .filter(|&code| code != 0)
            .unwrap_or(FORWARD);
        let is_energy_of_intervals = kind.whole("uom")? == Some(WATT_HOURS)
            && kind.whole("commodity")? != Some(NATURAL_GAS)
            && kind
                .whole("accumulationBehaviour")?
                .is_none_or(|code| code == DELTA_DATA || code == 0);
        if !is_energy_of_intervals || ![FORWARD, REVERSE, NET].contains(&direction) {
            notes
                .insert("readings of anything but each interval's electricity are left out".into());
            continue;
        }
        let power_of_ten = kind.whole("powerOfTenMultiplier")?.unwrap_or(0);
        ensure!(
            (-12..=12).contains(&power_of_ten),
            "a `powerOfTenMultiplier` of {power_of_ten} cannot be right"
        );
        let to_kwh = 10_f64.powi(power_of_ten as i32 - 3);

        for reading in &entry.readings {
            let length_s = reading.duration_s.or(kind.whole("intervalLength")?);
            let (Some(start_s), Some(length_s @ 1..), Some(value)) =
                (reading.start_s, length_s, reading.value)
            else {
                notes.insert("readings without a start, a duration or a value are left out".into());
                continue;
            };
            ensure!(
                TIMES_S.contains(&start_s),
                "a `start` of {start_s} is not a time in seconds since 1970"
            );
            if length_s > HOUR_S {
                notes.insert("readings of over an hour are left out".into());
                continue;
            }
            let channel = directions
                .entry(direction)
                .or_default()
                .entry((length_s, meter))
                .or_default();
            let interval = Interval::new(start_s, length_s, to_kwh * value);
            channel.repeated += usize::from(channel.by_start.insert(start_s, interval).is_some());
        }
    }
    Ok(directions)
}

/// A file may have the same time in quarters of an hour and in hours. The finer readings are used.
fn finest(channels: Channels, notes: &mut BTreeSet<String>) -> anyhow::Result<Vec<Interval>> {
    let mut chosen: BTreeMap<i64, Interval> = BTreeMap::new();
    for ((length_s, _), channel) in channels {
        if channel.repeated > 0 {
            notes.insert(format!(
                "readings give way to a later one at the same time: {}",
                channel.repeated
            ));
        }
        for (start_s, interval) in channel.by_start {
            let last_begun = chosen
                .range(..start_s + length_s)
                .next_back()
                .map(|(_, other)| *other);
            match last_begun.filter(|other| other.start_s + other.length_s > start_s) {
                None => drop(chosen.insert(start_s, interval)),
                Some(other) if other.length_s < length_s => {
                    notes.insert(
                        "where the file has finer readings too, the coarser are left out".into(),
                    );
                }
                Some(_) => bail!(
                    "it has two readings for the same time, as of two meters; download one meter's"
                ),
            }
        }
    }
    Ok(chosen.into_values().collect())
}

/// The feed's reading types and meter readings, to be found by their links.
struct Links<'a> {
    entries: &'a [Entry],
    /// By position in the feed.
    types: BTreeMap<usize, &'a Fields>,
    /// The address and the reading type of each meter reading, by the address of its blocks.
    by_blocks: BTreeMap<String, (&'a str, &'a Fields)>,
}

impl<'a> Links<'a> {
    fn of(entries: &'a [Entry]) -> Self {
        let mut types = BTreeMap::new();
        let mut by_address = BTreeMap::new();
        for (position, entry) in entries.iter().enumerate() {
            if let Some(kind) = &entry.reading_type {
                types.insert(position, kind);
                by_address.insert(&*entry.own_link, kind);
            }
        }
        let mut by_blocks = BTreeMap::new();
        for meter in entries.iter().filter(|entry| entry.is_meter_reading) {
            let Some(&kind) = meter
                .related
                .iter()
                .find_map(|link| by_address.get(&**link))
            else {
                continue;
            };
            let usual = format!("{}/IntervalBlock", meter.own_link);
            for blocks in meter.related.iter().cloned().chain([usual]) {
                by_blocks.insert(blocks, (&*meter.own_link, kind));
            }
        }
        Self {
            entries,
            types,
            by_blocks,
        }
    }

    /// The meter reading that a block belongs to, and its type. Without links, that is the type
    /// before it.
    fn reading_type(&self, position: usize) -> anyhow::Result<(&'a str, &'a Fields)> {
        let block = &self.entries[position];
        let parent = block
            .own_link
            .rsplit_once('/')
            .map_or("", |(parent, _)| parent);
        let addresses = [&*block.up_link, parent, &*block.own_link];
        if let Some(&linked) = addresses.iter().find_map(|&link| self.by_blocks.get(link)) {
            return Ok(linked);
        }
        let only = self.types.values().next().filter(|_| self.types.len() == 1);
        let before = self
            .types
            .range(..=position)
            .next_back()
            .map(|(_, kind)| kind);
        let kind = only
            .or(before)
            .context("it has no `ReadingType`, which gives the readings' unit")?;
        Ok((&block.up_link, kind))
    }
}

fn stated_zone(entries: &[Entry]) -> anyhow::Result<Option<TimeZone>> {
    let Some(fields) = entries.iter().find_map(|entry| entry.local_time.as_ref()) else {
        return Ok(None);
    };
    let unusable = "its `LocalTimeParameters` cannot be used; give `--time-zone`";
    let seconds = |name| anyhow::Ok(i32::try_from(fields.whole(name)?.unwrap_or(0))?);
    let standard =
        Offset::from_seconds(seconds("tzOffset").context(unusable)?).context(unusable)?;
    let saving_s = seconds("dstOffset").context(unusable)?;
    let [start, end] = ["dstStartRule", "dstEndRule"].map(|name| fields.text(name));
    let is_off = |rule: &str| rule.is_empty() || rule.eq_ignore_ascii_case("FFFFFFFF");
    if saving_s == 0 || is_off(start) || is_off(end) {
        return Ok(Some(TimeZone::fixed(standard)));
    }
    let rules = posix_rule(start)
        .zip(posix_rule(end))
        .filter(|(start, end)| start != end);
    let (start, end) = rules.context(unusable)?;
    // POSIX counts its offsets westwards.
    let west_s = -i64::from(standard.seconds());
    let zone = format!(
        "STD{}DST{},{start},{end}",
        clock(west_s),
        clock(west_s - i64::from(saving_s))
    );
    Ok(Some(TimeZone::posix(&zone).context(unusable)?))
}

fn clock(seconds: i64) -> String {
    let sign = if seconds < 0 { "-" } else { "" };
    format!(
        "{sign}{}:{:02}",
        seconds.abs() / HOUR_S,
        seconds.abs() % HOUR_S / 60
    )
}

/// Turns a rule for the change of the clocks from the standard's bits into POSIX's text.
fn posix_rule(hexadecimal: &str) -> Option<String> {
    let bits = u32::from_str_radix(hexadecimal, 16).ok()?;
    let field = |first: u32, count: u32| (bits >> first) & ((1 << count) - 1);
    let time_s = i64::from(3600 * field(12, 5) + field(0, 12));
    let weekday = field(17, 3) % 7;
    let day = field(20, 5);
    let month = field(28, 4);
    let week = match field(25, 3) {
        // The weekday on or after a day of the month.
        1 if day % 7 == 1 => day / 7 + 1,
        // The first to the fifth of that weekday, or the last.
        operator @ 2.. => (operator - 1).min(5),
        _ => return None,
    };
    Some(format!("M{month}.{week}.{weekday}/{}", clock(time_s)))
}
