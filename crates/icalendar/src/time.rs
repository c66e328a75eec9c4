//! An event's dates and times, and the time zones that they are in.

use std::collections::{BTreeMap, BTreeSet};

use calcard::{
    common::{PartialDateTime, timezone::Tz},
    icalendar::{
        ICalendar, ICalendarComponent, ICalendarDuration, ICalendarEntry,
        ICalendarProperty as Property, timezone::TzResolver,
    },
};
use jiff::{
    Span, Timestamp, ZonedDateTime,
    civil::{Date, DateTime, Time, date},
    tz::{Offset, TimeZone},
};

use crate::event::text_of;

/// Outlook's definitions of time zones begin in 1601. No event does.
const YEARS: std::ops::RangeInclusive<i16> = 1601..=9000;
/// A time zone that has no known name is compared with the building's in this year.
const REFERENCE_YEAR: i16 = 2025;

/// A date, or a time with the zone that it is written in.
#[derive(Debug, Clone)]
pub(crate) struct Stamp {
    pub written: DateTime,
    /// A date has none.
    pub zone: Option<TimeZone>,
}

impl Stamp {
    /// A date begins at midnight in the building.
    pub(crate) fn zoned(&self, building: &TimeZone) -> Result<ZonedDateTime, String> {
        let zone = self.zone.as_ref().unwrap_or(building);
        zone.to_zoned_datetime(self.written).map_err(out_of_range)
    }

    /// Whether both mean the same occurrence. A date means any on that day.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        match (&self.zone, &other.zone) {
            (Some(own), Some(others)) => {
                own.to_timestamp(self.written).ok() == others.to_timestamp(other.written).ok()
            }
            _ => self.written.date() == other.written.date(),
        }
    }
}

pub(crate) fn out_of_range(_: jiff::Error) -> String {
    "a date or a length is out of range".into()
}

/// The time zones that one calendar's events may name.
pub(crate) struct TimeZones<'a> {
    resolver: TzResolver<&'a str>,
    /// The offsets from UTC, in seconds, of each zone that the calendar defines.
    defined: BTreeMap<&'a str, BTreeSet<i32>>,
    pub building: &'a TimeZone,
}

impl<'a> TimeZones<'a> {
    pub(crate) fn new(calendar: &'a ICalendar, building: &'a TimeZone) -> Self {
        let mut defined = BTreeMap::new();
        for definition in calendar.timezones() {
            if let Some(name) = text_of(definition, &Property::Tzid) {
                defined.insert(name, offsets_s(calendar, definition));
            }
        }
        Self {
            resolver: calendar.build_tz_resolver(),
            defined,
            building,
        }
    }

    /// Reads one value of `entry`. A time that names no zone is in `default`.
    pub(crate) fn stamp(
        &self,
        entry: &ICalendarEntry,
        value: Option<&PartialDateTime>,
        default: &TimeZone,
    ) -> Result<Stamp, String> {
        let invalid = || {
            let name = entry.name.as_str();
            format!("its {name} is not a date like 20270312, or a time like 20270312T180000")
        };
        let value = value.ok_or_else(invalid)?;
        let written = civil(value).ok_or_else(invalid)?;
        let zone = if value.hour.is_none() {
            None
        } else if let Some(offset_s) = offset_s(value) {
            let offset = Offset::from_seconds(offset_s).map_err(|_| invalid())?;
            Some(TimeZone::fixed(offset))
        } else if let Some(name) = entry.tz_id() {
            Some(self.named(name)?)
        } else {
            Some(default.clone())
        };
        Ok(Stamp { written, zone })
    }

    /// Reads an entry that has one value.
    pub(crate) fn only_stamp(
        &self,
        entry: &ICalendarEntry,
        default: &TimeZone,
    ) -> Result<Stamp, String> {
        let value = entry.values.first();
        let value = value.and_then(|value| value.as_partial_date_time());
        self.stamp(entry, value, default)
    }

    fn named(&self, name: &str) -> Result<TimeZone, String> {
        if let Some(Tz::Tz(known)) = self.resolver.resolve(name)
            && let Ok(zone) = TimeZone::get(known.name())
        {
            return Ok(zone);
        }
        // Outlook often calls the user's own zone "Customized Time Zone".
        if self.defined.get(name) == Some(&self.building_offsets_s()) {
            return Ok(self.building.clone());
        }
        Err(format!(
            "its time zone {name:?} is not known, and is not defined like the building's"
        ))
    }

    fn building_offsets_s(&self) -> BTreeSet<i32> {
        let offset_s = |month| {
            let day = date(REFERENCE_YEAR, month, 1).to_zoned_datetime(TimeZone::UTC);
            let time = day.map_or(Timestamp::UNIX_EPOCH, |day| day.timestamp());
            self.building.to_offset(time).seconds()
        };
        [offset_s(1), offset_s(7)].into()
    }
}

/// The offsets of a `VTIMEZONE`'s standard and daylight times.
fn offsets_s(calendar: &ICalendar, definition: &ICalendarComponent) -> BTreeSet<i32> {
    let offset_of_part = |&id: &u32| {
        let entry = calendar
            .component_by_id(id)?
            .property(&Property::Tzoffsetto)?;
        offset_s(entry.values.first()?.as_partial_date_time()?)
    };
    let parts = definition.component_ids.iter();
    parts.filter_map(offset_of_part).collect()
}

fn offset_s(value: &PartialDateTime) -> Option<i32> {
    let minutes = 60 * i32::from(value.tz_hour?) + i32::from(value.tz_minute.unwrap_or(0));
    Some(if value.tz_minus {
        -60 * minutes
    } else {
        60 * minutes
    })
}

fn civil(value: &PartialDateTime) -> Option<DateTime> {
    let small = |part: u8| i8::try_from(part).ok();
    let year = i16::try_from(value.year?).ok()?;
    if !YEARS.contains(&year) {
        return None;
    }
    let date = Date::new(year, small(value.month?)?, small(value.day?)?).ok()?;
    let [hour, minute, second] =
        [value.hour, value.minute, value.second].map(|part| small(part.unwrap_or(0)));
    let time = Time::new(hour?, minute?, second?, 0).ok()?;
    Some(date.to_datetime(time))
}

/// The same time for the parser's library, with no zone.
pub(crate) fn floating(time: DateTime) -> PartialDateTime {
    PartialDateTime {
        year: Some(time.year() as u16),
        month: Some(time.month() as u8),
        day: Some(time.day() as u8),
        hour: Some(time.hour() as u8),
        minute: Some(time.minute() as u8),
        second: Some(time.second() as u8),
        ..PartialDateTime::default()
    }
}

/// An entry's date, in whatever zone it is written.
pub(crate) fn written_date(entry: Option<&ICalendarEntry>) -> Option<Date> {
    let value = entry?.values.first()?.as_partial_date_time()?;
    Some(civil(value)?.date())
}

/// Days and weeks follow the calendar, so they are an hour longer when the clocks go back.
pub(crate) fn span(duration: &ICalendarDuration) -> Result<Span, String> {
    let days = 7 * i64::from(duration.weeks) + i64::from(duration.days);
    let minutes = 60 * i64::from(duration.hours) + i64::from(duration.minutes);
    let seconds = 60 * minutes + i64::from(duration.seconds);
    let span = Span::new().try_days(days).map_err(out_of_range)?;
    let span = span.try_seconds(seconds).map_err(out_of_range)?;
    Ok(if duration.neg { span.negate() } else { span })
}
