//! The last stage that decides on commands. It keeps zones from getting too cold, too hot or
//! stuffy, and coils from freezing. After it, the gateway only limits how fast airflows change.
//!
//! Protection works at all hours. Of the process image it reads only the raw readings, the
//! schedules and the configuration, so nothing that was planned, learnt or diagnosed can weaken
//! it. Unlike the guards, it also commands equipment that the other stages have left alone.

mod correction;
mod danger;
mod measure;
mod state;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use correction::{Needs, correct_handler, correct_zone};
use hushvent_site::{Commands, HandlerId, HandlerView, Parts, PerZone, ProcessImage};
pub use measure::{Commandable, Measure, Measures};
pub use state::{HandlerProtection, ZoneProtection};

use crate::tuning::TUNING;

type State<'a> = Parts<'a, ZoneProtection, HandlerProtection>;

/// The result of protection.
#[derive(Debug, Clone, PartialEq)]
pub struct Protected {
    pub commands: Commands,
    pub measures: Measures,
}

/// Brings the dangers up to date, and says for each zone whether its CO2 is far above the limit.
/// It runs in every step, even during a stop and in shadow mode.
pub fn watch_dangers(
    image: &ProcessImage,
    mut state: Parts<'_, ZoneProtection, HandlerProtection>,
) -> PerZone<bool> {
    let delivering = handlers_with_an_open_terminal(image);
    for zone in image.zones() {
        let others_have_air = delivering.contains(&zone.config.handler);
        state.zones[zone.id].watch(zone, others_have_air);
    }
    for handler in image.handlers() {
        state.handlers[handler.id].watch(handler);
    }
    state.zones.iter().map(|zone| zone.is_stuffy()).collect()
}

/// `None` stands for all the zones that have no air handler.
fn handlers_with_an_open_terminal(image: &ProcessImage) -> BTreeSet<Option<HandlerId>> {
    let mut handlers = BTreeSet::new();
    for zone in image.zones() {
        if let Some(share) = zone.airflow_share()
            && share >= TUNING.protection.shut_flow_share
        {
            handlers.insert(zone.config.handler);
        }
    }
    handlers
}

/// Corrects the commands of the equipment that [`watch_dangers`] has found in danger. In a step
/// that does not call this, all equipment counts as left to the existing controls.
pub fn protect(
    image: &ProcessImage,
    commandable: &Commandable,
    mut state: Parts<'_, ZoneProtection, HandlerProtection>,
    commands: Commands,
) -> Protected {
    let mut protected = Protected {
        commands,
        measures: Measures::none(&image.site),
    };

    for zone in image.zones() {
        let protection = &mut state.zones[zone.id];
        protection.is_commanded = commandable.zones[zone.id];
        if protection.is_commanded
            && let Some(measure) = protection.measure(zone)
        {
            correct_zone(zone, measure, &mut protected.commands.zones[zone.id]);
            protected.measures.zones[zone.id] = Some(measure);
        }
    }

    for handler in image.handlers() {
        state.handlers[handler.id].is_commanded = commandable.handlers[handler.id];
        if !commandable.handlers[handler.id] {
            continue;
        }
        match reason_to_release(handler, &state, &protected.measures) {
            Some(reason) => protected.release_with_zones(handler, commandable, reason),
            None => {
                let needs = needs_of(handler, &state, &protected.measures);
                protected.meet_needs(handler, needs);
            }
        }
    }
    protected
}

/// Why an air handler and all its zones are better off under the existing controls, if they are.
fn reason_to_release(handler: HandlerView, state: &State, measures: &Measures) -> Option<Measure> {
    let takes_outdoor_air = handler.config.takes_outdoor_air();

    // In scheduled hours the fan would run anyway, and the gateway can at least hold its outdoor
    // air down. In other hours it is the gateway's commands that keep the fan running.
    let is_coil_safer_with_gateway = handler.has_scheduled_zone() && takes_outdoor_air;
    let coil = &state.handlers[handler.id].coil;
    if coil.has_resisted_correction() && !is_coil_safer_with_gateway {
        return Some(Measure::ReleasedForCoil);
    }

    if !handler.has_scheduled_zone() && is_fan_only_heating(handler, state, measures) {
        return Some(Measure::ReleasedForTemperature);
    }

    // Stale air is no reason to give up a way to more outdoor air, or to stop heating or cooling
    // a zone that is in danger.
    let is_correcting_temperature = handler.zones().any(|zone| {
        matches!(
            measures.zones[zone.id],
            Some(Measure::Heating | Measure::Cooling)
        )
    });
    if takes_outdoor_air || is_correcting_temperature {
        return None;
    }
    let has_stale_zone = handler.zones().any(|zone| {
        let protection = &state.zones[zone.id];
        protection.is_commanded && protection.stays_stuffy(zone)
    });
    has_stale_zone.then_some(Measure::ReleasedForAir)
}

/// A terminal that runs its own loop gets less air only if the fan stops. That is allowed while no
/// other zone is in danger.
fn is_fan_only_heating(handler: HandlerView, state: &State, measures: &Measures) -> bool {
    let mut heats_a_zone = false;
    for zone in handler.zones() {
        if state.zones[zone.id].needs_less_air() {
            heats_a_zone |= !zone.config.takes_flow();
        } else if measures.zones[zone.id].is_some() {
            return false;
        }
    }
    heats_a_zone
}

fn needs_of(handler: HandlerView, state: &State, measures: &Measures) -> Needs {
    let mut needs = Needs {
        warmer_coil: state.handlers[handler.id].coil.needs_correction(),
        ..Needs::default()
    };
    for zone in handler.zones() {
        // Colder air and more pressure would cost all the other zones, and do nothing for this one.
        if state.zones[zone.id].is_cut_off() {
            continue;
        }
        match measures.zones[zone.id] {
            Some(Measure::Ventilating | Measure::ReleasedForAir) => needs.air = true,
            Some(Measure::Cooling) => needs.cooling = true,
            Some(Measure::Heating) => needs.heating = true,
            _ => {}
        }
    }
    needs
}

impl Protected {
    fn release_with_zones(
        &mut self,
        handler: HandlerView,
        commandable: &Commandable,
        reason: Measure,
    ) {
        self.commands.handlers[handler.id] = None;
        self.measures.handlers[handler.id] = Some(reason);
        for zone in handler.zones() {
            if commandable.zones[zone.id] {
                self.commands.zones[zone.id] = None;
                self.measures.zones[zone.id] = Some(reason);
            }
        }
    }

    fn meet_needs(&mut self, handler: HandlerView, needs: Needs) {
        if let Some(measure) = needs.most_pressing() {
            correct_handler(handler, needs, &mut self.commands);
            self.measures.handlers[handler.id] = Some(measure);
            return;
        }
        // An air handler is released with the last of its zones.
        let commands_a_zone = handler
            .zones()
            .any(|zone| self.commands.zones[zone.id].is_some());
        if !commands_a_zone {
            self.commands.handlers[handler.id] = None;
        }
    }
}
