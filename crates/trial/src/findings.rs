//! What a trial's days show.

use std::collections::BTreeMap;

use hushvent_site::calendar::KindOfDay;
use jiff::civil::Date;
use serde::Serialize;

use super::{
    Arm, Day, ZoneDay,
    day::{GasDay, LEAST_COVERAGE, bill},
    estimate::{Conditions, Interval, Observed, Saving, saving},
};

/// A day counts only if control was released for no more than this share of it.
const MOST_HANDED_BACK: f64 = 0.02;
/// Each arm needs so many days that count, in so many spells.
pub(super) const LEAST_DAYS: usize = 9;
const LEAST_SPELLS: usize = 3;
pub(super) const WORST_ZONES: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Saves,
    CostsMore,
    NoDifferenceShown,
    TooFewDays,
    NoMeter,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Standing {
    Counted,
    Settling,
    Gap,
    MeterGap,
    HandedBack,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct LeftOut {
    pub settling: usize,
    /// The gateway or the outdoor sensor was away for some or all of the day.
    pub gaps: usize,
    pub meter_gaps: usize,
    pub handed_back: usize,
}

/// One arm's counted days. Comfort is a mean over the zones and the days that were open.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct ArmFindings {
    pub days: usize,
    pub highest_peak_kw: f64,
    pub mean_peak_kw: f64,
    /// A month's demand charges, at the highest peaks of these days.
    pub demand_charge: f64,
    pub outside_band_k_h: f64,
    pub above_limit_ppm_h: f64,
}

/// For an open day: under hushvent, and under the existing controls.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct ZoneFindings {
    pub name: String,
    pub outside_band_k_h: [f64; 2],
    pub above_limit_ppm_h: [f64; 2],
}

#[derive(Debug, Clone, Serialize)]
pub struct Findings {
    pub version: u32,
    pub from: Date,
    pub to: Date,
    pub verdict: Verdict,
    /// The days that the savings are for: all whose weather is known.
    pub period_days: usize,
    /// Without the demand charge. There is no cost without a tariff.
    pub electricity_cost: Option<Saving>,
    pub electricity_kwh: Option<Saving>,
    /// With a gas meter.
    pub gas_kwh: Option<Saving>,
    /// Of electricity, and of gas if that is metered.
    pub energy_cost: Option<Saving>,
    /// Of that cost, on the days that were hushvent's. The others are what the whole period would have saved.
    pub really_saved: Option<Interval>,
    pub hushvent: ArmFindings,
    pub own_controls: ArmFindings,
    pub left_out: LeftOut,
    pub worst_zones: Vec<ZoneFindings>,
    pub currency: Option<String>,
    #[serde(skip)]
    pub(super) counted: Vec<Day>,
}

/// A day, with what the days before it make of it.
struct Judged<'a> {
    day: &'a Day,
    standing: Standing,
    conditions: Option<Conditions>,
    spell: usize,
}

fn judge(days: &[Day], has_meter: bool, has_gas: bool) -> Vec<Judged<'_>> {
    let mut spell = 0;
    let judged = days.iter().enumerate().map(|(index, day)| {
        let before = days[..index]
            .last()
            .filter(|before| before.date.tomorrow().is_ok_and(|next| next == day.date));
        spell += usize::from(days[..index].last().is_some_and(|last| last.arm != day.arm));
        let conditions = Conditions::of(day, before);
        let has_settled = before.is_some_and(|before| {
            before.arm == day.arm && before.seen_h - before.handed_back_h > 12.0
        });
        let standing = match () {
            () if day.seen_h < LEAST_COVERAGE * day.hours || conditions.is_none() => Standing::Gap,
            () if has_meter && day.metered_h < LEAST_COVERAGE * day.hours => Standing::MeterGap,
            () if has_gas && day.gas.unwrap_or_default().metered_h < LEAST_COVERAGE * day.hours => {
                Standing::MeterGap
            }
            () if !day.has_whole_records() => Standing::Gap,
            () if day.handed_back_h > MOST_HANDED_BACK * day.hours => Standing::HandedBack,
            () if !has_settled => Standing::Settling,
            () => Standing::Counted,
        };
        Judged {
            day,
            standing,
            conditions,
            spell,
        }
    });
    judged.collect()
}

/// Those that were whole, metered, settled and under their own arm, each with its conditions.
pub(super) fn counted(days: &[Day], has_gas: bool) -> Vec<(&Day, Conditions)> {
    let counted = judge(days, true, has_gas)
        .into_iter()
        .filter(|each| each.standing == Standing::Counted);
    counted
        .filter_map(|each| Some((each.day, each.conditions?)))
        .collect()
}

fn open_days(counted: &[Day], arm: Arm) -> Vec<&Day> {
    counted
        .iter()
        .filter(|day| day.arm == arm && day.kind != KindOfDay::Closed)
        .collect()
}

fn zones(counted: &[Day]) -> Vec<ZoneFindings> {
    let mut zones: BTreeMap<&str, ZoneFindings> = BTreeMap::new();
    for (side, arm) in [Arm::Hushvent, Arm::OwnControls].into_iter().enumerate() {
        let days = open_days(counted, arm);
        for (name, totals) in days.iter().flat_map(|day| &day.zones) {
            let zone = zones.entry(name).or_insert_with(|| ZoneFindings {
                name: name.clone(),
                ..ZoneFindings::default()
            });
            zone.outside_band_k_h[side] += f64::from(totals.outside_band_k_h) / days.len() as f64;
            zone.above_limit_ppm_h[side] += f64::from(totals.above_limit_ppm_h) / days.len() as f64;
        }
    }
    zones.into_values().collect()
}

fn arm_findings(counted: &[Day], zones: &[ZoneFindings], arm: Arm) -> ArmFindings {
    let (side, open) = (usize::from(arm != Arm::Hushvent), open_days(counted, arm));
    let own = || counted.iter().filter(|day| day.arm == arm);
    let mean = |value: &dyn Fn(&ZoneFindings) -> f64| {
        zones.iter().map(value).fold(0.0, |sum, own| sum + own) / zones.len().max(1) as f64
    };
    let (_, charges) = bill(&own().collect::<Vec<_>>(), 0.0);
    ArmFindings {
        days: own().count(),
        demand_charge: charges.demand,
        highest_peak_kw: own().map(|day| day.peak_kw).fold(0.0, f64::max),
        mean_peak_kw: open.iter().fold(0.0, |sum, day| sum + day.peak_kw)
            / open.len().max(1) as f64,
        outside_band_k_h: mean(&|zone| zone.outside_band_k_h[side]),
        above_limit_ppm_h: mean(&|zone| zone.above_limit_ppm_h[side]),
    }
}

fn has_enough(judged: &[Judged], arm: Arm) -> bool {
    let own = judged
        .iter()
        .filter(|each| each.standing == Standing::Counted && each.day.arm == arm);
    let mut spells: Vec<usize> = own.map(|each| each.spell).collect();
    let days = spells.len();
    spells.dedup();
    days >= LEAST_DAYS && spells.len() >= LEAST_SPELLS
}

impl Findings {
    /// `days` are in order. `None` if there are none.
    pub fn of(days: &[Day]) -> Option<Self> {
        let (from, to) = (days.first()?.date, days.last()?.date);
        let has_meter = days.iter().any(|day| day.metered_h > 0.0);
        // A gas meter that came late must not void the days before it.
        let has_gas = 2 * days.iter().filter(|day| day.gas.is_some()).count() > days.len();
        let judged = judge(days, has_meter, has_gas);
        let those =
            |standing: Standing| judged.iter().filter(move |each| each.standing == standing);
        let unrecorded =
            (to.duration_since(from).as_hours() as usize / 24 + 1).saturating_sub(days.len());
        let left_out = LeftOut {
            settling: those(Standing::Settling).count(),
            gaps: those(Standing::Gap).count() + unrecorded,
            meter_gaps: those(Standing::MeterGap).count(),
            handed_back: those(Standing::HandedBack).count(),
        };

        let period: Vec<Conditions> = judged.iter().filter_map(|each| each.conditions).collect();
        let is_enough = has_enough(&judged, Arm::Hushvent) && has_enough(&judged, Arm::OwnControls);
        let saving_over = |period: &[Conditions], total: &dyn Fn(&Day) -> f64| {
            let observed = those(Standing::Counted).filter_map(
                |&Judged {
                     day,
                     conditions,
                     spell,
                     ..
                 }| {
                    Some(Observed {
                        conditions: conditions?,
                        arm: day.arm,
                        spell,
                        total: total(day),
                    })
                },
            );
            (has_meter && is_enough)
                .then(|| saving(&observed.collect::<Vec<_>>(), period))
                .flatten()
        };
        // What a meter has missed of a day is made up in proportion.
        let electric = |day: &Day, total: f64| total * day.hours / day.metered_h;
        let of_gas = |day: &Day, total: fn(GasDay) -> f64| {
            day.gas
                .filter(|_| has_gas)
                .map_or(0.0, |gas| total(gas) * day.hours / gas.metered_h)
        };
        let cost = |day: &Day| electric(day, day.cost) + of_gas(day, |gas| gas.cost);
        let electricity_cost = saving_over(&period, &|day| electric(day, day.cost));
        let electricity_kwh = saving_over(&period, &|day| electric(day, day.energy_kwh));
        let gas_kwh = saving_over(&period, &|day| of_gas(day, |gas| gas.energy_kwh));
        let energy_cost = saving_over(&period, &cost);
        let our_days: Vec<Conditions> = judged
            .iter()
            .filter(|each| each.day.arm == Arm::Hushvent)
            .filter_map(|each| each.conditions)
            .collect();
        let really_saved = saving_over(&our_days, &cost).map(|saving| saving.saved);
        let verdict = match energy_cost.or(electricity_kwh) {
            None if has_meter && !is_enough => Verdict::TooFewDays,
            None => Verdict::NoMeter,
            Some(saving) if saving.saved.low > 0.0 && saving.saved_pct.low > 0.0 => Verdict::Saves,
            Some(saving) if saving.saved.high < 0.0 && saving.saved_pct.high < 0.0 => {
                Verdict::CostsMore
            }
            Some(_) => Verdict::NoDifferenceShown,
        };

        let counted: Vec<Day> = those(Standing::Counted)
            .map(|each| each.day.clone())
            .collect();
        let mut worst_zones = zones(&counted);
        let [hushvent, own_controls] =
            [Arm::Hushvent, Arm::OwnControls].map(|arm| arm_findings(&counted, &worst_zones, arm));
        let badness = |zone: &ZoneFindings| {
            ZoneDay {
                outside_band_k_h: zone.outside_band_k_h[0] as f32,
                above_limit_ppm_h: zone.above_limit_ppm_h[0] as f32,
            }
            .badness()
        };
        worst_zones.retain(|zone| badness(zone) > 0.0);
        worst_zones.sort_by(|a, b| badness(b).total_cmp(&badness(a)));
        worst_zones.truncate(WORST_ZONES);
        Some(Self {
            version: 1,
            from,
            to,
            verdict,
            period_days: period.len(),
            electricity_cost,
            electricity_kwh,
            gas_kwh,
            energy_cost,
            really_saved,
            hushvent,
            own_controls,
            left_out,
            worst_zones,
            currency: None,
            counted,
        })
    }
}
