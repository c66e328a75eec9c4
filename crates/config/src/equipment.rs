//! Joins `[[zones]]`, `[handlers]` and `[meter]`.

use hushvent_site::{
    AirHandler, Comfort, HandlerId, MAX_HANDLERS, MeterPoints, PerHandler, Space, VentilationRates,
    Zone, calendar::Schedule,
};

use crate::{
    Result,
    handler::{HANDLER_KEYS, handler},
    kind::Kind,
    points::{Points, Role},
    price::gas_kwh_m3,
    section::{Entry, Section, suggest},
    terminal::terminal,
    ventilation::{doubt_min_flow, doubt_outdoor_air, space_use},
    wiring::Owner,
    zone::zone,
};

/// The airflow of a very large air handler. It stands for that of one whose zones are not described.
const MAX_HANDLER_KG_S: f64 = 100.0;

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
    let names = all.keys();
    if names.len() > MAX_HANDLERS {
        return Err(root.get("handlers").error(
            "there are too many air handlers",
            format!("the limit is {MAX_HANDLERS}"),
        ));
    }
    let served: Vec<Option<usize>> = zones
        .iter()
        .map(|(section, _)| refer(&section.get("handler"), &names, "handlers"))
        .collect::<Result<_>>()?;

    let schedule_names: Vec<&str> = schedules.iter().map(|(name, _)| &**name).collect();
    let mut equipment = Equipment::default();
    for (index, &name) in names.iter().enumerate() {
        let own = zones
            .iter()
            .zip(&served)
            .filter(|(_, handler)| **handler == Some(index));
        let mut uses = Vec::new();
        for ((section, space), _) in own.clone() {
            uses.push((space.floor_area_m2, space_use(section)?));
        }
        let zones_kg_s = own
            .map(|((_, zone), _)| zone.max_flow_kg_s)
            .reduce(|sum, kg_s| sum + kg_s);
        if hushvent_tables::printable(name) != name
            || zones.iter().any(|(_, zone)| zone.name == name)
        {
            return Err(all.get(name).error(
                "this name cannot be used",
                "choose a printable one that no zone has",
            ));
        }
        let section = all.get(name).section(HANDLER_KEYS)?;
        if zones_kg_s.is_some() {
            section.get("schedule").forbid(
                "an air handler keeps the schedules of its zones",
                "name the schedule in each zone",
            )?;
        }
        let schedule = refer(&section.get("schedule"), &schedule_names, "schedules")?;
        let described = handler(
            Owner {
                name,
                section: &section,
                points,
            },
            zones_kg_s.unwrap_or(MAX_HANDLER_KG_S),
            schedule,
            VentilationRates::of_air_handler(&uses),
        )?;
        let is_any_use_given = uses.iter().any(|(_, space_use)| space_use.is_some());
        if is_any_use_given && let Some(limits_kg_s) = described.outdoor_air_kg_s {
            let area_m2: f64 = uses.iter().map(|(area_m2, _)| area_m2).sum();
            let needed_kg_s = area_m2 * described.ventilation.full_kg_s_m2;
            doubt_outdoor_air(
                &section.get("outdoor_air_setpoint"),
                limits_kg_s,
                needed_kg_s,
            );
        }
        equipment.handlers.push(described);
    }

    for ((section, described), handler) in zones.iter().zip(served) {
        let handler = handler.map(HandlerId::from);
        let schedule = refer(&section.get("schedule"), &schedule_names, "schedules")?;
        let setback = schedule.map(|schedule| schedules[schedule].1.setback);
        let span_c = setback.map_or([comfort.min_c, comfort.max_c], |band| {
            [band.min_c, band.max_c]
        });
        let supply = handler.map(|handler| equipment.handlers[handler].points.supply_temperature);
        let kind = Kind::of(section)?;
        let wired = zone(
            Owner {
                name: &described.name,
                section,
                points,
            },
            described,
            kind,
            supply,
            span_c,
        )?;
        let band = schedule.map_or(comfort.band(), |schedule| schedules[schedule].1.band);
        let space_use = space_use(section)?;
        if kind.is_vav()
            && let Some(space_use) = space_use
        {
            doubt_min_flow(section, described, space_use);
        }
        equipment.zones.push(Zone {
            space_use,
            schedule: schedule.unwrap_or(schedules.len()),
            handler,
            terminal: terminal(section, kind, described, &wired, band)?,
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
        section: &entry.section(&["power", "building_power", "gas", "gas_heat_content"])?,
        points,
    };
    let meters = MeterPoints {
        plant: owner.optional_input("power", Role::Power)?,
        building: owner.optional_input("building_power", Role::NetPower)?,
        gas: owner.optional_input("gas", Role::Gas(gas_kwh_m3(entry)?))?,
    };
    if meters == MeterPoints::default() {
        return Err(entry.error(
            "there is no meter",
            "add `building_power`, the one that is billed, or `power`, the plant's",
        ));
    }
    Ok(meters)
}
