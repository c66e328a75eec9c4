//! Makes an air handler's order.

use hushvent_site::{AirHandler, HandlerCommand};

use super::{
    back_off::BackOff,
    outputs::{OrderBuilder, Outputs},
};
use crate::{Order, OutputChecks, Record};

#[derive(Debug, Clone, Default)]
pub(crate) struct HandlerDispatch {
    pub(super) back_off: BackOff,
}

impl HandlerDispatch {
    pub(crate) fn is_writable(&self, handler: &AirHandler, outputs: &Outputs<impl Record>) -> bool {
        let mut own_outputs = handler.points.outputs();
        !self.back_off.is_withdrawn() && own_outputs.all(|output| outputs.may_write(output))
    }

    /// Gives the air handler another chance after a reload, which may have repaired what was wrong.
    pub(crate) fn try_again(&mut self) {
        self.back_off.try_again();
    }
}

pub(super) fn order(handler: &AirHandler, command: HandlerCommand, checks: &OutputChecks) -> Order {
    let points = handler.points;
    let mut order = OrderBuilder::new(checks);
    order.add_setpoint(points.supply_temperature_setpoint, command.supply_c);
    order.add_minimum(points.outdoor_air_setpoint, command.outdoor_air_kg_s);
    order.add_minimum(points.outdoor_damper_setpoint, command.outdoor_damper_pct);
    order.add_setpoint(points.duct_pressure_setpoint, command.duct_pressure_pa);
    order.add_mode(points.occupancy_command, command.occupied);
    order.finish()
}
