//! One point, piece of equipment or place in a Brick or a Haystack model.

use hushvent_bacnet::ObjectId;

use crate::naming::{Equipment, Name};

pub(super) const MAX_NODES: usize = 500_000;

#[derive(Debug, Default)]
pub(super) struct Node {
    /// The last is the one that people are shown.
    pub names: Vec<String>,
    pub equipment: Option<Equipment>,
    pub is_point: bool,
    /// `None` settles nothing.
    pub class: Option<Name>,
    /// What it is a point, a part or a reference of, or lies in.
    pub within: Option<usize>,
    pub fed_by: Vec<usize>,
    pub object: Option<ObjectId>,
    /// The node of its BACnet device, and that node's instance.
    pub object_of: Option<usize>,
    pub instance: Option<u32>,
}

impl Node {
    pub(super) fn name(&self) -> String {
        self.names.last().cloned().unwrap_or_default()
    }
}
