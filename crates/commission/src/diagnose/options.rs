//! What the user says of a log and of its building.

use anyhow::Context;
use hushvent_base::{Measure, Units};
use hushvent_site::{Fuel, Site, Tariff, calendar::Hours};

use crate::identify::Format;

#[derive(Debug, Clone, Default, clap::Args)]
pub struct Options {
    /// Say what a column is, like AHU-1.mixed_temperature=MAT; the keys are the configuration's
    #[arg(long = "column", value_name = "NAME.KEY=HEADING")]
    pub(super) columns: Vec<String>,
    /// Do not use this column
    #[arg(long, value_name = "HEADING")]
    pub(super) ignore: Vec<String>,
    /// The occupied hours, like "Mon-Fri 07:00-19:00" [default: from the log's occupancy]
    #[arg(long, value_name = "HOURS")]
    pub(super) hours: Vec<Hours>,
    /// The price of a kWh of electricity
    #[arg(long, value_name = "PRICE", value_parser = price)]
    pub(super) electricity_price: Option<f64>,
    /// The price of a kWh of gas, unless the heating is electric; a therm has 29.3 kWh
    #[arg(long, value_name = "PRICE", value_parser = price, requires = "electricity_price")]
    pub(super) gas_price: Option<f64>,
    /// What the coils heat with: gas, electric or heat-pump [default: gas]
    #[arg(long, value_name = "FUEL", value_parser = fuel)]
    pub(super) heating: Option<Fuel>,
    /// Each air handler's design airflow, like "12000 cfm" [default: that of its zones]
    #[arg(long, value_name = "FLOW", value_parser = airflow)]
    pub(super) design_airflow: Option<f64>,
    /// The units of the evidence [default: the configuration's, or the log's]
    #[arg(long)]
    pub(super) units: Option<Units>,
    #[command(flatten)]
    pub(super) format: Format,
}

impl Options {
    /// The tariff that the prices give, if there are any.
    pub(super) fn tariff(&self, described: Option<&Site>) -> anyhow::Result<Option<Tariff>> {
        let Some(electricity) = self.electricity_price else {
            return Ok(None);
        };
        let is_electric = matches!(self.heating, Some(Fuel::Electric | Fuel::HeatPump));
        let implied_gas = match described {
            // A configuration may have equipment that burns gas, whatever `--heating` says.
            Some(site) => site.tariff.as_ref().map(|tariff| tariff.gas),
            // Heat whose source the log does not show is then priced as electricity too.
            None => is_electric.then_some(electricity),
        };
        let gas = self.gas_price.or(implied_gas).context(
            "give `--gas-price` too; without `--config`, `--heating electric` or `--heating heat-pump` needs none",
        )?;
        Ok(Some(Tariff {
            electricity,
            gas,
            ..Tariff::default()
        }))
    }
}

fn price(text: &str) -> Result<f64, &'static str> {
    let price = text.parse().ok();
    price
        .filter(|price| (0.0..=1e6).contains(price))
        .ok_or("give a number like 0.15")
}

fn fuel(text: &str) -> Result<Fuel, &'static str> {
    [Fuel::Gas, Fuel::Electric, Fuel::HeatPump]
        .into_iter()
        .find(|fuel| fuel.name() == text)
        .ok_or("use gas, electric or heat-pump")
}

fn airflow(text: &str) -> Result<f64, &'static str> {
    let kg_s = Measure::Airflow.parse(text).ok();
    kg_s.filter(|kg_s| (0.01..=1000.0).contains(kg_s))
        .ok_or("give a number and its unit, like \"12000 cfm\" or \"20000 m3/h\"")
}
