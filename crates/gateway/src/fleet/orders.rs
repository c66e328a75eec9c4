//! Turns the console's commands into ordinary overrides, which keep their limits.

use std::io;

use hushvent_fleet::{Command, Holiday, Order, Outcome};
use hushvent_site::calendar::local;
use jiff::{civil::Date, tz::TimeZone};

use crate::{
    Settings,
    calendar::SharedHolidays,
    overrides::{self, Action, Answer, CONSOLE_SUFFIX, Override, Request},
};

/// What a command is judged by.
pub(super) struct Situation<'a> {
    pub wall_ms: i64,
    /// The building's time, if that is known.
    pub time_s: Option<i64>,
    pub time_zone: &'a TimeZone,
    pub overrides: &'a [Override],
}

/// The error is for a command that could not be tried, and that may be tried again.
pub(super) fn carry_out(
    settings: &Settings,
    command: &Command,
    wall_ms: i64,
) -> anyhow::Result<Outcome> {
    if let Err(reason) = check_admissible(settings, command, wall_ms) {
        return Ok(Outcome::Refused(reason));
    }
    if let Order::Calendar { holidays } = &command.order {
        return Ok(keep_holidays(settings, holidays));
    }
    let book = call_desk(settings, None)?;
    let situation = Situation {
        wall_ms,
        time_s: book.time_s,
        time_zone: &settings.site.time_zone,
        overrides: &book.overrides,
    };
    let requests = match requests_for(command, &situation) {
        Ok(requests) => requests,
        Err(reason) => return Ok(Outcome::Refused(reason)),
    };
    for request in requests {
        match call_desk(settings, Some(request)) {
            Ok(_) => {}
            Err(error) if error.is::<io::Error>() => return Err(error),
            Err(refusal) => return Ok(Outcome::Refused(refusal.to_string())),
        }
    }
    Ok(Outcome::Done)
}

fn call_desk(settings: &Settings, request: Option<Request>) -> anyhow::Result<Answer> {
    let answer = overrides::call_running(&settings.state_dir, request)?;
    Ok(answer.ok_or_else(|| io::Error::other("the gateway is stopping"))?)
}

fn check_admissible(settings: &Settings, command: &Command, wall_ms: i64) -> Result<(), String> {
    let Some(kind) = command.order.kind() else {
        return Err("this gateway is too old for that command".into());
    };
    let is_accepted = settings
        .fleet
        .as_ref()
        .is_some_and(|membership| membership.accepts.contains(&kind));
    if !is_accepted {
        return Err(format!("\"{}\" is not in its `fleet.accept`", kind.name()));
    }
    if command.has_expired(wall_ms) {
        return Err("by the site's clock it had expired".into());
    }
    Ok(())
}

fn keep_holidays(settings: &Settings, holidays: &[Holiday]) -> Outcome {
    let mut schedules = settings.site.schedules.iter();
    if !schedules.any(|schedule| schedule.dated.takes_shared_holidays) {
        return Outcome::Refused("none of its schedules takes the fleet's holidays".into());
    }
    match SharedHolidays::save(&settings.state_dir, holidays.into()) {
        Ok(()) => Outcome::Done,
        Err(error) => Outcome::Refused(format!("it cannot be saved: {error}")),
    }
}

/// The requests to the desk that make up a command. The error is a reason for the owner.
pub(super) fn requests_for(command: &Command, now: &Situation) -> Result<Vec<Request>, String> {
    let age_s = now.wall_ms.saturating_sub(command.issued_ms).max(0) / 1000;
    let request = |action, seconds: i64| Request {
        name: None,
        action,
        // A command that comes late lasts only for what is left of its time.
        seconds: seconds.saturating_sub(age_s).max(0),
        by: format!("{}{CONSOLE_SUFFIX}", command.by),
        note: command.note.clone(),
    };
    Ok(match command.order {
        Order::Pause { seconds } => vec![request(Action::Pause, seconds)],
        Order::Shed { seconds } => vec![request(Action::Shed, seconds)],
        Order::Close { on, through } => vec![request(now.closure(on, through, age_s)?, 0)],
        Order::Resume { on } => {
            let ids = now.console_override_ids(on);
            ids.into_iter()
                .map(|id| request(Action::End { id }, 0))
                .collect()
        }
        Order::Calendar { .. } | Order::Unknown => Vec::new(),
    })
}

impl Situation<'_> {
    /// Closes those of the days that are not past yet.
    fn closure(
        &self,
        on: Option<Date>,
        through: Option<Date>,
        age_s: i64,
    ) -> Result<Action, String> {
        let Some(time_s) = self.time_s else {
            return Ok(Action::closing(on, through)?);
        };
        let today = local(self.time_zone, time_s).date();
        let day_of_issue = local(self.time_zone, time_s.saturating_sub(age_s)).date();
        let first = on.unwrap_or(day_of_issue);
        let last = through.unwrap_or(first);
        if last < today {
            return Err(format!("{last} was past when the command arrived"));
        }
        Ok(Action::closing(Some(first.max(today)), through)?)
    }

    /// Those that the console has given, or only its closures that have this day. What somebody on
    /// site has asked for is never among them: a technician's pause may be keeping a fan still.
    fn console_override_ids(&self, closed_day: Option<Date>) -> Vec<u64> {
        let mut ids = Vec::new();
        for entry in self.overrides {
            let is_meant = closed_day.is_none_or(|day| closes(entry.request.action, day));
            if is_meant && entry.request.is_from_console() {
                ids.push(entry.id);
            }
        }
        ids
    }
}

fn closes(action: Action, day: Date) -> bool {
    match action {
        Action::Close { on } => on == Some(day),
        Action::CloseRange { on, through } => (on..=through).contains(&day),
        _ => false,
    }
}
