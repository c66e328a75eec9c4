//! The coming days, as `/calendar` and `hushvent calendar` show them. This is a wire format.

use std::ops::Range;

use hushvent_site::{
    Site,
    calendar::{Exception, Schedule, Spell},
};
use jiff::{Span, civil::Date};
use serde::Serialize;

use super::{
    foresight::{spell_of, spells_by_zone},
    known_days,
};
use crate::overrides::Override;

const VERSION: u32 = 1;
const MAX_DAYS: usize = 62;

/// The start and the end of part of a day, like `["18:00", "24:00"]`.
type Period = [String; 2];

#[derive(Debug, Serialize)]
pub struct Agenda {
    version: u32,
    pub today: Date,
    pub groups: Vec<Group>,
    pub days: Vec<Day>,
    /// The calendar files that cannot be used.
    pub problems: Vec<String>,
}

/// Zones on one schedule that have the same hours on all the days.
#[derive(Debug, Serialize)]
pub struct Group {
    pub schedule: Option<String>,
    pub zones: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Day {
    pub date: Date,
    /// For each group, the hours in which it is occupied.
    pub open: Vec<Vec<Period>>,
    /// Why the day is unusual.
    pub entries: Vec<Entry>,
}

#[derive(Debug, Serialize)]
pub struct Entry {
    pub kind: EntryKind,
    pub title: String,
    pub is_open: bool,
    /// A whole day has none.
    pub hours: Vec<Period>,
    pub schedule: Option<String>,
    /// An override's equipment and its id.
    pub name: Option<String>,
    pub id: Option<u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum EntryKind {
    Holiday,
    Exception,
    Event,
    Closure,
    Booking,
}

impl Agenda {
    pub const DEFAULT_DAYS: usize = 14;

    /// The site must have its files' events. The error is a message for the operator.
    pub fn new(
        site: &Site,
        overrides: &[Override],
        today: Date,
        first: Date,
        count: usize,
    ) -> Result<Self, String> {
        let dates = dates(today, first, count)?;
        let mut agenda = Self {
            version: VERSION,
            today,
            groups: Vec::new(),
            days: dates.map(|date| Day::new(site, overrides, date)).collect(),
            problems: Vec::new(),
        };
        let foreseen = site.foreseeing(&spells_by_zone(site, overrides));
        let mut groups_by_schedule = vec![None; foreseen.schedules.len()];
        for zone in &foreseen.zones {
            let group = *groups_by_schedule[zone.schedule]
                .get_or_insert_with(|| agenda.group_for(foreseen.schedule_of(zone)));
            agenda.groups[group].zones.push(zone.name().into());
        }
        Ok(agenda)
    }

    /// The place of the group that has this schedule's name and hours. It is added if it is new.
    fn group_for(&mut self, schedule: &Schedule) -> usize {
        let days = self.days.iter();
        let hours: Vec<_> = days
            .map(|day| periods(schedule.open_minutes(day.date)))
            .collect();
        for (place, group) in self.groups.iter().enumerate() {
            let group_hours = self.days.iter().map(|day| &day.open[place]);
            if group.schedule == name_of(schedule) && group_hours.eq(&hours) {
                return place;
            }
        }
        for (day, open) in self.days.iter_mut().zip(hours) {
            day.open.push(open);
        }
        self.groups.push(Group {
            schedule: name_of(schedule),
            zones: Vec::new(),
        });
        self.groups.len() - 1
    }
}

fn dates(today: Date, first: Date, count: usize) -> Result<impl Iterator<Item = Date>, String> {
    if !(1..=MAX_DAYS).contains(&count) {
        return Err(format!("ask for 1 to {MAX_DAYS} days"));
    }
    let known = known_days(today);
    let last = first.saturating_add(Span::new().days(count as i64 - 1));
    if !known.contains(&first) || !known.contains(&last) {
        let (start, end) = known.into_inner();
        return Err(format!(
            "the calendar has the days from {start} through {end}"
        ));
    }
    Ok(first.series(Span::new().days(1)).take(count))
}

impl Day {
    fn new(site: &Site, overrides: &[Override], date: Date) -> Self {
        let mut entries = Vec::new();
        for schedule in &site.schedules {
            for mut entry in entries_of_schedule(schedule, date) {
                entry.schedule = name_of(schedule);
                entries.push(entry);
            }
        }
        for listed in overrides {
            if let Some(spell) = spell_of(listed, site)
                && spell.touches(date)
            {
                let kind = if spell.is_open {
                    EntryKind::Booking
                } else {
                    EntryKind::Closure
                };
                entries.push(Entry {
                    title: listed.request.note.clone(),
                    name: listed.request.name.clone(),
                    id: Some(listed.id),
                    ..Entry::of_spell(kind, &spell, date)
                });
            }
        }
        Self {
            date,
            open: Vec::new(),
            entries,
        }
    }
}

fn entries_of_schedule(schedule: &Schedule, date: Date) -> Vec<Entry> {
    let dated = &schedule.dated;
    let mut entries = Vec::new();
    if schedule.holidays.iter().any(|days| days.includes(date)) {
        entries.push(Entry::new(EntryKind::Holiday, "", Vec::new()));
    }
    for (kind, exceptions) in [
        (EntryKind::Exception, &dated.exceptions),
        (EntryKind::Event, &dated.events.days),
    ] {
        for exception in exceptions {
            if exception.days.includes(date) {
                entries.push(Entry::of_exception(kind, exception, date));
            }
        }
    }
    for spell in &dated.events.spells {
        if spell.touches(date) {
            entries.push(Entry::of_spell(EntryKind::Event, spell, date));
        }
    }
    entries
}

impl Entry {
    /// An entry that opens these hours, or else closes the day.
    fn new(kind: EntryKind, title: &str, hours: Vec<Period>) -> Self {
        Self {
            kind,
            title: title.into(),
            is_open: !hours.is_empty(),
            hours,
            schedule: None,
            name: None,
            id: None,
        }
    }

    fn of_exception(kind: EntryKind, exception: &Exception, date: Date) -> Self {
        let hours = exception.occupied.iter();
        let spells = hours.filter_map(|hours| hours.spell_on(date));
        Self::new(kind, &exception.title, periods(spells))
    }

    fn of_spell(kind: EntryKind, spell: &Spell, date: Date) -> Self {
        Self {
            is_open: spell.is_open,
            ..Self::new(kind, &spell.title, periods(spell.part_of(date)))
        }
    }
}

fn name_of(schedule: &Schedule) -> Option<String> {
    (!schedule.name.is_empty()).then(|| schedule.name.clone())
}

fn periods(minutes: impl IntoIterator<Item = Range<u16>>) -> Vec<Period> {
    let clock = |minute: u16| format!("{:02}:{:02}", minute / 60, minute % 60);
    let ranges = minutes.into_iter();
    ranges
        .map(|range| [range.start, range.end].map(clock))
        .collect()
}
