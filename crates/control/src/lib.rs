//! Model predictive control of airflow. It knows neither sockets, clocks nor ciphers.
//!
//! From the outside in:
//!
//! - [`machine::Machine`] takes each step's readings and gives each zone's airflow command.
//! - [`trigger::Trigger`] decides in which steps the cloud is asked for new plans.
//! - [`Controller`] estimates the building's state and poses the problems. It has a thermal loop
//!   for each group of zones that share walls, and a CO2 loop for each zone.
//! - [`Network`] is a thermal loop's model, and [`Qp`] is a loop's optimisation problem.
//! - [`Solve`] iterates on all the problems at once, and turns their answers into a [`Plan`] for
//!   each zone.
//!
//! What air does to a zone is its flow times a difference in temperature or CO2, which is not
//! linear. So each problem's input is that product, the heat or the CO2 that the air moves, in
//! which the model is linear. The answer is then divided back into a flow.

mod co2;
mod controller;
mod estimates;
mod filter;
pub mod machine;
mod network;
mod plan;
mod qp;
mod readings;
mod settings;
mod solve;
mod thermal;
pub mod trigger;
mod tuning;

pub use controller::Controller;
pub use estimates::Estimates;
pub use network::Network;
pub use plan::Plan;
pub use qp::{Iterate, Qp, Weights};
pub use readings::{Estimate, Readings};
pub use settings::Settings;
pub use solve::Solve;

#[cfg(test)]
mod tests;
