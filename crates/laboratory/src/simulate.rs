//! Runs in the paper's building, and their figures.

use std::sync::Arc;

use hushvent_config::{self as config, Document};
use hushvent_control::{machine::Machine, trigger::Policy};
use hushvent_gateway::{ForecastSources, Mode, Settings, Solver};
use hushvent_hil::{Design, Room, STEP_S, Scenario, Score, Simulation};
use hushvent_link::wire::HEADER_BYTES;
use hushvent_site::{Building, Comfort, Space};
use serde::Serialize;

use crate::{
    moment::Moment,
    rig_config::{Connection, rig_config},
    simulator::Simulator,
};

/// The rig's zones, as a configuration would describe them.
pub fn building_of(design: &Design) -> Building {
    let zone = |(name, room): (String, &Room)| {
        Space::typical(
            &name,
            room.floor_area_m2,
            room.volume_m3,
            room.max_flow_kg_s / 30.0,
            room.max_flow_kg_s,
        )
    };
    Building {
        zones: hushvent_hil::zone_names(design.zones.len())
            .into_iter()
            .zip(&design.zones)
            .map(zone)
            .collect(),
        walls: Vec::new(),
    }
}

/// A rig with a configuration's zones.
pub fn design_of(building: &Building) -> Design {
    let room = |zone: &Space| Room {
        floor_area_m2: zone.floor_area_m2,
        volume_m3: zone.volume_m3,
        max_flow_kg_s: zone.max_flow_kg_s,
    };
    Design {
        zones: building.zones.iter().map(room).collect(),
        ..Design::default()
    }
}

/// The paper's metrics, and what the run used.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Summary {
    pub steps: usize,
    pub communication_pct: f64,
    /// Steps that corrected the plan on site.
    pub corrections_pct: f64,
    pub temperature_violation_pct: f64,
    pub temperature_violation_max_k: f64,
    pub co2_violation_pct: f64,
    pub co2_violation_max_ppm: f64,
    pub mean_flow_kg_s: f64,
    pub air_kg: f64,
    pub cooling_kwh: f64,
    pub bytes: u64,
    pub bytes_per_solve: u64,
}

impl Summary {
    pub fn new(score: &Score, moments: &[Moment], bytes: u64) -> Self {
        let sends = moments.iter().filter(|moment| moment.sent).count();
        let zones = moments.first().map_or(0, |moment| moment.zones.len());
        Self {
            steps: score.steps,
            communication_pct: 100.0 * sends as f64 / moments.len().max(1) as f64,
            corrections_pct: 0.0,
            temperature_violation_pct: score.temperature_violation_pct(),
            temperature_violation_max_k: score.worst_k,
            co2_violation_pct: score.co2_violation_pct(),
            co2_violation_max_ppm: score.worst_ppm,
            mean_flow_kg_s: score.mean_flow_kg_s(),
            air_kg: score.mean_flow_kg_s() * (zones * score.steps) as f64 * f64::from(STEP_S),
            cooling_kwh: score.cooling_kwh,
            bytes,
            bytes_per_solve: bytes / sends.max(1) as u64,
        }
    }

    pub fn rows(&self) -> Vec<(&'static str, String)> {
        vec![
            (
                "outside the temperature band",
                format!(
                    "{:.2}% of steps, at worst by {:.2} K",
                    self.temperature_violation_pct, self.temperature_violation_max_k
                ),
            ),
            (
                "above the CO2 limit",
                format!(
                    "{:.2}% of steps, at worst by {:.0} ppm",
                    self.co2_violation_pct, self.co2_violation_max_ppm
                ),
            ),
            (
                "communication rate",
                format!("{:.1}% of {} steps", self.communication_pct, self.steps),
            ),
            (
                "corrected on site",
                format!("{:.1}% of steps", self.corrections_pct),
            ),
            (
                "traffic",
                format!(
                    "{:.2} MB, {:.1} kB a solve",
                    self.bytes as f64 / 1e6,
                    self.bytes_per_solve as f64 / 1e3
                ),
            ),
            (
                "air",
                format!(
                    "{:.3} kg/s a zone, {:.1} t in all",
                    self.mean_flow_kg_s,
                    self.air_kg / 1e3
                ),
            ),
            ("cooling", format!("{:.0} kWh", self.cooling_kwh)),
        ]
    }

    #[doc(hidden)]
    pub const HEADING: [&str; 3] = ["", "this run", "thermostats alone"];

    /// The rows, beside those of the same days with no gateway.
    #[doc(hidden)]
    pub fn beside(&self, baseline: &Self) -> Vec<[String; 3]> {
        let is_of_the_link =
            |what: &str| ["communication rate", "corrected on site", "traffic"].contains(&what);
        let both = self.rows().into_iter().zip(baseline.rows());
        both.map(|((what, ours), (_, theirs))| {
            [
                what.into(),
                ours,
                if is_of_the_link(what) {
                    String::new()
                } else {
                    theirs
                },
            ]
        })
        .collect()
    }

    #[doc(hidden)]
    pub fn json_beside(&self, baseline: &Self) -> serde_json::Result<serde_json::Value> {
        let mut json = serde_json::to_value(self)?;
        json["baseline"] = serde_json::to_value(baseline)?;
        Ok(json)
    }
}

pub struct Outcome {
    pub summary: Summary,
    pub moments: Vec<Moment>,
}

pub fn start(scenario: Scenario, comfort: Comfort) -> Simulation {
    let mut simulation = Simulation::new(scenario);
    simulation.score = Score::new((comfort.min_c, comfort.max_c), comfort.limit_ppm);
    simulation
}

/// From a configuration that the rig has printed. Its caller brings the trigger, so no policy is loaded.
pub(crate) fn settings_of_rig(text: String) -> Settings {
    let document = Document::new("", text + "[trigger]\nkind = 'periodic'\nevery = 1");
    config::gateway_settings(&document).expect("the rig's configuration is valid")
}

/// Settings for these spaces, wired as the paper's building is. The cloud is simulated.
pub fn paper_settings(building: Building, control: hushvent_control::Settings) -> Settings {
    let mut settings = settings_of_rig(rig_config(
        &Connection::UNUSED,
        building.zones.len(),
        1883,
        false,
    ));
    let site = Arc::make_mut(&mut settings.site);
    site.set_building(building);
    site.set_comfort(control.comfort);
    Settings {
        control,
        solver: Solver::SimulatedCloud,
        ..settings
    }
}

/// A site's zones, controller and trigger, in the paper's building.
pub fn in_paper_building(settings: &Settings) -> Settings {
    let Settings {
        mut site,
        layout,
        solver,
        ..
    } = paper_settings(settings.site.building(), settings.control.clone());
    for (zone, own) in Arc::make_mut(&mut site)
        .zones
        .iter_mut()
        .zip(&settings.site.zones)
    {
        zone.sensor_lag_s = own.sensor_lag_s;
    }
    Settings {
        site,
        layout,
        solver,
        mode: Mode::Control,
        forecast: ForecastSources::default(),
        ..settings.clone()
    }
}

/// What a round would take if each number were sent as a double.
pub fn plain_round_bytes(controller: &hushvent_control::Controller) -> usize {
    let numbers: usize = controller
        .matrices()
        .iter()
        .map(|matrix| matrix.nrows() + matrix.ncols())
        .sum();
    2 * HEADER_BYTES + 8 * numbers
}

pub fn run(
    settings: Settings,
    machine: Machine<impl Policy>,
    simulation: Simulation,
    steps: usize,
) -> anyhow::Result<Outcome> {
    let plain_solve_bytes =
        (settings.control.iterations * plain_round_bytes(machine.controller())) as u64;
    let mut simulator = Simulator::new(settings, machine, simulation, 0);
    let moments: Vec<Moment> = (0..steps).map(|_| simulator.step()).collect();
    let report = &simulator.cycle.report;
    if let Some(fault) = &report.link_fault {
        anyhow::bail!("the last solve failed: {fault}");
    }
    let bytes = match simulator.cycle.settings.solver {
        Solver::Cloud => report.traffic.bytes_up + report.traffic.bytes_down,
        Solver::Site | Solver::SimulatedCloud => report.sends * plain_solve_bytes,
    };
    let corrections_pct = 100.0 * report.corrections as f64 / steps.max(1) as f64;
    let summary = Summary {
        corrections_pct,
        ..Summary::new(&simulator.simulation().score, &moments, bytes)
    };
    Ok(Outcome { summary, moments })
}

/// The baseline with no gateway: every zone on its own thermostat.
pub fn run_thermostats(mut simulation: Simulation, steps: usize) -> Outcome {
    let (mut moments, released) = (
        Vec::with_capacity(steps),
        vec![None; simulation.truth.len()],
    );
    for _ in 0..steps {
        moments.push(Moment::of(&simulation, false));
        simulation.step(&released);
    }
    Outcome {
        summary: Summary::new(&simulation.score, &moments, 0),
        moments,
    }
}
