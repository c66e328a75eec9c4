use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::{Fuel, Site, Terminal, Unit, ZoneId, calendar::Hours, tariff::Rate};

use super::*;
use crate::{
    fixtures::{MONDAY_S, assert_near, first_zone, rooftop_site, site, zone},
    job::ZoneStart,
    learn::{Log, ThermalState},
};

/// Runs `check` on the problem of a site whose zones are at 21 °C at Monday's start, in frost.
fn with_problem<T>(site: Site, check: impl Fn(&MpcProblem) -> T) -> T {
    let start = |_| ZoneStart {
        temperature_c: 21.0,
        supply_c: 18.0,
        min_flow_kg_s: 0.1,
        importance: 1.0,
        can_heat: true,
        can_cool: true,
        is_started: false,
    };
    let job = Job {
        log: Arc::new(Log::default()),
        forecast: Arc::new(Forecast::default()),
        models: None,
        time_s: MONDAY_S,
        outdoor_c: -10.0,
        zones: site.zones.iter().map(start).collect(),
        supply_limits_c: site.per_handler(None),
        economizer_ventilation_kg_s: site.per_handler(0.0),
        is_followed: true,
        last_plan: None,
        site: Arc::new(site),
    };
    let past = PastConditions::new(&job.site, &job.log);
    let models = Models::fit(&job.site, &job.log, &past);
    check(&MpcProblem::new(&job, &models, &past))
}

fn optimised(problem: &MpcProblem) -> Trajectory {
    let linear = first_pass::linearise(problem, HOUR_S);
    optimise::optimise(problem, &linear, HOUR_S).unwrap()
}

#[test]
fn the_program_keeps_to_the_zone_model_s_heat_balance() {
    with_problem(site(), |problem| {
        let linear = first_pass::linearise(problem, HOUR_S);
        let mut state = problem.initial_states[first_zone()];
        for (stage, slot) in optimised(problem).stages.iter().zip(&linear) {
            let segment = stage.zones[first_zone()];
            let terms = slot.zones[first_zone()];
            let mean_c = state.air_c.midpoint(segment.end_c);
            let ventilation_w_m2 =
                terms.terminal.ventilation_w_m2_k * (terms.terminal.supply_c - mean_c);
            let needed_w_m2 = terms.balance.heat_w_m2(state, segment.end_c, 1.0);
            assert_near(segment.heat_w_m2 + ventilation_w_m2, needed_w_m2, 0.05);
            state = state.after_ramp(1.0, segment.end_c);
        }
    });
}

#[test]
fn ventilation_takes_the_fan_s_power_in_the_occupied_hours_alone() {
    with_problem(site(), |problem| {
        // A tenth of the airflow takes 50 + 250 × 0.1 + 1300 × 0.1³ W. The coil burns gas.
        let linear = first_pass::linearise(problem, HOUR_S);
        assert_near(linear[3].plant_w, 0.0, 1e-6);
        assert_near(linear[12].plant_w, 76.3, 1e-6);
    });
}

#[test]
fn a_demand_charge_flattens_the_morning_s_warm_up() {
    let peak_w = |site: Site| {
        let stages = with_problem(site, optimised).stages;
        stages.iter().map(|stage| stage.power_w).fold(0.0, f64::max)
    };
    let mut charged = site();
    let demand = Rate::new("demand", Hours::ALWAYS, 20.0);
    charged.tariff.as_mut().unwrap().demand.push(demand);
    assert!(peak_w(charged) < 0.9 * peak_w(site()));
}

#[test]
fn a_dearer_plan_gives_way_to_the_baseline_which_starts_no_earlier_than_the_site_s_warm_up() {
    let mut site = site();
    site.warm_up_s = 2 * HOUR_S;
    with_problem(site, |problem| {
        let linear = first_pass::linearise(problem, 9 * HOUR_S);
        let mut plan = optimised(problem);
        plan.lead_s = 9 * HOUR_S;
        for (stage, slot) in plan.stages.iter_mut().zip(&linear) {
            let segment = &mut stage.zones[first_zone()];
            segment.end_c = slot.zones[first_zone()].unplanned.end_c;
            segment.heat_w_m2 = 500.0;
        }
        let chosen = baseline::plan_or_baseline(problem, plan, &linear);
        assert_eq!(chosen.lead_s, 2 * HOUR_S);
        assert!(!chosen.stages[12].zones[first_zone()].heats);
    });
}

#[test]
fn a_dearer_plan_is_followed_if_the_baseline_would_leave_a_zone_cold() {
    // 0.1 kg/s at 33 °C bring 12 W/m², which cannot hold the zone in this frost.
    let mut site = site();
    site.zones[first_zone()].space.max_flow_kg_s = 0.1;
    with_problem(site, |problem| {
        let linear = first_pass::linearise(problem, HOUR_S);
        let mut plan = optimised(problem);
        for stage in &mut plan.stages {
            stage.zones[first_zone()].end_c = 22.0;
            stage.zones[first_zone()].heat_w_m2 = 500.0;
        }
        let chosen = baseline::plan_or_baseline(problem, plan, &linear);
        assert_eq!(chosen.stages[12].zones[first_zone()].end_c, 22.0);
    });
}

#[test]
fn zones_are_dealt_into_groups_by_their_size() {
    let mut site = site();
    site.zones.clear();
    for area_m2 in [50.0, 10.0, 40.0, 20.0, 30.0] {
        let mut zone = zone("a");
        zone.space.floor_area_m2 = area_m2;
        site.zones.push(zone);
    }
    // By size they are 1, 3, 4, 2, 0.
    let groups = optimise::similar_groups(&site, 3);
    assert_eq!(groups[0], [1, 4, 0].map(ZoneId::from));
    assert_eq!(groups[1], [3, 2].map(ZoneId::from));
}

#[test]
fn a_unit_s_fan_takes_its_whole_power_in_every_hour_from_its_start() {
    with_problem(rooftop_site(Fuel::Gas), |problem| {
        // The fan moves 0.5 kg/s, at 600 W for each. The occupied hours begin at 07:00.
        let linear = first_pass::linearise(problem, 2 * HOUR_S);
        for (hour, fan_w) in [(4, 0.0), (5, 300.0), (12, 300.0), (19, 0.0)] {
            assert_near(linear[hour].plant_w, fan_w, 1e-6);
        }
    });
}

#[test]
fn a_unit_is_started_before_the_site_s_warm_up_only_to_heat() {
    let runs_at_one = |zone_c| {
        with_problem(rooftop_site(Fuel::Gas), |problem| {
            let past = PastConditions::new(problem.site, &problem.job.log);
            let mut problem = MpcProblem::new(problem.job, problem.models, &past);
            problem.initial_states[first_zone()] = ThermalState::at_rest(zone_c);
            first_pass::linearise(&problem, 9 * HOUR_S)[1].plant_w > 0.0
        })
    };
    assert!(runs_at_one(17.0));
    assert!(!runs_at_one(27.0));
}

#[test]
fn a_heat_pump_recovers_more_gently_than_a_burner() {
    let steepest_w_m2 = |fuel| {
        let mut site = rooftop_site(fuel);
        site.zones[first_zone()].terminal = Terminal::Unit(Unit::rooftop(Some(fuel), 0.3));
        with_problem(site, |problem| {
            let linear = first_pass::linearise(problem, 4 * HOUR_S);
            let plan = optimise::optimise(problem, &linear, 4 * HOUR_S).unwrap();
            let recovery = plan.stages[3..7].iter();
            let heats_w_m2 = recovery.map(|stage| stage.zones[first_zone()].heat_w_m2);
            heats_w_m2.fold(0.0, f64::max)
        })
    };
    // At -10 °C the compressor gives 23 W/m², and more heat costs twice as much.
    let heat_pump_w_m2 = steepest_w_m2(Fuel::HeatPump);
    let burner_w_m2 = steepest_w_m2(Fuel::Gas);
    assert!(
        heat_pump_w_m2 < 0.9 * burner_w_m2,
        "{heat_pump_w_m2} and {burner_w_m2}"
    );
}
