//! `pause`, `occupy`, `close`, `warmer`, `cooler`, `shed`, `resume`, `acknowledge` and `overrides`.

use std::time::Duration;

use anyhow::{Context, bail};
use hushvent_base::Units;
use hushvent_config as config;
use hushvent_gateway::{
    Mode,
    overrides::{self, Action, Answer, Request},
};
use hushvent_site::calendar::local;
use hushvent_tables::printable;
use jiff::civil::{Date, DateTime};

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
pub(super) struct Occupying {
    #[command(flatten)]
    timed: Timed,
    /// When it begins, by the building's clock, like "2027-01-09 18:00" [default: now]
    #[arg(long, value_name = "DATE TIME", value_parser = overrides::parse_local_time)]
    at: Option<DateTime>,
}

#[derive(clap::Args)]
pub(super) struct Closing {
    #[command(flatten)]
    target: Target,
    /// The day, like 2026-12-24 [default: the rest of today]
    #[arg(long, alias = "from", value_name = "DATE")]
    on: Option<Date>,
    /// The last closed day of a range that begins with --on
    #[arg(long, alias = "to", value_name = "DATE", requires = "on")]
    through: Option<Date>,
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

pub(super) fn user() -> String {
    let name = ["SUDO_USER", "USER", "LOGNAME"]
        .into_iter()
        .find_map(|variable| std::env::var(variable).ok().filter(|name| !name.is_empty()));
    format!("{} at the terminal", name.as_deref().unwrap_or("a user"))
}

fn submit(
    Target { name, asker }: Target,
    length: Duration,
    action: impl Fn(Units) -> Action,
) -> Outcome {
    let seconds = length.as_secs().try_into().unwrap_or(i64::MAX);
    let request_in = |units| Request {
        name,
        action: action(units),
        seconds,
        by: user(),
        note: asker.note,
    };
    let settings = match asker.file.gateway() {
        Ok(settings) => asker.file.with_true_state_dir(settings)?,
        Err(error) => return submit_in_spite_of(error, &asker.file, request_in(Units::Metric)),
    };
    // A mistyped path must not pass for an override that is in force.
    std::fs::metadata(&settings.state_dir).with_context(|| {
        format!(
            "no gateway has used the state directory {}",
            settings.state_dir.display()
        )
    })?;
    let request = request_in(settings.units);
    let answer = overrides::call(&settings, Some(request.clone()))?;
    if !answer.is_from_gateway {
        let state_dir = printable(&settings.state_dir.to_string_lossy());
        eprintln!(
            "warning: no gateway is running; this is kept in {state_dir} for the next one that starts"
        );
    }
    conclude(
        &request,
        &answer,
        settings.units,
        settings.mode == Mode::Shadow,
    )
}

/// A typo in the file must not keep anybody from stopping a gateway that runs on with its old settings.
fn submit_in_spite_of(error: config::Error, file: &ConfigFile, request: Request) -> Outcome {
    let needs_units = matches!(request.action, Action::Shift { .. });
    let Some(state_dir) = file.state_dir_in_use().filter(|_| !needs_units) else {
        return Err(error.into());
    };
    let Some(answer) = overrides::call_running(&state_dir, Some(request.clone()))? else {
        return Err(error.into());
    };
    eprintln!(
        "warning: the running gateway has taken this, but its file is broken; run `hushvent check`"
    );
    conclude(&request, &answer, Units::Metric, false)
}

fn conclude(request: &Request, answer: &Answer, units: Units, is_shadow: bool) -> Outcome {
    for line in outcome(request, answer, units, is_shadow) {
        output::text(&printable(&line))?;
    }
    if let Some(reason) = &answer.receipt.unsaved {
        eprintln!(
            "warning: the gateway has taken this, but a restart would lose it: {}",
            printable(reason)
        );
    }
    if let (Action::Acknowledge, Some(name), Some(troubles)) =
        (request.action, &request.name, &answer.troubles)
        && !troubles.faults.iter().any(|fault| fault.equipment == *name)
    {
        eprintln!(
            "warning: {} has no open fault; `hushvent faults` lists those that have",
            printable(name)
        );
    }
    exit_code(true)
}

/// What a request has done, and which stops it has left standing.
fn outcome(request: &Request, answer: &Answer, units: Units, is_shadow: bool) -> Vec<String> {
    let in_words = |request: &Request| request.in_words(units);
    if let Some(id) = answer.receipt.id {
        let effect = match request.action {
            _ if is_shadow => "In shadow mode, that changes only what is shown.",
            Action::CloseRange { .. } => "It holds for those days.",
            Action::Close { on: Some(_) } => "It holds for that day.",
            Action::Book { .. } => "Its zones are heated or cooled ahead of that time.",
            _ => "It holds from the gateway's next step.",
        };
        let mut lines = vec![format!("{}. {effect} Its id is {id}.", in_words(request))];
        for other in &answer.receipt.contradicting {
            let verb = if other.id < id {
                "overrules"
            } else {
                "gives way to"
            };
            let words = in_words(&other.request);
            lines.push(format!(
                "Where they meet, it {verb} id {}: {words}.",
                other.id
            ));
        }
        return lines;
    }
    if request.action == Action::Acknowledge {
        return vec![format!(
            "{}. Their reminders stop, and a new danger is still an alarm.",
            in_words(request)
        )];
    }
    let mut lines: Vec<String> = answer
        .receipt
        .ended
        .iter()
        .map(|ended| format!("Ended: {}.", in_words(ended)))
        .collect();
    if lines.is_empty() {
        lines.push("It had no override of its own.".into());
    }
    let pauses = answer
        .overrides
        .iter()
        .filter(|each| each.request.action == Action::Pause);
    lines.extend(pauses.map(|each| {
        format!(
            "Still in force, with id {}: {}.",
            each.id,
            in_words(&each.request)
        )
    }));
    lines
}

pub(super) fn timed(Timed { target, length }: Timed, action: Action) -> Outcome {
    submit(target, length, |_| action)
}

pub(super) fn occupy(args: Occupying) -> Outcome {
    timed(args.timed, Action::opening(args.at))
}

pub(super) fn close(
    Closing {
        target,
        on,
        through,
    }: Closing,
) -> Outcome {
    let action = Action::closing(on, through).map_err(anyhow::Error::msg)?;
    submit(target, Duration::ZERO, |_| action)
}

/// `sign` is 1 for warmer, and -1 for cooler.
pub(super) fn shift(Shifting { timed, by }: Shifting, sign: f64) -> Outcome {
    let kelvin = |units: Units| sign * by / units.difference(1.0).0;
    submit(timed.target, timed.length, |units| Action::Shift {
        kelvin: kelvin(units),
    })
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
    let answer = settings
        .state_dir
        .exists()
        .then(|| overrides::call(&settings, None))
        .transpose()?;
    let troubles = answer.as_ref().and_then(|answer| answer.troubles.as_ref());
    if troubles.is_some_and(|troubles| troubles.cannot_read_overrides) {
        bail!(
            "the gateway cannot read overrides.json, and commands nothing until that is repaired or deleted"
        );
    }
    let mut overrides = answer.map(|answer| answer.overrides).unwrap_or_default();
    if json {
        output::json(&overrides)?;
    } else if overrides.is_empty() {
        output::text("There is no override.")?;
    } else {
        overrides.sort_by_key(|entry| entry.span_s);
        let until = |[_, until_s]: [i64; 2]| {
            local(&settings.site.time_zone, until_s)
                .strftime("%F %R")
                .to_string()
        };
        let rows = overrides.iter().map(|each| {
            [
                each.id.to_string(),
                each.span_s.map_or("-".into(), until),
                each.request.in_words(settings.units),
            ]
        });
        output::headed(["id", "until", "override"], rows)?;
    }
    exit_code(true)
}
