//! The promise to hand back, on the wall clock, against slow buses and stubborn devices.

use std::{
    cell::RefCell,
    os::unix::fs::{MetadataExt, chown},
    time::Duration,
};

use hushvent::{
    field::{Fault as Bad, Field, Layout},
    gateway::{self, Custody, Gateway, Report, Settings, StateDir, ZoneStatus},
};
use hushvent_bacnet::{Apdu, Frame, Message, Pdu};
use hushvent_hil::Fault;
use tokio::{net::UdpSocket, sync::mpsc, time::sleep};

use crate::site::{Bus, Site, free_port, until};

/// A gateway with short steps and no cloud.
struct Running {
    reports: RefCell<Vec<Report>>,
    reload: mpsc::Sender<Settings>,
}

fn alone(site: &Site) -> Settings {
    let text = site.text.replace(
        ":1883\"",
        &format!(":{}\"\ntimeout = \"10ms\"", free_port()),
    );
    let text = text + "\n[control]\nstep = \"200ms\"\non_link_loss = \"local\"\n";
    Settings {
        clock: None,
        state_dir: site.folder.path().join("state"),
        ..crate::site::load(&text).unwrap()
    }
}

/// Runs until `script` ends, and gives the points that stay on record.
async fn run(settings: Settings, script: impl AsyncFnOnce(&Running)) -> Vec<String> {
    let (reload, reloads) = mpsc::channel(1);
    let running = Running {
        reports: RefCell::default(),
        reload,
    };
    let on_step = |_: &Settings, report: &Report| running.reports.borrow_mut().push(report.clone());
    let held = Gateway::start(settings)
        .unwrap()
        .run(script(&running), reloads, on_step)
        .await;
    held.into_iter().map(|(hold, _)| hold.name).collect()
}

impl Running {
    async fn until(&self, what: &str, condition: impl Fn(&Report) -> bool) {
        until(what, || {
            self.reports.borrow().last().is_some_and(&condition)
        })
        .await;
    }

    async fn controlling(&self) {
        self.until("every zone is controlled", |report| {
            report.zones.iter().all(|zone| zone.is_controlled())
        })
        .await;
    }

    async fn steps(&self, count: usize) {
        let target = self.reports.borrow().len() + count;
        until("the steps are made", || {
            self.reports.borrow().len() >= target
        })
        .await;
    }
}

fn held(site: &Site) -> usize {
    site.rig.lock().commands().iter().flatten().count()
}

/// Takes the four zones without a daemon.
async fn take(site: &Site) -> Vec<Option<Bad>> {
    let (record, recovered) = StateDir::open(site.folder.path()).unwrap();
    let wanted = [Some(0.25), Some(0.25), Some(0.25), Some(0.25), None];
    let mut custody = Custody::new(record, recovered, &site.settings().layout);
    custody
        .apply(
            &site.plant(),
            &wanted,
            &[Default::default(); 5],
            Duration::ZERO,
        )
        .await
}

async fn release(site: &Site, layout: Layout) -> usize {
    gateway::release(site.folder.path(), layout)
        .await
        .unwrap()
        .len()
}

#[tokio::test]
async fn a_zone_whose_commands_do_not_land_is_handed_back() {
    for (bus, fault) in [
        (Bus::Bacnet, Fault::RefusesAbove(1)),
        (Bus::Tcp, Fault::RefusesAbove(1)),
        (Bus::Bacnet, Fault::Clamps(1)),
    ] {
        let site = Site::new(bus, &[])
            .await
            .edit("min_flow = 0.02", "min_flow = 0.1");
        let left = run(alone(&site), async |running| {
            running.controlling().await;
            site.rig.lock().restart();
            site.play(&[fault]);
            running
                .until("it is handed back", |report| {
                    report.zones[0].status == ZoneStatus::NotObeyed
                })
                .await;
            running.steps(3).await;
            assert_eq!(site.rig.lock().commands()[0], None, "{fault:?}");
        });
        assert!(left.await.is_empty());
    }
}

#[tokio::test]
async fn a_refusal_names_the_device_s_own_limits() {
    let site = Site::new(Bus::Bacnet, &[Fault::RefusesAbove(250)]).await;
    assert_eq!(
        site.plant().write(0, 0.3).await,
        Err(Bad::Refused(
            "it takes only 0 to 0.25, in its own unit".into()
        ))
    );
}

#[tokio::test]
async fn another_writer_is_neither_overwritten_nor_erased() {
    let site = Site::new(Bus::Bacnet, &[Fault::Program(0), Fault::Rounds]).await;
    let left = run(alone(&site), async |running| {
        running
            .until("the others are taken", |report| {
                report.zones[1].is_controlled()
            })
            .await;
        site.play(&[Fault::Program(0), Fault::Program(1), Fault::Rounds]);
        let is_reported = |report: &Report, point| {
            report
                .bad_points
                .get(point)
                .is_some_and(|why| why.contains("another writer"))
        };
        running
            .until("both are reported", |report| {
                is_reported(report, "SW.flow_setpoint") && is_reported(report, "SE.flow_setpoint")
            })
            .await;
        running.steps(3).await;
    });
    assert!(left.await.is_empty());
    assert_eq!(held(&site), 2);
    assert_eq!(site.rig.lock().erased, 0);
}

#[tokio::test]
async fn the_heartbeat_stops_while_a_zone_cannot_be_handed_back() {
    let site = Site::new(Bus::Tcp, &[]).await.device("timeout = \"50ms\"");
    let second = format!(
        "[devices.far]\nprotocol = \"modbus-tcp\"\naddress = \"{}\"\nunit_id = 2\ntimeout = \"50ms\"",
        site.address()
    );
    let site = site.add(&second).edit(
        "\"rig\", table = \"holding\", register = 0,",
        "\"far\", table = \"holding\", register = 0,",
    );
    let left = run(alone(&site), async |running| {
        running.controlling().await;
        site.play(&[Fault::Dead(1)]);
        running
            .until("the heartbeat stops", |report| {
                report.details.heartbeat_stopped
            })
            .await;
        let level = site.rig.lock().heartbeat;
        for _ in 0..4 {
            running.steps(1).await;
            assert_eq!(site.rig.lock().heartbeat, level);
        }
        site.play(&[]);
        running
            .until("it beats again", |report| !report.details.heartbeat_stopped)
            .await;
        running.controlling().await;
    });
    assert!(left.await.is_empty());
}

#[tokio::test]
async fn units_that_are_switched_under_a_held_point_are_followed() {
    for habit in [Fault::Latency(0), Fault::NoReadMultiple] {
        let site = Site::new(Bus::Bacnet, &[habit]).await;
        let mut plant = site.plant();
        site.poll(&mut plant).await;
        plant.write(0, 0.3123).await.unwrap();
        site.play(&[habit, "cfm".parse().unwrap()]);
        assert!(plant.poll(Duration::ZERO).await.outputs[0].forgotten);
        plant.write(0, 0.4).await.unwrap();
        assert!((site.rig.lock().commands()[0].unwrap() - 0.4).abs() < 1e-4);
        site.assert_reads_true(&mut plant).await;
    }
}

#[tokio::test]
async fn a_register_that_does_not_show_its_value_needs_a_release_value() {
    for fault in [Fault::WriteOnly, Fault::Unreadable] {
        let site = Site::new(Bus::Tcp, &[fault]).await;
        assert_eq!(take(&site).await, [const { None }; 5]);
        assert_eq!(
            (release(&site, Layout::default()).await, held(&site)),
            (0, 0)
        );

        let site = site.edit(", release_value = 65.535", "");
        assert!(matches!(take(&site).await[0], Some(Bad::NothingToRestore(_))) && held(&site) == 0);
    }
}

#[tokio::test]
async fn a_release_that_reads_late_or_as_something_else_is_done_once() {
    for (fault, setting) in [
        (Fault::ReadsLate(1500), ""),
        (Fault::ReadsOwnValue, ", read_back = false"),
    ] {
        let site = Site::new(Bus::Tcp, &[])
            .await
            .edit("65.535", &format!("65.535{setting}"));
        take(&site).await;
        site.play(&[fault]);
        assert_eq!(
            (
                release(&site, Layout::default()).await,
                held(&site),
                site.rig.lock().writes
            ),
            (0, 0, 8)
        );
    }
}

#[tokio::test]
async fn a_lost_or_busy_reply_spoils_neither_a_poll_nor_a_hand_back() {
    for (bus, fault) in [
        (Bus::Tcp, Fault::Loses(4)),
        (Bus::Rtu, Fault::Loses(4)),
        (Bus::Tcp, Fault::Busy(3)),
    ] {
        let site = Site::new(bus, &[fault]).await.device("timeout = \"150ms\"");
        site.assert_reads_true(&mut site.plant()).await;
        assert_eq!(take(&site).await, [const { None }; 5]);
        assert_eq!(
            (release(&site, Layout::default()).await, held(&site)),
            (0, 0)
        );
    }
}

#[tokio::test]
async fn holds_follow_the_file_at_a_start_and_on_a_reload() {
    let site = Site::new(Bus::Tcp, &[]).await;
    take(&site).await;
    site.play(&[Fault::OnlyFunction(16)]);
    let site = site.device("write_function = 16");
    assert_eq!(
        (release(&site, site.settings().layout).await, held(&site)),
        (0, 0)
    );

    let before = alone(&site);
    let site = site.edit("65.535", "0.3").edit("\"SW\"", "\"renamed\"");
    let left = run(before, async |running| {
        running.controlling().await;
        running.reload.send(alone(&site)).await.unwrap();
        running
            .until("the reload", |report| report.zones[0].name == "renamed")
            .await;
        let reports = running.reports.borrow();
        assert!(
            reports
                .iter()
                .skip(1)
                .all(|report| report.zones[0].is_controlled())
        );
    });
    assert!(left.await.is_empty() && site.rig.lock().commands() == [Some(0.3); 4]);
}

#[tokio::test]
async fn a_device_that_has_moved_gets_its_own_value_back() {
    let site = Site::new(Bus::Tcp, &[])
        .await
        .edit(", release_value = 65.535", "");
    take(&site).await;
    let record = site.folder.path().join("holds");
    let (record_file, mut recovered) = StateDir::open(site.folder.path()).unwrap();
    for hold in &mut recovered.holds {
        if let hushvent::field::Target::Modbus { device, .. } = &mut hold.target {
            device.line =
                hushvent::field::modbus::Endpoint::Tcp(format!("127.0.0.1:{}", free_port()));
        }
    }
    let mut custody = Custody::new(record_file, recovered, &site.settings().layout);
    let plant = site.plant();
    custody
        .apply(&plant, &[Some(0.4); 4], &[], Duration::ZERO)
        .await;
    assert_eq!(site.rig.lock().commands(), [Some(0.4); 4]);
    assert!(custody.release_all(&plant).await.is_empty() && held(&site) == 0);
    assert_eq!(std::fs::read_to_string(record).unwrap().lines().count(), 2);
}

#[tokio::test]
async fn a_record_that_cannot_be_saved_is_an_error_and_root_leaves_it_to_its_owner() {
    let site = Site::new(Bus::Tcp, &[]).await;
    take(&site).await;
    let draft = site.folder.path().join("holds.new");
    std::fs::create_dir(&draft).unwrap();
    let left = gateway::release(site.folder.path(), Layout::default())
        .await
        .unwrap();
    assert!(left.len() == 4 && matches!(left[0].1, Bad::StillListed(_)) && held(&site) == 0);

    std::fs::remove_dir(draft).unwrap();
    // Only root can give the directory away. For anyone else, the owner is the writer.
    let _ = chown(site.folder.path(), Some(65534), Some(65534));
    assert_eq!(release(&site, Layout::default()).await, 0);
    let [folder, file] =
        ["", "holds"].map(|name| site.folder.path().join(name).metadata().unwrap());
    assert_eq!((file.uid(), file.mode() & 0o777), (folder.uid(), 0o600));
}

fn behind_a_router(site: Site, zones: usize) -> Site {
    let (head, tables) = site.text.split_once("[[zones]]").unwrap();
    let mut text = head.replace(
        "instance = 1001",
        "instance = 1001\nnetwork = 5\nmac = 1\ntimeout = \"500ms\"",
    );
    for (zone, table) in tables.split("[[zones]]").enumerate().take(zones) {
        if zone > 0 {
            let (address, mac) = (site.address(), zone + 1);
            text += &format!(
                "[devices.d{mac}]\nprotocol = \"bacnet\"\naddress = \"{address}\"\nnetwork = 5\nmac = {mac}\n"
            );
            text += &format!("instance = {}\ntimeout = \"500ms\"\n", 1000 + mac);
        }
        text += &format!(
            "[[zones]]{}",
            if zone > 0 {
                table.replace("\"rig\"", &format!("\"d{}\"", zone + 1))
            } else {
                table.into()
            }
        );
    }
    let mut site = site;
    site.text = text;
    site
}

#[tokio::test]
async fn a_router_is_not_flooded_and_a_known_device_costs_one_request() {
    let faults = [
        Fault::Routed(5),
        Fault::Trunk(10),
        Fault::Queue(2),
        Fault::Dead(3),
    ];
    let site = behind_a_router(Site::with_zones(Bus::Bacnet, &faults, 30).await, 30);
    let mut plant = site.plant();
    site.poll(&mut plant).await;
    let polled = site.poll(&mut plant).await;
    assert!(
        polled
            .bad()
            .iter()
            .all(|(point, _)| point.starts_with("Z4."))
            && polled.bad().len() == 5
    );
    assert_eq!((polled.requests, site.rig.lock().overflows), (29, 0));
}

#[tokio::test]
async fn a_refresh_keeps_time_through_a_step_that_overruns() {
    let site = Site::with_zones(Bus::Tcp, &[], 12)
        .await
        .edit("65.535 }", "65.535, deadband = 0.6 }");
    let site = site.edit(
        "register = 0, type = \"u16\"",
        "register = 0, refresh = \"1s\", type = \"u16\"",
    );
    run(alone(&site), async |running| {
        running.controlling().await;
        site.play(&[Fault::Latency(300)]);
        running.steps(1).await;
        let before = site.rig.lock().writes;
        running.steps(1).await;
        let (writes, report) = (
            site.rig.lock().writes - before,
            running.reports.borrow().last().unwrap().clone(),
        );
        assert!(
            writes >= 3 && report.details.overran && report.details.alarms[0].contains("overran"),
            "{writes}"
        );
        site.play(&[]);
    })
    .await;
}

#[tokio::test]
async fn quirks_are_read_as_configured() {
    let read = async |bus, faults: &[Fault], edits: &[(&str, &str)]| {
        let mut site = Site::new(bus, faults).await.impatient();
        let is_bad = !site.poll(&mut site.plant()).await.bad().is_empty();
        for (from, to) in edits {
            site = site.edit(from, to);
        }
        site.assert_reads_true(&mut site.plant()).await;
        site.assert_commands_and_releases(&site.plant()).await;
        is_bad
    };
    let lenient = [
        (
            "object = \"analog-input:",
            "accept_overridden = true, object = \"analog-input:",
        ),
        (
            "tick = { device = \"rig\", accept_overridden = true,",
            "tick = { device = \"rig\",",
        ),
    ];
    assert!(read(Bus::Bacnet, &[Fault::FlaggedOverridden], &lenient).await);
    let unit = [(
        "\"analog-input:1\"",
        "\"analog-input:1\", unit = \"degC\", override_unit = true",
    )];
    assert!(read(Bus::Bacnet, &[Fault::WrongUnit(0)], &unit).await);
    assert!(
        read(
            Bus::RtuOverTcp,
            &[Fault::Echo],
            &[("[devices.rig]", "[devices.rig]\necho = true")]
        )
        .await
    );
    assert!(!read(Bus::Bacnet, &[Fault::SilentBatches], &[]).await);
    assert!(!read(Bus::Bacnet, &[Fault::OtherPort], &[]).await);

    let site = Site::new(Bus::Tcp, &[Fault::FanOff(1)]).await;
    let word = |register| format!("\"input\", register = {register}, type = \"u16\", bit = 2");
    let site = site
        .edit("\"discrete\", register = 0", &word(7))
        .edit("\"discrete\", register = 1", &word(17));
    let polled = site.poll(&mut site.plant()).await;
    assert_eq!(
        [polled.get("SW.enable"), polled.get("SE.enable")],
        [Ok(1.0), Ok(0.0)]
    );
}

#[tokio::test]
async fn with_an_instance_the_gateway_answers_as_a_device() {
    let port = UdpSocket::bind("127.0.0.1:0")
        .await
        .unwrap()
        .local_addr()
        .unwrap();
    let site = Site::new(Bus::Tcp, &[])
        .await
        .add(&format!("[bacnet]\ninstance = 4000\nbind = \"{port}\""));
    run(alone(&site), async |running| {
        running.controlling().await;
        let asker = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let mut buffer = [0; 1500];
        let (who_is, read_identifier) = (
            &b"\x81\x0a\0\x08\x01\0\x10\x08"[..],
            b"\x81\x0a\0\x11\x01\x04\0\x05\x01\x0c\x0c\x02\x3f\xff\xff\x19\x4b",
        );
        for request in [who_is, read_identifier] {
            asker.send_to(request, port).await.unwrap();
            let length = asker.recv(&mut buffer).await.unwrap();
            let Ok(Frame::Message(Message {
                pdu: Pdu::Apdu(apdu),
                ..
            })) = Frame::decode(&buffer[..length])
            else {
                panic!()
            };
            let (Apdu::UnconfirmedRequest { service_data, .. }
            | Apdu::ComplexAck { service_data, .. }) = apdu
            else {
                panic!()
            };
            assert!(
                service_data
                    .windows(5)
                    .any(|bytes| bytes == b"\xc4\x02\x00\x0f\xa0")
            );
        }
    })
    .await;
}

#[tokio::test]
async fn the_estimates_outlast_a_restart_and_a_damaged_file_does_no_harm() {
    let site = Site::new(Bus::Tcp, &[]).await;
    let file = site.folder.path().join("state/observer.json");
    let certainty = async || {
        run(alone(&site), async |running| running.steps(2).await).await;
        let stored: serde_json::Value =
            serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
        stored["content"]["thermal"][0]["belief"]["covariance"][0]
            .as_f64()
            .unwrap()
            .recip()
    };
    let (fresh, carried_on) = (certainty().await, certainty().await);
    std::fs::write(&file, "{").unwrap();
    sleep(Duration::from_millis(10)).await;
    assert!(carried_on > fresh && certainty().await == fresh);
}
