use crate::{
    Fault, Office, STEPS_PER_DAY, Scenario, Simulation, Unit, UnitTotals, Weather,
    office::Equipment,
};

const HOUR: usize = 12;
/// Warmer than Fresno's July by so much.
const SUMMER: f64 = 0.0;
const WINTER: f64 = -30.0;
/// The zones of the two buildings.
const GAS: usize = 0;
const HEAT_PUMP: usize = 1;
const FOUR_PIPE: usize = 0;
const TWO_PIPE: usize = 1;
const RADIATOR: usize = 2;

fn building(office: fn(&crate::Design) -> Office, warmer_k: f64) -> Simulation {
    let scenario = Scenario {
        weather: Weather::fresno_july().varied(0, warmer_k, 1.0 + warmer_k / 40.0),
        ..Scenario::with_zones(3)
    };
    let office = office(&scenario.design);
    Simulation::of_office(scenario, office)
}

fn unit(simulation: &Simulation, zone: usize) -> &Unit {
    let office = simulation.office.as_ref().unwrap();
    office.terminals[zone].unit().unwrap()
}

fn run(simulation: &mut Simulation, steps: usize) {
    for _ in 0..steps {
        simulation.step(&[None; 3]);
    }
}

/// A zone's Monday.
#[derive(Debug)]
struct Day {
    /// From 09:00 to 18:00.
    coldest_c: f64,
    warmest_c: f64,
    worst_ppm: f64,
    totals: UnitTotals,
}

fn monday(building: &Simulation, zone: usize, faults: &[Fault]) -> Day {
    let mut simulation = building.clone();
    simulation.faults = faults.into();
    let mut states = Vec::new();
    for _ in 0..STEPS_PER_DAY {
        run(&mut simulation, 1);
        states.push(simulation.truth[zone]);
    }
    let at_work = &states[9 * HOUR..18 * HOUR];
    let temperatures_c = at_work.iter().map(|state| state.temperature_c);
    Day {
        coldest_c: temperatures_c.clone().fold(f64::INFINITY, f64::min),
        warmest_c: temperatures_c.fold(0.0, f64::max),
        worst_ppm: at_work
            .iter()
            .map(|state| state.co2_ppm)
            .fold(0.0, f64::max),
        totals: unit(&simulation, zone).totals,
    }
}

fn assert_comfortable(day: &Day) {
    assert!(
        day.coldest_c > 19.8 && day.warmest_c < 25.2 && day.worst_ppm < 1000.0,
        "{day:?}"
    );
}

#[test]
fn a_rooftop_unit_cools_in_cycles_and_its_faults_show() {
    let summer = building(Office::of_rooftop_units, SUMMER);
    let healthy = monday(&summer, GAS, &[]);
    assert_comfortable(&healthy);
    assert!(
        (2..40).contains(&healthy.totals.compressor_starts),
        "{healthy:?}"
    );
    assert!(
        (13.0..16.0).contains(&healthy.totals.fan_h.round()),
        "{healthy:?}"
    );

    assert!(monday(&summer, GAS, &[Fault::DeadCompressor(GAS)]).warmest_c > 28.0);
    let cycling = monday(&summer, GAS, &[Fault::ShortCycling(GAS)]);
    assert!(cycling.totals.compressor_starts > 2 * healthy.totals.compressor_starts);
    assert!(monday(&summer, GAS, &[Fault::FanLeftOn(GAS)]).totals.fan_h > 23.9);
    let stuck = monday(&summer, HEAT_PUMP, &[Fault::ResistanceStuckOn(HEAT_PUMP)]);
    assert!(stuck.totals.resistance_kwh > 100.0 && stuck.warmest_c > 28.0);
}

#[test]
fn rooftop_units_heat_without_a_boiler_and_a_steep_recovery_calls_resistance_heat() {
    let mut winter = building(Office::of_rooftop_units, WINTER);
    assert_comfortable(&monday(&winter, GAS, &[Fault::BoilerLockedOut]));
    assert!(monday(&winter, GAS, &[Fault::DeadBurner(GAS)]).coldest_c < 16.0);
    let steep = monday(&winter, HEAT_PUMP, &[]);
    assert_comfortable(&steep);

    // The same zone with no setback has nothing to recover from.
    let terminal = &mut winter.office.as_mut().unwrap().terminals[HEAT_PUMP];
    if let Equipment::Unit(unit) = &mut terminal.equipment {
        unit.design.has_modes = false;
    }
    terminal.heating_c = Some(21.0);
    run(&mut winter, STEPS_PER_DAY);
    winter.office.as_mut().unwrap().reset_totals();
    let level = monday(&winter, HEAT_PUMP, &[]);
    assert!(
        steep.totals.resistance_kwh > level.totals.resistance_kwh + 1.0,
        "{steep:?} {level:?}"
    );
}

#[test]
fn fan_coils_and_radiators_need_their_plant() {
    let winter = building(Office::of_fan_coils, WINTER);
    for zone in [FOUR_PIPE, TWO_PIPE, RADIATOR] {
        assert_comfortable(&monday(&winter, zone, &[]));
        assert!(monday(&winter, zone, &[Fault::BoilerLockedOut]).coldest_c < 18.0);
    }
    let summer = building(Office::of_fan_coils, SUMMER);
    for zone in [FOUR_PIPE, TWO_PIPE] {
        assert_comfortable(&monday(&summer, zone, &[]));
        assert!(monday(&summer, zone, &[Fault::ChillerLockedOut]).warmest_c > 28.0);
    }
}

#[test]
fn a_two_pipe_fan_coil_cannot_cool_in_winter_and_a_radiator_is_slow() {
    let mut winter = building(Office::of_fan_coils, WINTER);
    let overloads = [Fault::Overloaded(FOUR_PIPE), Fault::Overloaded(TWO_PIPE)];
    let [four_pipe, two_pipe] = [FOUR_PIPE, TWO_PIPE].map(|zone| monday(&winter, zone, &overloads));
    assert!(two_pipe.warmest_c > four_pipe.warmest_c + 2.0);

    run(&mut winter, 6 * HOUR);
    let before = winter.truth.clone();
    run(&mut winter, 2);
    let rise_k = |zone: usize| winter.truth[zone].temperature_c - before[zone].temperature_c;
    assert!(rise_k(FOUR_PIPE) > 3.0 * rise_k(RADIATOR));
}
