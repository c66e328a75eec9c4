//! Sends the queued messages on threads of their own, so that a slow receiver never delays a step.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        mpsc::{SyncSender, sync_channel},
    },
    time::Instant,
};

use crate::{Outbox, Receiver, Settings};

/// There is one for each receiver. It ends when its receiver is no longer configured, or when this is dropped.
#[derive(Default)]
pub struct Couriers(BTreeMap<Receiver, SyncSender<Round>>);

struct Round {
    settings: Arc<Settings>,
    begins: Instant,
}

impl Couriers {
    /// Has each receiver offered its messages at `begins`. One that is still busy with the last round gets one more after that.
    pub fn wake_at(&mut self, outbox: &Outbox, settings: &Settings, begins: Instant) {
        let receivers = settings.receivers();
        self.0.retain(|receiver, _| receivers.contains(receiver));
        let settings = Arc::new(settings.clone());
        for receiver in receivers {
            if !self.0.contains_key(&receiver) {
                match start(outbox.clone(), receiver.clone()) {
                    Ok(courier) => _ = self.0.insert(receiver.clone(), courier),
                    Err(error) => {
                        tracing::error!(%error, "cannot start sending alarms to {receiver}")
                    }
                }
            }
            if let Some(courier) = self.0.get(&receiver) {
                let settings = settings.clone();
                let _ = courier.try_send(Round { settings, begins });
            }
        }
    }
}

fn start(outbox: Outbox, receiver: Receiver) -> std::io::Result<SyncSender<Round>> {
    let (courier, rounds) = sync_channel::<Round>(1);
    std::thread::Builder::new()
        .name("alerts".into())
        .spawn(move || {
            for Round { settings, begins } in rounds {
                std::thread::sleep(begins.saturating_duration_since(Instant::now()));
                outbox.deliver(&receiver, |message| {
                    settings.send(&receiver, message)?;
                    tracing::info!("sent to {receiver}: {}", message.headline());
                    Ok(())
                });
            }
        })?;
    Ok(courier)
}
