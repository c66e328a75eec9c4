//! Whether a unit gives the heating and the cooling that its zone needs.

use hushvent_site::Season;

use crate::{
    check::Check,
    evidence::ZoneEvidence,
    tuning::TUNING,
    watch::{Verdict, Watches},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Service {
    Heating,
    Cooling,
}

impl Service {
    pub(super) fn check(self) -> Check {
        match self {
            Self::Heating => Check::NoHeating,
            Self::Cooling => Check::NoCooling,
        }
    }

    /// Looks for a unit that is asked for all of this service, and gives none. The discharge air
    /// shows that at once. Without it, the zone must stay far from its setpoint and get no better.
    /// The verdict's level is the zone's worst shortfall so far.
    pub(super) fn judge(self, zone: &ZoneEvidence, watches: &Watches) -> Verdict {
        let Some(shortfall_k) = self.shortfall_k(zone) else {
            return Verdict::Unknown;
        };
        let worst_k = watches.level(self.check()).unwrap_or(shortfall_k);
        let is_asked = self.is_asked_in_full(zone, shortfall_k);
        let gives_none = match self.discharge_effect_k(zone) {
            Some(effect_k) if effect_k > TUNING.units.working_k => return Verdict::Repaired,
            Some(effect_k) => effect_k < self.least_effect_k(),
            None if self.keeps_setpoint(zone, shortfall_k) => return Verdict::Repaired,
            None => {
                let is_recovering = shortfall_k < worst_k - TUNING.tracking.slow_progress_k;
                shortfall_k > TUNING.tracking.astray_k
                    && !is_recovering
                    && !self.is_outmatched(zone)
            }
        };
        if !is_asked || !gives_none {
            return Verdict::Fine;
        }
        Verdict::Bad {
            level: worst_k.max(shortfall_k),
            evidence: self.evidence(zone),
        }
    }

    /// How far the zone is on the wrong side of this service's setpoint. It is `None` if the unit
    /// is not meant to give the service now.
    fn shortfall_k(self, zone: &ZoneEvidence) -> Option<f64> {
        let terminal = zone.config().terminal;
        let zone_c = zone.readings.temperature_c?;
        let season = zone.view.season();
        match self {
            Self::Heating if terminal.can_heat() && season != Some(Season::Cooling) => {
                Some(zone.setpoints().min_c - zone_c)
            }
            Self::Cooling if terminal.can_cool() && season != Some(Season::Heating) => {
                Some(zone_c - zone.setpoints().max_c)
            }
            _ => None,
        }
    }

    fn demand(self, zone: &ZoneEvidence) -> Option<f64> {
        match self {
            Self::Heating => zone.readings.heating_demand(),
            Self::Cooling => zone.readings.cooling_demand(),
        }
    }

    /// Without an input for it, any thermostat is taken to call once its zone is far astray.
    fn is_asked_in_full(self, zone: &ZoneEvidence, shortfall_k: f64) -> bool {
        match self.demand(zone) {
            Some(share) => share >= TUNING.units.full_demand,
            None => owes_its_setpoints(zone) && shortfall_k > TUNING.reheat.cold_zone_k,
        }
    }

    /// A zone that stays within its setback in hard frost is getting heat, if too little.
    fn is_outmatched(self, zone: &ZoneEvidence) -> bool {
        let outdoor_c = zone.view.image.readings.outdoor_c;
        let (Some(zone_c), Some(outdoor_c)) = (zone.readings.temperature_c, outdoor_c) else {
            return false;
        };
        self == Self::Heating
            && zone_c - outdoor_c > TUNING.units.hard_frost_k
            && zone_c > zone.view.schedule().setback.min_c
    }

    fn keeps_setpoint(self, zone: &ZoneEvidence, shortfall_k: f64) -> bool {
        owes_its_setpoints(zone) && shortfall_k < TUNING.tracking.following_k
    }

    /// How far the discharge air is on the helpful side of the zone. Air that stands in the duct
    /// of a stopped fan helps nothing.
    fn discharge_effect_k(self, zone: &ZoneEvidence) -> Option<f64> {
        let warmer_k = zone.readings.discharge_c? - zone.readings.temperature_c?;
        Some(match self {
            _ if zone.readings.running == Some(false) => 0.0,
            Self::Heating => warmer_k,
            Self::Cooling => -warmer_k,
        })
    }

    fn least_effect_k(self) -> f64 {
        match self {
            Self::Heating => TUNING.units.no_heat_k,
            Self::Cooling => TUNING.units.no_cooling_k,
        }
    }

    fn evidence(self, zone: &ZoneEvidence) -> String {
        let (name, setpoint_c) = match self {
            Self::Heating => ("heating", zone.setpoints().min_c),
            Self::Cooling => ("cooling", zone.setpoints().max_c),
        };
        let mut sentences = Vec::new();
        if let Some(zone_c) = zone.readings.temperature_c {
            let zone_c = zone.degrees(zone_c);
            let setpoint = zone.degrees(setpoint_c);
            sentences.push(format!(
                "The zone is at {zone_c}, with a {name} setpoint of {setpoint}."
            ));
        }
        if self.demand(zone).is_some() {
            sentences.push(format!("Its controller calls for full {name}."));
        }
        if zone.readings.running == Some(false) {
            sentences.push("Its fan is stopped.".into());
        } else if let Some(discharge_c) = zone.readings.discharge_c {
            sentences.push(format!(
                "Its discharge air is at {}.",
                zone.degrees(discharge_c)
            ));
        }
        sentences.join(" ")
    }
}

/// Looks for a controller that calls for nothing, though its zone is far from its setpoints.
pub(super) fn judge_not_following(zone: &ZoneEvidence) -> Verdict {
    if !zone.config().takes_temperatures() || !owes_its_setpoints(zone) {
        return Verdict::Unknown;
    }
    let mut verdict = Verdict::Repaired;
    for service in [Service::Heating, Service::Cooling] {
        let Some(shortfall_k) = service.shortfall_k(zone) else {
            continue;
        };
        if shortfall_k > TUNING.tracking.astray_k && service.demand(zone) == Some(0.0) {
            return Verdict::bad(format!(
                "The zone is {} from its setpoint, but its controller calls for nothing.",
                zone.difference(shortfall_k)
            ));
        }
        if shortfall_k > TUNING.tracking.following_k {
            verdict = Verdict::Fine;
        }
    }
    verdict
}

/// In other modes a thermostat has other setpoints. A unit whose season is unknown may rightly
/// ignore one side of its setpoint.
fn owes_its_setpoints(zone: &ZoneEvidence) -> bool {
    let is_enabled = zone.readings.enabled == Some(true);
    let is_season_unknown = zone.config().is_seasonal() && zone.view.season().is_none();
    zone.is_in_occupied_mode() && is_enabled && !is_season_unknown
}
