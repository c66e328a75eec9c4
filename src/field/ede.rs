//! Reads a vendor's point list in the Engineering Data Exchange format.

use std::{collections::BTreeMap, path::Path};

use hushvent_bacnet::{MAX_INSTANCE, ObjectId};
use hushvent_tables::{Error, Row, Table, heading_key, read_text};

use super::{
    Unit,
    bacnet::{Found, FoundObject},
};

const MAX_FILE_BYTES: u64 = 32 << 20;
const DEVICE: &[&str] = &["device obj.-instance", "device-object-instance", "device-instance"];
const TYPE: &[&str] = &["object-type"];
const INSTANCE: &[&str] = &["object-instance"];

pub fn read(path: &Path) -> Result<Vec<Found>, Error> {
    parse(&read_text(path, MAX_FILE_BYTES)?)
}

pub fn parse(text: &str) -> Result<Vec<Found>, Error> {
    let has = |keys: &[String], names: &[&str]| names.iter().any(|name| keys.contains(&heading_key(name)));
    let table = Table::parse(text, "heading with object-type and object-instance", |keys| {
        has(keys, TYPE) && has(keys, INSTANCE)
    })?;
    let required = |names: &[&str]| {
        table.column(names)?.ok_or_else(|| table.heading.error(format!("there is no column \"{}\"", names[0])))
    };
    let (device, kind, instance, name) =
        (required(DEVICE)?, required(TYPE)?, required(INSTANCE)?, required(&["object-name", "keyname"])?);
    let unit = table.column(&["unit-code", "units", "unit"])?;

    let mut devices: BTreeMap<u32, Vec<FoundObject>> = BTreeMap::new();
    let is_comment =
        |row: &&Row| row.text(0).starts_with('#') && !row.text(instance).starts_with(|c: char| c.is_ascii_digit());
    for row in table.rows.iter().filter(|row| !is_comment(row)) {
        let number = table.whole(row, kind, "object-type", 1023).ok().map(Into::into);
        let object_type = number.or_else(|| ObjectId::parse_type(row.text(kind)));
        let object_type =
            object_type.ok_or_else(|| row.error(format!("object-type \"{}\" is unknown", row.text(kind))))?;
        devices.entry(table.whole(row, device, "the device's instance", MAX_INSTANCE)?).or_default().push(
            FoundObject {
                object: ObjectId::new(object_type, table.whole(row, instance, "object-instance", MAX_INSTANCE)?),
                name: row.text(name).into(),
                unit: unit.and_then(|column| match (table.whole(row, column, "unit-code", 65_535), row.text(column)) {
                    (Ok(code), _) => Unit::describe(code.into()),
                    (_, text) if text.chars().all(|c| c == '-') || heading_key(text) == "nounits" => None,
                    (_, text) => Some(Unit::parse(text).map_or(text, |unit| unit.name()).into()),
                }),
            },
        );
    }
    if devices.is_empty() {
        return Err(table.heading.error("no objects follow the heading"));
    }
    Ok(devices.into_iter().map(|(instance, objects)| Found { instance, address: None, objects: Ok(objects) }).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(text: &str) -> Vec<String> {
        let line = |device: &Found, o: &FoundObject| {
            format!("{} {} {} {:?}", device.instance, o.object, o.name, o.unit.as_deref())
        };
        parse(text)
            .unwrap()
            .iter()
            .flat_map(|device| device.objects.iter().flatten().map(|object| line(device, object)))
            .collect()
    }

    #[test]
    fn columns_are_found_by_heading_and_units_by_code_or_text() {
        let coded = "PROJECT_NAME;x\n# keyname;device obj.-instance;object-name;object-type;object-instance;unit-code\n\
            k1;7;Room;0;3;62\n# a remark\nk2;7;Flow;1;4;135\nk3;7;Fan;3;5;\nk4;7;Raw;2;6;95\n";
        let spelt = ",,\nUnit-Code,OBJECT TYPE,Object-Instance,Object-Name,Device-Obj-Instance\n\
            °C,analog-input,3,Room,7\nm³/h,AO,4,Flow,7\n---,3,5,Fan,7\nno-units,2,6,Raw,7.0\n";
        let expected = [
            "7 analog-input:3 Room Some(\"degC\")",
            "7 analog-output:4 Flow Some(\"m3/h\")",
            "7 binary-input:5 Fan None",
            "7 analog-value:6 Raw None",
        ];
        assert_eq!(summary(coded), expected);
        assert_eq!(summary(spelt), expected);
    }

    #[test]
    fn a_bad_row_is_named_and_not_skipped() {
        let error = parse("keyname;device-instance;object-type;object-instance\na;1;0;1\nb;1;0;4.123\n").unwrap_err();
        assert!(error.to_string().starts_with("line 3: object-instance \"4.123\""), "{error}");
    }
}
