//! Checks of a zone's box: its damper, its reheat, and whether the zone follows. Flows are shares of its most.

use hushvent_base::HOUR_S;
use hushvent_site::calendar::Band;
use serde::{Deserialize, Serialize};

use crate::{
    NO_FLOW, ZoneView,
    check::Check,
    degrees,
    watch::{Verdict, Watches},
};

/// Guideline 36's share of the set-point, and what a flow sensor cannot resolve.
const STARVED_SHARE: f64 = 0.7;
const FLOW_ERROR: f64 = 0.04;
/// A flow that changes by less is at rest. One that changes by the second has a damper that moves.
const AT_REST: f64 = 0.06;
const MOVED: f64 = 0.15;
const WIDE_OPEN: f64 = 0.85;
/// A zone further than this from its set-point is not following, unless it comes nearer by the second.
const ASTRAY_K: f64 = 1.5;
const PROGRESS_K: f64 = 0.5;
/// Air that is this far from a zone's temperature can move it.
const USEFUL_K: f64 = 4.0;
/// Guideline 36 ignores a zone that has asked for more in 70% of 40 running hours.
const JUDGED_S: f64 = 40.0 * HOUR_S as f64;
const HOPELESS_SHARE: f64 = 0.7;
const HOPEFUL_SHARE: f64 = 0.4;

/// How much of its running time a box has lately been at its limit in vain. This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Effort {
    running_s: f64,
    in_vain_s: f64,
}

/// A box whose zone is occupied and whose fan runs.
struct Terminal<'a> {
    view: ZoneView<'a>,
    zone_c: f64,
    /// Those in force, or else the schedule's band.
    setpoints: Band,
    flow: Option<f64>,
}

pub(crate) fn examine(view: ZoneView, effort: &mut Effort, watches: &mut Watches) {
    // Outside the schedule a box may be in a mode that has other set-points.
    let Some(zone_c) = view
        .readings
        .temperature_c
        .filter(|_| view.is_scheduled && view.has_air)
    else {
        return;
    };
    let setpoints = view
        .told
        .setpoints
        .unwrap_or(view.site.schedules[view.zone.schedule].band);
    let flow = view
        .readings
        .flow_kg_s
        .filter(|_| view.zone.points.flow.is_some())
        .map(|kg_s| kg_s / view.zone.space.max_flow_kg_s);
    let terminal = Terminal {
        view,
        zone_c,
        setpoints,
        flow,
    };
    watches.note(Check::Starved, view.step, terminal.starved(watches));
    watches.note(Check::StuckDamper, view.step, terminal.stuck(watches));
    watches.note(Check::NoReheat, view.step, terminal.no_reheat());
    watches.note(Check::ReheatStuckOn, view.step, terminal.reheat_stuck_on());
    watches.note(
        Check::NotFollowing,
        view.step,
        terminal.not_following(watches),
    );
    watches.note(
        Check::CannotKeepUp,
        view.step,
        terminal.cannot_keep_up(effort, watches),
    );
}

impl Terminal<'_> {
    fn share(&self, flow_kg_s: Option<f64>) -> Option<f64> {
        Some(flow_kg_s? / self.view.zone.space.max_flow_kg_s)
    }

    fn degrees(&self, celsius: f64) -> String {
        degrees(self.view.units, celsius)
    }

    fn has_cold_air(&self) -> bool {
        self.view
            .readings
            .supply_c
            .is_some_and(|supply_c| supply_c < self.zone_c - USEFUL_K)
    }

    fn has_hot_air(&self) -> bool {
        self.view
            .readings
            .discharge_c
            .is_some_and(|discharge_c| discharge_c > self.zone_c + 2.0 * USEFUL_K)
    }

    fn is_wide_open(&self) -> bool {
        self.flow.is_some_and(|flow| flow >= WIDE_OPEN)
    }

    /// Whether some check of the box already explains a wrong temperature, or is about to.
    fn is_explained(watches: &Watches) -> bool {
        [
            Check::Starved,
            Check::StuckDamper,
            Check::NoReheat,
            Check::ReheatStuckOn,
        ]
        .into_iter()
        .any(|check| watches.level(check).is_some())
    }

    fn starved(&self, watches: &Watches) -> Verdict {
        let Some(flow) = self.flow else {
            return Verdict::Unknown;
        };
        let told = self.share(self.view.told.flow_kg_s.or(self.view.told.min_flow_kg_s));
        match (told, watches.level(Check::Starved)) {
            (Some(told), _)
                if !self.view.lacks_pressure
                    && flow < STARVED_SHARE * told
                    && told - flow > FLOW_ERROR =>
            {
                Verdict::Bad {
                    level: flow,
                    evidence: format!(
                        "Its flow is {:.0}% of its most, and it is told {:.0}%.",
                        100.0 * flow,
                        100.0 * told
                    ),
                }
            }
            (_, Some(was)) if flow > was + (0.4 * was).clamp(FLOW_ERROR, MOVED) => Verdict::Mended,
            _ => Verdict::Fine,
        }
    }

    fn stuck(&self, watches: &Watches) -> Verdict {
        let Some(flow) = self.flow else {
            return Verdict::Unknown;
        };
        let (zone, told) = (self.view.zone, self.view.told);
        let was = watches.level(Check::StuckDamper);
        match was.map(|was| (flow - was).abs()) {
            Some(change) if change > MOVED => return Verdict::Mended,
            Some(change) if change > AT_REST => return Verdict::Fine,
            _ => {}
        }
        let is_wrong = match self.share(told.flow_kg_s) {
            Some(told) => flow > told + MOVED,
            None => {
                // Many boxes keep a minimum of their own, and raise their flow to heat.
                let highest = self
                    .share(Some(
                        zone.most_heating_flow_kg_s()
                            .max(told.min_flow_kg_s.unwrap_or(0.0)),
                    ))
                    .unwrap_or(1.0);
                let heats_flat_out = self.zone_c < self.setpoints.min_c - PROGRESS_K && flow > 0.95;
                let too_much = flow > highest + MOVED
                    && self.zone_c < self.setpoints.max_c - PROGRESS_K
                    && !heats_flat_out;
                let too_little = flow < STARVED_SHARE
                    && self.zone_c > self.setpoints.max_c + 0.7
                    && self.has_cold_air()
                    && !self.view.lacks_pressure;
                // A box whose flow is only ours to command says nothing of its damper while it is left alone.
                (too_much || too_little) && (told.setpoints.is_some() || !zone.takes_flow())
            }
        };
        if !is_wrong || watches.level(Check::Starved).is_some() && was.is_none() {
            return Verdict::Fine;
        }
        let evidence = format!(
            "Its flow stays at {:.0}% of its most, with the zone at {} and set-points of {} and {}.",
            100.0 * flow,
            self.degrees(self.zone_c),
            self.degrees(self.setpoints.min_c),
            self.degrees(self.setpoints.max_c)
        );
        Verdict::Bad {
            level: was.unwrap_or(flow),
            evidence,
        }
    }

    /// The air before and after the coil, if there is one and air passes it.
    fn coil_c(&self) -> Option<(f64, f64)> {
        let has_flow =
            self.view.zone.reheat.is_some() && self.flow.is_none_or(|flow| flow > 2.0 * NO_FLOW);
        self.view
            .readings
            .supply_c
            .zip(self.view.readings.discharge_c)
            .filter(|_| has_flow)
    }

    fn coil_is_bad(&self, supply_c: f64, discharge_c: f64) -> Verdict {
        let evidence = format!(
            "Air enters the box at {} and leaves at {}, with the zone at {} and a heating set-point of {}.",
            self.degrees(supply_c),
            self.degrees(discharge_c),
            self.degrees(self.zone_c),
            self.degrees(self.setpoints.min_c)
        );
        Verdict::Bad {
            level: discharge_c,
            evidence,
        }
    }

    fn no_reheat(&self) -> Verdict {
        match self.coil_c() {
            None => Verdict::Unknown,
            Some((supply_c, discharge_c)) if discharge_c > supply_c + 6.0 => Verdict::Mended,
            Some((supply_c, discharge_c))
                if discharge_c < supply_c + 3.0 && self.zone_c < self.setpoints.min_c - 1.0 =>
            {
                self.coil_is_bad(supply_c, discharge_c)
            }
            Some(_) => Verdict::Fine,
        }
    }

    fn reheat_stuck_on(&self) -> Verdict {
        match self.coil_c() {
            None => Verdict::Unknown,
            Some((supply_c, discharge_c)) if discharge_c < supply_c + 4.0 => Verdict::Mended,
            // Unless it is wide open, a fan-powered box mixes in air from the ceiling, which is about as warm as the zone.
            Some((supply_c, discharge_c))
                if discharge_c > supply_c + 8.0
                    && (discharge_c > self.zone_c + 3.0 || self.is_wide_open())
                    && self.zone_c > self.setpoints.min_c + ASTRAY_K =>
            {
                self.coil_is_bad(supply_c, discharge_c)
            }
            Some(_) => Verdict::Fine,
        }
    }

    fn not_following(&self, watches: &Watches) -> Verdict {
        if !self.view.zone.takes_temperatures() {
            return Verdict::Unknown;
        }
        let (too_cold_k, too_warm_k) = (
            self.setpoints.min_c - self.zone_c,
            self.zone_c - self.setpoints.max_c,
        );
        let (error_k, first_k) = (
            too_cold_k.max(too_warm_k),
            watches.level(Check::NotFollowing),
        );
        let could_heat =
            too_cold_k > ASTRAY_K && self.view.zone.reheat.is_some() && !self.has_hot_air();
        let could_cool = too_warm_k > ASTRAY_K && self.has_cold_air() && !self.is_wide_open();
        // A box that has raised its airflow to heat is trying, so slow progress is enough.
        let heating_share = self.share(Some(self.view.zone.most_heating_flow_kg_s()));
        let is_trying = could_heat && self.flow > heating_share.map(|share| share / 2.0);
        let progress_k = if is_trying {
            PROGRESS_K / 2.0
        } else {
            PROGRESS_K
        };
        let is_recovering = first_k.is_some_and(|first_k| error_k < first_k - progress_k);
        match () {
            () if error_k < PROGRESS_K => Verdict::Mended,
            () if !(could_heat || could_cool) || is_recovering || Self::is_explained(watches) => {
                Verdict::Fine
            }
            () => Verdict::Bad {
                level: first_k.map_or(error_k, |first_k| first_k.max(error_k)),
                evidence: format!(
                    "It is at {}, with set-points of {} and {}.",
                    self.degrees(self.zone_c),
                    self.degrees(self.setpoints.min_c),
                    self.degrees(self.setpoints.max_c)
                ),
            },
        }
    }

    fn cannot_keep_up(&self, effort: &mut Effort, watches: &Watches) -> Verdict {
        const OUTSIDE_K: f64 = 0.3;
        let band = self.view.site.schedules[self.view.zone.schedule].band;
        let too_warm = self.zone_c > band.max_c.max(self.setpoints.max_c) + OUTSIDE_K
            && self.is_wide_open()
            && self.has_cold_air();
        let too_cold =
            self.zone_c < band.min_c.min(self.setpoints.min_c) - OUTSIDE_K && self.has_hot_air();
        let seconds = self.view.step.seconds;
        let kept = ((JUDGED_S - seconds) / effort.running_s.max(1.0)).min(1.0);
        effort.running_s = kept * effort.running_s + seconds;
        effort.in_vain_s =
            kept * effort.in_vain_s + if too_warm || too_cold { seconds } else { 0.0 };
        match effort.in_vain_s / JUDGED_S {
            share if share >= HOPELESS_SHARE && !Self::is_explained(watches) => Verdict::Bad {
                level: share,
                evidence: format!(
                    "That was so in {:.0}% of its last 40 running hours.",
                    100.0 * share
                ),
            },
            ..HOPEFUL_SHARE => Verdict::Mended,
            _ => Verdict::Fine,
        }
    }
}
