//! A month's report in words and tables.

use hushvent_base::Units;
use hushvent_chart::Page;

use super::{
    Month,
    estimate::Interval,
    month::{Baseline, Comparison},
    page::{degree_hours, money},
};

const METHOD: &str = "The bill is what the meters showed, at the prices of the time, with no fixed charge or tax. The \
    saving sets the month's days against the baseline's, adjusted for the weather and the kind of day. Days that were \
    overridden, cut short, or unlike the baseline's in their weather are left out of it, and so is the demand charge. The \
    interval is for the scatter of the days. It cannot allow for a change in how the building is used since the baseline, \
    which a new trial can.";

impl Month {
    fn money(&self, amount: f64) -> String {
        money(amount, self.currency.as_deref())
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
            "On {} days, against {} on the own controls in {source},",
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
        let bill = match self.metered_pct > 0.0 {
            true => format!(
                "The bill came to {}, with a peak of {:.1} kW.",
                self.money(self.bill),
                self.peak_kw
            ),
            false => "No meter was read.".into(),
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
                Some(format!(
                    "{} for {:.0} kWh",
                    self.money(self.electricity_cost),
                    self.electricity_kwh
                )),
            ),
            (
                "gas",
                self.gas_kwh
                    .map(|kwh| format!("{} for {kwh:.0} kWh", self.money(self.gas_cost))),
            ),
            ("demand charge", Some(self.money(self.demand_charge))),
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

    pub fn html(&self, site: &str, units: Units) -> String {
        let mut page = Page::new(&format!("{site} in {}", self.month.strftime("%B %Y")));
        page.lead(&self.headline());
        page.table(["", "the month"], self.facts(units));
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
        page.note(METHOD);
        page.finish()
    }
}
