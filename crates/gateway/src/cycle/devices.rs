//! What a step shows of each device as a whole.

use std::collections::BTreeMap;

use hushvent_diagnosis::DeviceEvidence;
use hushvent_field::{Fault, Layout, Snapshot, Source};

use crate::{Record, dispatch::Outputs};

/// The evidence of each device, by its name.
type Devices<'a> = BTreeMap<&'a str, DeviceEvidence>;

/// A device that has inputs is judged by the poll. One that has only outputs is judged by the
/// writes and by the output checks.
pub(super) fn evidence(
    snapshot: &Snapshot,
    write_faults: &[Option<Fault>],
    outputs: &Outputs<impl Record>,
) -> Vec<DeviceEvidence> {
    let layout = &outputs.settings.layout;
    let mut devices = evidence_of_outputs(layout, write_faults, outputs);
    for (name, silence) in silences_in_poll(layout, snapshot) {
        device(&mut devices, name).silence = silence.map(Fault::to_string);
    }
    devices.into_values().collect()
}

fn evidence_of_outputs<'a>(
    layout: &'a Layout,
    write_faults: &[Option<Fault>],
    outputs: &Outputs<impl Record>,
) -> Devices<'a> {
    let mut devices = Devices::new();
    for (index, output) in layout.outputs.iter().enumerate() {
        let device = device(&mut devices, &output.point.device);
        let fault = write_faults[index]
            .as_ref()
            .or(outputs.checks.failure(index));
        if let Some(fault) = fault
            && fault.is_outage()
            && device.silence.is_none()
        {
            device.silence = Some(fault.to_string());
        }
        if outputs.checks.has_old_command(index) && !outputs.custody.holds(index) {
            device.old_commands.push(output.name.clone());
        }
    }
    devices
}

/// For each polled device, its last outage if none of its inputs was answered, or else `None`.
fn silences_in_poll<'a>(
    layout: &'a Layout,
    snapshot: &'a Snapshot,
) -> BTreeMap<&'a str, Option<&'a Fault>> {
    let mut silences = BTreeMap::new();
    for (input, measured) in layout.inputs.iter().zip(&snapshot.inputs) {
        let Source::Point(point) = &input.source else {
            continue;
        };
        let outage = match &measured.reading {
            Err(fault) if fault.is_outage() => Some(fault),
            _ => None,
        };
        let silence = silences.entry(point.device.as_str()).or_insert(outage);
        // A device that has answered once is not silent, whatever its other inputs show.
        if silence.is_some() {
            *silence = outage;
        }
    }
    silences
}

fn device<'a, 'b>(devices: &'b mut Devices<'a>, name: &'a str) -> &'b mut DeviceEvidence {
    devices.entry(name).or_insert_with(|| DeviceEvidence {
        name: name.into(),
        ..DeviceEvidence::default()
    })
}
