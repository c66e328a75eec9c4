//! `pause`, `occupy`, `close`, `warmer`, `cooler`, `shed`, `resume` and `overrides`.

use std::time::Duration;

use anyhow::Context;
use hushvent_base::Units;
use hushvent_gateway::{
    Mode, Settings,
    overrides::{Action, Request, Store},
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
    let settings = asker.file.gateway()?;
    // A mistyped path must not pass for an override that is in force.
    std::fs::metadata(&settings.state_dir)
        .with_context(|| format!("no gateway has used the state directory {}", settings.state_dir.display()))?;
    let seconds = length.as_secs().try_into().unwrap_or(i64::MAX);
    let request = Request { name, action: action(&settings), seconds, by: user(), note: asker.note };
    let ended = Store::new(&settings.state_dir).submit(&settings, request.clone(), None)?;
    let outcome = match settings.mode {
        _ if ended == 0 && request.action.kind().is_none() => "It had no override of its own.".into(),
        Mode::Shadow => {
            format!("{}. In shadow mode, that changes only what is shown.", request.in_words(settings.units))
        }
        _ => format!("{}. It holds from the gateway's next step.", request.in_words(settings.units)),
    };
    output::text(&printable(&outcome))?;
    exit_code(true)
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

pub(super) fn resume(target: Target) -> Outcome {
    submit(target, Duration::ZERO, |_| Action::Resume { only: None })
}

pub(super) fn list(Listing { file, json }: Listing) -> Outcome {
    let settings = file.gateway()?;
    let mut overrides = Store::new(&settings.state_dir).read()?.overrides;
    let now_s = jiff::Timestamp::now().as_second();
    overrides.retain(|each| settings.clock.is_some() || each.span_s.is_none_or(|[_, until_s]| now_s < until_s));
    if json {
        output::json(&overrides)?;
    } else if overrides.is_empty() {
        output::text("There is no override.")?;
    } else {
        let until = |[_, until_s]: [i64; 2]| local(&settings.site.time_zone, until_s).strftime("%F %R").to_string();
        let rows =
            overrides.iter().map(|each| [each.span_s.map_or("-".into(), until), each.request.in_words(settings.units)]);
        output::headed(["until", "override"], rows)?;
    }
    exit_code(true)
}
