//! Tells what a world was like, and what happened in it.

use super::{
    Finding,
    world::{Controls, STEPS_PER_HOUR, World},
};
use crate::unit_config::{equipment_name, heating_name};

/// Lines for what the world is like, and then one for each incident and finding, in order of time.
pub(super) fn tell(world: &World, findings: &[Finding]) -> String {
    let World {
        seed,
        goal,
        solver,
        mode,
        warmer_k,
        ..
    } = world;
    let mut story = format!(
        "Seed {seed}: mode {mode}, goal {goal}, solver {solver}, and July {warmer_k:+} K.\n"
    );
    story += &format!(
        "  The existing controls have {}.\n",
        controls_in_words(world.controls)
    );
    if let Some(first) = world.holidays_from {
        story += &format!("  The holidays begin on {first}.\n");
    }
    story += &format!("  The site has: {}.\n", world.site.0.join(", "));
    for (kind, all) in [("Handler", &world.handlers), ("Zone", &world.zones)] {
        for (index, wiring) in all.iter().enumerate() {
            story += &format!("  {kind}({index}) has: {}.\n", wiring.0.join(", "));
        }
    }

    for (zone, unit) in world.units.iter().enumerate() {
        if let Some(unit) = unit {
            story += &format!(
                "  Zone({zone}) is a {}, with heating {} and setpoints {:?}.\n",
                equipment_name(*unit),
                heating_name(*unit),
                unit.setpoints
            );
        }
    }

    let mut events: Vec<(usize, String)> = Vec::new();
    for incident in &world.incidents {
        let hours = incident.steps.len() as f64 / STEPS_PER_HOUR as f64;
        events.push((
            incident.steps.start,
            format!("{:?}, for {hours:.1} h", incident.what),
        ));
    }
    for finding in findings {
        events.push((
            finding.step,
            format!("FAILED \"{}\": {}", finding.property, finding.evidence),
        ));
    }
    events.sort_by_key(|(step, _)| *step);
    for (step, text) in events {
        story += &format!(
            "  {}  {text}\n",
            world.local_time(step).strftime("%a %F %R")
        );
    }
    story
}

fn controls_in_words(controls: Controls) -> String {
    let traits = [
        if controls.has_modes {
            "modes"
        } else {
            "no modes"
        },
        if controls.has_night_cycle {
            "a night cycle"
        } else {
            "no night cycle"
        },
        if controls.is_campus {
            "one setpoint a box"
        } else {
            "two setpoints a box"
        },
        if controls.has_low_outdoor_air {
            "little outdoor air"
        } else {
            "the design's outdoor air"
        },
    ];
    traits.join(", ")
}
