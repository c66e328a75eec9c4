//! Inputs and outputs.

use std::{ops::RangeInclusive, time::Duration};

use hushvent_bacnet::ObjectId;
use hushvent_base::{Measure, Unit};
use hushvent_field::{
    Device, Input, Layout, Output, Place, Point, Quantity, Source,
    modbus::{Kind, Order, Register, Table},
};

use hushvent_site::{ModeOutput, SetpointPair};

use crate::{
    Result,
    section::{Entry, Section, suggest},
};

const EXAMPLE: &str = "{ device = \"vav\", object = \"analog-input:1\" }";
const DAY: Duration = Duration::from_secs(86_400);
const LEAST_SETPOINT_C: f64 = 5.0;
const ANY: RangeInclusive<f64> = -1e12..=1e12;

/// What an input is for.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    ZoneTemperature,
    SupplyTemperature,
    /// In a duct, which a coil may heat and which may freeze while the fan is off.
    DuctTemperature,
    OutdoorTemperature,
    Co2,
    Flow(f64),
    Enable,
    /// The plant's, and the building's, which solar panels may turn backwards.
    Power,
    NetPower,
    /// With the heat of a m³, in kWh.
    Gas(f64),
    Humidity,
    Position,
    Pressure,
}

/// What an output is for. A flow has the most that it can be.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Command {
    Flow(f64),
    LeastFlow(f64),
    OutdoorAir(f64),
    ZoneTemperature,
    SupplyTemperature,
    Position,
    Pressure,
    Mode,
    Heartbeat,
}

/// Collects a layout, point by point.
pub(crate) struct Points(pub Layout);

impl Points {
    /// Returns the input's index.
    pub(crate) fn input(&mut self, entry: &Entry, name: String, role: Role) -> Result<usize> {
        let (quantity, plausible, stale_after) = match role {
            Role::Power | Role::NetPower if is_counter(entry) => {
                (Quantity::Energy, (-1e12, 1e12), None)
            }
            Role::Gas(kwh_m3) if is_counter(entry) => {
                (Quantity::GasEnergy { kwh_m3 }, (-1e12, 1e12), None)
            }
            Role::Gas(kwh_m3) => (Quantity::GasPower { kwh_m3 }, (0.0, 1e8), None),
            Role::NetPower => (Quantity::Power, (-1e8, 1e8), None),
            Role::Position => (Quantity::Position, (-5.0, 105.0), None),
            Role::Pressure => (Quantity::Pressure, (-250.0, 3000.0), None),
            Role::Humidity => (Quantity::Humidity, (1.0, 105.0), None),
            Role::ZoneTemperature => (Quantity::Temperature, (5.0, 45.0), Some(DAY)),
            Role::SupplyTemperature => (Quantity::Temperature, (0.0, 60.0), None),
            Role::OutdoorTemperature => (Quantity::Temperature, (-60.0, 60.0), None),
            Role::DuctTemperature => (Quantity::Temperature, (-20.0, 80.0), None),
            Role::Power => (Quantity::Power, (0.0, 1e8), None),
            Role::Co2 => (Quantity::Co2, (300.0, 10_000.0), Some(DAY)),
            Role::Flow(max_kg_s) => (
                Quantity::Flow { max_kg_s },
                (-0.1 * max_kg_s, 3.0 * max_kg_s),
                None,
            ),
            Role::Enable => (Quantity::Number, (0.0, 65_535.0), None),
        };
        let mut input = Input::new(name, quantity, plausible);
        if entry.is_table() {
            let own: &[&str] = if matches!(role, Role::Enable) {
                &["on", "bit", "stale_after"]
            } else {
                &["range", "stale_after"]
            };
            let (point, section) = self.point(entry, quantity, own, false)?;
            input.stale_after = section
                .get("stale_after")
                .duration_or_never(1.0..=31.0 * 86_400.0, stale_after)?;
            if let Some(range) = plausible_range(&section.get("range"), quantity)? {
                input.plausible = range;
            }
            if matches!(role, Role::Enable) {
                let states = section
                    .get("on")
                    .each(64, |state| Ok(state.whole(0..=u16::MAX)?.map(f64::from)))?;
                if states.is_empty()
                    && matches!(point.place, Place::Bacnet { object, .. } if object.is_multi_state())
                {
                    return Err(section.get("on").error(
                        "a multi-state object does not say which states are on",
                        "add `on = [1]`, with those states",
                    ));
                }
                // A schedule may give the states of a multi-state object, of which none is 0.
                if states.is_empty()
                    && matches!(point.place, Place::Bacnet { object, .. } if object.is_schedule())
                {
                    input.plausible = (0.0, 1.0);
                }
                input.on_states = Some(states);
            }
            input.bit = bit(&section, &point.place)?;
            input.override_unit = override_unit(&section, &point)?;
            input.accept_overridden = section.get("accept_overridden").flag()?.unwrap_or(false);
            input.source = Source::Point(point);
        } else if matches!(role, Role::Enable) {
            input.source = Source::Constant(entry.required(EXAMPLE, Entry::flag)?.into());
        } else {
            let read = |entry: &Entry| value(entry, quantity.measure(), plausible.0..=plausible.1);
            input.source = Source::Constant(entry.required(EXAMPLE, read)?);
        }
        self.0.inputs.push(input);
        Ok(self.0.inputs.len() - 1)
    }

    pub(crate) fn optional_input(
        &mut self,
        entry: &Entry,
        name: String,
        role: Role,
    ) -> Result<Option<usize>> {
        entry
            .is_set()
            .then(|| self.input(entry, name, role))
            .transpose()
    }

    /// `span` is the least and the most that will be written while people are in. Returns the output's index.
    pub(crate) fn output(
        &mut self,
        entry: &Entry,
        name: String,
        command: Command,
        span: [f64; 2],
    ) -> Result<usize> {
        // A register that reads 0 may only be one that cannot be read, so it is never restored to that.
        let (quantity, least) = match command {
            Command::Flow(max_kg_s)
            | Command::LeastFlow(max_kg_s)
            | Command::OutdoorAir(max_kg_s) => (
                Quantity::Flow { max_kg_s },
                Some(span[0].max(span[1] / 100.0)),
            ),
            Command::ZoneTemperature | Command::SupplyTemperature => {
                (Quantity::Temperature, Some(LEAST_SETPOINT_C))
            }
            Command::Position => (Quantity::Position, Some(span[0].max(1.0))),
            Command::Pressure => (Quantity::Pressure, Some(span[0])),
            Command::Heartbeat | Command::Mode => (Quantity::Number, None),
        };
        let own: &[&str] = match command {
            Command::Heartbeat => &["release_value", "read_back"],
            Command::Mode => &[
                "release_value",
                "read_back",
                "refresh",
                "occupied",
                "unoccupied",
            ],
            Command::SupplyTemperature
            | Command::OutdoorAir(_)
            | Command::Position
            | Command::Pressure => &[
                "release_value",
                "read_back",
                "deadband",
                "refresh",
                "resolution",
                "limits",
            ],
            _ => &[
                "release_value",
                "read_back",
                "deadband",
                "refresh",
                "resolution",
            ],
        };
        let (point, section) = self.point(entry, quantity, own, true)?;
        let same_place = |other: &&Output| match (&other.point.place, &point.place) {
            _ if other.point.device != point.device => false,
            (Place::Modbus(a), Place::Modbus(b)) => {
                a.table == b.table && u32::from(a.address.max(b.address)) < a.end().min(b.end())
            }
            (a, b) => a == b,
        };
        if let Some(other) = self.0.outputs.iter().find(same_place) {
            return Err(entry.error(
                format!("{} already commands this point", other.name),
                "give each output a point of its own",
            ));
        }
        let release_value = in_unit_of(
            &point,
            &section.get("release_value"),
            quantity.measure(),
            ANY,
        )?
        .or((command == Command::Heartbeat).then_some(0.0));
        if let (Place::Modbus(register), Ok(conversion)) =
            (&point.place, quantity.resolve(point.unit, None))
        {
            let values = span.map(|value| conversion.to_device(value));
            if let Some(fault) = values
                .into_iter()
                .chain(release_value)
                .find_map(|value| register.encode(value).err())
            {
                return Err(entry.error(fault, "check `type`, `scale` and `unit`"));
            }
            if register.encode(values[0]) == register.encode(values[1])
                || register.encode(values[1]) == register.encode(values[1] * 0.9)
                    && quantity != Quantity::Number
            {
                return Err(entry.error(
                    "the register is too coarse to tell the values apart",
                    "check `scale` and `unit`",
                ));
            }
        }

        let step_measure = match quantity {
            Quantity::Temperature => Some(Measure::TemperatureDifference),
            _ => quantity.measure(),
        };
        let resolution = in_unit_of(&point, &section.get("resolution"), step_measure, 1e-6..=1e6)?;
        let widest = if quantity == Quantity::Temperature {
            0.5
        } else {
            span[1]
        };
        // Setpoints that a controller keeps in flash are written only when they change.
        let on_change = (!matches!(command, Command::Flow(_) | Command::Heartbeat)).then_some(0.0);
        let deadband = value(&section.get("deadband"), step_measure, 0.0..=widest)?.or(on_change);
        self.0.outputs.push(Output {
            name,
            quantity,
            override_unit: override_unit(&section, &point)?,
            skip_read_back: !section.get("read_back").flag()?.unwrap_or(true),
            least,
            point,
            release_value,
            deadband,
            refresh: section.get("refresh").duration(1.0..=86_400.0)?,
            resolution,
            partner: None,
            is_heartbeat: command == Command::Heartbeat,
        });
        Ok(self.0.outputs.len() - 1)
    }

    /// An output that takes a mode.
    pub(crate) fn mode_output(&mut self, entry: &Entry, name: String) -> Result<ModeOutput> {
        let section = entry.map()?;
        let state = |key: &str| match section.get(key).number(0.0..=65_535.0)? {
            Some(state) if state.fract() != 0.0 => Err(section
                .get(key)
                .error("a state is a whole number", "write it like 1")),
            state => Ok(state),
        };
        let (occupied, unoccupied) = (state("occupied")?, state("unoccupied")?);
        if occupied.is_some() && occupied == unoccupied {
            return Err(section
                .get("unoccupied")
                .error("both modes have one state", "give each its own"));
        }
        let states = [occupied.unwrap_or(1.0), unoccupied.unwrap_or(0.0)];
        let output = self.output(entry, name, Command::Mode, states)?;
        let is_switch = match &self.0.outputs[output].point.place {
            Place::Bacnet { object, .. } => object.is_binary(),
            Place::Modbus(register) => register.table.holds_bits(),
        };
        if if is_switch {
            states[0] + states[1] != 1.0
        } else {
            occupied.and(unoccupied).is_none()
        } {
            let help = "add `occupied = 1, unoccupied = 2`, with the device's own numbers; a switch has 1 and 0";
            return Err(entry.error("the states of the two modes are needed", help));
        }
        Ok(ModeOutput {
            output,
            occupied: states[0],
            unoccupied: states[1],
        })
    }

    /// Makes two outputs known to each other as a heating and a cooling setpoint.
    pub(crate) fn pair(&mut self, heating: usize, cooling: usize) -> SetpointPair {
        self.0.outputs[heating].partner = Some(cooling);
        self.0.outputs[cooling].partner = Some(heating);
        SetpointPair { heating, cooling }
    }

    /// Where a value is. `own` are the further keys that the caller reads from the returned table.
    pub(crate) fn point<'a>(
        &self,
        entry: &Entry<'a>,
        quantity: Quantity,
        own: &[&str],
        written: bool,
    ) -> Result<(Point, Section<'a>)> {
        entry.required(EXAMPLE, |entry| Ok(entry.is_set().then_some(())))?;
        let bacnet_keys: &[&str] = if written {
            &["object", "override_unit"]
        } else {
            &["object", "override_unit", "cov", "accept_overridden"]
        };
        let modbus_keys = &[
            "table", "register", "type", "order", "scale", "offset", "invalid",
        ][..];
        let keys = |protocol: &[&'static str]| {
            [
                if quantity == Quantity::Number {
                    &["device"][..]
                } else {
                    &["device", "unit"]
                },
                own,
                protocol,
            ]
            .concat()
        };
        let section = entry.section(&keys(&[bacnet_keys, modbus_keys].concat()))?;
        let devices = &self.0.devices;
        let known = |name: &str| match devices.get_key_value(name) {
            Some(found) => Ok(found),
            None if devices.is_empty() => Err(format!("describe it under [devices.{name}]")),
            None => Err(suggest(name, devices.keys().map(String::as_str))),
        };
        let (name, device) = section
            .get("device")
            .required("\"vav\"", |entry| entry.parsed(known))?;
        let fitting =
            |text: &str| Unit::parse(text).filter(|&unit| quantity.conversion(unit).is_some());
        let units = || {
            format!(
                "use one of: {}",
                quantity
                    .units()
                    .map(Unit::name)
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        };
        let unit = section
            .get("unit")
            .parsed(|text| fitting(text).ok_or_else(units))?;
        let section = section.only(&keys(if matches!(device, Device::Bacnet(_)) {
            bacnet_keys
        } else {
            modbus_keys
        }))?;
        let place = match device {
            Device::Bacnet(_) => bacnet_place(&section, quantity, written)?,
            Device::Modbus(_) if quantity.resolve(unit, None).is_err() => {
                return Err(section
                    .get("unit")
                    .error("a register has no unit of its own", units()));
            }
            Device::Modbus(device) => Place::Modbus(register(
                &section,
                quantity,
                written,
                device.write_function,
            )?),
        };
        Ok((
            Point {
                device: name.clone(),
                place,
                unit,
            },
            section,
        ))
    }
}

/// A state or a count has no measure, and is a plain number.
fn value(
    entry: &Entry,
    measure: Option<Measure>,
    range: RangeInclusive<f64>,
) -> Result<Option<f64>> {
    match measure {
        Some(measure) => entry.quantity(measure, range),
        None => entry.number(range),
    }
}

/// Whether a meter's point counts, by its unit or else by its object. Errors are left to its reader.
fn is_counter(entry: &Entry) -> bool {
    let text = |key| entry.map().ok()?.get(key).text().ok()?;
    if let Some(unit) = text("unit").and_then(|unit| Unit::parse(&unit)) {
        return [Measure::Energy, Measure::Volume]
            .iter()
            .any(|measure| measure.conversion(unit).is_some());
    }
    let object = text("object").and_then(|object| object.parse().ok());
    object.is_some_and(ObjectId::is_accumulator)
}

fn plausible_range(entry: &Entry, quantity: Quantity) -> Result<Option<(f64, f64)>> {
    let Some(measure) = quantity.measure() else {
        return Ok(None);
    };
    match entry.quantity_span(measure, ANY)? {
        Some([low, high]) => Ok(Some((low, high))),
        None if entry.list(2)?.is_empty() => Ok(None),
        None => Err(entry.error(
            "this is not a range",
            "write it like [15, 35], or [\"60 degF\", \"95 degF\"]",
        )),
    }
}

/// A value that goes to the device as it is. Unlike other bare numbers, it is in the point's own unit.
fn in_unit_of(
    point: &Point,
    entry: &Entry,
    measure: Option<Measure>,
    range: RangeInclusive<f64>,
) -> Result<Option<f64>> {
    let has_unit = entry.is_text() && entry.bare_number().is_none();
    let Some(measure) = measure.filter(|_| has_unit) else {
        return entry.number(range);
    };
    entry.parsed(|text| {
        let unit = match measure {
            Measure::Percent => Some(Unit::Percent),
            _ => point.unit,
        };
        let Some(unit) = unit else {
            return Err("add the point's `unit`, or write a bare number in that unit".into());
        };
        match measure.parse_into(text, unit)? {
            number if range.contains(&number) => Ok(number),
            _ => Err(format!(
                "use a value from {} to {}",
                range.start(),
                range.end()
            )),
        }
    })
}

fn override_unit(section: &Section, point: &Point) -> Result<bool> {
    let entry = section.get("override_unit");
    match entry.flag()? {
        Some(true) if point.unit.is_none() => {
            Err(entry.error("there is no unit to use instead", "add `unit`"))
        }
        flag => Ok(flag.unwrap_or(false)),
    }
}

fn bit(section: &Section, place: &Place) -> Result<Option<u8>> {
    let entry = section.get("bit");
    let width = match place {
        _ if !entry.is_set() => return Ok(None),
        Place::Modbus(Register {
            table,
            kind: Kind::Unsigned(words @ ..=2) | Kind::Signed(words @ ..=2),
            ..
        }) if !table.holds_bits() => 16 * *words as u8,
        _ => {
            return Err(entry.error(
                "only a Modbus status word has bits",
                "use the type \"u16\" or \"u32\"",
            ));
        }
    };
    for key in ["scale", "offset", "on"] {
        section
            .get(key)
            .forbid("a bit has no use for this", "remove it")?;
    }
    entry.whole(0..=width - 1)
}

fn bacnet_place(section: &Section, quantity: Quantity, written: bool) -> Result<Place> {
    let entry = section.get("object");
    let object: ObjectId =
        entry.required("\"analog-input:1\"", |entry| entry.parsed(str::parse))?;
    let keeps_time = object.is_schedule() || object.is_calendar();
    if written && (object.is_input() || keeps_time) {
        return Err(entry.error(
            format!("{object} cannot be commanded"),
            "use an output or value object",
        ));
    }
    let is_switch = object.is_binary() || object.is_multi_state() || keeps_time;
    if object.is_accumulator() && !quantity.is_count() {
        return Err(entry.error(
            format!("{object} counts, and this value is not a meter's count"),
            "use it under [meter], with a `unit` of energy like \"kWh\" or none",
        ));
    }
    let is_meter = matches!(quantity.measure(), Some(Measure::Power | Measure::Energy));
    if !(object.is_analog()
        || is_meter && object.has_units()
        || quantity == Quantity::Number && is_switch)
    {
        return Err(entry.error(
            format!("{object} cannot hold this value"),
            "use an analog object; a switch may also be binary or multi-state, a schedule or a calendar",
        ));
    }
    Ok(Place::Bacnet {
        object,
        cov: section.get("cov").flag()?.unwrap_or(false),
    })
}

fn register(
    section: &Section,
    quantity: Quantity,
    written: bool,
    write_function: Option<u8>,
) -> Result<Register> {
    let tables = [
        ("input", Table::Input),
        ("holding", Table::Holding),
        ("coil", Table::Coil),
        ("discrete", Table::Discrete),
    ];
    let table = section
        .get("table")
        .required("\"holding\"", |entry| entry.choice(&tables))?;
    if written && matches!(table, Table::Input | Table::Discrete)
        || table.holds_bits() && quantity != Quantity::Number
    {
        return Err(section.get("table").error(
            "this table cannot hold this value",
            "outputs go to \"holding\"; only a switch fits \"coil\" or \"discrete\"",
        ));
    }
    let kind = if table.holds_bits() {
        ["type", "order", "scale", "offset", "invalid"]
            .iter()
            .try_for_each(|key| {
                section
                    .get(key)
                    .forbid("a bit has no use for this", "remove it")
            })?;
        Kind::Unsigned(1)
    } else {
        section
            .get("type")
            .required("\"u16\"", |entry| entry.choice(&Kind::NAMES))?
    };
    if written && write_function == Some(6) && kind.words() > 1 {
        return Err(section.get("type").error(
            "function 6 writes one register only",
            "use a 16-bit type, or another `write_function`",
        ));
    }
    let entry = section.get("register");
    let number: u32 = entry.required("0", |entry| entry.whole(0..=999_999))?;
    let hint = documented_as(table, number).map(|wire| {
        format!("if {number} is the manual's register number, the address on the wire is {wire}")
    });
    if number + u32::from(kind.words()) > 65_536 {
        return Err(entry.error(
            format!("{number} is beyond the last address"),
            hint.unwrap_or("addresses run from 0 to 65535".into()),
        ));
    }
    if let Some(hint) = hint {
        entry.doubt(
            "this looks like a register number, but it is used as the address",
            hint,
        );
    }
    let scale = section.get("scale").number(ANY)?.unwrap_or(1.0);
    if scale == 0.0 {
        return Err(section.get("scale").error(
            "a scale of 0 loses the value",
            "value = raw * scale + offset",
        ));
    }
    let marker = |entry: &Entry| {
        let pattern = match kind {
            // A float's marker is its value, like -9999, unless it is large enough to be a bit pattern.
            Kind::Float(words) if entry.whole(0x1000_0000..=i64::MAX).is_err() => {
                entry.number(f64::MIN..=f64::MAX)?.map(|value| {
                    if words == 2 {
                        (value as f32).to_bits().into()
                    } else {
                        value.to_bits()
                    }
                })
            }
            _ => entry
                .whole(i128::MIN..=i128::MAX)?
                .and_then(|marker| kind.pattern(marker)),
        };
        pattern.map(Some).ok_or_else(|| {
            entry.error(
                "this does not fit the register",
                "give the raw value, before scaling",
            )
        })
    };
    Ok(Register {
        table,
        address: number as u16,
        kind,
        order: section
            .get("order")
            .choice(&Order::NAMES)?
            .unwrap_or_default(),
        scale,
        offset: section.get("offset").number(ANY)?.unwrap_or(0.0),
        invalid: section.get("invalid").each(16, marker)?,
    })
}

/// The wire address, if `number` is in the notation in which 40001 is the first holding register.
fn documented_as(table: Table, number: u32) -> Option<u32> {
    let digit = match table {
        Table::Coil => return None,
        Table::Discrete => 1,
        Table::Input => 3,
        Table::Holding => 4,
    };
    [(10_000, 9_999), (100_000, 65_536)]
        .into_iter()
        .find_map(|(base, count)| {
            number
                .checked_sub(digit * base + 1)
                .filter(|&wire| wire < count)
        })
}
