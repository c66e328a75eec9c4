//! The outdoor air that each kind of space needs, by ASHRAE Standard 62.1.

use hushvent_base::AIR_KG_M3;

/// An air handler gives every zone the same share of outdoor air, so some get more than they need.
/// This is the standard's system ventilation efficiency in its simplified procedure.
const SYSTEM_EFFICIENCY: f64 = 0.75;
/// That procedure gives a VAV box a minimum airflow of this many times its zone's outdoor air.
const MIN_FLOW_FACTOR: f64 = 1.5;

/// The outdoor air that a square metre of floor needs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct VentilationRates {
    /// For the floor alone, while nobody is in.
    pub empty_kg_s_m2: f64,
    /// At the design occupancy.
    pub full_kg_s_m2: f64,
}

/// What a zone is used for, with the standard's figures for that.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SpaceUse {
    pub name: &'static str,
    person_l_s: f64,
    floor_l_s_m2: f64,
    people_in_100_m2: f64,
}

impl VentilationRates {
    /// For a space whose use is not given: an office's, with a margin for a crowded one.
    pub const ASSUMED: Self = Self {
        empty_kg_s_m2: 0.00036,
        full_kg_s_m2: 0.0009,
    };

    /// The rates at the intake of an air handler. Each zone is given by its floor area and its use.
    pub fn of_air_handler(zones: &[(f64, Option<SpaceUse>)]) -> Self {
        if zones.iter().all(|(_, space_use)| space_use.is_none()) {
            return Self::ASSUMED;
        }
        let total_m2: f64 = zones.iter().map(|(area_m2, _)| area_m2).sum();
        let mut mean = Self {
            empty_kg_s_m2: 0.0,
            full_kg_s_m2: 0.0,
        };
        for (area_m2, space_use) in zones {
            let rates = space_use.map_or(Self::ASSUMED, SpaceUse::rates_at_shared_intake);
            mean.empty_kg_s_m2 += area_m2 / total_m2 * rates.empty_kg_s_m2;
            mean.full_kg_s_m2 += area_m2 / total_m2 * rates.full_kg_s_m2;
        }
        mean
    }
}

impl SpaceUse {
    pub const ALL: [Self; 13] = [
        Self::new("office", 2.5, 0.3, 5.0),
        Self::new("meeting-room", 2.5, 0.3, 50.0),
        Self::new("lobby", 2.5, 0.3, 10.0),
        Self::new("corridor", 0.0, 0.3, 0.0),
        Self::new("classroom", 5.0, 0.6, 35.0),
        Self::new("lecture-hall", 3.8, 0.3, 150.0),
        Self::new("laboratory", 5.0, 0.9, 25.0),
        Self::new("library", 2.5, 0.6, 10.0),
        Self::new("gym", 10.0, 0.9, 7.0),
        Self::new("dining", 3.8, 0.9, 70.0),
        Self::new("shop", 3.8, 0.6, 15.0),
        Self::new("bedroom", 2.5, 0.3, 10.0),
        Self::new("warehouse", 5.0, 0.3, 0.0),
    ];

    const fn new(
        name: &'static str,
        person_l_s: f64,
        floor_l_s_m2: f64,
        people_in_100_m2: f64,
    ) -> Self {
        Self {
            name,
            person_l_s,
            floor_l_s_m2,
            people_in_100_m2,
        }
    }

    /// The rates in the zone itself, which are also those of a unit that serves only this zone.
    pub fn rates(self) -> VentilationRates {
        let kg_per_l = AIR_KG_M3 / 1000.0;
        let people_l_s_m2 = self.person_l_s * self.people_in_100_m2 / 100.0;
        VentilationRates {
            empty_kg_s_m2: kg_per_l * self.floor_l_s_m2,
            full_kg_s_m2: kg_per_l * (self.floor_l_s_m2 + people_l_s_m2),
        }
    }

    /// The full rate allows for the system's efficiency. The empty rate does not, since empty zones
    /// all need about the same.
    fn rates_at_shared_intake(self) -> VentilationRates {
        let mut rates = self.rates();
        rates.full_kg_s_m2 /= SYSTEM_EFFICIENCY;
        rates
    }

    /// The airflow that a VAV box must give a full zone, where no CO2 sensor shows that less will do.
    pub fn design_min_flow_kg_s(self, floor_area_m2: f64) -> f64 {
        MIN_FLOW_FACTOR * self.rates().full_kg_s_m2 * floor_area_m2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(name: &str) -> SpaceUse {
        let mut all = SpaceUse::ALL.into_iter();
        all.find(|space_use| space_use.name == name).unwrap()
    }

    #[test]
    fn a_classroom_of_100_square_metres_needs_235_litres_a_second() {
        // 35 pupils at 5 L/s, and 100 m² at 0.6 L/s. A litre weighs 1.2 g.
        let rates = named("classroom").rates();
        assert!((100.0 * rates.full_kg_s_m2 - 0.282).abs() < 1e-9);
        assert!((100.0 * rates.empty_kg_s_m2 - 0.072).abs() < 1e-9);
        assert!((named("classroom").design_min_flow_kg_s(100.0) - 0.423).abs() < 1e-9);
    }

    #[test]
    fn an_air_handler_needs_the_sum_of_its_zones_and_more_for_sharing() {
        // The classroom needs 0.282 / 0.75 kg/s, and the zone without a use 300 × 0.0009.
        let zones = [(100.0, Some(named("classroom"))), (300.0, None)];
        let rates = VentilationRates::of_air_handler(&zones);
        assert!((400.0 * rates.full_kg_s_m2 - (0.376 + 0.27)).abs() < 1e-9);
        assert!((400.0 * rates.empty_kg_s_m2 - (0.072 + 0.108)).abs() < 1e-9);
    }
}
