//! BACnet equipment as it is found in the field.

use std::{net::SocketAddr, time::Duration};

use hushvent::field::{
    Fault as Bad, Field, Standing,
    bacnet::{Network, discover},
};
use hushvent_bacnet::{Apdu, Delivery, Frame, Message, Pdu, Service, Value, service::*};
use hushvent_hil::Fault;
use tokio::net::UdpSocket;

use crate::site::{Bus::Bacnet, Site, until};

fn asking(address: SocketAddr) -> Network {
    Network {
        who_is: vec![address.to_string().parse().unwrap()],
        ..Network::at("127.0.0.1:0".parse().unwrap())
    }
}

#[tokio::test]
async fn a_sound_device_is_polled_in_two_requests() {
    let site = Site::new(Bacnet, &[]).await;
    let mut plant = site.plant();
    site.assert_reads_true(&mut plant).await;
    assert_eq!(site.assert_reads_true(&mut plant).await.requests, 2);
    site.assert_commands_and_releases(&plant).await;
}

#[tokio::test]
async fn without_read_multiple_it_reads_singly_and_remembers() {
    let site = Site::new(Bacnet, &[Fault::NoReadMultiple]).await;
    let mut plant = site.plant();
    site.assert_reads_true(&mut plant).await;
    let (identity, inputs, outputs) = (1, 21, 5);
    assert_eq!(
        site.assert_reads_true(&mut plant).await.requests,
        identity + 2 * inputs + outputs
    );
}

#[tokio::test]
async fn small_apdus_get_small_batches_and_lists_by_index() {
    for bytes in [50, 206, 480] {
        let site = Site::with_zones(Bacnet, &[Fault::SmallApdu(bytes)], 24).await;
        site.assert_reads_true(&mut site.plant()).await;
        site.assert_commands_and_releases(&site.plant()).await;
        let found = discover(asking(site.address()), None, Duration::from_millis(500))
            .await
            .unwrap();
        let objects = found[0].objects.as_ref().unwrap();
        assert!(objects.len() == 126 && objects.iter().all(|object| !object.name.is_empty()));
    }
}

#[tokio::test]
async fn a_long_list_arrives_whole_in_segments() {
    let site = Site::with_zones(Bacnet, &[], 200).await;
    let found = discover(asking(site.address()), None, Duration::from_millis(500))
        .await
        .unwrap();
    assert_eq!(found[0].objects.as_ref().unwrap().len(), 1006);
    assert!(
        site.rig.lock().requests < 70,
        "the list must not have been read by index"
    );
}

#[tokio::test]
async fn one_unknown_object_does_not_cost_the_batch() {
    let site = Site::new(Bacnet, &[Fault::FailsWholeBatch])
        .await
        .edit("analog-input:12\"", "analog-input:999\"");
    let mut plant = site.plant();
    site.poll(&mut plant).await;
    let polled = site.poll(&mut plant).await;
    assert_eq!(
        polled.bad(),
        [("SE.co2", Bad::Refused("unknown object".into()))]
    );
    assert!(polled.requests <= 6, "{}", polled.requests);
}

#[tokio::test]
async fn a_device_that_serves_one_request_at_a_time_is_asked_one_at_a_time() {
    let site = Site::new(Bacnet, &[Fault::Late(20)])
        .await
        .device("retries = 0");
    let plant = site.plant();
    let results =
        futures_util::future::join_all((0..4).map(|output| plant.write(output, 0.25))).await;
    assert!(results.iter().all(Result::is_ok) && site.rig.lock().commands() == [Some(0.25); 4]);
}

#[tokio::test]
async fn only_the_answer_that_fits_in_every_way_is_taken() {
    let (device, stranger) = (
        UdpSocket::bind("127.0.0.1:0").await.unwrap(),
        UdpSocket::bind("127.0.0.1:0").await.unwrap(),
    );
    let site = Site::new(Bacnet, &[]).await;
    let rig_address = site.address().to_string();
    let site = site.edit(&rig_address, &device.local_addr().unwrap().to_string());
    tokio::spawn(async move {
        let mut buffer = [0; 1500];
        while let Ok((length, client)) = device.recv_from(&mut buffer).await {
            let Ok(Frame::Message(Message {
                pdu:
                    Pdu::Apdu(Apdu::ConfirmedRequest {
                        invoke_id,
                        service_data,
                        ..
                    }),
                ..
            })) = Frame::decode(&buffer[..length])
            else {
                continue;
            };
            let (asked, read) = (
                Reference::decode(&service_data).unwrap(),
                Service::ReadProperty,
            );
            for (from, invoke_id, service_choice, reference, value) in [
                (&stranger, invoke_id, read, asked, 1.0),
                (&device, invoke_id.wrapping_sub(1), read, asked, 2.0),
                (&device, invoke_id, Service::ReadRange, asked, 3.0),
                (
                    &device,
                    invoke_id,
                    read,
                    Reference {
                        object: "analog-input:9".parse().unwrap(),
                        ..asked
                    },
                    4.0,
                ),
                (
                    &device,
                    invoke_id,
                    read,
                    Reference {
                        property: 1.into(),
                        ..asked
                    },
                    5.0,
                ),
                (&device, invoke_id, read, asked, 480.0),
            ] {
                let service_data = PropertyValue {
                    reference,
                    values: vec![Value::Real(value)],
                    priority: None,
                }
                .encode();
                let ack = Apdu::ComplexAck {
                    segmented: false,
                    more_follows: false,
                    invoke_id,
                    sequence_number: None,
                    proposed_window_size: None,
                    service_choice,
                    service_data,
                };
                let frame = Frame::Message(Message {
                    delivery: Delivery::Unicast,
                    destination: None,
                    source: None,
                    pdu: Pdu::Apdu(ack),
                });
                from.send_to(&frame.encode(), client).await.unwrap();
            }
        }
    });
    assert_eq!(
        site.plant()
            .read_tick(&site.settings().clock.unwrap().tick)
            .await,
        Ok(480.0)
    );
}

#[tokio::test]
async fn devices_behind_a_router_are_told_apart_by_network_and_mac() {
    let site = Site::new(Bacnet, &[Fault::Routed(5)])
        .await
        .edit("instance = 1001", "instance = 1002\nnetwork = 5\nmac = 2");
    let polled = site.poll(&mut site.plant()).await;
    assert!(polled.get("SE.co2").is_ok() && polled.get("SW.co2").is_err());
    let found = discover(asking(site.address()), None, Duration::from_millis(500))
        .await
        .unwrap();
    let routes: Vec<_> = found
        .into_iter()
        .map(|device| (device.instance, device.address.unwrap().route.unwrap()))
        .collect();
    assert_eq!(
        routes,
        [1, 2, 3, 4].map(|mac| (1000 + u32::from(mac), (5, vec![mac])))
    );
}

#[tokio::test]
async fn a_device_on_another_subnet_is_found_through_the_bbmd_after_its_first_lease() {
    let site = Site::new(Bacnet, &[Fault::OtherSubnet]).await.impatient();
    let address = site.address();
    let site = site
        .edit(&format!("address = \"{address}\""), "")
        .add(&format!(
            "[bacnet]\nbbmd = \"{address}\"\nbbmd_lifetime = \"1s\""
        ));
    let mut plant = site.plant();
    site.play(&[Fault::OtherSubnet, Fault::Instance(7)]);
    assert!(site.poll(&mut plant).await.get("SW.co2").is_err());
    tokio::time::sleep(Duration::from_millis(1500)).await;
    site.play(&[Fault::OtherSubnet]);
    site.assert_reads_true(&mut plant).await;
    assert_eq!(
        discover(asking(address), None, Duration::from_millis(200)).await,
        Ok(Vec::new())
    );
}

#[tokio::test]
async fn a_replaced_device_is_neither_read_nor_written() {
    let site = Site::new(Bacnet, &[]).await;
    let mut plant = site.plant();
    site.assert_reads_true(&mut plant).await;
    site.play(&[Fault::Instance(7)]);
    assert!(matches!(
        site.poll(&mut plant).await.get("SW.co2"),
        Err(Bad::WrongDevice { instance: 1001, .. })
    ));
    assert!(
        plant.write(0, 0.3).await.is_err()
            && site.plant().write(0, 0.3).await.is_err()
            && site.rig.lock().writes == 0
    );
}

#[tokio::test]
async fn a_moved_device_is_followed_and_a_twin_stops_writes() {
    let (old, new) = (
        Site::new(Bacnet, &[Fault::Instance(7)]).await,
        Site::new(Bacnet, &[]).await,
    );
    let hosts = format!(
        "[bacnet]\nwho_is = [\"{}\", \"{}\"]",
        old.address(),
        new.address()
    );
    let old = old.add(&hosts);
    new.assert_commands_and_releases(&old.plant()).await;

    old.play(&[]);
    let mut plant = old.plant();
    old.assert_reads_true(&mut plant).await;
    assert!(matches!(
        plant.write(0, 0.3).await,
        Err(Bad::Conflict { .. })
    ));
    new.play(&[Fault::Instance(8)]);
    old.poll(&mut plant).await;
    old.assert_commands_and_releases(&plant).await;
}

#[tokio::test]
async fn after_a_restart_the_set_point_is_known_to_be_gone() {
    let site = Site::new(Bacnet, &[]).await.impatient();
    let mut plant = site.plant();
    plant.write(0, 0.3).await.unwrap();
    assert!(!plant.poll(Duration::ZERO).await.outputs[0].forgotten);
    site.play(&[Fault::Offline]);
    assert_eq!(site.poll(&mut plant).await.get("SW.co2"), Err(Bad::Timeout));
    site.rig.lock().restart();
    site.play(&[]);
    site.assert_reads_true(&mut plant).await;
    assert!(plant.poll(Duration::ZERO).await.outputs[0].forgotten);
}

#[tokio::test]
async fn a_dead_device_costs_the_others_nothing() {
    let dead = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let device = format!(
        "[devices.dead]\nprotocol = \"bacnet\"\naddress = \"{}\"\ninstance = 9\ntimeout = \"1s\"\nretries = 0",
        dead.local_addr().unwrap()
    );
    let site = Site::new(Bacnet, &[])
        .await
        .edit(
            "\"rig\", object = \"analog-input:11\"",
            "\"dead\", object = \"analog-input:11\"",
        )
        .add(&device);
    let mut plant = site.plant();
    for _ in 0..4 {
        assert_eq!(
            site.poll(&mut plant).await.bad(),
            [("SW.co2", Bad::Timeout)]
        );
    }
    let probes = std::iter::from_fn(|| dead.try_recv(&mut [0; 64]).ok()).count();
    assert!(probes < 4, "later polls must not each wait out a probe");
}

#[tokio::test]
async fn a_bad_reading_never_passes_for_clean_air() {
    let site = Site::new(
        Bacnet,
        &[
            Fault::SensorFault(0),
            Fault::OutOfService(1),
            Fault::NotANumber(2),
        ],
    )
    .await;
    let site = site.edit(
        "analog-input:14\"",
        "analog-input:14\", range = [600, 5000]",
    );
    let polled = site.poll(&mut site.plant()).await;
    assert_eq!(
        polled.bad()[..3],
        [
            ("SW.co2", Bad::Flagged("faulty")),
            ("SE.co2", Bad::Flagged("out of service")),
            ("NW.temperature", Bad::NotFinite)
        ]
    );
    assert!(matches!(
        polled.bad()[3..],
        [("NE.co2", Bad::Implausible { .. })]
    ));
}

#[tokio::test]
async fn a_frozen_sensor_goes_stale() {
    let site = Site::new(Bacnet, &[Fault::Frozen(0)]).await;
    let (mut plant, wiring) = (site.plant(), site.settings().wiring);
    plant.poll(Duration::ZERO).await;
    site.rig.lock().advance(300);
    let inputs = plant.poll(Duration::from_secs(86_400)).await.inputs;
    assert!(
        matches!(inputs[wiring.zones[0].co2].reading, Err(Bad::Stale(_)))
            && inputs[wiring.zones[1].co2].reading.is_ok()
    );
}

#[tokio::test]
async fn the_device_s_units_are_used_and_may_not_be_contradicted() {
    for unit in ["cfm", "liters-per-second", "cubic-meters-per-hour"] {
        let site = Site::new(Bacnet, &[Fault::Fahrenheit, unit.parse().unwrap()]).await;
        site.assert_reads_true(&mut site.plant()).await;
        site.assert_commands_and_releases(&site.plant()).await;
        let site = site.edit("analog-value:1\"", "analog-value:1\", unit = \"kg/s\"");
        assert!(matches!(
            site.plant().write(0, 0.3).await,
            Err(Bad::UnitConflict {
                configured: "kg/s",
                ..
            })
        ));
    }
}

#[tokio::test]
async fn names_in_any_character_set_are_read() {
    for fault in ["latin-1", "ucs-2", "mislabelled-names"] {
        let site = Site::new(Bacnet, &[fault.parse().unwrap()]).await;
        let found = discover(asking(site.address()), None, Duration::from_millis(500))
            .await
            .unwrap();
        assert_eq!(
            found[0].objects.as_ref().unwrap()[1].name,
            "Büro SW temperature"
        );
    }
}

#[tokio::test]
async fn an_operator_is_reported_and_not_fought() {
    let site = Site::new(Bacnet, &[Fault::Operator(0)]).await;
    let mut plant = site.plant();
    let hold = plant.claim(0).await.unwrap();
    plant.write(0, 0.25).await.unwrap();
    assert_eq!(
        plant.poll(Duration::ZERO).await.outputs[0],
        Standing {
            forgotten: false,
            overridden: Some((8, 0.6_f32.into()))
        }
    );
    plant.release(&hold).await.unwrap();
    assert_eq!(
        site.rig
            .lock()
            .priority_array(0)
            .into_iter()
            .flatten()
            .collect::<Vec<_>>(),
        [0.6]
    );
}

#[tokio::test]
async fn a_point_without_a_priority_array_needs_a_release_value() {
    let site = Site::new(Bacnet, &[Fault::NoPriorityArray]).await;
    assert_eq!(site.plant().claim(0).await, Err(Bad::NotReleasable));
    let site = site.edit(
        "analog-value:1\"",
        "analog-value:1\", release_value = 0.125",
    );
    let plant = site.plant();
    let hold = plant.claim(0).await.unwrap();
    plant.write(0, 0.5).await.unwrap();
    plant.release(&hold).await.unwrap();
    assert_eq!(site.rig.lock().commands()[0], Some(0.125));
}

#[tokio::test]
async fn subscribed_points_follow_notifications_and_are_renewed() {
    let site = Site::new(Bacnet, &[Fault::NoReadMultiple])
        .await
        .edit("analog-input:11\"", "analog-input:11\", cov = true")
        .device("cov_refresh = \"2s\"");
    let mut plant = site.plant();
    site.poll(&mut plant).await;
    site.play(&[Fault::NoReadMultiple, Fault::SensorFault(0)]);
    let mut request_counts = Vec::new();
    let start = std::time::Instant::now();
    // The subscription itself lasts five seconds.
    while start.elapsed() < Duration::from_secs(6) {
        tokio::time::sleep(Duration::from_millis(300)).await;
        let polled = site.poll(&mut plant).await;
        assert_eq!(polled.bad(), [("SW.co2", Bad::Flagged("faulty"))]);
        request_counts.push(polled.requests);
    }
    let (quiet, renewing) = (46, 49);
    assert!(
        request_counts.contains(&quiet) && request_counts.contains(&renewing),
        "{request_counts:?}"
    );
    site.play(&[Fault::NoReadMultiple]);
    until("the rig has notified", || {
        start.elapsed() > Duration::from_secs(7)
    })
    .await;
    site.assert_reads_true(&mut plant).await;
}
