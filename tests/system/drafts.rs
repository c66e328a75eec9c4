//! Drafts from point lists, as the configuration reads them.

use hushvent::{
    config::{self, Document},
    field::{self, Place},
    gateway::Settings,
};
use hushvent_commission::{draft::*, point_list::PointList};
use hushvent_tables::Source;

/// Rows are `device, object, name, unit, description`.
pub(crate) fn drafted(rows: &str, knowledge: &Knowledge) -> (Draft, Settings) {
    let text = format!("Device ID,Object ID,Name,Units,Description\n{rows}");
    let draft = draft(
        &PointList::read(Source::text(&text), &[]).unwrap(),
        knowledge,
    )
    .unwrap();
    let settings = config::gateway(&Document::new("gateway.toml", &*draft.toml));
    let settings = settings.unwrap_or_else(|error| panic!("{error}\n{}", draft.toml));
    (draft, settings)
}

/// Each wired point as `name device object`.
fn wired(settings: &Settings) -> Vec<String> {
    let inputs = settings
        .layout
        .inputs
        .iter()
        .filter_map(|input| match &input.source {
            field::Source::Point(point) => Some((&input.name, point)),
            field::Source::Constant(_) => None,
        });
    let all = inputs.chain(
        settings
            .layout
            .outputs
            .iter()
            .map(|output| (&output.name, &output.point)),
    );
    let line = |(name, point): (&String, &field::Point)| {
        let Place::Bacnet { object, .. } = point.place else {
            unreachable!()
        };
        format!("{name} {} {}", point.device, object.instance())
    };
    all.map(line).collect()
}

fn boxes(count: u32) -> String {
    let points = [
        "AI:1,ZN-T,degF",
        "AI:2,SA-F,cfm",
        "AV:3,CLG-MAXFLOW,cfm",
        "AV:4,CLG-MINFLOW,cfm",
        "AV:5,HTG-MINFLOW,cfm",
        "AV:6,EFFCLG-SP,degF",
        "AV:7,CLGOCC-SP,degF",
        "AV:8,CLGUNOCC-SP,degF",
        "AV:9,HTGOCC-SP,degF",
        "AO:10,HTG-O,percent",
        "AI:11,HWS-T,degF",
    ];
    let rows = (1..=count).flat_map(|device| {
        std::iter::once(format!("{device},device:{device},VAV-{device}\n"))
            .chain(points.map(|point| format!("{device},{point}\n")))
    });
    rows.collect()
}

#[test]
fn two_hundred_like_boxes_are_described_once_and_look_alikes_are_left_alone() {
    let (draft, settings) = drafted(&boxes(200), &Knowledge::default());
    let last: Vec<String> = wired(&settings)
        .into_iter()
        .filter(|line| line.starts_with("VAV-200."))
        .collect();
    let expected = [
        "temperature d200 1",
        "flow d200 2",
        "heating_valve d200 10",
        "min_flow_setpoint d200 4",
        "heating_min_flow_setpoint d200 5",
        "heating_setpoint d200 9",
        "cooling_setpoint d200 7",
    ];
    assert_eq!(last, expected.map(|point| format!("VAV-200.{point}")));
    assert!(
        draft.toml.matches("[templates.").count() == 1 && draft.toml.lines().count() < 2 * 200 + 70
    );
    assert!(
        draft
            .toml
            .lines()
            .filter(|line| line.contains("_setpoint ="))
            .all(|line| line.contains(MARK))
    );
}

#[test]
fn a_draft_cannot_go_live() {
    let live = drafted(&boxes(1), &Knowledge::default())
        .0
        .toml
        .replace("mode = \"shadow\"", "mode = \"control\"");
    assert!(
        config::gateway(&Document::new("gateway.toml", live))
            .unwrap_err()
            .help
            .contains("delete `draft`")
    );
}

#[test]
fn of_two_outputs_that_fit_alike_neither_is_taken() {
    let (draft, settings) = drafted(
        &(boxes(1) + "1,AV:12,Min Flow SP,cfm\n"),
        &Knowledge::default(),
    );
    assert!(
        !wired(&settings)
            .iter()
            .any(|line| line.contains("min_flow"))
    );
    assert_eq!(draft.toml.matches("\n# min_flow_setpoint").count(), 2);
}

#[test]
fn descriptions_speak_where_names_do_not_and_names_stay_text() {
    let name = "a\"\" = 1\n[x]\u{1b} 7";
    let rows = format!(
        "1,AI:1,AI 1,degC,\"{name} Zone Temperature\"\n1,AV:2,AV 2,L/s,\"{name} Flow Setpoint\"\n"
    );
    let (draft, settings) = drafted(&rows, &Knowledge::default());
    assert!(
        settings.building.zones[0].name == "a\" = 1\\n[x]\\u{1b} 7"
            && !draft.toml.contains('\u{1b}')
    );
}

#[test]
fn a_brick_model_settles_roles_and_handlers() {
    let turtle = r#"
        @prefix brick: <https://brickschema.org/schema/Brick#> .
        @prefix ref: <https://brickschema.org/schema/Brick/ref#> .
        @prefix bacnet: <http://data.ashrae.org/bacnet/2020#> .
        @prefix : <urn:site#> .
        :north a brick:AHU ; brick:hasPoint :P1 .
        :south a brick:AHU ; brick:hasPoint :P2 ; brick:feeds :lab .
        :lab a brick:VAV ; brick:feeds :room ; brick:hasPoint :wanted, :Zone_Temp .
        :P1 a brick:Supply_Air_Temperature_Sensor .
        :P2 a brick:Supply_Air_Temperature_Sensor .
        :Zone_Temp a brick:Return_Air_Temperature_Sensor .
        :sensor a brick:Zone_Air_Temperature_Sensor ; brick:isPointOf :room ;
            ref:hasExternalReference [ bacnet:object-identifier "analog-input,3" ; bacnet:objectOf :panel ] .
        :panel bacnet:device-instance 2 .
        :wanted a brick:Supply_Air_Flow_Setpoint ; ref:hasExternalReference [ ref:BACnetURI "bacnet://1/analog-value,4" ] .
    "#;
    let rows =
        "1,AI:1,P1,degC\n1,AI:2,P2,degC\n2,AI:3,P3,degC\n1,AV:4,P4,L/s\n1,AI:5,Zone Temp,degC\n";
    let (draft, settings) = drafted(
        rows,
        &Knowledge {
            model: Graph::parse(turtle).unwrap(),
            ..Knowledge::default()
        },
    );
    assert_eq!(
        wired(&settings),
        [
            "north.supply_temperature d1 1",
            "south.supply_temperature d1 2",
            "lab.temperature d2 3",
            "lab.flow_setpoint d1 4"
        ]
    );
    assert!(
        draft
            .toml
            .contains("[handlers.\"north\"]  # CHECK: it is only watched")
    );
    assert!(
        format!("{:#}", Graph::parse("a,b\n1,2").unwrap_err())
            .contains("expected a Brick model in Turtle")
    );
}

#[test]
fn areas_come_in_the_unit_that_their_heading_gives() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        file.path(),
        "Zone;Area (ft²);Max flow [cfm]\nvav 2;1000;883\n",
    )
    .unwrap();
    let (draft, settings) = drafted(
        &boxes(2),
        &Knowledge {
            areas: Areas::read(file.path()).unwrap(),
            ..Knowledge::default()
        },
    );
    let zone = &settings.building.zones[1];
    assert_eq!((zone.floor_area_m2, zone.max_flow_kg_s), (92.903, 0.5));
    assert!(
        draft.toml.contains("CHECK: estimated floor_area")
            && draft.toml.contains("CHECK: estimated volume, min_flow;")
    );
}

/// One device's points, each as `object, name, unit, description`. Gives the draft, and its wired keys with their instances.
pub(crate) fn one_device(points: &[&str], knowledge: &Knowledge) -> (String, String) {
    let (draft, settings) = drafted(
        &points
            .iter()
            .map(|point| format!("7,{point}\n"))
            .collect::<String>(),
        knowledge,
    );
    (draft.toml, wired(&settings).join(", ").replace(" d7", ""))
}

fn beside_a_box(points: &[&str]) -> (String, String) {
    one_device(
        &[&["AI:1,B4.ZN-T,degF", "AI:2,B4.SA-F,cfm"], points].concat(),
        &Knowledge::default(),
    )
}

const SENSORS: &str = "B4.temperature 1, B4.flow 2";
const PAIR: [&str; 2] = ["AV:3,B4.HTGOCC-SP,degF", "AV:4,B4.CLGOCC-SP,degF"];

#[test]
fn a_box_s_own_set_point_and_minimums_go_before_its_flow_and_before_what_it_works_out() {
    let (toml, wired) = beside_a_box(&[
        "AO:3,B4.ZNT-SP,degF",
        "AV:4,B4.EFFHTG-SP,degF",
        "AV:5,B4.EFFCLG-SP,degF",
        "AO:6,B4.CLG-MINFLOW,cfm",
        "AO:7,B4.HTG-MINFLOW,cfm",
        "AO:8,B4.SAFLOW-SP,cfm",
        "AO:9,B4.RH-VLV,percent",
        "AI:10,B4.WC-ADJ,degF",
        "MSV:11,B4.OCC-CMD",
    ]);
    assert_eq!(
        wired,
        format!(
            "{SENSORS}, B4.heating_valve 9, B4.min_flow_setpoint 6, B4.heating_min_flow_setpoint 7, B4.temperature_setpoint 3"
        )
    );
    let starts = [
        "setpoint_gap = 2  # CHECK",
        "heating = \"gas\"",
        "heating_valve = ",
        "# flow_setpoint",
        "# occupancy_command",
        "# heartbeat",
        "time_zone",
        "# not used: WC-ADJ",
    ];
    assert!(
        starts
            .iter()
            .all(|start| toml.lines().any(|line| line.starts_with(start))),
        "{toml}"
    );
}

#[test]
fn a_value_that_the_controller_works_out_is_taken_only_as_the_one_temperature_set_point() {
    let (toml, wired) = beside_a_box(&[
        "AV:3,B4.CTL STPT,degF",
        "AV:4,B4.CTL FLOW MIN,cfm",
        "AV:5,B4.EffFlowSp,cfm",
    ]);
    assert_eq!(wired, format!("{SENSORS}, B4.temperature_setpoint 3"));
    assert!(toml.contains("this will be written to; its controller may work it out anew"));
}

#[test]
fn a_description_explains_an_unknown_word_which_makes_no_box_of_its_own() {
    let (toml, wired) = beside_a_box(&[
        "AO:3,B4.XH-SP,degF,Occupied heating setpoint",
        "AO:4,B4.XC-SP,degF,Occupied cooling setpoint",
        "AO:5,B4.XM-SP,cfm,Cooling minimum flow",
        "AO:6,B4.XX-SP,cfm",
    ]);
    assert_eq!(
        wired,
        format!("{SENSORS}, B4.min_flow_setpoint 5, B4.heating_setpoint 3, B4.cooling_setpoint 4")
    );
    assert!(!toml.contains("left out"));
}

#[test]
fn evidence_against_an_output_withholds_it_even_from_a_model() {
    let (toml, wired) = beside_a_box(&[
        PAIR[0],
        PAIR[1],
        "AI:5,AHU-1.SA-T,degF",
        "AO:6,AHU-1.SAT-SP,degF,Return air setpoint",
    ]);
    assert!(
        !wired.contains("supply_temperature_setpoint")
            && toml.contains("it is described as \"Return air setpoint\"")
    );

    // The IRI with a percent sign is not valid, and must not matter.
    let turtle = "@prefix b: <https://brickschema.org/schema/Brick#> . @prefix : <urn:x#> .
        :B4 a b:VAV ; b:hasPoint :T, :MinFlow, :HeatMaxFlowSp . :T a b:Zone_Air_Temperature_Sensor .
        :MinFlow a b:Air_Flow_Setpoint . :HeatMaxFlowSp a b:Air_Flow_Setpoint . <urn:x#Load_%> a b:Sensor .";
    let knowledge = Knowledge {
        model: Graph::parse(turtle).unwrap(),
        ..Knowledge::default()
    };
    let (toml, wired) = one_device(
        &["AI:1,T,degC", "AV:2,MinFlow,L/s", "AV:3,HeatMaxFlowSp,L/s"],
        &knowledge,
    );
    assert_eq!(wired, "B4.temperature 1, B4.min_flow_setpoint 2");
    assert!(toml.contains("HeatMaxFlowSp. CHECK: its name or its description says otherwise"));
}

#[test]
fn a_sensor_that_is_an_output_object_or_has_a_namesake_is_marked() {
    let rest = ["AI:2,B4.SA-F,cfm", PAIR[0], PAIR[1]];
    let toml = |sensors: &[&str]| one_device(&[sensors, &rest].concat(), &Knowledge::default()).0;
    assert!(toml(&["AO:1,B4.ZN-T,degF"]).contains("an output object is taken for a sensor"));
    assert!(
        toml(&["AO:1,B4.ZN-T,degF", "AI:9,B4.ZN-T,degF"]).contains("another point fits as well")
    );
}

#[test]
fn french_names_and_a_local_suffix_make_one_zone_each() {
    let french = [
        "AI:1,TEMP PIECE 9,degC",
        "AI:2,DEBIT ACTUEL 9,L/s",
        "AV:3,P.C. JOUR 9,degC",
        "AI:4,TEMP EXTERIEURE,degC",
    ];
    assert_eq!(
        one_device(&french, &Knowledge::default()).1,
        "outdoor.temperature 4, 9.temperature 1, 9.flow 2, 9.temperature_setpoint 3"
    );
    let local = [
        "device:7,Box 2",
        "AI:1,Space Temperature Local,degF",
        "AV:2,Air Flow Setpoint,cfm",
    ];
    assert_eq!(
        one_device(&local, &Knowledge::default()).1,
        "Box 2.temperature 1, Box 2.flow_setpoint 2"
    );
}

#[test]
fn odd_boxes_are_marked_and_a_radiator_or_a_drive_is_not_mistaken() {
    let (toml, wired) = beside_a_box(&[
        PAIR[0],
        PAIR[1],
        "AI:5,B4.Hot Deck Flow,cfm",
        "BO:6,B4.Fan Command",
        "AI:7,Stair 2 Temp,degF",
        "AV:8,Stair 2 Setpoint,degF",
        "AI:9,VFD 3 Power,kW",
    ]);
    assert_eq!(
        wired,
        format!("{SENSORS}, B4.heating_setpoint 3, B4.cooling_setpoint 4")
    );
    let marks = [
        "dual-duct",
        "equipment = \"fan-powered\"",
        "nothing shows what equipment",
        "\n# building_power",
    ];
    assert!(
        marks.iter().all(|mark| toml.contains(mark)) && !toml.contains("heating = "),
        "{toml}"
    );
}

#[test]
fn a_list_s_values_give_the_flow_limits_and_a_missing_priority_array_is_marked() {
    let text = "Name,Out,Object ID,Device Facets\nSpaceTemp,70 °F {ok},AV:1,priPV=b:true\nMinFlowSp,200 cfm {ok},AV:2,priPV=b:false\nMaxFlowSp,883 cfm {ok},AV:3,";
    let list = PointList::read(Source::text(text), &["5".parse().unwrap()]).unwrap();
    let toml = draft(&list, &Knowledge::default()).unwrap().toml;
    assert!(
        toml.contains("min_flow = 0.113, max_flow = 0.5 }") && toml.contains("add `release_value`"),
        "{toml}"
    );
}

#[test]
fn areas_name_a_handler_in_a_folder_and_what_is_not_used_of_them_is_said() {
    let with_areas = |handler: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(
            file.path(),
            format!("Zone,Max CFM,Served by,Max people\nB4,883,{handler},4\n"),
        )
        .unwrap();
        let knowledge = Knowledge {
            areas: Areas::read(file.path()).unwrap(),
            ..Knowledge::default()
        };
        assert_eq!(knowledge.areas.unused_columns, ["Max people"]);
        let points = [
            "AI:1,B4.ZN-T,degF",
            PAIR[0],
            PAIR[1],
            "AI:5,Roof/AHU-1 I/O/Supply Temp,degF",
            "AI:6,Roof/AHU-2 I/O/Supply Temp,degF",
        ];
        one_device(&points, &knowledge).0
    };
    assert!(with_areas("AHU-2").contains(
        "handler = \"AHU-2\", floor_area = 83, volume = 249, min_flow = 0.116, max_flow = 0.5"
    ));
    assert!(
        with_areas("AHU-9")
            .contains("handler \"AHU-9\" is not in the list, which has [\"AHU-1\", \"AHU-2\"]")
    );
}

#[test]
fn a_haystack_model_in_either_encoding_settles_roles_and_handlers() {
    let version_3 = r#"{"meta": {"ver": "3.0"}, "rows": [
        {"id": "r:c", "uri": "u:bacnet://192.0.2.1/7"},
        {"id": "r:a roof", "equip": "m:", "ahu": "m:"},
        {"id": "r:v", "dis": "s:lab", "equip": "m:", "vav": "m:", "ahuRef": "r:a roof"},
        {"dis": "P1", "point": "m:", "sensor": "m:", "discharge": "m:", "air": "m:", "temp": "m:", "equipRef": "r:a"},
        {"point": "m:", "zone": "m:", "temp": "m:", "his": "m:", "equipRef": "r:v", "bacnetCur": "AI2", "bacnetConnRef": "r:c"},
        {"dis": "P3", "point": "m:", "zone": "m:", "temp": "m:", "sp": "m:", "writable": "m:", "equipRef": "r:v"},
        {"dis": "P4", "point": "m:", "zone": "m:", "temp": "m:", "sp": "m:", "effective": "m:", "equipRef": "r:v"}]}"#;
    let version_4 = version_3
        .replace("\"m:\"", "{\"_kind\": \"marker\"}")
        .replace("\"r:v\"", "{\"_kind\": \"ref\", \"val\": \"v\"}");
    for json in [version_3, &version_4] {
        let knowledge = Knowledge {
            model: Graph::parse(json).unwrap(),
            ..Knowledge::default()
        };
        let (_, wired) = one_device(
            &[
                "AI:1,P1,degC",
                "AI:2,P2,degC",
                "AV:3,P3,degC",
                "AV:4,P4,degC",
            ],
            &knowledge,
        );
        assert_eq!(
            wired,
            "roof.supply_temperature 1, lab.temperature 2, lab.temperature_setpoint 3"
        );
    }
    assert!(
        format!("{:#}", Graph::parse("{\"a\": 1}").unwrap_err())
            .contains("expected a Haystack model")
    );
}
