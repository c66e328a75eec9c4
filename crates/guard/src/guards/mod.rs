//! The guards, which correct the planned commands for comfort and for the plant. Each has a file
//! here, and [`apply_guards`] gives the order in which they run.
//!
//! A guard only changes setpoints that the plan has given. What the plan leaves to the existing
//! controls stays with them.

mod economizer;
mod fan_cycling;
mod findings;
mod frost;
mod humidity;
mod occupants;
mod overheating;
mod pressure;
mod setpoint;
mod steadiness;
#[cfg(test)]
mod tests;
mod warmth;

use fan_cycling::FanCyclingGuard;
pub use findings::Findings;
use frost::{HandlerFrost, ZoneFrost};
use hushvent_site::{Commands, Parts, PerHandler, ProcessImage, Unit};
use pressure::PressureGuard;
use steadiness::SteadinessGuard;
use warmth::WarmthGuard;

/// What the guards remember of one zone.
#[derive(Debug, Clone, Default)]
pub struct ZoneGuards {
    fan_cycling: FanCyclingGuard,
    warmth: WarmthGuard,
    frost: ZoneFrost,
    steadiness: SteadinessGuard,
}

/// What the guards remember of one air handler.
#[derive(Debug, Clone, Default)]
pub struct HandlerGuards {
    fan_cycling: FanCyclingGuard,
    pressure: PressureGuard,
    frost: HandlerFrost,
}

/// The result of the guards.
#[derive(Debug, Clone, PartialEq)]
pub struct Guarded {
    pub commands: Commands,
    /// Whether the airflows of each air handler's zones are being raised against frost.
    pub warding_off_frost: PerHandler<bool>,
}

/// Runs every guard on the planned commands. A later guard can overrule an earlier one.
pub fn apply_guards(
    image: &ProcessImage,
    findings: Findings,
    mut state: Parts<'_, ZoneGuards, HandlerGuards>,
    planned: Commands,
) -> Guarded {
    let mut commands = planned;

    for zone in image.zones() {
        let guards = &mut state.zones[zone.id];
        let Some(command) = &mut commands.zones[zone.id] else {
            guards.warmth = WarmthGuard::default();
            guards.fan_cycling = FanCyclingGuard::default();
            continue;
        };
        if zone.config.terminal.unit().is_some_and(Unit::has_fan) {
            guards
                .fan_cycling
                .hold_mode(image.time_s, &mut command.occupied);
        }
        occupants::serve_zone(zone, findings, command);
        guards
            .fan_cycling
            .record_mode(image.time_s, command.occupied);
        guards.warmth.apply(zone, findings, command);
    }

    // Without an outdoor temperature nothing can be said of frost, so the air handlers are left
    // to the existing controls, which know more.
    if findings.outdoor_c.is_none() {
        commands.handlers = image.site.per_handler(None);
    }

    for handler in image.handlers() {
        let guards = &mut state.handlers[handler.id];
        let Some(command) = &mut commands.handlers[handler.id] else {
            guards.fan_cycling = FanCyclingGuard::default();
            continue;
        };
        // People come before the fan's rest, so its mode is recorded only once they are served.
        guards
            .fan_cycling
            .hold_mode(image.time_s, &mut command.occupied);
        occupants::serve_handler(handler, findings, command);
        guards
            .fan_cycling
            .record_mode(image.time_s, command.occupied);
        humidity::keep_dry(handler, command);
        economizer::keep_open(handler, findings, command);
        overheating::keep_cool(handler, findings, command);
        guards.pressure.apply(handler, findings, command);
    }

    let frost_state = state.parts(|zone| &mut zone.frost, |handler| &mut handler.frost);
    let warding_off_frost = frost::ward_off(image, findings, frost_state, &mut commands);

    for zone in image.zones() {
        let guards = &mut state.zones[zone.id];
        let command = commands.zones[zone.id].as_mut();
        guards.steadiness.apply(zone, command);
    }

    Guarded {
        commands,
        warding_off_frost,
    }
}
