//! What passes between a site and its owner's fleet console. This crate has no I/O.
//!
//! A site sends a [`Digest`] once a step. The console sends a [`Delivery`] of commands whenever the
//! site has some to acknowledge. Both travel in an [`envelope`] of one size, under the [`SiteKey`]
//! that only those two have. At the site, an [`Inbox`] decides which commands are new.

mod command;
mod digest;
pub mod envelope;
mod inbox;
mod key;
mod refusal;
#[cfg(test)]
mod tests;

pub use command::{Command, Delivery, Holiday, Order, OrderKind, Outcome, Receipt};
pub use digest::{Activity, Digest, MonthBill, Priority, Repair, Saving, Summary};
use hushvent_tables::printable;
pub use inbox::Inbox;
pub use key::SiteKey;
pub use refusal::{Refusal, Refusals};

/// A number for a run or a command. It is small enough to be exact in every reader of JSON.
pub fn random_id() -> u64 {
    rand::random_range(1..1 << 53)
}

/// Makes text safe to print, and cuts it short, since a message has a fixed size.
pub fn clipped(text: &str, max_bytes: usize) -> String {
    let mut text = printable(text);
    if text.len() > max_bytes {
        let room = max_bytes.saturating_sub('…'.len_utf8());
        text.truncate(text.floor_char_boundary(room));
        text.push('…');
    }
    text
}
