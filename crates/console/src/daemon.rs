//! The console as a service: it listens to the broker, sends commands, and raises alarms.

use std::{
    collections::BTreeSet,
    convert::Infallible,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use hushvent_alerts::{Couriers, Message, Observation, Outbox, State};
use hushvent_base::locked;
use hushvent_fleet::{
    Delivery, Digest,
    envelope::{Content, MAX_RECEIVED_BYTES, MESSAGE_BYTES},
};
use hushvent_link::{Connection, Dialler, Incoming, Lost, split_topic};
use hushvent_service::{http::keep_serving, notify};
use sd_notify::NotifyState;
use tokio::time::{Interval, MissedTickBehavior};
use tracing::{error, info, warn};

use crate::{
    Fleet, Registry, Settings,
    alarms::{self, Troubles},
    now_ms, routes,
    site::Standing,
};

/// How often the daemon saves, looks for new commands, and looks for silent sites.
const TICK: Duration = Duration::from_millis(500);
/// A receiver that has not accepted an alarm is offered it again at least this often.
const MAX_RETRY_PERIOD: Duration = Duration::from_secs(60);
/// A delivery that the broker has not passed on by then is dropped. The next digest brings another.
const DELIVERY_LIFETIME: Duration = Duration::from_secs(60);
/// No more than this counts for a late tick, since a process that was frozen was not listening.
const MAX_TICK_GAP: Duration = Duration::from_secs(1);
/// A flood must not fill the log, so one refused message is logged in this long.
const REFUSAL_LOG_PERIOD: Duration = Duration::from_secs(10);

/// What the daemon shares with the page's thread.
pub(crate) struct Shared {
    pub registry: Registry,
    pub troubles: Troubles,
}

struct Daemon {
    settings: Arc<Settings>,
    shared: Arc<Mutex<Shared>>,
    outbox: Outbox,
    couriers: Couriers,
    ticks: Interval,
    ticked_at: Instant,
    couriers_woken_at: Option<Instant>,
    refusal_logged_at: Option<Instant>,
    /// The ids of the commands that have been sent to the sites that were online.
    announced: BTreeSet<u64>,
}

/// Runs the console until `stop`. It needs no broker to start.
pub async fn serve(settings: Settings, stop: impl Future<Output = ()>) -> anyhow::Result<()> {
    let mut registry = Registry::create(&settings.state_dir)?;
    let _lock = registry.lock_for_daemon()?;
    info!(sites = registry.refresh()?.sites.len(), "started");
    registry.fleet.set_listening_since(None);

    let mut daemon = Daemon::new(settings, registry);
    daemon.serve_page();
    notify(NotifyState::Ready);
    tokio::select! {
        () = stop => {}
        () = daemon.run() => {}
    }
    let registry = &mut locked(&daemon.shared).registry;
    registry.fleet.set_listening_since(None);
    registry.refresh().map(drop)
}

impl Daemon {
    fn new(settings: Settings, registry: Registry) -> Self {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let shared = Shared {
            registry,
            troubles: Troubles::default(),
        };
        Self {
            outbox: Outbox::open(&settings.state_dir),
            settings: Arc::new(settings),
            shared: Arc::new(Mutex::new(shared)),
            couriers: Couriers::default(),
            ticks,
            ticked_at: Instant::now(),
            couriers_woken_at: None,
            refusal_logged_at: None,
            announced: BTreeSet::new(),
        }
    }

    fn serve_page(&self) {
        let Some(server) = self.settings.status.clone() else {
            return;
        };
        let settings = self.settings.clone();
        let shared = self.shared.clone();
        keep_serving(server, settings.control.clone(), move |asked| {
            routes::answer(&settings, &mut locked(&shared), asked)
        });
    }

    /// It never returns.
    async fn run(&mut self) {
        let mut dialler = Dialler {
            broker: self.settings.broker.clone(),
            options: self.settings.link.clone(),
            name: "console".into(),
            filter: Digest::topic("+"),
            max_in: MAX_RECEIVED_BYTES,
            max_out: MESSAGE_BYTES,
            history: Default::default(),
        };
        loop {
            let mut connection = self.tick_until(dialler.connect()).await;
            if !dialler.is_flapping() {
                info!("connected to the broker");
            }
            self.with_fleet(|fleet| fleet.set_listening_since(Some(now_ms())));
            let Err(lost) = self.listen(&mut connection).await;
            self.with_fleet(|fleet| fleet.set_listening_since(None));
            dialler.note_loss(lost);
        }
    }

    async fn tick_until(&mut self, connecting: impl Future<Output = Connection>) -> Connection {
        let mut connecting = std::pin::pin!(connecting);
        loop {
            tokio::select! {
                connection = &mut connecting => return connection,
                _ = self.ticks.tick() => self.tick(),
            }
        }
    }

    async fn listen(&mut self, connection: &mut Connection) -> Result<Infallible, Lost> {
        loop {
            tokio::select! {
                biased;
                _ = self.ticks.tick() => {
                    self.tick();
                    self.announce_new_commands(connection)?;
                }
                incoming = connection.receive() => self.take(&incoming?, connection)?,
            }
        }
    }

    fn with_fleet<T>(&self, work: impl FnOnce(&mut Fleet) -> T) -> T {
        work(&mut locked(&self.shared).registry.fleet)
    }

    /// Answers a good digest with whatever its site has still to acknowledge.
    fn take(&mut self, incoming: &Incoming, connection: &Connection) -> Result<(), Lost> {
        let topic = String::from_utf8_lossy(&incoming.topic);
        let site = split_topic(&topic).map_or("", |(site, _)| site);
        match self.with_fleet(|fleet| fleet.receive(site, &incoming.payload, now_ms())) {
            Ok(()) => self.deliver(site, connection),
            Err(reason) => {
                let logged_at = self.refusal_logged_at;
                if logged_at.is_none_or(|at| at.elapsed() > REFUSAL_LOG_PERIOD) {
                    self.refusal_logged_at = Some(Instant::now());
                    warn!(site, ?reason, "refused a message");
                }
                Ok(())
            }
        }
    }

    fn deliver(&self, site: &str, connection: &Connection) -> Result<(), Lost> {
        match self.with_fleet(|fleet| fleet.delivery_for(site, now_ms())) {
            Some(message) => connection.publish(Delivery::topic(site), message, DELIVERY_LIFETIME),
            None => Ok(()),
        }
    }

    /// A new command goes to the sites that are online at once, and not after their next digests.
    fn announce_new_commands(&mut self, connection: &Connection) -> Result<(), Lost> {
        let mut sites = BTreeSet::new();
        let mut known_ids = BTreeSet::new();
        self.with_fleet(|fleet| {
            let now_ms = now_ms();
            for issued in &fleet.commands {
                known_ids.insert(issued.command.id);
                if self.announced.contains(&issued.command.id) {
                    continue;
                }
                for (id, site) in &fleet.sites {
                    if issued.is_due_at(id, now_ms) && site.standing(now_ms) == Standing::Online {
                        sites.insert(id.clone());
                    }
                }
            }
        });
        self.announced = known_ids;
        for site in sites {
            self.deliver(&site, connection)?;
        }
        Ok(())
    }

    fn tick(&mut self) {
        let elapsed = std::mem::replace(&mut self.ticked_at, Instant::now()).elapsed();
        let elapsed = elapsed.min(MAX_TICK_GAP);
        let shared = self.shared.clone();
        let shared = &mut *locked(&shared);
        let now_ms = now_ms();

        let fleet = &mut shared.registry.fleet;
        for site in fleet.notice_silence(elapsed.as_millis() as i64, now_ms) {
            warn!(site, "the site has fallen silent");
        }
        let refreshed = shared.registry.refresh();
        let storage = refreshed.err().map(|error| format!("{error:#}"));
        if let Some(reason) = &storage
            && shared.troubles.storage.is_none()
        {
            error!("the console goes on from its memory: {reason}");
        }
        shared.troubles = Troubles {
            storage,
            delivery: self.outbox.fault(),
        };
        self.raise_alarms(shared, elapsed);
        notify(NotifyState::Watchdog);
    }

    fn raise_alarms(&mut self, shared: &Shared, elapsed: Duration) {
        let settings = &self.settings;
        let fleet = &shared.registry.fleet;
        let time = jiff::Timestamp::now();
        let observation = Observation {
            site: &settings.name,
            time,
            local_time: settings.time_zone.to_datetime(time),
            seconds: elapsed.as_secs_f64(),
            conditions: &alarms::conditions(fleet, &shared.troubles, &settings.time_zone),
            acknowledged: &[],
        };
        let mut has_news = false;
        let edit = |message: &mut Message| {
            has_news = true;
            if message.state == State::Digest {
                message.text = alarms::weekly_digest(fleet, &settings.name, now_ms());
            }
            // A receiver may route an alarm by its site.
            if let [name] = &message.names[..]
                && message.kind.starts_with("site-")
            {
                message.site.clone_from(name);
            }
        };
        self.outbox
            .observe_and_edit(&observation, &settings.alerts, edit);

        let retry_period = fleet.alarm_delay().min(MAX_RETRY_PERIOD);
        let is_retry_due = self
            .couriers_woken_at
            .is_none_or(|woken_at| woken_at.elapsed() >= retry_period);
        if has_news || is_retry_due {
            self.couriers_woken_at = Some(Instant::now());
            self.couriers
                .wake_at(&self.outbox, &settings.alerts, Instant::now());
        }
    }
}
