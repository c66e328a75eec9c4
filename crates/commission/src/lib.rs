//! Commissioning: from point lists to a configuration, and from trend logs to a model.

pub mod diagnose;
pub mod draft;
pub mod ede;
mod equipment;
pub mod identify;
pub mod load;
pub mod model;
mod naming;
pub mod point_list;
pub mod trend;
