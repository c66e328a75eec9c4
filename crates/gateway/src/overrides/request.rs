//! What an operator can ask for, and the limits of each request.

use hushvent_base::{HOUR_S, Units, suggest};
use hushvent_site::{Site, Zone, calendar::local};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub(super) const DAY_S: i64 = 24 * HOUR_S;
pub(super) const LONGEST_PAUSE_S: i64 = 7 * DAY_S;
pub(super) const LONGEST_SHED_S: i64 = 6 * HOUR_S;
const MOST_TEXT_CHARS: usize = 200;
/// The keys that any request may have. The page has always sent `on` with each action.
const COMMON_KEYS: [&str; 6] = ["name", "action", "seconds", "by", "note", "on"];

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum Action {
    /// Leaves it to the existing controls.
    Pause,
    Occupy,
    /// For that day, or else for the rest of this one.
    Close {
        on: Option<Date>,
    },
    /// Warmer, or with a minus cooler.
    Shift {
        kelvin: f64,
    },
    Shed,
    /// Ends its overrides, or only those whose action has this name.
    Resume {
        only: Option<Kind>,
    },
    /// Ends one override.
    End {
        id: u64,
    },
    /// Ends its closure of one day.
    Reopen {
        on: Date,
    },
    /// Stops the reminders of its dangers.
    Acknowledge,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Pause,
    Occupy,
    Close,
    Shift,
    Shed,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Request {
    /// A zone's or an air handler's. With none, it is for the whole site.
    #[serde(default)]
    pub name: Option<String>,
    #[serde(flatten)]
    pub action: Action,
    #[serde(default)]
    pub seconds: i64,
    pub by: String,
    #[serde(default)]
    pub note: String,
}

/// What a request is judged by.
#[derive(Clone, Copy)]
pub(super) struct Rules<'a> {
    pub site: &'a Site,
    pub most_shift_k: f64,
    pub wall_s: i64,
    /// The building's time, if that is known.
    pub time_s: Option<i64>,
}

impl Action {
    /// Of the override that it makes, if it makes one.
    pub fn kind(self) -> Option<Kind> {
        match self {
            Self::Pause => Some(Kind::Pause),
            Self::Occupy => Some(Kind::Occupy),
            Self::Close { .. } => Some(Kind::Close),
            Self::Shift { .. } => Some(Kind::Shift),
            Self::Shed => Some(Kind::Shed),
            Self::Resume { .. } | Self::End { .. } | Self::Reopen { .. } | Self::Acknowledge => {
                None
            }
        }
    }

    /// With the same in words, for an action that is given a length.
    fn longest_s(self) -> Option<(i64, &'static str)> {
        match self.kind()? {
            Kind::Pause => Some((LONGEST_PAUSE_S, "7 days")),
            Kind::Occupy | Kind::Shift => Some((DAY_S, "24 hours")),
            Kind::Shed => Some((LONGEST_SHED_S, "6 hours")),
            Kind::Close => None,
        }
    }
}

impl Request {
    /// Reads one that was posted. A key that is not known is refused, since a mistyped `name` would mean the whole site.
    pub fn from_json(json: &[u8]) -> Result<Self, String> {
        let mut fields: Map<String, Value> =
            serde_json::from_slice(json).map_err(|error| error.to_string())?;
        fields.retain(|key, value| key != "on" || !value.is_null());
        let action = match fields
            .get("action")
            .and_then(Value::as_str)
            .unwrap_or_default()
        {
            "resume" if fields.contains_key("id") => "end",
            "resume" if fields.contains_key("on") => "reopen",
            action => action,
        };
        let own_key = match action {
            "shift" => Some("kelvin"),
            "resume" => Some("only"),
            "end" => Some("id"),
            _ => None,
        };
        let known = || COMMON_KEYS.into_iter().chain(own_key);
        if let Some(key) = fields
            .keys()
            .find(|key| !known().any(|known| known == *key))
        {
            return Err(format!(
                "this request takes no key {key:?}; its keys are {}",
                known().collect::<Vec<_>>().join(", ")
            ));
        }
        let action = Value::from(action);
        fields.insert("action".into(), action);
        serde_json::from_value(fields.into()).map_err(|error| error.to_string())
    }

    /// What it does, as "paused for 2h".
    fn deed(&self, units: Units) -> String {
        let length = format!("{:#}", jiff::SignedDuration::from_secs(self.seconds));
        match self.action {
            Action::Pause => format!("paused for {length}"),
            Action::Occupy => format!("opened for {length}"),
            Action::Close { on: Some(date) } => format!("closed on {date}"),
            Action::Close { on: None } => "closed for the rest of the day".into(),
            Action::Shift { kelvin } => {
                let (by, symbol) = units.difference(kelvin.abs());
                format!(
                    "made {by:.1} {symbol} {} for {length}",
                    if kelvin > 0.0 { "warmer" } else { "cooler" }
                )
            }
            Action::Shed => format!("told to shed load for {length}"),
            Action::Resume { .. } | Action::End { .. } | Action::Reopen { .. } => "resumed".into(),
            Action::Acknowledge => "acknowledged".into(),
        }
    }

    pub fn in_words(&self, units: Units) -> String {
        let note = if self.note.is_empty() {
            String::new()
        } else {
            format!(": {}", self.note)
        };
        let subject = match (self.action, self.name.as_deref()) {
            (Action::Acknowledge, name) => {
                &format!("Each open danger of {}", name.unwrap_or("the site"))
            }
            (_, name) => name.unwrap_or("The site"),
        };
        format!("{subject} was {} by {}{note}", self.deed(units), self.by)
    }

    pub(super) fn covers(&self, site: &Site, zone: &Zone) -> bool {
        let handler = zone.handler.map(|handler| &*site.handlers[handler].name);
        self.name
            .as_deref()
            .is_none_or(|name| name == zone.name() || Some(name) == handler)
    }

    pub(super) fn check_name(&self, site: &Site) -> Result<(), String> {
        let names = || {
            site.zones
                .iter()
                .map(Zone::name)
                .chain(site.handlers.iter().map(|handler| &*handler.name))
        };
        match self.name.as_deref() {
            Some(name) if !names().any(|known| known == name) => Err(format!(
                "there is no zone or handler {name:?}; {}",
                suggest(name, names())
            )),
            _ => Ok(()),
        }
    }

    pub(super) fn check_limits(&self, rules: Rules) -> Result<(), String> {
        let texts = [
            ("name", self.name.as_deref().unwrap_or_default()),
            ("author", &self.by),
            ("note", &self.note),
        ];
        if let Some((what, _)) = texts
            .iter()
            .find(|(_, text)| text.chars().count() > MOST_TEXT_CHARS)
        {
            return Err(format!(
                "the {what} is too long; the limit is {MOST_TEXT_CHARS} characters"
            ));
        }
        if self.by.trim().is_empty() {
            return Err("say who is asking, for the log".into());
        }
        if let Some((most_s, most)) = self.action.longest_s() {
            if self.seconds > most_s {
                return Err(format!("that is too long; the limit is {most}"));
            }
            if self.seconds < 1 {
                return Err("say how long it is to last".into());
            }
        }
        let today = rules
            .time_s
            .map(|time_s| local(&rules.site.time_zone, time_s).date());
        let days_ahead =
            |date: Date| today.map_or(0, |today| date.duration_since(today).as_hours() / 24);
        match self.action {
            Action::Shift { kelvin }
                if !(0.05..=rules.most_shift_k + 1e-9).contains(&kelvin.abs()) =>
            {
                Err(format!(
                    "that is too large, or nothing; `overrides.max_shift` allows {} K either way",
                    rules.most_shift_k
                ))
            }
            Action::Close { on: Some(date) }
                if !(0..=366).contains(&days_ahead(date))
                    || !(1970..9000).contains(&date.year()) =>
            {
                Err(format!("{date} is past, or more than a year ahead"))
            }
            _ => Ok(()),
        }
    }

    /// From and until, if it is asked for at `time_s`.
    pub(super) fn span_s(&self, site: &Site, time_s: i64) -> [i64; 2] {
        let Action::Close { on } = self.action else {
            return [time_s, time_s.saturating_add(self.seconds)];
        };
        let date = on.unwrap_or(local(&site.time_zone, time_s).date());
        let midnight_s = |date: Date| {
            date.to_zoned_datetime(site.time_zone.clone())
                .map_or(time_s, |time| time.timestamp().as_second())
        };
        [
            midnight_s(date).max(time_s),
            midnight_s(date.tomorrow().unwrap_or(date)),
        ]
    }
}
