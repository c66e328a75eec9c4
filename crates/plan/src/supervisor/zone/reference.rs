//! What flow control is to achieve with a zone's airflow.

use hushvent_site::{
    Co2Reference, FlowReference, ZoneView,
    calendar::{Band, Demands},
};

use super::setpoints::WantedSetpoints;
use crate::{
    supervisor::{handler::HandlerSupervisor, observed_zone::ObservedZone},
    tuning::TUNING,
};

/// How the airflow is to keep a zone between its setpoints.
#[derive(Clone, Copy, PartialEq)]
enum Tempering {
    /// The terminal's coil holds the heating setpoint, and the airflow carries its heat.
    Reheat,
    /// The air holds the zone midway between its setpoints.
    Middle,
    /// The air holds the zone just above its heating setpoint.
    Warm,
    /// The air holds the zone just below its cooling setpoint.
    Cool,
}

impl Tempering {
    fn reference_c(self, setpoints: Band) -> f64 {
        let margin_k = TUNING.supervision.setpoints.flow_margin_k;
        match self {
            Self::Reheat => setpoints.min_c,
            Self::Middle => setpoints.middle_c(),
            Self::Warm => setpoints.min_c + margin_k,
            Self::Cool => setpoints.max_c - margin_k,
        }
    }

    /// Widens `band` until the zone has room on both sides of its reference.
    fn band_around(self, reference_c: f64, band: Band) -> Band {
        let tuning = &TUNING.supervision.setpoints;
        let below_k = match self {
            Self::Reheat => tuning.coil_swing_k,
            Self::Middle | Self::Warm | Self::Cool => tuning.flow_margin_k,
        };
        Band {
            min_c: band.min_c.min(reference_c - below_k),
            max_c: band.max_c.max(reference_c + tuning.flow_margin_k),
        }
    }

    /// How far the reference will rise when the wanted setpoints move from `now` to `later`.
    fn rise_k(self, setpoints: Band, now: Band, later: Band) -> f64 {
        let moved = Band {
            min_c: setpoints.min_c + (later.min_c - now.min_c),
            max_c: setpoints.max_c + (later.max_c - now.max_c),
        };
        self.reference_c(moved) - self.reference_c(setpoints)
    }
}

pub(super) fn flow_reference(
    zone: ObservedZone,
    demands: Demands,
    setpoints: Band,
    wanted: &WantedSetpoints,
    min_flow_kg_s: f64,
    handler: Option<&HandlerSupervisor>,
) -> FlowReference {
    let config = zone.view.config;
    if zone.view.image.site.holds_target(config) {
        return constant_reference(zone.view);
    }

    let supply_c = expected_supply_c(zone, handler);
    let needs_heating = zone.load(setpoints, min_flow_kg_s).needs_heating(supply_c);
    let is_shedding = zone.view.adjustment().widen_k != 0.0;
    let holds_middle = demands.occupied && zone.aims_for_target() && !is_shedding;
    let tempering = if needs_heating && config.terminal.can_heat() {
        Tempering::Reheat
    } else if holds_middle {
        Tempering::Middle
    } else if needs_heating {
        Tempering::Warm
    } else {
        Tempering::Cool
    };

    let reference_c = tempering.reference_c(setpoints);
    let band = if holds_middle {
        demands.limits
    } else {
        setpoints
    };
    let has_only_air =
        config.takes_flow() && !config.terminal.can_heat() && !config.takes_temperatures();
    let mut reference = FlowReference {
        moves: true,
        temperature_c: config.takes_flow().then_some(reference_c),
        rises_k: wanted
            .later
            .map(|later| tempering.rise_k(setpoints, wanted.now, later)),
        band: tempering.band_around(reference_c, band),
        supply_c: Some(supply_c),
        min_flow_kg_s,
        max_tempering_kg_s: config.space.max_flow_kg_s,
        co2: co2_reference(zone, demands, handler),
        senses_co2: zone.health().senses_co2(config),
        supply_ppm: zone.conditions.supply_ppm,
        air_alone: has_only_air.then_some(demands.limits),
    };
    if tempering == Tempering::Reheat {
        reference.supply_c = Some(config.terminal.max_discharge_c());
        reference.max_tempering_kg_s = config.max_heating_flow_kg_s();
    }
    reference
}

/// The target temperature at all hours, as overrides and load shedding have moved it.
fn constant_reference(zone: ZoneView) -> FlowReference {
    let comfort = &zone.image.site.comfort;
    let adjustment = zone.adjustment();
    let band = adjustment.band(comfort.band());
    FlowReference {
        moves: adjustment.voids_plan(),
        temperature_c: Some(comfort.target_c + adjustment.shift_k + adjustment.widen_k),
        band,
        air_alone: Some(band),
        ..FlowReference::constant(&zone.config.space, comfort)
    }
}

/// While the fan is stopped, the air that a start would bring is at the air handler's setpoint.
fn expected_supply_c(zone: ObservedZone, handler: Option<&HandlerSupervisor>) -> f64 {
    match handler.and_then(HandlerSupervisor::supply_setpoint_c) {
        Some(setpoint_c) if !zone.view.has_air() => setpoint_c,
        _ => zone.conditions.estimate.supply_c(),
    }
}

fn co2_reference(
    zone: ObservedZone,
    demands: Demands,
    handler: Option<&HandlerSupervisor>,
) -> Co2Reference {
    let health = zone.health();
    if !demands.occupied || !health.senses_co2(zone.view.config) || health.is_stuck {
        return Co2Reference::None;
    }
    let comfort = &zone.view.image.site.comfort;
    let commands_outdoor_air = zone
        .view
        .handler()
        .is_some_and(|handler| handler.config.takes_outdoor_air());
    Co2Reference::Ppm(match handler {
        Some(handler) if commands_outdoor_air => handler.ventilation().terminal_aim_ppm(comfort),
        _ if zone.view.config.terminal.takes_outdoor_air() => {
            comfort.part_way_ppm(TUNING.units.co2_aim)
        }
        _ => comfort.part_way_ppm(TUNING.supervision.co2.terminal_aim_alone),
    })
}
