//! The same for an office, whose zones have several outputs each and whose handler has two.

use hushvent::lab::rig_config::{Connection, office_config};
use hushvent_hil::{OfficePoint, OfficeSignal, Rig};

use super::*;

const ZONES: usize = 3;
const STEP: Duration = Duration::from_secs(300);
const STEPS: u32 = 16;
/// Each band is wholly above or below the others, so that a careless order of writes would cross.
const BANDS: [&str; 3] = [
    "min = 21, max = 24",
    "min = 16, max = 19",
    "min = 26, max = 29",
];

fn settings(connection: &Connection, band: &str) -> Settings {
    let text = office_config(connection, ZONES, 1883);
    let (clock, rest) = (
        text.find("[clock]").unwrap(),
        text.find("[control]").unwrap(),
    );
    let text = format!("{}{}", &text[..clock], &text[rest..])
        .replace("goal = \"cost\"", "solver = \"site\"\nhorizon = 1")
        .replace("Mon-Fri 07:00-19:00", "00:00-24:00")
        .replace(BANDS[0], band);
    load(&text)
}

fn check(rig: &Rig, disk: &Disk) -> Result<(), &'static str> {
    if rig.crossings > 0 {
        return Err("heating crossed cooling");
    }
    for (OfficePoint(signal, index), value) in rig.office_commands() {
        let (zone, handler) = (
            hushvent_hil::zone_names(ZONES).swap_remove(index),
            "AHU-1".to_owned(),
        );
        let (owner, key, limits) = match signal {
            OfficeSignal::Heating => (zone, "heating_setpoint", 15.0..=30.0),
            OfficeSignal::Cooling => (zone, "cooling_setpoint", 15.0..=30.0),
            OfficeSignal::MinFlow => (zone, "min_flow_setpoint", 0.119..=0.601),
            OfficeSignal::SupplySetpoint => (handler, "supply_temperature_setpoint", 12.99..=18.01),
            _ => (handler, "outdoor_air_setpoint", 0.095..=0.244),
        };
        if !limits.contains(&value) {
            return Err("an output was outside its limits");
        }
        if !disk
            .0
            .borrow()
            .iter()
            .any(|held| held.hold.name == format!("{owner}.{key}"))
        {
            return Err("an output is held without a record");
        }
    }
    Ok(())
}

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

async fn play(seed: u64, rig: SharedRig, files: &[Settings]) -> Result<(), &'static str> {
    let (mut random, buses, disk) = (
        StdRng::seed_from_u64(seed),
        RigBuses::new(rig.clone(), "127.0.0.1:502"),
        Disk::default(),
    );
    let start = |file: &Settings| {
        Process::start(file.clone(), &buses, &disk, wires::connect, seed, |_, _| {})
    };
    let (mut file, began, mut calm_steps) = (&files[0], Instant::now(), 0);
    let (mut process, mut faults) = (start(file), Vec::new());
    let nature = [
        Fault::Trunk(50),
        Fault::Latency(50),
        [
            Fault::Rounds,
            Fault::PushesGap,
            Fault::RefusesGap,
            Fault::WholeDegrees,
        ][seed as usize / 2 % 4],
    ];
    rig.lock().faults = nature.into();
    for step in 0..STEPS {
        let crashes = random.random_bool(0.05);
        if crashes {
            sleep(Duration::from_millis(random.random_range(0..3000))).await;
            process.task.abort();
        }
        sleep_until(began + STEP * step + STEP * 9 / 10).await;
        check(&rig.lock(), &disk)?;
        let is_lossy = faults
            .iter()
            .any(|fault| matches!(fault, Fault::Loses(_) | Fault::Offline));
        calm_steps = if crashes || is_lossy {
            0
        } else {
            calm_steps + 1
        };
        let held = [0, 1, 2].map(|zone| outputs_held(&rig.lock(), zone));
        let may_refuse = !faults.is_empty() || nature.contains(&Fault::RefusesGap);
        if calm_steps > 4 && !may_refuse && held.iter().any(|&count| count % 3 != 0) {
            return Err("a zone is held in part");
        }
        if calm_steps > 4 && held == [0; ZONES] && !rig.lock().office_commands().is_empty() {
            return Err("a handler is held without its zones");
        }

        rig.lock().advance(300);
        if random.random_bool(0.2) {
            let zone = random.random_range(0..ZONES);
            let choices = [
                Fault::Offline,
                Fault::Loses(random.random_range(3..12)),
                Fault::SensorFault(zone),
                Fault::RefusesAbove(10),
                Fault::RefusesSetpoints,
            ];
            faults = random
                .random_bool(0.7)
                .then(|| *choices.choose(&mut random).unwrap())
                .into_iter()
                .collect();
            calm_steps = 0;
        }
        rig.lock().faults = [&faults[..], &nature].concat();
        if !crashes && random.random_bool(0.2) {
            file = files.choose(&mut random).unwrap();
            process.reload.try_send(file.clone()).unwrap();
        }
        sleep_until(began + STEP * (step + 1)).await;
        if crashes {
            process = start(file);
        }
    }
    rig.lock()
        .faults
        .retain(|fault| !matches!(fault, Fault::Loses(_) | Fault::Offline));
    sleep(Duration::from_millis(random.random_range(0..15_000))).await;
    let _ = process.stop.send(());
    timeout(STOP_TIME, process.task)
        .await
        .map_err(|_| "the stop ran out of time")?
        .unwrap();
    let rig = rig.lock();
    check(&rig, &disk)?;
    let is_released =
        rig.office_commands().is_empty() && rig.commands().iter().all(Option::is_none);
    if is_released {
        Ok(())
    } else {
        Err("the stop left an output held")
    }
}

#[test]
fn no_schedule_crosses_an_office_s_set_points_or_leaves_one_held() {
    let connections = [
        Connection::Bacnet(ROUTER.parse().unwrap()),
        Connection::ModbusTcp("127.0.0.1:502".parse().unwrap()),
    ];
    let files = connections.map(|connection| BANDS.map(|band| settings(&connection, band)));
    let template = SharedRig::of_office(Scenario::with_zones(ZONES), Pace::Lockstep(0));
    let (mut broken, mut writes) = (BTreeMap::<_, Vec<u64>>::new(), 0);
    for seed in seeds(300) {
        let rig = template.fork();
        if let Err(how) = on_a_virtual_clock(play(seed, rig.clone(), &files[seed as usize % 2])) {
            broken.entry(how).or_default().push(seed);
        }
        writes += rig.lock().writes;
    }
    assert!(broken.is_empty(), "{broken:?}");
    assert!(
        writes > 20 * seeds(300).count(),
        "the gateway hardly controlled: {writes} commands"
    );
}
