//! Decides which messages each step calls for. It has no I/O.
//!
//! Conditions of one kind that begin within hours of each other usually have one cause, and so make one alarm. The ledger
//! counts its own running time, so that a clock that jumps neither repeats nor clears anything.

use std::collections::BTreeMap;

use hushvent_base::HOUR_S;
use jiff::{
    Timestamp, ToSpan,
    civil::{Date, DateTime},
};
use serde::{Deserialize, Serialize};

use crate::{Message, Settings, State, message::list_of};

const HOUR: f64 = HOUR_S as f64;
/// A condition joins an alarm of its kind that has grown within this long.
const GATHERING_S: f64 = 6.0 * HOUR;
/// An alarm that has spread says so, but no sooner than this after its last message.
const SPREAD_NEWS_S: f64 = 0.5 * HOUR;
/// A condition is over when it has been absent for this long, which outlasts a restart and any flicker.
const CLEARED_AFTER_S: f64 = 0.5 * HOUR;
/// The digest is written on Mondays from this hour, and never within a day of the last or of the first start.
const DIGEST_HOUR: i64 = 7;
const LEAST_DIGEST_GAP_S: f64 = 24.0 * HOUR;

/// Something that is wrong in this step. None of its texts may tell of readings or of people.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Condition {
    pub kind: String,
    /// A zone's, an air handler's, a device's or a meter's name, or "site".
    pub equipment: String,
    pub summary: String,
    pub advice: String,
    /// It is repeated until somebody acknowledges it.
    pub is_danger: bool,
    /// Somebody has acknowledged this condition alone, and not all of its equipment's.
    pub is_acknowledged: bool,
    /// Another condition explains it, so it starts no alarm of its own.
    pub is_consequence: bool,
    /// Its time would say when people were in.
    pub hides_time: bool,
    /// It must last this long before anybody is told.
    pub patience_s: f64,
    /// Its first sign, by which it is known again when its equipment is renamed.
    pub since_ms: Option<i64>,
    /// It is over when it has been absent for this long, if that is not the usual half hour.
    pub clearing_s: Option<f64>,
}

/// What one step has found.
pub struct Observation<'a> {
    pub site: &'a str,
    pub time: Timestamp,
    pub local_time: DateTime,
    /// The step's length.
    pub seconds: f64,
    pub conditions: &'a [Condition],
    /// The equipment whose dangers have just been acknowledged. `None` stands for all.
    pub acknowledged: &'a [Option<String>],
}

/// This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ledger {
    running_s: f64,
    last_id: u64,
    alarms: Vec<Alarm>,
    /// The Monday of the week that the last digest was for, and the running time at which it was written.
    digest: Option<(Date, f64)>,
    /// For how long each condition that is in no alarm yet has lasted, by kind and equipment.
    #[serde(skip)]
    waiting_s: BTreeMap<(String, String), f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Alarm {
    id: u64,
    kind: String,
    summary: String,
    advice: String,
    is_danger: bool,
    hides_time: bool,
    members: Vec<Member>,
    /// By the running time: when it last gained a member, and when its last message was written.
    grew_at_s: f64,
    told_at_s: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Member {
    equipment: String,
    since_ms: Option<i64>,
    is_told: bool,
    is_acknowledged: bool,
    absent_s: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clearing_s: Option<f64>,
}

impl Member {
    fn is_open(&self) -> bool {
        self.absent_s < self.clearing_s.unwrap_or(CLEARED_AFTER_S)
    }
}

impl Ledger {
    pub(crate) fn observe(&mut self, now: &Observation, settings: &Settings) -> Vec<Message> {
        self.running_s += now.seconds;
        for alarm in &mut self.alarms {
            alarm.follow(now);
        }
        self.admit_new_conditions(now);

        let mut messages = Vec::new();
        for alarm in &mut self.alarms {
            if let Some(state) = alarm.due_message(self.running_s, settings) {
                messages.push(alarm.tell(state, now, self.running_s));
            }
        }
        self.alarms
            .retain(|alarm| alarm.members.iter().any(Member::is_open));
        if self.begins_week(now.local_time) && settings.sends_digest {
            messages.push(digest(now));
        }
        messages
    }

    fn admit_new_conditions(&mut self, now: &Observation) {
        let waited_s = std::mem::take(&mut self.waiting_s);
        for condition in now.conditions {
            if condition.is_consequence || self.alarms.iter().any(|alarm| alarm.has(condition)) {
                continue;
            }
            let key = (condition.kind.clone(), condition.equipment.clone());
            let lasted_s = waited_s
                .get(&key)
                .map_or(0.0, |waited_s| waited_s + now.seconds);
            if lasted_s >= condition.patience_s {
                self.admit(condition);
            } else {
                self.waiting_s.insert(key, lasted_s);
            }
        }
    }

    fn admit(&mut self, condition: &Condition) {
        for alarm in self
            .alarms
            .iter_mut()
            .filter(|alarm| alarm.kind == condition.kind)
        {
            // An alarm that stays open for other equipment must not name this again when it clears.
            if alarm.members.iter().any(Member::is_open) {
                alarm
                    .members
                    .retain(|member| member.equipment != condition.equipment);
            }
        }
        let member = Member {
            equipment: condition.equipment.clone(),
            since_ms: condition.since_ms,
            is_told: false,
            is_acknowledged: false,
            absent_s: 0.0,
            clearing_s: condition.clearing_s,
        };
        let running_s = self.running_s;
        let is_gathering = |alarm: &&mut Alarm| {
            alarm.kind == condition.kind
                && alarm.summary == condition.summary
                && running_s - alarm.grew_at_s < GATHERING_S
        };
        if let Some(alarm) = self.alarms.iter_mut().find(is_gathering) {
            alarm.members.push(member);
            alarm.grew_at_s = running_s;
            return;
        }
        self.last_id += 1;
        self.alarms.push(Alarm {
            id: self.last_id,
            kind: condition.kind.clone(),
            summary: condition.summary.clone(),
            advice: condition.advice.clone(),
            is_danger: condition.is_danger,
            hides_time: condition.hides_time,
            members: vec![member],
            grew_at_s: running_s,
            told_at_s: None,
        });
    }

    /// Whether a digest is due, which it is once in each week.
    fn begins_week(&mut self, local_time: DateTime) -> bool {
        let day = local_time.saturating_sub(DIGEST_HOUR.hours()).date();
        let monday = day.saturating_sub(i64::from(day.weekday().to_monday_zero_offset()).days());
        let (last_monday, written_at_s) = *self.digest.get_or_insert((monday, self.running_s));
        let is_due = monday != last_monday && self.running_s - written_at_s >= LEAST_DIGEST_GAP_S;
        if is_due {
            self.digest = Some((monday, self.running_s));
        }
        is_due
    }
}

impl Alarm {
    fn has(&self, condition: &Condition) -> bool {
        let is_it = |member: &Member| member.is_open() && member.equipment == condition.equipment;
        self.kind == condition.kind && self.members.iter().any(is_it)
    }

    /// Notes which of its members are still there, under whatever name, and which have been acknowledged.
    fn follow(&mut self, now: &Observation) {
        let of_kind: Vec<&Condition> = now
            .conditions
            .iter()
            .filter(|condition| condition.kind == self.kind)
            .collect();
        for index in 0..self.members.len() {
            let member = &self.members[index];
            if !member.is_open() {
                continue;
            }
            let by_name = of_kind
                .iter()
                .find(|condition| condition.equipment == member.equipment);
            let is_renamed = |condition: &&&Condition| {
                member.since_ms.is_some()
                    && condition.since_ms == member.since_ms
                    && !self.has(condition)
            };
            let found = by_name.or_else(|| of_kind.iter().find(is_renamed));

            let member = &mut self.members[index];
            match found {
                Some(condition) => {
                    member.equipment.clone_from(&condition.equipment);
                    member.absent_s = 0.0;
                    member.is_acknowledged |= condition.is_acknowledged;
                }
                None => member.absent_s += now.seconds,
            }
            let covers_it =
                |name: &Option<String>| name.as_ref().is_none_or(|name| *name == member.equipment);
            member.is_acknowledged |= now.acknowledged.iter().any(covers_it);
        }
    }

    fn due_message(&self, running_s: f64, settings: &Settings) -> Option<State> {
        let Some(told_at_s) = self.told_at_s else {
            return Some(State::Raised);
        };
        if !self.members.iter().any(Member::is_open) {
            return Some(State::Cleared);
        }
        let silent_s = running_s - told_at_s;
        let mut present = self.members.iter().filter(|member| member.absent_s == 0.0);
        let has_spread = present.clone().any(|member| !member.is_told);
        let is_unacknowledged = self.is_danger && present.any(|member| !member.is_acknowledged);
        let is_due = has_spread && silent_s >= SPREAD_NEWS_S
            || is_unacknowledged && silent_s >= settings.repeat.as_secs_f64();
        is_due.then_some(State::Reminder)
    }

    fn tell(&mut self, state: State, now: &Observation, running_s: f64) -> Message {
        self.told_at_s = Some(running_s);
        let has_spread = self.members.iter().any(|member| !member.is_told);
        let mut names = Vec::new();
        for member in self
            .members
            .iter_mut()
            .filter(|member| member.is_open() || state == State::Cleared)
        {
            member.is_told = true;
            names.push(member.equipment.clone());
        }
        let equipment = list_of(&names);
        let opening = match state {
            State::Cleared => "Cleared",
            State::Reminder if self.is_danger && has_spread => "DANGER has spread",
            State::Reminder => "Still open",
            _ if self.is_danger => "DANGER",
            _ => "Alarm",
        };
        let mut text = format!("{opening} at {}: {equipment}: {}.", now.site, self.summary);
        if state != State::Cleared {
            text += &format!("\n{}", self.advice);
            if self.is_danger {
                text += "\nThis is repeated until it clears, or until somebody runs `hushvent acknowledge`.";
            }
        }
        Message {
            alarm: self.id,
            equipment,
            names,
            danger: self.is_danger,
            time: (!self.hides_time).then_some(now.time),
            ..Message::new(state, now.site, &self.kind, text)
        }
    }
}

/// All that is open but consequences, with dangers first. It also shows that the gateway is alive.
fn digest(now: &Observation) -> Message {
    let mut groups: BTreeMap<(bool, &str, &str), Vec<String>> = BTreeMap::new();
    let conditions = now.conditions.iter();
    let causes = conditions.filter(|condition| !condition.is_consequence);
    for condition in causes.clone() {
        let key = (
            !condition.is_danger,
            &*condition.summary,
            &*condition.advice,
        );
        groups
            .entry(key)
            .or_default()
            .push(condition.equipment.clone());
    }
    let mut text = match causes.count() {
        0 => format!("Weekly digest of {}: nothing needs repair.", now.site),
        1 => format!("Weekly digest of {}: 1 thing needs repair.", now.site),
        count => format!("Weekly digest of {}: {count} things need repair.", now.site),
    };
    for ((_, summary, advice), names) in groups {
        text += &format!("\n- {}: {summary}. {advice}", list_of(&names));
    }
    Message {
        time: Some(now.time),
        ..Message::new(State::Digest, now.site, "digest", text)
    }
}
