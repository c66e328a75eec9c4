//! Checks of a VAV box: its damper, its heating coil, and whether the zone follows. Each applies to
//! the boxes that can do what it tests. Whether a terminal keeps up is asked of units too.

mod active;
mod coil;
mod damper;
mod tracking;

use active::ActiveTerminal;
use hushvent_site::Zone;
pub(crate) use tracking::Effort;

use crate::{
    check::Check,
    evidence::ZoneEvidence,
    watch::{Verdict, Watches},
};

struct TerminalCheck {
    check: Check,
    applies_to: fn(&Zone) -> bool,
    judge: fn(&ActiveTerminal, &Watches) -> Verdict,
}

/// The order matters: a later check holds back if an earlier one explains what it sees.
const CHECKS: [TerminalCheck; 5] = [
    TerminalCheck {
        check: Check::Starved,
        applies_to: measures_airflow,
        judge: damper::judge_starved,
    },
    TerminalCheck {
        check: Check::StuckDamper,
        applies_to: measures_airflow,
        judge: damper::judge_stuck,
    },
    TerminalCheck {
        check: Check::NoReheat,
        applies_to: can_heat,
        judge: coil::judge_no_heat,
    },
    TerminalCheck {
        check: Check::ReheatStuckOn,
        applies_to: can_heat,
        judge: coil::judge_stuck_on,
    },
    TerminalCheck {
        check: Check::NotFollowing,
        applies_to: Zone::takes_temperatures,
        judge: tracking::judge_not_following,
    },
];

pub(crate) fn check(zone: &ZoneEvidence, effort: &mut Effort, watches: &mut Watches) {
    let Some(terminal) = ActiveTerminal::of(zone) else {
        return;
    };
    let is_vav_box = zone.config().terminal.unit().is_none();
    let checks = if is_vav_box { CHECKS.as_slice() } else { &[] };
    for entry in checks {
        let verdict = if (entry.applies_to)(zone.config()) {
            (entry.judge)(&terminal, watches)
        } else {
            Verdict::Unknown
        };
        watches.record(entry.check, zone.step(), verdict);
    }
    // Any terminal may be too small for its zone.
    effort.add(&terminal);
    let verdict = effort.judge(watches);
    watches.record(Check::CannotKeepUp, zone.step(), verdict);
}

fn measures_airflow(zone: &Zone) -> bool {
    zone.points.flow.is_some()
}

fn can_heat(zone: &Zone) -> bool {
    zone.terminal.can_heat()
}
