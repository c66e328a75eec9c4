use std::{path::PathBuf, time::Duration};

use anyhow::ensure;
use hushvent_config::{self as config, Document};
use hushvent_control::trigger;
use hushvent_gateway::{Rule, Settings, Solver};
use hushvent_hil::{Fault, STEP_S, STEPS_PER_DAY, Scenario};
use hushvent_laboratory::{
    comparison::Comparison,
    moment::Moment,
    office, report,
    rig_config::{Connection, OfficeKind, office_text, rig_config},
    simulate::{self, Summary},
    staggering::{self, Trial},
};
use rand::{SeedableRng, rngs::StdRng};

use super::{
    Outcome, exit_code, output,
    scenario::{ScenarioArgs, UnitArgs},
};

/// Zones times days, which bounds the memory that a run's record takes.
const MAX_ZONE_DAYS: usize = 20_000;

/// A site and the building that it is simulated in.
#[derive(clap::Args)]
pub(super) struct SiteArgs {
    /// A site's configuration, for its zones, controller and trigger [default: the rig's]
    #[arg(long, short, value_name = "FILE", conflicts_with_all = ["zones", "rooftops", "fan_coils"])]
    config: Option<PathBuf>,
    /// The rig's office, with reheat and air handlers. A configuration that has such equipment gets it anyway
    #[arg(long, conflicts_with = "config")]
    office: bool,
    /// Give that office modes, which the gateway commands, and only the building's meter
    #[arg(long, requires = "office")]
    modes: bool,
    /// Wire that office as most are: modes, one setpoint for each VAV box, an outdoor damper in percent, and duct static pressure
    #[arg(long, requires = "office")]
    campus: bool,
    #[command(flatten)]
    equipment: UnitArgs,
    #[command(flatten)]
    pub scenario: ScenarioArgs,
    /// How many days to simulate
    #[arg(long, default_value_t = 31, value_parser = clap::value_parser!(u16).range(1..=3660))]
    days: u16,
}

impl SiteArgs {
    /// The settings, the scenario and the number of steps.
    pub(super) fn load(&self) -> anyhow::Result<(Settings, Scenario, usize)> {
        let zones = self.scenario.for_building(self.kind()).zones();
        let of_rig = |text: String| Document::new("", text).with_environment();
        let document = match (&self.config, self.kind()) {
            (Some(path), _) => Document::read(path)?,
            (None, Some(kind)) => of_rig(office_text(&Connection::UNUSED, zones, 1883, kind)),
            (None, None) => of_rig(rig_config(&Connection::UNUSED, zones, 1883, true)),
        };
        let settings = config::gateway_settings(&document)?;
        ensure!(
            !settings.site.zones.is_empty(),
            "the configuration has no zones, so there is no building to simulate"
        );
        ensure!(
            settings.control.step_s == f64::from(STEP_S),
            "the rig steps every 5 minutes, so `control.step` must be \"5m\""
        );
        ensure!(
            settings.site.zones.len() * usize::from(self.days) <= MAX_ZONE_DAYS,
            "zones times days may be {MAX_ZONE_DAYS} at most"
        );
        let scenario = self.scenario_with_seed(&settings, self.scenario.seed)?;
        Ok((settings, scenario, usize::from(self.days) * STEPS_PER_DAY))
    }

    fn kind(&self) -> Option<OfficeKind> {
        let with_boxes = self
            .office
            .then(|| OfficeKind::new(self.campus, self.modes));
        with_boxes.or(self.equipment.kind())
    }

    fn scenario_with_seed(&self, settings: &Settings, seed: u64) -> anyhow::Result<Scenario> {
        let mut building = self.scenario.for_building(self.kind());
        building.seed = seed;
        building.scenario_for(
            simulate::design_of(&settings.site.building()),
            &settings.site.zone_names(),
        )
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Baseline {
    /// No gateway: each zone's own thermostat
    Thermostat,
    /// Send every seventh step
    Periodic,
    /// Send on a change of 0.5 K or 50 ppm, without randomisation
    Threshold,
}

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    site: SiteArgs,
    /// Run a baseline in place of the configured trigger
    #[arg(long)]
    baseline: Option<Baseline>,
    /// Do every multiplication under the configured scheme
    #[arg(long)]
    encrypted: bool,
    /// Let the temperature sensors trail the air by this long, like 20m. An office's trail it by 5m
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    sensor_lag: Option<Duration>,
    /// A fault of an office's equipment, from its fourth day on; may be repeated. `hil --help` lists them
    #[arg(long)]
    fault: Vec<Fault>,
    /// Run this many seeds with and without `control.stagger`, and compare their peaks
    #[arg(long, value_name = "SEEDS", conflicts_with_all = ["trace", "report", "sensor_lag"], value_parser = clap::value_parser!(u16).range(1..=100))]
    compare_staggering: Option<u16>,
    /// Write each step as CSV
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Write an HTML report with plots
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let (mut settings, scenario, steps) = args.site.load()?;
    match args.baseline {
        Some(Baseline::Periodic) => {
            settings.rule = Rule::Periodic;
            settings.trigger = trigger::Settings::periodic(7);
        }
        Some(Baseline::Threshold) => {
            settings.rule = Rule::Threshold(trigger::Threshold::DEFAULT);
            settings.trigger = settings.trigger.bare();
        }
        _ => {}
    }
    if let Some(seeds) = args.compare_staggering {
        return compare_staggering(&args, &settings, seeds, steps);
    }
    if !settings
        .site
        .zones
        .iter()
        .all(|zone| settings.site.holds_target(zone))
    {
        ensure!(
            args.sensor_lag.is_none(),
            "an office's sensors have their own lag; leave out `--sensor-lag`"
        );
        return in_the_office(args, settings, scenario, steps);
    }
    ensure!(
        args.fault.is_empty(),
        "only an office has equipment to break; add `--office`"
    );
    let mut settings = simulate::in_paper_building(&settings);
    if args.encrypted {
        settings.solver = Solver::Cloud;
    }
    let mut simulation = simulate::start(scenario, settings.control.comfort);
    args.sensor_lag
        .into_iter()
        .for_each(|lag| simulation.lag_sensors(lag.as_secs_f64()));
    let baseline = simulate::run_thermostats(simulation.clone(), steps).summary;
    let outcome = match args.baseline {
        Some(Baseline::Thermostat) => simulate::run_thermostats(simulation, steps),
        _ => {
            let machine = settings.machine(StdRng::seed_from_u64(args.site.scenario.seed))?;
            simulate::run(settings.clone(), machine, simulation, steps)?
        }
    };
    if args.json {
        output::json(&outcome.summary.json_beside(&baseline)?)?
    } else {
        output::headed(Summary::HEADING, outcome.summary.beside(&baseline))?
    }
    let names = settings.site.zone_names();
    save_trace(args.trace, &names, &outcome.moments)?;
    if let Some(path) = args.report {
        output::save(
            &path,
            report::html(
                &format!("Simulation of {}", settings.id),
                &names,
                settings.control.comfort,
                &outcome,
                &baseline,
            )?,
        )?;
    }
    exit_code(true)
}

fn compare_staggering(args: &Args, settings: &Settings, seeds: u16, steps: usize) -> Outcome {
    let zones = &settings.site.zones;
    ensure!(
        zones.iter().any(|zone| zone.terminal.unit().is_some()),
        "only units are staggered; add `--rooftops`, or give a configuration that has some"
    );
    let mut trials = Vec::new();
    for offset in 0..seeds {
        let seed = args.site.scenario.seed.wrapping_add(offset.into());
        let scenario = args.site.scenario_with_seed(settings, seed)?;
        trials.push(Trial::run(settings, scenario, steps, &args.fault)?);
        output::progress(trials.len(), seeds.into(), || format!("seed {seed}"));
    }
    if args.json {
        output::json(&serde_json::json!({ "seeds": trials }))?
    } else {
        output::headed(staggering::HEADING, staggering::rows(&trials))?
    }
    exit_code(true)
}

pub(super) fn print_comparison(comparison: &Comparison) -> std::io::Result<()> {
    output::headed(Comparison::HEADING, comparison.rows())?;
    let units = comparison.unit_rows();
    if !units.is_empty() {
        output::text(&format!("\n{}", Comparison::UNITS_NOTE))?;
        output::headed(Comparison::UNITS_HEADING, units)?;
    }
    Ok(())
}

fn save_trace(path: Option<PathBuf>, names: &[String], moments: &[Moment]) -> anyhow::Result<()> {
    let Some(path) = path else { return Ok(()) };
    let mut trace = Vec::new();
    report::write_trace(&mut trace, names, moments)?;
    output::save(&path, trace)
}

/// Every product is encrypted here, and the office's existing controls are always run too.
fn in_the_office(args: Args, settings: Settings, scenario: Scenario, steps: usize) -> Outcome {
    let (comparison, names) = (
        office::compare(&settings, scenario, steps, &args.fault)?,
        settings.site.zone_names(),
    );
    if args.json {
        output::json(&comparison)?
    } else {
        print_comparison(&comparison)?
    }
    save_trace(args.trace, &names, &comparison.moments)?;
    if let Some(path) = args.report {
        output::save(
            &path,
            comparison.html(&format!("Simulation of {}", settings.id), &names)?,
        )?;
    }
    exit_code(true)
}
