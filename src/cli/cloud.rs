use hushvent_config::{self as config, Document};
use hushvent_service::{http, notify, stop_signal};
use hushvent_worker as cloud;
use hushvent_worker::Health;
use sd_notify::NotifyState;

use super::{Outcome, exit_code};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The TOML file
    #[arg(
        long,
        short,
        value_name = "FILE",
        default_value = "/etc/hushvent/cloud.toml"
    )]
    config: std::path::PathBuf,
}

pub(super) async fn run(file: Args) -> Outcome {
    let (stop, settings) = (
        stop_signal()?,
        config::worker_settings(&Document::read(&file.config)?)?,
    );
    let mut health = cloud::start(settings.clone())?;
    if let Some(status) = settings.status {
        let health = health.clone();
        http::keep_serving(status, http::Control::default(), move |asked| {
            cloud::worker_page(asked.path, *health.borrow())
        });
    }
    let tell_systemd = async {
        notify(NotifyState::Ready);
        while health.changed().await.is_ok() {
            let Health { connected, counts } = *health.borrow_and_update();
            notify(NotifyState::Watchdog);
            notify(NotifyState::Status(&format!(
                "{}, {} requests served",
                if connected { "connected" } else { "no broker" },
                counts.served
            )));
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        }
    };
    tokio::select! {
        () = stop => exit_code(true),
        () = tell_systemd => anyhow::bail!("the worker's thread has ended"),
    }
}
