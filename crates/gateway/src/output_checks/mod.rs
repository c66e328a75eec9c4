//! Inspects each output before it is first written, and now and then while it is not held. That
//! catches a wrong point, a wrong unit, swapped setpoints, and a device whose limits leave no room.

mod role;

use futures_util::future::join_all;
use hushvent_field::{Fault, Field, Inspection, Snapshot, Source};
use role::Role;

use crate::{settings::Settings, tuning::TUNING};

/// The check of every output, in the layout's order.
#[derive(Debug, Clone, Default)]
pub struct OutputChecks(Vec<Check>);

#[derive(Debug, Clone)]
struct Check {
    role: Option<Role>,
    /// What the last inspection gave, if there has been one.
    inspection: Option<Result<Inspection, Fault>>,
    /// How many steps ago that was. It stays at zero while a held output needs no new one.
    age_steps: usize,
}

impl Check {
    /// Whether no inspection has been made, or the last one did not reach the device.
    fn is_unseen(&self) -> bool {
        match &self.inspection {
            None => true,
            Some(Ok(_)) => false,
            Some(Err(fault)) => fault.is_outage(),
        }
    }
}

/// When the outputs are inspected.
impl OutputChecks {
    pub(crate) fn new(settings: &Settings) -> Self {
        let roles = role::of_outputs(&settings.site, settings.layout.outputs.len());
        let checks = roles.into_iter().map(|role| Check {
            role,
            inspection: None,
            age_steps: 0,
        });
        Self(checks.collect())
    }

    /// Inspects every output once.
    pub async fn of(settings: &Settings, field: &impl Field) -> Self {
        let mut checks = Self::new(settings);
        let outputs: Vec<usize> = (0..checks.0.len()).collect();
        checks.inspect(field, &outputs).await;
        checks
    }

    /// Before a step's writes, inspects the outputs that have not been seen. It asks no device that
    /// is known to be silent, because the writes would wait for the time-out.
    pub(crate) async fn inspect_new(
        &mut self,
        settings: &Settings,
        field: &impl Field,
        snapshot: &Snapshot,
    ) {
        let mut due = Vec::new();
        for (output, check) in self.0.iter().enumerate() {
            if !check.is_unseen() {
                continue;
            }
            let is_due = match device_of(output, settings, snapshot) {
                Device::Answering => true,
                Device::Silent => false,
                Device::NotPolled => check.inspection.is_none(),
            };
            if is_due {
                due.push(output);
            }
        }
        self.inspect(field, &due).await;
    }

    /// After a step's writes, inspects the outputs whose last inspection may be out of date.
    pub(crate) async fn inspect_again(
        &mut self,
        settings: &Settings,
        field: &impl Field,
        snapshot: &Snapshot,
        is_held: impl Fn(usize) -> bool,
    ) {
        let mut due = Vec::new();
        for output in 0..self.0.len() {
            self.count_step(settings, output, is_held(output));
            if self.is_out_of_date(output)
                && device_of(output, settings, snapshot) != Device::Silent
            {
                due.push(output);
            }
        }
        self.inspect(field, &due).await;

        for output in due {
            // The command in the gateway's slot of a held output is no old one.
            if is_held(output)
                && let Some(Ok(found)) = &mut self.0[output].inspection
            {
                found.in_own_slot = None;
            }
        }
    }

    /// Has an output inspected again in this step, because another writer seems to have it.
    pub(crate) fn recheck(&mut self, output: usize) {
        self.0[output].age_steps = TUNING.outputs.checks.recheck_steps;
    }

    fn count_step(&mut self, settings: &Settings, output: usize, is_held: bool) {
        // A held output whose device's limits cut its commands short goes on being inspected,
        // because somebody may raise those limits.
        let is_settled = is_held
            && matches!(self.0[output].inspection, Some(Ok(_)))
            && self.caveat(settings, output).is_none();
        let check = &mut self.0[output];
        if is_settled {
            check.age_steps = 0;
        } else {
            check.age_steps += 1;
        }
        if is_held && let Some(Ok(found)) = &mut check.inspection {
            // What a held output shows says nothing of what it will hold once it is released.
            found.value = None;
            found.in_own_slot = None;
        }
    }

    fn is_out_of_date(&self, output: usize) -> bool {
        let check = &self.0[output];
        // An age of one means that it was already tried before this step's writes.
        let is_still_unseen = check.is_unseen() && check.age_steps > 1;
        let is_old = check.age_steps >= TUNING.outputs.checks.recheck_steps;
        is_still_unseen || is_old || self.has_old_command(output)
    }

    async fn inspect(&mut self, field: &impl Field, outputs: &[usize]) {
        let inspections = join_all(outputs.iter().map(|&output| field.inspect(output))).await;
        for (&output, inspection) in outputs.iter().zip(inspections) {
            self.0[output].inspection = Some(inspection);
            self.0[output].age_steps = 0;
        }
    }
}

/// What the inspections show.
impl OutputChecks {
    /// What the last inspection found. All of it is unknown if there was none, or it failed.
    pub fn found(&self, output: usize) -> Inspection {
        match self.0[output].inspection {
            Some(Ok(found)) => found,
            _ => Inspection::default(),
        }
    }

    /// Why an output could not be inspected.
    pub(crate) fn failure(&self, output: usize) -> Option<&Fault> {
        match &self.0[output].inspection {
            Some(Err(fault)) => Some(fault),
            _ => None,
        }
    }

    /// Whether an output that is not held has been seen with a command at the gateway's priority.
    pub fn has_old_command(&self, output: usize) -> bool {
        self.found(output).in_own_slot.is_some()
    }

    /// Whether an output has been inspected, and nothing speaks against writing it.
    pub(crate) fn has_passed(&self, settings: &Settings, output: usize) -> bool {
        self.0[output].inspection.is_some() && self.why_unwritable(settings, output).is_none()
    }

    /// An output that is held stays so, unless its device's limits turn out to leave no room.
    pub(crate) fn may_write(&self, settings: &Settings, output: usize, is_held: bool) -> bool {
        if is_held {
            self.lack_of_room(settings, output).is_none()
        } else {
            self.has_passed(settings, output)
        }
    }

    /// What the last inspection found that forbids writing an output.
    pub fn why_unwritable(&self, settings: &Settings, output: usize) -> Option<String> {
        if let Some(fault) = self.failure(output) {
            return Some(fault.to_string());
        }
        // An output that has never been inspected is not blamed for the other one of its pair.
        self.0[output].inspection.as_ref()?;
        self.implausible_value(settings, output)
            .or_else(|| self.swapped_pair(settings, output))
            .or_else(|| self.lack_of_room(settings, output))
    }

    /// Why an output cannot take all that may be wanted of it. It is still written, with the
    /// nearest value that it takes.
    pub fn caveat(&self, settings: &Settings, output: usize) -> Option<String> {
        let wanted = self.0[output].role?.wanted;
        self.cannot_go_down_to(settings, output, wanted.min)
            .or_else(|| self.cannot_go_up_to(settings, output, wanted.max))
    }

    fn implausible_value(&self, settings: &Settings, output: usize) -> Option<String> {
        let plausible = self.0[output].role?.plausible;
        let value = self.found(output).value?;
        if (plausible.min..=plausible.max).contains(&value) {
            return None;
        }
        let value = settings.output_value_in_words(output, value);
        Some(format!(
            "it holds {value}, which does not fit its role; check the point and its unit"
        ))
    }

    fn swapped_pair(&self, settings: &Settings, output: usize) -> Option<String> {
        let pair = self.0[output].role?.pair?;
        let heating_c = self.found(pair.heating).value?;
        let cooling_c = self.found(pair.cooling).value?;
        (heating_c > cooling_c).then(|| {
            let heating = settings.output_value_in_words(output, heating_c);
            let cooling = settings.output_value_in_words(output, cooling_c);
            format!(
                "heating is set to {heating} and cooling to {cooling}, \
                 so the two seem to be swapped"
            )
        })
    }

    /// Says so if the device's limits lie wholly above or wholly below the essential range.
    fn lack_of_room(&self, settings: &Settings, output: usize) -> Option<String> {
        let essential = self.0[output].role?.essential;
        self.cannot_go_down_to(settings, output, essential.max)
            .or_else(|| self.cannot_go_up_to(settings, output, essential.min))
    }

    fn cannot_go_down_to(&self, settings: &Settings, output: usize, needed: f64) -> Option<String> {
        let device_min = self.found(output).least?;
        (device_min > needed + TUNING.outputs.checks.rounding).then(|| {
            let device_min = settings.output_value_in_words(output, device_min);
            let needed = settings.output_value_in_words(output, needed);
            format!("it takes no less than {device_min}, and {needed} is needed")
        })
    }

    fn cannot_go_up_to(&self, settings: &Settings, output: usize, needed: f64) -> Option<String> {
        let device_max = self.found(output).most?;
        (device_max < needed - TUNING.outputs.checks.rounding).then(|| {
            let device_max = settings.output_value_in_words(output, device_max);
            let needed = settings.output_value_in_words(output, needed);
            format!("it takes only up to {device_max}, and {needed} is needed")
        })
    }
}

/// What this step's poll says of an output's device.
#[derive(PartialEq)]
enum Device {
    Answering,
    Silent,
    /// The device has no inputs.
    NotPolled,
}

/// The device's first input speaks for it.
fn device_of(output: usize, settings: &Settings, snapshot: &Snapshot) -> Device {
    let device = &settings.layout.outputs[output].point.device;
    for (input, measured) in settings.layout.inputs.iter().zip(&snapshot.inputs) {
        if let Source::Point(point) = &input.source
            && point.device == *device
        {
            return match &measured.reading {
                Err(fault) if fault.is_outage() => Device::Silent,
                _ => Device::Answering,
            };
        }
    }
    Device::NotPolled
}
