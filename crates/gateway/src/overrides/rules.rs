//! The limits of a single request. Each error is a message for the operator.

use hushvent_base::{Measure, Units, suggest};
use hushvent_site::{Site, Zone, calendar::local};
use jiff::civil::{Date, DateTime};

use super::request::{Action, Kind, Request};
use crate::{Settings, tuning::TUNING};

const MAX_TEXT_CHARS: usize = 200;
/// A shift that was converted from °F may exceed its limit by this much.
const ROUNDING_K: f64 = 1e-9;

/// What a request is judged by.
#[derive(Clone, Copy)]
pub(super) struct Rules<'a> {
    pub site: &'a Site,
    pub max_shift_k: f64,
    pub units: Units,
    /// The wall clock's time, by which requests are counted.
    pub wall_s: i64,
    /// The building's time, if that is known.
    pub time_s: Option<i64>,
}

impl<'a> Rules<'a> {
    pub(super) fn of(settings: &'a Settings, time_s: Option<i64>) -> Self {
        Self {
            site: &settings.site,
            max_shift_k: settings.operator.most_shift_k,
            units: settings.units,
            wall_s: jiff::Timestamp::now().as_second(),
            time_s,
        }
    }

    pub(super) fn check_name(self, request: &Request) -> Result<(), String> {
        let Some(name) = request.name.as_deref() else {
            return Ok(());
        };
        let mut known: Vec<&str> = self.site.zones.iter().map(Zone::name).collect();
        for handler in &self.site.handlers {
            known.push(&handler.name);
        }
        if known.contains(&name) {
            return Ok(());
        }
        let suggestion = suggest(name, known);
        Err(format!(
            "there is no zone or air handler {name:?}; {suggestion}"
        ))
    }

    pub(super) fn check_limits(self, request: &Request) -> Result<(), String> {
        check_text("name", request.name.as_deref().unwrap_or_default())?;
        check_text("author", &request.by)?;
        check_text("note", &request.note)?;
        if request.by.trim().is_empty() {
            return Err("say who is asking, for the log".into());
        }
        check_duration(request)?;
        match request.action {
            Action::Shed if !request.is_for_site() => {
                Err("load is shed for the whole site; leave out the name".into())
            }
            Action::Shift { kelvin } => self.check_shift(kelvin),
            Action::Close { on: Some(day) } => self.check_day(day),
            Action::CloseRange { on, through } => self.check_closed_days(on, through),
            Action::Book { at } => self.check_booking(request, at),
            _ => Ok(()),
        }
    }

    fn check_shift(self, kelvin: f64) -> Result<(), String> {
        let allowed_k = TUNING.records.requests.min_shift_k..=self.max_shift_k + ROUNDING_K;
        if allowed_k.contains(&kelvin.abs()) {
            return Ok(());
        }
        Err(format!(
            "that is too large, or nothing; `overrides.max_shift` allows {} either way",
            Measure::TemperatureDifference.limit_in_words(self.max_shift_k, self.units)
        ))
    }

    fn check_closed_days(self, first: Date, last: Date) -> Result<(), String> {
        if last < first {
            return Err(format!(
                "the last day, {last}, is before the first, {first}"
            ));
        }
        self.check_day(first)?;
        self.check_day(last)
    }

    /// A booking may have begun already, as long as it is not over.
    fn check_booking(self, request: &Request, at: DateTime) -> Result<(), String> {
        let time_zone = &self.site.time_zone;
        let start = at.strftime("%F %R");
        let exists = time_zone
            .to_zoned_datetime(at)
            .is_ok_and(|time| time.datetime() == at);
        if !exists {
            return Err(format!("the building's clocks never show {start}"));
        }
        let Some(time_s) = self.time_s else {
            return self.check_day(at.date());
        };
        let [from_s, until_s] = request.span_s(self.site, time_s);
        if until_s <= time_s {
            return Err(format!("a booking from {start} would be over already"));
        }
        self.check_day(local(time_zone, from_s).date())
    }

    fn check_day(self, date: Date) -> Result<(), String> {
        let days_ahead = match self.time_s {
            Some(time_s) => {
                let today = local(&self.site.time_zone, time_s).date();
                date.duration_since(today).as_hours() / 24
            }
            None => 0,
        };
        let is_soon = (0..=TUNING.records.requests.max_days_ahead).contains(&days_ahead);
        // While the building's time is unknown, only the year can be checked.
        let has_sane_year = (1970..9000).contains(&date.year());
        if is_soon && has_sane_year {
            return Ok(());
        }
        Err(format!("{date} is past, or more than a year ahead"))
    }
}

pub(crate) fn check_text(what: &str, text: &str) -> Result<(), String> {
    if text.chars().count() > MAX_TEXT_CHARS {
        return Err(format!(
            "the {what} is too long; the limit is {MAX_TEXT_CHARS} characters"
        ));
    }
    Ok(())
}

fn check_duration(request: &Request) -> Result<(), String> {
    let limits = &TUNING.records.requests;
    let max = match request.action.kind() {
        Some(Kind::Pause) => limits.max_pause,
        Some(Kind::Occupy | Kind::Shift) => limits.max_comfort_change,
        Some(Kind::Shed) => limits.max_shed,
        Some(Kind::Close) | None => return Ok(()),
    };
    if request.seconds > max.seconds {
        return Err(format!("that is too long; the limit is {}", max.in_words));
    }
    if request.seconds < 1 {
        return Err("say how long it is to last".into());
    }
    Ok(())
}
