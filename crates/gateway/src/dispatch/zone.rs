//! Makes a zone's order, and follows how its terminal takes it.

use hushvent_field::Fault;
use hushvent_site::{Fuel, Zone, ZoneCommand, ZoneView, calendar::Band};

use super::{
    back_off::BackOff,
    outputs::{OrderBuilder, Outputs},
    results::WriteResults,
    thermostat::Thermostat,
};
use crate::{Order, Record, tuning::TUNING};

#[derive(Debug, Clone, Default)]
pub(crate) struct ZoneDispatch {
    pub(super) back_off: BackOff,
    thermostat: Thermostat,
    /// The minimum airflow for heating that the terminal had before the gateway took it.
    existing_heating_flow_kg_s: Option<f64>,
    /// The steps in a row in which its airflow has not followed its setpoint.
    ignored_steps: usize,
}

impl ZoneDispatch {
    /// Whether the zone is left to the existing controls because its commands have failed.
    pub(crate) fn is_withdrawn(&self) -> bool {
        self.back_off.is_withdrawn()
    }

    pub(crate) fn is_writable(&self, zone: &Zone, outputs: &Outputs<impl Record>) -> bool {
        let mut own_outputs = zone.points.outputs();
        let may_write = own_outputs.all(|output| outputs.may_write(output));
        may_write && !zone.is_watched() && !self.is_withdrawn()
    }

    pub(crate) fn ignores_commands(&self) -> bool {
        self.ignored_steps >= TUNING.step.dispatch.ignored_steps
    }

    /// The heating and cooling setpoints that it was last given, as its thermostat can keep them.
    pub(crate) fn ordered_setpoints(&self) -> Option<Band> {
        self.thermostat.ordered
    }

    /// Gives the zone another chance after a reload, which may have repaired what was wrong.
    pub(crate) fn try_again(&mut self) {
        self.ignored_steps = 0;
        self.back_off.try_again();
    }

    /// Compares the zone's airflow with the setpoint that the gateway had in force, if it had one.
    pub(super) fn check_airflow(&mut self, zone: ZoneView, setpoint_kg_s: Option<f64>) {
        let tolerance_kg_s =
            TUNING.step.dispatch.ignored_flow_share * zone.config.space.max_flow_kg_s;
        if zone.has_air()
            && let Some(setpoint_kg_s) = setpoint_kg_s
            && let Some(flow_kg_s) = zone.readings().flow_kg_s
            && (setpoint_kg_s - flow_kg_s).abs() > tolerance_kg_s
        {
            self.ignored_steps += 1;
        } else {
            self.ignored_steps = 0;
        }
    }

    /// The values to write for `command`. Without a command there is no order.
    pub(super) fn order(
        &mut self,
        zone: ZoneView,
        command: Option<ZoneCommand>,
        outputs: &Outputs<impl Record>,
    ) -> Option<Order> {
        self.watch_existing_controls(zone.config, outputs);
        let command = command?;
        let points = zone.config.points;
        let heating_flow_kg_s = self.heating_flow_kg_s(zone.config, command);

        let mut order = OrderBuilder::new(outputs.checks);
        order.add_setpoint(points.flow_setpoint, command.flow_kg_s);
        let per_kg_s = zone.config.terminal.output_per_kg_s();
        let minimum = command.min_flow_kg_s.map(|kg_s| per_kg_s * kg_s);
        order.add_minimum(points.min_flow_setpoint, minimum);
        order.add_minimum(points.heating_min_flow_setpoint, heating_flow_kg_s);
        self.thermostat
            .add_setpoints(&mut order, zone, command.setpoints, outputs);
        // The mode comes last, so that the terminal wakes to its new setpoints.
        order.add_mode(points.occupancy_command, command.occupied);
        Some(order.finish())
    }

    fn watch_existing_controls(&mut self, zone: &Zone, outputs: &Outputs<impl Record>) {
        if let Some(output) = zone.points.heating_min_flow_setpoint
            && let Some(flow_kg_s) = outputs.existing_value(output)
        {
            self.existing_heating_flow_kg_s = Some(flow_kg_s);
        }
        if !outputs.custody.holds_any(zone.points.outputs()) {
            self.thermostat.ordered = None;
        }
    }

    fn heating_flow_kg_s(&self, zone: &Zone, command: ZoneCommand) -> Option<f64> {
        let needed_kg_s = command.heating_flow_kg_s?;
        let min_flow_kg_s = command.min_flow_kg_s.unwrap_or(0.0);
        let min_coil_flow_kg_s = self.min_coil_flow_kg_s(zone);
        Some(needed_kg_s.max(min_flow_kg_s).max(min_coil_flow_kg_s))
    }

    /// An electric coil cuts out, or overheats, with less air than its terminal was set up for.
    fn min_coil_flow_kg_s(&self, zone: &Zone) -> f64 {
        if zone.terminal.heating_fuel() != Some(Fuel::Electric) {
            return 0.0;
        }
        let assumed_kg_s = TUNING.step.dispatch.electric_coil_flow_share * zone.space.max_flow_kg_s;
        self.existing_heating_flow_kg_s.unwrap_or(assumed_kg_s)
    }

    /// Learns from the writes which gap the thermostat enforces between heating and cooling.
    pub(super) fn learn_setpoint_gap(&mut self, zone: ZoneView, results: &WriteResults) {
        let resists = |output: usize| match &results.faults[output] {
            Some(fault) => matches!(fault, Fault::Refused(_) | Fault::NotKept { .. }),
            None => results.had_lost_our_value[output],
        };
        let has_resisted = match zone.config.points.temperature_setpoints {
            Some(pair) => resists(pair.heating) || resists(pair.cooling),
            None => false,
        };
        self.thermostat
            .learn_gap(zone.schedule().band, has_resisted);
    }
}
