//! What is known of the coming hours, whatever is planned for them.

use hushvent_site::{AirSystem, PerZone, Site};

use super::demand::{self, DemandCharge};
use crate::{
    air_side::EnergyPrices,
    horizon::{self, Slot},
    job::Job,
    learn::{Models, PastConditions, ThermalState, ZoneHistory},
};

pub(super) struct MpcProblem<'a> {
    pub job: &'a Job,
    pub site: &'a Site,
    pub models: &'a Models,
    pub air_systems: Vec<AirSystem>,
    /// The tariff's prices outside its special hours.
    pub usual_prices: EnergyPrices,
    pub slots: Vec<Slot>,
    pub charges: Vec<DemandCharge>,
    pub initial_states: PerZone<ThermalState>,
    /// How much more heat than modelled each zone has lately needed.
    pub biases_w_m2: PerZone<f64>,
}

impl<'a> MpcProblem<'a> {
    pub(super) fn new(job: &'a Job, models: &'a Models, past: &PastConditions) -> Self {
        let site = &*job.site;
        let log = &*job.log;

        let mut initial_states = PerZone::new();
        let mut biases_w_m2 = PerZone::new();
        for (id, zone) in site.zones.iter_enumerated() {
            let history = ZoneHistory::replay(id, zone, log, past);
            // The air is measured now, but the masses are known only from the log.
            let air_c = job.zones[id].temperature_c;
            let logged = history.latest_state.unwrap_or(ThermalState::at_rest(air_c));
            initial_states.push(ThermalState { air_c, ..logged });
            biases_w_m2.push(models.zones[id].bias_w_m2(&history));
        }

        let slots = horizon::slots(site, log, past, &job.forecast, job.time_s, job.outdoor_c);
        let tariff = site.prices();
        Self {
            job,
            site,
            models,
            air_systems: site.air_systems(),
            usual_prices: EnergyPrices {
                electricity: tariff.electricity,
                gas: tariff.gas,
            },
            charges: demand::charges(site, log, &slots),
            slots,
            initial_states,
            biases_w_m2,
        }
    }

    /// The prices that the plan goes by in a slot.
    pub(super) fn prices_in(&self, slot: &Slot) -> EnergyPrices {
        EnergyPrices {
            electricity: slot.bounded_price,
            gas: self.usual_prices.gas,
        }
    }
}
