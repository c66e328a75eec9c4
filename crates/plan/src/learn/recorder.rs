//! Sums the steps of the present hour. It is stored, so that a stop within the hour loses nothing.

use hushvent_base::HOUR_S;
use hushvent_site::Meters;
use serde::{Deserialize, Serialize};

use super::{
    Duty,
    log::{Hour, LAGS_S, ZoneHour},
};

/// The least share of an hour that must have been seen.
const LEAST_COVERAGE: f64 = 0.7;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Mean {
    sum: f64,
    seconds: f64,
}

impl Mean {
    fn add(&mut self, value: Option<f64>, seconds: f64) {
        if let Some(value) = value {
            self.sum += value * seconds;
            self.seconds += seconds;
        }
    }

    fn take(&mut self) -> Option<f32> {
        let Self { sum, seconds } = std::mem::take(self);
        (seconds >= LEAST_COVERAGE * HOUR_S as f64)
            .then(|| ((100.0 * sum / seconds).round() / 100.0) as f32)
    }
}

/// A meter, and what the plant did while it could be read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Metered {
    power: Mean,
    duty: Duty,
}

impl Metered {
    fn add(&mut self, duty: Option<Duty>, watts: Option<f64>, seconds: f64) {
        if let Some((duty, watts)) = duty.zip(watts) {
            self.power.add(Some(watts), seconds);
            self.duty.add(&duty, seconds);
        }
    }

    fn take(&mut self) -> Option<(Duty, f32)> {
        let mut duty = Duty::default();
        duty.add(
            &std::mem::take(&mut self.duty),
            self.power.seconds.max(1.0).recip(),
        );
        Some((duty, self.power.take()?))
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ZoneSample {
    pub temperature_c: Option<f64>,
    pub heat_w_m2: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct ZoneSums {
    last_c: Option<f64>,
    temperature: Mean,
    lagged_heat: [f64; LAGS_S.len()],
    heat: [Mean; LAGS_S.len()],
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recorder {
    start_s: i64,
    outdoor: Mean,
    plant: Metered,
    building: Metered,
    gas: Metered,
    zones: Vec<ZoneSums>,
}

impl Recorder {
    /// Takes the step of `seconds` that ends at `time_s`. Returns an hour when one has ended, without its sunshine.
    pub(crate) fn add(
        &mut self,
        (time_s, seconds): (i64, f64),
        outdoor_c: Option<f64>,
        duty: Option<Duty>,
        meters: Meters,
        zones: &[ZoneSample],
    ) -> Option<Hour> {
        let start_s = (time_s - 1).div_euclid(HOUR_S) * HOUR_S;
        let ended = (start_s != self.start_s).then(|| self.close()).flatten();
        self.start_s = start_s;

        self.outdoor.add(outdoor_c, seconds);
        self.plant.add(duty, meters.plant_w, seconds);
        self.building.add(duty, meters.building_w, seconds);
        self.gas.add(duty, meters.gas_w, seconds);
        self.zones.resize(zones.len(), ZoneSums::default());
        for (sums, sample) in self.zones.iter_mut().zip(zones) {
            sums.last_c = sample.temperature_c;
            sums.temperature.add(sample.temperature_c, seconds);
            let Some(heat) = sample.heat_w_m2 else {
                continue;
            };
            for (lag, lag_s) in LAGS_S.into_iter().enumerate() {
                sums.lagged_heat[lag] +=
                    (heat - sums.lagged_heat[lag]) * seconds / (seconds + lag_s);
                sums.heat[lag].add(Some(sums.lagged_heat[lag]), seconds);
            }
        }
        ended.or_else(|| (time_s % HOUR_S == 0).then(|| self.close()).flatten())
    }

    pub(super) fn rearrange(&mut self, former: &[Option<usize>]) {
        self.zones = former
            .iter()
            .map(|was| {
                was.and_then(|was| self.zones.get(was).cloned())
                    .unwrap_or_default()
            })
            .collect();
    }

    fn close(&mut self) -> Option<Hour> {
        let zones = self.zones.iter_mut().map(|sums| {
            let [now, soon, late] = sums.heat.each_mut().map(Mean::take);
            let heat = (|| Some([now?, soon?, late?]))();
            let mean_c = sums.temperature.take()?;
            Some(ZoneHour {
                end_c: ((100.0 * sums.last_c?).round() / 100.0) as f32,
                mean_c,
                heat_w_m2: heat,
            })
        });
        let zones = zones.collect();
        let [plant, building, gas] =
            [&mut self.plant, &mut self.building, &mut self.gas].map(Metered::take);
        Some(Hour {
            start_s: self.start_s,
            outdoor_c: self.outdoor.take()?,
            sunshine_w_m2: 0.0,
            plant,
            building,
            gas,
            zones,
            is_others: false,
        })
    }
}
