//! Demand-controlled ventilation of one air handler: the CO2 in its recirculated air and in its
//! zones without a sensor, and the outdoor air that this calls for.

use hushvent_base::{Co2Balance, MixingBox, ramp};
use hushvent_site::{Comfort, HandlerView, ProcessImage, ZoneHealth, ZoneView};

use crate::tuning::TUNING;

/// One zone's CO2 in one step.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ZoneCo2 {
    /// As measured, or else as estimated.
    pub level_ppm: f64,
    /// What its people generate, in ppm kg/s. It is known only where the level is measured.
    generation: Option<f64>,
    /// As measured, or else its minimum.
    flow_kg_s: f64,
    is_flow_known: bool,
    floor_area_m2: f64,
    /// It has a sensor that is not known to be false, but that gives no reading.
    is_sensor_lost: bool,
    /// Whether its level may raise the outdoor air.
    has_say: bool,
}

/// Two ways to the same fresher air in the stuffy zones.
pub(crate) struct Remedies {
    stuffy_ppm: f64,
    /// The factor by which the stuffy zones' airflows would have to rise.
    pub airflow_factor: f64,
    /// The factor by which the outdoor air would have to rise.
    pub outdoor_air_factor: f64,
}

impl Remedies {
    /// A zone's present airflow, if it is one of the stuffy ones.
    pub(crate) fn stuffy_flow_kg_s(&self, zone: &ZoneCo2) -> Option<f64> {
        (zone.level_ppm > self.stuffy_ppm).then_some(zone.flow_kg_s)
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Ventilation {
    /// In ppm kg/s for each m², among the zones with a sensor.
    generation_per_m2: f64,
    supply_ppm: Option<f64>,
    /// The level in the stuffiest zone, if anything tells it.
    worst_ppm: Option<f64>,
    /// See [`Self::outdoor_air_need`]. There is none before the first step.
    outdoor_air_need: Option<f64>,
    /// From 0, where outdoor air answers CO2 first, to 1, where the terminals do.
    terminals_first: f64,
}

impl Ventilation {
    /// A zone's CO2 at the end of a step that it began at `before_ppm`.
    pub(crate) fn zone_co2(
        &self,
        zone: ZoneView,
        health: ZoneHealth,
        before_ppm: Option<f64>,
    ) -> ZoneCo2 {
        let space = &zone.config.space;
        let readings = zone.readings();
        let fresh_ppm = zone.image.site.comfort.supply_ppm;
        let measured_ppm = health.co2_ppm(readings);
        let before_ppm = before_ppm.or(measured_ppm).unwrap_or(fresh_ppm);
        let balance = Co2Balance {
            volume_m3: space.volume_m3,
            flow_kg_s: readings.flow_kg_s.unwrap_or(space.min_flow_kg_s).max(0.0),
            supply_ppm: self.supply_ppm.unwrap_or(fresh_ppm),
            step_s: zone.image.step_s,
        };
        // A zone without a reading is taken to be as full as the zones that have one.
        let assumed_generation = self.generation_per_m2.max(0.0) * space.floor_area_m2;
        ZoneCo2 {
            level_ppm: measured_ppm.unwrap_or(balance.level_after(before_ppm, assumed_generation)),
            generation: measured_ppm.map(|after_ppm| balance.generation(before_ppm, after_ppm)),
            flow_kg_s: balance.flow_kg_s,
            is_flow_known: readings.flow_kg_s.is_some(),
            floor_area_m2: space.floor_area_m2,
            is_sensor_lost: health.senses_co2(zone.config) && measured_ppm.is_none(),
            has_say: zone.config.importance > 0.0 && !health.is_starved,
        }
    }

    /// `commanded_kg_s` is the minimum outdoor air that the gateway's own setpoint gave.
    pub(crate) fn observe(
        &mut self,
        handler: HandlerView,
        zones: &[ZoneCo2],
        commanded_kg_s: Option<f64>,
    ) {
        self.follow_generation(zones, handler.image.step_s);
        self.supply_ppm = handler
            .readings()
            .supply_ppm
            .or(mixed_ppm(handler, zones, commanded_kg_s))
            .or(self.supply_ppm);
        let last_worst_ppm = self.worst_ppm;
        self.worst_ppm = worst_ppm(handler, zones);
        let coming_ppm = coming_ppm(last_worst_ppm, self.worst_ppm, handler.image.step_s);
        self.follow_need(handler.image, coming_ppm, unseen_share(zones));
    }

    /// The need follows the worst zone gently, since outdoor air and the terminals would otherwise
    /// chase each other and the sensors' noise. At the limit it is full at once.
    fn follow_need(&mut self, image: &ProcessImage, coming_ppm: Option<f64>, unseen_share: f64) {
        let tuning = &TUNING.supervision.co2;
        let comfort = &image.site.comfort;
        let worst_ppm = match coming_ppm {
            Some(worst_ppm) if worst_ppm < comfort.limit_ppm => worst_ppm,
            _ => {
                self.outdoor_air_need = Some(1.0);
                return;
            }
        };
        let from_ppm = comfort.part_way_ppm(tuning.outdoor_air_from);
        let to_ppm = comfort.part_way_ppm(tuning.outdoor_air_to);
        let wanted = ramp(worst_ppm, (from_ppm, unseen_share), (to_ppm, 1.0));
        let last = self.outdoor_air_need.unwrap_or(wanted);
        let lag_s = if wanted > last {
            tuning.outdoor_air_rise_s
        } else {
            tuning.outdoor_air_fall_s
        };
        let need = last + (wanted - last) * image.step_s / (image.step_s + lag_s);
        self.outdoor_air_need = Some(need.max(unseen_share));
    }

    fn follow_generation(&mut self, zones: &[ZoneCo2], step_s: f64) {
        let mut generated = 0.0;
        let mut sensed_m2 = 0.0;
        for zone in zones {
            if let Some(generation) = zone.generation {
                generated += generation;
                sensed_m2 += zone.floor_area_m2;
            }
        }
        if sensed_m2 > 0.0 {
            let weight = (step_s / TUNING.supervision.co2.generation_smoothing_s).min(1.0);
            self.generation_per_m2 += weight * (generated / sensed_m2 - self.generation_per_m2);
        }
    }

    pub(crate) fn supply_ppm(&self) -> Option<f64> {
        self.supply_ppm
    }

    /// Whether any sensor tells how stuffy the zones are.
    pub(crate) fn is_sensed(&self) -> bool {
        self.worst_ppm.is_some()
    }

    /// The outdoor air that is needed, from 0 at its minimum to 1 at the design's. With no sensor
    /// to go by it is the design's, and a zone whose sensor is lost gets its share of that.
    pub(crate) fn outdoor_air_need(&self) -> f64 {
        self.outdoor_air_need.unwrap_or(1.0)
    }

    /// The level at which a terminal holds its zone, where the outdoor air is commanded too.
    pub(crate) fn terminal_aim_ppm(&self, comfort: &Comfort) -> f64 {
        let tuning = &TUNING.supervision.co2;
        let share = ramp(
            self.terminals_first,
            (0.0, tuning.terminal_aim_last),
            (1.0, tuning.terminal_aim_first),
        );
        comfort.part_way_ppm(share)
    }

    /// It is `None` while no zone is stuffy, or more airflow would only bring the same air round
    /// again.
    pub(crate) fn remedies(&self, comfort: &Comfort, zones: &[ZoneCo2]) -> Option<Remedies> {
        let tuning = &TUNING.supervision.co2;
        let compared_ppm = tuning.compared_ppm;
        let worst_ppm = self.worst_ppm?;
        let supply_ppm = self.supply_ppm?;
        let is_needed = worst_ppm > comfort.part_way_ppm(tuning.outdoor_air_from) - compared_ppm;
        if !is_needed || !zones.iter().all(|zone| zone.is_flow_known) {
            return None;
        }

        let return_ppm = return_ppm(zones)?;
        let stuffy_ppm = self.terminal_aim_ppm(comfort).min(worst_ppm) - compared_ppm;
        let stuffy_zones = zones.iter().filter(|zone| zone.level_ppm > stuffy_ppm);
        let stuffy_kg_s: f64 = stuffy_zones.map(|zone| zone.flow_kg_s).sum();
        let stuffy_share = stuffy_kg_s / total_flow_kg_s(zones);

        // More airflow dilutes a zone's own CO2, but thins the outdoor air in what all zones get.
        let by_airflow_ppm = worst_ppm - supply_ppm - stuffy_share * (return_ppm - supply_ppm);
        let by_outdoor_air_ppm = return_ppm - comfort.supply_ppm;
        let both_work = by_airflow_ppm > compared_ppm && by_outdoor_air_ppm > compared_ppm;
        both_work.then(|| Remedies {
            stuffy_ppm,
            airflow_factor: 1.0 + compared_ppm / by_airflow_ppm,
            outdoor_air_factor: 1.0 + compared_ppm / by_outdoor_air_ppm,
        })
    }

    /// Moves one step towards letting the terminals answer CO2 first if `preference` is 1, or the
    /// outdoor air if it is -1.
    pub(crate) fn lean(&mut self, preference: f64, step_s: f64) {
        let change = preference * step_s / TUNING.supervision.co2.turning_s;
        self.terminals_first = (self.terminals_first + change).clamp(0.0, 1.0);
    }
}

/// The worst zone's level, or where it will soon be if it is rising fast. A class that comes in
/// fills its room with CO2 within a few steps.
fn coming_ppm(last_ppm: Option<f64>, now_ppm: Option<f64>, step_s: f64) -> Option<f64> {
    let tuning = &TUNING.supervision.co2;
    let now_ppm = now_ppm?;
    let rise_ppm = now_ppm - last_ppm.unwrap_or(now_ppm);
    let clear_rise_ppm = (rise_ppm - tuning.noise_ppm).max(0.0);
    Some(now_ppm + clear_rise_ppm * tuning.look_ahead_s / step_s)
}

fn total_flow_kg_s(zones: &[ZoneCo2]) -> f64 {
    zones.iter().map(|zone| zone.flow_kg_s).sum()
}

/// The zones' mean level, weighted by their airflows, while there is any airflow.
fn return_ppm(zones: &[ZoneCo2]) -> Option<f64> {
    let flow_kg_s = total_flow_kg_s(zones);
    let carried = zones.iter().map(|zone| zone.flow_kg_s * zone.level_ppm);
    (flow_kg_s > 0.0).then(|| carried.sum::<f64>() / flow_kg_s)
}

/// The level that the return air and the outdoor air mix to, while there is any airflow.
fn mixed_ppm(handler: HandlerView, zones: &[ZoneCo2], commanded_kg_s: Option<f64>) -> Option<f64> {
    let readings = handler.readings();
    let estimated_return_ppm = return_ppm(zones)?;
    let outdoor_share = match readings.outdoor_air_kg_s.or(commanded_kg_s) {
        Some(outdoor_kg_s) => (outdoor_kg_s / total_flow_kg_s(zones)).clamp(0.0, 1.0),
        None => TUNING.supervision.outdoor_air.assumed_share_for_co2,
    };
    let levels = MixingBox {
        return_air: readings.return_ppm.unwrap_or(estimated_return_ppm),
        outdoor_air: handler.image.site.comfort.supply_ppm,
    };
    Some(levels.mixed(outdoor_share))
}

fn unseen_share(zones: &[ZoneCo2]) -> f64 {
    let unseen_zones = zones.iter().filter(|zone| zone.is_sensor_lost);
    let unseen_m2: f64 = unseen_zones.map(|zone| zone.floor_area_m2).sum();
    let total_m2: f64 = zones.iter().map(|zone| zone.floor_area_m2).sum();
    unseen_m2 / total_m2
}

/// The level in the stuffiest zone, by the zones' own sensors or else by the return air's.
fn worst_ppm(handler: HandlerView, zones: &[ZoneCo2]) -> Option<f64> {
    let is_any_measured = zones.iter().any(|zone| zone.generation.is_some());
    let with_say = zones.iter().filter(|zone| zone.has_say);
    let highest_ppm = with_say.map(|zone| zone.level_ppm).reduce(f64::max);
    if is_any_measured && highest_ppm.is_some() {
        return highest_ppm;
    }
    let fresh_ppm = handler.image.site.comfort.supply_ppm;
    let return_ppm = handler.readings().return_ppm?;
    Some(fresh_ppm + TUNING.supervision.co2.worst_over_mean * (return_ppm - fresh_ppm))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 80% of the way to the limit is 880 ppm, and 97% is 982 ppm.
    fn comfort() -> Comfort {
        Comfort {
            supply_ppm: 400.0,
            limit_ppm: 1000.0,
            ..Comfort::default()
        }
    }

    #[test]
    fn a_stuffy_zone_is_freshened_by_more_airflow_or_by_more_outdoor_air() {
        let zone = |level_ppm, flow_kg_s| ZoneCo2 {
            level_ppm,
            flow_kg_s,
            is_flow_known: true,
            ..ZoneCo2::default()
        };
        let zones = [zone(1000.0, 0.25), zone(600.0, 0.75)];
        let ventilation = Ventilation {
            supply_ppm: Some(600.0),
            worst_ppm: Some(1000.0),
            ..Ventilation::default()
        };
        // The return air has 700 ppm. Airflow acts on 400 - 0.25 * 100 = 375 ppm, and outdoor air
        // on 700 - 400 = 300 ppm. Each is to take 20 ppm off that.
        let remedies = ventilation.remedies(&comfort(), &zones).unwrap();
        assert_eq!(remedies.airflow_factor, 1.0 + 20.0 / 375.0);
        assert_eq!(remedies.outdoor_air_factor, 1.0 + 20.0 / 300.0);
        assert_eq!(remedies.stuffy_flow_kg_s(&zones[0]), Some(0.25));
        assert_eq!(remedies.stuffy_flow_kg_s(&zones[1]), None);
    }

    #[test]
    fn the_terminals_take_the_lead_over_two_hours() {
        // Half of that time moves their aim from 982 ppm half of the way to 880 ppm.
        let mut ventilation = Ventilation::default();
        ventilation.lean(1.0, 3600.0);
        assert!((ventilation.terminal_aim_ppm(&comfort()) - 931.0).abs() < 1e-9);
    }
}
