//! The list of repairs as operators see it, and their marks on it.
//!
//! The command line and the status page write the marks to a file, which the gateway reads in each
//! step. So a fault can be marked whether or not a gateway is running.

use anyhow::{Context, anyhow, ensure};
use hushvent_diagnosis::{Chart, FaultList, Mark, MarkAction};
use serde::Deserialize;

use crate::{
    Settings, memory,
    overrides::{self, Store, check_text},
    tuning::TUNING,
};

/// An open fault's case keeps its marks, so the oldest can go when there are more than this.
const MAX_MARKS: usize = 2048;

/// This is a wire format.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MarkRequest {
    pub id: u64,
    pub action: MarkAction,
    pub by: String,
    #[serde(default)]
    pub note: String,
}

/// The open faults and the log, with the marks that the gateway has not yet seen.
pub fn fault_list(settings: &Settings) -> anyhow::Result<FaultList> {
    // The files lack the last step's faults if the disk is full.
    let answer = overrides::call_running(&settings.state_dir, None);
    let troubles = answer.ok().flatten().and_then(|answer| answer.troubles);
    let stored = memory::stored_faults(settings);
    let mut list = match troubles {
        Some(troubles) => FaultList {
            open: troubles.faults,
            ..stored.unwrap_or_default()
        },
        None => stored?,
    };
    list.apply(&memory::stored_marks(settings).unwrap_or_default());
    Ok(list)
}

/// The chart of a fault that is open or in the log, as it was last saved.
pub fn fault_chart(settings: &Settings, id: u64) -> anyhow::Result<Chart> {
    let chart = memory::stored_chart(settings, id)?;
    chart.with_context(|| format!("fault {id} has no chart"))
}

/// Acknowledges a fault or marks it repaired, and returns the list as it then is.
pub fn mark_fault(settings: &Settings, request: MarkRequest) -> anyhow::Result<FaultList> {
    let MarkRequest {
        id,
        action,
        by,
        note,
    } = request;
    check_text("author", &by).map_err(anyhow::Error::msg)?;
    check_text("note", &note).map_err(anyhow::Error::msg)?;
    ensure!(!by.trim().is_empty(), "say who is asking, for the log");
    let mark = Mark {
        by,
        note,
        time_ms: jiff::Timestamp::now().as_millisecond(),
    };
    let mut list = fault_list(settings)?;
    let new_marks = list
        .mark(id, action, mark)
        .map_err(|refusal| anyhow!(refusal))?;

    let _lock = Store::new(&settings.state_dir).lock(TUNING.records.waits.lock_timeout)?;
    let mut marks = memory::stored_marks(settings)?;
    marks.retain(|old| new_marks.iter().all(|new| new.id != old.id));
    marks.extend_from_slice(&new_marks);
    marks.drain(..marks.len().saturating_sub(MAX_MARKS));
    memory::save_marks(settings, &marks)?;
    list.apply(&new_marks);
    Ok(list)
}
