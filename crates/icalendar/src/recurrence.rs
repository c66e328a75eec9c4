//! When an event takes place: once, by its rule, and on its added dates, less those left out.

use std::ops::RangeInclusive;

use calcard::{
    common::timezone::Tz,
    icalendar::{
        ICalendar, ICalendarComponent, ICalendarComponentType, ICalendarEntry, ICalendarFrequency,
        ICalendarParameterName, ICalendarPeriod, ICalendarProperty as Property,
        ICalendarRecurrenceRule, ICalendarValue as Value,
    },
};
use jiff::{
    SignedDuration, Span, Timestamp, Unit,
    civil::{Date, DateTime, Time},
    tz::TimeZone,
};

use crate::{
    document::Series,
    event::Event,
    time::{Stamp, TimeZones, floating, out_of_range, span, written_date},
};

/// This bounds the time that a file takes. Each repetition since an event's start is one step.
const MAX_STEPS: usize = 250_000;
/// So many comparisons with dates that are left out count as one step.
const COMPARISONS_IN_STEP: usize = 16;
/// The library searches thousands of years before it gives up on a rule that never applies.
const STEPS_OF_EMPTY_RULE: usize = 10_000;
/// No two time zones are further apart than this.
const ZONE_MARGIN: SignedDuration = SignedDuration::from_hours(48);

/// One occurrence, in the building's local time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Occurrence {
    pub from: DateTime,
    pub until: DateTime,
}

impl Occurrence {
    pub(crate) fn is_all_day(self) -> bool {
        let is_midnight = |time: DateTime| time.time() == Time::midnight();
        self.from < self.until && is_midnight(self.from) && is_midnight(self.until)
    }

    pub(crate) fn last_day(self) -> Date {
        let last_second = self.until.saturating_sub(SignedDuration::from_secs(1));
        last_second.max(self.from).date()
    }
}

/// When an occurrence starts, and how long it lasts.
#[derive(Clone)]
struct Timing {
    start: Stamp,
    length: Span,
}

/// Finds the occurrences of one file's events on some days.
pub(crate) struct Expander<'a> {
    building: &'a TimeZone,
    days: RangeInclusive<Date>,
    steps: usize,
}

impl<'a> Expander<'a> {
    pub(crate) fn new(building: &'a TimeZone, days: RangeInclusive<Date>) -> Self {
        Self {
            building,
            days,
            steps: 0,
        }
    }

    pub(crate) fn occurrences(
        &mut self,
        event: Event,
        series: &Series,
        zones: &TimeZones,
    ) -> Result<Vec<Occurrence>, String> {
        if self.is_past(event) {
            return Ok(Vec::new());
        }
        let first = first_timing(event, zones)?;
        let (timings, left_out) = if event.is_change() {
            (vec![first], Vec::new())
        } else {
            let zone = first.start.zone.as_ref().unwrap_or(self.building);
            let timings = self.repetitions(event, &first, zones)?;
            (timings, left_out(event, series, zones, zone)?)
        };
        self.spend(left_out.len())?;

        let mut occurrences = Vec::new();
        for timing in timings {
            let occurrence = self.in_building(&timing)?;
            let is_on_days = occurrence.from.date() <= *self.days.end()
                && *self.days.start() <= occurrence.last_day();
            if !is_on_days {
                continue;
            }
            self.spend(left_out.len() / COMPARISONS_IN_STEP)?;
            if !left_out.iter().any(|stamp| stamp.matches(&timing.start)) {
                occurrences.push(occurrence);
            }
        }
        occurrences.sort_unstable();
        occurrences.dedup();
        Ok(occurrences)
    }

    /// An export has years of old events, and a fault in one of those does not matter.
    fn is_past(&self, event: Event) -> bool {
        let repeats = [Property::Rrule, Property::Rdate]
            .iter()
            .any(|name| event.entry(name).is_some());
        let is_before_days = |name| {
            let date = written_date(event.entry(name));
            date.is_some_and(|date| self.days.start().duration_since(date) > ZONE_MARGIN)
        };
        !repeats && is_before_days(&Property::Dtstart) && is_before_days(&Property::Dtend)
    }

    fn spend(&mut self, steps: usize) -> Result<(), String> {
        self.steps += steps;
        if self.steps > MAX_STEPS {
            return Err("the file's events repeat too often; export fewer years".into());
        }
        Ok(())
    }

    fn in_building(&self, timing: &Timing) -> Result<Occurrence, String> {
        let start = &timing.start;
        if start.zone.is_none() {
            let until = start.written.checked_add(timing.length);
            return Ok(Occurrence {
                from: start.written,
                until: until.map_err(out_of_range)?,
            });
        }
        let from = start.zoned(self.building)?;
        let until = from.checked_add(timing.length).map_err(out_of_range)?;
        Ok(Occurrence {
            from: self.building.to_datetime(from.timestamp()),
            until: self.building.to_datetime(until.timestamp()),
        })
    }

    /// The first occurrence, those of the rules, and those on the added dates.
    fn repetitions(
        &mut self,
        event: Event,
        first: &Timing,
        zones: &TimeZones,
    ) -> Result<Vec<Timing>, String> {
        if event.entry(&Property::Exrule).is_some() {
            return Err("EXRULE is obsolete; leave dates out with EXDATE".into());
        }
        let mut timings = Vec::new();
        if event.entry(&Property::Rrule).is_none() {
            timings.push(first.clone());
        }
        for entry in event.entries(Property::Rrule) {
            for written in self.starts_by_rule(entry, &first.start, zones)? {
                let mut timing = first.clone();
                timing.start.written = written;
                timings.push(timing);
            }
        }
        for entry in event.entries(Property::Rdate) {
            for value in &entry.values {
                timings.push(added_timing(entry, value, first, zones)?);
            }
        }
        Ok(timings)
    }

    /// The rule is followed on the wall clock of the event's own zone.
    fn starts_by_rule(
        &mut self,
        entry: &ICalendarEntry,
        start: &Stamp,
        zones: &TimeZones,
    ) -> Result<Vec<DateTime>, String> {
        let Some(Value::RecurrenceRule(rule)) = entry.values.first() else {
            return Err("its RRULE cannot be read".into());
        };
        check_rule(rule)?;
        let last_day = self.days.end().to_datetime(Time::midnight());
        let mut until = last_day.saturating_add(ZONE_MARGIN);
        // Some programs write the year 9999 for a rule that never ends.
        if let Some(value) = &rule.until
            && value
                .year
                .is_none_or(|year| i32::from(year) <= i32::from(until.year()))
        {
            let zone = start.zone.as_ref().unwrap_or(self.building);
            let end = zones.stamp(entry, Some(value), zone)?;
            until = until.min(last_start(&end, start, zone)?);
        }
        if until < start.written {
            return Ok(Vec::new());
        }

        let max_count = MAX_STEPS - self.steps + 1;
        let mut starts = follow_rule(rule, start.written, until, max_count)?;
        self.spend(match starts.len() {
            0 => STEPS_OF_EMPTY_RULE,
            count => count,
        })?;
        // The event's own start counts as the first occurrence, even if the rule lacks it.
        if starts.first() != Some(&start.written) {
            starts.insert(0, start.written);
            starts.truncate(rule.count.map_or(usize::MAX, |count| count as usize));
        }
        Ok(starts)
    }
}

fn check_rule(rule: &ICalendarRecurrenceRule) -> Result<(), String> {
    let is_frequent = rule.freq > ICalendarFrequency::Daily;
    if is_frequent || rule.byminute.len() > 1 || rule.bysecond.len() > 1 {
        return Err("it repeats by the hour, the minute or the second; use a daily rule".into());
    }
    if rule.rscale.is_some() || rule.skip.is_some() {
        return Err("its RRULE has RSCALE or SKIP, which are not supported".into());
    }
    Ok(())
}

/// The latest start that a rule's `UNTIL` allows, on the wall clock of the event's `zone`.
fn last_start(until: &Stamp, start: &Stamp, zone: &TimeZone) -> Result<DateTime, String> {
    if until.zone.is_none() {
        return Ok(until.written.date().at(23, 59, 59, 0));
    }
    let local = zone.to_datetime(until.zoned(zone)?.timestamp());
    // For an all-day event, programs write either its last day or that day's local midnight in UTC.
    Ok(match start.zone {
        Some(_) => local,
        None => local.max(until.written),
    })
}

/// Gives the library one event that has nothing but a start and a rule, with no time zone.
fn follow_rule(
    rule: &ICalendarRecurrenceRule,
    start: DateTime,
    until: DateTime,
    max_count: usize,
) -> Result<Vec<DateTime>, String> {
    let bounded = ICalendarRecurrenceRule {
        until: Some(floating(until)),
        ..rule.clone()
    };
    let mut event = ICalendarComponent::new(ICalendarComponentType::VEvent);
    event.add_property(
        Property::Dtstart,
        Value::PartialDateTime(floating(start).into()),
    );
    event.add_property(Property::Rrule, Value::RecurrenceRule(bounded.into()));
    let calendar = ICalendar {
        components: vec![event],
    };
    let expanded = calendar.expand_dates(Tz::Floating, max_count);
    if let Some(failure) = expanded.errors.first() {
        return Err(format!("its RRULE is not valid ({})", failure.error));
    }
    let mut starts = Vec::new();
    for occurrence in &expanded.events {
        let time = Timestamp::from_second(occurrence.start.timestamp()).map_err(out_of_range)?;
        starts.push(TimeZone::UTC.to_datetime(time));
    }
    Ok(starts)
}

fn first_timing(event: Event, zones: &TimeZones) -> Result<Timing, String> {
    for name in [Property::Dtstart, Property::Dtend] {
        if event.entries(name.clone()).count() > 1 {
            return Err(format!("it has more than one {}", name.as_str()));
        }
    }
    let entry = event.entry(&Property::Dtstart).ok_or("it has no DTSTART")?;
    let mut start = zones.only_stamp(entry, zones.building)?;
    if event.is_marked_all_day() && start.written.time() == Time::midnight() {
        start.zone = None;
    }

    let mut length = if let Some(entry) = event.entry(&Property::Dtend) {
        let end = zones.only_stamp(entry, start.zone.as_ref().unwrap_or(zones.building))?;
        length_between(&start, &end, zones.building)?
    } else if let Some(entry) = event.entry(&Property::Duration) {
        match entry.values.first() {
            Some(Value::Duration(duration)) => span(duration)?,
            _ => return Err("its DURATION is not like PT2H or P1D".into()),
        }
    } else if event.is_change() && !event.original().is_change() {
        first_timing(event.original(), zones)?.length
    } else {
        Span::new()
    };
    if length.is_negative() {
        return Err("it ends before it starts".into());
    }
    // An all-day event ends on the day after its last, but many programs repeat its start.
    if start.zone.is_none() && length.is_zero() {
        length = Span::new().days(1);
    }
    Ok(Timing { start, length })
}

fn length_between(start: &Stamp, end: &Stamp, building: &TimeZone) -> Result<Span, String> {
    let length = match start.zone {
        None => start.written.until((Unit::Day, end.written)),
        Some(_) => {
            let end = end.zoned(building)?.timestamp();
            start.zoned(building)?.timestamp().until(end)
        }
    };
    length.map_err(out_of_range)
}

/// One value of an `RDATE`. A bare date has the time of day of the `first` occurrence.
fn added_timing(
    entry: &ICalendarEntry,
    value: &Value,
    first: &Timing,
    zones: &TimeZones,
) -> Result<Timing, String> {
    let zone = first.start.zone.as_ref().unwrap_or(zones.building);
    let stamp = |value| zones.stamp(entry, value, zone);
    match value {
        Value::Period(ICalendarPeriod::Range { start, end }) => {
            let start = stamp(Some(start))?;
            let length = length_between(&start, &stamp(Some(end))?, zones.building)?;
            Ok(Timing { start, length })
        }
        Value::Period(ICalendarPeriod::Duration { start, duration }) => Ok(Timing {
            start: stamp(Some(start))?,
            length: span(duration)?,
        }),
        _ => {
            let added = stamp(value.as_partial_date_time())?;
            let mut timing = first.clone();
            if added.zone.is_none() || first.start.zone.is_none() {
                timing.start.written = added.written.date().to_datetime(first.start.written.time());
            } else {
                timing.start = added;
            }
            Ok(timing)
        }
    }
}

/// The occurrences that are deleted, or that a change takes the place of.
fn left_out(
    event: Event,
    series: &Series,
    zones: &TimeZones,
    zone: &TimeZone,
) -> Result<Vec<Stamp>, String> {
    let mut stamps = Vec::new();
    for entry in event.entries(Property::Exdate) {
        for value in &entry.values {
            stamps.push(zones.stamp(entry, value.as_partial_date_time(), zone)?);
        }
    }
    for change in &series.changes {
        for entry in change.entries(Property::RecurrenceId) {
            if entry.has_parameter(&ICalendarParameterName::Range) {
                return Err("a change has RANGE=THISANDFUTURE; split the series in two".into());
            }
            stamps.push(zones.only_stamp(entry, zone)?);
        }
    }
    Ok(stamps)
}
