//! The thread that carries out the console's commands, and keeps the months' bills up to date.

use std::{
    io,
    sync::{
        Arc, Mutex,
        mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel},
    },
};

use hushvent_base::locked;
use hushvent_fleet::{Command, Outcome, Refusal};
use hushvent_tables::printable;
use tracing::{info, warn};

use super::{Shared, months::Months, orders, receipts};
use crate::tuning::TUNING;

/// How many deliveries may wait for the clerk.
const QUEUE_LENGTH: usize = 16;

/// The thread ends when the sender is dropped.
pub(super) fn start(shared: Arc<Mutex<Shared>>) -> io::Result<SyncSender<Vec<Command>>> {
    let (sender, deliveries) = sync_channel(QUEUE_LENGTH);
    std::thread::Builder::new()
        .name("fleet".into())
        .spawn(move || work(&shared, &deliveries))?;
    Ok(sender)
}

fn work(shared: &Mutex<Shared>, deliveries: &Receiver<Vec<Command>>) {
    let mut months = Months::default();
    loop {
        match deliveries.recv_timeout(TUNING.records.fleet.clerk_period) {
            Ok(commands) => take_in_order(shared, &commands),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        let settings = locked(shared).settings.clone();
        let today = locked(shared).summary.today;
        if let Some(today) = today
            && let Some(bills) = months.renew_if_due(&settings, today)
        {
            locked(shared).months = bills;
        }
    }
}

/// A command that cannot be tried now holds up those after it, so that none overtakes another.
fn take_in_order(shared: &Mutex<Shared>, commands: &[Command]) {
    let settings = locked(shared).settings.clone();
    for command in commands {
        if locked(shared).inbox.has_answered(command) {
            continue;
        }
        let now_ms = jiff::Timestamp::now().as_millisecond();
        if command.has_expired(now_ms) {
            locked(shared).inbox.count_refusal(Refusal::Expired);
        }
        let order = command.order.in_words();
        let outcome = match orders::carry_out(&settings, command, now_ms) {
            Ok(outcome) => outcome,
            Err(error) => {
                warn!(order, "a command of the fleet console must wait: {error:#}");
                return;
            }
        };
        let by = printable(&command.by);
        match &outcome {
            Outcome::Done => info!(order, by, "carried out a command of the fleet console"),
            Outcome::Refused(reason) => {
                warn!(
                    order,
                    by, "refused a command of the fleet console: {reason}"
                );
            }
        }
        locked(shared).inbox.answer(command, outcome);
        let to_save = locked(shared).inbox.receipts().to_vec();
        receipts::save(&settings.state_dir, to_save);
    }
}
