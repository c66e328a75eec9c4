//! Turns what the meters show into power that can be believed: counts become watts, and spikes are
//! left out.

mod counter;
#[cfg(test)]
mod tests;

use counter::Counter;
use hushvent_site::Meters;

use crate::{Settings, tuning::TUNING};

#[derive(Debug, Clone, Default)]
pub(crate) struct Metering {
    plant: Meter,
    building: Meter,
    gas: Meter,
}

/// What the meters have shown in one step, besides their power.
#[derive(Debug, Clone, Default)]
pub(crate) struct Metered {
    pub spikes: Vec<Spike>,
    pub counted: Counted,
}

/// The energy by the meters that count it. Their power lags, so bills go by this.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Counted {
    pub billed: Option<Rise>,
    pub gas: Option<Rise>,
}

/// The energy that was used in the last `span_s` seconds. A counter that stands still has none.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Rise {
    pub kwh: f64,
    pub span_s: i64,
}

/// A meter reading that is left out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spike {
    pub input: usize,
    pub watts: f64,
}

#[derive(Debug, Clone, Default)]
struct Meter {
    counter: Counter,
    highest_w: f64,
    doubt: Option<Doubt>,
}

/// A run of readings that were too high to be believed.
#[derive(Debug, Clone, Copy)]
struct Doubt {
    readings: u32,
    first_w: f64,
}

/// What a meter's reading is judged by.
#[derive(Clone, Copy)]
struct Context {
    time_s: i64,
    step_s: f64,
    area_m2: f64,
    /// Solar panels may turn the building's meter backwards. Any other count that falls has rolled
    /// over or been reset.
    may_fall: bool,
}

/// What is made of one reading.
#[derive(Debug, Default)]
struct Judged {
    watts: Option<f64>,
    spike_w: Option<f64>,
    rise: Option<Rise>,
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

    /// Turns the readings in `meters` into power.
    pub(crate) fn correct(
        &mut self,
        settings: &Settings,
        time_s: i64,
        meters: &mut Meters,
    ) -> Metered {
        let points = settings.site.points.meters;
        let mut spikes = Vec::new();
        let mut correct = |meter: &mut Meter, input: Option<usize>, reading: &mut Option<f64>| {
            let value = reading.take()?;
            let input = input?;
            let context = Context {
                time_s,
                step_s: settings.control.step_s,
                area_m2: settings.site.floor_area_m2(),
                may_fall: points.building == Some(input),
            };
            let judged = if settings.layout.inputs[input].quantity.is_count() {
                meter.judge_count(value, context)
            } else {
                meter.judge_power(value, context)
            };
            *reading = judged.watts;
            spikes.extend(judged.spike_w.map(|watts| Spike { input, watts }));
            judged.rise
        };
        let plant = correct(&mut self.plant, points.plant, &mut meters.plant_w);
        let building = correct(&mut self.building, points.building, &mut meters.building_w);
        let gas = correct(&mut self.gas, points.gas, &mut meters.gas_w);
        let billed = if points.building.is_some() {
            building
        } else {
            plant
        };
        Metered {
            spikes,
            counted: Counted { billed, gas },
        }
    }
}

impl Meter {
    fn judge_power(&mut self, watts: f64, context: Context) -> Judged {
        let is_believed = self.believes(watts, context.area_m2);
        Judged {
            watts: is_believed.then_some(watts),
            spike_w: (!is_believed).then_some(watts),
            rise: None,
        }
    }

    fn judge_count(&mut self, kwh: f64, context: Context) -> Judged {
        let mut judged = Judged {
            rise: Some(Rise::default()),
            ..Judged::default()
        };
        if let Some(moved) = self.counter.read(context.time_s, context.step_s, kwh) {
            let has_wrapped = moved.has_restarted || moved.watts < 0.0 && !context.may_fall;
            let follows_jump = self.doubt.is_some_and(|doubt| doubt.first_w > 0.0);
            if has_wrapped {
                self.counter.reject();
            } else if follows_jump && moved.watts < 0.0 {
                // It is back from a jump that was left out, so nothing was exported.
                self.counter.reject();
                self.doubt = None;
            } else if self.believes(moved.watts, context.area_m2) {
                self.counter.accept(moved);
                judged.rise = Some(moved.rise);
            } else {
                self.counter.reject();
                judged.spike_w = Some(moved.watts);
            }
        }
        judged.watts = self.counter.show_w(context.step_s);
        judged
    }

    /// The further a reading is beyond all that the meter has shown, the longer it must persist.
    fn believes(&mut self, watts: f64, area_m2: f64) -> bool {
        let tuning = &TUNING.step.meter;
        let area_m2 = if area_m2 > 0.0 {
            area_m2
        } else {
            tuning.assumed_area_m2
        };
        // A count that jumps and falls back must not confirm itself.
        let alike = self.doubt.filter(|doubt| doubt.first_w * watts > 0.0);
        let mut doubt = alike.unwrap_or(Doubt {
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
