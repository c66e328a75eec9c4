//! A month's report in words and tables.

use hushvent_base::Units;
use hushvent_chart::{Chart, Page};

use super::{
    Arm, Boundary, Month,
    estimate::Interval,
    method,
    month::{Baseline, Comparison, MeteredDay},
    page::{degree_hours, money},
    year::Totals,
};

/// Stands after each amount if the tariff names no currency.
const UNNAMED_CURRENCY: &str = "currency units";

impl Month {
    pub(super) fn money(&self, amount: f64) -> String {
        money(amount, self.currency.as_deref().or(Some(UNNAMED_CURRENCY)))
    }

    fn energy_in_words(&self, kwh: f64, cost: f64) -> String {
        if self.is_priced {
            format!("{} for {kwh:.0} kWh", self.money(cost))
        } else {
            format!("{kwh:.0} kWh")
        }
    }

    fn saving_in_words(&self, comparison: &Comparison) -> String {
        let saving = comparison.cost.unwrap_or(comparison.electricity_kwh);
        let amount = |value: f64| {
            if comparison.cost.is_some() {
                self.money(value)
            } else {
                format!("{value:.0} kWh")
            }
        };
        let Interval {
            estimate,
            low,
            high,
        } = saving.saved;
        let source = if comparison.baseline == Baseline::Trial {
            "the trial"
        } else {
            "shadow mode"
        };
        let days = format!(
            "On {} days, against {} on the existing controls in {source},",
            comparison.days, comparison.baseline_days
        );
        let range = format!(
            "between {} and {}, with 95% confidence",
            amount(low),
            amount(high)
        );
        let repriced = if comparison.is_repriced {
            " Prices have changed since, so those days are priced at this month's mean."
        } else {
            ""
        };
        match () {
            () if low > 0.0 => format!(
                "{days} hushvent saved {}, or {:.0}%: {range}.{repriced}",
                amount(estimate),
                saving.saved_pct.estimate
            ),
            () if high < 0.0 => {
                format!(
                    "{days} hushvent cost {} more. The saving is {range}.{repriced}",
                    amount(-estimate)
                )
            }
            () => format!("{days} no saving is shown. It is {range}.{repriced}"),
        }
    }

    pub fn headline(&self) -> String {
        let bill = if self.metered_pct == 0.0 {
            "No meter was read.".into()
        } else if self.is_priced {
            let bill = self.money(self.bill);
            format!(
                "The bill came to {bill}, with a peak of {:.1} kW.",
                self.peak_kw
            )
        } else {
            format!(
                "The meter showed {:.0} kWh, with a peak of {:.1} kW. There is no tariff to price it.",
                self.electricity_kwh, self.peak_kw
            )
        };
        let unknown = || {
            format!(
                "No saving can be told: {}.",
                self.no_comparison.as_deref().unwrap_or_default()
            )
        };
        format!(
            "{bill} {}",
            self.comparison
                .as_ref()
                .map_or_else(unknown, |comparison| self.saving_in_words(comparison))
        )
    }

    pub fn facts(&self, units: Units) -> Vec<[String; 2]> {
        let rows = [
            (
                "electricity",
                Some(self.energy_in_words(self.electricity_kwh, self.electricity_cost)),
            ),
            (
                "gas",
                self.gas_kwh
                    .map(|kwh| self.energy_in_words(kwh, self.gas_cost)),
            ),
            (
                "demand charge",
                self.is_priced.then(|| self.money(self.demand_charge)),
            ),
            (
                "peak",
                self.peak_day
                    .map(|day| format!("{:.1} kW, on {day}", self.peak_kw)),
            ),
            (
                "billed demand",
                (self.billed_kw > self.peak_kw)
                    .then(|| format!("{:.1} kW, by the ratchet", self.billed_kw)),
            ),
            (
                "exported",
                (self.exported_kwh > 0.0).then(|| format!("{:.0} kWh", self.exported_kwh)),
            ),
            (
                "metered",
                Some(format!("{:.0}% of the month", self.metered_pct)),
            ),
            (
                "under control",
                Some(format!("{:.0}% of the month", self.controlled_pct)),
            ),
            (
                "outside the band",
                Some(format!(
                    "{} for a zone on an open day",
                    degree_hours(self.outside_band_k_h, units)
                )),
            ),
            (
                "above the CO2 limit",
                Some(format!(
                    "{:.0} ppm·h for a zone on an open day",
                    self.above_limit_ppm_h
                )),
            ),
        ];
        let faults = self.faults.iter().map(|(fault, days)| {
            (
                "fault",
                Some(format!("{fault}; open on {days} of the days")),
            )
        });
        let none = [("faults", self.faults.is_empty().then(|| "none".into()))];
        let warnings = self
            .warnings
            .iter()
            .map(|text| ("warning", Some(text.clone())));
        rows.into_iter()
            .chain(faults)
            .chain(none)
            .chain(warnings)
            .filter_map(|(what, text)| Some([what.into(), text?]))
            .collect()
    }

    pub const YEAR_HEADING: [&str; 6] = [
        "",
        "metered",
        "electricity",
        "peak",
        "bill",
        "saved (95% interval)",
    ];

    /// A row for each month from January, and one for them all.
    pub fn year_rows(&self) -> Vec<[String; 6]> {
        let mut rows = Vec::new();
        for each in &self.year_so_far.months {
            let name = each.month.strftime("%B").to_string();
            rows.push(self.year_row(name, format!("{:.0}%", each.metered_pct), each.totals));
        }
        let name = format!("{} so far", self.month.year());
        rows.push(self.year_row(name, String::new(), self.year_so_far.totals));
        rows
    }

    fn year_row(&self, name: String, metered: String, totals: Totals) -> [String; 6] {
        let with_range = |saved: Interval, in_words: &dyn Fn(f64) -> String| {
            let [estimate, low, high] = [saved.estimate, saved.low, saved.high].map(in_words);
            format!(
                "{estimate} ({low} to {high}) on {} days",
                totals.compared_days
            )
        };
        let saved = match (totals.saved_cost, totals.saved_kwh) {
            (Some(cost), _) => with_range(cost, &|amount| self.money(amount)),
            (None, Some(energy)) => with_range(energy, &|kwh| format!("{kwh:.0} kWh")),
            (None, None) => "not known".into(),
        };
        let bill = if self.is_priced {
            self.money(totals.bill)
        } else {
            "-".into()
        };
        let electricity = format!("{:.0} kWh", totals.electricity_kwh);
        [
            name,
            metered,
            electricity,
            format!("{:.1} kW", totals.peak_kw),
            bill,
            saved,
        ]
    }

    /// A bar for each day, in the colour of whoever had control.
    fn chart_of_days(&self, title: &str, value: fn(&MeteredDay) -> f64) -> Chart {
        let mut series = Vec::new();
        for (arm, name) in [
            (Arm::Hushvent, "hushvent"),
            (Arm::OwnControls, "existing controls"),
        ] {
            let days = self.days.iter().filter(|day| day.arm == arm);
            let bars = days.map(|day| (f64::from(day.date.day()), value(day)));
            series.push((name.into(), bars.collect()));
        }
        Chart {
            title: title.into(),
            x_label: "day of the month",
            series,
            ..Chart::default()
        }
    }

    pub fn html(&self, site: &str, units: Units, boundary: Boundary) -> anyhow::Result<String> {
        let mut page = Page::new(&format!("{site} in {}", self.month.strftime("%B %Y")));
        page.lead(&self.headline());
        page.table(["", "the month"], self.facts(units));
        if !self.days.is_empty() {
            let days = 1.0..=f64::from(self.month.days_in_month());
            let energy =
                self.chart_of_days("Electricity on each day, in kWh", |day| day.electricity_kwh);
            page.bars(&energy, &days)?;
            page.bars(
                &self.chart_of_days("Each day's peak, in kW", |day| day.peak_kw),
                &days,
            )?;
        }
        page.heading("The year so far");
        page.table(Self::YEAR_HEADING, self.year_rows());
        if !self.worst_zones.is_empty() {
            let rows = self.worst_zones.iter().map(|(name, zone)| {
                [
                    name.clone(),
                    degree_hours(zone.outside_band_k_h.into(), units),
                    format!("{:.0} ppm·h", zone.above_limit_ppm_h),
                ]
            });
            page.heading("The zones that did worst, over the month");
            page.table(
                ["", "outside the band", "above the CO2 limit"],
                rows.collect(),
            );
        }
        page.heading("Method");
        page.note(method::INTRODUCTION);
        page.table([""; 2], self.method(boundary));
        Ok(page.finish())
    }
}
