//! Being a service: signals, logs, and notices to systemd. Outside systemd the notices do nothing.

use std::io::{self, IsTerminal};

use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tracing_subscriber::{EnvFilter, Layer, layer::SubscriberExt, util::SubscriberInitExt};

/// Logs to the journal with structured fields if that is where standard error goes, else to standard error.
pub fn start_logging(level: &str) {
    let level = std::env::var("HUSHVENT_LOG").unwrap_or_else(|_| level.into());
    // Only our own crates log: a dependency's debug output could show a password.
    let filter = EnvFilter::new(format!("off,hushvent={}", level.parse().unwrap_or(tracing::Level::INFO)));
    let layer = match stderr_is_journal().then(tracing_journald::layer) {
        Some(Ok(journal)) => journal.with_field_prefix(Some("HUSHVENT".into())).boxed(),
        _ => tracing_subscriber::fmt::layer()
            .with_writer(io::stderr)
            .with_ansi(io::stderr().is_terminal())
            .with_target(false)
            .boxed(),
    };
    let _ = tracing_subscriber::registry().with(layer.with_filter(filter)).try_init();
}

fn stderr_is_journal() -> bool {
    use std::os::unix::fs::MetadataExt;
    let stderr = std::fs::metadata("/proc/self/fd/2").map(|stream| format!("{}:{}", stream.dev(), stream.ino()));
    stderr.is_ok_and(|stderr| std::env::var("JOURNAL_STREAM") == Ok(stderr))
}

/// Completes on SIGTERM or SIGINT, which are caught from this call on.
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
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
