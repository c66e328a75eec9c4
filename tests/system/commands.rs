//! The binary, as a user runs it.

use std::{path::Path, process::Stdio};

use hushvent_hil::{Fault, Pace};
use serde_json::{Value, json};
use tokio::process::Command;

use crate::{
    closed_loop::CLOUD,
    site::{Bus, Site, free_port, until},
};

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hushvent"));
    command
        .args(arguments.split(' '))
        .current_dir(folder)
        .kill_on_drop(true);
    command
}

/// The exit code, standard output and standard error.
pub(crate) async fn run(folder: &Path, arguments: &str) -> (i32, String, String) {
    let output = command(folder, arguments).output().await.unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

pub(crate) async fn json(folder: &Path, arguments: &str, expected_code: i32) -> Value {
    let (code, out, err) = run(folder, &format!("{arguments} --json")).await;
    assert_eq!(code, expected_code, "{err}");
    serde_json::from_str(&out).unwrap()
}

#[tokio::test]
async fn the_laboratory_commands_give_their_results() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let demo = json(folder, "demo --days 1 --zones 6", 0).await;
    assert!(
        demo["steps"] == 288
            && demo["released_steps"] == 0
            && demo["co2_violation_pct"] == 0.0
            && folder.join("hushvent-demo.html").exists()
    );
    for scheme in json(folder, "bench --rounds 2", 0)
        .await
        .as_array()
        .unwrap()
        .iter()
        .filter(|scheme| scheme["scheme"] != "ckks-paper")
    {
        let bytes = scheme["bytes_up"].as_u64().unwrap() + scheme["bytes_down"].as_u64().unwrap();
        assert!(
            scheme["max_abs_error"].as_f64().unwrap() < 2e-4
                && bytes
                    <= if scheme["scheme"] == "tfhe" {
                        40_000
                    } else {
                        80_000
                    }
        );
    }
    assert_eq!(run(folder, "train --updates 2 -o own.onnx").await.0, 0);
    std::fs::write(
        folder.join("site.toml"),
        crate::site::unwired(2) + "[trigger]\npolicy = \"own.onnx\"",
    )
    .unwrap();
    let simulated = json(
        folder,
        "simulate --days 1 -c site.toml --encrypted --trace trace.csv",
        0,
    )
    .await;
    assert!(
        simulated["bytes_per_solve"].as_u64().unwrap() > 30_000
            && std::fs::read_to_string(folder.join("trace.csv"))
                .unwrap()
                .lines()
                .count()
                == 289
    );
    assert_eq!(
        json(folder, "simulate --days 1 --baseline thermostat", 0).await["communication_pct"],
        0.0
    );
    assert!(
        json(folder, "audit --days 2 --runs 1", 0).await[0]["non_linear_pct"]
            .as_f64()
            .unwrap()
            > 80.0
    );
    assert_eq!(
        json(folder, "experiments --days 1 --updates 1 --zones 1", 0)
            .await
            .as_array()
            .unwrap()
            .len(),
        114
    );
    assert!(
        run(folder, "manual docs").await.0 == 0 && folder.join("docs/hushvent-gateway.1").exists()
    );
}

#[tokio::test]
async fn a_bad_configuration_stops_the_daemon_before_it_touches_anything() {
    let site = Site::new(Bus::Bacnet, &[])
        .await
        .edit("floor_area", "flor_area");
    site.save();
    for name in ["check", "gateway"] {
        let (code, _, err) =
            run(site.folder.path(), &format!("{name} --config gateway.toml")).await;
        assert!(
            code == 78
                && err.contains("--> gateway.toml:")
                && err.contains("did you mean `floor_area`?"),
            "{err}"
        );
    }
    assert!(!site.folder.path().join("state").exists() && site.rig.lock().requests == 0);
}

#[tokio::test]
async fn read_gives_each_point_s_quality_and_writes_nothing() {
    let site = Site::new(Bus::Bacnet, &[Fault::Fahrenheit]).await;
    let utf16: Vec<u8> = format!("\u{feff}{}", site.text.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    std::fs::write(site.save(), utf16).unwrap();
    assert_eq!(
        json(site.folder.path(), "read --config gateway.toml", 0).await["SW.supply_temperature"]["value"],
        14.0
    );
    site.play(&[Fault::SensorFault(0)]);
    let bad = &json(site.folder.path(), "read --config gateway.toml", 1).await["SW.co2"];
    assert!(
        bad["value"].is_null()
            && bad["quality"] == "bad"
            && bad["reason"] == "the device flags it as faulty"
            && site.rig.lock().writes == 0
    );
}

#[tokio::test]
async fn discovered_and_imported_names_stay_text() {
    let site = Site::new(Bus::Bacnet, &[Fault::Routed(5)]).await;
    let folder = site.folder.path();
    let pasted: toml::Table = run(
        folder,
        &format!("discover --address {} --wait 500ms --toml", site.address()),
    )
    .await
    .1
    .parse()
    .unwrap();
    assert_eq!(
        pasted["devices"]["device-1003"]["mac"].as_integer(),
        Some(3)
    );

    let name = "x\u{1b}[2J\n[site]\u{9b}";
    std::fs::write(
        folder.join("list.csv"),
        format!("device-instance;object-name;object-type;object-instance;unit-code\n10;\"{name}\";0;4123;62\n"),
    )
    .unwrap();
    assert_eq!(
        json(folder, "import list.csv", 0).await,
        json!([{"device": 10, "object": "analog-input:4123", "name": name, "unit": "degC"}])
    );
    for flag in ["", " --json", " --toml"] {
        let out = run(folder, &format!("import list.csv{flag}")).await.1;
        assert!(
            out.contains("4123")
                && !out.contains(['\u{1b}', '\u{9b}'])
                && !out.contains("\n[site]")
        );
    }
}

#[tokio::test]
async fn the_daemon_shows_its_status_and_hands_back_however_it_ends() {
    let site = Site::new(Bus::Bacnet, &[])
        .await
        .edit(":1883", &format!(":{}", *CLOUD))
        .edit("\"off\"", &format!("\"127.0.0.1:{}\"", free_port()));
    let folder = site.folder.path();
    for (round, signal) in ["TERM", "INT", "KILL"].into_iter().enumerate() {
        site.save();
        site.rig.set_pace(Pace::Lockstep(5 * round + 5));
        let mut gateway = command(folder, "gateway --config gateway.toml")
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        until("the steps are made", || {
            site.rig.lock().simulation.steps() == 5 * round + 5
                && !site.rig.lock().commands().contains(&None)
        })
        .await;
        assert_eq!(
            json(folder, "status --config gateway.toml", 0).await["control"][0][0],
            "hushvent"
        );
        assert!(
            run(folder, "release --state-dir state")
                .await
                .2
                .contains("a running gateway")
        );
        assert!(
            Command::new("sh")
                .arg("-c")
                .arg(format!("kill -{signal} {}", gateway.id().unwrap()))
                .status()
                .await
                .unwrap()
                .success()
        );
        assert_eq!(gateway.wait().await.unwrap().success(), signal != "KILL");
        assert_eq!(site.rig.lock().commands()[0].is_some(), signal == "KILL");
    }
    std::fs::write(folder.join("gateway.toml"), "[broken").unwrap();
    assert!(
        run(folder, "release --config gateway.toml").await.0 == 0
            && site.rig.lock().commands() == [None; 4]
    );
    assert!(
        run(folder, "history --state-dir state")
            .await
            .1
            .lines()
            .count()
            > 10,
        "the history must survive the kill"
    );
}

#[tokio::test]
async fn a_load_is_billed_and_its_empty_rows_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let tariff = r#"tariff = { electricity = 0.1, demand = 12, periods = [{ hours = "Mon-Fri 12:00-13:00", electricity = 0.3 }] }"#;
    let load = "time,power (kW)\n2026-01-05T11:45,40\n2026-01-05T12:00,80\n2026-01-05T12:15,n/a\n";
    std::fs::write(folder.path().join("tariff.toml"), tariff).unwrap();
    std::fs::write(folder.path().join("load.csv"), load).unwrap();
    let bill = json(
        folder.path(),
        "bill --tariff tariff.toml --load load.csv",
        0,
    )
    .await;
    assert!(bill["energy"] == 7.0 && bill["demand"] == 960.0, "{bill}");
    assert!(
        bill["warnings"]
            .to_string()
            .contains("0.25 hours have no load"),
        "{bill}"
    );
}
