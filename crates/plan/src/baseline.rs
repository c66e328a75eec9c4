//! Whether a plan is worth following. What it spends early is sure, and what it saves later is only as sure as the model.

use hushvent_base::HOUR_S;

use crate::{
    job::Outlook,
    linearise::{Linearised, Outcome},
    trajectory::{Segment, Trajectory},
};

/// The plain rules start no earlier.
const RULES_LEAD_S: i64 = 3 * HOUR_S;
/// A plan that keeps a zone so much nearer to its limits is followed whatever it costs.
const COMFORT_GAIN_K: f64 = 0.2;

/// One way through the coming hours.
struct Course {
    /// Each slot's.
    powers_w: Vec<f64>,
    /// For the energy of each slot, and then for each demand charge.
    costs: Vec<f64>,
}

impl Outlook<'_> {
    /// The plan, if it gains more than the model has lately erred by on all that it changes. Else the plain rules.
    pub(super) fn plan_or_rules(
        &self,
        mut plan: Trajectory,
        linearised: &[Linearised],
    ) -> Trajectory {
        let lead_s = plan.lead_s.min(RULES_LEAD_S);
        let plain = self.linearise(lead_s);
        let by_plan = |place: usize, zone: usize| {
            let Segment { end_c, heat, .. } = plan.stages[place].zones[zone];
            Outcome { end_c, heat }
        };
        let by_rules = |place: usize, zone: usize| plain[place].zones[zone].unplanned;
        let (planned, rules) = (
            self.course(linearised, &by_plan),
            self.course(&plain, &by_rules),
        );
        let savings = || {
            rules
                .costs
                .iter()
                .zip(&planned.costs)
                .map(|(rules, planned)| rules - planned)
        };
        let doubt = self.models.plant.relative_error * savings().map(f64::abs).sum::<f64>();
        if savings().sum::<f64>() > doubt || self.keeps_comfort_better(&by_plan, &by_rules) {
            return plan;
        }

        plan.lead_s = lead_s;
        for ((stage, slot), power_w) in plan.stages.iter_mut().zip(&plain).zip(rules.powers_w) {
            stage.power_w = power_w;
            for (segment, terms) in stage.zones.iter_mut().zip(&slot.zones) {
                let Outcome { end_c, heat } = terms.unplanned;
                *segment = Segment {
                    end_c,
                    heat,
                    heats: false,
                    cools: false,
                    obeys: terms.obeys,
                    heat_value: 0.0,
                };
            }
        }
        plan
    }

    fn keeps_comfort_better(
        &self,
        plan: &dyn Fn(usize, usize) -> Outcome,
        rules: &dyn Fn(usize, usize) -> Outcome,
    ) -> bool {
        self.slots.iter().enumerate().any(|(place, slot)| {
            self.job.site.zones.iter().enumerate().any(|(index, zone)| {
                let limits = slot.limits[zone.schedule];
                let outside_k = |Outcome { end_c, .. }| {
                    (limits.min_c - end_c).max(end_c - limits.max_c).max(0.0)
                };
                slot.conditions[zone.schedule].occupied > 0.0
                    && outside_k(rules(place, index))
                        > outside_k(plan(place, index)) + COMFORT_GAIN_K
            })
        })
    }

    fn course(
        &self,
        linearised: &[Linearised],
        outcome: &dyn Fn(usize, usize) -> Outcome,
    ) -> Course {
        let site = &*self.job.site;
        let mut course = Course {
            powers_w: Vec::new(),
            costs: Vec::new(),
        };
        for (place, (slot, terms)) in self.slots.iter().zip(linearised).enumerate() {
            let (mut electric_w, mut gas_w) = (terms.plant_w + terms.others_w, 0.0);
            for (index, (zone, terms)) in site.zones.iter().zip(&terms.zones).enumerate() {
                let watts = zone.space.floor_area_m2 * outcome(place, index).heat;
                let rates = if watts > 0.0 {
                    terms.heating
                } else {
                    terms.cooling
                };
                electric_w += watts.abs() * rates.electric;
                gas_w += watts.abs() * rates.gas;
            }
            course.powers_w.push(electric_w);
            course
                .costs
                .push(slot.hours * (slot.weight * electric_w + site.prices().gas * gas_w));
        }
        for charge in &self.charges {
            let peak_w = charge
                .slots
                .iter()
                .map(|&place| course.powers_w[place])
                .fold(0.0, f64::max);
            course.costs.push(
                charge
                    .steps
                    .iter()
                    .map(|step| step.price * (peak_w - step.level_w).max(0.0))
                    .sum(),
            );
        }
        course
    }
}
