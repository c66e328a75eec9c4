//! Checks of an air handler's temperature sensors, for readings that are frozen or biased.

use hushvent_base::Units;
use hushvent_site::HandlerView;
use serde::{Deserialize, Serialize};

use super::{evidence::HandlerEvidence, operation::Air};
use crate::{frozen::Stillness, tuning::TUNING, watch::Verdict};

/// This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Thermometers {
    supply: Stillness,
    mixed: Stillness,
    returned: Stillness,
}

impl Thermometers {
    /// Looks for a frozen reading. Air that a loop holds at a setpoint may well stay the same, so
    /// such hours do not count.
    pub(super) fn check(&mut self, handler: HandlerView, units: Units) -> Verdict {
        let tuning = &TUNING.frozen;
        let image = handler.image;
        let points = handler.config.points;
        let readings = handler.readings();
        let is_running = handler.is_known_to_run();
        let seconds_if_apart =
            |one_c: Option<f64>, other_c: Option<f64>, apart_k: f64| match (one_c, other_c) {
                (Some(a), Some(b)) if is_running && (a - b).abs() > apart_k => image.step_s,
                _ => 0.0,
            };

        let setpoint_c = handler.supply_setpoint_c();
        let supply_s = seconds_if_apart(readings.supply_c, setpoint_c, tuning.off_setpoint_k);
        let input = Some(points.supply_temperature);
        self.supply.add(image, input, readings.supply_c, supply_s);
        let mixed_s = seconds_if_apart(readings.mixed_c, readings.supply_c, tuning.tempered_k);
        let input = points.mixed_temperature;
        self.mixed.add(image, input, readings.mixed_c, mixed_s);
        let return_s = if is_running { image.step_s } else { 0.0 };
        let input = points.return_temperature;
        self.returned.add(image, input, readings.return_c, return_s);

        let evidence = [
            self.supply.evidence("supply", tuning.frozen_s, units),
            self.mixed.evidence("mixed", tuning.frozen_s, units),
            self.returned
                .evidence("return", tuning.return_frozen_s, units),
        ];
        let sentences: Vec<String> = evidence.into_iter().flatten().collect();
        if sentences.is_empty() {
            Verdict::Repaired
        } else {
            Verdict::bad(sentences.join(" "))
        }
    }

    /// The temperatures of the sensors that are not frozen.
    pub(super) fn trusted(&self, handler: HandlerView, outdoor_c: Option<f64>) -> Air {
        let tuning = &TUNING.frozen;
        let unless_frozen = |celsius: Option<f64>, sensor: Stillness, limit_s: f64| {
            if sensor.is_frozen(limit_s) {
                None
            } else {
                celsius
            }
        };
        let readings = handler.readings();
        let return_c = handler.intake().return_c;
        Air {
            supply_c: unless_frozen(readings.supply_c, self.supply, tuning.frozen_s),
            mixed_c: unless_frozen(readings.mixed_c, self.mixed, tuning.frozen_s),
            return_c: unless_frozen(return_c, self.returned, tuning.return_frozen_s),
            outdoor_c,
        }
    }
}

/// FC 2 and 3: mixed air lies between the return and the outdoor air.
pub(super) fn judge_mixed(handler: &HandlerEvidence) -> Verdict {
    let air = handler.air;
    let (Some(mixed_c), Some(return_c), Some(outdoor_c)) =
        (air.mixed_c, air.return_c, air.outdoor_c)
    else {
        // A suspicion may have come from the sensor that is now left out.
        return Verdict::Fine;
    };
    let errors = &TUNING.errors;
    let return_error_k = errors.mixed_k.hypot(errors.return_k);
    let outdoor_error_k = errors.against_outdoor_k();
    let min_c = (return_c - return_error_k).min(outdoor_c - outdoor_error_k);
    let max_c = (return_c + return_error_k).max(outdoor_c + outdoor_error_k);
    let outside_k = mixed_c - mixed_c.clamp(return_c.min(outdoor_c), return_c.max(outdoor_c));
    // A wide range would hold a biased reading too.
    let is_telling = (return_c - outdoor_c).abs() < TUNING.mixing.min_contrast_k;
    if !(min_c..=max_c).contains(&mixed_c) {
        Verdict::Bad {
            level: outside_k,
            evidence: format!(
                "Mixed air reads {}, which is not between the return air's {} and the outdoor \
                 air's {}.",
                handler.degrees(mixed_c),
                handler.degrees(return_c),
                handler.degrees(outdoor_c)
            ),
        }
    } else if is_telling && outside_k.abs() < errors.return_k {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// The return air comes from the zones, so it is about as warm as they are.
pub(super) fn judge_return(handler: &HandlerEvidence) -> Verdict {
    let (Some(return_c), Some(zones_c)) = (handler.readings.return_c, handler.view.zones_c())
    else {
        return Verdict::Unknown;
    };
    let offset_k = return_c - zones_c;
    let max_offset_k = TUNING.errors.plenum_k;
    if !handler.is_serving {
        Verdict::Unknown
    } else if offset_k.abs() > max_offset_k {
        Verdict::Bad {
            level: offset_k,
            evidence: format!(
                "Return air reads {}, but its zones average {}.",
                handler.degrees(return_c),
                handler.degrees(zones_c)
            ),
        }
    } else if offset_k.abs() < max_offset_k / 2.0 {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}
