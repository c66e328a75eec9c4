//! A site's BACnet objects, from an EDE file, a VOLTTRON registry, a list of Niagara's or Trane's, or the devices themselves.

use std::{collections::BTreeMap, str::FromStr};

use hushvent_bacnet::{MAX_INSTANCE, ObjectId, ObjectType};
use hushvent_base::Unit;
use hushvent_field::{
    bacnet::{Address, Details, Found, FoundObject},
    describe_bacnet_units,
};
use hushvent_tables::{Error, Row, Sheet, Source, heading_key};

pub const MAX_FILE_BYTES: u64 = 32 << 20;
const MAX_OBJECTS: usize = 600_000;
const EXPECTED: &str = "heading of an EDE file (object-type, object-instance), of a VOLTTRON registry \
    (BACnet Object Type, Index), of a Niagara list (Name, Object ID) or of a plain one (Type, Instance, Name)";
const TYPE: &[&str] = &["object-type", "BACnet Object Type", "Type"];
const INSTANCE: &[&str] = &["object-instance", "Index", "Instance"];
const OBJECT: &[&str] = &["Object ID", "object-identifier"];
const DEVICE: &[&str] = &[
    "device obj.-instance",
    "device-object-instance",
    "device-instance",
    "Device ID",
];
const NAME: &[&str] = &[
    "object-name",
    "Point Name",
    "Reference Point Name",
    "Name",
    "keyname",
    "Volttron Point Name",
];
const DESCRIPTIONS: [&str; 3] = ["description", "Volttron Point Name", "Notes"];

#[derive(Debug, Clone, PartialEq)]
pub struct Listed {
    pub device: u32,
    pub object: ObjectId,
    pub name: String,
    pub descriptions: Vec<String>,
    pub unit: Option<String>,
    /// `None` if the list does not say.
    pub is_writable: Option<bool>,
    pub has_priority_array: Option<bool>,
    /// In its unit.
    pub value: Option<f64>,
}

#[derive(Debug, Default)]
pub struct PointList {
    pub points: Vec<Listed>,
    pub device_names: BTreeMap<u32, String>,
    pub addresses: BTreeMap<u32, Address>,
    /// The headings that mean nothing here.
    pub unused_columns: Vec<String>,
}

/// The instance of a device that a list only names, or of the one that it is all about.
#[derive(Debug, Clone)]
pub struct GivenDevice {
    name: Option<String>,
    instance: u32,
}

impl FromStr for GivenDevice {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, number) = text
            .rsplit_once('=')
            .map_or((None, text), |(name, number)| (Some(name.into()), number));
        let instance = number
            .parse()
            .ok()
            .filter(|&instance| instance < MAX_INSTANCE);
        Ok(Self {
            name,
            instance: instance.ok_or("give an instance, like 1001 or VAV_1=1001")?,
        })
    }
}

struct Columns {
    /// Its type and its instance, or one column for both.
    object: (Option<usize>, usize),
    device: Option<usize>,
    name: usize,
    descriptions: Vec<usize>,
    unit: Option<usize>,
    writable: Option<usize>,
    property: Option<usize>,
    /// Niagara's: where the point is in the station, and what its device has.
    path: Option<usize>,
    facets: Option<usize>,
    /// Its value, which may come with its unit.
    out: Option<usize>,
}

impl Columns {
    fn find(sheet: &Sheet) -> Result<Self, Error> {
        let required = |names: &[&str]| {
            sheet.column(names)?.ok_or_else(|| {
                sheet
                    .heading
                    .error(format!("there is no column \"{}\"", names[0]))
            })
        };
        let apart = sheet.column(TYPE)?.zip(sheet.column(INSTANCE)?);
        let descriptions = DESCRIPTIONS
            .iter()
            .filter_map(|name| sheet.column(&[name]).transpose());
        Ok(Self {
            object: if let Some((kind, instance)) = apart {
                (Some(kind), instance)
            } else {
                (None, required(OBJECT)?)
            },
            device: sheet.column(DEVICE)?,
            name: required(NAME)?,
            descriptions: descriptions.collect::<Result<_, _>>()?,
            unit: sheet.column(&["unit-code", "units", "unit"])?,
            writable: sheet.column(&["settable", "commandable", "writable"])?,
            property: sheet.column(&["Property", "Property ID"])?,
            path: sheet.column(&["Path", "Slot Path"])?,
            facets: sheet.column(&["Device Facets"])?,
            out: sheet.column(&["Out", "Present Value", "Value", "present-value-default"])?,
        })
    }

    fn used(&self) -> impl Iterator<Item = usize> {
        let Self {
            object,
            device,
            unit,
            writable,
            property,
            path,
            facets,
            out,
            ..
        } = *self;
        let optional = [
            object.0, device, unit, writable, property, path, facets, out,
        ];
        optional
            .into_iter()
            .flatten()
            .chain([object.1, self.name])
            .chain(self.descriptions.iter().copied())
    }

    /// The number of a cell like `1400 cfm {ok}`, and the unit after it.
    fn value<'a>(&self, row: &'a Row) -> Option<(&'a str, &'a str)> {
        let text = row.text(self.out?).split('{').next()?;
        let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || "-+.,".contains(c));
        (unit.len() < text.len()).then(|| (&text[..text.len() - unit.len()], unit.trim()))
    }

    /// With a comma before three digits, it could be a thousand times off.
    fn number(&self, row: &Row) -> Option<f64> {
        let (number, _) = self.value(row)?;
        let is_unclear = !number.contains('.')
            && number
                .rsplit_once(',')
                .is_some_and(|(_, digits)| digits.len() == 3);
        number
            .replace(',', if number.contains('.') { "" } else { "." })
            .parse()
            .ok()
            .filter(|_| !is_unclear)
    }

    fn has_priority_array(&self, row: &Row) -> Option<bool> {
        let (_, after) = row.text(self.facets?).split_once("priPV=")?;
        Some(after.trim_start_matches("b:").starts_with("true"))
    }

    /// `None` for a row that is no object's present value.
    fn object(&self, sheet: &Sheet, row: &Row) -> Result<Option<ObjectId>, Error> {
        let (kind, instance) = self.object;
        let is_comment = row.text(0).starts_with('#')
            && !row.text(instance).starts_with(|c: char| c.is_ascii_digit());
        let property = heading_key(self.property.map_or("", |column| row.text(column)));
        if is_comment || !["", "presentvalue", "85"].contains(&&*property) {
            return Ok(None);
        }
        let Some(kind) = kind else {
            // Niagara lists its folders too.
            let text = Some(row.text(instance)).filter(|text| !text.is_empty());
            return text
                .map(|text| {
                    text.parse()
                        .map_err(|help| row.error(format!("\"{text}\": {help}")))
                })
                .transpose();
        };
        let number = sheet
            .whole(row, kind, "object-type", 1023)
            .ok()
            .map(Into::into);
        let object_type = number.or_else(|| ObjectId::parse_type(row.text(kind)));
        let object_type = object_type
            .ok_or_else(|| row.error(format!("object-type \"{}\" is unknown", row.text(kind))))?;
        Ok(Some(ObjectId::new(
            object_type,
            sheet.whole(row, instance, "object-instance", MAX_INSTANCE)?,
        )))
    }

    fn unit(&self, sheet: &Sheet, row: &Row) -> Option<String> {
        let text = match self.unit {
            Some(column) if let Ok(code) = sheet.whole(row, column, "unit-code", 65_535) => {
                return describe_bacnet_units(code.into());
            }
            Some(column) => row.text(column),
            None => self.value(row)?.1,
        };
        let is_none = text.chars().all(|c| c == '-')
            || ["nounits", "enum", "boolean", "state"].contains(&&*heading_key(text));
        (!is_none).then(|| {
            Unit::recognise(text)
                .map_or(text, |unit| unit.name())
                .into()
        })
    }

    /// Its device's name and its folder within that, from a path like `/Drivers/BacnetNetwork/VAV_1/points/Flow`.
    fn place(&self, row: &Row) -> (Option<String>, String) {
        let path = self
            .path
            .map_or("", |column| row.text(column))
            .replace("$20", " ")
            .replace("$2d", "-");
        let (device, within) = path.split_once("/points/").unwrap_or((&path, ""));
        let device = device
            .split_once("Network/")
            .map_or(device, |(_, device)| device)
            .trim_matches('/');
        // A name like `O/B` has a slash of its own.
        let folder = match within.strip_suffix(row.text(self.name)) {
            Some(folder) if folder.is_empty() || folder.ends_with('/') => folder,
            _ => within.trim_end_matches(|c| c != '/'),
        };
        ((!device.is_empty()).then(|| device.into()), folder.into())
    }
}

fn is_yes(text: &str) -> Option<bool> {
    match &*heading_key(text) {
        "y" | "yes" | "true" | "1" | "j" | "ja" | "w" | "rw" => Some(true),
        "n" | "no" | "false" | "0" | "nein" | "r" => Some(false),
        _ => None,
    }
}

impl PointList {
    pub fn read(source: Source, given: &[GivenDevice]) -> Result<Self, Error> {
        let has = |keys: &[String], names: &[&str]| {
            names.iter().any(|name| keys.contains(&heading_key(name)))
        };
        let sheet = Sheet::open(source, EXPECTED, |keys| {
            has(keys, TYPE) && has(keys, INSTANCE) || has(keys, OBJECT)
        })?;
        let columns = Columns::find(&sheet)?;
        // An EDE file's key only repeats the name.
        let key = sheet.column(&["keyname"])?;
        let mut list = Self {
            unused_columns: sheet.other_headings(columns.used().chain(key)),
            ..Self::default()
        };
        let mut instances: BTreeMap<Option<String>, u32> = given
            .iter()
            .map(|own| (own.name.clone(), own.instance))
            .collect();
        sheet.for_each(|row| {
            let Some(object) = columns.object(&sheet, row)? else {
                return Ok(());
            };
            let (device_name, folder) = columns.place(row);
            let device = match columns.device {
                Some(column) => match row.text(column).parse::<ObjectId>() {
                    Ok(device) => device.instance(),
                    Err(_) => sheet.whole(row, column, "the device's instance", MAX_INSTANCE)?,
                },
                None if object.kind() == ObjectType::Device => *instances
                    .entry(device_name.clone())
                    .or_insert(object.instance()),
                None => instance_of(&mut instances, &device_name)
                    .map_err(|problem| row.error(problem))?,
            };
            list.add(
                device_name,
                Listed {
                    device,
                    object,
                    name: folder + row.text(columns.name),
                    descriptions: columns
                        .descriptions
                        .iter()
                        .map(|&column| row.text(column).into())
                        .collect(),
                    unit: columns.unit(&sheet, row),
                    is_writable: columns.writable.and_then(|column| is_yes(row.text(column))),
                    has_priority_array: columns.has_priority_array(row),
                    value: columns.number(row),
                },
            );
            if list.points.len() > MAX_OBJECTS {
                Err(row.error(format!("the limit is {MAX_OBJECTS} objects")))
            } else {
                Ok(())
            }
        })?;
        if list.points.is_empty() {
            return Err(sheet.heading.error("no objects follow the heading"));
        }
        Ok(list)
    }

    fn add(&mut self, device_name: Option<String>, mut point: Listed) {
        if let Some(name) =
            device_name.or((point.object.kind() == ObjectType::Device).then(|| point.name.clone()))
        {
            self.device_names.entry(point.device).or_insert(name);
        }
        point.descriptions.retain(|text| !text.is_empty());
        self.points.push(point);
    }

    pub fn of_devices(devices: Vec<(Found, Vec<Details>)>) -> Self {
        let mut list = Self::default();
        for (
            Found {
                instance: device,
                address,
                objects,
            },
            details,
        ) in devices
        {
            list.addresses
                .extend(address.map(|address| (device, address)));
            for (FoundObject { object, name, unit }, Details { description, value }) in
                objects.into_iter().flatten().zip(details)
            {
                list.add(
                    None,
                    Listed {
                        device,
                        object,
                        name,
                        descriptions: vec![description],
                        unit,
                        is_writable: None,
                        has_priority_array: None,
                        value,
                    },
                );
            }
        }
        list
    }

    pub fn into_found(self) -> Vec<Found> {
        let mut devices: BTreeMap<u32, Vec<FoundObject>> = BTreeMap::new();
        for Listed {
            device,
            object,
            name,
            unit,
            ..
        } in self.points
        {
            devices
                .entry(device)
                .or_insert_with(|| Vec::with_capacity(1))
                .push(FoundObject { object, name, unit });
        }
        devices
            .into_iter()
            .map(|(instance, objects)| Found {
                instance,
                address: None,
                objects: Ok(objects),
            })
            .collect()
    }
}

/// An instance that was given without a name goes to the first device that needs one.
fn instance_of(
    instances: &mut BTreeMap<Option<String>, u32>,
    name: &Option<String>,
) -> Result<u32, String> {
    let last_part = name
        .as_deref()
        .and_then(|name| name.rsplit('/').next())
        .map(String::from);
    if let Some(&instance) = instances.get(name).or(instances.get(&last_part)) {
        return Ok(instance);
    }
    match (instances.remove(&None), last_part) {
        (Some(instance), _) => Ok(*instances.entry(name.clone()).or_insert(instance)),
        (None, Some(name)) => Err(format!(
            "the list does not give the instance of {name:?}; add `--device {name}=1001`"
        )),
        (None, None) => {
            Err("the list does not give its device's instance; add `--device 1001`".into())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, given: &[&str]) -> Result<Vec<String>, String> {
        let given: Vec<GivenDevice> = given.iter().map(|text| text.parse().unwrap()).collect();
        let list =
            PointList::read(Source::text(text), &given).map_err(|error| error.to_string())?;
        let line = |p: &Listed| {
            format!(
                "{} {} {} {:?} {:?}",
                p.device,
                p.object,
                p.name,
                p.unit.as_deref(),
                p.is_writable
            )
        };
        Ok(list.points.iter().map(line).collect())
    }

    #[test]
    fn a_volttron_registry_is_of_one_device() {
        let text = "Point Name,Volttron Point Name,Units,BACnet Object Type,Property,Writable,Index\n\
            ZN-T,ZoneTemp,degreesFahrenheit,analogInput,presentValue,FALSE,1\nx,x,,analogInput,statusFlags,FALSE,1";
        assert_eq!(
            read(text, &["7"]).unwrap(),
            ["7 analog-input:1 ZN-T Some(\"degF\") Some(false)"]
        );
        assert!(read(text, &[]).unwrap_err().contains("`--device 1001`"));
    }

    #[test]
    fn niagara_s_devices_get_their_instances_from_their_own_rows_or_from_the_user() {
        let text = "Path,Name,Out,Object ID\n/Drivers/BacnetNetwork/VAV_1,VAV_1,,device:11\n\
            /Drivers/BacnetNetwork/VAV_1/points/Flow,Flow,120 cfm {ok},analogValue:1\n\
            /Drivers/BacnetNetwork/VAV_2/points/Fan/On,On,true {ok},binaryValue:2";
        let points = read(text, &["VAV_2=12"]).unwrap();
        assert_eq!(
            points[1..],
            [
                "11 analog-value:1 Flow Some(\"cfm\") None",
                "12 binary-value:2 Fan/On None None"
            ]
        );
        assert!(
            read(text, &[])
                .unwrap_err()
                .starts_with("line 4: the list does not give the instance of \"VAV_2\"")
        );
    }

    #[test]
    fn a_slash_in_a_name_makes_no_folder() {
        let text = "Path,Name,Object ID\n/Drivers/BacnetNetwork/HP/points/O/B,O/B,binaryInput:1";
        assert_eq!(
            read(text, &["7"]).unwrap(),
            ["7 binary-input:1 O/B None None"]
        );
    }

    #[test]
    fn a_list_of_type_instance_and_name_gives_values_and_says_what_it_has_no_use_for() {
        let text = "Type,Instance,Name,PresentValue,Colour\nAnalog Value,2,Max Flow,410 CFM,red\nAnalog Value,3,Min Flow,\"1,200 CFM\",";
        let list = PointList::read(Source::text(text), &["5".parse().unwrap()]).unwrap();
        let values: Vec<_> = list
            .points
            .iter()
            .map(|point| (point.value, point.unit.as_deref()))
            .collect();
        assert_eq!(values, [(Some(410.0), Some("cfm")), (None, Some("cfm"))]);
        assert_eq!(list.unused_columns, ["Colour"]);
    }

    #[test]
    fn another_kind_of_file_is_told_what_was_expected() {
        assert!(
            read("time,CO2\n0,400", &[])
                .unwrap_err()
                .contains("heading of an EDE file")
        );
    }
}
