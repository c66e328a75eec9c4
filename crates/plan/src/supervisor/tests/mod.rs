//! Tests of the supervisor's decisions, through its three stages.

mod handlers;
mod observation;
mod office;
mod planning;
mod units;
mod zones;
