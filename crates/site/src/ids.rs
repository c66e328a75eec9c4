//! The ids of zones and air handlers, and the lists that only those ids can index.

use std::collections::BTreeMap;

use typed_index_collections::TiVec;

/// A zone of the site as it is configured now. It is not valid after a reload.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ZoneId(usize);

/// An air handler of the site as it is configured now. It is not valid after a reload.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HandlerId(usize);

/// One value for each zone, in the configuration's order.
pub type PerZone<T> = TiVec<ZoneId, T>;
/// One value for each air handler, in the configuration's order.
pub type PerHandler<T> = TiVec<HandlerId, T>;

/// For each zone's present name, the name that it had before a reload or in a stored file. A new
/// zone has no entry.
pub type FormerNames = BTreeMap<String, String>;

impl From<usize> for ZoneId {
    fn from(position: usize) -> Self {
        Self(position)
    }
}

impl From<ZoneId> for usize {
    fn from(id: ZoneId) -> Self {
        id.0
    }
}

impl From<usize> for HandlerId {
    fn from(position: usize) -> Self {
        Self(position)
    }
}

impl From<HandlerId> for usize {
    fn from(id: HandlerId) -> Self {
        id.0
    }
}
