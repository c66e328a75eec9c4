//! A month's method, in the terms of the International Performance Measurement and Verification
//! Protocol (IPMVP).

use super::{
    Month,
    month::{Baseline, Comparison},
};

pub(super) const INTRODUCTION: &str = "The bill is what the meters showed, at the prices of the \
    time, with no fixed charge or tax. The saving is described below in the terms of the \
    International Performance Measurement and Verification Protocol (IPMVP). This report alone \
    does not adhere to the IPMVP, which also asks for an agreed M&V plan and a baseline that \
    covers every season.";

/// What the meter behind the report measures.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Boundary {
    Building,
    Plant,
}

impl Boundary {
    fn in_words(self) -> [&'static str; 2] {
        match self {
            Self::Building => [
                "Option C, whole facility",
                "The building's electricity meter, and the gas meter if there is one.",
            ],
            Self::Plant => [
                "Option B, retrofit isolation with all parameters measured",
                "The HVAC plant's electricity meter, and the gas meter if there is one. \
                 The utility's bill has the building's other loads too.",
            ],
        }
    }
}

impl Month {
    /// Each term, with what it is in this report.
    pub(super) fn method(&self, boundary: Boundary) -> Vec<[String; 2]> {
        let [option, meters] = boundary.in_words();
        let mut rows = vec![
            ("IPMVP option", option.to_owned()),
            ("Measurement boundary", meters.to_owned()),
        ];
        match &self.comparison {
            Some(comparison) => rows.extend(self.method_of(comparison)),
            None => {
                let reason = self.no_comparison.as_deref().unwrap_or_default();
                rows.push(("Avoided energy use", format!("None is claimed: {reason}.")));
            }
        }
        let rows = rows.into_iter();
        rows.map(|(term, text)| [term.into(), text]).collect()
    }

    fn method_of(&self, comparison: &Comparison) -> Vec<(&'static str, String)> {
        let [first, last] = comparison.baseline_period;
        let source = match comparison.baseline {
            Baseline::Trial => "in a randomised on/off trial",
            Baseline::Shadow => "in shadow mode",
        };
        let baseline = format!(
            "{} days under the existing controls {source}, from {first} to {last}.",
            comparison.baseline_days
        );
        let reporting = format!(
            "{} days of {}. Days that were overridden, cut short, or unlike the baseline's in \
             their weather are left out, and no saving is claimed for them.",
            comparison.days,
            self.month.strftime("%B %Y")
        );
        let electricity = comparison.electricity_kwh;
        let avoided = format!(
            "{:.0} kWh of electricity: the adjusted baseline energy of {:.0} kWh, less the \
             reporting period's {:.0} kWh. Both are the regression's values for those days.",
            electricity.saved.estimate, electricity.own_controls, electricity.hushvent
        );
        let uncertainty = format!(
            "{:.0} kWh to {:.0} kWh, at 95% confidence. This is for the scatter of the days, and \
             not for the meter's accuracy.",
            electricity.saved.low, electricity.saved.high
        );
        let mut rows = vec![
            ("Baseline period", baseline),
            ("Reporting period", reporting),
            (
                "Routine adjustments",
                "A regression of daily totals on the independent variables: the outdoor \
                 temperature, the forecast sunshine, and whether the day is full, short or closed."
                    .into(),
            ),
            (
                "Non-routine adjustments",
                "None. A change in static factors since the baseline, such as the tenants or the \
                 equipment, looks like a saving or a loss. The baseline pools the stored days of all trials."
                    .into(),
            ),
            ("Avoided energy use", avoided),
            ("Uncertainty", uncertainty),
        ];
        if let Some(cost) = comparison.cost {
            let prices = if comparison.is_repriced {
                "with the baseline at this month's mean price"
            } else {
                "with each day at its own prices"
            };
            let amount = self.money(cost.saved.estimate);
            let text = format!("{amount}, {prices}. Demand charges are left out.");
            rows.push(("Avoided cost", text));
        }
        rows
    }
}
