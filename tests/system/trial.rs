//! A trial in the rig's office, from the gateway's days to the report.

use std::os::unix::fs::PermissionsExt;

use hushvent::{gateway::Arm, status::Monitor};

use crate::{
    closed_loop::{online, run},
    commands,
    site::{Bus, Site},
};

const DAYS: usize = 4;

#[tokio::test]
async fn the_own_controls_get_whole_days_with_the_same_traffic_and_the_totals_outlast_the_history()
{
    let site = Site::office(Bus::Bacnet)
        .await
        .edit("[control]", "[control]\nmode = \"trial\"");
    let site = site
        .add("[trial]\nseed = 8\n[history]\nkeep = \"1h\"\n[crypto]\nscheme = \"ckks-compact\"");
    let mut held = Vec::new();
    let reports = run(&site, online(&site), DAYS * 288, |_, _| {
        let rig = site.rig.lock();
        held.push(rig.office_commands().len() + rig.commands().iter().flatten().count());
    })
    .await;
    let arms: Vec<Option<Arm>> = reports
        .chunks(288)
        .map(|day| day[0].details.trial)
        .collect();
    assert_eq!(
        arms,
        [
            Arm::Hushvent,
            Arm::Hushvent,
            Arm::OwnControls,
            Arm::OwnControls
        ]
        .map(Some)
    );
    // The supply air temperature is released in the nights in which it is not needed.
    assert!(held[1..576].iter().all(|points| (13..=14).contains(points)));
    assert_eq!([held[144], held[288 + 144]], [14, 14]);
    assert!(held[576..].iter().all(|&points| points == 0));
    for day in reports.chunks(288) {
        assert!((35..=46).contains(&day.iter().filter(|report| report.sent.is_some()).count()));
    }

    // A restart in the middle of a day carries on with its totals.
    for part in [&reports[..433], &reports[433..]] {
        let (settings, monitor) = (site.settings(), Monitor::start(&site.settings()));
        for report in part {
            monitor.observe(&settings, report);
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }
    site.save();
    let found = commands::json(site.folder.path(), "report -c gateway.toml", 0).await;
    assert!(
        found["verdict"] == "too-few-days"
            && found["from"] == "2023-07-03"
            && found["left_out"]["settling"] == 2,
        "{found}"
    );
    let quarters_kw = reports[289..577].chunks(3).map(|steps| {
        steps
            .iter()
            .filter_map(|step| step.details.power_w)
            .sum::<f64>()
            / 3e3
    });
    assert!(
        (found["hushvent"]["highest_peak_kw"].as_f64().unwrap() - quarters_kw.fold(0.0, f64::max))
            .abs()
            < 1e-6
    );
    let page = site.folder.path().join("hushvent-report.html");
    assert_eq!(page.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[tokio::test]
async fn a_month_s_report_agrees_with_the_bill_of_the_same_load() {
    let site = Site::office(Bus::Bacnet)
        .await
        .edit("[control]", "[control]\nsolver = \"site\"");
    let reports = run(&site, online(&site), 2 * 288 + 2, |_, _| {}).await;
    let (settings, monitor) = (site.settings(), Monitor::start(&site.settings()));
    let mut load = String::from("time,power (W)\n");
    // Each report has the power of the step that has just ended.
    for report in &reports[1..=2 * 288] {
        monitor.observe(&settings, report);
        std::thread::sleep(std::time::Duration::from_millis(1));
        let start =
            jiff::Timestamp::from_millisecond(report.details.building_ms - 300_000).unwrap();
        load += &format!(
            "{},{}\n",
            start.strftime("%F %R"),
            report.details.power_w.unwrap()
        );
    }
    // A day is stored whole in the first step of the next.
    monitor.observe(&settings, &reports[2 * 288 + 1]);
    drop(monitor);

    site.save();
    let folder = site.folder.path();
    std::fs::write(folder.join("load.csv"), load).unwrap();
    let bill = commands::json(folder, "bill --tariff gateway.toml --load load.csv", 0).await;
    let month = commands::json(folder, "report --month 2023-07 -c gateway.toml", 0).await;
    for (in_bill, in_report) in [
        ("energy_kwh", "electricity_kwh"),
        ("energy", "electricity_cost"),
        ("demand", "demand_charge"),
        ("total", "bill"),
    ] {
        let billed = bill[in_bill].as_f64().unwrap();
        let reported = month[in_report].as_f64().unwrap();
        assert!(
            billed > 1.0 && (billed - reported).abs() < 0.005,
            "{in_bill}: {billed}, {reported}"
        );
    }
}

#[tokio::test]
async fn the_office_s_demo_and_every_simulation_stand_beside_their_baselines() {
    let folder = tempfile::tempdir().unwrap();
    let demo = commands::json(folder.path(), "demo --office --days 1", 0).await;
    assert!(
        demo["hushvent"]["bill"].as_f64().unwrap() < demo["own_controls"]["bill"].as_f64().unwrap(),
        "{demo}"
    );
    let page = std::fs::read_to_string(folder.path().join("hushvent-demo.html")).unwrap();
    assert!(
        ["planned at midnight", "Price of a kWh", "The plan for SW"]
            .iter()
            .all(|part| page.contains(part))
    );

    let [ours, alone] = [
        "simulate --days 1",
        "simulate --days 1 --baseline thermostat",
    ]
    .map(|own| commands::json(folder.path(), own, 0));
    assert_eq!(
        ours.await["baseline"]["cooling_kwh"],
        alone.await["cooling_kwh"]
    );
}
