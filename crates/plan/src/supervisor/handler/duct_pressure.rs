//! Measures the duct static pressure, so that the gateway's reset can be compared with the existing
//! controls'.

use hushvent_site::HandlerView;

use crate::{learn::PressureSample, supervisor::learning::Learning};

pub(super) fn learn(handler: HandlerView, learning: &mut Learning) {
    if let Some(sample) = sample(handler) {
        learning.record_pressure(handler, sample);
    }
}

fn sample(handler: HandlerView) -> Option<PressureSample> {
    let takes_pressure = handler.config.duct_pressure_pa.is_some();
    if !takes_pressure || !handler.has_scheduled_zone() || !handler.is_running() {
        return None;
    }
    let readings = handler.readings();
    let zones = handler.zones();
    let max_flow_kg_s: f64 = zones.map(|zone| zone.config.space.max_flow_kg_s).sum();
    Some(PressureSample {
        time_s: handler.image.time_s,
        step_s: handler.image.step_s,
        pressure_pa: readings
            .duct_pressure_pa
            .or(readings.duct_pressure_setpoint_pa)?,
        flow_share: handler.intake().flow_kg_s? / max_flow_kg_s,
        is_ours: handler.ours()?.duct_pressure_pa.is_some(),
    })
}
