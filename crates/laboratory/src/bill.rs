//! What the rig's office costs under a site's tariff, and how well it keeps to the site's bands.

use std::sync::Arc;

use hushvent_gateway::Settings;
use hushvent_hil::{Fault, Office, STEP_S, STEPS_PER_DAY, Simulation};
use hushvent_site::{
    Site,
    calendar::local,
    tariff::{Account, Exchange, Usage},
};
use serde::Serialize;

use crate::unit_config::{equipment_name, heating_name};

const STEP_H: f64 = STEP_S as f64 / 3600.0;
const MONTH_H: f64 = 720.0;

#[derive(Clone, Copy)]
pub struct Metered {
    pub electric_w: f64,
    pub price: f64,
}

/// What one zone's rooftop unit, fan coil or radiator is, and what it has done in the run.
#[derive(Serialize)]
pub struct UnitRecord {
    pub zone: String,
    pub equipment: &'static str,
    pub heating: &'static str,
    pub fan_h: f64,
    pub compressor_starts: usize,
    pub resistance_kwh: f64,
}

/// A building with units is billed by its own meter, with the lights, since a recovery before
/// they come on sets no peak. Any other is billed for its plant alone.
#[derive(Serialize)]
pub struct Bill {
    /// The energy, and the run's share of a month's demand charge.
    pub bill: f64,
    pub energy_cost: f64,
    pub energy_kwh: f64,
    pub peak_kw: f64,
    /// The mean of the peaks of the days on which it is open.
    pub mean_daily_peak_kw: f64,
    /// Outside the band that holds at the time, as a mean over the zones.
    pub discomfort_k_h: f64,
    /// Above the limit while occupied, in the zone that is worst at each step.
    pub stuffiness_ppm_h: f64,
    /// Of the fan that started most often.
    pub starts: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub units: Vec<UnitRecord>,
    /// One for each day so far, which is `None` if it is closed.
    #[serde(skip)]
    daily_peaks_kw: Vec<Option<f64>>,
    #[serde(skip)]
    pub steps: Vec<Metered>,
    #[serde(skip)]
    account: Account,
    #[serde(skip)]
    gas_cost: f64,
    #[serde(skip)]
    site: Arc<Site>,
    #[serde(skip)]
    start_s: i64,
}

impl Bill {
    pub fn new(settings: &Settings, start_s: i64) -> Self {
        Self {
            bill: 0.0,
            energy_cost: 0.0,
            energy_kwh: 0.0,
            peak_kw: 0.0,
            discomfort_k_h: 0.0,
            stuffiness_ppm_h: 0.0,
            starts: 0,
            mean_daily_peak_kw: 0.0,
            units: Vec::new(),
            daily_peaks_kw: Vec::new(),
            steps: Vec::new(),
            account: Account::default(),
            gas_cost: 0.0,
            site: settings.site.clone(),
            start_s,
        }
    }

    /// Takes the step that has just ended.
    pub fn add(&mut self, simulation: &Simulation) {
        let Some(plant) = &simulation.office else {
            return;
        };
        let time = local(
            &self.site.time_zone,
            self.start_s + self.steps.len() as i64 * i64::from(STEP_S),
        );
        let tariff = self.site.prices();
        let price = tariff.electricity_at(time, Usage::default());
        let has_lights = plant.has_units() && self.site.points.meters.building.is_some();
        let electric_w = plant.electric_w + f64::from(has_lights) * plant.lights_w;
        self.steps.push(Metered { electric_w, price });
        self.energy_kwh += (electric_w + plant.gas_w) * STEP_H / 1e3;
        self.gas_cost += plant.gas_w * tariff.gas * STEP_H / 1e3;

        let exchange = Exchange::net(electric_w * STEP_H / 1e3);
        self.account.hours += STEP_H;
        self.account.add_energy(&tariff, time, exchange, None);
        let steps_in_window = (tariff.demand_window_s / i64::from(STEP_S)) as usize;
        if let Some(interval) = self.steps.chunks(steps_in_window).last() {
            let sum_w: f64 = interval.iter().map(|step| step.electric_w).sum();
            let demand_kw = sum_w / steps_in_window as f64 / 1e3;
            self.account.add_demand(&tariff, time, demand_kw);
            self.note_daily_peak(plant, demand_kw);
        }
        // The run counts as one month, of whose demand charges it bears its share.
        let charges = self.account.charges(0.0);
        self.peak_kw = self.account.peak_kw;
        self.energy_cost = charges.energy + self.gas_cost;
        self.bill = self.energy_cost + charges.demand * self.account.hours / MONTH_H;

        self.note_equipment(plant);

        let mut worst_ppm = 0.0_f64;
        for (index, (described, zone)) in self.site.zones.iter().zip(&simulation.truth).enumerate()
        {
            let schedule = &self.site.schedules[described.schedule];
            let is_occupied = schedule.is_occupied(time)
                || simulation.people(index) > 0.0
                    && simulation.faults.contains(&Fault::Overtime(index));
            let band = if is_occupied {
                schedule.band
            } else {
                schedule.setback
            };
            let outside_k = (band.min_c - zone.temperature_c)
                .max(zone.temperature_c - band.max_c)
                .max(0.0);
            self.discomfort_k_h += outside_k * STEP_H / self.site.zones.len() as f64;
            worst_ppm = worst_ppm
                .max(f64::from(is_occupied) * (zone.co2_ppm - self.site.comfort.limit_ppm));
        }
        self.stuffiness_ppm_h += worst_ppm * STEP_H;
    }

    fn note_daily_peak(&mut self, plant: &Office, demand_kw: f64) {
        let day = (self.steps.len() - 1) / STEPS_PER_DAY;
        if day == self.daily_peaks_kw.len() {
            self.daily_peaks_kw.push(plant.hours[day % 7].map(|_| 0.0));
        }
        if let Some(peak_kw) = &mut self.daily_peaks_kw[day] {
            *peak_kw = peak_kw.max(demand_kw);
        }
        let open_days = self.daily_peaks_kw.iter().flatten();
        self.mean_daily_peak_kw = open_days.clone().sum::<f64>() / open_days.count().max(1) as f64;
    }

    fn note_equipment(&mut self, plant: &Office) {
        let of_handlers = plant.handlers.iter().map(|handler| handler.starts);
        let of_units = plant.units().map(|unit| unit.totals.fan_starts);
        self.starts = of_handlers.chain(of_units).max().unwrap_or(0);
        self.units.clear();
        for (zone, terminal) in self.site.zones.iter().zip(&plant.terminals) {
            let Some(unit) = terminal.unit() else {
                continue;
            };
            self.units.push(UnitRecord {
                zone: zone.name().into(),
                equipment: equipment_name(unit.design),
                heating: heating_name(unit.design),
                fan_h: unit.totals.fan_h,
                compressor_starts: unit.totals.compressor_starts,
                resistance_kwh: unit.totals.resistance_kwh,
            });
        }
    }
}
