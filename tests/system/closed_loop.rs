//! The daemon against the rig, a broker and a worker, over sockets.

use std::{
    cell::RefCell,
    io::{Read, Write},
    net::TcpListener,
    sync::LazyLock,
    time::Duration,
};

use hushvent::{
    cloud,
    crypto::Scheme,
    gateway::{Gateway, Mode, Report, Settings, ZoneStatus},
    lab::broker,
    link::Broker,
};
use hushvent_hil::{Fault, Pace, Score};
use tokio::sync::{Notify, mpsc};

use crate::site::{Bus, Site, free_port, until};

/// The port of a broker with a worker, which all tests share.
pub(crate) static CLOUD: LazyLock<u16> = LazyLock::new(|| {
    let port = broker::start().unwrap();
    let seen = Box::leak(Box::new(
        cloud::start(cloud::Settings::new(Broker::on_loopback(port))).unwrap(),
    ));
    while !seen.borrow().connected {
        std::thread::sleep(Duration::from_millis(10));
    }
    port
});

pub(crate) fn online(site: &Site) -> Settings {
    Settings {
        site: format!("site-{}", rand::random::<u32>()),
        broker: Broker::on_loopback(*CLOUD),
        ..site.settings()
    }
}

/// Runs in lockstep. `after_step` may play faults or reload.
pub(crate) async fn run(
    site: &Site,
    settings: Settings,
    steps: usize,
    mut after_step: impl FnMut(usize, &mpsc::Sender<Settings>),
) -> Vec<Report> {
    let made = site.rig.lock().simulation.steps();
    site.rig.set_pace(Pace::Lockstep(made + steps));
    let (done, reports, (reload, reloads)) =
        (Notify::new(), RefCell::new(Vec::new()), mpsc::channel(1));
    let on_step = |_: &Settings, report: &Report| {
        reports.borrow_mut().push(report.clone());
        after_step(report.steps as usize, &reload);
        if report.steps as usize == steps {
            done.notify_one();
        }
    };
    let held = tokio::time::timeout(
        Duration::from_secs(300),
        Gateway::start(settings)
            .unwrap()
            .run(done.notified(), reloads, on_step),
    )
    .await
    .unwrap();
    assert!(held.is_empty());
    reports.into_inner()
}

async fn one_day(bus: Bus, scheme: Scheme) -> Score {
    let site = Site::new(bus, &[]).await;
    let reports = run(
        &site,
        Settings {
            scheme,
            ..online(&site)
        },
        288,
        |_, _| {},
    )
    .await;
    let (rig, last) = (site.rig.lock(), reports.last().unwrap());
    assert!(
        rig.released_steps == 0 && rig.commands() == [None; 4],
        "{bus:?}"
    );
    assert!(
        (25..70).contains(&last.sends)
            && last.traffic.replies == 3 * last.sends
            && last.traffic.bytes_up == last.traffic.request_bytes * last.traffic.requests
    );
    rig.simulation.score.clone()
}

#[tokio::test]
async fn every_bus_and_scheme_gives_the_same_comfort() {
    let reference = one_day(Bus::Bacnet, Scheme::default()).await;
    let (ckks, usual) = (Scheme::parse("ckks").unwrap(), Scheme::default);
    let compact = Scheme::parse("ckks-compact").unwrap();
    let others = [
        (Bus::Bacnet, ckks),
        (Bus::Bacnet, compact),
        (Bus::Tcp, usual()),
        (Bus::RtuOverTcp, usual()),
        (Bus::Rtu, usual()),
    ];
    for score in futures_util::future::join_all(others.map(|(bus, scheme)| one_day(bus, scheme)))
        .await
        .iter()
        .chain([&reference])
    {
        assert_eq!(
            (score.temperature_violation_pct(), score.co2_violation_pct()),
            (0.0, 0.0)
        );
        assert!((score.mean_flow_kg_s() / reference.mean_flow_kg_s() - 1.0).abs() < 0.02);
    }
}

#[tokio::test]
async fn zones_are_released_alone_and_taken_again() {
    use ZoneStatus::*;
    let site = Site::new(Bus::Bacnet, &[]).await;
    let mut held = Vec::new();
    let reports = run(&site, online(&site), 12, |step, _| {
        held.push(
            site.rig
                .lock()
                .commands()
                .iter()
                .map(Option::is_some)
                .collect::<Vec<_>>(),
        );
        site.play(if (1..6).contains(&step) {
            &[Fault::SensorFault(0), Fault::FanOff(1), Fault::Operator(2)]
        } else {
            &[]
        });
    })
    .await;
    let statuses = |zone: usize| {
        reports[..6]
            .iter()
            .map(|report| report.zones[zone].status)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        statuses(0),
        [
            Controlled, Coasting, Coasting, Coasting, BadSensor, BadSensor
        ]
    );
    assert_eq!(
        (statuses(1)[1], statuses(3)),
        (SwitchedOff, vec![Controlled; 6])
    );
    assert!(
        held[5] == [false, false, true, true]
            && held[11] == [true; 4]
            && reports[5].zones[2].overridden_at == Some(8)
    );
}

#[tokio::test]
async fn without_a_flow_sensor_the_observer_gets_the_operator_s_flow() {
    let site = Site::new(Bus::Bacnet, &[Fault::Operator(0)])
        .await
        .edit("\nflow = ", "\n# flow = ");
    let reports = run(&site, online(&site), 2, |_, _| {}).await;
    assert_eq!(
        (reports[1].zones[0].flow_kg_s, reports[1].zones[1].flow_kg_s),
        (Some(0.6_f32.into()), reports[0].zones[1].command_kg_s)
    );
}

#[tokio::test]
async fn a_device_that_ignores_writes_is_reported() {
    let site = Site::new(Bus::Bacnet, &[Fault::IgnoresWrites]).await;
    let reports = run(&site, online(&site), 12, |_, _| {}).await;
    assert!(
        !reports[1].zones[0].ignores_commands
            && reports
                .iter()
                .any(|report| report.zones[0].ignores_commands)
    );
}

#[tokio::test]
async fn shadow_mode_computes_and_never_writes() {
    let site = Site::new(Bus::Bacnet, &[]).await;
    let reports = run(
        &site,
        Settings {
            mode: Mode::Shadow,
            ..online(&site)
        },
        5,
        |_, _| {},
    )
    .await;
    assert!(
        reports[4].zones[0].command_kg_s.is_some()
            && site.rig.lock().writes == 0
            && !site.rig.lock().heartbeat
    );
}

#[tokio::test]
async fn it_runs_without_its_broker_and_solves_on_site_only_if_told_to() {
    for (policy, released) in [("release", 3), ("local", 0)] {
        let site = Site::new(Bus::Bacnet, &[]).await.edit(
            ":1883\"",
            &format!(":{}\"\ntimeout = \"20ms\"", free_port()),
        );
        let site = site.add(&format!("[control]\non_link_loss = \"{policy}\""));
        let reports = run(&site, site.settings(), 3, |_, _| {}).await;
        assert!(
            site.rig.lock().released_steps == released
                && reports.iter().all(|report| report.link_fault.is_some())
        );
    }
}

#[tokio::test]
async fn a_reload_keeps_the_set_points_and_releases_a_zone_that_has_left() {
    let site = Site::new(Bus::Bacnet, &[])
        .await
        .add("[trigger]\nkind = \"periodic\"\nevery = 4");
    let settings = online(&site);
    let smaller = crate::site::load(&site.text.replace(
        &site.text[site.text.rfind("[[zones]]").unwrap()..site.text.find("[status]").unwrap()],
        "",
    ))
    .unwrap();
    let smaller = Settings {
        building: smaller.building,
        layout: smaller.layout,
        wiring: smaller.wiring,
        ..settings.clone()
    };
    let mut commands = Vec::new();
    let reports = run(&site, settings, 40, |step, reload| {
        commands.push(site.rig.lock().commands());
        if step == 30 {
            reload.try_send(smaller.clone()).unwrap();
        }
    })
    .await;
    assert!(
        reports[39].link_fault.is_none()
            && reports[39].traffic.keys == 2
            && commands[29][3].is_some()
    );
    assert!(
        commands[30..].iter().all(
            |now| now[3].is_none() && (now[0].unwrap() - commands[29][0].unwrap()).abs() < 0.03
        ),
        "{commands:?}"
    );
}

#[tokio::test]
async fn keys_are_replaced_on_schedule() {
    let site = Site::new(Bus::Bacnet, &[])
        .await
        .add("[crypto]\nkey_lifetime = \"30m\"\n[trigger]\nkind = \"periodic\"\nevery = 1");
    let reports = run(&site, online(&site), 14, |_, _| {}).await;
    assert_eq!(
        reports
            .iter()
            .map(|report| report.traffic.keys)
            .collect::<Vec<_>>(),
        [1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3]
    );
    assert!(reports.iter().all(|report| report.link_fault.is_none()));
}

#[tokio::test]
async fn on_the_wall_clock_it_starts_before_its_device_and_toggles_the_heartbeat() {
    let site = Site::new(Bus::Bacnet, &[Fault::Offline])
        .await
        .impatient()
        .add("[control]\nstep = \"1s\"");
    let stop = async {
        tokio::time::sleep(Duration::from_millis(700)).await;
        site.play(&[]);
        for beat in [true, false, true] {
            until("the zones are taken", || {
                site.rig.lock().heartbeat == beat && !site.rig.lock().commands().contains(&None)
            })
            .await;
        }
    };
    let settings = Settings {
        clock: None,
        reply_timeout: Duration::from_millis(500),
        ..online(&site)
    };
    assert!(
        Gateway::start(settings)
            .unwrap()
            .run(stop, mpsc::channel(1).1, |_, _| {})
            .await
            .is_empty()
    );
    assert_eq!(site.rig.lock().commands(), [None; 4]);
}

#[tokio::test]
async fn a_broker_s_message_is_acknowledged_while_the_control_thread_is_busy() {
    const ACCEPTED: &[u8] = b"\x20\x03\0\0\0";
    const AT_LEAST_ONCE: &[u8] = b"\x32\x06\0\x01a\x12\x34\0";
    let (site, listener) = (
        Site::new(Bus::Bacnet, &[]).await,
        TcpListener::bind("127.0.0.1:0").unwrap(),
    );
    let broker = Broker::on_loopback(listener.local_addr().unwrap().port());
    let _gateway = Gateway::start(Settings {
        broker,
        ..site.settings()
    })
    .unwrap();

    // This is the control thread, and from here on it only blocks.
    let (done, acknowledged) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let (mut stream, mut seen, mut buffer) =
            (listener.accept().unwrap().0, Vec::<u8>::new(), [0; 4096]);
        stream.read_exact(&mut buffer[..2]).unwrap();
        stream
            .write_all(&[ACCEPTED, AT_LEAST_ONCE].concat())
            .unwrap();
        while !seen.windows(4).any(|packet| packet == b"\x40\x02\x12\x34") {
            let count = stream.read(&mut buffer).unwrap();
            assert_ne!(count, 0);
            seen.extend(&buffer[..count]);
        }
        done.send(()).unwrap();
    });
    acknowledged.recv_timeout(Duration::from_secs(30)).unwrap();
}
