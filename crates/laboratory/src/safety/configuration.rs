//! The gateway's configuration file for a world, as its integrator has it at some step.

use hushvent_config::{self as config, Document};
use hushvent_gateway::Settings;
use hushvent_hil::{OfficeSignal, Setpoints, UnitDesign, bacnet::Signal};

use super::{
    equipment::Equipment,
    incident::What,
    world::{BAND_C, CLOSES_AT, CO2_LIMIT_PPM, OPENS_AT, SETBACK_C, TIME_ZONE, World},
};
use crate::{rig_config::Connection, unit_config};

const TARIFF: &str = r#"
[tariff]
electricity = 0.10
gas = 0.04
demand = 12
periods = [{ hours = "Mon-Fri 14:00-19:00", electricity = 0.22 }, { hours = "22:00-06:00", electricity = 0.07 }]
"#;
const CLOUD: &str = r#"
[mqtt]
url = "mqtt://127.0.0.1:1883"
[crypto]
scheme = "ckks"
parameters = "compact"
[trigger]
timing = "sealed"
"#;

/// What reloads have changed of the file. The default is the file as it was first written.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Edits {
    renamed: Vec<Equipment>,
    removed_zones: Vec<usize>,
    pub band_moved_k: f64,
}

/// Each piece of equipment has a BACnet device of its own.
pub(super) fn device_name(equipment: Equipment) -> String {
    match equipment {
        Equipment::Site => "bas".into(),
        Equipment::Handler(handler) => format!("ahu{handler}"),
        Equipment::Zone(zone) => format!("zone{zone}"),
    }
}

impl World {
    pub(super) fn equipment(&self) -> impl Iterator<Item = Equipment> + use<> {
        let handlers = (0..self.handlers.len()).map(Equipment::Handler);
        let zones = (0..self.zones.len()).map(Equipment::Zone);
        [Equipment::Site].into_iter().chain(handlers).chain(zones)
    }
}

impl Edits {
    pub(super) fn at(world: &World, step: usize) -> Self {
        let mut edits = Self::default();
        for what in world.during(step) {
            match what {
                What::Renamed(equipment) => edits.renamed.push(equipment),
                What::BandMoved { kelvin } => edits.band_moved_k = kelvin,
                What::ZoneRemoved(zone) if edits.leaves_a_zone_beside(world, zone) => {
                    edits.removed_zones.push(zone)
                }
                _ => {}
            }
        }
        edits
    }

    /// No air handler is left without zones, and no site.
    fn leaves_a_zone_beside(&self, world: &World, zone: usize) -> bool {
        let is_neighbour =
            |other: usize| other != zone && world.handler_of(other) == world.handler_of(zone);
        (0..world.zones.len()).any(|other| is_neighbour(other) && self.has_zone(other))
    }

    pub(super) fn has_zone(&self, zone: usize) -> bool {
        !self.removed_zones.contains(&zone)
    }

    /// The site has none.
    pub(super) fn name(&self, equipment: Equipment) -> Option<String> {
        let suffix = if self.renamed.contains(&equipment) {
            "-new"
        } else {
            ""
        };
        match equipment {
            Equipment::Site => None,
            Equipment::Handler(handler) => Some(format!("AHU-{handler}{suffix}")),
            Equipment::Zone(zone) => Some(format!("room-{zone}{suffix}")),
        }
    }

    pub(super) fn settings(&self, world: &World) -> anyhow::Result<Settings> {
        let mut text = self.site_text(world);
        for (place, equipment) in world.equipment().enumerate() {
            text += &format!(
                "[devices.{}]\nprotocol = 'bacnet'\n",
                device_name(equipment)
            );
            text += &format!(
                "address = '127.0.0.1:{}'\ninstance = {place}\n",
                50_000 + place
            );
        }
        for handler in 0..world.handlers.len() {
            text += &self.handler_text(world, handler);
        }
        for zone in (0..world.zones.len()).filter(|&zone| self.has_zone(zone)) {
            text += &match world.units[zone] {
                Some(design) => self.unit_text(world, zone, design),
                None => self.zone_text(world, zone),
            };
        }
        Ok(config::gateway_settings(&Document::new("", text))?)
    }

    fn site_text(&self, world: &World) -> String {
        let line = |key, point| point_line(key, point, Equipment::Site);
        let mut text = format!("[site]\nid = 'world'\ntime_zone = '{TIME_ZONE}'\n");
        if world.site.has("enable") {
            text += &line(
                "enable",
                Connection::UNUSED.office_point(OfficeSignal::Enable, 0, ""),
            );
        }
        if world.site.has("heartbeat") {
            text += &line("heartbeat", Connection::UNUSED.point(Signal::Heartbeat, 0));
        }
        for (key, signal) in [
            ("heating_lockout", OfficeSignal::HeatingLockout),
            ("cooling_lockout", OfficeSignal::CoolingLockout),
        ] {
            if world.site.has(key) {
                text += &line(key, Connection::UNUSED.office_point(signal, 0, ""));
            }
        }
        text += "[outdoor]\n";
        text += &line("temperature", Connection::UNUSED.point(Signal::Outdoor, 0));
        if world.site.has("meter") {
            text += "[meter]\n";
            text += &line(
                "power",
                Connection::UNUSED.office_point(OfficeSignal::Power, 0, ""),
            );
        }

        let World {
            goal, solver, mode, ..
        } = world;
        text += &format!("[control]\ngoal = '{goal}'\nsolver = '{solver}'\nmode = '{mode}'\n");
        text += &format!("co2 = {{ limit = {CO2_LIMIT_PPM} }}\n");
        text += if *solver == "cloud" {
            CLOUD
        } else {
            "[trigger]\nkind = 'periodic'\nevery = 1\n"
        };
        text += TARIFF;
        // The simulation takes the messages from the queue itself, so nothing is ever sent there.
        text += "[alerts]\nwebhook = 'http://127.0.0.1:1/'\n";

        let [min_c, max_c] = BAND_C.map(|celsius| celsius + self.band_moved_k);
        text += &format!(
            "[schedules.office]\noccupied = ['Mon-Fri {OPENS_AT:02}:00-{CLOSES_AT:02}:00']\n"
        );
        text += &format!("temperature = {{ min = {min_c}, max = {max_c} }}\n");
        text += &format!(
            "setback = {{ min = {}, max = {} }}\n",
            SETBACK_C[0], SETBACK_C[1]
        );
        if let Some(first) = world.holidays_from {
            text += &format!("holidays = ['{first}..2027-02-01']\n");
        }
        text
    }

    fn handler_text(&self, world: &World, handler: usize) -> String {
        let equipment = Equipment::Handler(handler);
        let zones = (0..world.zones.len())
            .filter(|&zone| world.handler_of(zone) == Some(handler) && self.has_zone(zone));
        let zones = zones.count() as f64;
        let outdoor_air_limits = format!(", limits = [{:.3}, {:.3}]", 0.032 * zones, 0.081 * zones);
        let mut text = format!("[handlers.{}]\n", self.name(equipment).unwrap_or_default());
        for &key in ["supply_temperature"]
            .iter()
            .chain(&world.handlers[handler].0)
        {
            let (signal, more) = match key {
                "supply_temperature" => (OfficeSignal::Supply, ""),
                "running" => (OfficeSignal::Running, ""),
                "mixed_temperature" => (OfficeSignal::Mixed, ""),
                "outdoor_air" => (OfficeSignal::OutdoorAir, ""),
                "supply_temperature_setpoint" => {
                    (OfficeSignal::SupplySetpoint, ", limits = [13, 18]")
                }
                "outdoor_air_setpoint" => (OfficeSignal::OutdoorAirSetpoint, &*outdoor_air_limits),
                "outdoor_damper_setpoint" => (OfficeSignal::DamperSetpoint, ", limits = [15, 50]"),
                "duct_pressure_setpoint" => {
                    (OfficeSignal::PressureSetpoint, ", limits = [100, 375]")
                }
                "occupancy_command" => (OfficeSignal::Mode, ", occupied = 1, unoccupied = 2"),
                _ => unreachable!("no air handler is drawn with {key}"),
            };
            text += &point_line(
                key,
                Connection::UNUSED.office_point(signal, handler, more),
                equipment,
            );
        }
        text
    }

    /// A zone with nothing but its room's sensors does not say what it has.
    fn unit_text(&self, world: &World, zone: usize, design: UnitDesign) -> String {
        let (equipment, wiring) = (Equipment::Zone(zone), &world.zones[zone]);
        let name = self.name(equipment).unwrap_or_default();
        let mut text = format!("[[zones]]\nname = '{name}'\nschedule = 'office'\n");
        text += "floor_area = 90\nvolume = 270\n";
        if wiring.0.iter().any(|&key| key != "co2") {
            text += &unit_config::description(design);
        }
        if wiring.has("temperature_setpoint") {
            text += match design.setpoints {
                Setpoints::Seasonal => "setpoint_gap = 0\n",
                Setpoints::Pair | Setpoints::Single => "setpoint_gap = 2\n",
            };
        }
        for &key in ["temperature"].iter().chain(&wiring.0) {
            let point = unit_config::point(&Connection::UNUSED, design, zone, key);
            text += &point_line(key, point, equipment);
        }
        text
    }

    fn zone_text(&self, world: &World, zone: usize) -> String {
        let (equipment, wiring) = (Equipment::Zone(zone), &world.zones[zone]);
        let name = self.name(equipment).unwrap_or_default();
        let handler = world
            .handler_of(zone)
            .and_then(|handler| self.name(Equipment::Handler(handler)))
            .unwrap_or_default();
        let min_flow = if wiring.has("co2") { 0.06 } else { 0.12 };
        let mut text =
            format!("[[zones]]\nname = '{name}'\nhandler = '{handler}'\nschedule = 'office'\n");
        text += &format!(
            "floor_area = 90\nvolume = 270\nmin_flow = {min_flow}\nmax_flow = 0.6\nreheat = 'electric'\n"
        );
        let of_zone = |signal| Connection::UNUSED.point(signal, zone);
        let of_box = |signal| Connection::UNUSED.office_point(signal, zone, "");
        for &key in ["temperature"].iter().chain(&wiring.0) {
            let point = match key {
                "temperature" => of_zone(Signal::Temperature),
                "co2" => of_zone(Signal::Co2),
                "flow" => of_zone(Signal::Flow),
                "flow_setpoint" => of_zone(Signal::Setpoint),
                "discharge_temperature" => of_box(OfficeSignal::Discharge),
                "occupancy" => of_box(OfficeSignal::Button),
                "damper" => of_box(OfficeSignal::Damper),
                "heating_setpoint" => of_box(OfficeSignal::Heating),
                "cooling_setpoint" => of_box(OfficeSignal::Cooling),
                "temperature_setpoint" => of_box(OfficeSignal::ZoneSetpoint),
                "min_flow_setpoint" => of_box(OfficeSignal::MinFlow),
                "heating_min_flow_setpoint" => of_box(OfficeSignal::HeatingMinFlow),
                _ => unreachable!("no zone is drawn with {key}"),
            };
            text += &point_line(key, point, equipment);
        }
        text
    }
}

/// `point` is on the rig's one device, and is moved to the equipment's own.
fn point_line(key: &str, point: String, equipment: Equipment) -> String {
    format!(
        "{key} = {}\n",
        point.replace("\"rig\"", &format!("'{}'", device_name(equipment)))
    )
}
