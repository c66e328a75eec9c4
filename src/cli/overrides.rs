//! `pause`, `occupy`, `close`, `warmer`, `cooler`, `shed`, `resume`, `acknowledge` and `overrides`.

use std::time::Duration;

use anyhow::Context;
use hushvent_base::Units;
use hushvent_gateway::{
    Mode, Settings,
    overrides::{self, Action, Answer, Request},
};
use hushvent_site::calendar::local;
use hushvent_tables::printable;
use jiff::civil::Date;

use super::{ConfigFile, Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Target {
    /// A zone or an air handler [default: the whole site]
    name: Option<String>,
    #[command(flatten)]
    asker: Asker,
}

#[derive(clap::Args)]
struct Asker {
    #[command(flatten)]
    file: ConfigFile,
    /// Why, for the log
    #[arg(long, default_value = "", hide_default_value = true)]
    note: String,
}

#[derive(clap::Args)]
pub(super) struct Timed {
    #[command(flatten)]
    target: Target,
    /// How long it lasts, like 30m or 2h
    #[arg(long = "for", value_name = "TIME", default_value = "2h", value_parser = humantime::parse_duration)]
    length: Duration,
}

#[derive(clap::Args)]
pub(super) struct Closing {
    #[command(flatten)]
    target: Target,
    /// The day, like 2026-12-24 [default: the rest of today]
    #[arg(long, value_name = "DATE")]
    on: Option<Date>,
}

#[derive(clap::Args)]
pub(super) struct Resuming {
    #[command(flatten)]
    target: Target,
    /// End only the override with this id, which `overrides` lists
    #[arg(long)]
    id: Option<u64>,
    /// End only the closure of this day
    #[arg(long, value_name = "DATE", conflicts_with = "id")]
    on: Option<Date>,
}

#[derive(clap::Args)]
pub(super) struct Shifting {
    #[command(flatten)]
    timed: Timed,
    /// By how much, in kelvin, or in °F if those are the site's units
    #[arg(long, value_name = "DEGREES", default_value_t = 1.0)]
    by: f64,
}

#[derive(clap::Args)]
pub(super) struct Shedding {
    #[command(flatten)]
    asker: Asker,
    /// How long it lasts, like 30m or 2h
    #[arg(long = "for", value_name = "TIME", default_value = "2h", value_parser = humantime::parse_duration)]
    length: Duration,
}

#[derive(clap::Args)]
pub(super) struct Listing {
    #[command(flatten)]
    file: ConfigFile,
    /// Print one JSON list
    #[arg(long)]
    json: bool,
}

fn user() -> String {
    let name = ["SUDO_USER", "USER", "LOGNAME"]
        .into_iter()
        .find_map(|variable| std::env::var(variable).ok().filter(|name| !name.is_empty()));
    format!("{} at the terminal", name.as_deref().unwrap_or("a user"))
}

fn submit(Target { name, asker }: Target, length: Duration, action: impl FnOnce(&Settings) -> Action) -> Outcome {
    let settings = asker.file.running_gateway()?;
    // A mistyped path must not pass for an override that is in force.
    std::fs::metadata(&settings.state_dir)
        .with_context(|| format!("no gateway has used the state directory {}", settings.state_dir.display()))?;
    let seconds = length.as_secs().try_into().unwrap_or(i64::MAX);
    let request = Request { name, action: action(&settings), seconds, by: user(), note: asker.note };
    let answer = overrides::call(&settings, Some(request.clone()))?;
    for line in outcome(&request, &answer, &settings) {
        output::text(&printable(&line))?;
    }
    if !answer.is_from_gateway {
        let state_dir = printable(&settings.state_dir.to_string_lossy());
        eprintln!("warning: no gateway is running; this is kept in {state_dir} for the next one that starts");
    }
    if let Some(reason) = &answer.receipt.unsaved {
        eprintln!("warning: the gateway has taken this, but a restart would lose it: {}", printable(reason));
    }
    exit_code(true)
}

/// What a request has done, and which stops it has left standing.
fn outcome(request: &Request, answer: &Answer, settings: &Settings) -> Vec<String> {
    let in_words = |request: &Request| request.in_words(settings.units);
    if let Some(id) = answer.receipt.id {
        let effect = match (settings.mode, request.action) {
            (Mode::Shadow, _) => "In shadow mode, that changes only what is shown.",
            (_, Action::Close { on: Some(_) }) => "It holds for that day.",
            _ => "It holds from the gateway's next step.",
        };
        return vec![format!("{}. {effect} Its id is {id}.", in_words(request))];
    }
    if request.action == Action::Acknowledge {
        return vec![format!("{}. Their reminders stop, and a new danger is still an alarm.", in_words(request))];
    }
    let mut lines: Vec<String> =
        answer.receipt.ended.iter().map(|ended| format!("Ended: {}.", in_words(ended))).collect();
    if lines.is_empty() {
        lines.push("It had no override of its own.".into());
    }
    let pauses = answer.overrides.iter().filter(|each| each.request.action == Action::Pause);
    lines.extend(pauses.map(|each| format!("Still in force, with id {}: {}.", each.id, in_words(&each.request))));
    lines
}

pub(super) fn timed(Timed { target, length }: Timed, action: Action) -> Outcome {
    submit(target, length, |_| action)
}

pub(super) fn close(Closing { target, on }: Closing) -> Outcome {
    submit(target, Duration::ZERO, |_| Action::Close { on })
}

/// `sign` is 1 for warmer, and -1 for cooler.
pub(super) fn shift(Shifting { timed, by }: Shifting, sign: f64) -> Outcome {
    let kelvin = |units: Units| sign * by / units.difference(1.0).0;
    submit(timed.target, timed.length, |settings| Action::Shift { kelvin: kelvin(settings.units) })
}

pub(super) fn shed(Shedding { asker, length }: Shedding) -> Outcome {
    submit(Target { name: None, asker }, length, |_| Action::Shed)
}

pub(super) fn resume(Resuming { target, id, on }: Resuming) -> Outcome {
    let action = match (id, on) {
        (Some(id), _) => Action::End { id },
        (None, Some(on)) => Action::Reopen { on },
        (None, None) => Action::Resume { only: None },
    };
    submit(target, Duration::ZERO, |_| action)
}

pub(super) fn acknowledge(target: Target) -> Outcome {
    submit(target, Duration::ZERO, |_| Action::Acknowledge)
}

pub(super) fn list(Listing { file, json }: Listing) -> Outcome {
    let settings = file.running_gateway()?;
    let overrides = if settings.state_dir.exists() { overrides::call(&settings, None)?.overrides } else { Vec::new() };
    if json {
        output::json(&overrides)?;
    } else if overrides.is_empty() {
        output::text("There is no override.")?;
    } else {
        let until = |[_, until_s]: [i64; 2]| local(&settings.site.time_zone, until_s).strftime("%F %R").to_string();
        let rows = overrides.iter().map(|each| {
            [each.id.to_string(), each.span_s.map_or("-".into(), until), each.request.in_words(settings.units)]
        });
        output::headed(["id", "until", "override"], rows)?;
    }
    exit_code(true)
}
