//! One solve with the cloud. Nothing that leaves the site depends on what a reply says.
//!
//! Every request carries the site's own iterate, so no decrypted value is ever encrypted again. Each reply is checked,
//! and the last one gives the flows.

use std::time::Duration;

use hushvent_control::{Plan, Solve};
use hushvent_crypto as crypto;
use hushvent_link::{Dropped, Exchange, Link};
use tokio::time::{Instant, sleep_until, timeout_at};
use zeroize::Zeroizing;

/// Commands wait for the last round, and no round needs the reply to the one before.
const LONGEST_SPACING: Duration = Duration::from_millis(500);

#[derive(Debug, thiserror::Error)]
pub(super) enum NoPlan {
    #[error("there is no connection to the broker")]
    Offline,
    #[error("no valid reply came in time")]
    Timeout,
    #[error(transparent)]
    Crypto(#[from] crypto::Error),
}

pub(super) struct Answer {
    pub own: Vec<Plan>,
    /// The site's own, if the last reply failed its check.
    pub cloud: Vec<Plan>,
}

/// The products, unless the reply to the outstanding request is wrong.
type Reply = Option<Zeroizing<Vec<Vec<f64>>>>;

async fn reply(exchange: &mut Exchange, link: &mut impl Link, deadline: Instant) -> Result<Reply, NoPlan> {
    loop {
        // A stream of stray replies must not outlast the deadline either.
        let Some(bytes) = timeout_at(deadline, link.receive()).await.ok().filter(|_| Instant::now() <= deadline) else {
            return Err(if link.is_connected() { NoPlan::Timeout } else { NoPlan::Offline });
        };
        match exchange.handle_reply(bytes) {
            Ok(products) => return Ok(Some(products.into())),
            Err(Dropped::FailedCheck) => return Ok(None),
            Err(Dropped::Ignored) => {}
        }
    }
}

/// With `send_at`, the rounds leave at fixed offsets from then, answered or not. Without it, as in a simulation, each
/// leaves when the last has had its reply.
pub(super) async fn solve(
    mut solve: Solve<'_>,
    exchange: &mut Exchange,
    link: &mut impl Link,
    send_at: Option<Instant>,
    patience: Duration,
) -> Result<Answer, NoPlan> {
    let spacing = (patience / (solve.remaining() as u32 + 1)).min(LONGEST_SPACING);
    let mut leaves_at = send_at.map(|send_at| send_at.max(Instant::now()));
    let deadline = leaves_at.unwrap_or_else(Instant::now) + patience;
    let mut cloud = None;
    while let Some(vectors) = solve.vectors() {
        let request = exchange.request(&vectors)?;
        if let Some(leaves_at) = &mut leaves_at {
            sleep_until(*leaves_at).await;
            *leaves_at += spacing;
        }
        link.send(request, deadline);

        match leaves_at {
            _ if solve.remaining() == 1 => {
                cloud = reply(exchange, link, deadline).await?.map(|products| solve.plans_after(&products));
            }
            // The next request takes a moment to encrypt, and that must not make it late.
            Some(next_at) => drop(reply(exchange, link, next_at - spacing / 4).await),
            None => drop(reply(exchange, link, deadline).await?),
        }
        solve.advance_on_site();
    }
    let own = solve.plans();
    Ok(Answer { cloud: cloud.unwrap_or_else(|| own.clone()), own })
}
