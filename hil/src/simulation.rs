//! The building under weather and occupants, with noisy sensors and no protocol.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use crate::{
    Design, Fault, Occupancy, Office, STEP_S, STEPS_PER_DAY, Score, Weather, ZoneState,
    physics::Building, step::SUBSTEP_S,
};

const WARM_UP_DAYS: u32 = 4;
const NOISE_K: f64 = 0.05;
const NOISE_PPM: f64 = 10.0;
const OVERTIME_S: u64 = 4 * 3600;
const OVERTIME_PEOPLE: f64 = 12.0;
const OVERLOAD_W_M2: f64 = 80.0;

#[derive(Debug, Clone)]
pub struct Scenario {
    pub design: Design,
    pub weather: Weather,
    pub occupancy: Occupancy,
    pub seed: u64,
}

impl Scenario {
    /// Offices in Fresno's July.
    pub fn with_zones(zones: usize) -> Self {
        Self {
            design: Design::with_zones(zones),
            weather: Weather::fresno_july(),
            occupancy: Occupancy::office(zones, 1),
            seed: 0,
        }
    }
}

pub fn zone_names(count: usize) -> Vec<String> {
    match count {
        4 => ["SW", "SE", "NW", "NE"].map(String::from).into(),
        _ => (1..=count).map(|number| format!("Z{number}")).collect(),
    }
}

/// What a zone's own controller asks for when nothing commands it.
pub fn thermostat_flow(temperature_c: f64, max_flow_kg_s: f64) -> f64 {
    max_flow_kg_s * ((temperature_c - 23.0) / 3.0).clamp(0.0, 1.0)
}

#[derive(Debug, Clone)]
pub struct Simulation {
    pub truth: Vec<ZoneState>,
    pub sensors: Vec<ZoneState>,
    pub outdoor_c: f64,
    pub score: Score,
    /// Without one, the supply is fresh air at one temperature, and there is no heating.
    pub office: Option<Office>,
    /// Those of an office's equipment take effect here.
    pub faults: Vec<Fault>,
    /// How far the temperature sensors trail the air, and what each has got to.
    sensor_lag_s: f64,
    lagging_c: Vec<f64>,
    building: Building,
    weather: Weather,
    occupancy: Occupancy,
    noise: Xoshiro256PlusPlus,
    seconds: u64,
}

impl Simulation {
    /// Starts at midnight, with walls that have settled under the first day's weather.
    pub fn new(scenario: Scenario) -> Self {
        let Scenario {
            design,
            weather,
            occupancy,
            seed,
        } = scenario;
        let mut building = Building::new(&design);
        for minute in 0..WARM_UP_DAYS * 1440 {
            let sky = weather.at(f64::from(minute % 1440 * 60));
            for (z, room) in design.zones.iter().enumerate() {
                building.advance(
                    z,
                    60.0,
                    &sky,
                    0.0,
                    thermostat_flow(building.zones[z].air_c, room.max_flow_kg_s),
                );
            }
        }
        let blank = vec![ZoneState::default(); design.zones.len()];
        let (outdoor_c, noise) = (
            weather.at(0.0).outdoor_c,
            Xoshiro256PlusPlus::seed_from_u64(seed),
        );
        let mut simulation = Self {
            truth: blank.clone(),
            sensors: blank,
            outdoor_c,
            score: Score::default(),
            office: None,
            faults: Vec::new(),
            sensor_lag_s: 0.0,
            lagging_c: Vec::new(),
            building,
            weather,
            occupancy,
            noise,
            seconds: 0,
        };
        simulation.sense();
        simulation
    }

    /// An office that has run under the existing controls for a week, in the weather of its first.
    pub fn of_office(scenario: Scenario, office: Office) -> Self {
        let mut simulation = Self::new(scenario);
        simulation.install(office);
        let released = vec![None; simulation.truth.len()];
        (0..7 * STEPS_PER_DAY).for_each(|_| simulation.step(&released));
        simulation.office.iter_mut().for_each(Office::reset_totals);
        Self {
            seconds: 0,
            score: Score::default(),
            ..simulation
        }
    }

    /// Gives the building this equipment.
    pub fn install(&mut self, office: Office) {
        for (zone, terminal) in self.building.zones.iter_mut().zip(&office.terminals) {
            if let Some(unit) = terminal.unit() {
                zone.fit_unit(unit.design.fan_kg_s);
            }
        }
        self.office = Some(office);
    }

    /// Makes the temperature sensors trail the air by this time constant, unless they are an office's.
    pub fn lag_sensors(&mut self, seconds: f64) {
        self.sensor_lag_s = seconds;
        self.lagging_c = self.truth.iter().map(|zone| zone.temperature_c).collect();
    }

    /// Whole steps since the first midnight.
    pub fn steps(&self) -> usize {
        (self.seconds / u64::from(STEP_S)) as usize
    }

    pub fn supply_c(&self) -> f64 {
        self.office
            .as_ref()
            .and_then(|office| office.handlers.first())
            .map_or(self.building.supply_c, |handler| handler.supply_c)
    }

    pub fn people(&self, zone: usize) -> f64 {
        let is_open = self
            .office
            .as_ref()
            .is_none_or(|office| office.is_open(self.seconds));
        let has_just_closed = self
            .office
            .as_ref()
            .is_some_and(|office| office.is_open(self.seconds.saturating_sub(OVERTIME_S)));
        let visitors = self
            .office
            .as_ref()
            .map_or(0.0, |office| office.terminals[zone].visitors);
        if is_open {
            visitors + self.occupancy.at(self.steps(), zone)
        } else if has_just_closed && self.faults.contains(&Fault::Overtime(zone)) {
            visitors + OVERTIME_PEOPLE
        } else {
            visitors
        }
    }

    /// What the outdoor sensor shows.
    pub fn sensed_outdoor_c(&self) -> f64 {
        if self.faults.contains(&Fault::NoOutdoorSensor) {
            f64::NAN
        } else {
            self.outdoor_c
        }
    }

    /// Runs to the end of the step under each zone's commanded flow. `None` leaves a zone to its thermostat.
    pub fn step(&mut self, commands: &[Option<f64>]) {
        self.advance(commands, STEP_S - (self.seconds % u64::from(STEP_S)) as u32);
    }

    pub(crate) fn advance(&mut self, commands: &[Option<f64>], seconds: u32) {
        // The sky barely changes within a step.
        let sky = self
            .weather
            .at(self.seconds as f64 + f64::from(seconds) / 2.0);
        for substep in 0..seconds / SUBSTEP_S {
            if let Some(office) = &mut self.office {
                let time_s = self.seconds + u64::from(substep * SUBSTEP_S);
                let inflows = office.control(
                    time_s,
                    SUBSTEP_S.into(),
                    &self.building.zones,
                    commands,
                    sky.outdoor_c,
                    &self.faults,
                );
                for (z, inflow) in inflows.into_iter().enumerate() {
                    self.building.zones[z].extra_w_m2 =
                        if self.faults.contains(&Fault::Overloaded(z)) {
                            OVERLOAD_W_M2
                        } else {
                            0.0
                        };
                    self.building
                        .advance_on(z, SUBSTEP_S.into(), &sky, self.people(z), inflow);
                }
                continue;
            }
            for (z, command) in commands.iter().enumerate() {
                let zone = &self.building.zones[z];
                let flow =
                    command.unwrap_or_else(|| thermostat_flow(zone.air_c, zone.max_flow_kg_s()));
                self.building
                    .advance(z, SUBSTEP_S.into(), &sky, self.people(z), flow);
            }
            for (lagging_c, zone) in self.lagging_c.iter_mut().zip(&self.building.zones) {
                *lagging_c += (zone.air_c - *lagging_c)
                    * -(-f64::from(SUBSTEP_S) / self.sensor_lag_s).exp_m1();
            }
        }
        self.seconds += u64::from(seconds);
        self.outdoor_c = sky.outdoor_c;
        self.sense();
        if self.seconds.is_multiple_of(STEP_S.into()) {
            self.score
                .add(&self.truth, self.outdoor_c, self.building.supply_c);
            let spikes = self.faults.contains(&Fault::MeterSpike)
                && self.steps() % (7 * STEPS_PER_DAY) == 7 * STEPS_PER_DAY / 2;
            self.office
                .iter_mut()
                .for_each(|office| office.end_step(spikes));
        }
    }

    fn sense(&mut self) {
        for (z, zone) in self.building.zones.iter().enumerate() {
            let (truth, sensor) = (&mut self.truth[z], &mut self.sensors[z]);
            *truth = ZoneState {
                temperature_c: zone.air_c,
                co2_ppm: zone.co2_ppm,
                flow_kg_s: zone.flow_kg_s,
            };
            *sensor = *truth;
            sensor.temperature_c = self.lagging_c.get(z).copied().unwrap_or(zone.air_c);
            if let Some(office) = &self.office {
                sensor.temperature_c = office.terminals[z].reading_c();
                sensor.co2_ppm += office.terminals[z].co2_error_ppm;
            }
            sensor.temperature_c += NOISE_K * self.noise.sample::<f64, _>(StandardNormal);
            sensor.co2_ppm += NOISE_PPM * self.noise.sample::<f64, _>(StandardNormal);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn co2_settles_where_the_mass_balance_says() {
        let occupancy = Occupancy::parse_csv("Z1\n6\n", &zone_names(1)).unwrap();
        let mut simulation = Simulation::new(Scenario {
            occupancy,
            ..Scenario::with_zones(1)
        });
        (0..STEPS_PER_DAY).for_each(|_| simulation.step(&[Some(0.1)]));
        let fresh_air_m3_s = 0.1 / 1.17 + 27.0 / 3600.0;
        assert!((simulation.truth[0].co2_ppm - 420.0 - 6.0 * 4.584 / fresh_air_m3_s).abs() < 0.5);
    }

    #[test]
    fn released_zones_hold_their_temperature_and_unventilated_ones_do_not() {
        let day = |command| {
            let mut simulation = Simulation::new(Scenario::with_zones(4));
            (0..STEPS_PER_DAY).for_each(|_| simulation.step(&[command; 4]));
            simulation.score
        };
        assert_eq!(day(None).temperature_violation_pct(), 0.0);
        assert!(day(Some(0.0)).worst_k > 2.0 && day(Some(0.0)).worst_ppm > 1000.0);
    }
}
