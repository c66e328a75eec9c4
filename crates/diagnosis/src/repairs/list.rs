//! The order of the list of repairs, and its two shapes. Programs here keep it flat, and users get
//! it with each fault's consequences inside it.

use std::{cmp::Ordering, collections::BTreeMap};

use super::fault::Fault;

/// Orders a flat list by danger, then comfort, then money. Consequences follow their cause.
pub(crate) fn rank(faults: Vec<Fault>) -> Vec<Fault> {
    let mut roots = gather(faults);
    for root in &mut roots {
        root.consequences.sort_by(Fault::by_urgency);
        if let Some(worst) = root.consequences.first() {
            root.priority = root.priority.min(worst.priority);
        }
    }
    roots.sort_by(Fault::by_urgency);
    flatten(roots)
}

/// Puts the consequences inside their causes. A danger also stays in the list itself, so that no
/// reader can miss it.
pub fn nest(faults: &[Fault]) -> Vec<Fault> {
    let mut nested = Vec::new();
    for root in gather(faults.to_vec()) {
        let mut dangers = root.consequences.clone();
        dangers.retain(|fault| !fault.is_mere_consequence());
        nested.push(root);
        nested.extend(dangers);
    }
    nested
}

/// For `#[serde(with)]`: a flat list that is written nested.
pub mod nested {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Fault;

    pub fn serialize<S: Serializer>(faults: &[Fault], serializer: S) -> Result<S::Ok, S::Error> {
        super::nest(faults).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Fault>, D::Error> {
        let mut roots = Vec::<Fault>::deserialize(deserializer)?;
        roots.retain(|fault| fault.cause.is_none());
        Ok(super::flatten(roots))
    }
}

impl Fault {
    /// The more urgent fault is the lesser. Among equals, the older one is.
    pub fn by_urgency(&self, other: &Self) -> Ordering {
        let waste = |fault: &Self| {
            let cost = &fault.cost;
            cost.per_month.or(cost.kwh_per_month).unwrap_or(0.0)
        };
        let by_priority = self.priority.cmp(&other.priority);
        by_priority
            .then(waste(other).total_cmp(&waste(self)))
            .then(self.since_ms.cmp(&other.since_ms))
    }
}

/// The faults that have no cause in the list, each with its consequences inside it.
fn gather(faults: Vec<Fault>) -> Vec<Fault> {
    let (mut roots, consequences): (Vec<Fault>, Vec<Fault>) =
        faults.into_iter().partition(|fault| fault.cause.is_none());
    let mut positions = BTreeMap::new();
    for (position, root) in roots.iter().enumerate() {
        positions.insert(root.id, position);
    }
    for mut fault in consequences {
        match fault.cause.and_then(|cause| positions.get(&cause)) {
            Some(&position) => roots[position].consequences.push(fault),
            None => {
                fault.cause = None;
                roots.push(fault);
            }
        }
    }
    roots
}

fn flatten(roots: Vec<Fault>) -> Vec<Fault> {
    let mut faults = Vec::new();
    for mut root in roots {
        let consequences = std::mem::take(&mut root.consequences);
        faults.push(root);
        faults.extend(consequences);
    }
    faults
}
