//! What an operator can ask for.

use hushvent_base::Units;
use hushvent_site::{HandlerId, Site, Zone, calendar::local};
use jiff::civil::{Date, DateTime, Time};
use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::{Map, Value};

/// A request whose author ends in this is the fleet console's. The terminal and the status page
/// each add an ending of their own, so no request of theirs can have it.
pub(crate) const CONSOLE_SUFFIX: &str = ", through the fleet console";
/// The keys that any posted request may have. Released status pages send `on` with every action.
const COMMON_KEYS: [&str; 6] = ["name", "action", "seconds", "by", "note", "on"];
/// A null in one of these is the same as leaving it out.
const DATE_KEYS: [&str; 3] = ["on", "through", "at"];

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum Action {
    /// Leaves the equipment to the existing controls.
    Pause,
    /// Treats the zones as occupied, whatever their schedules say.
    Occupy,
    /// The same from a later local time. It is written as `occupy` with one more key.
    #[serde(rename = "occupy", skip_deserializing)]
    Book { at: DateTime },
    /// Treats the zones as unoccupied on a given day, or else for the rest of today.
    Close { on: Option<Date> },
    /// The same for a range of days. It is written as `close` with one more key.
    #[serde(rename = "close", skip_deserializing)]
    CloseRange { on: Date, through: Date },
    /// Moves the comfort band up, or down if `kelvin` is negative.
    Shift { kelvin: f64 },
    /// Widens the comfort bands to shed load.
    Shed,
    /// Ends the equipment's overrides, or only those of one kind.
    Resume { only: Option<Kind> },
    /// Ends one override.
    End { id: u64 },
    /// Ends the equipment's closure of one day.
    Reopen { on: Date },
    /// Stops the reminders of the equipment's open dangers.
    Acknowledge,
}

/// The kinds of override. Not every action makes one.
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
    /// A zone's or an air handler's name. Without one, the request is for the whole site.
    #[serde(default)]
    pub name: Option<String>,
    #[serde(flatten, deserialize_with = "action_with_dates")]
    pub action: Action,
    /// How long the override lasts. A closure ignores this, and lasts until midnight.
    #[serde(default)]
    pub seconds: i64,
    /// Who is asking.
    pub by: String,
    #[serde(default)]
    pub note: String,
}

impl Action {
    /// Opens the zones from `at`, or else from now.
    pub fn opening(at: Option<DateTime>) -> Self {
        at.map_or(Self::Occupy, |at| Self::Book { at })
    }

    /// Closes a range of days, one day, or else the rest of today.
    pub fn closing(on: Option<Date>, through: Option<Date>) -> Result<Self, &'static str> {
        match (on, through) {
            (_, None) => Ok(Self::Close { on }),
            (Some(on), Some(through)) => Ok(Self::CloseRange { on, through }),
            (None, Some(_)) => Err("give the first closed day as well as the last"),
        }
    }

    /// Whether it names its own days or its own start.
    pub fn is_dated(self) -> bool {
        matches!(
            self,
            Self::Close { on: Some(_) } | Self::CloseRange { .. } | Self::Book { .. }
        )
    }

    /// Whether it makes zones occupied or unoccupied, if it does either.
    pub(crate) fn opens(self) -> Option<bool> {
        match self {
            Self::Occupy | Self::Book { .. } => Some(true),
            Self::Close { .. } | Self::CloseRange { .. } => Some(false),
            _ => None,
        }
    }

    /// The kind of override that this action makes, if it makes one.
    pub fn kind(self) -> Option<Kind> {
        match self {
            Self::Pause => Some(Kind::Pause),
            Self::Occupy | Self::Book { .. } => Some(Kind::Occupy),
            Self::Close { .. } | Self::CloseRange { .. } => Some(Kind::Close),
            Self::Shift { .. } => Some(Kind::Shift),
            Self::Shed => Some(Kind::Shed),
            Self::Resume { .. } | Self::End { .. } | Self::Reopen { .. } | Self::Acknowledge => {
                None
            }
        }
    }

    pub(super) fn makes_override(self) -> bool {
        self.kind().is_some()
    }
}

impl Request {
    /// Reads a request that was posted to the status page.
    pub fn from_json(json: &[u8]) -> Result<Self, String> {
        let mut fields: Map<String, Value> =
            serde_json::from_slice(json).map_err(|error| error.to_string())?;
        fields.retain(|key, value| !DATE_KEYS.contains(&key.as_str()) || !value.is_null());
        let action = posted_action(&fields).to_owned();
        check_keys(&fields, &action)?;
        if let Some(at) = fields.get_mut("at") {
            let time = parse_local_time(at.as_str().unwrap_or_default())?;
            *at = time.to_string().into();
        }
        fields.insert("action".into(), action.into());
        serde_json::from_value(fields.into()).map_err(|error| error.to_string())
    }

    /// A line for the operator's log, like "lab was paused for 2h by Kim: new filters".
    pub fn in_words(&self, units: Units) -> String {
        let subject = if self.action == Action::Acknowledge {
            let equipment = self.name.as_deref().unwrap_or("the site");
            format!("Each open danger of {equipment}")
        } else {
            self.name.as_deref().unwrap_or("The site").to_owned()
        };
        let action = self.action_in_words(units);
        let verb = if self.action.is_dated() { "is" } else { "was" };
        let sentence = format!("{subject} {verb} {action} by {}", self.by);
        if self.note.is_empty() {
            sentence
        } else {
            format!("{sentence}: {}", self.note)
        }
    }

    fn action_in_words(&self, units: Units) -> String {
        let duration = format!("{:#}", jiff::SignedDuration::from_secs(self.seconds));
        match self.action {
            Action::Pause => format!("paused for {duration}"),
            Action::Occupy => format!("opened for {duration}"),
            Action::Book { at } => {
                format!("booked for {duration} from {}", at.strftime("%F %R"))
            }
            Action::Close { on: None } => "closed for the rest of the day".into(),
            Action::Close { on: Some(day) } => format!("closed on {day}"),
            Action::CloseRange { on, through } => format!("closed from {on} through {through}"),
            Action::Shift { kelvin } => {
                let (amount, symbol) = units.difference(kelvin.abs());
                let direction = if kelvin > 0.0 { "warmer" } else { "cooler" };
                format!("made {amount:.1} {symbol} {direction} for {duration}")
            }
            Action::Shed => format!("told to shed load for {duration}"),
            Action::Resume { .. } | Action::End { .. } | Action::Reopen { .. } => "resumed".into(),
            Action::Acknowledge => "acknowledged".into(),
        }
    }

    pub(crate) fn is_from_console(&self) -> bool {
        self.by.ends_with(CONSOLE_SUFFIX)
    }

    pub(super) fn is_for_site(&self) -> bool {
        self.name.is_none()
    }

    /// Whether the request is for this zone, for its air handler, or for the whole site.
    pub(crate) fn covers(&self, site: &Site, zone: &Zone) -> bool {
        let Some(name) = &self.name else {
            return true;
        };
        let is_for_handler = |handler: HandlerId| site.handlers[handler].name == *name;
        zone.name() == name || zone.handler.is_some_and(is_for_handler)
    }

    /// When the override starts and ends, if it is asked for at `time_s`.
    pub(super) fn span_s(&self, site: &Site, time_s: i64) -> [i64; 2] {
        let second = |time: DateTime| match site.time_zone.to_timestamp(time) {
            Ok(timestamp) => timestamp.as_second(),
            Err(_) => time_s,
        };
        let midnight_s = |date: Date| second(date.to_datetime(Time::midnight()));
        let closed_span_s = |first_day: Date, last_day: Date| {
            let next_day = last_day.tomorrow().unwrap_or(last_day);
            [midnight_s(first_day).max(time_s), midnight_s(next_day)]
        };
        match self.action {
            Action::Close { on } => {
                let day = on.unwrap_or(local(&site.time_zone, time_s).date());
                closed_span_s(day, day)
            }
            Action::CloseRange { on, through } => closed_span_s(on, through),
            Action::Book { at } => {
                let from_s = second(at);
                [from_s.max(time_s), from_s.saturating_add(self.seconds)]
            }
            _ => [time_s, time_s.saturating_add(self.seconds)],
        }
    }
}

/// Tells a booking and a range from the plain actions whose names they share.
fn action_with_dates<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Action, D::Error> {
    #[derive(Deserialize)]
    struct Written {
        #[serde(flatten)]
        plain: Action,
        at: Option<DateTime>,
        through: Option<Date>,
    }

    let written = Written::deserialize(deserializer)?;
    match written.plain {
        Action::Occupy => Ok(Action::opening(written.at)),
        Action::Close { on } => Action::closing(on, written.through).map_err(de::Error::custom),
        other => Ok(other),
    }
}

/// Reads a booking's start. A bare date, or a time in some other zone, would be misunderstood.
pub fn parse_local_time(text: &str) -> Result<DateTime, String> {
    let spaced = text.trim().replace('T', " ");
    ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:00"]
        .into_iter()
        .find_map(|format| DateTime::strptime(format, &spaced).ok())
        .ok_or_else(|| "give the day and the building's time, like \"2027-01-09 18:00\"".into())
}

/// A posted `resume` stands for three actions, which its other keys tell apart.
fn posted_action(fields: &Map<String, Value>) -> &str {
    let action = fields.get("action").and_then(Value::as_str);
    match action.unwrap_or_default() {
        "resume" if fields.contains_key("id") => "end",
        "resume" if fields.contains_key("on") => "reopen",
        action => action,
    }
}

/// Refuses an unknown key, because a mistyped `name` would otherwise mean the whole site.
fn check_keys(fields: &Map<String, Value>, action: &str) -> Result<(), String> {
    let mut known = COMMON_KEYS.to_vec();
    match action {
        "close" => known.push("through"),
        "occupy" => known.push("at"),
        "shift" => known.push("kelvin"),
        "resume" => known.push("only"),
        "end" => known.push("id"),
        _ => {}
    }
    for key in fields.keys() {
        if !known.contains(&key.as_str()) {
            let known = known.join(", ");
            return Err(format!(
                "this request takes no key {key:?}; its keys are {known}"
            ));
        }
    }
    Ok(())
}
