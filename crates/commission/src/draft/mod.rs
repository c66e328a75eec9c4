//! From a point list to a configuration in shadow mode, with all that is in doubt marked for the user.

mod areas;
mod brick;
mod evidence;
mod graph;
mod group;
mod haystack;
mod meters;
mod node;
mod render;
mod shared;
mod site;
mod wiring;

pub use areas::Areas;
pub use graph::Graph;
use hushvent_base::Units;
pub use render::MARK;
use site::Site;

use crate::point_list::PointList;

/// What the user knows beyond the point list.
#[derive(Debug, Default)]
pub struct Knowledge {
    pub areas: Areas,
    pub model: Graph,
    /// Lines for `[bacnet]`, which say how to find a device without an address.
    pub network: Vec<String>,
    /// A first guess at the building's.
    pub time_zone: Option<String>,
    /// Those in which the draft is written.
    pub units: Units,
}

pub struct Draft {
    pub toml: String,
    pub zones: usize,
    pub handlers: usize,
    pub outputs: usize,
    /// The objects that are neither wired nor offered.
    pub unused: usize,
    /// What was recognised and could not be used, and why.
    pub left_out: Vec<String>,
}

pub fn draft(list: &PointList, knowledge: &Knowledge) -> anyhow::Result<Draft> {
    let site = Site::assemble(list, knowledge)?;
    Ok(Draft {
        toml: render::configuration(&site, list, knowledge)?,
        zones: site.zones.len(),
        handlers: site.handlers.len(),
        outputs: site
            .wires()
            .filter(|wire| wire.role.is_output() && wire.is_used)
            .count(),
        unused: list.points.len().saturating_sub(site.wires().count()),
        left_out: site.left_out,
    })
}
