//! From a point list to a configuration in shadow mode, with all that is in doubt marked for the user.

mod areas;
mod brick;

mod group;

mod render;
mod site;

mod wiring;

pub use areas::Areas;
pub use brick::Brick;
pub use render::MARK;
use site::Site;

use crate::point_list::PointList;

/// What the user knows beyond the point list.
#[derive(Debug, Default)]
pub struct Knowledge {
    pub areas: Areas,
    pub brick: Brick,
    /// Lines for `[bacnet]`, which say how to find a device without an address.
    pub network: Vec<String>,
}

pub struct Draft {
    pub toml: String,
    pub zones: usize,
    pub handlers: usize,
    pub outputs: usize,
    /// What was recognised and could not be used, and why.
    pub left_out: Vec<String>,
}

pub fn draft(list: &PointList, knowledge: &Knowledge) -> anyhow::Result<Draft> {
    let site = Site::assemble(list, knowledge)?;
    let wirings = site.zones.iter().map(|zone| &zone.wiring).chain(site.handlers.iter().map(|handler| &handler.wiring));
    Ok(Draft {
        toml: render::configuration(&site, list, &knowledge.network)?,
        zones: site.zones.len(),
        handlers: site.handlers.len(),
        outputs: wirings.flat_map(|wiring| &wiring.wires).filter(|wire| wire.role.is_output() && wire.is_used).count(),
        left_out: site.left_out,
    })
}
