//! An air handler with an economiser, a gas heating coil, a cooling coil and a fan.

use super::efficiency::{BOILER_EFFICIENCY, cooling_performance};
use crate::{
    Fault, Room,
    physics::{AIR_J_KG_K, OUTDOOR_PPM, Zone},
};

const OWN_SUPPLY_C: f64 = 13.0;
pub(super) const DESIGN_OUTDOOR_KG_S_M2: f64 = 0.0009;
/// Outside its hours it runs for this long once a zone calls.
const CYCLE_S: f64 = 1800.0;
const FAN_W_PER_KG_S: f64 = 1400.0;
/// With a duct: its own pressure, that of the fan at full flow, and the damper's own least position.
pub(crate) const OWN_PRESSURE_PA: f64 = 375.0;
const FAN_PA: f64 = 1000.0;
const OWN_DAMPER_PCT: f64 = 40.0;
/// A damper lets in less than its position says.
pub(super) const DAMPER_CURVE: f64 = 1.2;

#[derive(Debug, Clone)]
pub struct AirHandler {
    /// What it has been told. The outdoor air is a minimum, which the economiser may exceed.
    pub supply_setpoint_c: Option<f64>,
    pub outdoor_air_setpoint_kg_s: Option<f64>,
    pub damper_setpoint_pct: Option<f64>,
    pub pressure_setpoint_pa: Option<f64>,
    /// It takes those two, and no flow of outdoor air.
    pub(super) has_duct: bool,
    pub(super) has_heat: bool,
    /// Whether it is in occupied mode: as told, and by its own clock and buttons.
    pub mode: Option<bool>,
    pub own_mode: bool,
    pub running: bool,
    /// How often its fan has started.
    pub starts: usize,
    pub mixed_c: f64,
    pub supply_c: f64,
    pub supply_ppm: f64,
    pub return_humidity_pct: f64,
    /// What its fan has used.
    pub fan_kwh: f64,
    pub outdoor_air_kg_s: f64,
    pub design_outdoor_kg_s: f64,
    own_outdoor_kg_s: f64,
    most_kg_s: f64,
    cycle_left_s: f64,
}

impl AirHandler {
    pub(super) fn new(rooms: impl Iterator<Item = Room> + Clone) -> Self {
        Self {
            supply_setpoint_c: None,
            outdoor_air_setpoint_kg_s: None,
            damper_setpoint_pct: None,
            pressure_setpoint_pa: None,
            has_duct: false,
            has_heat: true,
            return_humidity_pct: 40.0,
            fan_kwh: 0.0,
            mode: None,
            own_mode: false,
            running: false,
            starts: 0,
            mixed_c: 22.0,
            supply_c: OWN_SUPPLY_C,
            supply_ppm: OUTDOOR_PPM,
            outdoor_air_kg_s: 0.0,
            design_outdoor_kg_s: DESIGN_OUTDOOR_KG_S_M2
                * rooms.clone().map(|room| room.floor_area_m2).sum::<f64>(),
            own_outdoor_kg_s: 0.0,
            most_kg_s: rooms.map(|room| room.max_flow_kg_s).sum(),
            cycle_left_s: 0.0,
        }
    }

    /// Its own supply temperature and least outdoor air at present.
    pub fn own_setpoints(&self) -> [f64; 2] {
        [OWN_SUPPLY_C, self.own_outdoor_kg_s]
    }

    pub fn own_damper_pct(&self) -> f64 {
        if self.own_outdoor_kg_s == 0.0 {
            return 0.0;
        }
        OWN_DAMPER_PCT * self.own_outdoor_kg_s / self.design_outdoor_kg_s
    }

    pub fn pressure_pa(&self) -> f64 {
        self.pressure_setpoint_pa.unwrap_or(OWN_PRESSURE_PA)
    }

    /// With a duct, it makes the pressure that is held there, and the losses on the way.
    fn fan_w(&self, flow_kg_s: f64) -> f64 {
        let share = flow_kg_s / self.most_kg_s;
        let rise_pa = self.pressure_pa() + (FAN_PA - OWN_PRESSURE_PA) * share.powi(2);
        let load = if self.has_duct {
            share * rise_pa / FAN_PA
        } else {
            share.powf(2.7)
        };
        FAN_W_PER_KG_S * self.most_kg_s * (0.05 + 0.95 * load)
    }

    pub(super) fn switch(&mut self, is_on: bool, is_open: bool, is_called: bool, seconds: f64) {
        // A fan that is still called for at the end of its cycle runs on without stopping.
        self.cycle_left_s -= seconds;
        if is_called && self.cycle_left_s <= 0.0 {
            self.cycle_left_s = CYCLE_S;
        }
        let runs = is_on || self.cycle_left_s > 0.0;
        self.starts += usize::from(runs && !self.running);
        self.running = runs;
        self.own_outdoor_kg_s = if is_open {
            self.design_outdoor_kg_s
        } else {
            0.0
        };
    }

    /// Mixes and tempers the air that `zones` draw. Returns the watts of electricity and of gas.
    pub(super) fn condition<'a>(
        &mut self,
        zones: impl Iterator<Item = &'a Zone> + Clone,
        outdoor_c: f64,
        obeys: bool,
        faults: &[Fault],
        seconds: f64,
    ) -> (f64, f64) {
        let flow: f64 = zones.clone().map(|zone| zone.flow_kg_s).sum();
        self.outdoor_air_kg_s = 0.0;
        let serves_no_zone = self.most_kg_s == 0.0;
        if !self.running || serves_no_zone {
            return (0.0, 0.0);
        }
        self.supply_c = self.supply_setpoint_c.unwrap_or(OWN_SUPPLY_C);
        let fan_w = self.fan_w(flow);
        self.fan_kwh += fan_w * seconds / 3.6e6;
        if flow < 1e-6 {
            return (fan_w, 0.0);
        }

        let returned = |value: fn(&Zone) -> f64| {
            zones
                .clone()
                .map(|zone| zone.flow_kg_s * value(zone))
                .sum::<f64>()
                / flow
        };
        let (return_c, return_ppm) = (returned(|zone| zone.air_c), returned(|zone| zone.co2_ppm));
        let free_share = if outdoor_c < return_c {
            (return_c - self.supply_c) / (return_c - outdoor_c)
        } else {
            0.0
        };
        let least_share = match (obeys, self.has_duct) {
            (false, _) => 0.0,
            (true, false) => {
                self.outdoor_air_setpoint_kg_s
                    .unwrap_or(self.own_outdoor_kg_s)
                    / flow
            }
            (true, true) => (self.damper_setpoint_pct.unwrap_or(self.own_damper_pct()) / 100.0)
                .powf(DAMPER_CURVE),
        };
        self.return_humidity_pct = super::humidity_pct(
            return_c,
            super::dew_point_c(outdoor_c).min(self.supply_c) + 1.0,
        );
        let share = match () {
            () if faults.contains(&Fault::OutdoorDamperShut) => 0.02,
            () if faults.contains(&Fault::OutdoorDamperOpen) => 1.0,
            () => free_share.max(least_share).min(1.0),
        };
        self.mixed_c = return_c + share * (outdoor_c - return_c);
        if Fault::stop_the_chiller(faults) {
            self.supply_c = self.supply_c.max(self.mixed_c);
        }
        if !self.has_heat {
            self.supply_c = self.supply_c.min(self.mixed_c);
        }
        self.outdoor_air_kg_s = share * flow;
        self.supply_ppm = return_ppm + share * (OUTDOOR_PPM - return_ppm);

        let coil_w =
            AIR_J_KG_K * flow * (self.supply_c - return_c - share * (outdoor_c - return_c));
        (
            fan_w + (-coil_w).max(0.0) / cooling_performance(outdoor_c),
            coil_w.max(0.0) / BOILER_EFFICIENCY,
        )
    }
}
