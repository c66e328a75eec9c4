//! Wrong wiring, awkward thermostats, routers, and what must outlast a restart.

use std::time::Duration;

use hushvent::gateway::Report;
use hushvent_hil::{Fault, OfficePoint, OfficeSignal, Rig};
use serde_json::Value;

use crate::{
    closed_loop::run,
    commands,
    site::{Bus, Site},
};

const HOUR: usize = 12;

async fn office(bus: Bus) -> Site {
    Site::office(bus)
        .await
        .edit("[control]", "[control]\nsolver = \"site\"")
}

/// It holds the middle of its band at all hours, so its set-points are as close as they get.
async fn narrow_office(bus: Bus) -> Site {
    office(bus)
        .await
        .edit("goal = \"cost\"", "")
        .edit("Mon-Fri 07:00-19:00", "00:00-24:00")
}

async fn steps(site: &Site, count: usize) -> Report {
    run(site, site.settings(), count, |_, _| {})
        .await
        .pop()
        .unwrap()
}

fn pair(rig: &Rig) -> [Option<f64>; 2] {
    [OfficeSignal::Heating, OfficeSignal::Cooling]
        .map(|signal| rig.office_command(OfficePoint(signal, 0)))
}

fn learnt(site: &Site) -> Value {
    serde_json::from_slice::<Value>(
        &std::fs::read(site.settings().state_dir.join("learnt.json")).unwrap(),
    )
    .unwrap()["content"]
        .take()
}

fn learnt_hours(site: &Site, zone: usize) -> usize {
    learnt(site)["hours"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|hour| !hour["rooms"][zone].is_null())
        .count()
}

#[tokio::test]
async fn an_output_that_is_missing_swapped_or_of_another_role_fails_read_and_is_never_written() {
    let [heating, cooling] = ["analog-value:11\"", "analog-value:21\""];
    for (edits, reason) in [
        (&[(heating, "analog-value:931\"")][..], "unknown"),
        (
            &[(heating, "swap"), (cooling, heating), ("swap", cooling)],
            "swapped",
        ),
        (&[(heating, "analog-value:31\"")], "kg/s"),
        (
            &[(
                heating,
                "analog-value:31\", unit = \"degC\", override_unit = true",
            )],
            "does not fit its role",
        ),
    ] {
        let site = edits
            .iter()
            .fold(office(Bus::Bacnet).await, |site, (from, to)| {
                site.edit(from, to)
            });
        site.save();
        let read = commands::json(site.folder.path(), "read -c gateway.toml", 1).await;
        assert!(
            read["SW.heating_setpoint"]["reason"]
                .as_str()
                .unwrap()
                .contains(reason),
            "{read}"
        );

        let reports = run(&site, site.settings(), 3, |_, _| {
            let rig = site.rig.lock();
            assert_eq!((pair(&rig), rig.commands()[0]), ([None; 2], None));
        })
        .await;
        assert!(!reports[2].zones[0].is_controlled() && reports[2].zones[1].is_controlled());

        let site = site.edit("[control]", "[control]\nmode = \"shadow\"");
        assert!(steps(&site, 1).await.bad_points["SW.heating_setpoint"].contains(reason));
    }
}

#[tokio::test]
async fn thermostats_that_keep_a_gap_or_whole_degrees_get_a_pair_in_the_band_and_are_left_clean() {
    for (bus, fault, setting) in [
        (Bus::Bacnet, Fault::PushesGap, ""),
        (Bus::Tcp, Fault::PushesGap, ""),
        (Bus::Bacnet, Fault::RefusesGap, ""),
        (Bus::Bacnet, Fault::RefusesGap, "setpoint_gap = 2"),
        (Bus::Bacnet, Fault::WholeDegrees, "setpoint_gap = 1.5"),
    ] {
        let site = narrow_office(bus)
            .await
            .edit("reheat =", &format!("{setting}\nreheat ="));
        site.play(&[fault]);
        let mut pairs = Vec::new();
        let reports = run(&site, site.settings(), 3 * HOUR, |_, _| {
            pairs.push(pair(&site.rig.lock()))
        })
        .await;
        let settled = &pairs[if setting.is_empty() { 2 * HOUR + 6 } else { 0 }..];
        let [Some(heating_c), Some(cooling_c)] = settled[0] else {
            panic!("{bus:?} {fault:?}: {pairs:?}")
        };
        assert!(
            heating_c >= 21.0 && heating_c + 1.99 <= cooling_c && cooling_c <= 24.0,
            "{fault:?}: {pairs:?}"
        );
        assert!(
            settled.iter().all(|pair| *pair == settled[0]),
            "{bus:?} {fault:?}: {pairs:?}"
        );
        assert!(
            reports[3 * HOUR - 1].bad_points.is_empty()
                && site.rig.lock().office_commands().is_empty(),
            "{fault:?}"
        );
    }
}

#[tokio::test]
async fn a_register_that_forgets_its_set_point_is_written_again() {
    let (site, mut pairs) = (narrow_office(Bus::Tcp).await, Vec::new());
    run(&site, site.settings(), 5, |step, _| {
        pairs.push(pair(&site.rig.lock()));
        if step == 3 {
            site.rig.lock().restart();
        }
    })
    .await;
    assert!(pairs[2][0].is_some() && pairs[3] == pairs[2], "{pairs:?}");
}

#[tokio::test]
async fn a_router_s_refusal_is_named_and_its_pause_is_kept() {
    let routed = async |network| {
        Site::with_zones(Bus::Bacnet, &[Fault::Routed(5)], 1)
            .await
            .impatient()
            .device(&format!("network = {network}\nmac = 1"))
    };
    let site = routed(6).await;
    let reason = site
        .poll(&mut site.plant())
        .await
        .get("Z1.co2")
        .unwrap_err()
        .to_string();
    assert!(
        reason.contains("router") && reason.contains("network 6") && reason.contains("no way"),
        "{reason}"
    );

    let site = routed(5).await;
    let mut plant = site.plant();
    site.assert_reads_true(&mut plant).await;
    site.play(&[Fault::Routed(5), Fault::RouterBusy]);
    for _ in 0..3 {
        let reason = site
            .poll(&mut plant)
            .await
            .get("Z1.co2")
            .unwrap_err()
            .to_string();
        assert!(
            reason.contains("router") && reason.contains("busy"),
            "{reason}"
        );
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    assert_eq!(site.rig.lock().overflows, 1);
}

#[tokio::test]
async fn a_fault_is_found_in_shadow_mode_outlasts_a_restart_and_clears_when_it_is_mended() {
    let site = narrow_office(Bus::Bacnet)
        .await
        .edit("[control]", "[control]\nmode = \"shadow\"");
    site.save();
    let faults = async || commands::json(site.folder.path(), "faults -c gateway.toml", 0).await;
    assert_eq!(faults().await, Value::Array(Vec::new()));
    site.play(&[Fault::DamperShut(1)]);
    assert!(
        steps(&site, 9 * HOUR)
            .await
            .details
            .alarms
            .iter()
            .any(|alarm| alarm.starts_with("SE: "))
    );

    steps(&site, 1).await;
    let open = faults().await;
    let starved = open
        .as_array()
        .unwrap()
        .iter()
        .find(|fault| fault["kind"] == "starved-box")
        .unwrap();
    assert!(
        starved["equipment"] == "SE" && starved["evidence"].as_str().unwrap().contains("0%"),
        "{open}"
    );

    site.play(&[]);
    steps(&site, HOUR).await;
    assert!(!faults().await.to_string().contains("starved-box"));
}

#[tokio::test]
async fn a_stop_within_the_hour_a_new_name_and_a_wrong_clock_lose_nothing_that_is_learnt() {
    let site = office(Bus::Bacnet).await;
    let peak_w = steps(&site, 30 * HOUR + 6).await.details.peak_w;
    let site = site.edit("name = \"SW\"", "name = \"Room 101\"");
    assert!(steps(&site, HOUR).await.details.peak_w >= peak_w && peak_w > Some(0.0));
    assert_eq!([learnt_hours(&site, 0), learnt_hours(&site, 1)], [31; 2]);

    let site = site.edit("2023-07-03", "2022-01-03");
    assert!(
        steps(&site, 3 * HOUR)
            .await
            .details
            .alarms
            .iter()
            .any(|alarm| alarm.contains("clock"))
    );
    let site = site.edit("2022-01-03", "2023-07-03");
    assert!(steps(&site, 1).await.details.peak_w >= peak_w && learnt_hours(&site, 0) == 31);

    // Nor does a clock that is ahead.
    let site = site.edit("2023-07-03", "2031-01-06");
    steps(&site, 3 * HOUR).await;
    let site = site.edit("2031-01-06", "2023-07-03");
    let report = steps(&site, 1).await;
    assert!(
        report.details.peak_w >= peak_w
            && !report
                .details
                .alarms
                .iter()
                .any(|alarm| alarm.contains("clock"))
    );
}

#[tokio::test]
async fn another_site_s_state_is_set_aside_and_a_new_id_alone_is_no_other_site() {
    let site = office(Bus::Bacnet).await;
    steps(&site, 3 * HOUR + 1).await;
    let site = site.edit("id = \"rig\"", "id = \"renamed\"");
    steps(&site, 1).await;
    assert_eq!(learnt_hours(&site, 0), 3);

    let site = site
        .edit("id = \"renamed\"", "id = \"other\"")
        .edit("name = \"S", "name = \"Other S");
    steps(&site, 1).await;
    assert!(
        learnt_hours(&site, 0) == 0 && site.settings().state_dir.join("learnt.foreign").exists()
    );
}

#[tokio::test]
async fn what_the_release_before_has_learnt_is_carried_on() {
    let site = office(Bus::Bacnet).await;
    let state_dir = site.settings().state_dir;
    std::fs::create_dir_all(&state_dir).unwrap();
    std::fs::write(
        state_dir.join("learnt.json"),
        include_str!("../fixtures/learnt-v1.json"),
    )
    .unwrap();
    assert_eq!(steps(&site, 1).await.details.peak_w, Some(4321.0));
    assert_eq!(
        (
            learnt_hours(&site, 0),
            learnt(&site)["hours"][0]["plant"][1].as_f64()
        ),
        (1, Some(1234.5))
    );
}

#[tokio::test]
async fn a_bad_forecast_fails_check_but_neither_a_start_nor_the_last_good_one() {
    let site = office(Bus::Bacnet)
        .await
        .add("[forecast]\nfile = 'forecast.csv'");
    let write = |text: &str| std::fs::write(site.folder.path().join("forecast.csv"), text).unwrap();
    write("<html>502 Bad Gateway</html>");
    site.save();
    assert_eq!(
        commands::run(site.folder.path(), "check -c gateway.toml")
            .await
            .0,
        78
    );

    let hours = (0..48).map(|hour| {
        format!(
            "2023-07-{:02}T{:02}:00,25,-0.05\n",
            3 + hour / 24,
            hour % 24
        )
    });
    let good = format!("time,temperature,price\n{}", hours.collect::<String>());
    let reports = run(&site, site.settings(), 3, |step, _| {
        write(if step == 1 {
            &good
        } else {
            "time,temperature\n"
        })
    })
    .await;
    let seen: Vec<_> = reports
        .iter()
        .map(|report| {
            (
                report.details.forecast_fault.is_some(),
                report.details.lacks_forecast,
            )
        })
        .collect();
    assert_eq!(seen, [(true, true), (false, false), (true, false)]);
    assert!(reports[0].zones[0].is_controlled() && reports[2].details.price == Some(-0.05));
}

#[tokio::test]
async fn a_price_in_the_wrong_unit_is_questioned() {
    for (from, to) in [
        ("electricity = 0.22", "electricity = 22"),
        ("electricity = 0.10", "electricity = 10"),
    ] {
        let site = office(Bus::Bacnet).await.edit(from, to);
        site.save();
        let (code, _, warnings) = commands::run(site.folder.path(), "check -c gateway.toml").await;
        assert!(code == 0 && warnings.contains("in cents"), "{warnings}");
    }
}

#[tokio::test]
async fn bill_prices_a_load_under_a_configuration_s_tariff() {
    let site = office(Bus::Bacnet).await;
    site.save();
    let rows = ["13:45,40", "14:00,100", "14:15,60"]
        .map(|row| format!("2026-07-06T{row}\n"))
        .concat();
    std::fs::write(
        site.folder.path().join("load.csv"),
        format!("time,power (kW)\n{rows}"),
    )
    .unwrap();
    let bill = commands::json(
        site.folder.path(),
        "bill --tariff gateway.toml --load load.csv",
        0,
    )
    .await;
    assert!(
        (bill["energy"].as_f64().unwrap() - (10.0 * 0.10 + 40.0 * 0.22)).abs() < 1e-9
            && bill["demand"] == 1200.0,
        "{bill}"
    );
}
