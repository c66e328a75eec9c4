//! The day plan's convex program. Its units are W/m² and hours, with the tariff's usual price as one.

use std::{mem::take, time::Duration};

use super::{
    horizon::Slot,
    job::Outlook,
    learn::{Balance, Inertia},
    linearise::{Linearised, Rates, Terms},
    program::{Program, Sum, Variable},
    trajectory::{Segment, Stage, Trajectory},
};

/// In one program.
const MOST_ZONES: usize = 64;
const PATIENCE: Duration = Duration::from_secs(120);
/// The cost of a kelvin-hour outside the band. It outweighs any price and any peak.
const DISCOMFORT: f64 = 4000.0;

/// The rise of a watt's cost for each W/m², which stands for losses that grow with the load and smooths the plan.
const HEATING_CURVE: f64 = 0.003;
const COOLING_CURVE: f64 = 0.003;
/// Less than this, in W/m², is the solver's rounding.
const NEGLIGIBLE: f64 = 0.3;

struct Variables {
    end_c: Variable,
    heating: Variable,
    cooling: Variable,
    /// The equation of its heat balance.
    balance: usize,
}

/// One part's program, with what its solution is read by. Costs are weighed by floor area, with the mean zone as one, so
/// that their size does not depend on the site's.
struct Posed {
    program: Program,
    /// For each zone and slot.
    zones: Vec<Vec<Variables>>,
    /// For each slot: the mean power, and how much more it is at the slot's end.
    powers: Vec<Sum>,
    surges: Vec<Sum>,
    /// One unit of power, in watts.
    unit_w: f64,
    /// Of the site's floor area.
    share: f64,
}

/// In the program's units.
pub(super) struct Cost {
    pub total: f64,
    pub energy: f64,
}

impl Outlook<'_> {
    /// The solver's time and memory grow faster than the zones do, so a large site is dealt into like parts. Each is
    /// planned with its share of the peak.
    pub(super) fn parts(&self, most_zones: usize) -> Vec<Vec<usize>> {
        let zones = &self.job.site.zones;
        let mut order: Vec<usize> = (0..zones.len()).collect();
        order.sort_by_key(|&index| {
            (
                zones[index].schedule,
                zones[index].handler,
                zones[index].space.floor_area_m2 as u64,
            )
        });
        let count = zones.len().div_ceil(most_zones);
        (0..count)
            .map(|part| order.iter().copied().skip(part).step_by(count).collect())
            .collect()
    }

    /// Of the best plan for some of the zones.
    pub(super) fn cost(
        &self,
        linearised: &[Linearised],
        part: &[usize],
    ) -> Result<Cost, &'static str> {
        let mut posed = self.pose_zones(part, linearised);
        self.pose_peaks(&mut posed);
        let solution = posed.program.solve(PATIENCE / 8)?;
        let (mut fixed, mut energy) = (0.0, 0.0);
        for ((slot, linearised), power) in self.slots.iter().zip(linearised).zip(&posed.powers) {
            let price = slot.hours * slot.weight / self.job.site.prices().electricity;
            fixed += price * posed.share * linearised.plant_w / posed.unit_w;
            energy +=
                price * (solution.sum(power) - posed.share * linearised.others_w / posed.unit_w);
        }
        Ok(Cost {
            total: solution.cost + fixed,
            energy,
        })
    }

    pub(super) fn optimise(
        &self,
        linearised: &[Linearised],
        lead_s: i64,
    ) -> Result<Trajectory, &'static str> {
        let idle: Vec<Segment> = self
            .states
            .iter()
            .map(|state| Segment {
                end_c: state.air_c,
                heat: 0.0,
                heats: false,
                cools: false,
                obeys: true,
                heat_value: 0.0,
            })
            .collect();
        let stage = |slot: &Slot| Stage {
            end_s: slot.end_s,
            price: slot.price,
            marginal_price: slot.weight,
            power_w: 0.0,
            zones: idle.clone(),
        };
        let (mut stages, parts): (Vec<Stage>, _) = (
            self.slots.iter().map(stage).collect(),
            self.parts(MOST_ZONES),
        );
        let site = &*self.job.site;
        for part in &parts {
            let mut posed = self.pose_zones(part, linearised);
            let peak_rows = self.pose_peaks(&mut posed);
            let solution = posed.program.solve(PATIENCE / parts.len() as u32)?;
            for (place, stage) in stages.iter_mut().enumerate() {
                let multipliers: f64 = peak_rows[place]
                    .iter()
                    .map(|&row| solution.multiplier(row))
                    .sum();
                stage.marginal_price +=
                    posed.share * multipliers / self.slots[place].hours * site.prices().electricity;
                stage.power_w += solution.sum(&posed.powers[place]) * posed.unit_w;
                for (&zone, segments) in part.iter().zip(&posed.zones) {
                    let weight = site.zones[zone].space.floor_area_m2 / posed.unit_w
                        * self.slots[place].hours;
                    let saved = solution.equation_multiplier(segments[place].balance);
                    stage.zones[zone] = Segment {
                        end_c: solution.value(segments[place].end_c),
                        heat: solution.value(segments[place].heating)
                            - solution.value(segments[place].cooling),
                        heats: solution.value(segments[place].heating) > NEGLIGIBLE,
                        cools: solution.value(segments[place].cooling) > NEGLIGIBLE,
                        obeys: linearised[place].zones[zone].obeys,
                        heat_value: saved / weight * site.prices().electricity,
                    };
                }
            }
        }
        Ok(Trajectory {
            start_s: self.job.time_s,
            start_c: self.states.iter().map(|state| state.air_c).collect(),
            stages,
            lead_s,
        })
    }

    fn pose_zones(&self, part: &[usize], linearised: &[Linearised]) -> Posed {
        let (site, tariff) = (&*self.job.site, self.job.site.prices());
        let unit_w = site.floor_area_m2() / site.zones.len() as f64;
        let share = part
            .iter()
            .map(|&zone| site.zones[zone].space.floor_area_m2)
            .sum::<f64>()
            / site.floor_area_m2();
        let mut posed = Posed {
            program: Program::default(),
            zones: Vec::new(),
            powers: linearised
                .iter()
                .map(|slot| Sum::from(share * (slot.plant_w + slot.others_w) / unit_w))
                .collect(),
            surges: vec![Sum::default(); self.slots.len()],
            unit_w,
            share,
        };
        for &index in part {
            let weight = site.zones[index].space.floor_area_m2 / unit_w;
            let mut state = (
                Sum::from(self.states[index].air_c),
                self.states[index].masses_c.map(Sum::from),
            );
            let segments = self.slots.iter().enumerate().map(|(place, slot)| {
                let (terms, start_c) = (&linearised[place].zones[index], state.0.clone());
                let prices = (
                    slot.weight / tariff.electricity,
                    tariff.gas / tariff.electricity,
                );
                let segment = add_segment(
                    &mut posed.program,
                    terms,
                    &mut state,
                    slot.hours,
                    weight,
                    prices,
                );
                let (power, surge, each_kelvin) = (
                    &mut posed.powers[place],
                    &mut posed.surges[place],
                    weight * terms.surge,
                );
                *surge = take(surge)
                    .plus(each_kelvin, segment.end_c)
                    .plus(-each_kelvin, &start_c);
                *power = take(power).plus(weight * terms.heating.electric, segment.heating);
                *power = take(power).plus(weight * terms.cooling.electric, segment.cooling);
                segment
            });
            posed.zones.push(segments.collect());
        }
        posed
    }

    /// Charges for the peaks. Returns each slot's rows.
    fn pose_peaks(&self, posed: &mut Posed) -> Vec<Vec<usize>> {
        let usual_price = self.job.site.prices().electricity;
        let mut rows = vec![Vec::new(); self.slots.len()];
        for charge in &self.charges {
            let peak = posed.program.free();
            for step in &charge.steps {
                let excess = posed.program.not_negative(step.price / usual_price, 0.0);
                posed.program.at_most(
                    Sum::from(peak).plus(-1.0, excess),
                    posed.share * step.level_w / posed.unit_w,
                );
            }
            for &place in &charge.slots {
                let on_average = posed.powers[place].clone().plus(-1.0, peak);
                let at_the_end = on_average.clone().plus(1.0, &posed.surges[place]);
                rows[place].extend(
                    [on_average, at_the_end].map(|power| posed.program.at_most(power, 0.0)),
                );
            }
        }
        rows
    }
}

/// Adds one zone's slot to the program, and moves `state`, its air and its masses, to the slot's end.
fn add_segment(
    program: &mut Program,
    terms: &Terms,
    (air, masses): &mut (Sum, [Sum; 2]),
    hours: f64,
    weight: f64,
    (electricity, gas): (f64, f64),
) -> Variables {
    let mut energy = |rates: Rates, curve: f64, most: f64| {
        let cost = weight * hours * (electricity * rates.electric + gas * rates.gas);
        let variable = program.not_negative(cost, weight * hours * curve);
        // A little room, so that the program has an inside even where the box can do nothing.
        program.at_most(variable, most.max(0.01));
        variable
    };
    let heating = energy(terms.heating, HEATING_CURVE, terms.most_heating);
    let cooling = energy(terms.cooling, COOLING_CURVE, terms.most_cooling);

    let end_c = program.free();
    let outside = program.not_negative(weight * hours * DISCOMFORT, 0.0);
    program.at_most(Sum::from(end_c).plus(-1.0, outside), terms.bounds.max_c);
    program.at_most(
        Sum::default().plus(-1.0, end_c).plus(-1.0, outside),
        -terms.bounds.min_c,
    );

    let Terms {
        balance:
            Balance {
                capacity,
                conductance,
                offset,
                ..
            },
        ventilation_w_m2_k: per_kelvin,
        supply_c,
        ..
    } = *terms;
    let mean = Sum::default().plus(0.5, &*air).plus(0.5, end_c);
    let mut unbalanced = Sum::from(-offset - per_kelvin * supply_c)
        .plus(capacity, end_c)
        .plus(-capacity, &*air)
        .plus(conductance + per_kelvin, &mean)
        .plus(-1.0, heating)
        .plus(1.0, cooling);
    for (index, mass) in masses.iter_mut().enumerate() {
        let (next, approach, half) = (
            program.free(),
            Inertia::approach(index, hours),
            terms.balance.masses[index] / 2.0,
        );
        program.is_zero(
            Sum::from(next)
                .plus(approach - 1.0, &*mass)
                .plus(-approach, &mean),
        );
        unbalanced = unbalanced.plus(-half, &*mass).plus(-half, next);
        *mass = next.into();
    }
    let balance = program.is_zero(unbalanced);
    *air = end_c.into();
    Variables {
        end_c,
        heating,
        cooling,
        balance,
    }
}
