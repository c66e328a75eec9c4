//! The site that a log shows. A configuration, where there is one, gives what the log cannot: sizes,
//! fuels, schedules and the tariff. The points are always the log's.

use hushvent_site::{
    AirHandler, Fuel, HandlerId, HandlerPoints, SetpointPair, Site, SitePoints, Space, Terminal,
    Unit, VavBox, Zone, ZonePoints,
    calendar::{Band, Hours, Schedule},
};
use jiff::tz::TimeZone;

use super::{
    Options,
    coverage::{Caveats, some_of},
    grid::Grid,
    hours,
    reading::Log,
    wiring::{Owner, Wiring},
};
use crate::trend::{Kind, Logged};

/// The occupied band without a configuration. A terminal is judged by its logged setpoints, but a
/// zone must also be outside this band for `cannot-keep-up`. A zone near its edges or beyond them
/// excuses a fan that runs in empty hours.
const WIDE_BAND: Band = Band {
    min_c: 19.0,
    max_c: 26.0,
};
/// What is typical of a VAV box that the log says no more about.
const FLOW_KG_S_M2: f64 = 0.006;
const CEILING_M: f64 = 3.0;
const MAX_FLOW_KG_S: f64 = 0.6;
const MIN_FLOW_SHARE: f64 = 0.3;
const DEADBAND_K: f64 = 2.0;
/// Only a coil makes discharge air this warm.
const REHEATED_C: f64 = 29.0;
/// A column's highest value is taken at this quantile, to leave out spikes.
const HIGHEST: f64 = 0.995;

struct Builder<'a> {
    log: &'a Log,
    options: &'a Options,
    described: Option<&'a Site>,
    /// The schedule of equipment that the configuration does not describe.
    schedule: usize,
    caveats: Caveats,
    /// The equipment that the configuration does not have.
    undescribed: Vec<String>,
}

pub(super) fn build(
    wiring: &Wiring,
    log: &Log,
    slots: &[i64],
    options: &Options,
    described: Option<&Site>,
    time_zone: &TimeZone,
) -> anyhow::Result<(Site, Vec<String>, Caveats)> {
    let mut notes = Vec::new();
    let mut site = match described {
        Some(described) => described.clone(),
        None => Site::new(Schedule::always(WIDE_BAND), Vec::new(), Vec::new()),
    };
    site.time_zone = time_zone.clone();
    site.walls.clear();
    if !options.hours.is_empty() {
        for schedule in &mut site.schedules {
            schedule.occupied.clone_from(&options.hours);
        }
    } else if described.is_none() {
        site.schedules[0].occupied = logged_hours(log, slots, time_zone, &mut notes);
    }
    if let Some(tariff) = options.tariff(described)? {
        site.tariff = Some(tariff);
    } else if site.tariff.is_none() {
        notes.push(
            "costs are in kWh; give `--electricity-price` and `--gas-price` to price them".into(),
        );
    }
    let outdoor = log.position(Owner::Outdoor, "temperature");
    if outdoor.is_none() {
        notes
            .push("without an outdoor temperature, dampers and economizers are not checked".into());
    }
    site.points = SitePoints {
        outdoor_temperature: outdoor.unwrap_or(log.nothing()),
        outdoor_humidity: log.position(Owner::Outdoor, "humidity"),
        ..SitePoints::default()
    };

    let mut builder = Builder {
        log,
        options,
        described,
        schedule: described.map_or(0, Site::main_schedule),
        caveats: Caveats::default(),
        undescribed: Vec::new(),
    };
    let inventory = &wiring.inventory;
    site.handlers.clear();
    for (place, logged) in inventory.handlers.iter().enumerate() {
        let has_zones = inventory
            .zones
            .iter()
            .any(|zone| zone.handler == Some(place));
        site.handlers
            .push(builder.handler(Owner::Handler(place), logged, has_zones));
    }
    site.zones.clear();
    for (place, logged) in inventory.zones.iter().enumerate() {
        site.zones.push(builder.zone(Owner::Zone(place), logged));
    }
    if !builder.undescribed.is_empty() {
        let names = some_of(&builder.undescribed);
        notes.push(format!(
            "{names}: the configuration has no such name, so only the log describes it"
        ));
    }
    Ok((site, notes, builder.caveats))
}

fn logged_hours(
    log: &Log,
    slots: &[i64],
    time_zone: &TimeZone,
    notes: &mut Vec<String>,
) -> Vec<Hours> {
    let inputs = log.inputs.iter().filter(|input| input.key == "occupancy");
    let grids: Vec<&Grid> = inputs.map(|input| &input.grid).collect();
    let usual = hours::usual(&grids, slots, time_zone);
    if usual.is_empty() {
        let text = "the occupied hours are not known, so plant that runs in empty hours is not found; give `--hours`";
        notes.push(text.into());
        return vec![Hours::ALWAYS];
    }
    notes.push(format!(
        "by the log's occupancy the hours are {}; `--hours` gives others",
        usual.join(" and ")
    ));
    usual.iter().filter_map(|text| text.parse().ok()).collect()
}

impl Builder<'_> {
    fn add_caveat(&mut self, logged: &Logged, caveat: &'static str) {
        self.caveats.add(&logged.name, caveat);
    }

    fn fuel(&self) -> Fuel {
        self.options.heating.unwrap_or(Fuel::Gas)
    }

    fn handler(&mut self, owner: Owner, logged: &Logged, has_zones: bool) -> AirHandler {
        let at = |key| self.log.position(owner, key);
        let points = HandlerPoints {
            supply_temperature: at("supply_temperature").unwrap_or(self.log.nothing()),
            mixed_temperature: at("mixed_temperature"),
            return_temperature: at("return_temperature"),
            heating_valve: at("heating_valve"),
            cooling_valve: at("cooling_valve"),
            outdoor_damper: at("outdoor_damper"),
            outdoor_air: at("outdoor_air"),
            fan_speed: at("fan_speed"),
            duct_pressure: at("duct_pressure"),
            supply_co2: at("supply_co2"),
            return_co2: at("return_co2"),
            return_humidity: at("return_humidity"),
            running: at("running"),
            occupancy: at("occupancy"),
            active_supply_temperature_setpoint: at("supply_temperature_setpoint"),
            active_duct_pressure_setpoint: at("duct_pressure_setpoint"),
            outdoor_air_setpoint: at("outdoor_air_setpoint"),
            outdoor_damper_setpoint: at("outdoor_damper_setpoint"),
            ..HandlerPoints::default()
        };
        if !has_zones
            && points
                .running
                .or(points.fan_speed)
                .or(points.duct_pressure)
                .is_none()
        {
            self.add_caveat(
                logged,
                "not checked, since no fan status, fan speed or duct pressure shows when it runs",
            );
        } else if points.mixed_temperature.is_none() {
            self.add_caveat(
                logged,
                "without a mixed air temperature, little is checked of the coils and dampers",
            );
        } else if points.heating_valve.or(points.cooling_valve).is_none() {
            self.add_caveat(logged, "without their commands, the valves are not checked");
        }

        let mut all = self.described.into_iter().flat_map(|site| &site.handlers);
        let mut handler = match all.find(|handler| handler.name == logged.name) {
            Some(described) => described.clone(),
            None => {
                self.note_undescribed(logged);
                AirHandler {
                    name: logged.name.clone(),
                    heating: points.heating_valve.map(|_| self.fuel()),
                    ..AirHandler::default()
                }
            }
        };
        handler.points = points;
        handler.schedule = (!has_zones).then(|| handler.schedule.unwrap_or(self.schedule));
        handler
    }

    fn note_undescribed(&mut self, logged: &Logged) {
        if self.described.is_some() {
            self.undescribed.push(logged.name.clone());
        }
    }

    fn zone(&mut self, owner: Owner, logged: &Logged) -> Zone {
        let mut points = self.zone_points(owner, logged);
        let mut all = self.described.into_iter().flat_map(|site| &site.zones);
        let mut zone = match all.find(|zone| zone.name() == logged.name) {
            Some(described) => described.clone(),
            None => {
                self.note_undescribed(logged);
                let mut zone = Zone::new(self.space(owner, logged), points);
                zone.schedule = self.schedule;
                zone.terminal = self.terminal(owner, logged.kind, &zone);
                if !zone.takes_temperatures() {
                    // Nothing says what its terminal should be doing.
                    self.add_caveat(
                        logged,
                        "without heating and cooling setpoints, only the sensors are checked",
                    );
                    zone.terminal = Terminal::Unit(Unit::UNDESCRIBED);
                    points.flow = points.flow.filter(|_| zone.takes_flow());
                }
                zone
            }
        };
        let length = |key| self.log.grid(owner, key).map(|grid| grid.values().count());
        let setpoints = length("cooling_setpoint").or(length("temperature_setpoint"));
        if setpoints
            .zip(length("temperature"))
            .is_some_and(|(own, all)| 2 * own < all)
        {
            self.add_caveat(
                logged,
                "checked only while the setpoints are logged, which is under half of the time",
            );
        }
        zone.handler = logged.handler.map(HandlerId::from);
        zone.points = points;
        zone
    }

    fn zone_points(&self, owner: Owner, logged: &Logged) -> ZonePoints {
        let log = self.log;
        let at = |key| log.position(owner, key);
        let handler = logged.handler.map(Owner::Handler);
        let handler_supply =
            handler.and_then(|handler| log.position(handler, "supply_temperature"));
        let pair = at("heating_setpoint").zip(at("cooling_setpoint"));
        ZonePoints {
            temperature: at("temperature").unwrap_or(log.nothing()),
            supply_temperature: at("supply_temperature").or(handler_supply),
            discharge_temperature: at("discharge_temperature"),
            flow: at("flow"),
            damper: at("damper"),
            heating_valve: at("heating_valve"),
            cooling_valve: at("cooling_valve"),
            co2: at("co2"),
            running: at("running"),
            heating_call: at("heating_call"),
            cooling_call: at("cooling_call"),
            auxiliary_heat: at("auxiliary_heat"),
            occupancy: at("occupancy"),
            flow_setpoint: at("flow_setpoint"),
            min_flow_setpoint: at("min_flow_setpoint"),
            temperature_setpoints: pair.map(|(heating, cooling)| SetpointPair { heating, cooling }),
            temperature_setpoint: at("temperature_setpoint").filter(|_| pair.is_none()),
            ..ZonePoints::default()
        }
    }

    fn highest(&self, owner: Owner, key: &'static str) -> f64 {
        let grid = self.log.grid(owner, key);
        grid.map_or(0.0, |grid| grid.quantile(HIGHEST))
    }

    /// A box's maximum airflow is taken to be its highest airflow or airflow setpoint, and at least
    /// twice its minimum setpoint.
    fn space(&self, owner: Owner, logged: &Logged) -> Space {
        let min_setpoint_kg_s = self.highest(owner, "min_flow_setpoint");
        let seen_kg_s = self
            .highest(owner, "flow")
            .max(self.highest(owner, "flow_setpoint"))
            .max(2.0 * min_setpoint_kg_s);
        let max_kg_s = if seen_kg_s > 0.0 {
            seen_kg_s
        } else {
            MAX_FLOW_KG_S
        };
        let area_m2 = max_kg_s / FLOW_KG_S_M2;
        Space::typical(
            &logged.name,
            area_m2,
            CEILING_M * area_m2,
            MIN_FLOW_SHARE * max_kg_s,
            max_kg_s,
        )
    }

    fn terminal(&self, owner: Owner, kind: Kind, zone: &Zone) -> Terminal {
        let points = zone.points;
        let has_coil = points.heating_valve.or(points.heating_call).is_some()
            || self.highest(owner, "discharge_temperature") > REHEATED_C;
        let heating = match points.auxiliary_heat {
            Some(_) => Some(Fuel::HeatPump),
            None => has_coil.then(|| self.fuel()),
        };
        let area_m2 = zone.space.floor_area_m2;
        let fan_kg_s = Unit::typical_fan_kg_s(area_m2);
        let setpoint_gap_k = match points.temperature_setpoint {
            Some(_) => DEADBAND_K,
            None => 0.0,
        };
        let mut unit = match kind {
            Kind::Vav | Kind::FanPowered => {
                return Terminal::Vav(VavBox {
                    reheat: heating,
                    is_fan_powered: kind == Kind::FanPowered,
                    setpoint_gap_k,
                    ..VavBox::default()
                });
            }
            Kind::Rooftop => Unit::rooftop(heating, fan_kg_s),
            Kind::FanCoil => Unit::fan_coil(heating, fan_kg_s),
            Kind::Radiator => Unit::radiator(self.fuel(), area_m2),
            _ => Unit::UNDESCRIBED,
        };
        unit.setpoint_gap_k = setpoint_gap_k;
        Terminal::Unit(unit)
    }
}
