//! Turns what the meters show into power that can be believed: counts become watts, and spikes are
//! left out.

use std::collections::VecDeque;

use hushvent_field::Quantity;
use hushvent_site::Meters;

use crate::{Settings, tuning::TUNING};

const JOULES_PER_KWH: f64 = 3.6e6;

#[derive(Debug, Clone, Default)]
pub(crate) struct Metering {
    plant: Meter,
    building: Meter,
    gas: Meter,
}

/// A meter reading that is left out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spike {
    pub input: usize,
    pub watts: f64,
}

#[derive(Debug, Clone, Default)]
struct Meter {
    /// The recent readings of an energy counter, oldest first.
    counts: VecDeque<Count>,
    highest_w: f64,
    doubt: Option<Doubt>,
}

#[derive(Debug, Clone, Copy)]
struct Count {
    time_s: i64,
    kwh: f64,
}

/// A run of readings that were too high to be believed.
#[derive(Debug, Clone, Copy)]
struct Doubt {
    readings: u32,
    first_w: f64,
}

impl Metering {
    /// `highest` is what the meters are known to have shown.
    pub(crate) fn new(highest: Meters) -> Self {
        let meter = |highest_w: Option<f64>| Meter {
            highest_w: highest_w.unwrap_or(0.0),
            ..Meter::default()
        };
        Self {
            plant: meter(highest.plant_w),
            building: meter(highest.building_w),
            gas: meter(highest.gas_w),
        }
    }

    /// Corrects `meters`, and returns the readings that it has left out.
    pub(crate) fn correct(
        &mut self,
        settings: &Settings,
        time_s: i64,
        meters: &mut Meters,
    ) -> Vec<Spike> {
        let points = settings.site.points.meters;
        let area_m2 = settings.site.floor_area_m2();
        let mut spikes = Vec::new();
        let mut correct = |meter: &mut Meter, input: Option<usize>, reading: Option<f64>| {
            let input = input?;
            let watts = match settings.layout.inputs[input].quantity {
                Quantity::Energy => meter.counted_w(time_s, reading?)?,
                _ => reading?,
            };
            if meter.believes(watts, area_m2) {
                return Some(watts);
            }
            spikes.push(Spike { input, watts });
            None
        };
        meters.plant_w = correct(&mut self.plant, points.plant, meters.plant_w);
        meters.building_w = correct(&mut self.building, points.building, meters.building_w);
        meters.gas_w = correct(&mut self.gas, points.gas, meters.gas_w);
        spikes
    }
}

impl Meter {
    /// The mean power that an energy counter shows. A count that falls has rolled over, which then
    /// shows as a spike, or runs backwards under solar panels.
    fn counted_w(&mut self, time_s: i64, kwh: f64) -> Option<f64> {
        let tuning = &TUNING.step.meter;
        let age_s = |count: &Count| time_s - count.time_s;
        self.counts
            .retain(|count| (1..=tuning.max_count_age_s).contains(&age_s(count)));
        while let Some(second) = self.counts.get(1)
            && age_s(second) >= tuning.averaging_s
        {
            self.counts.pop_front();
        }

        let oldest = self.counts.front().copied();
        self.counts.push_back(Count { time_s, kwh });
        let oldest = oldest?;
        Some(JOULES_PER_KWH * (kwh - oldest.kwh) / age_s(&oldest) as f64)
    }

    /// The further a reading is beyond all that the meter has shown, the longer it must persist.
    fn believes(&mut self, watts: f64, area_m2: f64) -> bool {
        let tuning = &TUNING.step.meter;
        let mut doubt = self.doubt.unwrap_or(Doubt {
            readings: 0,
            first_w: watts,
        });
        doubt.readings += 1;

        let size_w = watts.abs();
        let sudden_w = tuning.sudden_factor * self.highest_w.max(tuning.modest_w_m2 * area_m2);
        let absurd_w = (tuning.absurd_factor * self.highest_w).max(tuning.absurd_w_m2 * area_m2);
        let is_believed = if size_w <= sudden_w {
            true
        } else if size_w <= absurd_w {
            doubt.readings > 1
        } else {
            doubt.readings >= tuning.absurd_readings && watts != doubt.first_w
        };

        if is_believed {
            self.doubt = None;
            self.highest_w = self.highest_w.max(size_w);
        } else {
            self.doubt = Some(doubt);
        }
        is_believed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn believed(kw: &[f64]) -> Vec<f64> {
        let mut meter = Meter::default();
        kw.iter()
            .copied()
            .filter(|kw| meter.believes(1e3 * kw, 800.0))
            .collect()
    }

    #[test]
    fn a_spike_is_left_out_and_a_real_rise_loses_one_reading() {
        assert_eq!(
            believed(&[60.0, 65_535.0, 70.0, 200.0, 70.0, -900.0, 70.0]),
            [60.0, 70.0, 70.0, 70.0]
        );
        assert_eq!(believed(&[60.0, 200.0, 210.0, 220.0]), [60.0, 210.0, 220.0]);
        assert_eq!(believed(&[65_535.0; 100]), [0.0; 0]);
    }

    #[test]
    fn a_meter_that_serves_far_more_than_the_zones_is_believed_within_an_hour() {
        assert_eq!(
            believed(
                &(0..24)
                    .map(|step| 900.0 + f64::from(step))
                    .collect::<Vec<_>>()
            )
            .len(),
            13
        );
    }

    #[test]
    fn a_counter_gives_the_mean_power_and_loses_one_step_when_it_rolls_over() {
        let mut meter = Meter::default();
        let counts = (0..).zip([99_990.0, 99_995.0, 0.0, 5.0, 4.0]);
        let watts = counts.map(|(step, kwh)| {
            meter
                .counted_w(300 * step, kwh)
                .filter(|&watts| meter.believes(watts, 800.0))
        });
        assert_eq!(
            watts.collect::<Vec<_>>(),
            [None, Some(60e3), None, Some(60e3), Some(-12e3)]
        );
    }
}
