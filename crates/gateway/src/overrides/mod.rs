//! Temporary overrides: what operators and the BAS have asked for, such as a pause or a closed day.
//!
//! The [`Book`] holds the overrides and has no I/O. Three things change it: an operator's
//! [`Request`] (`admission`), a BACnet write to a [`Switch`] (`priority_array`), and the passing of
//! time (`expiry`). A running gateway keeps the book at its [`Desk`], and saves it in the [`Store`]
//! when it can. The command line and the status page reach that desk through a socket, with
//! [`call`].

mod admission;
mod book;
mod desk;
mod entry;
mod equipment;
mod expiry;
mod news;
mod priority_array;
mod request;
mod rules;
mod socket;
mod store;
mod switch;
#[cfg(test)]
mod tests;

pub use admission::Receipt;
pub use book::Book;
pub(crate) use desk::ActiveOverrides;
pub use desk::{Desk, Troubles};
pub use entry::Override;
pub(crate) use request::CONSOLE_SUFFIX;
pub use request::{Action, Kind, Request, parse_local_time};
pub(crate) use rules::check_text;
pub(crate) use socket::Listener;
pub use socket::{Answer, call, call_running};
pub use store::Store;
pub use switch::{Switch, SwitchWrite};
