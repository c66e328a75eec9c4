//! A zone's air, as it is or as its sensors show it.

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZoneState {
    pub temperature_c: f64,
    pub co2_ppm: f64,
    pub flow_kg_s: f64,
}
