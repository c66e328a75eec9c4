//! Turns what the meters show into power that can be believed: counts become watts, and spikes are left out.

use std::collections::VecDeque;

use hushvent_field::Quantity;
use hushvent_site::Meters;

use crate::Settings;

/// A lone reading beyond this many times the highest so far is a spike. Below the second, for each m², none is.
const SUDDEN_FACTOR: f64 = 2.0;
const MODEST_W_M2: f64 = 50.0;
/// A reading beyond both of these is believed only after so many like it, and not if they are all the same.
const ABSURD_FACTOR: f64 = 4.0;
const ABSURD_W_M2: f64 = 300.0;
const ABSURD_READINGS: u32 = 12;
/// A count is too coarse to give the power of one step, so it is taken over this long.
const COUNTED_S: i64 = 300;
/// After a longer gap, a count says nothing of the power now.
const LONGEST_GAP_S: i64 = 7200;

#[derive(Debug, Clone, Default)]
struct Meter {
    /// Times and kWh, oldest first.
    counts: VecDeque<(i64, f64)>,
    highest_w: f64,
    /// The readings in a row that were too high: how many, and the first.
    doubted: Option<(u32, f64)>,
}

/// The plant's, the building's, and that of gas.
#[derive(Debug, Clone, Default)]
pub(crate) struct Metering([Meter; 3]);

impl Meter {
    /// A count that falls has rolled over, or runs backwards under solar panels. The first shows as a spike.
    fn counted_w(&mut self, time_s: i64, kwh: f64) -> Option<f64> {
        self.counts
            .retain(|&(at_s, _)| (1..=LONGEST_GAP_S).contains(&(time_s - at_s)));
        while self
            .counts
            .get(1)
            .is_some_and(|&(at_s, _)| time_s - at_s >= COUNTED_S)
        {
            self.counts.pop_front();
        }
        let before = self.counts.front().copied();
        self.counts.push_back((time_s, kwh));
        before.map(|(at_s, before_kwh)| 3.6e6 * (kwh - before_kwh) / (time_s - at_s) as f64)
    }

    fn believes(&mut self, watts: f64, area_m2: f64) -> bool {
        let size_w = watts.abs();
        let (readings, first_w) = self
            .doubted
            .map_or((1, watts), |(readings, first_w)| (readings + 1, first_w));
        let is_believed = match () {
            () if size_w <= SUDDEN_FACTOR * self.highest_w.max(MODEST_W_M2 * area_m2) => true,
            () if size_w <= (ABSURD_FACTOR * self.highest_w).max(ABSURD_W_M2 * area_m2) => {
                readings > 1
            }
            () => readings >= ABSURD_READINGS && watts != first_w,
        };
        self.doubted = (!is_believed).then_some((readings, first_w));
        if is_believed {
            self.highest_w = self.highest_w.max(size_w);
        }
        is_believed
    }
}

impl Metering {
    /// `highest` is what the meters are known to have shown.
    pub(crate) fn new(highest: Meters) -> Self {
        Self(
            [highest.plant_w, highest.building_w, highest.gas_w].map(|watts| Meter {
                highest_w: watts.unwrap_or(0.0),
                ..Meter::default()
            }),
        )
    }

    /// Corrects `meters`. Returns the inputs that have spiked, with their watts.
    pub(crate) fn observe(
        &mut self,
        settings: &Settings,
        time_s: i64,
        meters: &mut Meters,
    ) -> Vec<(usize, f64)> {
        let points = settings.site.points.meters;
        let all = [
            (points.plant, &mut meters.plant_w),
            (points.building, &mut meters.building_w),
            (points.gas, &mut meters.gas_w),
        ];
        let spikes = all
            .into_iter()
            .zip(&mut self.0)
            .filter_map(|((input, reading), meter)| {
                if settings.layout.inputs[input?].quantity == Quantity::Energy {
                    *reading = meter.counted_w(time_s, (*reading)?);
                }
                input.zip(
                    reading.take_if(|watts| !meter.believes(*watts, settings.site.floor_area_m2())),
                )
            });
        spikes.collect()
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
