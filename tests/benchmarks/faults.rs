//! Plays each fault of the equipment on the rig's office against a gateway's binary, which may be an older release.
//!
//! `cargo run --release --example faults -- BINARY [FAULT…]` prints what each costs, and when it is named.

use std::{net::SocketAddr, path::Path, process::Stdio, time::Duration};

use anyhow::{Context, ensure};
use hushvent::lab::rig_config::{Connection, office_config};
use hushvent_hil::{Fault, Pace, STEPS_PER_DAY, Scenario, SharedRig, Weather, modbus};
use tokio::{net::TcpListener, process::Command};

const ZONES: usize = 4;
/// Each fault begins on Thursday at midnight, and the week from then is scored.
const SOUND_STEPS: usize = 3 * STEPS_PER_DAY;
const STEPS: usize = SOUND_STEPS + 7 * STEPS_PER_DAY;
const STEP_H: f64 = 1.0 / 12.0;
/// For a kWh, with no demand charge.
const ELECTRICITY: f64 = 0.10;
const GAS: f64 = 0.04;

/// Each in the season in which it matters, as so much warmer than Fresno's July.
const FAULTS: [(&str, f64); 20] = [
    ("none", 0.0),
    ("none", -12.0),
    ("none", -30.0),
    ("damper-shut=2", -12.0),
    ("damper-open=2", -30.0),
    ("no-reheat=2", -30.0),
    ("reheat-stuck-on=2", -12.0),
    ("stays-unoccupied=2", 0.0),
    ("overloaded=2", -12.0),
    ("reads-warm=2", -12.0),
    ("drifts=2", -12.0),
    ("co2-high=1", -30.0),
    ("co2-low=1", -12.0),
    ("sensor-fault=2", -30.0),
    ("no-outdoor-sensor", -30.0),
    ("no-cooling", 0.0),
    ("outdoor-damper-shut", 0.0),
    ("outdoor-damper-open", -30.0),
    ("meter-spike", -30.0),
    ("overtime=1", -12.0),
];

#[derive(Default)]
struct Score {
    cost: f64,
    /// While people are in, in the zone that is worst at each step.
    outside_band_k_h: f64,
    above_limit_ppm_h: f64,
    named: Option<(f64, String)>,
}

impl Score {
    fn add(&mut self, rig: &SharedRig) {
        let simulation = &rig.lock().simulation;
        let office = simulation.office.as_ref().expect("it is an office");
        self.cost += (ELECTRICITY * office.electric_w + GAS * office.gas_w) * STEP_H / 1e3;
        let peopled = || {
            (0..ZONES)
                .filter(|&zone| simulation.people(zone) > 0.0)
                .map(|zone| simulation.truth[zone])
        };
        self.outside_band_k_h += STEP_H
            * peopled()
                .map(|zone| (zone.temperature_c - 22.5).abs() - 1.5)
                .fold(0.0, f64::max);
        self.above_limit_ppm_h += STEP_H
            * peopled()
                .map(|zone| zone.co2_ppm - 1000.0)
                .fold(0.0, f64::max);
    }
}

fn configuration(address: SocketAddr) -> String {
    let text = office_config(&Connection::ModbusTcp(address), ZONES, 1883)
        .replace("[control]", "[control]\nsolver = \"site\"");
    let flat: Vec<&str> = text
        .lines()
        .filter(|line| !line.starts_with("periods") && !line.starts_with("demand"))
        .collect();
    flat.join("\n") + "\n[status]\nlisten = \"off\"\n[history]\nenabled = false\n"
}

/// The kind of the first open fault. An older release has no such file.
fn first_fault(binary: &Path, folder: &Path) -> Option<String> {
    std::fs::read_to_string(folder.join("state/faults.json"))
        .ok()
        .filter(|text| text.contains("\"is_open\":true"))?;
    let listed = std::process::Command::new(binary)
        .args(["faults", "--json", "-c", "gateway.toml"])
        .current_dir(folder)
        .output()
        .ok()?;
    Some(
        serde_json::from_slice::<serde_json::Value>(&listed.stdout).ok()?[0]["kind"]
            .as_str()?
            .into(),
    )
}

async fn play(binary: &Path, fault: Option<Fault>, warmer_k: f64) -> anyhow::Result<Score> {
    let weather = Weather::fresno_july().varied(0, warmer_k, 1.0 + warmer_k / 60.0);
    let rig = SharedRig::of_office(
        Scenario {
            weather,
            ..Scenario::with_zones(ZONES)
        },
        Pace::Lockstep(0),
    );
    let (listener, folder) = (
        TcpListener::bind("127.0.0.1:0").await?,
        tempfile::tempdir()?,
    );
    std::fs::write(
        folder.path().join("gateway.toml"),
        configuration(listener.local_addr()?),
    )?;
    let server = tokio::spawn(modbus::serve_tcp(listener, false, rig.clone()));
    let mut gateway = Command::new(binary)
        .args(["gateway", "-c", "gateway.toml"])
        .current_dir(folder.path())
        .stderr(Stdio::null())
        .kill_on_drop(true)
        .spawn()?;

    let mut score = Score::default();
    for step in 1..=STEPS {
        rig.lock().faults = fault.filter(|_| step > SOUND_STEPS).into_iter().collect();
        rig.set_pace(Pace::Lockstep(step));
        while rig.lock().simulation.steps() < step {
            ensure!(gateway.try_wait()?.is_none(), "the gateway has ended");
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        if step > SOUND_STEPS {
            score.add(&rig);
            let hours = (step - SOUND_STEPS) as f64 * STEP_H;
            score.named = score
                .named
                .take()
                .or_else(|| Some((hours, first_fault(binary, folder.path())?)));
        }
    }
    server.abort();
    Ok(score)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let binary = std::fs::canonicalize(arguments.next().context("give the gateway's binary")?)?;
    let chosen: Vec<String> = arguments.collect();
    for (name, warmer_k) in FAULTS
        .into_iter()
        .filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|own| own == name))
    {
        let score = play(&binary, name.parse().ok(), warmer_k).await?;
        let named = score.named.map_or("-".into(), |(hours, kind)| {
            format!("{kind} after {hours:.1} h")
        });
        println!(
            "{name:20} {warmer_k:4} K  {:7.2}  {:6.1} K·h  {:6.0} ppm·h  {named}",
            score.cost, score.outside_band_k_h, score.above_limit_ppm_h
        );
    }
    Ok(())
}
