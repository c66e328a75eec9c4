//! The list of repairs: an operator's marks on a gateway's, and `diagnose` on a trend log.

use std::{fmt::Write, fs};

use hushvent_hil::Fault;
use serde_json::{Value, json};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::{
    commands::{json, run},
    site::free_port,
    unattended::{make_steps, office, say, start},
};

const TOKEN: &str = "this-one-may-control";

/// The status code and the body. With a body, it is a POST with the control token.
async fn ask(port: u16, path: &str, body: Option<Value>) -> (u16, String) {
    let method = if body.is_some() { "POST" } else { "GET" };
    let body = body.map(|body| body.to_string()).unwrap_or_default();
    let request = format!(
        "{method} {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nAuthorization: Bearer {TOKEN}\r\n\
         Content-Type: application/json\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}",
        body.len()
    );
    let mut stream = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).await.unwrap();
    let (head, body) = answer.split_once("\r\n\r\n").unwrap();
    (head[9..12].parse().unwrap(), body.into())
}

#[tokio::test]
async fn a_fault_is_acknowledged_and_repaired_and_stays_in_the_log() {
    let port = free_port();
    let status = format!("listen = \"127.0.0.1:{port}\"\ncontrol_token_file = \"token\"");
    let site = office().await.edit("listen = \"off\"", &status);
    let folder = site.folder.path();
    site.save();
    fs::write(folder.join("token"), TOKEN).unwrap();
    site.play(&[Fault::NotANumber(0)]);
    let mut gateway = start(folder, &[]);
    make_steps(&site, 16).await;
    let fault = &json(folder, "faults -c gateway.toml", 0).await[0];
    for released_key in [
        "equipment",
        "kind",
        "summary",
        "since_ms",
        "evidence",
        "check",
    ] {
        assert!(!fault[released_key].is_null(), "{fault}");
    }
    assert_eq!(
        (&fault["id"], &fault["kind"]),
        (&json!(1), &json!("sensor-lost"))
    );
    let (code, chart) = ask(port, "/faults/1", None).await;
    assert!(code == 200 && chart.contains("times_ms"), "{chart}");

    let acknowledge = |id| Some(json!({"id": id, "action": "acknowledge", "by": "reception"}));
    let (code, said) = ask(port, "/faults", acknowledge(7)).await;
    assert!(code == 400 && said.contains("no fault 7 is open"), "{said}");
    assert_eq!(ask(port, "/faults", acknowledge(1)).await.0, 200);
    make_steps(&site, 6).await;
    assert!(
        ask(port, "/status", None)
            .await
            .1
            .contains("reception at 127.0.0.1")
    );

    // A mark that is made while no gateway runs is taken by the next one.
    gateway.kill().await.unwrap();
    site.play(&[]);
    assert_eq!(say(folder, "faults --repaired 1 --note rewired").await.0, 0);
    assert_eq!(json(folder, "faults -c gateway.toml", 0).await, json!([]));
    let _gateway = start(folder, &[]);
    make_steps(&site, 6).await;
    fs::remove_file(folder.join("state/marks.json")).unwrap();
    let log = json(folder, "faults --cleared -c gateway.toml", 0).await;
    assert_eq!(log[0]["repaired"]["note"], "rewired", "{log}");
    assert_eq!(log[0]["acknowledged"]["by"], "reception at 127.0.0.1");
}

#[tokio::test]
async fn version_1_of_the_stored_faults_opens_whole_and_is_carried_on() {
    let site = office().await;
    let folder = site.folder.path();
    fs::create_dir(folder.join("state")).unwrap();
    let version_1 = include_str!("../fixtures/faults-v1.json");
    fs::write(folder.join("state/faults.json"), version_1).unwrap();
    let before = json(folder, "faults -c gateway.toml", 0).await;
    assert_eq!(before[0]["equipment"], "SW", "{before}");
    assert_eq!(before[0]["since_ms"], 1_782_990_000_000_i64);
    assert_eq!(say(folder, "faults --acknowledge 1").await.0, 0);

    let _gateway = start(folder, &[]);
    make_steps(&site, 6).await;
    let after = json(folder, "faults -c gateway.toml", 0).await;
    for key in ["id", "equipment", "kind", "since_ms", "evidence"] {
        assert_eq!(after[0][key], before[0][key]);
    }
    let stored = fs::read_to_string(folder.join("state/faults.json")).unwrap();
    assert!(
        stored.contains("\"version\":3") && stored.contains("at the terminal"),
        "{stored}"
    );
}

#[tokio::test]
async fn diagnose_gives_text_json_and_a_page_in_which_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let keys = [
        "temperature",
        "heating_setpoint",
        "cooling_setpoint",
        "flow",
        "min_flow_setpoint",
    ];
    let mut log = format!(
        "time,{},Xyzzy\n",
        keys.map(|key| format!("VAV <b>1.{key}")).join(",")
    );
    for step in 0..72 {
        // The log has no fan status, so a little air must show that the fan runs.
        writeln!(
            log,
            "2026-01-05 {:02}:{:02},22,21,24,0.12,0.3,1",
            step / 12,
            5 * (step % 12)
        )
        .unwrap();
    }
    fs::write(folder.join("log.csv"), &log).unwrap();

    let found = json(folder, "diagnose log.csv", 0).await;
    assert_eq!(found["faults"][0]["kind"], "starved-box", "{found}");
    assert_eq!(found["unused"][0]["column"], "Xyzzy");
    let (code, out, _) = run(folder, "diagnose log.csv -o page.html").await;
    assert!(
        code == 0 && out.contains("(starved-box)") && out.contains("Columns used: 5 of 6"),
        "{out}"
    );
    let page = fs::read_to_string(folder.join("page.html")).unwrap();
    assert!(page.contains("<svg") && page.contains("&lt;b&gt;1") && !page.contains("<b>1"));

    assert_eq!(run(folder, "diagnose log.csv -o log.csv").await.0, 1);
    assert_eq!(fs::read_to_string(folder.join("log.csv")).unwrap(), log);
}
