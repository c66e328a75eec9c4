//! Reads a vendor's point list in the Engineering Data Exchange format.

use std::path::Path;

use hushvent_field::bacnet::Found;
use hushvent_tables::{Error, Source};

use super::point_list::{MAX_FILE_BYTES, PointList};

pub fn read(path: &Path) -> Result<Vec<Found>, Error> {
    Ok(PointList::read(Source::file(path, MAX_FILE_BYTES)?, &[])?.into_found())
}

pub fn parse(text: &str) -> Result<Vec<Found>, Error> {
    Ok(PointList::read(Source::text(text), &[])?.into_found())
}

#[cfg(test)]
mod tests {
    use hushvent_field::bacnet::FoundObject;

    use super::*;

    fn summary(text: &str) -> Vec<String> {
        let line = |device: &Found, o: &FoundObject| {
            format!(
                "{} {} {} {:?}",
                device.instance,
                o.object,
                o.name,
                o.unit.as_deref()
            )
        };
        parse(text)
            .unwrap()
            .iter()
            .flat_map(|device| {
                device
                    .objects
                    .iter()
                    .flatten()
                    .map(|object| line(device, object))
            })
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
        let error =
            parse("keyname;device-instance;object-type;object-instance\na;1;0;1\nb;1;0;4.123\n")
                .unwrap_err();
        assert!(
            error
                .to_string()
                .starts_with("line 3: object-instance \"4.123\""),
            "{error}"
        );
    }
}
