//! What an air handler is told when its coil or one of its zones is in danger.

use hushvent_base::MixingBox;
use hushvent_site::{Commands, HandlerCommand, HandlerView, MIN_MIXED_AIR_C};

use super::setpoint::{command_at_least, command_at_most, raise_airflow};
use crate::{
    estimates::{coolest_zone_c, supply_flow_kg_s},
    protection::measure::Measure,
    tuning::TUNING,
};

/// What an air handler's zones and its own coil need of it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Needs {
    pub air: bool,
    pub cooling: bool,
    pub heating: bool,
    pub warmer_coil: bool,
}

impl Needs {
    pub(crate) fn most_pressing(self) -> Option<Measure> {
        if self.warmer_coil {
            Some(Measure::WarmingCoil)
        } else if self.heating {
            Some(Measure::Heating)
        } else if self.cooling {
            Some(Measure::Cooling)
        } else if self.air {
            Some(Measure::Ventilating)
        } else {
            None
        }
    }
}

/// The needs are met in rising order of urgency, so that the most pressing one has the last word.
pub(crate) fn correct_handler(handler: HandlerView, needs: Needs, commands: &mut Commands) {
    let config = handler.config;
    let is_scheduled = handler.has_scheduled_zone();
    let command = commands.handlers[handler.id].get_or_insert_default();

    if needs.air || needs.cooling || needs.heating {
        let takes_mode = config.points.occupancy_command.is_some();
        command.occupied = takes_mode.then_some(true);
        command.duct_pressure_pa = config.duct_pressure_pa.map(|limits| limits.max);
    }
    if needs.air {
        raise_outdoor_air(handler, command);
    }
    // Cold supply air also opens the economizer, which may be the only way to more outdoor air.
    let needs_economizer = needs.air && config.has_economizer;
    if needs.cooling || needs_economizer {
        command.supply_c = config.supply_c.map(|limits| limits.min);
    }
    if needs.heating || needs.warmer_coil {
        command.supply_c = config.supply_c.map(|limits| limits.max);
    }
    let heats_empty_zones = needs.heating && !needs.air && !is_scheduled;
    if needs.warmer_coil || heats_empty_zones {
        cut_outdoor_air(handler, command);
    }

    // Raised airflows would keep a fan running that is only cycling.
    let runs_anyway = is_scheduled || command.occupied == Some(true);
    if needs.warmer_coil && runs_anyway {
        add_return_air(handler, commands);
    }
}

/// Raises the outdoor air to its maximum, or as near to that as frost allows.
fn raise_outdoor_air(handler: HandlerView, command: &mut HandlerCommand) {
    let safe_share = safe_outdoor_share(handler);
    if let Some(limits) = handler.config.outdoor_air_kg_s {
        let safe_kg_s = safe_share * supply_flow_kg_s(handler);
        let wanted_kg_s = safe_kg_s.min(limits.max).max(limits.min);
        command_at_least(&mut command.outdoor_air_kg_s, wanted_kg_s);
    }

    // The frost guard may have measured that this damper lets in more than is assumed here.
    let is_left_to_frost_guard = safe_share < 1.0 && command.outdoor_damper_pct.is_some();
    if let Some(limits) = handler.config.outdoor_damper_pct
        && !is_left_to_frost_guard
    {
        let safe_pct = (100.0 * safe_share / TUNING.frost.unmeasured_damper_gain).floor();
        let wanted_pct = safe_pct.min(limits.max).max(limits.min);
        command_at_least(&mut command.outdoor_damper_pct, wanted_pct);
    }
}

/// The highest share of outdoor air that leaves the mixed air warm enough for the coil. It is
/// infinite in mild weather, and zero if the readings cannot show that any share is safe.
fn safe_outdoor_share(handler: HandlerView) -> f64 {
    let Some(outdoor_c) = handler.image.readings.outdoor_c else {
        return 0.0;
    };
    if outdoor_c >= MIN_MIXED_AIR_C {
        return f64::INFINITY;
    }
    match coolest_zone_c(handler) {
        Some(return_c) if return_c >= MIN_MIXED_AIR_C => {
            let temperatures = MixingBox {
                return_air: return_c,
                outdoor_air: outdoor_c,
            };
            temperatures.outdoor_share(MIN_MIXED_AIR_C)
        }
        _ => 0.0,
    }
}

fn cut_outdoor_air(handler: HandlerView, command: &mut HandlerCommand) {
    if let Some(limits) = handler.config.outdoor_air_kg_s {
        command_at_most(&mut command.outdoor_air_kg_s, limits.min);
    }
    if let Some(limits) = handler.config.outdoor_damper_pct {
        command_at_most(&mut command.outdoor_damper_pct, limits.min);
    }
}

/// Raises the airflow of each zone that is commanded, since more return air dilutes the cold.
fn add_return_air(handler: HandlerView, commands: &mut Commands) {
    for zone in handler.zones() {
        if let Some(command) = &mut commands.zones[zone.id] {
            raise_airflow(zone.config, command, zone.config.max_heating_flow_kg_s());
        }
    }
}
