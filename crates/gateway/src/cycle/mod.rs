//! One step, from the poll to the writes. The daemon, the simulator and the trainer all make it.
//!
//! ```text
//! poll ─> process image ─> assess ─> targets ─> airflows ─> commands ─> guards
//!               │                                                         │
//!               └──────── raw readings ───────> protection <──────────────┘
//!                                                   │
//!                                                   └─> rate limit ─> dispatch ─> write ─> report
//! ```

mod airflow;
mod assess;
mod command;
mod describe;
mod devices;
mod held;
mod outcome;
mod protect;
mod rate_limit;
mod rounds;
mod scan;
mod solver;
mod state;
mod write;

use std::time::Duration;

use assess::Assessment;
use command::Access;
use hushvent_control::{machine::Machine, trigger::Policy};
use hushvent_diagnosis::SiteDiagnosis;
use hushvent_field::Field;
use hushvent_guard::apply_guards;
use hushvent_link::{Exchange, Link};
use hushvent_plan::{Log, SiteSupervisor, observe};
use hushvent_site::FormerNames;
use outcome::Outcome;
use protect::WriteScope;
use scan::Scanner;
use solver::{CloudState, FlowSolver};
use write::Writer;

use crate::{
    Custody, OutputChecks, Record, Report, Settings, StepTime,
    calendar::{CalendarFiles, Foresight},
    dispatch::{self, Heartbeat, Outputs},
    equipment::{self, SiteEquipment, lend},
    forecasts::Forecasts,
    front_end::Catalogue,
    memory::Memory,
    meters::Metering,
    overrides::Desk,
    planner::Planner,
    shed::Shedding,
};

/// The cap on the steps between two that are made, so that the building's time cannot overflow.
const MAX_ELAPSED_STEPS: usize = 1 << 20;

/// What a step acts on: the building, the cloud, and the record of the points that are held.
pub struct Io<F, L, R> {
    pub field: F,
    pub link: L,
    pub custody: Custody<R>,
}

/// All that the gateway keeps from one step to the next.
pub struct Cycle<P = Box<dyn Policy>> {
    pub settings: Settings,
    /// Airflow control.
    pub machine: Machine<P>,
    pub exchange: Exchange,
    /// What happened in the last step.
    pub report: Report,
    /// The building's time: the steps that have passed, times their length.
    pub now: Duration,
    /// Without day-ahead plans, zones follow their schedules. Training has no time for the plans.
    pub plans_days: bool,
    /// Takes the operators' overrides. A simulation without a state directory has none.
    pub desk: Option<Desk>,
    /// Saves the state in the state directory, if there is one.
    memory: Option<Memory>,
    /// Why the last reload was refused.
    pub(crate) reload_fault: Option<String>,
    /// The numbers of the gateway's own BACnet objects.
    pub(crate) catalogue: Catalogue,

    /// The state of each zone and air handler. The fields below it belong to the site as a whole.
    equipment: SiteEquipment,
    cloud: CloudState,
    calendars: CalendarFiles,
    foresight: Foresight,
    forecasts: Forecasts,
    metering: Metering,
    shedding: Shedding,
    diagnosis: SiteDiagnosis,
    supervisor: SiteSupervisor,
    planner: Planner,
    output_checks: OutputChecks,
    heartbeat: Heartbeat,
}

impl<P: Policy> Cycle<P> {
    /// If `exchange` has a key, the link must already carry its model.
    pub fn new(settings: Settings, machine: Machine<P>, exchange: Exchange) -> Self {
        let site = &settings.site;
        Self {
            machine,
            exchange,
            report: Report::default(),
            now: Duration::ZERO,
            plans_days: true,
            desk: None,
            memory: None,
            reload_fault: None,
            catalogue: Catalogue::default(),
            equipment: equipment::new(site),
            cloud: CloudState::default(),
            calendars: CalendarFiles::default(),
            foresight: Foresight::default(),
            forecasts: Forecasts::default(),
            metering: Metering::default(),
            shedding: Shedding::default(),
            diagnosis: SiteDiagnosis::default(),
            supervisor: SiteSupervisor::new(site.clone(), Log::default(), &FormerNames::new()),
            planner: Planner::default(),
            output_checks: OutputChecks::new(&settings),
            heartbeat: Heartbeat::default(),
            settings,
        }
    }

    /// The building's time at the step that comes `elapsed` steps after the last.
    pub(crate) fn time_after(&self, elapsed: usize) -> Duration {
        if self.report.steps == 0 {
            return self.now;
        }
        self.now + self.settings.step() * elapsed.min(MAX_ELAPSED_STEPS) as u32
    }

    /// Makes a step, and leaves what happened in `report`.
    pub async fn step(&mut self, io: &mut Io<impl Field, impl Link, impl Record>, time: StepTime) {
        self.now = self.time_after(time.elapsed);
        self.calendars.fill(&mut self.settings.site, time.time_s);
        let settings = &self.settings;
        let equipment = &mut self.equipment;
        let supervisor = &mut self.supervisor;
        let diagnosis = &mut self.diagnosis;

        // Poll. If the poll runs late, a request that is due leaves for the cloud without it.
        let mut solver = FlowSolver::begin(
            settings,
            time,
            self.now,
            &mut self.machine,
            &mut self.exchange,
            &mut io.link,
            &mut self.cloud,
        );
        // A download of the weather can be seen from outside, so it begins before the poll.
        if let Some(forecast) = self.forecasts.poll(settings, solver.link, time.time_s) {
            supervisor.weather.set_forecast(forecast);
        }
        let snapshot = solver.poll_and_send_if_due(io.field.poll(self.now)).await;

        // Build the process image.
        let scanner = Scanner {
            outputs: Outputs::new(settings, &self.output_checks, &io.custody),
            desk: self.desk.as_ref(),
            foresight: &mut self.foresight,
            learning: &supervisor.learning,
            metering: &mut self.metering,
            shedding: &mut self.shedding,
            diagnosis,
        };
        let scan = scanner.scan(time, snapshot, equipment);
        let image = &scan.image;

        // Watch for dangers, diagnose, estimate what is not measured, and find people.
        assess::watch_dangers(image, settings.units, equipment);
        let terminals = lend::dispatch(equipment);
        dispatch::count_ignored_setpoints(image, &scan.snapshot, &io.custody, terminals);
        let health = assess::diagnose(image, settings, &supervisor.learning, diagnosis, equipment);
        let conditions = observe(image, &health, supervisor, lend::supervisors(equipment));
        let people = assess::find_people(image, &health, &conditions, lend::presence(equipment));
        let assessment = Assessment {
            health,
            conditions,
            people,
        };

        // Plan the day ahead, set each zone's target, and solve for the airflows.
        if self.plans_days {
            self.planner
                .keep_planning(image, &assessment.conditions, supervisor, time)
                .await;
        }
        let supervisors = lend::supervisors(equipment);
        let targets = command::set_targets(image, &assessment, settings, supervisor, supervisors);
        let airflows = airflow::solve(solver, image, &assessment, &targets, equipment).await;

        // Command the equipment whose outputs pass their checks.
        let mut writer = Writer {
            settings,
            now: self.now,
            field: &io.field,
            custody: &io.custody,
            checks: &mut self.output_checks,
            heartbeat: &mut self.heartbeat,
        };
        writer.check_new_outputs(&scan.snapshot).await;
        let access = Access::find(&writer.outputs(), equipment);
        let unguarded = command::make(
            image,
            &assessment,
            &targets,
            &airflows,
            &access,
            supervisor,
            lend::supervisors(equipment),
        );

        // Guard.
        let findings = assessment.findings();
        let guarded = apply_guards(image, findings, lend::guards(equipment), unguarded);
        equipment::remember_wanted(equipment, &guarded.commands);

        // Protect, and limit how fast the airflows change.
        let scope = WriteScope::of(settings, image, &supervisor.learning);
        let dangers = lend::protection(equipment);
        let mut decision = protect::decide(image, scope, guarded, &access, dangers);
        rate_limit::apply(image, equipment, &mut decision);
        rate_limit::remember(&decision, &airflows, &targets, equipment);

        // Dispatch and write. The writes also show which devices are silent.
        let orders = writer.dispatch(&scan, &decision, equipment);
        let written = writer.write(&scan, &decision, orders, equipment).await;
        let devices = devices::evidence(&scan.snapshot, &written.results.faults, &writer.outputs());
        diagnosis.check_devices(image, &devices);
        assess::keep_cases(image, settings, self.memory.is_some(), diagnosis, equipment);

        // Report.
        let outcome = Outcome {
            scan,
            assessment,
            targets,
            airflows,
            decision,
            written,
            devices,
        };
        self.report = describe::report(self, &outcome, io);
    }
}
