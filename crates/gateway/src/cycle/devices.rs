//! What a poll shows of each device as a whole.

use std::collections::BTreeMap;

use hushvent_diagnosis::DeviceEvidence;
use hushvent_field::{Fault, Layout, Snapshot, Source};

use crate::{Custody, Proofs, Record};

/// The inputs whose devices did not answer.
pub(super) fn silent_inputs(snapshot: &Snapshot) -> Vec<usize> {
    let is_silent = |&input: &usize| {
        snapshot.inputs[input]
            .reading
            .as_ref()
            .is_err_and(Fault::is_outage)
    };
    (0..snapshot.inputs.len()).filter(is_silent).collect()
}

/// `write_faults` are all that shows of a device that has only outputs.
pub(super) fn evidence(
    layout: &Layout,
    snapshot: &Snapshot,
    write_faults: &[Option<Fault>],
    proofs: &Proofs,
    custody: &Custody<impl Record>,
) -> Vec<DeviceEvidence> {
    let outage = |fault: Option<&Fault>| {
        fault
            .filter(|fault| fault.is_outage())
            .map(Fault::to_string)
    };
    let mut devices: BTreeMap<&String, DeviceEvidence> = BTreeMap::new();
    for (index, output) in layout.outputs.iter().enumerate() {
        let device = devices.entry(&output.point.device).or_default();
        let fault = write_faults
            .get(index)
            .and_then(Option::as_ref)
            .or(proofs.failure(index));
        device.silence = device.silence.take().or(outage(fault));
        if proofs.has_old_command(index) && !custody.holds(index) {
            device.old_commands.push(output.name.clone());
        }
    }

    let mut polled: BTreeMap<&String, Vec<Option<String>>> = BTreeMap::new();
    for (input, measured) in layout.inputs.iter().zip(&snapshot.inputs) {
        if let Source::Point(point) = &input.source {
            polled
                .entry(&point.device)
                .or_default()
                .push(outage(measured.reading.as_ref().err()));
        }
    }
    for (name, outages) in polled {
        let all_outages: Option<Vec<String>> = outages.into_iter().collect();
        devices.entry(name).or_default().silence =
            all_outages.and_then(|mut reasons| reasons.pop());
    }
    devices
        .into_iter()
        .map(|(name, device)| DeviceEvidence {
            name: name.clone(),
            ..device
        })
        .collect()
}
