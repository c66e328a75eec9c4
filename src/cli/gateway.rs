use sd_notify::NotifyState;
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::mpsc,
};

use super::{ConfigFile, Outcome, release::conclude};
use crate::{
    gateway::Gateway,
    service::{notify, stop_signal},
};

pub async fn run(file: ConfigFile) -> Outcome {
    let (stop, mut hangups) = (stop_signal()?, signal(SignalKind::hangup())?);
    let gateway = Gateway::start(file.gateway()?)?;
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
    conclude(gateway.run(stop, reloads, |_, _| {}).await)
}
