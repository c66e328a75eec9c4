//! What the owner is shown. The page, the command line, the CSV files and the alarms all use these
//! rows, and their JSON is a wire format.

mod bills;
mod commands;
mod repairs;
mod sites;

pub use bills::{MonthTotal, SiteMonth, month_totals, site_months};
pub use commands::{Answer, CommandRow, Progress, command_rows};
pub use repairs::{RepairRow, repair_rows};
pub use sites::{Attention, SiteRow, ranked_sites};

pub use crate::site::Standing;

/// Like "120 USD", or "120" if the tariff names no currency.
pub fn money(amount: f64, currency: Option<&str>) -> String {
    match currency {
        Some(currency) => format!("{amount:.0} {}", hushvent_tables::printable(currency)),
        None => format!("{amount:.0}"),
    }
}
