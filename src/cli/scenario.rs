//! The flags that describe a simulated building.

use std::path::PathBuf;

use anyhow::Context;
use hushvent_hil::{Design, MAX_ZONES, Occupancy, Scenario, Weather, zone_names};

#[derive(clap::Args)]
pub(super) struct ScenarioArgs {
    /// How many zones the building has
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..=MAX_ZONES as i64))]
    pub zones: u16,
    /// Hourly weather as an EPW file [default: Fresno's July]
    #[arg(long, value_name = "FILE")]
    weather: Option<PathBuf>,
    /// The month to start in [default: July, or else the weather's first day]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=12))]
    month: Option<u32>,
    /// Head counts as CSV, with a column for each zone and a row every five minutes [default: office hours]
    #[arg(long, value_name = "FILE")]
    occupancy: Option<PathBuf>,
    /// Irregular hours and sudden crowds in place of office hours
    #[arg(long, conflicts_with = "occupancy")]
    irregular: bool,
    /// Seeds the sensors' noise and the built-in occupants
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

impl ScenarioArgs {
    pub(super) fn scenario(&self) -> anyhow::Result<Scenario> {
        self.scenario_for(
            Design::with_zones(self.zones.into()),
            &zone_names(self.zones.into()),
        )
    }

    pub(super) fn scenario_for(
        &self,
        design: Design,
        names: &[String],
    ) -> anyhow::Result<Scenario> {
        let weather = match &self.weather {
            Some(path) => Weather::read(path).with_context(|| path.display().to_string())?,
            None => Weather::fresno_july(),
        };
        let weather = match self.month {
            Some(month) => weather
                .starting_in(month)
                .with_context(|| format!("the weather has no month {month}"))?,
            None => weather,
        };
        let occupancy = match &self.occupancy {
            Some(path) => {
                Occupancy::read(path, names).with_context(|| path.display().to_string())?
            }
            None if self.irregular => Occupancy::irregular(names.len(), 31, self.seed),
            None => Occupancy::office(names.len(), self.seed),
        };
        Ok(Scenario {
            design,
            weather,
            occupancy,
            seed: self.seed,
        })
    }
}
