use hushvent_gateway::stored_faults;
use hushvent_site::calendar::local;

use super::{ConfigFile, Outcome, exit_code, output, running};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// Print one JSON list
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let settings = args.file.running_gateway()?;
    let faults = match running::troubles(&settings) {
        Some(troubles) => troubles.faults,
        None => stored_faults(&settings)?,
    };
    if args.json {
        output::json(&faults)?;
    } else if faults.is_empty() {
        output::text("No fault is open.")?;
    } else {
        for fault in faults {
            let since = local(&settings.site.time_zone, fault.since_ms / 1000)
                .strftime("%F %R")
                .to_string();
            output::text(&hushvent_tables::printable(&format!(
                "{}: {} ({})",
                fault.equipment, fault.summary, fault.kind
            )))?;
            output::facts(vec![
                ("  since", since),
                ("  evidence", fault.evidence),
                ("  to do", fault.check),
            ])?;
        }
    }
    exit_code(true)
}
