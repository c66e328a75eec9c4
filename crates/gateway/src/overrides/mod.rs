//! What operators have asked for, for a while.
//!
//! The [`Book`] has the rules and no I/O. A running gateway keeps it at its [`Desk`], and saves it in the [`Store`] when
//! it can. The terminal and the page reach that desk through a socket, with [`call`].

mod book;
mod desk;
mod equipment;
mod expiry;
mod request;
mod socket;
mod store;
mod switches;
#[cfg(test)]
mod tests;

pub use book::{Book, Override, Receipt};
pub(crate) use desk::InForce;
pub use desk::{Desk, Troubles};
pub use request::{Action, Kind, Request};
pub(crate) use socket::Listener;
pub use socket::{Answer, call, call_running};
pub use store::Store;
pub use switches::{Switch, SwitchWrite};
