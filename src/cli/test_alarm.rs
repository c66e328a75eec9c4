//! `test-alarm`.

use anyhow::ensure;
use hushvent_alerts::Message;
use hushvent_config::{self as config, Document};
use hushvent_tables::printable;

use super::{ConfigFile, Outcome, exit_code, output};

pub(super) fn run(file: ConfigFile) -> Outcome {
    let document = Document::read(&file.config)?;
    let (name, alerts) = if config::is_for_console(&document) {
        let settings = config::console_settings(&document)?;
        (settings.name, settings.alerts)
    } else {
        let settings = config::gateway_settings(&document)?;
        (settings.id, settings.alerts)
    };
    let receivers = alerts.receivers();
    ensure!(
        !receivers.is_empty(),
        "nobody is to be told of alarms; add `webhook` or [alerts.email] under [alerts]"
    );

    let message = Message::test(&name);
    let mut is_all_accepted = true;
    for receiver in receivers {
        let outcome = match alerts.send(&receiver, &message) {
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
