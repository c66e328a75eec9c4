use std::{io::ErrorKind, path::PathBuf};

use hushvent_gateway::history::{History, Selection};
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

use super::{ConfigFile, Outcome, exit_code};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The gateway's state directory, in place of its configuration
    #[arg(long, value_name = "DIR", conflicts_with = "config")]
    state_dir: Option<PathBuf>,
    /// Only this zone or air handler; may be repeated
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    zone: Vec<String>,
    /// From this time on, like 2026-07-01 or 2026-07-01T14:00; it is the site's, or UTC with --state-dir
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Up to this time, or to the end of this day
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
}

fn time_ms(text: &str, time_zone: &TimeZone, is_end: bool) -> anyhow::Result<i64> {
    if let Ok(time) = text.parse::<Timestamp>() {
        return Ok(time.as_millisecond());
    }
    let time: DateTime = text
        .parse()
        .map_err(|_| anyhow::anyhow!("{text:?} is no time; write it like 2026-07-01T14:00"))?;
    let time = if is_end && !text.contains(':') {
        time.tomorrow()?
    } else {
        time
    };
    Ok(time
        .to_zoned_datetime(time_zone.clone())?
        .timestamp()
        .as_millisecond())
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let in_csv = error.downcast_ref::<csv::Error>().and_then(|error| {
        if let csv::ErrorKind::Io(error) = error.kind() {
            Some(error)
        } else {
            None
        }
    });
    in_csv
        .or(error.downcast_ref())
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}

pub(super) fn run(args: Args) -> Outcome {
    let (state_dir, time_zone) = match args.state_dir {
        Some(state_dir) => (state_dir, TimeZone::UTC),
        None => args
            .file
            .running_gateway()
            .map(|settings| (settings.state_dir, settings.site.time_zone.clone()))?,
    };
    let from_ms = args
        .from
        .map_or(Ok(i64::MIN), |text| time_ms(&text, &time_zone, false))?;
    let to_ms = args
        .to
        .map_or(Ok(i64::MAX), |text| time_ms(&text, &time_zone, true))?;
    anyhow::ensure!(from_ms < to_ms, "`--from` is not before `--to`");
    let selection = Selection {
        span_ms: from_ms..to_ms,
        names: args.zone,
        ..Selection::since(from_ms)
    };
    match History::open(&state_dir)?.export(&selection, std::io::stdout().lock()) {
        Err(error) if !is_closed_pipe(&error) => Err(error),
        _ => exit_code(true),
    }
}
