//! The part of a step that makes sense of the poll: what is true, what is broken, and where people are.

use hushvent_control::trigger::Policy;
use hushvent_diagnosis::{BUILDING_METER, Dangers, Evidence, GAS_METER, PLANT_METER, Step};
use hushvent_field::{Fault, Snapshot};
use hushvent_guard::{People, RawImage};
use hushvent_site::{
    Commands, HandlerCommand, Inputs, SiteReadings, Trust, ZoneCommand, calendar::Band,
};

use super::{Cycle, StepTime, devices};
use crate::{Custody, Record, overrides::InForce};

pub(super) struct Observed {
    pub time_s: i64,
    pub snapshot: Snapshot,
    pub readings: SiteReadings,
    /// The same without the sensors that are known to be false.
    pub believed: SiteReadings,
    /// The meters' inputs that have spiked, with their watts.
    pub spikes: Vec<(usize, f64)>,
    /// For each zone.
    pub scheduled: Vec<bool>,
    pub trust: Vec<Trust>,
    pub people: Vec<People>,
    /// With what `site.shed` asks for.
    pub overrides: InForce,
}

impl<P: Policy> Cycle<P> {
    pub(super) fn observe(
        &mut self,
        time: StepTime,
        mut snapshot: Snapshot,
        custody: &Custody<impl Record>,
    ) -> Observed {
        let (site, time_s) = (self.settings.site.clone(), time.time_s);
        let step = Step {
            time_s,
            seconds: self.settings.control.step_s,
        };
        self.extremes.believe(&site, &mut snapshot, step.seconds);
        let mut readings = self.readings(&snapshot, custody);
        let spikes = self
            .metering
            .observe(&self.settings, time_s, &mut readings.meters);
        self.drop_frozen_meters(step, &mut readings);
        self.dispatch
            .check_flows(&site, &snapshot, &readings, custody);
        self.is_enabled = readings.enabled == Some(true);
        let overrides = self.overrides_in_force(time, &readings);

        let scheduled = site.scheduled(time_s);
        self.protection.observe(
            RawImage {
                site: &site,
                readings: &readings,
                scheduled: &scheduled,
            },
            step.seconds,
        );
        let stuffy_zones = &self.protection.stuffy_zones();
        self.diagnosis.observe_dangers(
            Dangers {
                site: &site,
                readings: &readings,
                stuffy_zones,
                units: self.settings.units,
            },
            step,
        );

        let ours = self.commands_held(&snapshot, |output| custody.written(output));
        let in_force = self.in_force(&snapshot, &ours, custody);
        self.supervisor.note_in_force(&ours, &in_force);
        if !self.distrusts_clock() {
            self.diagnose_equipment(step, &snapshot, &readings, in_force, &overrides);
        }
        let trust = self.diagnosis.trust(&site);
        let mut believed = readings.clone();
        for (zone, trust) in believed.zones.iter_mut().zip(&trust) {
            zone.co2_ppm.take_if(|_| trust.co2_error_ppm.is_some());
        }
        self.supervisor
            .observe(time_s, step.seconds, believed.clone(), &trust);
        let supply_ppm = |zone: &_| self.supervisor.supply_ppm(zone);
        let people = self.presence.observe(
            &site,
            time_s,
            &readings,
            &trust,
            &overrides.adjustments,
            supply_ppm,
        );
        Observed {
            time_s,
            snapshot,
            readings,
            believed,
            spikes,
            scheduled,
            trust,
            people,
            overrides,
        }
    }

    /// Nothing is learnt from a meter that has frozen, and no bill is made of it.
    fn drop_frozen_meters(&mut self, step: Step, readings: &mut SiteReadings) {
        self.diagnosis
            .observe_meters(&self.settings.site, readings, step);
        let meters = &mut readings.meters;
        let all = [
            (PLANT_METER, &mut meters.plant_w),
            (BUILDING_METER, &mut meters.building_w),
            (GAS_METER, &mut meters.gas_w),
        ];
        for (name, watts) in all {
            if self.diagnosis.is_meter_frozen(name) {
                *watts = None;
            }
        }
    }

    fn overrides_in_force(&mut self, time: StepTime, readings: &SiteReadings) -> InForce {
        let site = &*self.settings.site;
        let mut overrides = self.desk.as_ref().map_or_else(
            || InForce::nothing(site.zones.len()),
            |desk| desk.advance(time),
        );
        overrides.sheds |= readings.sheds == Some(true);
        let watts = readings.billed_w(site).zip(self.supervisor.peak_w());
        self.shedding.follow(
            overrides.sheds,
            watts,
            time.time_s,
            self.settings.control.step_s,
        );
        for adjustment in &mut overrides.adjustments {
            adjustment.widen_k = self.shedding.share * site.shed_k;
        }
        overrides
    }

    fn diagnose_equipment(
        &mut self,
        step: Step,
        snapshot: &Snapshot,
        readings: &SiteReadings,
        mut in_force: Commands,
        overrides: &InForce,
    ) {
        let site = &*self.settings.site;
        // The checks go by the schedule, which a closed zone does not keep.
        for (command, adjustment) in in_force.zones.iter_mut().zip(&overrides.adjustments) {
            command.take_if(|_| adjustment.occupied == Some(false));
        }
        let supply_ppm: Vec<f64> = site
            .zones
            .iter()
            .map(|zone| self.supervisor.supply_ppm(zone))
            .collect();
        self.diagnosis.observe(Evidence {
            site,
            time_s: step.time_s,
            seconds: step.seconds,
            readings,
            silent_inputs: &devices::silent_inputs(snapshot),
            in_force: &in_force,
            supply_ppm: &supply_ppm,
            units: self.settings.units,
        });
    }

    /// After the writes, and the looks at the outputs that follow them.
    pub(super) fn diagnose_devices(
        &mut self,
        seen: &Observed,
        write_faults: &[Option<Fault>],
        custody: &Custody<impl Record>,
    ) {
        let evidence = devices::evidence(
            &self.settings.layout,
            &seen.snapshot,
            write_faults,
            &self.proofs,
            custody,
        );
        self.diagnosis.observe_devices(
            &evidence,
            Step {
                time_s: seen.time_s,
                seconds: self.settings.control.step_s,
            },
        );
    }

    /// A flow that is not measured is taken to be what its box was last told.
    fn readings(&self, snapshot: &Snapshot, custody: &Custody<impl Record>) -> SiteReadings {
        let inputs = Inputs(
            snapshot
                .inputs
                .iter()
                .map(|input| input.reading.as_ref().ok().copied())
                .collect(),
        );
        let mut readings = self.settings.site.read(&inputs);
        for (index, zone) in self.settings.site.zones.iter().enumerate() {
            let Some(output) = zone.points.flow_setpoint else {
                continue;
            };
            let operators_kg_s = snapshot.outputs[output].overridden.map(|(_, flow)| flow);
            let flow_kg_s = &mut readings.zones[index].flow_kg_s;
            *flow_kg_s = flow_kg_s
                .or(operators_kg_s)
                .or_else(|| custody.written(output));
        }
        readings
    }

    /// What the points hold: `ours`, or else the building's own values as they were last seen.
    fn in_force(
        &self,
        snapshot: &Snapshot,
        ours: &Commands,
        custody: &Custody<impl Record>,
    ) -> Commands {
        let own_value = |output: usize| {
            self.proofs
                .found(output)
                .value
                .filter(|_| self.proofs.is_proved(&self.settings, output))
        };
        let mut all = self.commands_held(snapshot, |output| {
            custody.written(output).or_else(|| own_value(output))
        });
        // A box's own loop moves its flow set-point faster than that is looked at.
        for (command, our_command) in all
            .zones
            .iter_mut()
            .flatten()
            .zip(ours.zones.iter().flatten())
        {
            command.flow_kg_s = our_command.flow_kg_s;
        }
        // The building's own pressure is its full one.
        for (command, our_command) in all
            .handlers
            .iter_mut()
            .flatten()
            .zip(ours.handlers.iter().flatten())
        {
            command.duct_pressure_pa = our_command.duct_pressure_pa;
        }
        all
    }

    /// Gathers each output's `value`. Equipment that an operator holds has `None`.
    fn commands_held(&self, snapshot: &Snapshot, value: impl Fn(usize) -> Option<f64>) -> Commands {
        let is_overridden = |output: usize| snapshot.outputs[output].overridden.is_some();
        let zones = self.settings.site.zones.iter().map(|zone| {
            let points = zone.points;
            let pair = points.temperature_setpoints.and_then(|pair| {
                Some(Band {
                    min_c: value(pair.heating)?,
                    max_c: value(pair.cooling)?,
                })
            });
            let single = points
                .temperature_setpoint
                .and_then(&value)
                .map(|celsius| zone.around(celsius));
            (!points.outputs().any(is_overridden)).then(|| ZoneCommand {
                flow_kg_s: points.flow_setpoint.and_then(&value),
                min_flow_kg_s: points.min_flow_setpoint.and_then(&value),
                setpoints: pair.or(single),
                ..ZoneCommand::default()
            })
        });
        let handlers = self.settings.site.handlers.iter().map(|handler| {
            let points = handler.points;
            (!points.outputs().any(is_overridden)).then(|| HandlerCommand {
                supply_c: points.supply_temperature_setpoint.and_then(&value),
                outdoor_air_kg_s: points.outdoor_air_setpoint.and_then(&value),
                outdoor_damper_pct: points.outdoor_damper_setpoint.and_then(&value),
                duct_pressure_pa: points.duct_pressure_setpoint.and_then(&value),
                occupied: None,
            })
        });
        Commands {
            zones: zones.collect(),
            handlers: handlers.collect(),
        }
    }
}
