//! `[outdoor]`, `[[zones]]` and `[[walls]]`.

use std::ops::RangeInclusive;

use hushvent_base::Measure;
use hushvent_site::{
    Comfort, Goal, MAX_WALLS_PER_ZONE, MAX_ZONES, Site, SitePoints, Space, Wall, Zone,
    calendar::Schedule,
};

use crate::{
    Model, Result, calendar,
    equipment::{Equipment, equipment},
    kind::Kind,
    points::{Command, Points, Role},
    quantity::{ZoneSize, doubt_size},
    section::{Entry, Section, suggest},
    tariff, unit,
};

const MAX_NAME_CHARS: usize = 64;
const WARM_UP_RANGE_S: RangeInclusive<f64> = 3600.0..=12.0 * 3600.0;
const USUAL_FILM_M2K_W: RangeInclusive<f64> = 0.01..=0.5;
pub(crate) const ZONE_KEYS: &[&str] = &[
    "name",
    "template",
    "device",
    "offset",
    "equipment",
    "use",
    "heating",
    "running",
    "heating_valve",
    "cooling_valve",
    "heating_call",
    "cooling_call",
    "auxiliary_heat",
    "heating_mode",
    "outdoor_air_setpoint",
    "outdoor_damper_setpoint",
    "floor_area",
    "volume",
    "min_flow",
    "max_flow",
    "max_flow_change",
    "supply_temperature",
    "temperature",
    "co2",
    "flow",
    "enable",
    "flow_setpoint",
    "min_flow_setpoint",
    "heating_min_flow_setpoint",
    "temperature_setpoint",
    "damper",
    "heating_setpoint",
    "cooling_setpoint",
    "discharge_temperature",
    "reheat",
    "max_discharge_temperature",
    "max_heating_flow",
    "occupancy",
    "occupancy_command",
    "humidity",
    "importance",
    "setpoint_gap",
    "handler",
    "schedule",
];

/// All that the file says of the building, its schedules and its tariff.
pub(crate) fn site(root: &Section, comfort: Comfort, points: &mut Points) -> Result<Site> {
    let outdoor = root.get("outdoor").section(&["temperature", "humidity"])?;
    let outdoor_temperature = points.input(
        &outdoor.get("temperature"),
        "outdoor.temperature".into(),
        Role::OutdoorTemperature,
    )?;
    let outdoor_humidity = points.optional_input(
        &outdoor.get("humidity"),
        "outdoor.humidity".into(),
        Role::Humidity,
    )?;
    let spaces = spaces(&root.get("zones"))?;
    let schedules = calendar::schedules(&root.get("schedules"), &comfort)?;
    let Equipment {
        mut zones,
        handlers,
        meters,
    } = equipment(root, &spaces, &schedules, &comfort, points)?;
    if zones.is_empty() && handlers.is_empty() {
        return Err(root.get("zones").error(
            "there is no zone to control",
            "add a [[zones]] table, or an air handler to watch",
        ));
    }
    let walls = walls(&root.get("walls"), &zones)?;

    let (site, control) = (root.get("site").map()?, root.get("control").map()?);
    control
        .get("model")
        .file(|path| Model::read(path)?.apply(&mut zones))?;
    let heartbeat = site.get("heartbeat");
    let heartbeat = heartbeat
        .is_set()
        .then(|| {
            points.output(
                &heartbeat,
                "site.heartbeat".into(),
                Command::Heartbeat,
                [0.0, 1.0],
            )
        })
        .transpose()?;
    let enable = points.optional_input(&site.get("enable"), "site.enable".into(), Role::Enable)?;
    let shed = points.optional_input(&site.get("shed"), "site.shed".into(), Role::Enable)?;
    let mut lockout =
        |key: &str| points.optional_input(&site.get(key), format!("site.{key}"), Role::Enable);
    let heating_lockout = lockout("heating_lockout")?;
    let cooling_lockout = lockout("cooling_lockout")?;
    Ok(Site {
        time_zone: calendar::time_zone(&site.get("time_zone"))?,
        goal: control
            .get("goal")
            .choice(&[("target", Goal::Target), ("cost", Goal::Cost)])?
            .unwrap_or_default(),
        comfort,
        max_humidity_pct: control
            .get("humidity")
            .section(&["max"])?
            .get("max")
            .quantity(Measure::Percent, 30.0..=100.0)?
            .unwrap_or(Site::MAX_HUMIDITY_PCT),
        shed_k: control
            .get("shed")
            .quantity(Measure::TemperatureDifference, 0.0..=5.0)?
            .unwrap_or(Site::SHED_K),
        warm_up_s: warm_up_s(&site.get("warm_up"))?,
        staggers: control.get("stagger").flag()?.unwrap_or(true),
        tariff: tariff::tariff(root)?,
        schedules: schedules
            .into_iter()
            .map(|(_, schedule)| schedule)
            .chain([Schedule::always(comfort.band())])
            .collect(),
        zones: zones.into(),
        walls,
        handlers,
        points: SitePoints {
            outdoor_temperature,
            outdoor_humidity,
            meters,
            enable,
            shed,
            heating_lockout,
            cooling_lockout,
            heartbeat,
        },
    })
}

fn warm_up_s(entry: &Entry) -> Result<i64> {
    let warm_up = entry.duration(WARM_UP_RANGE_S)?;
    Ok(warm_up.map_or(Site::WARM_UP_S, |time| time.as_secs() as i64))
}

/// Each with its zone's table.
fn spaces<'a>(list: &Entry<'a>) -> Result<Vec<(Section<'a>, Space)>> {
    let mut spaces: Vec<(Section, Space)> = Vec::new();
    for entry in list.list(MAX_ZONES)? {
        let section = entry.section(ZONE_KEYS)?;
        let space = space(&section)?;
        if spaces.iter().any(|(_, other)| other.name == space.name) {
            let problem = format!("there is already a zone \"{}\"", space.name);
            return Err(section
                .get("name")
                .error(problem, "give each zone its own name"));
        }
        spaces.push((section, space));
    }
    Ok(spaces)
}

fn walls(list: &Entry, zones: &[Zone]) -> Result<Vec<Wall>> {
    let mut walls = Vec::new();
    let mut counts = vec![0; zones.len()];
    for entry in list.list(MAX_ZONES * MAX_WALLS_PER_ZONE)? {
        let wall = wall(&entry, zones)?;
        for zone in wall.zones() {
            counts[zone] += 1;
            if counts[zone] > MAX_WALLS_PER_ZONE {
                return Err(entry.error(
                    format!("a zone may have {MAX_WALLS_PER_ZONE} walls"),
                    "join walls of one construction, adding their areas",
                ));
            }
        }
        walls.push(wall);
    }
    Ok(walls)
}

fn space(section: &Section) -> Result<Space> {
    let usable = |name: &str| {
        (1..=MAX_NAME_CHARS).contains(&name.chars().count())
            && hushvent_tables::printable(name) == name
            && name != "outdoor"
    };
    let help = || format!("use 1 to {MAX_NAME_CHARS} printable characters, other than \"outdoor\"");
    let name = section.get("name").required("\"office\"", |entry| {
        entry.parsed(|name| usable(name).then(|| name.to_owned()).ok_or_else(help))
    })?;
    let (area, volume) = (section.get("floor_area"), section.get("volume"));
    let area_m2 = area.required_quantity("90", Measure::Area, 1.0..=1e5)?;
    let volume_m3 = volume.required_quantity("270", Measure::Volume, 1.0..=1e6)?;
    let kind = Kind::of(section)?;
    let space = if kind.is_vav() {
        ducted_space(section, &name, area_m2, volume_m3)?
    } else {
        let airflows = unit::airflows_kg_s(section, kind, area_m2, volume_m3)?;
        Space::typical(&name, area_m2, volume_m3, airflows.min, airflows.max)
    };
    let size = ZoneSize {
        area_m2,
        volume_m3,
        max_flow_kg_s: kind.is_vav().then_some(space.max_flow_kg_s),
    };
    doubt_size(&area, &volume, size);
    Ok(space)
}

fn ducted_space(section: &Section, name: &str, area_m2: f64, volume_m3: f64) -> Result<Space> {
    let (min_flow, max_flow) = (section.get("min_flow"), section.get("max_flow"));
    let min_kg_s = min_flow.required_quantity("0.02", Measure::Airflow, 0.0..=1e3)?;
    let max_kg_s = max_flow.required_quantity("0.6", Measure::Airflow, 1e-3..=1e3)?;
    if min_kg_s >= max_kg_s {
        let help = min_flow.unit_help(Measure::Airflow);
        return Err(min_flow.error("this is not below `max_flow`", help));
    }
    if max_kg_s > max_flow_kg_s(volume_m3) {
        let problem = format!(
            "{} is not plausible for {}",
            max_flow.in_words(Measure::Airflow, max_kg_s),
            max_flow.in_words(Measure::Volume, volume_m3)
        );
        return Err(max_flow.error(problem, max_flow.unit_help(Measure::Airflow)));
    }
    let space = Space::typical(name, area_m2, volume_m3, min_kg_s, max_kg_s);
    Ok(Space {
        max_change_kg_s: section
            .get("max_flow_change")
            .quantity(Measure::Airflow, max_kg_s / 1000.0..=max_kg_s)?
            .unwrap_or(space.max_change_kg_s),
        ..space
    })
}

/// More than two air changes a minute is a flow in another unit.
pub(crate) fn max_flow_kg_s(volume_m3: f64) -> f64 {
    volume_m3 / 25.0
}

fn wall(entry: &Entry, zones: &[Zone]) -> Result<Wall> {
    let section = entry.section(&[
        "between",
        "area",
        "resistance",
        "capacity",
        "inside_film",
        "outside_film",
    ])?;
    let side = |name: &str| match zones.iter().position(|zone| zone.name() == name) {
        None if name != "outdoor" => Err(suggest(
            name,
            zones.iter().map(Zone::name).chain(["outdoor"]),
        )),
        zone => Ok(zone),
    };
    let (zone, beyond) = match section.get("between").each(2, |entry| entry.parsed(side))?[..] {
        [Some(zone), beyond] | [beyond, Some(zone)] if beyond != Some(zone) => (zone, beyond),
        _ => {
            return Err(section.get("between").error(
                "a wall has two different sides",
                "write `between = [\"office\", \"outdoor\"]`, or name two zones",
            ));
        }
    };
    let required =
        |key, example, measure, range| section.get(key).required_quantity(example, measure, range);
    let film = |key| {
        let entry = section.get(key);
        entry.quantity_usually(Measure::ThermalResistance, 0.01..=5.0, USUAL_FILM_M2K_W)
    };
    Ok(Wall {
        zone,
        beyond,
        area_m2: required("area", "28", Measure::Area, 0.1..=1e5)?,
        resistance_m2k_w: required(
            "resistance",
            "2.3",
            Measure::ThermalResistance,
            0.001..=50.0,
        )?,
        capacity_j_m2k: required("capacity", "150000", Measure::HeatCapacity, 100.0..=1e7)?,
        inside_film_m2k_w: film("inside_film")?.unwrap_or(0.13),
        outside_film_m2k_w: film("outside_film")?.unwrap_or(0.04),
    })
}
