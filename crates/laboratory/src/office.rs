//! The rig's office under the gateway, and under the existing controls.

use std::sync::Arc;

use hushvent_gateway::{ForecastSources, Mode, Settings, Solver};
use hushvent_hil::{Fault, Office, STEPS_PER_DAY, Scenario, Service, Simulation};
use hushvent_site::{Building, Site, Zone};
use rand::{SeedableRng, rngs::StdRng};

use crate::{
    bill::Bill,
    comparison::Comparison,
    rig_config::{Connection, FIRST_DAY, office_config},
    rig_field::served_by,
    simulate::settings_of_rig,
    simulator::Simulator,
    unit_config::design_of,
};

fn start_s(settings: &Settings) -> anyhow::Result<i64> {
    Ok(FIRST_DAY
        .to_zoned_datetime(settings.site.time_zone.clone())?
        .timestamp()
        .as_second())
}

/// For an office of these spaces, with its own limits of comfort and its own least flows. The cloud is simulated.
pub fn settings(mut building: Building, control: hushvent_control::Settings) -> Settings {
    let mut settings = settings_of_rig(office_config(
        &Connection::UNUSED,
        building.zones.len(),
        1883,
    ));
    for (space, Zone { space: own, .. }) in building.zones.iter_mut().zip(&settings.site.zones) {
        space.min_flow_kg_s = space.max_flow_kg_s * own.min_flow_kg_s / own.max_flow_kg_s;
    }
    Arc::make_mut(&mut settings.site).set_building(building);
    let control = hushvent_control::Settings {
        comfort: settings.control.comfort,
        ..control
    };
    Settings {
        control,
        solver: Solver::SimulatedCloud,
        ..settings
    }
}

/// The rig's equipment for each of the site's zones.
fn office_for(site: &Site, scenario: &Scenario) -> Office {
    let mut handlers = site.handlers.len();
    let mut services = Vec::new();
    for (zone, handler) in site.zones.iter().zip(served_by(site)) {
        services.push(match design_of(zone) {
            Some(design) => Service::Unit(design),
            None => {
                handlers = handlers.max(handler + 1);
                Service::Handler(handler)
            }
        });
    }
    Office::with_services(&scenario.design, services, handlers)
}

/// The rig's office with the equipment of `settings`, and the hours of its first zone.
fn simulation(settings: &Settings, scenario: Scenario) -> Simulation {
    let site = &settings.site;
    let mut office = office_for(site, &scenario);
    office.has_modes = site
        .handlers
        .iter()
        .any(|handler| handler.points.occupancy_command.is_some());
    if site
        .zones
        .iter()
        .any(|zone| zone.terminal.unit().is_none() && zone.points.temperature_setpoint.is_some())
    {
        office = office.into_campus();
    }
    let schedule = site.schedule_of(&site.zones.raw[0]);
    for (hours, day) in office
        .hours
        .iter_mut()
        .zip(FIRST_DAY.series(jiff::Span::new().days(1)))
    {
        let open = (0..1440).filter(|minute| {
            schedule.is_occupied(day.at((minute / 60) as i8, (minute % 60) as i8, 0, 0))
        });
        *hours = open
            .clone()
            .min()
            .zip(open.max())
            .map(|(first, last)| (60 * first, 60 * (last + 1)));
    }
    Simulation::of_office(scenario, office)
}

/// Faults of the equipment begin on Thursday, when there has been time to see it sound.
const SOUND_STEPS: usize = 3 * STEPS_PER_DAY;

fn break_when_due(simulation: &mut Simulation, faults: &[Fault]) {
    if simulation.steps() == SOUND_STEPS {
        simulation.faults = faults.into();
    }
}

/// The office under the existing controls, to which the gateway's steps are then added.
pub fn begin_comparison(
    settings: &Settings,
    scenario: Scenario,
    steps: usize,
    faults: &[Fault],
) -> anyhow::Result<Comparison> {
    let (mut simulation, mut own_controls) = (
        simulation(settings, scenario),
        Bill::new(settings, start_s(settings)?),
    );
    for _ in 0..steps {
        break_when_due(&mut simulation, faults);
        simulation.step(&vec![None; simulation.truth.len()]);
        own_controls.add(&simulation);
    }
    Ok(Comparison::new(
        Bill::new(settings, start_s(settings)?),
        own_controls,
    ))
}

/// A file that is still in shadow mode or in a trial is tried as it would control.
pub fn compare(
    settings: &Settings,
    scenario: Scenario,
    steps: usize,
    faults: &[Fault],
) -> anyhow::Result<Comparison> {
    let mut comparison = begin_comparison(settings, scenario.clone(), steps, faults)?;
    let machine = settings.machine(StdRng::seed_from_u64(scenario.seed))?;
    let controlling = Settings {
        mode: Mode::Control,
        forecast: ForecastSources::default(),
        ..settings.clone()
    };
    let mut simulator = Simulator::new(
        controlling,
        machine,
        simulation(settings, scenario),
        start_s(settings)?,
    );
    for _ in 0..steps {
        break_when_due(simulator.field().simulation.get_mut(), faults);
        comparison.moments.push(simulator.step());
        comparison.add(&simulator.simulation(), &simulator.cycle.report);
    }
    Ok(comparison)
}

#[cfg(test)]
mod cost_tests;
#[cfg(test)]
mod tests;
