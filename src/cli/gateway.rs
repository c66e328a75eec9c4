use hushvent_service::{notify, stop_signal};
use sd_notify::NotifyState;
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::mpsc,
};

use super::{ConfigFile, Outcome, release::conclude};
use crate::{gateway::Gateway, status::Monitor};

pub async fn run(file: ConfigFile) -> Outcome {
    let (stop, mut hangups) = (stop_signal()?, signal(SignalKind::hangup())?);
    let settings = file.gateway()?;
    let (gateway, monitor) = (Gateway::start(settings.clone())?, Monitor::start(&settings));
    notify(NotifyState::Ready);
    let (reload, reloads) = mpsc::channel(1);
    tokio::spawn(async move {
        while hangups.recv().await.is_some() {
            match file.gateway() {
                Ok(settings) => drop(reload.send(settings).await),
                Err(error) => tracing::error!("keeping the old configuration: {error}"),
            }
        }
    });
    conclude(gateway.run(stop, reloads, |settings, report| monitor.observe(settings, report)).await)
}
