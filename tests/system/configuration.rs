use hushvent::{
    config::{self, Document, Origin},
    crypto::{Scheme, ckks::Parameters},
};

use crate::site::load;

const GATEWAY: &str = include_str!("../../configs/gateway.toml");
const MODBUS: &str = include_str!("../../configs/modbus.toml");

#[test]
fn every_shipped_file_is_valid() {
    let files = std::fs::read_dir("configs")
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "toml"));
    let checked = files.map(|path| {
        let document = Document::read(&path).unwrap();
        if document.is_for_cloud() {
            config::cloud(&document).map(drop)
        } else {
            config::gateway(&document).map(drop)
        }
        .unwrap();
    });
    assert!(checked.count() >= 5);
}

#[test]
fn an_error_names_the_key_the_line_and_the_remedy() {
    for (file, from, to, key, help) in [
        (
            GATEWAY,
            "horizon = 7",
            "horizn = 7",
            "control.horizn",
            "did you mean `horizon`?",
        ),
        (
            GATEWAY,
            "horizon = 7",
            "horizon = 7.5",
            "control.horizon",
            "12",
        ),
        (
            GATEWAY,
            "horizon = 7",
            "horizon = \"7\"",
            "control.horizon",
            "without quotes",
        ),
        (
            GATEWAY,
            "instance = 1001",
            "instance = true",
            "devices.vav.instance",
            "12",
        ),
        (
            GATEWAY,
            "epsilon = 0.1",
            "epsilon = nan",
            "trigger.epsilon",
            "from 0 to 1",
        ),
        (
            GATEWAY,
            "step = \"5m\"",
            "step = 300",
            "control.step",
            "\"5m\"",
        ),
        (
            GATEWAY,
            "target = 23.5",
            "target = 26",
            "control.temperature",
            "`min` < `target`",
        ),
        (GATEWAY, "\"fresno-1\"", "\"a/+\"", "site.id", "letters"),
        (
            GATEWAY,
            "mqtt://127.0.0.1",
            "mqtt://192.0.2.1",
            "mqtt.url",
            "allow_plaintext",
        ),
        (
            GATEWAY,
            "priority = 10",
            "priority = 8",
            "devices.vav.priority",
            "allow_high_priority",
        ),
        (
            GATEWAY,
            "priority = 10",
            "priority = 6\nallow_high_priority = true",
            "devices.vav.priority",
            "9 to 16",
        ),
        (
            GATEWAY,
            "analog-value:4\"",
            "analog-value:3\" ",
            "zones[3].flow_setpoint",
            "of its own",
        ),
        (
            GATEWAY,
            "analog-value:4",
            "analog-input:44",
            "zones[3].flow_setpoint.object",
            "output or value",
        ),
        (
            GATEWAY,
            "\"vav\", object = \"analog-input:13",
            "\"vva\", object = \"analog-input:13",
            "zones[2].co2.device",
            "vav",
        ),
        (
            GATEWAY,
            "name = \"NE\"",
            "name = \"NW\" ",
            "zones[3].name",
            "its own name",
        ),
        (
            GATEWAY,
            "[bacnet]",
            "[status]\nlisten = \"192.0.2.1:80\"\n[bacnet]",
            "status.listen",
            "token_file",
        ),
        (
            GATEWAY,
            "scheme = \"tfhe\"",
            "parameters = { degree = 4096, prime_bits = [40, 30, 40], scale_bits = 30 }\nscheme = \"ckks\"",
            "crypto.parameters: 110 bits",
            "tuned",
        ),
        (
            MODBUS,
            "register = 10,",
            "register = 400011,",
            "zones[0].flow_setpoint.register",
            "on the wire is 10",
        ),
        (
            MODBUS,
            "unit = \"cfm\"",
            "unit = \"kg/s\"",
            "zones[0].flow_setpoint: the register is too coarse",
            "`scale`",
        ),
        (
            MODBUS,
            "unit = \"cfm\"",
            "scale = 0.001, unit = \"cfm\"",
            "zones[0].flow_setpoint",
            "`scale`",
        ),
        (
            MODBUS,
            "\"degF\"",
            "\"ppm\" ",
            "zones[0].temperature.unit",
            "degC, degF, K",
        ),
        (
            MODBUS,
            "max_flow = 0.6",
            "max_flow = 1000",
            "zones[0].max_flow",
            "kg/s",
        ),
        (
            MODBUS,
            "unit_id = 1",
            "baud = 9600",
            "devices.box.baud",
            "unit_id",
        ),
    ] {
        let file = file.replace(from, to).replace("\"tfhe\"", "\"ckks\"");
        let error = load(&file).unwrap_err();
        let wanted = to.lines().find(|line| !line.starts_with('[')).unwrap();
        let Origin::File(_, Some(line)) = error.origin else {
            panic!("{error}")
        };
        assert!(
            error.problem.starts_with(key)
                && error.help.contains(help)
                && file.lines().nth(line - 1).unwrap().contains(wanted),
            "{error}"
        );
    }
}

#[test]
fn a_password_in_the_url_is_not_repeated() {
    let error = load(&MODBUS.replace("mqtt://", "mqtt://me:hunter2@"))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("password_file") && !error.contains("hunter2"),
        "{error}"
    );
}

#[test]
fn variables_override_the_file_as_strictly() {
    let with = |name: &str, value: &str| {
        config::gateway(
            &Document::new("gateway.toml", MODBUS).with_variables([(name.into(), value.into())]),
        )
    };
    assert_eq!(
        with("HUSHVENT_TRIGGER__MAX_SILENCE", "9")
            .unwrap()
            .trigger
            .max_silence,
        9
    );
    assert_eq!(
        with("HUSHVENT_TRIGGER_COVER", "false")
            .unwrap()
            .trigger
            .cover_rate,
        None
    );
    assert_eq!(with("HUSHVENT_SITE__ID", "007").unwrap().site, "007");
    assert_eq!(
        with("HUSHVENT_ZONES__0__VOLUME", "300")
            .unwrap()
            .building
            .zones[0]
            .volume_m3,
        300.0
    );
    assert_eq!(
        with("HUSHVENT_CONTROL__HORIZON", "7.5").unwrap_err().origin,
        Origin::Environment("HUSHVENT_CONTROL__HORIZON".into())
    );
}

#[test]
fn the_paper_s_parameters_can_be_named_or_spelt_out() {
    for parameters in [
        "\"paper\"",
        "{ degree = 8192, prime_bits = [40, 26, 26, 26, 40], scale_bits = 26 }",
    ] {
        assert_eq!(
            load(&format!(
                "{MODBUS}[crypto]\nscheme = \"ckks\"\nparameters = {parameters}"
            ))
            .unwrap()
            .scheme,
            Scheme::Ckks(Parameters::paper())
        );
    }
}

#[test]
fn a_version_one_model_opens_whole() {
    let zones =
        load(&(crate::site::unwired(4) + "[control]\nmodel = \"tests/fixtures/model-v1.toml\""))
            .unwrap()
            .building
            .zones;
    assert_eq!(
        (
            zones[0].construction.heat_loss_w_k(),
            zones[0].volume_m3,
            zones[1].volume_m3
        ),
        (60.0, 270.0, 250.0)
    );
}

#[test]
fn too_many_zones_are_refused() {
    assert!(
        load(&crate::site::unwired(513))
            .unwrap_err()
            .help
            .contains("512")
    );
}

#[test]
fn the_state_directory_is_found_in_a_broken_file() {
    let broken = GATEWAY
        .replace("\"state\"", "\"elsewhere\"")
        .replace("[mqtt]", "[mqtt");
    assert_eq!(
        config::state_dir(&Document::new("/etc/x/gateway.toml", broken)).unwrap(),
        std::path::Path::new("/etc/x/elsewhere")
    );
}

#[test]
fn the_reference_names_every_setting() {
    let reference = std::fs::read_to_string("docs/configuration.md").unwrap();
    for file in std::fs::read_dir("crates/config/src").unwrap() {
        let path = file.unwrap().path();
        // The folders read values and other formats, and name no setting.
        if path.is_dir() {
            continue;
        }
        let source = std::fs::read_to_string(path).unwrap();
        for key in source
            .split(".get(\"")
            .skip(1)
            .map(|rest| rest.split('"').next().unwrap())
        {
            assert!(
                ["`{}`", "[{}]", "[{}.", ".{}`"]
                    .iter()
                    .any(|form| reference.contains(&form.replace("{}", key))),
                "{key} is not in the reference"
            );
        }
    }
}
