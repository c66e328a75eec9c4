//! Keeps the humidity below its limit. Colder supply air removes more moisture, so the supply air
//! temperature comes down as the humidity nears the limit.

use hushvent_base::ramp;
use hushvent_site::{HandlerCommand, HandlerView};

use super::setpoint::keep_at_most;
use crate::tuning::TUNING;

pub(super) fn keep_dry(handler: HandlerView, command: &mut HandlerCommand) {
    let Some(supply_c) = handler.config.supply_c else {
        return;
    };
    let Some(humidity_pct) = handler.humidity_pct() else {
        return;
    };
    let limit_pct = handler.image.site.max_humidity_pct;
    // The humidity is rounded, so that a sensor's noise is not written to the controller.
    let max_c = ramp(
        humidity_pct.round(),
        (limit_pct - TUNING.humidity.band_pct, supply_c.max),
        (limit_pct, supply_c.min),
    );
    keep_at_most(&mut command.supply_c, max_c);
}
