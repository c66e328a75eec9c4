//! `test-alarm`.

use anyhow::ensure;
use hushvent_alerts::Message;
use hushvent_tables::printable;

use super::{ConfigFile, Outcome, exit_code, output};

pub(super) fn run(file: ConfigFile) -> Outcome {
    let settings = file.gateway()?;
    let receivers = settings.alerts.receivers();
    ensure!(
        !receivers.is_empty(),
        "nobody is to be told of alarms; add `webhook` or [alerts.email] under [alerts]"
    );

    let message = Message::test(&settings.id);
    let mut is_all_accepted = true;
    for receiver in receivers {
        let outcome = match settings.alerts.send(&receiver, &message) {
            Ok(()) => format!("The test was accepted for {receiver}."),
            Err(reason) => {
                is_all_accepted = false;
                format!("The test was NOT accepted for {receiver}: {reason}")
            }
        };
        output::text(&printable(&outcome))?;
    }
    exit_code(is_all_accepted)
}
