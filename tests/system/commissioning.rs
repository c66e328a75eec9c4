//! From the files and devices of a building to a configuration, as a user goes about it.

use hushvent::{
    config::{self, Document},
    field::{Place, Source},
};
use hushvent_hil::{
    Naming, OfficePoint, OfficeSignal, Pace, Scenario, SharedRig,
    bacnet::{Server, Signal, zone_object},
};

use crate::{
    commands::{json, run},
    site::{load, unwired},
};

#[tokio::test]
async fn sixty_zones_in_any_vendor_s_names_become_a_file_with_no_role_wrong() {
    let rig = SharedRig::of_office(Scenario::with_zones(60), Pace::Lockstep(0));
    let server = Server::bind("127.0.0.1:0".parse().unwrap()).await.unwrap();
    let address = server.address().unwrap();
    tokio::spawn(server.serve(rig.clone()));
    for naming in [
        Naming::Metasys,
        Naming::Apogee,
        Naming::Niagara,
        Naming::Plain,
    ] {
        let folder = tempfile::tempdir().unwrap();
        rig.lock().naming = naming;
        let draft =
            format!("discover --address {address} --wait 1s --draft gateway.toml --floor-area 90");
        for command in [&*draft, "check -c gateway.toml", "read -c gateway.toml"] {
            let (code, out, err) = run(folder.path(), command).await;
            assert_eq!(code, 0, "{naming:?}: {out}{err}");
        }
        assert!(
            run(folder.path(), &draft)
                .await
                .2
                .contains("is there already")
        );

        let settings =
            config::gateway(&Document::read(&folder.path().join("gateway.toml")).unwrap()).unwrap();
        let (inputs, outputs) = (&settings.layout.inputs, &settings.layout.outputs);
        let object = |name: &str| {
            let input = inputs.iter().find(|input| input.name == name);
            let point = match input.map(|input| &input.source) {
                Some(Source::Point(point)) => point,
                _ => {
                    &outputs
                        .iter()
                        .find(|output| output.name == name)
                        .unwrap_or_else(|| panic!("{name}"))
                        .point
                }
            };
            let Place::Bacnet { object, .. } = point.place else {
                unreachable!()
            };
            object
        };
        for (zone, name) in settings.building.names().iter().enumerate() {
            for (key, signal) in [
                ("temperature", Signal::Temperature),
                ("co2", Signal::Co2),
                ("flow", Signal::Flow),
            ] {
                assert_eq!(object(&format!("{name}.{key}")), zone_object(signal, zone));
            }
            let handler = inputs[settings.wiring.zones[zone].supply]
                .name
                .trim_end_matches(".supply_temperature");
            for (owner, key, signal, index) in [
                (
                    &**name,
                    "discharge_temperature",
                    OfficeSignal::Discharge,
                    zone,
                ),
                (name, "heating_setpoint", OfficeSignal::Heating, zone),
                (name, "cooling_setpoint", OfficeSignal::Cooling, zone),
                (name, "min_flow_setpoint", OfficeSignal::MinFlow, zone),
                (
                    handler,
                    "supply_temperature",
                    OfficeSignal::Supply,
                    zone / 8,
                ),
                (handler, "outdoor_air", OfficeSignal::OutdoorAir, zone / 8),
                (handler, "running", OfficeSignal::Running, zone / 8),
                (
                    handler,
                    "supply_temperature_setpoint",
                    OfficeSignal::SupplySetpoint,
                    zone / 8,
                ),
                (
                    handler,
                    "outdoor_air_setpoint",
                    OfficeSignal::OutdoorAirSetpoint,
                    zone / 8,
                ),
                ("meter", "power", OfficeSignal::Power, 0),
            ] {
                assert_eq!(
                    object(&format!("{owner}.{key}")),
                    OfficePoint(signal, index).object(),
                    "{naming:?} {owner}.{key}"
                );
            }
        }
        assert_eq!(
            object("outdoor.temperature"),
            zone_object(Signal::Outdoor, 0)
        );
        assert_eq!(
            (inputs.len(), outputs.len()),
            (4 * 60 + 3 * 8 + 2, 3 * 60 + 2 * 8)
        );
    }
    assert_eq!(rig.lock().writes, 0);
}

#[tokio::test]
async fn the_campus_s_draft_has_the_same_wiring_in_any_vendor_s_names() {
    let rig = SharedRig::of_campus(Scenario::with_zones(2), Pace::Lockstep(0));
    let server = Server::bind("127.0.0.1:0".parse().unwrap()).await.unwrap();
    let address = server.address().unwrap();
    tokio::spawn(server.serve(rig.clone()));
    for naming in [
        Naming::Metasys,
        Naming::Apogee,
        Naming::Niagara,
        Naming::Plain,
    ] {
        let folder = tempfile::tempdir().unwrap();
        rig.lock().naming = naming;
        assert_eq!(
            run(
                folder.path(),
                &format!("discover --address {address} --wait 1s --draft a.toml")
            )
            .await
            .0,
            0
        );
        let draft = std::fs::read_to_string(folder.path().join("a.toml")).unwrap();
        for (key, signal) in [
            ("temperature_setpoint", OfficeSignal::ZoneSetpoint),
            ("heating_min_flow_setpoint", OfficeSignal::HeatingMinFlow),
            ("damper", OfficeSignal::Damper),
            ("# occupancy", OfficeSignal::Occupancy),
            ("# occupancy_command", OfficeSignal::Mode),
            ("outdoor_damper_setpoint", OfficeSignal::DamperSetpoint),
            ("duct_pressure_setpoint", OfficeSignal::PressureSetpoint),
            ("mixed_temperature", OfficeSignal::Mixed),
            ("return_humidity", OfficeSignal::ReturnHumidity),
            ("humidity", OfficeSignal::OutdoorHumidity),
            ("building_power", OfficeSignal::BuildingPower),
        ] {
            let object = format!("\"{}\"", OfficePoint(signal, 0).object());
            assert!(
                draft
                    .lines()
                    .any(|line| line.starts_with(&format!("{key} = ")) && line.contains(&object)),
                "{naming:?}: {key} in {draft}"
            );
        }
        assert!(
            draft.contains("min_flow = 0.18,"),
            "the box's own minimum is read from it"
        );
    }
}

#[tokio::test]
async fn the_rig_s_units_are_drafted_as_their_kinds_in_any_vendor_s_names() {
    let rooftops = SharedRig::of_rooftop_units(Scenario::with_zones(2), Pace::Lockstep(0));
    let fan_coils = SharedRig::of_fan_coils(Scenario::with_zones(3), Pace::Lockstep(0));
    let of_rooftops = [
        "equipment = \"rooftop\"",
        "running =",
        "cooling_call =",
        "outdoor_air_setpoint =",
    ];
    let of_fan_coils = [
        "equipment = \"fan-coil\"",
        "equipment = \"radiator\"",
        "cooling_valve =",
        "# heating_mode =",
    ];
    for (rig, starts) in [(rooftops, of_rooftops), (fan_coils, of_fan_coils)] {
        let server = Server::bind("127.0.0.1:0".parse().unwrap()).await.unwrap();
        let command = format!(
            "discover --address {} --wait 1s --draft a.toml",
            server.address().unwrap()
        );
        tokio::spawn(server.serve(rig.clone()));
        for naming in [
            Naming::Metasys,
            Naming::Apogee,
            Naming::Niagara,
            Naming::Plain,
        ] {
            let folder = tempfile::tempdir().unwrap();
            rig.lock().naming = naming;
            assert_eq!(run(folder.path(), &command).await.0, 0);
            let draft = std::fs::read_to_string(folder.path().join("a.toml")).unwrap();
            for start in starts {
                assert!(
                    draft.lines().any(|line| line.starts_with(start)),
                    "{naming:?}: {start} in {draft}"
                );
            }
            assert!(
                !draft.contains("min_flow") && !draft.contains("left out"),
                "{draft}"
            );
        }
    }
}

#[tokio::test]
async fn with_us_units_a_size_without_a_unit_is_refused_and_a_room_with_only_sensors_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let list = "Device ID,Object ID,Name,Units\n1,AI:1,RTU-1.ZN-T,degF\n1,AV:2,RTU-1.ZNT-SP,degF\n1,AI:3,Library Space Temp,degF\n";
    for (name, text) in [
        ("list.csv", list),
        ("bare.csv", "zone,floor_area\nRTU-1,900\n"),
        ("stated.csv", "zone,Area (ft2)\nRTU-1,900\n"),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let path = folder.path().join("a.toml");
    for (flags, is_accepted) in [
        ("--floor-area 900", false),
        ("--areas bare.csv", false),
        ("--floor-area 900ft2", true),
        ("--areas stated.csv", true),
    ] {
        let command = format!("import list.csv --draft a.toml --units us {flags}");
        assert_eq!(
            run(folder.path(), &command).await.0 == 0,
            is_accepted,
            "{flags}"
        );
        if is_accepted {
            let draft = std::fs::read_to_string(&path).unwrap();
            assert!(draft.contains("floor_area = \"900 ft2\""), "{draft}");
            assert!(
                draft.contains("\"Library\" has only room sensors"),
                "{draft}"
            );
            std::fs::remove_file(&path).unwrap();
        }
    }
}

const TEMPLATE: &str = r#"
[devices.bus]
protocol = "modbus-tcp"
address = "127.0.0.1"

[templates.box]
floor_area = 20
volume = 60
min_flow = 0.02
max_flow = 0.2
supply_temperature = 14
temperature = { table = "input", register = 3, type = "f32", unit = "degC" }
flow_setpoint = { table = "holding", register = 5, type = "f32", unit = "kg/s" }

[[zones]]
name = "lab"
template = "box"
device = "bus"
offset = 100
floor_area = 30
"#;

#[test]
fn a_zone_takes_from_its_template_what_it_does_not_say_and_errors_point_there() {
    let text = unwired(0) + TEMPLATE;
    let settings = load(&text).unwrap();
    let Place::Modbus(register) = &settings.layout.outputs[0].point.place else {
        unreachable!()
    };
    let zone = &settings.building.zones[0];
    assert_eq!(
        (register.address, zone.floor_area_m2, zone.volume_m3),
        (105, 30.0, 60.0)
    );

    for (from, to) in [
        ("volume = 60", "volume = -1"),
        ("\"degC\"", "\"ppm\""),
        ("\"box\"", "\"bxo\""),
        ("volume = 60", "volum = 6"),
    ] {
        let broken = text.replace(from, to);
        let config::Origin::File(_, Some(line)) = load(&broken).unwrap_err().origin else {
            unreachable!()
        };
        assert!(broken.lines().nth(line - 1).unwrap().contains(to), "{to}");
    }
}

#[tokio::test]
async fn an_audit_skips_a_gap_and_a_total() {
    let folder = tempfile::tempdir().unwrap();
    let row = |step: usize| {
        let people = usize::from((96..216).contains(&(step % 288)));
        format!(
            "{},{},{people}\n",
            1_783_900_800 + 300 * step,
            if step == 50 {
                String::new()
            } else {
                (420 + 400 * people).to_string()
            }
        )
    };
    let text = format!(
        "time,CO2 (ppm),Occupancy\n{}",
        (0..576).map(row).collect::<String>()
    );
    std::fs::write(folder.path().join("gap.csv"), &text).unwrap();
    assert!(
        json(folder.path(), "audit --co2 gap.csv", 0).await[0]["linear_pct"]
            .as_f64()
            .unwrap()
            > 99.0
    );
    std::fs::write(folder.path().join("total.csv"), text + "Total,334493,240").unwrap();
    assert!(
        run(folder.path(), "audit --co2 total.csv")
            .await
            .2
            .contains("rows of totals are left out: 1, from line 578")
    );
}

#[tokio::test]
async fn a_file_s_name_cannot_steer_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("n\u{1b}[31m.toml"), unwired(1)).unwrap();
    for command in [
        "import n\u{1b}[31m.csv",
        "check -c n\u{1b}[31m.toml",
        "simulate --days 1 --trace n\u{1b}[31m.csv",
    ] {
        let (_, out, err) = run(folder.path(), command).await;
        let both = out + &err;
        assert!(
            both.contains("n\\u{1b}[31m") && !both.contains('\u{1b}'),
            "{both}"
        );
    }
}
