//! Whether a unit with one setpoint now only heats or only cools.

use hushvent_site::{Season, Unit, ZoneView};

use crate::tuning::TUNING;

/// Finds the season of a unit that has no input for it.
#[derive(Debug, Clone, Default)]
pub(super) struct SeasonEstimate {
    mean_outdoor_c: Option<f64>,
    /// What the unit was last seen to do, and how long ago.
    seen: Option<(Season, f64)>,
}

impl SeasonEstimate {
    /// What the unit does is believed before the weather. In mild weather the season is unknown.
    pub(super) fn follow(&mut self, zone: ZoneView) -> Option<Season> {
        let tuning = &TUNING.step.season;
        let step_s = zone.image.step_s;
        if let Some(outdoor_c) = zone.image.readings.outdoor_c {
            let mean_c = self.mean_outdoor_c.get_or_insert(outdoor_c);
            *mean_c += (outdoor_c - *mean_c) * step_s / (step_s + tuning.smoothing_s);
        }
        self.seen = match (seen_season(zone), self.seen) {
            (Some(season), _) => Some((season, 0.0)),
            (None, Some((season, age_s))) if age_s < tuning.memory_s => {
                Some((season, age_s + step_s))
            }
            _ => None,
        };
        let seen = self.seen.map(|(season, _)| season);
        zone.season().or(seen).or(self.season_by_weather())
    }

    fn season_by_weather(&self) -> Option<Season> {
        let tuning = &TUNING.step.season;
        let mean_c = self.mean_outdoor_c?;
        if mean_c < tuning.heating_below_c {
            Some(Season::Heating)
        } else if mean_c > tuning.cooling_above_c {
            Some(Season::Cooling)
        } else {
            None
        }
    }
}

fn seen_season(zone: ZoneView) -> Option<Season> {
    let readings = zone.readings();
    if zone.has_air()
        && let Some(discharge_c) = readings.discharge_c
        && let Some(zone_c) = readings.temperature_c
        && (discharge_c - zone_c).abs() > TUNING.step.season.telling_k
        && !may_be_outdoor_air(zone, discharge_c, zone_c)
    {
        let is_heating = discharge_c > zone_c;
        return Some(if is_heating {
            Season::Heating
        } else {
            Season::Cooling
        });
    }
    let heats = readings.heating_demand().is_some_and(|share| share > 0.0);
    let cools = readings.cooling_demand().is_some_and(|share| share > 0.0);
    match (heats, cools) {
        (true, false) => Some(Season::Heating),
        (false, true) => Some(Season::Cooling),
        _ => None,
    }
}

/// An idle rooftop unit blows a mixture of the zone's air and outdoor air.
fn may_be_outdoor_air(zone: ZoneView, discharge_c: f64, zone_c: f64) -> bool {
    let has_intake = zone
        .config
        .terminal
        .unit()
        .is_some_and(Unit::has_compressor);
    let outdoor_c = zone.image.readings.outdoor_c.unwrap_or(discharge_c);
    has_intake && (outdoor_c.min(zone_c)..=outdoor_c.max(zone_c)).contains(&discharge_c)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use hushvent_site::{calendar::Schedule, *};

    use super::*;

    /// The season after one step of a two-pipe fan coil, in a zone at 22 °C.
    fn season(
        estimate: &mut SeasonEstimate,
        outdoor_c: f64,
        readings: ZoneReadings,
    ) -> Option<Season> {
        let points = ZonePoints {
            temperature_setpoint: Some(0),
            ..ZonePoints::default()
        };
        let zone = Zone {
            terminal: Terminal::Unit(Unit::fan_coil(Some(Fuel::Gas), 0.2)),
            ..Zone::new(Space::typical("room", 40.0, 120.0, 0.0, 0.1), points)
        };
        let schedule = Schedule::always(Comfort::default().band());
        let site = Site::new(schedule, vec![zone], Vec::new());
        let zone = ZoneReadings {
            temperature_c: Some(22.0),
            ..readings
        };
        let readings = SiteReadings {
            outdoor_c: Some(outdoor_c),
            zones: vec![zone].into(),
            ..SiteReadings::default()
        };
        let image = ProcessImage::new(Arc::new(site), 0, 300.0, readings);
        estimate.follow(image.zone(ZoneId::from(0)))
    }

    #[test]
    fn the_weather_tells_the_season_unless_it_is_mild() {
        let seasons = [5.0, 15.0, 25.0].map(|outdoor_c| {
            season(
                &mut SeasonEstimate::default(),
                outdoor_c,
                ZoneReadings::default(),
            )
        });
        assert_eq!(
            seasons,
            [Some(Season::Heating), None, Some(Season::Cooling)]
        );
    }

    #[test]
    fn cold_discharge_air_is_believed_before_the_weather_and_the_input_before_both() {
        let mut estimate = SeasonEstimate::default();
        let cooling = ZoneReadings {
            discharge_c: Some(13.0),
            ..ZoneReadings::default()
        };
        assert_eq!(season(&mut estimate, 5.0, cooling), Some(Season::Cooling));
        assert_eq!(
            season(&mut estimate, 5.0, ZoneReadings::default()),
            Some(Season::Cooling)
        );
        let changed_over = ZoneReadings {
            heating_mode: Some(true),
            ..ZoneReadings::default()
        };
        assert_eq!(
            season(&mut estimate, 5.0, changed_over),
            Some(Season::Heating)
        );
    }
}
