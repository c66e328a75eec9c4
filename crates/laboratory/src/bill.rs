//! What the rig's office costs under a site's tariff, and how well it keeps to the site's bands.

use std::sync::Arc;

use hushvent_gateway::Settings;
use hushvent_hil::{Fault, STEP_S, Simulation};
use hushvent_site::{Site, calendar::local, tariff::Usage};
use serde::Serialize;

const STEP_H: f64 = STEP_S as f64 / 3600.0;
const STEPS_PER_QUARTER_HOUR: usize = 3;
const MONTH_H: f64 = 720.0;

#[derive(Clone, Copy)]
pub struct Metered {
    pub electric_w: f64,
    pub price: f64,
}

#[derive(Serialize)]
pub struct Bill {
    /// The energy, and the run's share of a month's demand charge.
    pub bill: f64,
    pub energy_cost: f64,
    pub energy_kwh: f64,
    pub peak_kw: f64,
    /// Outside the band that holds at the time, as a mean over the zones.
    pub discomfort_k_h: f64,
    /// Above the limit while occupied, in the zone that is worst at each step.
    pub stuffiness_ppm_h: f64,
    /// Of the handler that started most often.
    pub starts: usize,
    /// How often each had started before the run.
    #[serde(skip)]
    earlier_starts: Vec<usize>,
    #[serde(skip)]
    pub steps: Vec<Metered>,
    /// For each demand charge.
    #[serde(skip)]
    peaks_kw: Vec<f64>,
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
            earlier_starts: Vec::new(),
            steps: Vec::new(),
            peaks_kw: Vec::new(),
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
        self.steps.push(Metered {
            electric_w: plant.electric_w,
            price,
        });
        self.energy_kwh += (plant.electric_w + plant.gas_w) * STEP_H / 1e3;
        self.energy_cost += (plant.electric_w * price + plant.gas_w * tariff.gas) * STEP_H / 1e3;
        if let Some(quarter) = self.steps.chunks(STEPS_PER_QUARTER_HOUR).last() {
            let mean_w = quarter.iter().map(|step| step.electric_w).sum::<f64>()
                / STEPS_PER_QUARTER_HOUR as f64;
            self.peak_kw = self.peak_kw.max(mean_w / 1e3);
            // The run counts as one month, of whose demand charges it bears its share.
            self.peaks_kw.resize(tariff.demand.len(), 0.0);
            for (peak_kw, _) in self
                .peaks_kw
                .iter_mut()
                .zip(&tariff.demand)
                .filter(|(_, rate)| rate.applies(time))
            {
                *peak_kw = peak_kw.max(mean_w / 1e3);
            }
        }
        let demand: f64 = tariff
            .demand
            .iter()
            .zip(&self.peaks_kw)
            .map(|(rate, &kw)| rate.cost(kw, Usage::default()))
            .sum();
        self.bill = self.energy_cost + demand * self.steps.len() as f64 * STEP_H / MONTH_H;

        let starts = plant.handlers.iter().map(|handler| handler.starts);
        if self.earlier_starts.is_empty() {
            self.earlier_starts = starts.clone().collect();
        }
        self.starts = starts
            .zip(&self.earlier_starts)
            .map(|(now, before)| now - before)
            .max()
            .unwrap_or(0);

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
}
