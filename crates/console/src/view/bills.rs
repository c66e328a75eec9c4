//! Each month's bills and savings, by site and in total.

use std::{cmp::Reverse, collections::BTreeMap};

use hushvent_fleet::{MonthBill, Saving};
use jiff::civil::Date;
use serde::Serialize;

use super::money;
use crate::Fleet;

#[derive(Debug, Serialize)]
pub struct SiteMonth<'a> {
    pub site: &'a str,
    #[serde(flatten)]
    pub bill: &'a MonthBill,
}

/// The sum over the sites that have a bill for one month in one currency.
#[derive(Debug, Default, PartialEq, Serialize)]
pub struct MonthTotal<'a> {
    pub month: Date,
    pub currency: Option<&'a str>,
    pub sites: usize,
    pub bill: f64,
    pub electricity_kwh: f64,
    /// How many of those sites have measured a saving.
    pub sites_with_saving: usize,
    /// The intervals' ends are simply added, which errs on the wide side.
    pub saving: Option<Saving>,
    /// This and the next are those of the worst site.
    pub outside_band_k_h: f64,
    pub above_limit_ppm_h: f64,
}

/// Every month of every site, by site and then by month.
pub fn site_months(fleet: &Fleet) -> impl Iterator<Item = SiteMonth<'_>> {
    fleet.sites.values().flat_map(|site| {
        site.record.months.values().map(|bill| SiteMonth {
            site: site.id(),
            bill,
        })
    })
}

/// The latest month comes first.
pub fn month_totals(fleet: &Fleet) -> Vec<MonthTotal<'_>> {
    let mut totals = BTreeMap::new();
    for SiteMonth { bill, .. } in site_months(fleet) {
        if bill.bill.is_none() {
            continue;
        }
        let currency = bill.currency.as_deref();
        let empty = || MonthTotal {
            month: bill.month,
            currency,
            ..MonthTotal::default()
        };
        let key = (Reverse(bill.month), currency);
        totals.entry(key).or_insert_with(empty).add(bill);
    }
    totals.into_values().collect()
}

impl MonthTotal<'_> {
    /// The bill, and the saving with its comfort and CO2.
    pub fn in_words(&self) -> String {
        let month = self.month.strftime("%B %Y");
        let bill = money(self.bill, self.currency);
        let billed = format!("{month}: {bill} at {} of the sites.", self.sites);
        let Some(saving) = self.saving else {
            return billed;
        };
        format!(
            "{billed} Saved: {} ({:.0} to {:.0}) at the {} that measured it. On an open day, a zone of \
         the worst site was {} K·h outside its band, and {} ppm·h above its CO2 limit.",
            money(saving.estimate, self.currency),
            saving.low,
            saving.high,
            self.sites_with_saving,
            self.outside_band_k_h,
            self.above_limit_ppm_h
        )
    }

    fn add(&mut self, month: &MonthBill) {
        self.sites += 1;
        self.bill += month.bill.unwrap_or(0.0);
        self.electricity_kwh += month.electricity_kwh;
        self.outside_band_k_h = self.outside_band_k_h.max(month.outside_band_k_h);
        self.above_limit_ppm_h = self.above_limit_ppm_h.max(month.above_limit_ppm_h);
        if let Some(saving) = month.saving {
            self.sites_with_saving += 1;
            let total = self.saving.get_or_insert_default();
            total.estimate += saving.estimate;
            total.low += saving.low;
            total.high += saving.high;
        }
    }
}
