use futures_util::{StreamExt, stream};
use hushvent_gateway::{Gateway, status::Monitor};
use hushvent_service::{notify, stop_signal};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};

use super::{ConfigFile, Outcome, release::conclude, running::Beacon};

pub(super) async fn run(file: ConfigFile) -> Outcome {
    let (stop, mut hangups) = (stop_signal()?, signal(SignalKind::hangup())?);
    let settings = file.gateway()?;
    let (gateway, monitor) = (Gateway::start(settings.clone())?, Monitor::start(&settings));
    let _beacon = Beacon::light(&file, &settings);
    notify(NotifyState::Ready);
    let reloads = stream::poll_fn(|task| hangups.poll_recv(task)).filter_map(async |()| {
        let settings = file
            .gateway()
            .inspect_err(|error| tracing::error!("keeping the old configuration: {error}"));
        monitor.note_reload(
            settings
                .as_ref()
                .err()
                .map(|error| format!("{}; {}", error.problem, error.help)),
        );
        settings.ok()
    });
    let still_held = gateway
        .run(stop, reloads, |settings, report| {
            monitor.observe(settings, report)
        })
        .await;
    monitor.note_stop(still_held.is_empty());
    conclude(still_held)
}
