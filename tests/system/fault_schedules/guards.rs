//! The guards, as the devices of an office with modes see them on a night of hard frost.

use hushvent_hil::{OfficePoint, OfficeSignal, Rig, Weather};

use super::*;

const ZONES: usize = 3;
const STEP: Duration = Duration::from_secs(300);
const STEPS: u32 = 18;
/// After a crash, a reload or a change of faults, the gateway has this many steps to come to rest.
const SETTLING_STEPS: u32 = 5;

fn settings(connection: &str) -> Settings {
    let arguments = format!("hil --office --modes --zones {ZONES} --print-config {connection}");
    let printed = std::process::Command::new(env!("CARGO_BIN_EXE_hushvent"))
        .args(arguments.split(' '))
        .output()
        .unwrap();
    let text = String::from_utf8(printed.stdout).unwrap();
    let (clock, rest) = (
        text.find("[clock]").unwrap(),
        text.find("[control]").unwrap(),
    );
    // The virtual clock does not move the date, so the occupied hours never come.
    let far_day = (jiff::Timestamp::now() + Duration::from_secs(3 * 86_400))
        .strftime("%a 07:00-19:00")
        .to_string();
    load(
        &format!("{}{}", &text[..clock], &text[rest..])
            .replace("goal = \"cost\"", "solver = \"site\"\nhorizon = 1")
            .replace("Mon-Fri 07:00-19:00", &far_day),
    )
}

fn check(rig: &Rig, pressed: usize) -> Result<(), &'static str> {
    let office = rig.simulation.office.as_ref().unwrap();
    let (handler, terminal) = (&office.handlers[0], &office.terminals[pressed]);
    let [heating_c, cooling_c] = terminal.setpoints_c();
    if !handler.running
        || heating_c < 20.99
        || cooling_c > 24.01
        || rig.simulation.truth[pressed].flow_kg_s < 0.059
    {
        return Err("the button was masked");
    }
    match rig.office_command(OfficePoint(OfficeSignal::OutdoorAirSetpoint, 0)) {
        Some(kg_s) if kg_s < 0.095 => Err("there was less than the least outdoor air"),
        Some(_) if handler.mixed_c < 2.0 => Err("the mixed air froze"),
        _ => Ok(()),
    }
}

/// Returns in how many steps the guards were checked while the gateway held the handler.
async fn play(seed: u64, rig: SharedRig, file: &Settings) -> Result<u32, &'static str> {
    let (mut random, buses, disk) = (
        StdRng::seed_from_u64(seed),
        RigBuses::new(rig.clone(), "127.0.0.1:502"),
        Disk::default(),
    );
    let start = || Process::start(file.clone(), &buses, &disk, wires::connect, seed, |_, _| {});
    let (pressed, pressed_in) = (random.random_range(0..ZONES), random.random_range(0..4));
    let (mut process, began, mut calm_steps, mut checked) = (start(), Instant::now(), 0, 0);
    let mut passing = None;
    for step in 0..STEPS {
        sleep_until(began + STEP * step + STEP * 9 / 10).await;
        rig.lock().advance(300);
        calm_steps = if step <= pressed_in || passing == Some(Fault::Offline) {
            0
        } else {
            calm_steps + 1
        };
        if calm_steps >= SETTLING_STEPS {
            check(&rig.lock(), pressed)?;
            checked += u32::from(
                rig.lock()
                    .office_command(OfficePoint(OfficeSignal::Mode, 0))
                    .is_some(),
            );
        }

        if random.random_bool(0.12) {
            let zone = random.random_range(0..ZONES);
            let choices = [
                Fault::Offline,
                Fault::SensorFault(zone),
                Fault::NoOutdoorSensor,
                Fault::Co2High(zone),
                Fault::RefusesSetpoints,
            ];
            passing = choices
                .choose(&mut random)
                .copied()
                .filter(|_| passing.is_none());
            calm_steps = 0;
        }
        rig.lock().faults = passing
            .into_iter()
            .chain((step >= pressed_in).then_some(Fault::Button(pressed)))
            .collect();
        sleep_until(began + STEP * (step + 1)).await;
        if random.random_bool(0.04) {
            process.task.abort();
            process = start();
            calm_steps = 0;
        }
    }
    Ok(checked)
}

#[test]
fn no_schedule_masks_a_button_or_freezes_a_coil() {
    let files = [
        settings(&format!("--bind {ROUTER}")),
        settings("--modbus-tcp 127.0.0.1:502"),
    ];
    let scenario = Scenario {
        weather: Weather::fresno_july().varied(0, -45.0, 0.3),
        ..Scenario::with_zones(ZONES)
    };
    let template = SharedRig::of_office_with_modes(scenario, Pace::Lockstep(0));
    let (mut broken, mut checked) = (BTreeMap::<_, Vec<u64>>::new(), 0);
    for seed in seeds(120) {
        match on_a_virtual_clock(play(seed, template.fork(), &files[seed as usize % 2])) {
            Ok(steps) => checked += steps as usize,
            Err(how) => broken.entry(how).or_default().push(seed),
        }
    }
    assert!(broken.is_empty(), "{broken:?}");
    assert!(
        checked > 3 * seeds(120).count(),
        "the gateway hardly controlled: {checked} steps"
    );
}
