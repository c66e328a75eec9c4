//! What the report says of single inputs and outputs.

use std::collections::BTreeMap;

use hushvent_field::Source;
use hushvent_site::ModeOutput;

use crate::{
    Holder, OutputReport, Record, SilentDevice, cycle::outcome::Outcome, dispatch::Outputs,
};

/// The state of every point at the end of a step.
pub(super) struct Points<'a, R> {
    pub outputs: Outputs<'a, R>,
    outcome: &'a Outcome,
    /// The value that the orders have for each output.
    ordered: BTreeMap<usize, f64>,
}

impl<'a, R: Record> Points<'a, R> {
    pub(super) fn new(outputs: Outputs<'a, R>, outcome: &'a Outcome) -> Self {
        Self {
            outputs,
            outcome,
            ordered: outcome.written.orders.iter().flatten().copied().collect(),
        }
    }

    /// The name of each point that is bad, with the reason.
    pub(super) fn bad_points(&self) -> BTreeMap<String, String> {
        let layout = &self.outputs.settings.layout;
        let scan = &self.outcome.scan;
        let mut bad_points = BTreeMap::new();
        for (input, measured) in layout.inputs.iter().zip(&scan.snapshot.inputs) {
            if let Err(fault) = &measured.reading {
                let reason = fault.in_words(input.quantity, self.outputs.settings.units);
                bad_points.insert(input.name.clone(), reason);
            }
        }
        for spike in &scan.metered.spikes {
            let kw = spike.watts / 1e3;
            let reason = format!("{kw:.0} kW is far beyond what it has shown, and is left out");
            bad_points.insert(layout.inputs[spike.input].name.clone(), reason);
        }
        for (index, output) in layout.outputs.iter().enumerate() {
            if let Some(reason) = self.why_bad(index) {
                bad_points.insert(output.name.clone(), reason);
            }
        }
        bad_points
    }

    pub(super) fn silent_devices(&self) -> Vec<SilentDevice> {
        let mut silent = Vec::new();
        for device in &self.outcome.devices {
            if let Some(reason) = &device.silence {
                silent.push(SilentDevice {
                    name: device.name.clone(),
                    reason: reason.clone(),
                    points: self.points_of(&device.name),
                });
            }
        }
        silent
    }

    fn points_of(&self, device: &str) -> Vec<String> {
        let layout = &self.outputs.settings.layout;
        let mut names = Vec::new();
        for input in &layout.inputs {
            if matches!(&input.source, Source::Point(point) if point.device == device) {
                names.push(input.name.clone());
            }
        }
        for output in &layout.outputs {
            if output.point.device == device {
                names.push(output.name.clone());
            }
        }
        names
    }

    /// Describes one piece of equipment's outputs, of which one may take its `mode`.
    pub(super) fn describe_outputs(
        &self,
        outputs: impl Iterator<Item = usize>,
        mode: Option<ModeOutput>,
    ) -> Vec<OutputReport> {
        outputs
            .map(|output| self.describe_output(output, mode))
            .collect()
    }

    /// The priority at which an operator has overridden the output.
    pub(super) fn overridden_at(&self, output: usize) -> Option<u8> {
        let (priority, _value) = self.outcome.scan.snapshot.outputs[output].overridden?;
        Some(priority)
    }

    fn describe_output(&self, output: usize, mode: Option<ModeOutput>) -> OutputReport {
        let name = &self.outputs.settings.layout.outputs[output].name;
        let key = name.rsplit('.').next().unwrap_or_default();
        // A mode is shown as 1 or 0, whatever values its controller uses.
        let shown = |value: f64| match mode {
            Some(mode) if mode.output == output => f64::from(value == mode.occupied),
            _ => value,
        };
        let has_fault = self.outcome.written.shown_faults[output].is_some();
        OutputReport {
            key: key.into(),
            command: self.ordered.get(&output).copied().map(shown),
            own: self.outputs.existing_value(output).map(shown),
            holder: self.holder(output),
            is_failing: has_fault || self.outputs.why_unwritable(output).is_some(),
        }
    }

    fn holder(&self, output: usize) -> Holder {
        let custody = self.outputs.custody;
        let is_held = custody.holds(output);
        let has_failed = self.outcome.written.results.faults[output].is_some();
        if self.overridden_at(output).is_some() {
            Holder::Operator
        } else if is_held && custody.written(output).is_some() && !has_failed {
            Holder::Hushvent
        } else if is_held || self.outputs.checks.has_old_command(output) {
            Holder::Unknown
        } else {
            Holder::Building
        }
    }

    fn why_bad(&self, output: usize) -> Option<String> {
        if let Some(fault) = &self.outcome.written.shown_faults[output] {
            return Some(fault.to_string());
        }
        if let Some(reason) = self.outputs.why_unwritable(output) {
            return Some(reason);
        }
        self.outputs.checks.caveat(self.outputs.settings, output)
    }
}

/// Who holds a piece of equipment whose outputs may have different holders.
pub(super) fn holder_of_all(outputs: &[OutputReport]) -> Holder {
    let holders = outputs.iter().map(|output| output.holder);
    holders.max().unwrap_or_default()
}
