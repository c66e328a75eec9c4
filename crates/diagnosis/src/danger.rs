//! The faults that put people or plant in danger. They are judged at all hours from raw readings, whoever is in control.

use hushvent_base::Units;
use hushvent_site::{FREEZING_AIR_C, Site, SiteReadings, calendar::local};

use crate::{
    Diagnosis,
    check::Check,
    degrees,
    watch::{Step, Verdict, Watches},
};

/// A danger is over when the temperature is this far on the safe side of its limit.
const SAFE_K: f64 = 1.0;
/// Pipes in the walls of a room at this temperature may freeze, whatever its setback allows.
const NEAR_FROST_C: f64 = 4.0;

/// All that one step shows of them.
#[derive(Clone, Copy)]
pub struct Dangers<'a> {
    pub site: &'a Site,
    pub readings: &'a SiteReadings,
    /// For each zone, whether protection finds its CO2 far above the limit.
    pub stuffy_zones: &'a [bool],
    pub units: Units,
}

impl Diagnosis {
    pub fn observe_dangers(&mut self, now: Dangers, step: Step) {
        for (index, record) in self.zones.iter_mut().enumerate() {
            let mut limits = now.site.schedules[now.site.zones[index].schedule].danger_limits();
            limits.min_c = limits.min_c.max(NEAR_FROST_C);
            if let Some(zone_c) = now.readings.zones[index].temperature_c {
                let too_cold =
                    temperature_verdict(limits.min_c - zone_c, zone_c, limits.min_c, now.units);
                record.watches.note(Check::TooCold, step, too_cold);
                let too_hot =
                    temperature_verdict(zone_c - limits.max_c, zone_c, limits.max_c, now.units);
                record.watches.note(Check::TooHot, step, too_hot);
            }
            let ventilation = ventilation_verdict(now, index, step, &record.watches);
            record.watches.note(Check::Ventilation, step, ventilation);
        }

        for (handler, zones) in now.site.handlers_zones() {
            let freezing = match now.readings.coil_air_c(now.site, handler, &zones) {
                Some(air_c) if air_c < FREEZING_AIR_C => {
                    let evidence =
                        format!("The air at its coil is at {}.", degrees(now.units, air_c));
                    Verdict::Bad {
                        level: air_c,
                        evidence,
                    }
                }
                Some(air_c) if air_c > FREEZING_AIR_C + SAFE_K => Verdict::Mended,
                _ => Verdict::Unknown,
            };
            let watches = self
                .handlers
                .entry(now.site.handlers[handler].name.clone())
                .or_default();
            watches.note(Check::Freezing, step, freezing);
        }
    }
}

/// An empty room proves nothing, so only good air in scheduled hours mends this fault.
fn ventilation_verdict(now: Dangers, index: usize, step: Step, watches: &Watches) -> Verdict {
    let zone = &now.site.zones[index];
    // A sensor that is known to read high has a fault of its own.
    if now.stuffy_zones[index] && !watches.is_open(Check::Co2High) {
        return Verdict::Bad {
            level: 0.0,
            evidence: "Its CO2 has been far above the limit.".into(),
        };
    }
    if zone.senses_co2() && now.readings.zones[index].co2_ppm.is_none() {
        return Verdict::Unknown;
    }
    if !watches.is_open(Check::Ventilation) {
        return Verdict::Fine;
    }

    let needed_s = Check::Ventilation.rule().cleared_after_s as f64;
    let would_clear = watches.mended_s(Check::Ventilation) + step.seconds >= needed_s;
    // It clears at midnight, since any other time would tell when the room was last crowded.
    let counts = if would_clear {
        local(&now.site.time_zone, step.time_s).hour() == 0
    } else {
        now.site.scheduled(step.time_s)[index]
    };
    if counts {
        Verdict::Mended
    } else {
        Verdict::Unknown
    }
}

/// `beyond_k` is how far `zone_c` is on the wrong side of `limit_c`.
fn temperature_verdict(beyond_k: f64, zone_c: f64, limit_c: f64, units: Units) -> Verdict {
    if beyond_k >= 0.0 {
        let evidence = format!(
            "It is at {}, and the limit is {}.",
            degrees(units, zone_c),
            degrees(units, limit_c)
        );
        Verdict::Bad {
            level: zone_c,
            evidence,
        }
    } else if beyond_k < -SAFE_K {
        Verdict::Mended
    } else {
        // A zone that hovers about its limit neither starts its hour again nor clears its fault.
        Verdict::Unknown
    }
}
