//! Drafts from point lists, as the configuration reads them.

use hushvent::{
    config::{self, Document},
    field::{self, Place},
    gateway::Settings,
};
use hushvent_commission::{draft::*, point_list::PointList};
use hushvent_tables::Source;

/// Rows are `device, object, name, unit, description`.
fn drafted(rows: &str, knowledge: &Knowledge) -> (Draft, Settings) {
    let text = format!("Device ID,Object ID,Name,Units,Description\n{rows}");
    let draft = draft(&PointList::read(Source::text(&text), &[]).unwrap(), knowledge).unwrap();
    let settings = config::gateway(&Document::new("gateway.toml", &*draft.toml));
    let settings = settings.unwrap_or_else(|error| panic!("{error}\n{}", draft.toml));
    (draft, settings)
}

/// Each wired point as `name device object`.
fn wired(settings: &Settings) -> Vec<String> {
    let inputs = settings.layout.inputs.iter().filter_map(|input| match &input.source {
        field::Source::Point(point) => Some((&input.name, point)),
        field::Source::Constant(_) => None,
    });
    let all = inputs.chain(settings.layout.outputs.iter().map(|output| (&output.name, &output.point)));
    let line = |(name, point): (&String, &field::Point)| {
        let Place::Bacnet { object, .. } = point.place else { unreachable!() };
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
    let last: Vec<String> = wired(&settings).into_iter().filter(|line| line.starts_with("VAV-200.")).collect();
    let expected = [
        "temperature d200 1",
        "flow d200 2",
        "min_flow_setpoint d200 4",
        "heating_setpoint d200 9",
        "cooling_setpoint d200 7",
    ];
    assert_eq!(last, expected.map(|point| format!("VAV-200.{point}")));
    assert!(draft.toml.matches("[templates.").count() == 1 && draft.toml.lines().count() < 2 * 200 + 60);
    assert!(draft.toml.lines().filter(|line| line.contains("_setpoint =")).all(|line| line.contains(MARK)));
}

#[test]
fn a_draft_cannot_go_live() {
    let live = drafted(&boxes(1), &Knowledge::default()).0.toml.replace("mode = \"shadow\"", "mode = \"control\"");
    assert!(config::gateway(&Document::new("gateway.toml", live)).unwrap_err().help.contains("delete `draft`"));
}

#[test]
fn of_two_outputs_that_fit_alike_neither_is_taken() {
    let (draft, settings) = drafted(&(boxes(1) + "1,AV:12,Min Flow SP,cfm\n"), &Knowledge::default());
    assert!(!wired(&settings).iter().any(|line| line.contains("min_flow")));
    assert_eq!(draft.toml.matches("\n# min_flow_setpoint").count(), 2);
}

#[test]
fn descriptions_speak_where_names_do_not_and_names_stay_text() {
    let name = "a\"\" = 1\n[x]\u{1b} 7";
    let rows = format!("1,AI:1,AI 1,degC,\"{name} Zone Temperature\"\n1,AV:2,AV 2,L/s,\"{name} Flow Setpoint\"\n");
    let (draft, settings) = drafted(&rows, &Knowledge::default());
    assert!(settings.building.zones[0].name == "a\" = 1\\n[x]\\u{1b} 7" && !draft.toml.contains('\u{1b}'));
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
    let rows = "1,AI:1,P1,degC\n1,AI:2,P2,degC\n2,AI:3,P3,degC\n1,AV:4,P4,L/s\n1,AI:5,Zone Temp,degC\n";
    let (draft, settings) = drafted(rows, &Knowledge { brick: Brick::parse(turtle).unwrap(), ..Knowledge::default() });
    assert_eq!(wired(&settings), ["south.supply_temperature d1 2", "lab.temperature d2 3", "lab.flow_setpoint d1 4"]);
    assert!(draft.left_out[0].starts_with("\"north\" is a handler"));
    assert!(format!("{:#}", Brick::parse("a,b\n1,2").unwrap_err()).contains("expected a Brick model in Turtle"));
}

#[test]
fn areas_come_in_the_unit_that_their_heading_gives() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), "Zone;Area (ft²);Max flow [cfm]\nvav 2;1000;883\n").unwrap();
    let (draft, settings) =
        drafted(&boxes(2), &Knowledge { areas: Areas::read(file.path()).unwrap(), ..Knowledge::default() });
    let zone = &settings.building.zones[1];
    assert_eq!((zone.floor_area_m2, zone.max_flow_kg_s), (92.903, 0.5));
    assert!(
        draft.toml.contains("CHECK: estimated floor_area") && draft.toml.contains("CHECK: estimated volume, min_flow;")
    );
}
