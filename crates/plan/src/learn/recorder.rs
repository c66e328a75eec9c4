//! Sums the steps of the present hour. The sums are stored, so that a stop within the hour loses
//! nothing.

use std::mem::take;

use hushvent_base::HOUR_S;
use hushvent_site::{Meters, PerZone};
use serde::{Deserialize, Serialize};

use super::{
    duty::Duty,
    hour::{Hour, MeterHour, PerLag, SENSOR_LAGS_S, ZoneHour},
};
use crate::tuning::TUNING;

/// What is known of the step of `step_s` that ends at `time_s`.
#[derive(Clone, Copy)]
pub(crate) struct StepSample<'a> {
    pub time_s: i64,
    pub step_s: f64,
    pub outdoor_c: Option<f64>,
    pub duty: Option<Duty>,
    pub meters: Meters,
    pub zones: &'a PerZone<ZoneSample>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ZoneSample {
    pub temperature_c: Option<f64>,
    /// The heat that the zone's air brought.
    pub heat_w_m2: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recorder {
    start_s: i64,
    outdoor: Mean,
    plant: MeterSums,
    building: MeterSums,
    gas: MeterSums,
    /// In the order of the log's names.
    pub(super) zones: Vec<ZoneSums>,
}

impl Recorder {
    /// Returns an hour when one has ended. The caller fills in its sunshine.
    pub(crate) fn add(&mut self, sample: StepSample) -> Option<Hour> {
        let hour_start_s = (sample.time_s - 1).div_euclid(HOUR_S) * HOUR_S;
        let mut ended = None;
        if hour_start_s != self.start_s {
            ended = self.take_hour();
            self.start_s = hour_start_s;
        }
        self.add_to_sums(sample);
        if ended.is_none() && sample.time_s % HOUR_S == 0 {
            ended = self.take_hour();
        }
        ended
    }

    fn add_to_sums(&mut self, sample: StepSample) {
        let step_s = sample.step_s;
        if let Some(outdoor_c) = sample.outdoor_c {
            self.outdoor.add(outdoor_c, step_s);
        }
        if let Some(duty) = &sample.duty {
            self.plant.add(duty, sample.meters.plant_w, step_s);
            self.building.add(duty, sample.meters.building_w, step_s);
            self.gas.add(duty, sample.meters.gas_w, step_s);
        }
        self.zones.resize(sample.zones.len(), ZoneSums::default());
        for (sums, zone) in self.zones.iter_mut().zip(sample.zones) {
            sums.add(*zone, step_s);
        }
    }

    /// Empties every sum, even if too little was measured to make an hour.
    fn take_hour(&mut self) -> Option<Hour> {
        let zones = self.zones.iter_mut().map(ZoneSums::take_hour).collect();
        let plant = self.plant.take_hour();
        let building = self.building.take_hour();
        let gas = self.gas.take_hour();
        let outdoor_c = self.outdoor.take()?;
        Some(Hour {
            start_s: self.start_s,
            outdoor_c,
            sunshine_w_m2: 0.0,
            plant,
            building,
            gas,
            zones,
            ..Hour::default()
        })
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Mean {
    sum: f64,
    seconds: f64,
}

impl Mean {
    fn add(&mut self, value: f64, step_s: f64) {
        self.sum += value * step_s;
        self.seconds += step_s;
    }

    /// The mean to two decimals, if enough of the hour was measured.
    fn take(&mut self) -> Option<f32> {
        let Self { sum, seconds } = take(self);
        let is_covered = seconds >= TUNING.day_plan.log.min_coverage * HOUR_S as f64;
        is_covered.then(|| from_hundredths(100.0 * sum / seconds))
    }
}

/// Two decimals keep the stored file short.
fn from_hundredths(hundredths: f64) -> f32 {
    (hundredths.round() / 100.0) as f32
}

/// A meter's power, and what the plant did while the meter could be read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct MeterSums {
    power: Mean,
    duty: Duty,
}

impl MeterSums {
    fn add(&mut self, duty: &Duty, power_w: Option<f64>, step_s: f64) {
        if let Some(power_w) = power_w {
            self.power.add(power_w, step_s);
            self.duty.add(duty, step_s);
        }
    }

    fn take_hour(&mut self) -> Option<MeterHour> {
        let mut sums = take(self);
        let mut duty = Duty::default();
        duty.add(&sums.duty, sums.power.seconds.max(1.0).recip());
        let power_w = sums.power.take()?;
        Some(MeterHour { duty, power_w })
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct ZoneSums {
    last_c: Option<f64>,
    temperature: Mean,
    /// The heat as a sensor with each lag would feel it. This carries on from hour to hour.
    lagged_heat: PerLag<f64>,
    heat: PerLag<Mean>,
}

impl ZoneSums {
    fn add(&mut self, sample: ZoneSample, step_s: f64) {
        self.last_c = sample.temperature_c;
        if let Some(temperature_c) = sample.temperature_c {
            self.temperature.add(temperature_c, step_s);
        }
        if let Some(heat_w_m2) = sample.heat_w_m2 {
            for (lag, lag_s) in SENSOR_LAGS_S.into_iter().enumerate() {
                let lagged = &mut self.lagged_heat[lag];
                *lagged += (heat_w_m2 - *lagged) * step_s / (step_s + lag_s);
                self.heat[lag].add(*lagged, step_s);
            }
        }
    }

    fn take_hour(&mut self) -> Option<ZoneHour> {
        let heat_w_m2 = match self.heat.each_mut().map(Mean::take) {
            [Some(unlagged), Some(short), Some(long)] => Some([unlagged, short, long]),
            _ => None,
        };
        let mean_c = self.temperature.take()?;
        Some(ZoneHour {
            end_c: from_hundredths(100.0 * self.last_c?),
            mean_c,
            heat_w_m2,
        })
    }
}

#[cfg(test)]
mod tests {
    use hushvent_site::Fuel;

    use super::*;

    /// A step in which a zone gets 12 W/m², and 1 kW of gas heat takes 1250 W of gas.
    fn add(recorder: &mut Recorder, end_s: i64, step_s: f64, zone_c: f64) -> Option<Hour> {
        let mut duty = Duty::default();
        duty.add_heat(Fuel::Gas, 1000.0, 5.0);
        let zone = ZoneSample {
            temperature_c: Some(zone_c),
            heat_w_m2: Some(12.0),
        };
        recorder.add(StepSample {
            time_s: end_s,
            step_s,
            outdoor_c: Some(5.0),
            duty: Some(duty),
            meters: Meters {
                gas_w: Some(1250.0),
                ..Meters::default()
            },
            zones: &vec![zone].into(),
        })
    }

    #[test]
    fn an_hour_has_the_means_of_its_steps() {
        let mut recorder = Recorder::default();
        assert_eq!(add(&mut recorder, 5400, 1800.0, 20.0), None);
        let hour = add(&mut recorder, 7200, 1800.0, 21.0).unwrap();

        assert_eq!(hour.start_s, 3600);
        assert_eq!(hour.outdoor_c, 5.0);
        assert_eq!(hour.plant, None);
        assert_eq!(hour.gas.unwrap().power_w, 1250.0);
        assert_eq!(hour.gas.unwrap().duty.gas_heat_w().round(), 1000.0);
        // A lag of 600 s goes 3/4 of the way in a step, to 9 and then 11.25 W/m². One of 1200 s
        // goes 3/5 of the way, to 7.2 and then 10.08 W/m².
        let zone = ZoneHour {
            end_c: 21.0,
            mean_c: 20.5,
            heat_w_m2: Some([12.0, 10.13, 8.64]),
        };
        assert_eq!(hour.zones, [Some(zone)]);
    }

    #[test]
    fn an_hour_needs_seven_tenths_of_its_time() {
        // 0.7 × 3600 s = 2520 s.
        assert!(add(&mut Recorder::default(), 7200, 2500.0, 20.0).is_none());
        assert!(add(&mut Recorder::default(), 7200, 2550.0, 20.0).is_some());
    }

    #[test]
    fn an_hour_whose_last_step_was_missed_ends_with_the_next_step() {
        let mut recorder = Recorder::default();
        assert_eq!(add(&mut recorder, 6900, 3300.0, 20.0), None);
        let hour = add(&mut recorder, 7500, 300.0, 25.0).unwrap();
        assert_eq!(hour.zones[0].unwrap().mean_c, 20.0);
    }
}
