//! Being a service: signals, logs, and notices to systemd. Outside systemd the notices do nothing.

mod admission;
mod connections;
pub mod directory;
pub mod files;
mod gate;
pub mod http;
pub mod metrics;
mod page;
pub mod private_file;
mod request;

use std::{
    cell::Cell,
    future::poll_fn,
    io::{self, IsTerminal},
    time::Duration,
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use sd_notify::NotifyState;
use tokio::{
    signal::unix::{SignalKind, signal},
    time::{Instant, MissedTickBehavior},
};
use tracing_subscriber::{Layer, filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

const NOTICE_PERIOD: Duration = Duration::from_secs(1);

/// Logs to the journal with structured fields if that is where standard error goes, else to standard error.
pub fn start_logging(level: &str) {
    let level = std::env::var("HUSHVENT_LOG").unwrap_or_else(|_| level.into());
    let level = level.parse().unwrap_or(tracing::Level::INFO);
    // Only our own crates log: a dependency's debug output could show a password.
    let filter = Targets::new().with_target("hushvent", level);
    let layer = match stderr_is_journal().then(tracing_journald::layer) {
        Some(Ok(journal)) => journal.with_field_prefix(Some("HUSHVENT".into())).boxed(),
        _ => tracing_subscriber::fmt::layer()
            .with_writer(io::stderr)
            .with_ansi(io::stderr().is_terminal())
            .with_target(false)
            .boxed(),
    };
    let _ = tracing_subscriber::registry()
        .with(layer.with_filter(filter))
        .try_init();
}

/// A daemon with one dead task must end, so that its supervisor restarts it. Only the threads named in `spared` may die alone.
pub fn abort_on_panic(spared: &'static [&'static str]) {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        let thread = std::thread::current();
        if !thread.name().is_some_and(|name| spared.contains(&name)) {
            std::process::abort();
        }
    }));
}

fn stderr_is_journal() -> bool {
    use std::os::unix::fs::MetadataExt;
    let stderr = std::fs::metadata("/proc/self/fd/2")
        .map(|stream| format!("{}:{}", stream.dev(), stream.ino()));
    stderr.is_ok_and(|stderr| std::env::var("JOURNAL_STREAM") == Ok(stderr))
}

/// Completes on SIGTERM or SIGINT, which are caught from this call on.
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        notify(NotifyState::Stopping);
    })
}

pub fn notify(state: NotifyState) {
    if let Err(error) = sd_notify::notify(&[state]) {
        tracing::debug!(%error, "cannot notify systemd");
    }
}

/// Runs `work`, and repeats `notices` to systemd for as long as it advances.
///
/// Every wait in the gateway has a time-out. So work that nothing has woken for `longest_wait` is stuck for good.
pub async fn while_advancing<T>(
    longest_wait: Duration,
    notices: &[NotifyState<'_>],
    work: impl Future<Output = T>,
) -> T {
    let woken_at = Cell::new(Instant::now());
    let mut work = std::pin::pin!(work);
    let watched = poll_fn(|task| {
        woken_at.set(Instant::now());
        work.as_mut().poll(task)
    });
    // In a set of its own, the work is polled only when something has woken it.
    let mut watched: FuturesUnordered<_> = [watched].into_iter().collect();
    let is_supervised = std::env::var_os("NOTIFY_SOCKET").is_some();
    let period =
        sd_notify::watchdog_enabled().map_or(NOTICE_PERIOD, |limit| NOTICE_PERIOD.min(limit / 4));
    let mut notice_due = tokio::time::interval(period);
    notice_due.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        // This shares the work's thread, so work that blocks it silences the notices too.
        tokio::select! {
            Some(result) = watched.next() => return result,
            _ = notice_due.tick(), if is_supervised => {
                if woken_at.get().elapsed() < longest_wait {
                    notices.iter().cloned().for_each(notify);
                }
            }
        }
    }
}
