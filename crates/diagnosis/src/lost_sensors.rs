//! Finds sensors that are wired and give no reading, though their devices answer. A silent device
//! is one fault of its own, and none of each of its sensors.

use hushvent_site::{HandlerView, ProcessImage, ZoneView};

use crate::watch::Verdict;

pub(crate) fn of_zone(zone: ZoneView, is_fan_running: bool) -> Verdict {
    let points = &zone.config.points;
    let readings = zone.readings();
    let is_thermometer_lost = is_lost(zone.image, Some(points.temperature), readings.temperature_c);
    let mut lost = Vec::new();
    if is_thermometer_lost {
        lost.push("temperature");
    }
    if is_lost(zone.image, points.co2, readings.co2_ppm) {
        lost.push("CO2");
    }
    if is_lost(zone.image, points.flow, readings.flow_kg_s) {
        lost.push("flow");
    }
    let is_on = is_fan_running && readings.enabled != Some(false);
    // Without its thermometer a zone has no protection, which matters most while the plant is off.
    verdict(&lost, is_on || is_thermometer_lost)
}

pub(crate) fn of_handler(handler: HandlerView, may_raise: bool) -> Verdict {
    let image = handler.image;
    let points = &handler.config.points;
    let readings = handler.readings();
    let mut lost = Vec::new();
    if is_lost(image, Some(points.supply_temperature), readings.supply_c) {
        lost.push("supply temperature");
    }
    if is_lost(image, points.mixed_temperature, readings.mixed_c) {
        lost.push("mixed temperature");
    }
    if is_lost(image, points.return_temperature, readings.return_c) {
        lost.push("return temperature");
    }
    if is_lost(image, points.duct_pressure, readings.duct_pressure_pa) {
        lost.push("duct static pressure");
    }
    verdict(&lost, may_raise)
}

pub(crate) fn of_outdoors(image: &ProcessImage) -> Verdict {
    let input = image.site.points.outdoor_temperature;
    if is_lost(image, Some(input), image.readings.outdoor_c) {
        no_reading_of(&["temperature"])
    } else {
        Verdict::Repaired
    }
}

fn is_lost(image: &ProcessImage, input: Option<usize>, reading: Option<f64>) -> bool {
    reading.is_none() && input.is_some_and(|input| !image.silent_inputs.contains(&input))
}

fn verdict(lost: &[&str], may_raise: bool) -> Verdict {
    if lost.is_empty() {
        Verdict::Repaired
    } else if may_raise {
        no_reading_of(lost)
    } else {
        Verdict::Unknown
    }
}

fn no_reading_of(lost: &[&str]) -> Verdict {
    Verdict::bad(format!("There is no reading of its {}.", lost.join(" or ")))
}
