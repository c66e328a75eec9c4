//! The points of `[[zones]]`, `[handlers]` and `[meter]`.

use hushvent_site::{
    AirHandler, Comfort, Fuel, HandlerId, HandlerPoints, Limits, MAX_HANDLERS, MeterPoints,
    ModeOutput, PerHandler, Space, VentilationRates, Zone, ZonePoints, calendar::Schedule,
};

use crate::{
    Result,
    points::{Command, Points, Role},
    section::{Entry, Section, suggest},
    terminal::terminal,
};

/// It is about twice what a packed auditorium needs, so a higher rate is one in another unit.
const MAX_VENTILATION_KG_S_M2: f64 = 0.015;
const HANDLER_KEYS: &[&str] = &[
    "heating",
    "economizer",
    "ventilation",
    "supply_temperature",
    "outdoor_air",
    "running",
    "supply_co2",
    "return_co2",
    "mixed_temperature",
    "return_humidity",
    "occupancy",
    "occupancy_command",
    "supply_temperature_setpoint",
    "outdoor_air_setpoint",
    "outdoor_damper_setpoint",
    "duct_pressure_setpoint",
];

/// Wires the points of one zone or handler, whose name they get.
struct Owner<'a, 'b> {
    name: &'a str,
    section: &'a Section<'b>,
    points: &'a mut Points,
}

impl Owner<'_, '_> {
    fn input(&mut self, key: &str, role: Role) -> Result<usize> {
        self.points
            .input(&self.section.get(key), format!("{}.{key}", self.name), role)
    }

    fn optional_input(&mut self, key: &str, role: Role) -> Result<Option<usize>> {
        self.points
            .optional_input(&self.section.get(key), format!("{}.{key}", self.name), role)
    }

    fn mode_output(&mut self) -> Result<Option<ModeOutput>> {
        let entry = self.section.get("occupancy_command");
        entry
            .is_set()
            .then(|| {
                self.points
                    .mode_output(&entry, format!("{}.occupancy_command", self.name))
            })
            .transpose()
    }

    fn output(&mut self, key: &str, command: Command, span: [f64; 2]) -> Result<Option<usize>> {
        let entry = self.section.get(key);
        entry
            .is_set()
            .then(|| {
                self.points
                    .output(&entry, format!("{}.{key}", self.name), command, span)
            })
            .transpose()
    }
}

/// The place in `names` of the one that `entry` gives.
fn refer(entry: &Entry, names: &[&str], table: &str) -> Result<Option<usize>> {
    entry.parsed(|name| match names.iter().position(|known| *known == name) {
        Some(index) => Ok(index),
        None if names.is_empty() => Err(format!("describe it under [{table}.{name}]")),
        None => Err(suggest(name, names.iter().copied())),
    })
}

#[derive(Default)]
pub(crate) struct Equipment {
    pub zones: Vec<Zone>,
    pub handlers: PerHandler<AirHandler>,
    pub meters: MeterPoints,
}

pub(crate) fn equipment(
    root: &Section,
    zones: &[(Section, Space)],
    schedules: &[(String, Schedule)],
    comfort: &Comfort,
    points: &mut Points,
) -> Result<Equipment> {
    let all = root.get("handlers").map()?;
    let mut names = all.keys();
    if names.len() > MAX_HANDLERS {
        return Err(root.get("handlers").error(
            "there are too many handlers",
            format!("the limit is {MAX_HANDLERS}"),
        ));
    }
    let served_by = |names: &[&str]| -> Result<Vec<Option<usize>>> {
        zones
            .iter()
            .map(|(section, _)| refer(&section.get("handler"), names, "handlers"))
            .collect()
    };
    // A point list seldom says which zones a handler serves, so a draft keeps the handler for the user to say.
    if root.get("control").map()?.get("draft").flag()? == Some(true) {
        let (served, mut places) = (served_by(&names)?, 0..);
        names.retain(|_| served.contains(&places.next()));
    }
    let served = served_by(&names)?;

    let mut equipment = Equipment::default();
    for (index, &name) in names.iter().enumerate() {
        let own = zones
            .iter()
            .zip(&served)
            .filter(|(_, handler)| **handler == Some(index));
        let most_kg_s: f64 = own.map(|((_, zone), _)| zone.max_flow_kg_s).sum();
        if most_kg_s == 0.0 {
            return Err(all.get(name).error(
                "it serves no zone",
                format!("add `handler = \"{name}\"` to its zones"),
            ));
        }
        if hushvent_tables::printable(name) != name
            || zones.iter().any(|(_, zone)| zone.name == name)
        {
            return Err(all.get(name).error(
                "this name cannot be used",
                "choose a printable one that no zone has",
            ));
        }
        let section = all.get(name).section(HANDLER_KEYS)?;
        equipment.handlers.push(handler(
            Owner {
                name,
                section: &section,
                points,
            },
            most_kg_s,
        )?);
    }

    let schedule_names: Vec<&str> = schedules.iter().map(|(name, _)| &**name).collect();
    for ((section, described), handler) in zones.iter().zip(served) {
        let handler = handler.map(HandlerId::from);
        let schedule = refer(&section.get("schedule"), &schedule_names, "schedules")?;
        let setback = schedule.map(|schedule| schedules[schedule].1.setback);
        let span_c = setback.map_or([comfort.min_c, comfort.max_c], |band| {
            [band.min_c, band.max_c]
        });
        let supply = handler.map(|handler| equipment.handlers[handler].points.supply_temperature);
        let wired = zone(
            Owner {
                name: &described.name,
                section,
                points,
            },
            described,
            supply,
            span_c,
        )?;
        let band = schedule.map_or(comfort.band(), |schedule| schedules[schedule].1.band);
        equipment.zones.push(Zone {
            schedule: schedule.unwrap_or(schedules.len()),
            handler,
            terminal: terminal(section, described, &wired, band)?,
            importance: section
                .get("importance")
                .number(0.0..=100.0)?
                .unwrap_or(1.0),
            ..Zone::new(described.clone(), wired)
        });
    }

    for (index, &name) in names.iter().enumerate() {
        let is_blind = |zone: &Zone| {
            zone.handler == Some(index.into()) && zone.points.flow.or(zone.points.damper).is_none()
        };
        if let Some(zone) = equipment.zones.iter().find(|zone| is_blind(zone)) {
            let problem = format!(
                "nothing would show that zone \"{}\" is short of air",
                zone.name()
            );
            all.get(name)
                .map()?
                .get("duct_pressure_setpoint")
                .forbid(&problem, "wire its `damper` or its `flow`")?;
        }
    }
    if root.get("meter").is_set() {
        equipment.meters = meters(&root.get("meter"), points)?;
    }
    Ok(equipment)
}

fn meters(entry: &Entry, points: &mut Points) -> Result<MeterPoints> {
    let mut owner = Owner {
        name: "meter",
        section: &entry.section(&["power", "building_power", "gas"])?,
        points,
    };
    let meters = MeterPoints {
        plant: owner.optional_input("power", Role::Power)?,
        building: owner.optional_input("building_power", Role::NetPower)?,
        gas: owner.optional_input("gas", Role::Power)?,
    };
    if meters == MeterPoints::default() {
        return Err(entry.error(
            "there is no meter",
            "add `building_power`, the one that is billed, or `power`, the plant's",
        ));
    }
    Ok(meters)
}

fn limits(
    output: &Entry,
    example: &str,
    range: std::ops::RangeInclusive<f64>,
) -> Result<Option<Limits>> {
    if !output.is_set() {
        return Ok(None);
    }
    let entry = output.map()?.get("limits");
    match entry.each(2, |end| end.number(range.clone()))?[..] {
        [min, max] if min < max => Ok(Some(Limits { min, max })),
        _ => Err(entry.error(
            "the least and the most to command are needed",
            format!("add `limits = {example}`"),
        )),
    }
}

/// The lowest and the highest value of an output. One that is not wired has no limits.
fn span(limits: Option<Limits>) -> [f64; 2] {
    match limits {
        Some(Limits { min, max }) => [min, max],
        None => [0.0; 2],
    }
}

fn ventilation(entry: &Entry) -> Result<VentilationRates> {
    let section = entry.section(&["empty", "full"])?;
    let rate = |key: &str| match section.get(key).number(-1e3..=1e3)? {
        Some(rate) if !(0.0..=MAX_VENTILATION_KG_S_M2).contains(&rate) => {
            Err(section.get(key).error(
                format!(
                    "{rate} kg/s for one m² of floor is not between 0 and {MAX_VENTILATION_KG_S_M2}"
                ),
                "this is in kg/s for each m²: 1 L/s per m² is 0.0012, and 0.1 cfm/ft² is 0.00061",
            ))
        }
        rate => Ok(rate),
    };
    let office = VentilationRates::OFFICE;
    let empty_kg_s_m2 = rate("empty")?.unwrap_or(office.empty_kg_s_m2);
    let full_kg_s_m2 = rate("full")?.unwrap_or(office.full_kg_s_m2);
    if full_kg_s_m2 < empty_kg_s_m2 {
        return Err(entry.error(
            format!("a full floor would get {full_kg_s_m2}, which is less than an empty one's {empty_kg_s_m2}"),
            "set `full` to at least `empty`; it includes the rate for the floor",
        ));
    }
    Ok(VentilationRates {
        empty_kg_s_m2,
        full_kg_s_m2,
    })
}

fn handler(mut owner: Owner, most_kg_s: f64) -> Result<AirHandler> {
    let section = owner.section;
    let coils = [
        ("electric", Some(Fuel::Electric)),
        ("gas", Some(Fuel::Gas)),
        ("none", None),
    ];
    let heating = section
        .get("heating")
        .choice(&coils)?
        .unwrap_or(Some(Fuel::Gas));
    let supply_c = limits(
        &section.get("supply_temperature_setpoint"),
        "[13, 18]",
        5.0..=40.0,
    )?;
    let outdoor_air_kg_s = limits(
        &section.get("outdoor_air_setpoint"),
        "[0.1, 0.3]",
        0.0..=most_kg_s,
    )?;
    let outdoor_damper_pct = limits(
        &section.get("outdoor_damper_setpoint"),
        "[15, 40]",
        0.0..=100.0,
    )?;
    let duct_pressure_pa = limits(
        &section.get("duct_pressure_setpoint"),
        "[125, 375]",
        25.0..=1500.0,
    )?;
    if outdoor_air_kg_s.is_some() {
        section.get("outdoor_damper_setpoint").forbid(
            "the outdoor air is commanded as a flow already",
            "keep one of the two",
        )?;
    }
    let points = HandlerPoints {
        supply_temperature: owner.input("supply_temperature", Role::DuctTemperature)?,
        outdoor_air: owner.optional_input("outdoor_air", Role::Flow(most_kg_s))?,
        running: owner.optional_input("running", Role::Enable)?,
        supply_co2: owner.optional_input("supply_co2", Role::Co2)?,
        return_co2: owner.optional_input("return_co2", Role::Co2)?,
        mixed_temperature: owner.optional_input("mixed_temperature", Role::DuctTemperature)?,
        return_humidity: owner.optional_input("return_humidity", Role::Humidity)?,
        occupancy: owner.optional_input("occupancy", Role::Enable)?,
        supply_temperature_setpoint: owner.output(
            "supply_temperature_setpoint",
            Command::SupplyTemperature,
            span(supply_c),
        )?,
        outdoor_air_setpoint: owner.output(
            "outdoor_air_setpoint",
            Command::OutdoorAir(most_kg_s),
            span(outdoor_air_kg_s),
        )?,
        outdoor_damper_setpoint: owner.output(
            "outdoor_damper_setpoint",
            Command::Position,
            span(outdoor_damper_pct),
        )?,
        duct_pressure_setpoint: owner.output(
            "duct_pressure_setpoint",
            Command::Pressure,
            span(duct_pressure_pa),
        )?,
        occupancy_command: owner.mode_output()?,
    };
    Ok(AirHandler {
        name: owner.name.into(),
        heating,
        has_economizer: section.get("economizer").flag()?.unwrap_or(true),
        ventilation: ventilation(&section.get("ventilation"))?,
        supply_c,
        outdoor_air_kg_s,
        outdoor_damper_pct,
        duct_pressure_pa,
        points,
    })
}

/// `supply` is its handler's input, and `span_c` the widest band that it has.
fn zone(
    mut owner: Owner,
    zone: &Space,
    supply: Option<usize>,
    span_c: [f64; 2],
) -> Result<ZonePoints> {
    let (section, most_kg_s) = (owner.section, zone.max_flow_kg_s);
    let flows = [zone.min_flow_kg_s, most_kg_s];
    let mut points = ZonePoints {
        temperature: owner.input("temperature", Role::ZoneTemperature)?,
        co2: owner.optional_input("co2", Role::Co2)?,
        supply_temperature: match supply.filter(|_| !section.get("supply_temperature").is_set()) {
            Some(input) => input,
            None => owner.input("supply_temperature", Role::SupplyTemperature)?,
        },
        flow: owner.optional_input("flow", Role::Flow(most_kg_s))?,
        enable: owner.optional_input("enable", Role::Enable)?,
        discharge_temperature: owner
            .optional_input("discharge_temperature", Role::DuctTemperature)?,
        occupancy: owner.optional_input("occupancy", Role::Enable)?,
        humidity: owner.optional_input("humidity", Role::Humidity)?,
        damper: owner.optional_input("damper", Role::Position)?,
        flow_setpoint: owner.output("flow_setpoint", Command::Flow(most_kg_s), flows)?,
        min_flow_setpoint: owner.output(
            "min_flow_setpoint",
            Command::LeastFlow(most_kg_s),
            flows,
        )?,
        heating_min_flow_setpoint: owner.output(
            "heating_min_flow_setpoint",
            Command::LeastFlow(most_kg_s),
            flows,
        )?,
        temperature_setpoint: owner.output(
            "temperature_setpoint",
            Command::ZoneTemperature,
            span_c,
        )?,
        ..ZonePoints::default()
    };
    let heating = owner.output("heating_setpoint", Command::ZoneTemperature, span_c)?;
    points.temperature_setpoints = match (
        heating,
        owner.output("cooling_setpoint", Command::ZoneTemperature, span_c)?,
    ) {
        (Some(heating), Some(cooling)) => Some(owner.points.pair(heating, cooling)),
        (None, None) => None,
        (heating, _) => {
            let lacking = section.get(if heating.is_some() {
                "cooling_setpoint"
            } else {
                "heating_setpoint"
            });
            return Err(lacking.error(
                "this setting is missing",
                "wire heating and cooling together, or neither",
            ));
        }
    };
    if points.temperature_setpoints.is_some() {
        section.get("temperature_setpoint").forbid(
            "the zone has a pair of set-points already",
            "keep the one or the pair",
        )?;
    }
    if points.min_flow_setpoint.is_none() {
        section.get("heating_min_flow_setpoint").forbid(
            "it goes with the box's other minimum",
            "wire `min_flow_setpoint` too",
        )?;
    }
    if points.outputs().next().is_none() {
        let help = "add `flow_setpoint`, `min_flow_setpoint`, `temperature_setpoint`, or `heating_setpoint` with `cooling_setpoint`";
        return Err(section
            .get("flow_setpoint")
            .error("the zone has no output", help));
    }
    points.occupancy_command = owner.mode_output()?;
    Ok(points)
}
