//! Checks of a CO2 sensor. It gives itself away when the zone is empty, and should show the air that it gets.

use hushvent_base::AIR_KG_M3;
use hushvent_site::calendar::Hours;
use serde::{Deserialize, Serialize};

use crate::{
    NO_FLOW, ZoneView,
    check::Check,
    watch::{Verdict, Watches},
};

const SMOOTHING_S: f64 = 1800.0;
/// A sensor that is never within this of fresh air is suspect, and one that comes within the second is sound.
const HIGH_PPM: f64 = 250.0;
const SOUND_PPM: f64 = 180.0;
/// A zone whose source would hold it less than this above its supply air is all but empty.
const EMPTY_PPM: f64 = 150.0;
/// Outdoor air has had more than this since the 1990s.
const LOWEST_PPM: f64 = 350.0;

/// Smoothed values. This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trail {
    last_ppm: Option<f64>,
    level_ppm: Option<f64>,
    /// Since its air was last off: the CO2 that it seems to make in ppm kg/s, its flow, and the time.
    source: f64,
    flow_kg_s: f64,
    aired_s: f64,
}

impl Trail {
    /// `peers_ppm` is the median reading behind its handler. Supply air far above that is mostly the highest zones' own.
    pub(crate) fn examine(
        &mut self,
        view: ZoneView,
        supply_ppm: f64,
        peers_ppm: Option<f64>,
        watches: &mut Watches,
    ) {
        let last_ppm = std::mem::replace(&mut self.last_ppm, view.readings.co2_ppm);
        let Some((ppm, last_ppm)) = view.readings.co2_ppm.zip(last_ppm) else {
            return;
        };
        let (space, seconds, fresh_ppm) = (
            &view.zone.space,
            view.step.seconds,
            view.site.comfort.supply_ppm,
        );
        let weight = seconds / (seconds + SMOOTHING_S);
        let level_ppm = self
            .level_ppm
            .map_or(ppm, |level| level + weight * (ppm - level));
        self.level_ppm = Some(level_ppm);

        let flow_kg_s = view.readings.flow_kg_s.unwrap_or(space.min_flow_kg_s);
        if view.has_air && flow_kg_s > NO_FLOW * space.max_flow_kg_s {
            let source = AIR_KG_M3 * space.volume_m3 * (ppm - last_ppm) / seconds
                + flow_kg_s * (ppm - supply_ppm);
            self.source += weight * (source - self.source);
            self.flow_kg_s += weight * (flow_kg_s - self.flow_kg_s);
            self.aired_s += seconds;
        } else {
            *self = Self {
                last_ppm: self.last_ppm,
                level_ppm: self.level_ppm,
                ..Self::default()
            };
        }

        let error_ppm = level_ppm - fresh_ppm;
        let is_never_empty = view.site.schedules[view.zone.schedule]
            .occupied
            .contains(&Hours::ALWAYS);
        let seems_empty = self.source < EMPTY_PPM * self.flow_kg_s;
        let high = match () {
            () if error_ppm < SOUND_PPM => Verdict::Mended,
            () if error_ppm < HIGH_PPM || is_never_empty => Verdict::Fine,
            // Without air, a tight room keeps its CO2 for days.
            () if self.aired_s < SMOOTHING_S => Verdict::Unknown,
            // A zone that breathes its own air seems empty whatever its sensor reads.
            () if seems_empty
                && peers_ppm
                    .is_some_and(|peers_ppm| supply_ppm.min(ppm) > peers_ppm + EMPTY_PPM) =>
            {
                Verdict::Unknown
            }
            () if seems_empty => Verdict::Fine,
            () => {
                let level = watches
                    .level(Check::Co2High)
                    .map_or(error_ppm, |lowest| lowest.min(error_ppm));
                Verdict::Bad {
                    level,
                    evidence: format!(
                        "It has not read below {:.0} ppm, even after empty hours.",
                        fresh_ppm + level
                    ),
                }
            }
        };
        watches.note(Check::Co2High, view.step, high);

        let low = match level_ppm < LOWEST_PPM.min(fresh_ppm - 50.0) {
            true => Verdict::Bad {
                level: error_ppm,
                evidence: format!(
                    "It has read {level_ppm:.0} ppm, which is less than outdoor air has."
                ),
            },
            false => Verdict::Mended,
        };
        watches.note(Check::Co2Low, view.step, low);
    }
}
