//! A floor area or a volume on the command line.

use anyhow::ensure;
use hushvent_base::{Measure, Units};

#[derive(Clone, Copy)]
pub(super) struct Size {
    /// In m² or m³.
    pub metric: f64,
    measure: Measure,
    has_unit: bool,
}

impl Size {
    fn parse(text: &str, measure: Measure) -> Result<Self, String> {
        let bare = text.parse::<f64>().ok();
        let metric = bare.map_or_else(|| measure.parse(text), Ok)?;
        if !(1.0..=1e6).contains(&metric) {
            let symbol = measure.symbol(Units::Metric);
            return Err(format!("use a size from 1 to 1000000 {symbol}"));
        }
        Ok(Self {
            metric,
            measure,
            has_unit: bare.is_none(),
        })
    }

    pub(super) fn area(text: &str) -> Result<Self, String> {
        Self::parse(text, Measure::Area)
    }

    pub(super) fn volume(text: &str) -> Result<Self, String> {
        Self::parse(text, Measure::Volume)
    }

    /// A bare number is metric, which somebody who asks for US units would not expect.
    pub(super) fn check(self, units: Units) -> anyhow::Result<()> {
        let number = self.metric;
        let [us, metric] = [Units::Us, Units::Metric].map(|units| self.measure.unit_name(units));
        ensure!(
            self.has_unit || units != Units::Us,
            "with US units, a size needs its unit: write {number}{us} or {number}{metric}"
        );
        Ok(())
    }
}
