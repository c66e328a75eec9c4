//! An office with reheat and an air handler, from its file to its bill.

use std::{
    collections::BTreeMap,
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    os::unix::fs::PermissionsExt,
};

use hushvent::{
    cloud,
    config::{self, Document},
    gateway::ZoneStatus,
};
use hushvent_hil::{Fault, OfficePoint, OfficeSignal, Rig};
use serde_json::{Value, json};

use crate::{
    closed_loop::{online, run},
    commands,
    site::{Bus, Site, load},
};

const OFFICE: &str = include_str!("../../configs/office.toml");

fn outputs_held(rig: &Rig, zone: usize) -> usize {
    let signals = [
        OfficeSignal::Heating,
        OfficeSignal::Cooling,
        OfficeSignal::MinFlow,
    ];
    let commands = signals.map(|signal| rig.office_command(OfficePoint(signal, zone)));
    commands
        .into_iter()
        .chain([rig.commands()[zone]])
        .flatten()
        .count()
}

#[tokio::test]
async fn a_day_on_either_bus_keeps_the_band_spares_the_flash_and_ends_with_all_released() {
    for bus in [Bus::Bacnet, Bus::Tcp] {
        let site = Site::office(bus).await;
        let (mut values, mut worst_k) = (BTreeMap::<_, Vec<f64>>::new(), 0.0_f64);
        let reports = run(&site, online(&site), 288, |step, _| {
            let rig = site.rig.lock();
            rig.office_commands()
                .into_iter()
                .for_each(|(point, value)| values.entry(point).or_default().push(value));
            for zone in rig
                .simulation
                .truth
                .iter()
                .filter(|_| (7 * 12 + 1..19 * 12).contains(&step))
            {
                worst_k = worst_k
                    .max(21.0 - zone.temperature_c)
                    .max(zone.temperature_c - 24.0);
            }
        })
        .await;
        assert!(worst_k < 1.0, "{bus:?}: {worst_k} K outside the band");
        assert_eq!(values.len(), 4 * 2 + 2 + 2);
        for (point, mut values) in values {
            values.dedup();
            assert!(
                values.len() <= 144,
                "{point:?} changed {} times",
                values.len()
            );
        }
        assert!((35..=46).contains(&reports[287].sends) && !reports[287].details.plan.is_empty());
        let rig = site.rig.lock();
        assert!(
            rig.crossings == 0 && rig.office_commands().is_empty() && rig.commands() == [None; 4],
            "{bus:?}"
        );
    }
}

#[tokio::test]
async fn a_zone_is_handed_back_whole_and_a_handler_when_all_its_zones_are() {
    let (site, mut held) = (Site::office(Bus::Bacnet).await, Vec::new());
    run(&site, online(&site), 14, |step, _| {
        let rig = &mut *site.rig.lock();
        let supply = rig.office_command(OfficePoint(OfficeSignal::SupplySetpoint, 0));
        held.push(([0, 1, 2, 3].map(|zone| outputs_held(rig, zone)), supply));
        rig.faults = (0..if step < 7 { 1 } else { 4 })
            .map(Fault::NotANumber)
            .collect();
    })
    .await;
    assert_eq!(held[0].0, [3; 4]);
    assert!(
        held[6].0 == [0, 3, 3, 3] && held[6].1.is_some_and(|celsius| celsius < 18.0),
        "{:?}",
        held[6]
    );
    assert_eq!(held[13], ([0; 4], None));
}

#[tokio::test]
async fn a_site_that_solves_for_itself_needs_no_broker() {
    let site = Site::office(Bus::Bacnet)
        .await
        .edit("[mqtt]\nurl = \"mqtt://127.0.0.1:1883\"", "");
    let site = site.edit("[control]", "[control]\nsolver = \"site\"");
    let reports = run(&site, site.settings(), 3, |_, _| {}).await;
    assert!(
        reports[2]
            .zones
            .iter()
            .all(|zone| zone.status == ZoneStatus::Controlled)
    );
    assert_eq!(
        (reports[2].traffic.keys, reports[2].traffic.requests),
        (0, 0)
    );
}

#[tokio::test]
async fn what_is_learnt_is_private_outlives_a_restart_and_is_set_aside_if_damaged() {
    let site = Site::office(Bus::Bacnet).await;
    let file = site.settings().state_dir.join("learnt.json");
    let hours_after = |steps| {
        let (site, file) = (&site, &file);
        async move {
            run(site, online(site), steps, |_, _| {}).await;
            let stored: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
            assert!(
                stored["version"] == 1
                    && file.metadata().unwrap().permissions().mode() & 0o077 == 0
            );
            stored["content"]["hours"].as_array().unwrap().len()
        }
    };
    let (first, second) = (hours_after(38).await, hours_after(26).await);
    assert!(first >= 2 && second > first, "{first} {second}");
    std::fs::write(&file, "{\"version\": 1, \"content\": [").unwrap();
    assert!(hours_after(26).await < second && file.with_extension("damaged").exists());
}

/// Answers as Open-Meteo's documentation says, with four days from the present hour in a zone that is ahead of UTC.
fn open_meteo() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let first_s = jiff::Timestamp::now().as_second() / 3600 * 3600 + 7200;
    let time = |hour: i64| {
        jiff::Timestamp::from_second(first_s + 3600 * hour)
            .unwrap()
            .strftime("%FT%R")
            .to_string()
    };
    let body = json!({
        "latitude": 52.52, "longitude": 13.42, "utc_offset_seconds": 7200, "timezone": "Europe/Berlin",
        "hourly_units": { "time": "iso8601", "temperature_2m": "°F", "shortwave_radiation": "W/m²" },
        "hourly": {
            "time": (0..96).map(time).collect::<Vec<_>>(),
            "temperature_2m": vec![86.0; 96],
            "shortwave_radiation": (0..96).map(|hour| (hour > 0).then_some(200.0)).collect::<Vec<_>>(),
        },
    })
    .to_string();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            assert!(head[0].starts_with(
                "GET /v1/forecast?latitude=52.52&hourly=temperature_2m,shortwave_radiation "
            ));
            write!(
                stream,
                "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            )
            .unwrap();
        }
    });
    port
}

#[tokio::test]
async fn the_provider_s_forecast_and_prices_reach_the_plan() {
    let site = Site::office(Bus::Bacnet)
        .await
        .edit("start = \"2023-07-03\"", "");
    let now_s = jiff::Timestamp::now().as_second() / 3600 * 3600;
    let prices = (0..96).map(|hour| {
        format!(
            "{},0.321\n",
            jiff::Timestamp::from_second(now_s + 3600 * hour).unwrap()
        )
    });
    std::fs::write(
        site.folder.path().join("prices.csv"),
        format!("time,price\n{}", prices.collect::<String>()),
    )
    .unwrap();
    let worker = format!(
        "mqtt.url = 'mqtt://127.0.0.1:{}'\nstatus.listen = 'off'\n[regions.berlin]\nprices = 'prices.csv'\n\
         url = 'http://127.0.0.1:{}/v1/forecast?latitude=52.52&hourly=temperature_2m,shortwave_radiation'",
        hushvent::lab::broker::start().unwrap(),
        open_meteo()
    );
    let worker = config::cloud(&Document::new(
        site.folder.path().join("cloud.toml"),
        &*worker,
    ))
    .unwrap();
    let broker = worker.broker.clone();
    let seen = cloud::start(worker).unwrap();
    crate::site::until("the worker is connected", || seen.borrow().connected).await;

    let site = site.add("[forecast]\nregion = 'berlin'");
    let reports = run(
        &site,
        hushvent::gateway::Settings {
            broker,
            ..site.settings()
        },
        120,
        |_, _| {},
    )
    .await;
    let details = &reports[119].details;
    assert!(
        !details.lacks_forecast && details.plan.iter().all(|stage| stage.price == 0.321),
        "{details:?}"
    );
}

#[tokio::test]
async fn the_rig_s_office_costs_less_than_under_its_own_controls() {
    let folder = tempfile::tempdir().unwrap();
    let result = commands::json(
        folder.path(),
        "simulate --office --days 5 --report office.html",
        0,
    )
    .await;
    let figure = |who: &str, what: &str| result[who][what].as_f64().unwrap();
    assert!(
        figure("hushvent", "bill") < 0.95 * figure("own_controls", "bill"),
        "{result}"
    );
    assert!(
        figure("hushvent", "discomfort_k_h") < figure("own_controls", "discomfort_k_h") + 1.0,
        "{result}"
    );
    assert!(folder.path().join("office.html").exists());
}

#[test]
fn a_schedule_tariff_or_zone_that_makes_no_sense_is_an_error_with_its_line_and_remedy() {
    for (from, to, remedy) in [
        ("Etc/GMT+6", "Chicago", "America/Chicago"),
        ("Sat 07:00-18:00", "Sat 7-18", "24-hour"),
        ("min = 15, max = 30", "min = 22, max = 30", "include"),
        ("min = 21, max = 24", "min = 24, max = 21", "above `min`"),
        ("\"22:00-06:00\"", "\"18:00-06:00\"", "one price"),
        ("billing_day = 1 ", "billing_day = 32", "31"),
        ("gas = 0.03", "gas = -1", "0"),
        (
            "limits = [12.8, 18]",
            "limits = [18, 12.8]",
            "limits = [13, 18]",
        ),
        ("schedule = \"office\"", "schedule = \"ofice\"", "office"),
    ] {
        let line = 1 + OFFICE[..OFFICE.find(from).unwrap()].matches('\n').count();
        let error = load(&OFFICE.replacen(from, to, 1))
            .err()
            .unwrap()
            .to_string();
        assert!(
            error.contains(&format!(":{line}")) && error.contains(remedy),
            "{to}: {error}"
        );
    }
}

#[tokio::test]
async fn the_readme_s_configuration_is_simulated_in_control_though_it_is_in_shadow_mode() {
    let (_, rest) = include_str!("../../README.md")
        .split_once("```toml")
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("gateway.toml"),
        rest.split("```").next().unwrap(),
    )
    .unwrap();
    let result = commands::json(folder.path(), "simulate -c gateway.toml --days 1", 0).await;
    assert_ne!(
        result["hushvent"]["energy_kwh"],
        result["own_controls"]["energy_kwh"]
    );
}

#[tokio::test]
async fn the_campus_is_controlled_on_either_bus_and_handed_back_whole() {
    for bus in [Bus::Bacnet, Bus::Tcp] {
        let (site, mut held) = (Site::campus(bus).await, Vec::new());
        let reports = run(&site, site.settings(), 9 * 12, |_, _| {
            held = site.rig.lock().office_commands()
        })
        .await;
        let last = reports.last().unwrap();
        assert!(
            last.bad_points.is_empty() && last.zones.iter().all(|zone| zone.is_controlled()),
            "{bus:?}: {:?}",
            last.bad_points
        );
        assert_eq!(held.len(), 3 * 3 + 4, "{bus:?}: {held:?}");
        assert!(site.rig.lock().office_commands().is_empty());
    }
}
