//! The flags that describe a simulated building.

use std::path::PathBuf;

use anyhow::Context;
use hushvent_hil::{Design, MAX_ZONES, Occupancy, Scenario, Weather, zone_names};
use hushvent_laboratory::rig_config::OfficeKind;

/// Radiators cannot cool, so their building is shown in the heating season.
const FAN_COILS_WARMER_K: i8 = -24;

#[derive(clap::Args)]
#[group(multiple = false, conflicts_with = "office")]
pub(super) struct UnitArgs {
    /// An office with staged rooftop units, which have gas burners and heat pumps in turn
    #[arg(long)]
    rooftops: bool,
    /// An office with four-pipe fan coils, two-pipe ones and radiators in turn
    #[arg(long)]
    fan_coils: bool,
}

impl UnitArgs {
    pub(super) fn kind(&self) -> Option<OfficeKind> {
        if self.rooftops {
            Some(OfficeKind::RooftopUnits)
        } else {
            self.fan_coils.then_some(OfficeKind::FanCoils)
        }
    }
}

#[derive(Clone, clap::Args)]
pub(super) struct ScenarioArgs {
    /// How many zones the building has [default: 4, or 10 with rooftop units and 6 with fan coils]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=MAX_ZONES as i64))]
    zones: Option<u16>,
    /// Hourly weather as an EPW file [default: Fresno's July]
    #[arg(long, value_name = "FILE")]
    weather: Option<PathBuf>,
    /// The month to start in [default: July, or else the weather's first day]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=12))]
    month: Option<u32>,
    /// Make the weather warmer by this many kelvin, or colder if that is negative [default: 0, or -24 for fan coils in the built-in weather]
    #[arg(long, value_name = "KELVIN", allow_negative_numbers = true, value_parser = clap::value_parser!(i8).range(-60..=20))]
    warmer: Option<i8>,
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
    /// Fills in the defaults that depend on the kind of building.
    pub(super) fn for_building(&self, kind: Option<OfficeKind>) -> Self {
        let mut args = self.clone();
        match kind {
            Some(OfficeKind::RooftopUnits) => args.zones = self.zones.or(Some(10)),
            Some(OfficeKind::FanCoils) => {
                args.zones = self.zones.or(Some(6));
                if self.weather.is_none() {
                    args.warmer = self.warmer.or(Some(FAN_COILS_WARMER_K));
                }
            }
            _ => {}
        }
        args
    }

    pub(super) fn zones(&self) -> usize {
        self.zones.unwrap_or(4).into()
    }

    pub(super) fn scenario(&self) -> anyhow::Result<Scenario> {
        self.scenario_for(Design::with_zones(self.zones()), &zone_names(self.zones()))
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
        let weather = match self.warmer {
            Some(kelvin) => weather.varied(0, kelvin.into(), 1.0),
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
