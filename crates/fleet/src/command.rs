//! What the console tells a site, and what comes of it. All of this is a wire format.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::envelope::Content;

/// The commands that a site has not acknowledged yet, in the order in which they were given.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    /// The run of the gateway that it is for. No other run accepts it, so it cannot be replayed
    /// even to a gateway that has lost its disk.
    pub run: u64,
    /// It grows with each delivery to that run.
    pub count: u64,
    pub commands: Vec<Command>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Command {
    /// A random number.
    pub id: u64,
    /// This and the next are by the console's wall clock, since 1970.
    pub issued_ms: i64,
    pub expires_ms: i64,
    /// Who has given it.
    pub by: String,
    pub note: String,
    pub order: Order,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum Order {
    /// Closes a range of days, one day, or else the rest of the day on which it was given.
    Close {
        on: Option<Date>,
        through: Option<Date>,
    },
    /// This and the next end so many seconds after they were given, however late they arrive.
    Shed {
        seconds: i64,
    },
    Pause {
        seconds: i64,
    },
    /// Ends the overrides that the console has given, or only its closures that have that day.
    Resume {
        on: Option<Date>,
    },
    /// Replaces the shared holiday calendar.
    Calendar {
        holidays: Vec<Holiday>,
    },
    /// An order that a later release has added.
    #[serde(other)]
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OrderKind {
    Close,
    Shed,
    Pause,
    Resume,
    Calendar,
}

/// This is also part of a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Holiday {
    pub first: Date,
    pub last: Date,
    pub title: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    pub id: u64,
    pub outcome: Outcome,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Done,
    /// The reason is for the owner.
    Refused(String),
}

impl Content for Delivery {
    const KIND: u8 = 2;
    const TOPIC: &str = "command";
}

impl Delivery {
    /// Any further commands wait until these have been acknowledged.
    pub const MAX_COMMANDS: usize = 16;
}

impl Command {
    pub fn has_expired(&self, now_ms: i64) -> bool {
        now_ms >= self.expires_ms
    }
}

impl Order {
    pub fn kind(&self) -> Option<OrderKind> {
        match self {
            Self::Close { .. } => Some(OrderKind::Close),
            Self::Shed { .. } => Some(OrderKind::Shed),
            Self::Pause { .. } => Some(OrderKind::Pause),
            Self::Resume { .. } => Some(OrderKind::Resume),
            Self::Calendar { .. } => Some(OrderKind::Calendar),
            Self::Unknown => None,
        }
    }

    /// Whether a site that gets this order has no use for an earlier one.
    pub fn supersedes(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (Self::Shed { .. }, Self::Shed { .. })
            | (Self::Calendar { .. }, Self::Calendar { .. })
            | (
                Self::Resume { on: None },
                Self::Pause { .. } | Self::Shed { .. } | Self::Close { .. },
            ) => true,
            (
                Self::Resume { on: Some(day) },
                Self::Close {
                    on: Some(first),
                    through,
                },
            ) => (*first..=through.unwrap_or(*first)).contains(day),
            _ => false,
        }
    }

    /// Like "Close on 2027-01-11".
    pub fn in_words(&self) -> String {
        let duration = |seconds: &i64| format!("{:#}", jiff::SignedDuration::from_secs(*seconds));
        match self {
            Self::Close { on: None, .. } => "Close for the rest of the day".into(),
            Self::Close {
                on: Some(first),
                through: Some(last),
            } => format!("Close from {first} through {last}"),
            Self::Close { on: Some(day), .. } => format!("Close on {day}"),
            Self::Shed { seconds } => format!("Shed load for {}", duration(seconds)),
            Self::Pause { seconds } => format!("Pause for {}", duration(seconds)),
            Self::Resume { on: None } => "End the console's pauses, sheds and closures".into(),
            Self::Resume { on: Some(day) } => format!("End the console's closure of {day}"),
            Self::Calendar { holidays } => match holidays.len() {
                0 => "Clear the holiday calendar".into(),
                1 => "Use a calendar of 1 holiday".into(),
                count => format!("Use a calendar of {count} holidays"),
            },
            Self::Unknown => "Carry out a command of a newer hushvent".into(),
        }
    }
}

impl OrderKind {
    pub const ALL: [Self; 5] = [
        Self::Close,
        Self::Shed,
        Self::Pause,
        Self::Resume,
        Self::Calendar,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Close => "close",
            Self::Shed => "shed",
            Self::Pause => "pause",
            Self::Resume => "resume",
            Self::Calendar => "calendar",
        }
    }
}
