//! The power that a fault wastes in one step, from a heat balance of the air that it spoils.

use hushvent_base::air_heat_w;
use hushvent_site::{Fuel, HandlerView, ZoneView, calendar::Band};

use super::{
    Findings,
    power::{AirSide, Power},
    subject::Place,
};
use crate::tuning::TUNING;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Method {
    Reheat,
    ExtraAir,
    Offset,
    ResistanceHeat,
    OutdoorAir,
    HeatingLeak,
    CoolingLeak,
    BothCoils,
    ColdSupply,
    DuctPressure,
    EmptyHours,
}

#[derive(Default)]
pub(super) struct Waste {
    pub power: Power,
    /// It is for an air handler of a typical size, since the real one is not known.
    pub is_size_assumed: bool,
}

/// What a method is given in one step.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub findings: Findings<'a>,
    /// The level of the check's latest bad verdict.
    pub level: f64,
    pub is_scheduled: bool,
}

impl Method {
    pub(super) fn in_words(self) -> &'static str {
        match self {
            Self::Reheat => {
                "The heat that the coil adds while the zone needs none, and the air that removes it."
            }
            Self::ExtraAir => "Moving, cooling and reheating the air that the zone does not need.",
            Self::Offset => {
                "The sensor's error, times the heat that the zone exchanges for each degree."
            }
            Self::ResistanceHeat => {
                "Resistance heat beyond what the compressor would need, and the cooling that undoes it."
            }
            Self::OutdoorAir => {
                "Heating or cooling the mixed air, less what working dampers would leave to do."
            }
            Self::HeatingLeak => "The heat that passes the valve, and the cooling that undoes it.",
            Self::CoolingLeak => "The cooling that passes the valve, and the heat that undoes it.",
            Self::BothCoils => "The heat and the cooling that cancel, by the less open valve.",
            Self::ColdSupply => "The reheat that a modest reset would save.",
            Self::DuctPressure => "The share of the fan's power that a modest reset would save.",
            Self::EmptyHours => "The fan, the coils and the reheat outside the occupied hours.",
        }
    }

    pub(super) fn needs(self) -> &'static str {
        match self {
            Self::Reheat => "the airflow, and the air's temperature before and after the coil",
            Self::ExtraAir => "the airflow and the supply temperature",
            Self::Offset => "the zone's temperature",
            Self::ResistanceHeat => "the status of the auxiliary heat",
            Self::OutdoorAir => "the outdoor, return and mixed air temperatures",
            Self::ColdSupply => "the zones' airflows and discharge air temperatures",
            Self::HeatingLeak | Self::CoolingLeak => "the leak to show while the fan runs",
            Self::BothCoils => "both valves' commands and the supply temperature",
            Self::DuctPressure | Self::EmptyHours => "the fan's status and the supply temperature",
        }
    }

    /// There is none if a reading is missing.
    pub(super) fn waste(self, place: Place, scene: Scene) -> Option<Waste> {
        let image = scene.findings.image;
        match place {
            Place::Zone(id) => Some(Waste {
                power: self.of_zone(image.zone(id), scene)?,
                is_size_assumed: false,
            }),
            // A coil that is found hot while the fan is stopped shows no size of the leak.
            Place::Handler(_) if self == Self::HeatingLeak && scene.level == 0.0 => None,
            Place::Handler(id) if !image.handler(id).is_running() => Some(Waste::default()),
            Place::Handler(id) => {
                let air = AirSide::of(image.handler(id), scene.findings)?;
                Some(Waste {
                    power: self.of_handler(image.handler(id), air, scene)?,
                    is_size_assumed: air.is_size_assumed,
                })
            }
            Place::Site => None,
        }
    }

    fn of_zone(self, zone: ZoneView, scene: Scene) -> Option<Power> {
        if !zone.has_air() {
            return Some(Power::default());
        }
        let configured_kg_s = zone.config.space.min_flow_kg_s;
        let in_force = zone.in_force().unwrap_or_default();
        let min_kg_s = in_force
            .flow_kg_s
            .or(in_force.min_flow_kg_s)
            .unwrap_or(configured_kg_s);
        match self {
            Self::Reheat => unwanted_reheat(zone, min_kg_s, scene),
            Self::ExtraAir => extra_air(zone, min_kg_s, scene),
            Self::Offset => false_reading(zone, scene),
            Self::ResistanceHeat => resistance_heat(zone),
            Self::EmptyHours if scene.is_scheduled => Some(Power::default()),
            Self::EmptyHours => {
                let fan_kg_s = zone.config.terminal.unit()?.fan_kg_s;
                let fan_w = TUNING.repairs.cost.unit_fan_w_per_kg_s * fan_kg_s;
                Some(Power::electric(fan_w))
            }
            _ => None,
        }
    }

    fn of_handler(self, handler: HandlerView, air: AirSide, scene: Scene) -> Option<Power> {
        let tuning = &TUNING.repairs.cost;
        let readings = handler.readings();
        let is_open = |valve_pct: Option<f64>| valve_pct.is_some_and(|pct| pct > tuning.shut_pct);
        let is_heating = is_open(readings.heating_valve_pct);
        let is_cooling = is_open(readings.cooling_valve_pct);
        let heat = |change_k: f64| Power::to_heat(air.heat_w(change_k), air.heating);
        let cool = |change_k: f64| Power::to_cool(air.heat_w(change_k));
        let leak_k = scene.level.abs();
        match self {
            Self::OutdoorAir => {
                let mixed_c = handler.intake().mixed_c(None)?;
                // Air that leaves too cold or too warm is tempered in the zones instead.
                let supply_c = handler.supply_setpoint_c().unwrap_or(air.supply_c);
                let air = air.with_supply(supply_c);
                Some(air.coils(mixed_c) - air.coils(air.ideal_mixed_c()?))
            }
            Self::HeatingLeak if is_cooling => Some(heat(leak_k) + cool(leak_k)),
            Self::CoolingLeak if is_heating => Some(heat(leak_k) + cool(leak_k)),
            // What leaks is wanted while that coil's own valve is commanded open.
            Self::HeatingLeak if is_heating => Some(Power::default()),
            Self::CoolingLeak if is_cooling => Some(Power::default()),
            Self::HeatingLeak => Some(heat(leak_k)),
            Self::CoolingLeak => Some(cool(leak_k)),
            Self::BothCoils => {
                let less_open_pct = readings.heating_valve_pct?.min(readings.cooling_valve_pct?);
                let cancelled_k = tuning.full_coil_k * less_open_pct / 100.0;
                Some(heat(cancelled_k) + cool(cancelled_k))
            }
            Self::ColdSupply => reheat_in_zones(handler, tuning.reset_k),
            Self::DuctPressure => Some(Power::electric(
                tuning.pressure_reset_share * air.fan().electric_w,
            )),
            Self::EmptyHours if scene.is_scheduled => Some(Power::default()),
            Self::EmptyHours => {
                let reheat = reheat_in_zones(handler, f64::INFINITY);
                Some(air.total() + reheat.unwrap_or_default())
            }
            _ => None,
        }
    }
}

fn setpoints(zone: ZoneView) -> Band {
    let in_force = zone.in_force().and_then(|in_force| in_force.setpoints);
    in_force.unwrap_or(zone.schedule().band)
}

fn zone_heat(zone: ZoneView, heat_w: f64) -> Power {
    Power::to_heat(heat_w, zone.config.terminal.heating_fuel())
}

/// What the zone's air handler needs for so much more air.
fn supply_of(zone: ZoneView, extra_kg_s: f64, scene: Scene) -> Power {
    zone.handler()
        .and_then(|handler| AirSide::of(handler, scene.findings))
        .map(|air| air.due_to(extra_kg_s))
        .unwrap_or_default()
}

fn unwanted_reheat(zone: ZoneView, min_kg_s: f64, scene: Scene) -> Option<Power> {
    let readings = zone.readings();
    let flow_kg_s = readings.flow_kg_s?;
    if readings.temperature_c? < setpoints(zone).min_c {
        return Some(Power::default());
    }
    let heat_w = air_heat_w(flow_kg_s, readings.discharge_c?, readings.supply_c?);
    let extra_kg_s = (flow_kg_s - min_kg_s).max(0.0);
    Some(zone_heat(zone, heat_w.max(0.0)) + supply_of(zone, extra_kg_s, scene))
}

fn extra_air(zone: ZoneView, min_kg_s: f64, scene: Scene) -> Option<Power> {
    let readings = zone.readings();
    let flow_kg_s = readings.flow_kg_s?;
    let supply_c = readings.supply_c?;
    let zone_c = readings.temperature_c?;
    let band = setpoints(zone);
    // Without a discharge sensor, a zone at its heating setpoint is taken to reheat all its air.
    let is_reheating = zone_c <= band.min_c && zone.config.terminal.can_heat();
    let assumed_c = if is_reheating { zone_c } else { supply_c };
    let discharge_c = readings.discharge_c.unwrap_or(assumed_c);

    // A working terminal would remove the same heat with cold air, at the cooling setpoint.
    let cooling_k = (zone_c - discharge_c).max(0.0);
    let cooling_kg_s = flow_kg_s * cooling_k / (band.max_c - supply_c).max(1.0);
    let extra_kg_s = (flow_kg_s - min_kg_s.max(cooling_kg_s)).max(0.0);
    // Heat beyond the zone's own temperature warms the zone, and so would be needed anyway.
    let reheat_w = air_heat_w(extra_kg_s, discharge_c.min(zone_c), supply_c);
    Some(zone_heat(zone, reheat_w.max(0.0)) + supply_of(zone, extra_kg_s, scene))
}

/// A sensor that reads warm makes its zone colder. That takes more cooling, and less heat.
fn false_reading(zone: ZoneView, scene: Scene) -> Option<Power> {
    let readings = zone.readings();
    let zone_c = readings.temperature_c?;
    let fabric = zone.config.space.construction;
    let exchanged_w = scene.level * fabric.heat_loss_w_k();
    if zone_c < setpoints(zone).middle_c() {
        let flow_kg_s = readings.flow_kg_s.unwrap_or(0.0);
        let ventilation_w = air_heat_w(flow_kg_s, scene.level, 0.0);
        return Some(zone_heat(zone, -exchanged_w - ventilation_w));
    }
    Some(Power::to_cool(exchanged_w))
}

fn resistance_heat(zone: ZoneView) -> Option<Power> {
    if !zone.readings().auxiliary_heat? {
        return Some(Power::default());
    }
    let heat_w = zone.config.terminal.unit()?.heating_w;
    let resistance = Power::electric(heat_w);
    if zone.readings().heating_call == Some(false) {
        return Some(resistance + Power::to_cool(heat_w));
    }
    Some(resistance - Power::to_heat(heat_w, Some(Fuel::HeatPump)))
}

/// The reheat in an air handler's zones, counting no more than `max_rise_k` of each coil's rise.
fn reheat_in_zones(handler: HandlerView, max_rise_k: f64) -> Option<Power> {
    let reheat = |zone: ZoneView| {
        let readings = zone.readings();
        let warmed_c = readings.discharge_c?.min(readings.temperature_c?);
        let rise_k = (warmed_c - readings.supply_c?).clamp(0.0, max_rise_k);
        let heat_w = air_heat_w(readings.flow_kg_s?, rise_k, 0.0);
        Some(zone_heat(zone, heat_w))
    };
    handler
        .zones()
        .filter_map(reheat)
        .reduce(|sum, own| sum + own)
}
