//! Releases all points: when the gateway stops, or while none is running.

use std::path::Path;

use futures_util::future::join_all;
use hushvent_field::{Buses, Fault, Field, Hold, Inspection, Layout};
use hushvent_service::while_advancing;
use sd_notify::NotifyState;

use crate::{
    custody::{Custody, DAMAGED_FILE, OutputFault, Record, StateDir, StateError},
    tuning::TUNING,
};

/// Releases all that is on record in `state_dir`, and returns what could not be released. The holds
/// follow `layout`. If the record is damaged, every output of `layout` is released too.
pub async fn release(state_dir: &Path, layout: Layout) -> Result<Vec<(Hold, Fault)>, StateError> {
    let custody = open_custody(state_dir, &layout)?;
    let buses = Buses::new(layout);
    Ok(release_under_watchdog(&custody, &buses).await)
}

/// What a forced release did to one output.
pub struct Forced {
    /// What the output held before, unless it could not be inspected.
    pub found: Option<Inspection>,
    /// Why the output may still hold a command.
    pub fault: Option<Fault>,
}

/// Relinquishes the gateway's priority on every output of `layout`, whether or not it is on record.
/// Returns what came of each output, and the holds of other points that stay on record.
pub async fn release_by_force(
    state_dir: &Path,
    layout: Layout,
) -> Result<(Vec<Forced>, Vec<(Hold, Fault)>), StateError> {
    let (record, mut recovered) = StateDir::open(state_dir)?;
    // Custody releases every output when it believes that the record may have lost some holds.
    recovered.damaged = true;
    let custody = Custody::new(record, recovered, &layout);
    let buses = Buses::new(layout.clone());

    let inspections = (0..layout.outputs.len()).map(|output| buses.inspect(output));
    let mut outputs = Vec::new();
    for inspection in join_all(inspections).await {
        outputs.push(Forced {
            found: inspection.ok(),
            fault: None,
        });
    }

    for OutputFault { output, fault } in custody.reclaim_suspects(&buses).await {
        outputs[output].fault = match fault {
            // The record cannot be saved, but the output is released all the same.
            Fault::Unrecorded(_) if custody.holds(output) => None,
            // Custody's own message would blame a damaged record.
            Fault::Unrecorded(_) => Some(Fault::NothingToRestore(
                "its value from before hushvent is not on record".into(),
            )),
            fault => Some(fault),
        };
    }

    let mut other_holds = Vec::new();
    for (hold, fault) in release_under_watchdog(&custody, &buses).await {
        let mut wired = layout.outputs.iter();
        let Some(output) = wired.position(|output| output.name == hold.name) else {
            other_holds.push((hold, fault));
            continue;
        };
        let is_released = matches!(fault, Fault::StillListed(_));
        if !is_released {
            outputs[output].fault = Some(fault);
        }
    }
    Ok((outputs, other_holds))
}

/// Locks the state directory, and takes over the holds that its record lists.
pub(crate) fn open_custody(
    state_dir: &Path,
    layout: &Layout,
) -> Result<Custody<StateDir>, StateError> {
    let (record, recovered) = StateDir::open(state_dir)?;
    if recovered.damaged {
        tracing::error!(
            "the release record was damaged, and is kept as {:?}; check the points in it, \
             then delete it",
            state_dir.join(DAMAGED_FILE)
        );
    }
    Ok(Custody::new(record, recovered, layout))
}

/// Releases everything, and asks systemd for more time for as long as that advances. Returns the
/// holds that stay on record.
pub(crate) async fn release_under_watchdog(
    custody: &Custody<impl Record>,
    buses: &Buses,
) -> Vec<(Hold, Fault)> {
    let notices = [
        NotifyState::Watchdog,
        NotifyState::ExtendTimeoutUsec(TUNING.outputs.daemon.shutdown_extension_usec),
    ];
    let max_wait = TUNING.outputs.daemon.max_device_wait;
    while_advancing(max_wait, &notices, custody.release_all(buses)).await
}
