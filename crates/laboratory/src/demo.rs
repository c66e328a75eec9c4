//! The rig, a broker, the worker and the gateway in one process, joined by real loopback sockets.

use std::sync::Arc;

use anyhow::ensure;
use hushvent_config::{self as config, Document};
use hushvent_crypto::Scheme;
use hushvent_gateway::{Gateway, Report, Settings};
use hushvent_hil::{SharedRig, bacnet::Server};
use hushvent_link::Broker;
use hushvent_worker as cloud;
use tokio::{
    sync::{Notify, watch},
    task::JoinSet,
};

use crate::{
    broker,
    moment::Moment,
    rig_config::{Connection, OfficeKind, office_text, rig_config},
    simulate::{Outcome, Summary},
};

pub struct Demo {
    pub rig: SharedRig,

    _state: tempfile::TempDir,
    _tasks: JoinSet<()>,
    _worker: watch::Receiver<cloud::Health>,
}

pub struct Finished {
    pub outcome: Outcome,
    pub last: Report,
    pub released_steps: usize,
}

impl Demo {
    /// Starts everything but the gateway, whose settings it gives. Without a `broker_port` on loopback, the broker is
    /// embedded.
    pub async fn start(
        rig: SharedRig,
        scheme: Scheme,
        broker_port: Option<u16>,
    ) -> anyhow::Result<(Self, Settings)> {
        let broker_port = broker_port.map_or_else(broker::start, Ok)?;
        let (server, state) = (
            Server::bind("127.0.0.1:0".parse()?).await?,
            tempfile::tempdir()?,
        );
        let (connection, zones) = (
            Connection::Bacnet(server.address()?),
            rig.lock().simulation.truth.len(),
        );
        let text = match &rig.lock().simulation.office {
            Some(office) => office_text(&connection, zones, broker_port, OfficeKind::of(office)),
            None => rig_config(&connection, zones, broker_port, true),
        };
        let mut settings =
            config::gateway_settings(&Document::new(state.path().join("gateway.toml"), text))?;
        settings.cloud.scheme = scheme;
        settings.status = None;
        settings.keep_history = None;
        let mut tasks = JoinSet::new();
        tasks.spawn(server.serve(rig.clone()));
        tasks.spawn(rig.clone().keep_time());
        let mut worker = cloud::start(cloud::Settings::new(Broker::on_loopback(broker_port)))?;
        tokio::time::timeout(
            settings.cloud.reply_timeout,
            worker.wait_for(|health| health.connected),
        )
        .await
        .map_err(|_| anyhow::anyhow!("the broker does not answer"))??;
        Ok((
            Self {
                rig,
                _state: state,
                _tasks: tasks,
                _worker: worker,
            },
            settings,
        ))
    }

    /// Runs the gateway for `steps`, or until `stop`.
    pub async fn run(
        &self,
        settings: Settings,
        steps: usize,
        stop: impl Future<Output = ()>,
        mut on_step: impl FnMut(&Settings, &Report),
    ) -> anyhow::Result<Finished> {
        let (done, mut last) = (Notify::new(), Report::default());
        let mut moments = vec![Moment::of(&self.rig.lock().simulation, false)];
        let record = |settings: &Settings, report: &Report| {
            on_step(settings, report);
            last.clone_from(report);
            if moments.len() <= steps.min(MAX_RECORDED_STEPS) {
                moments
                    .last_mut()
                    .into_iter()
                    .for_each(|moment| moment.sent = report.sent.is_some());
                moments.push(Moment::of(&self.rig.lock().simulation, false));
            }
            if report.steps >= steps as u64 {
                done.notify_one();
            }
        };
        let stop = async {
            tokio::select! {
                () = done.notified() => {}
                () = stop => {}
            }
        };
        let held = Gateway::start(settings)?
            .run(stop, futures_util::stream::pending(), record)
            .await;
        let rig = self.rig.lock();
        ensure!(
            held.is_empty()
                && rig.commands().iter().all(Option::is_none)
                && rig.office_commands().is_empty(),
            "the gateway did not release the building"
        );
        moments.pop();
        let summary = Summary::new(
            &rig.simulation.score,
            &moments,
            last.traffic.bytes_up + last.traffic.bytes_down,
        );
        let summary = Summary {
            corrections_pct: 100.0 * last.corrections as f64 / last.steps.max(1) as f64,
            ..summary
        };
        Ok(Finished {
            outcome: Outcome { summary, moments },
            last,
            released_steps: rig.released_steps,
        })
    }
}

/// A demonstration that is left running must not grow for ever.
const MAX_RECORDED_STEPS: usize = 366 * hushvent_hil::STEPS_PER_DAY;

/// Gives the first zones these names.
pub fn rename(settings: &mut Settings, names: &[String]) -> anyhow::Result<()> {
    let site = Arc::make_mut(&mut settings.site);
    for (index, name) in names.iter().enumerate() {
        ensure!(
            index < site.zones.len() && !site.zone_names().contains(name),
            "give each zone one name of its own"
        );
        let old = std::mem::replace(&mut site.zones.raw[index].space.name, name.clone());
        let inputs = settings
            .layout
            .inputs
            .iter_mut()
            .map(|input| &mut input.name);
        let outputs = settings
            .layout
            .outputs
            .iter_mut()
            .map(|output| &mut output.name);
        for point in inputs.chain(outputs) {
            if let Some((_, key)) = point.rsplit_once('.').filter(|(zone, _)| *zone == old) {
                *point = format!("{name}.{key}");
            }
        }
    }
    Ok(())
}
