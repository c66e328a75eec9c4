//! Releases points while no gateway is running.

use std::path::Path;

use futures_util::future::join_all;
use hushvent_field::{Buses, Fault, Field, Hold, Inspection, Layout};

use crate::{
    Custody, Recovered, StateDir, StateError,
    daemon::{hand_back, open_record},
};

/// Hands back all that is on record in `state_dir`, and returns what could not be.
/// The holds follow `layout`, and if the record is damaged, its outputs are handed back too.
pub async fn release(state_dir: &Path, layout: Layout) -> Result<Vec<(Hold, Fault)>, StateError> {
    let custody = open_record(state_dir, &layout)?;
    Ok(hand_back(&custody, &Buses::new(layout)).await)
}

/// What a forced release did to one output.
pub struct Forced {
    /// What it held before, unless it could not be looked at.
    pub found: Option<Inspection>,
    /// Why it may still hold a command.
    pub fault: Option<Fault>,
}

/// Relinquishes the gateway's priority on every output of `layout`, on record or not. Returns what came of each, and the
/// holds of other points that stay on record.
pub async fn release_by_force(
    state_dir: &Path,
    layout: Layout,
) -> Result<(Vec<Forced>, Vec<(Hold, Fault)>), StateError> {
    let (record, recovered) = StateDir::open(state_dir)?;
    // A record that may have lost any hold makes custody release every output.
    let custody = Custody::new(
        record,
        Recovered {
            damaged: true,
            ..recovered
        },
        &layout,
    );
    let buses = Buses::new(layout.clone());
    let found = join_all((0..layout.outputs.len()).map(|output| buses.inspect(output))).await;
    let mut outputs: Vec<Forced> = found
        .into_iter()
        .map(|found| Forced {
            found: found.ok(),
            fault: None,
        })
        .collect();

    for (output, fault) in custody.reclaim_suspects(&buses).await {
        outputs[output].fault = match fault {
            // Custody's own words are for a damaged record.
            Fault::Unrecorded(_) if custody.holds(output) => None,
            Fault::Unrecorded(_) => Some(Fault::NothingToRestore(
                "its value from before hushvent is not on record".into(),
            )),
            fault => Some(fault),
        };
    }
    let mut others = Vec::new();
    for (hold, fault) in hand_back(&custody, &buses).await {
        match layout
            .outputs
            .iter()
            .position(|output| output.name == hold.name)
        {
            Some(_) if matches!(fault, Fault::StillListed(_)) => {}
            Some(output) => outputs[output].fault = Some(fault),
            None => others.push((hold, fault)),
        }
    }
    Ok((outputs, others))
}
