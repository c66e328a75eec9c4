//! Builds the step's process image from the poll, the overrides and what the outputs hold.

use hushvent_diagnosis::{SiteDiagnosis, Step};
use hushvent_field::{Fault, Layout, Snapshot, Source};
use hushvent_plan::Learning;
use hushvent_site::{Inputs, ProcessImage, SiteReadings};
use hushvent_trial::Arm;

use super::held;
use crate::{
    Record, StepTime,
    calendar::Foresight,
    dispatch::Outputs,
    equipment::{self, SiteEquipment, lend},
    extremes,
    meters::{Metered, Metering},
    overrides::{ActiveOverrides, Desk},
    shed::{Demand, Shedding},
};

/// The process image, and the details behind it that only the writes and the report need.
pub(super) struct Scan {
    pub image: ProcessImage,
    /// The poll, in which the extreme temperatures that are believed count as good readings.
    pub snapshot: Snapshot,
    pub metered: Metered,
    pub overrides: ActiveOverrides,
}

/// All that takes part in building the image.
pub(super) struct Scanner<'a, R> {
    pub outputs: Outputs<'a, R>,
    pub desk: Option<&'a Desk>,
    pub foresight: &'a mut Foresight,
    pub learning: &'a Learning,
    pub metering: &'a mut Metering,
    pub shedding: &'a mut Shedding,
    pub diagnosis: &'a mut SiteDiagnosis,
}

impl<R: Record> Scanner<'_, R> {
    pub(super) fn scan(
        mut self,
        time: StepTime,
        mut snapshot: Snapshot,
        equipment: &mut SiteEquipment,
    ) -> Scan {
        let settings = self.outputs.settings;
        let site = &settings.site;
        let step_s = settings.control.step_s;

        extremes::accept_credible(site, step_s, &mut snapshot, lend::thermometers(equipment));
        let mut readings = site.read(&good_values(&snapshot));
        self.assume_unmeasured_airflows(&snapshot, &mut readings);
        let metered = self.correct_meters(time.time_s, &mut readings);
        let overrides = self.overrides_in_force(time, &readings);

        let mut image = ProcessImage::new(site.clone(), time.time_s, step_s, readings);
        image.silent_inputs = silent_inputs(&snapshot);
        image.constant_inputs = constant_inputs(&settings.layout);
        image.ours = held::ours(&snapshot, &self.outputs);
        image.in_force = held::in_force(&snapshot, &image.ours, &self.outputs);
        image.last_wanted = equipment::last_wanted(equipment);
        image.adjustments = overrides.adjustments.clone();
        image.foreseen = self.foresight.site(site, &overrides.listed);
        // On a baseline day the gateway still solves and sends, so its traffic does not show the day.
        image.is_baseline_day = settings.trial_arm(time.time_s) == Some(Arm::OwnControls);
        Scan {
            image,
            snapshot,
            metered,
            overrides,
        }
    }

    /// An airflow that is not measured is taken to be at its setpoint: an operator's, or else ours.
    fn assume_unmeasured_airflows(&self, snapshot: &Snapshot, readings: &mut SiteReadings) {
        for (id, zone) in self.outputs.settings.site.zones.iter_enumerated() {
            if readings.zones[id].flow_kg_s.is_none()
                && let Some(setpoint) = zone.points.flow_setpoint
            {
                readings.zones[id].flow_kg_s = match snapshot.outputs[setpoint].overridden {
                    Some((_priority, flow_kg_s)) => Some(flow_kg_s),
                    None => self.outputs.custody.written(setpoint),
                };
            }
            if zone.terminal.takes_outdoor_air()
                && let Some(output) = zone.points.min_flow_setpoint
            {
                let held = match snapshot.outputs[output].overridden {
                    Some((_priority, value)) => Some(value),
                    None => self.outputs.value_in_force(output),
                };
                let per_kg_s = zone.terminal.output_per_kg_s();
                readings.zones[id].flow_kg_s = held.map(|value| value / per_kg_s);
            }
        }
    }

    /// Leaves out spikes and frozen meters, so that nothing is learnt or billed from them.
    fn correct_meters(&mut self, time_s: i64, readings: &mut SiteReadings) -> Metered {
        let settings = self.outputs.settings;
        let metered = self
            .metering
            .correct(settings, time_s, &mut readings.meters);
        let seconds = settings.control.step_s;
        self.diagnosis
            .check_meters(&settings.site, readings, Step { time_s, seconds });
        readings.meters = self.diagnosis.without_frozen_meters(readings.meters);
        metered
    }

    /// What operators and load shedding change of the schedules in this step.
    fn overrides_in_force(&mut self, time: StepTime, readings: &SiteReadings) -> ActiveOverrides {
        let settings = self.outputs.settings;
        let site = &settings.site;
        let mut overrides = match self.desk {
            Some(desk) => desk.advance(time),
            None => ActiveOverrides::nothing(site.zones.len()),
        };
        overrides.sheds |= readings.sheds == Some(true);

        let demand = Demand {
            present_w: readings.billed_w(site),
            peak_w: self.learning.peak_w(site),
        };
        let step_s = settings.control.step_s;
        self.shedding
            .follow(overrides.sheds, demand, time.time_s, step_s);
        for adjustment in &mut overrides.adjustments {
            adjustment.widen_k = self.shedding.widening_k(site);
        }
        overrides
    }
}

fn good_values(snapshot: &Snapshot) -> Inputs {
    let mut values = Vec::new();
    for input in &snapshot.inputs {
        values.push(input.reading.as_ref().ok().copied());
    }
    Inputs(values)
}

/// The inputs whose devices did not answer.
fn silent_inputs(snapshot: &Snapshot) -> Vec<usize> {
    let mut silent = Vec::new();
    for (input, measured) in snapshot.inputs.iter().enumerate() {
        if measured.reading.as_ref().is_err_and(Fault::is_outage) {
            silent.push(input);
        }
    }
    silent
}

fn constant_inputs(layout: &Layout) -> Vec<usize> {
    let is_constant = |&input: &usize| matches!(layout.inputs[input].source, Source::Constant(_));
    (0..layout.inputs.len()).filter(is_constant).collect()
}
