//! The part of a step that makes sense of the poll: what is true, what is broken, and where people are.

use hushvent_control::trigger::Policy;
use hushvent_diagnosis::Evidence;
use hushvent_field::Snapshot;
use hushvent_guard::People;
use hushvent_site::{Adjustment, Commands, HandlerCommand, Inputs, SiteReadings, Trust, ZoneCommand, calendar::Band};

use super::Cycle;
use crate::{Custody, Event, Record};

pub(super) struct Observed {
    pub time_s: i64,
    pub snapshot: Snapshot,
    pub readings: SiteReadings,
    /// The same without the sensors that are known to be false.
    pub believed: SiteReadings,
    /// The meters' inputs that have spiked, with their watts.
    pub spikes: Vec<(usize, f64)>,
    /// For each zone.
    pub trust: Vec<Trust>,
    pub people: Vec<People>,
    pub adjustments: Vec<Adjustment>,
    pub sheds: bool,
    /// What operators have done since the last step, unless that cannot be told.
    pub events: Result<Vec<Event>, String>,
}

impl<P: Policy> Cycle<P> {
    pub(super) fn observe(&mut self, time_s: i64, snapshot: Snapshot, custody: &Custody<impl Record>) -> Observed {
        let events = self.advance_overrides(time_s);
        let (site, seconds) = (&*self.settings.site, self.settings.control.step_s);
        let mut readings = self.readings(&snapshot, custody);
        let spikes = self.metering.observe(&self.settings, time_s, &mut readings.meters);
        self.dispatch.check_flows(site, &snapshot, &readings, custody);

        self.is_enabled = readings.enabled == Some(true);
        let sheds = readings.sheds == Some(true) || self.overrides.sheds(time_s);
        self.shedding.follow(sheds, readings.billed_w(site).zip(self.supervisor.peak_w()), seconds);
        let mut adjustments = self.overrides.adjustments(site, self.settings.operator.most_shift_k, time_s);
        adjustments.iter_mut().for_each(|adjustment| adjustment.widen_k = self.shedding.share * site.shed_k);

        let supply_ppm: Vec<f64> = site.zones.iter().map(|zone| self.supervisor.supply_ppm(zone)).collect();
        if !self.distrusts_clock() {
            let in_force = &mut self.in_force(&snapshot, custody);
            // The checks go by the schedule, which a closed zone does not keep.
            for (command, adjustment) in in_force.zones.iter_mut().zip(&adjustments) {
                command.take_if(|_| adjustment.occupied == Some(false));
            }
            self.diagnosis.observe(Evidence {
                site,
                time_s,
                seconds,
                readings: &readings,
                in_force,
                supply_ppm: &supply_ppm,
                units: self.settings.units,
            });
        }
        let trust = self.diagnosis.trust();
        let mut believed = readings.clone();
        for (zone, trust) in believed.zones.iter_mut().zip(&trust) {
            zone.co2_ppm.take_if(|_| trust.co2_error_ppm.is_some());
        }
        self.supervisor.observe(time_s, seconds, believed.clone(), &trust);
        let people = self
            .presence
            .observe(site, time_s, &readings, &trust, &adjustments, |zone| self.supervisor.supply_ppm(zone));
        Observed { time_s, snapshot, readings, believed, spikes, trust, people, adjustments, sheds, events }
    }

    /// While the stored ones cannot be read, those that were known run their course.
    fn advance_overrides(&mut self, time_s: i64) -> Result<Vec<Event>, String> {
        let stored = self.store.as_ref().map(|store| store.advance(&mut self.overrides, &self.settings, time_s));
        let remembered = self.overrides.advance(&self.settings.site, time_s, self.settings.units);
        stored.unwrap_or(Ok(remembered)).map_err(|error| format!("{error:#}"))
    }

    /// A flow that is not measured is taken to be what its box was last told.
    fn readings(&self, snapshot: &Snapshot, custody: &Custody<impl Record>) -> SiteReadings {
        let inputs = Inputs(snapshot.inputs.iter().map(|input| input.reading.as_ref().ok().copied()).collect());
        let mut readings = self.settings.site.read(&inputs);
        for (index, zone) in self.settings.site.zones.iter().enumerate() {
            let Some(output) = zone.points.flow_setpoint else { continue };
            let operators_kg_s = snapshot.outputs[output].overridden.map(|(_, flow)| flow);
            let flow_kg_s = &mut readings.zones[index].flow_kg_s;
            *flow_kg_s = flow_kg_s.or(operators_kg_s).or_else(|| custody.written(output));
        }
        readings
    }

    /// What the points hold: our commands, or else the building's own values as they were last seen.
    fn in_force(&self, snapshot: &Snapshot, custody: &Custody<impl Record>) -> Commands {
        let is_overridden = |output: usize| snapshot.outputs[output].overridden.is_some();
        let value = |output: Option<usize>| {
            let own = || {
                self.proofs
                    .found(output?)
                    .value
                    .filter(|_| output.is_some_and(|output| self.proofs.is_proved(&self.settings, output)))
            };
            custody.written(output?).or_else(own)
        };
        let zones = self.settings.site.zones.iter().map(|zone| {
            let pair = zone
                .points
                .temperature_setpoints
                .and_then(|pair| value(Some(pair.heating)).zip(value(Some(pair.cooling))));
            (!zone.points.outputs().any(is_overridden)).then(|| ZoneCommand {
                // A box's own loop moves its flow set-point faster than that is looked at.
                flow_kg_s: zone.points.flow_setpoint.and_then(|output| custody.written(output)),
                min_flow_kg_s: value(zone.points.min_flow_setpoint),
                setpoints: pair
                    .map(|(min_c, max_c)| Band { min_c, max_c })
                    .or(value(zone.points.temperature_setpoint).map(|celsius| zone.around(celsius))),
                ..ZoneCommand::default()
            })
        });
        let handlers = self.settings.site.handlers.iter().map(|handler| {
            (!handler.points.outputs().any(is_overridden)).then(|| HandlerCommand {
                supply_c: value(handler.points.supply_temperature_setpoint),
                outdoor_air_kg_s: value(handler.points.outdoor_air_setpoint),
                outdoor_damper_pct: value(handler.points.outdoor_damper_setpoint),
                // The building's own pressure is its full one.
                duct_pressure_pa: handler.points.duct_pressure_setpoint.and_then(|output| custody.written(output)),
                occupied: None,
            })
        });
        Commands { zones: zones.collect(), handlers: handlers.collect() }
    }
}
