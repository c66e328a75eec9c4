//! Connects the gateway to the broker.

use std::sync::LazyLock;

use hushvent_crypto as crypto;
use hushvent_link::{Exchange, Subscriber, Subscription, Uplink};
use nalgebra::DMatrix;
use tokio::runtime::{Builder, Runtime};

use crate::settings::{Settings, Solver};

/// Makes a key for these matrices, and a link that carries its model.
pub type Connect<L> = fn(&Settings, Vec<DMatrix<f64>>) -> Result<(Exchange, L), crypto::Error>;

/// The link has a thread of its own, because a broker can time the acknowledgements that it gets.
/// If they came from the control thread, they would show how much work each step has.
pub(crate) static LINK_THREAD: LazyLock<Runtime> = LazyLock::new(|| {
    Builder::new_multi_thread()
        .worker_threads(1)
        .thread_name("link")
        .enable_all()
        .build()
        .expect("the system gives no thread for the link")
});

/// A gateway that does not solve in the cloud gets neither a key nor a connection.
pub(super) fn connect(
    settings: &Settings,
    matrices: Vec<DMatrix<f64>>,
) -> Result<(Exchange, Uplink), crypto::Error> {
    let cloud = &settings.cloud;
    let mut exchange = Exchange::new(matrices, cloud.scheme.clone());
    if settings.solver != Solver::Cloud {
        return Ok((exchange, Uplink::absent()));
    }
    let model = exchange.replace_key()?;
    let forecast = cloud.region.clone().map(|region| Subscription {
        region,
        most_bytes: hushvent_forecast::MAX_MESSAGE_BYTES,
    });
    let subscriber = Subscriber {
        id: settings.id.clone(),
        forecast,
        reply_bytes: exchange.reply_bytes(),
    };
    let _on_link_thread = LINK_THREAD.enter();
    let uplink = Uplink::start_with(cloud.broker.clone(), cloud.link.clone(), subscriber, model);
    Ok((exchange, uplink))
}

/// Whether the connection that serves `old` will do for `new`.
pub(super) fn is_same(old: &Settings, new: &Settings) -> bool {
    old.id == new.id
        && old.solver == new.solver
        && old.cloud.broker == new.cloud.broker
        && old.cloud.link == new.cloud.link
        && old.cloud.region == new.cloud.region
        && old.cloud.scheme == new.cloud.scheme
}
