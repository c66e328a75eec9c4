//! Lets protection correct the guarded commands, and decides whether they may be written.

use hushvent_guard::{Commandable, Guarded, HandlerProtection, Measures, ZoneProtection, protect};
use hushvent_plan::Learning;
use hushvent_site::{Commands, Parts, PerHandler, ProcessImage, ZoneView};

use super::command::Access;
use crate::{Mode, Settings};

/// Which commands may be written in a step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum WriteScope {
    Everything,
    /// The clock seems to be wrong, so the schedules could leave people without air.
    ProtectionOnly,
    /// In shadow mode, on a trial's baseline days, and while the site's `enable` input is not on.
    Nothing,
}

/// What a step has decided.
pub(super) struct Decision {
    pub scope: WriteScope,
    /// What the equipment is told, or would be if the commands were written.
    pub commands: Commands,
    pub measures: Measures,
    /// Whether the frost guard is raising the airflows of each air handler.
    pub warding_off_frost: PerHandler<bool>,
    /// If not, the commands are only shown, and every output is released. A pause of the whole
    /// site stops the writes as well.
    pub may_write: bool,
}

impl WriteScope {
    pub(super) fn of(settings: &Settings, image: &ProcessImage, learning: &Learning) -> Self {
        let is_enabled = image.readings.enabled == Some(true);
        if settings.mode == Mode::Shadow || image.is_baseline_day || !is_enabled {
            Self::Nothing
        } else if settings.distrusts_clock(learning) {
            Self::ProtectionOnly
        } else {
            Self::Everything
        }
    }
}

pub(super) fn decide(
    image: &ProcessImage,
    scope: WriteScope,
    guarded: Guarded,
    access: &Access,
    state: Parts<ZoneProtection, HandlerProtection>,
) -> Decision {
    let commandable = without_stopped(image, &access.writable);
    let protected = match scope {
        WriteScope::Everything => Some(protect(
            image,
            &commandable,
            state,
            guarded.commands.clone(),
        )),
        WriteScope::ProtectionOnly => {
            let protected = protect(image, &commandable, state, Commands::none(&image.site));
            protected.measures.any().then_some(protected)
        }
        WriteScope::Nothing => None,
    };
    match protected {
        Some(protected) => Decision {
            scope,
            commands: protected.commands,
            measures: protected.measures,
            warding_off_frost: guarded.warding_off_frost,
            may_write: true,
        },
        // The guarded commands are still shown, as what the gateway would do.
        None => Decision {
            scope,
            commands: guarded.commands,
            measures: Measures::none(&image.site),
            warding_off_frost: guarded.warding_off_frost,
            may_write: false,
        },
    }
}

/// Leaves out the zones that are paused or switched off, and the air handlers whose zones all are.
fn without_stopped(image: &ProcessImage, writable: &Commandable) -> Commandable {
    let mut commandable = writable.clone();
    for zone in image.zones() {
        if is_stopped(zone) {
            commandable.zones[zone.id] = false;
        }
    }
    for handler in image.handlers() {
        if handler.zones().all(is_stopped) {
            commandable.handlers[handler.id] = false;
        }
    }
    commandable
}

fn is_stopped(zone: ZoneView) -> bool {
    zone.adjustment().is_paused || zone.readings().enabled != Some(true)
}
