//! Modbus equipment as it is found in the field.

use std::time::Duration;

use hushvent::{
    field::{Fault as Bad, Field},
    gateway::{Custody, StateDir},
};
use hushvent_hil::Fault;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};

use crate::site::{Bus, Site};

#[tokio::test]
async fn adjacent_points_are_merged_and_gaps_are_not_read() {
    for bus in [Bus::Tcp, Bus::RtuOverTcp, Bus::Rtu] {
        let site = Site::new(bus, &[]).await;
        let mut plant = site.plant();
        let (zones, outdoor, fans) = (4, 1, 1);
        assert_eq!(
            site.assert_reads_true(&mut plant).await.requests,
            zones + outdoor + fans
        );
        site.assert_commands_and_releases(&plant).await;
    }
}

#[tokio::test]
async fn a_batch_that_fails_is_split_once() {
    let site = Site::new(Bus::Tcp, &[]).await.edit(
        "register = 11, type = \"i16\"",
        "register = 6, type = \"i16\"",
    );
    let mut plant = site.plant();
    let first = site.poll(&mut plant).await;
    let second = site.poll(&mut plant).await;
    assert_eq!(
        second.bad(),
        [(
            "SE.supply_temperature",
            Bad::Refused("illegal data address".into())
        )]
    );
    assert!(first.bad() == second.bad() && second.requests < first.requests);
}

#[tokio::test]
async fn every_byte_order_reads_and_writes() {
    for (order, faults) in [
        ("CDAB", &[Fault::SwappedWords][..]),
        ("BADC", &[Fault::SwappedBytes]),
        ("DCBA", &[Fault::SwappedWords, Fault::SwappedBytes]),
    ] {
        let site = Site::new(Bus::Tcp, faults)
            .await
            .edit("type = ", &format!("order = \"{order}\", type = "));
        site.assert_reads_true(&mut site.plant()).await;
        site.assert_commands_and_releases(&site.plant()).await;
    }
}

#[tokio::test]
async fn a_late_reply_is_not_taken_for_the_next_one() {
    // Within the quiet time after a time-out, and beyond it.
    let cases = [Bus::Tcp, Bus::RtuOverTcp, Bus::Rtu]
        .into_iter()
        .flat_map(|bus| [(bus, 450), (bus, 750)]);
    futures_util::future::join_all(cases.map(async |(bus, late_ms)| {
        let site = Site::new(bus, &[Fault::Late(late_ms)]).await.impatient();
        let (plant, settings) = (site.plant(), site.settings());
        let point = |input: usize| {
            if let hushvent::field::Source::Point(point) = &settings.layout.inputs[input].source {
                point.clone()
            } else {
                unreachable!()
            }
        };
        assert_eq!(
            plant
                .read_tick(&point(settings.wiring.zones[0].temperature))
                .await,
            Err(Bad::Timeout)
        );
        site.play(&[]);
        for _ in 0..3 {
            assert_eq!(
                plant
                    .read_tick(&point(settings.wiring.zones[0].supply))
                    .await,
                Ok(14.0),
                "{bus:?} {late_ms}"
            );
        }
    }))
    .await;
}

#[tokio::test]
async fn units_behind_one_address_share_a_connection() {
    let site = Site::new(Bus::Tcp, &[Fault::OneConnection]).await;
    let second = format!(
        "[devices.second]\nprotocol = \"modbus-tcp\"\naddress = \"{}\"\nunit_id = 2",
        site.address()
    );
    let site = site.add(&second).edit(
        "\"rig\", table = \"discrete\"",
        "\"second\", table = \"discrete\"",
    );
    let mut plant = site.plant();
    site.assert_reads_true(&mut plant).await;
    assert!(
        site.poll(&mut site.plant()).await.get("SW.co2").is_err(),
        "the rig must refuse a second connection"
    );
}

#[tokio::test]
async fn pauses_are_kept() {
    let site = Site::new(Bus::Tcp, &[Fault::NeedsPause(40)])
        .await
        .impatient();
    assert_eq!(
        site.poll(&mut site.plant()).await.get("SW.co2"),
        Err(Bad::Timeout)
    );
    let site = site.device("connect_pause = \"200ms\"\nrequest_pause = \"50ms\"");
    site.assert_reads_true(&mut site.plant()).await;
}

#[tokio::test]
async fn no_value_and_nan_are_bad() {
    let site = Site::new(Bus::Tcp, &[Fault::SensorFault(0), Fault::NotANumber(1)]).await;
    assert_eq!(
        site.poll(&mut site.plant()).await.bad(),
        [("SW.temperature", Bad::NoValue), ("SE.co2", Bad::NotFinite)]
    );
}

#[tokio::test]
async fn the_write_function_can_be_chosen() {
    let site = Site::new(Bus::Tcp, &[Fault::OnlyFunction(6)]).await;
    site.assert_commands_and_releases(&site.plant()).await;
    site.play(&[Fault::OnlyFunction(16)]);
    assert_eq!(
        site.plant().write(0, 0.3).await,
        Err(Bad::Refused("illegal function".into()))
    );
    let site = site.device("write_function = 16");
    site.assert_commands_and_releases(&site.plant()).await;
}

#[tokio::test]
async fn a_deadband_spares_the_memory_and_a_refresh_keeps_the_value() {
    let site = Site::new(Bus::Tcp, &[Fault::WantsRefresh(2)]).await.edit(
        "release_value = 65.535",
        "deadband = 0.02, refresh = \"2m\"",
    );
    let (plant, (record, recovered)) = (site.plant(), StateDir::open(site.folder.path()).unwrap());
    let mut custody = Custody::new(record, recovered, &site.settings().layout);
    for (second, flow, writes) in [(0, 0.3, 1), (30, 0.31, 1), (60, 0.33, 2), (179, 0.33, 2)] {
        custody
            .apply(
                &plant,
                &[Some(flow), None, None, None, None],
                &[Default::default(); 5],
                Duration::from_secs(second),
            )
            .await;
        assert_eq!(site.rig.lock().writes, writes);
    }
    for _ in 0..4 {
        site.rig.lock().advance(300);
        custody
            .refresh(&plant, custody.next_refresh().unwrap())
            .await;
        assert_eq!(site.rig.lock().commands()[0], Some(0.33));
    }
    assert!(site.rig.lock().writes == 6 && custody.release_all(&plant).await.is_empty());
    assert_eq!(
        site.rig.lock().commands()[0],
        None,
        "the register gets back what it held before"
    );
}

#[tokio::test]
async fn a_value_too_large_for_its_register_is_refused() {
    let site = Site::new(Bus::Tcp, &[]).await;
    assert_eq!(
        site.plant().write(0, 70.0).await,
        Err(Bad::DoesNotFit(70.0))
    );
}

#[tokio::test]
async fn damaged_replies_never_panic() {
    for bus in [Bus::Tcp, Bus::RtuOverTcp] {
        let (site, proxy) = (
            Site::new(bus, &[]).await,
            TcpListener::bind("127.0.0.1:0").await.unwrap(),
        );
        let rig = site.address();
        let site = site
            .edit(&rig.to_string(), &proxy.local_addr().unwrap().to_string())
            .device("timeout = \"10ms\"");
        tokio::spawn(async move {
            let (mut random, mut buffer) = (StdRng::seed_from_u64(1), [0; 300]);
            while let Ok((mut client, _)) = proxy.accept().await {
                let mut server = TcpStream::connect(rig).await.unwrap();
                while let Ok(length @ 1..) = client.read(&mut buffer).await {
                    server.write_all(&buffer[..length]).await.unwrap();
                    let length = server.read(&mut buffer).await.unwrap();
                    let at = random.random_range(0..length.min(12));
                    let sent = match random.random_range(0..8) {
                        0 => at,
                        1..4 => {
                            (
                                buffer[at] = buffer[at]
                                    .wrapping_add(random.random_range(0..5))
                                    .wrapping_sub(2),
                                length,
                            )
                                .1
                        }
                        4 => (buffer[at] = random.random(), length).1,
                        _ => length,
                    };
                    let _ = client.write_all(&buffer[..sent]).await;
                }
            }
        });
        let (mut good, mut bad) = (0, 0);
        for _ in 0..100 {
            let mut plant = site.plant();
            let _ = (plant.write(0, 0.3).await, plant.write(4, 1.0).await);
            // A panic inside a poll's task would be caught by the runtime, so each table is also read directly.
            for input in &site.settings().layout.inputs[1..6] {
                let hushvent::field::Source::Point(point) = &input.source else {
                    unreachable!()
                };
                *(if plant.read_tick(point).await.is_ok() {
                    &mut good
                } else {
                    &mut bad
                }) += 1;
            }
            plant.poll(Duration::ZERO).await;
        }
        assert!(good > 50 && bad > 20, "{good} {bad}");
    }
}
