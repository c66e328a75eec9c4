//! The physics of air: the heat that it carries, how two streams mix, and a room's CO2 balance.

pub const AIR_J_KG_K: f64 = 1006.0;
/// Standard air, which is what flow sensors are calibrated for.
pub const AIR_KG_M3: f64 = 1.2;

/// The heat that air at `air_c` brings to a room at `room_c`. It is negative if the air cools.
pub fn air_heat_w(flow_kg_s: f64, air_c: f64, room_c: f64) -> f64 {
    AIR_J_KG_K * flow_kg_s * (air_c - room_c)
}

/// The two streams that meet in an air handler. Both values are temperatures, or both are CO2
/// levels, since the two mix by the same law.
#[derive(Debug, Clone, Copy)]
pub struct MixingBox {
    pub return_air: f64,
    pub outdoor_air: f64,
}

impl MixingBox {
    /// The mixed air, when `outdoor_share` of it comes from outdoors.
    pub fn mixed(self, outdoor_share: f64) -> f64 {
        self.return_air + outdoor_share * (self.outdoor_air - self.return_air)
    }

    /// The share of outdoor air that gives `mixed_air`. It is not limited to the range 0 to 1.
    pub fn outdoor_share(self, mixed_air: f64) -> f64 {
        (self.return_air - mixed_air) / (self.return_air - self.outdoor_air)
    }
}

/// A well-mixed room during one step. Its air gains the CO2 that people generate, and loses what
/// the airflow carries away. Generation is in ppm kg/s.
#[derive(Debug, Clone, Copy)]
pub struct Co2Balance {
    pub volume_m3: f64,
    pub flow_kg_s: f64,
    pub supply_ppm: f64,
    pub step_s: f64,
}

impl Co2Balance {
    /// The generation that explains a change in the room's level.
    pub fn generation(self, before_ppm: f64, after_ppm: f64) -> f64 {
        let stored = self.storage_kg_s() * (after_ppm - before_ppm);
        let carried_away = self.flow_kg_s * (after_ppm - self.supply_ppm);
        stored + carried_away
    }

    /// The room's level at the end of the step. This is the inverse of [`Self::generation`].
    pub fn level_after(self, before_ppm: f64, generation: f64) -> f64 {
        let added = generation + self.flow_kg_s * self.supply_ppm;
        (self.storage_kg_s() * before_ppm + added) / (self.storage_kg_s() + self.flow_kg_s)
    }

    fn storage_kg_s(self) -> f64 {
        AIR_KG_M3 * self.volume_m3 / self.step_s
    }
}

/// The exact solution of the CO2 balance over a step: the shares that are still in the room.
#[derive(Debug, Clone, Copy)]
pub struct Co2Retention {
    /// Of the excess over the supply air that the room began with.
    pub of_excess: f64,
    /// Of the CO2 that was generated during the step.
    pub of_generated: f64,
}

impl Co2Retention {
    pub fn after(air_changes: f64) -> Self {
        // Without air everything is retained, but the formula would divide by zero.
        let air_changes = air_changes.max(1e-9);
        Self {
            of_excess: (-air_changes).exp(),
            of_generated: -(-air_changes).exp_m1() / air_changes,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_a_kilogram_a_second_ten_kelvin_below_the_room_removes_five_kilowatts() {
        assert_eq!(air_heat_w(0.5, 13.0, 23.0), -5030.0);
    }

    #[test]
    fn a_quarter_of_outdoor_air_moves_the_mixture_a_quarter_of_the_way() {
        let mixing = MixingBox {
            return_air: 22.0,
            outdoor_air: -10.0,
        };
        assert_eq!(mixing.mixed(0.25), 14.0);
        assert_eq!(mixing.outdoor_share(14.0), 0.25);
    }

    #[test]
    fn generation_is_what_the_room_stores_plus_what_the_air_carries_away() {
        // 300 kg of air gain 50 ppm in 300 s, while 0.2 kg/s leave 400 ppm above the supply.
        let balance = Co2Balance {
            volume_m3: 250.0,
            flow_kg_s: 0.2,
            supply_ppm: 450.0,
            step_s: 300.0,
        };
        assert!((balance.generation(800.0, 850.0) - (50.0 + 80.0)).abs() < 1e-9);
        assert!((balance.level_after(800.0, 130.0) - 850.0).abs() < 1e-9);
    }

    #[test]
    fn one_air_change_leaves_37_percent_of_the_excess() {
        let retention = Co2Retention::after(1.0);
        assert!((retention.of_excess - 0.3679).abs() < 1e-4);
        assert!((retention.of_generated - 0.6321).abs() < 1e-4);
    }
}
