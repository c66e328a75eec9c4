//! One solve with the cloud. Each product that passes its check is projected, and becomes the next round's input.
//!
//! The site forms a product itself only in place of one that fails or is late. Its next request then has the same size
//! and the same time, so nothing on the wire shows what a reply said.

use std::time::Duration;

use hushvent_control::{Plan, Solve};
use hushvent_crypto as crypto;
use hushvent_link::{Dropped, Exchange, Link};
use tokio::time::{Instant, sleep_until, timeout_at};

#[derive(Debug, thiserror::Error)]
pub(super) enum NoPlan {
    #[error("there is no connection to the broker")]
    Offline,
    #[error("no valid reply came in time")]
    Timeout,
    #[error(transparent)]
    Crypto(#[from] crypto::Error),
}

/// The products, unless the reply to the outstanding request is wrong.
type Reply = Option<Vec<Vec<f64>>>;

async fn reply(
    exchange: &mut Exchange,
    link: &mut impl Link,
    deadline: Instant,
) -> Result<Reply, NoPlan> {
    loop {
        // A stream of stray replies must not outlast the deadline either.
        let Some(bytes) = timeout_at(deadline, link.receive())
            .await
            .ok()
            .filter(|_| Instant::now() <= deadline)
        else {
            return Err(if link.is_connected() {
                NoPlan::Timeout
            } else {
                NoPlan::Offline
            });
        };
        match exchange.handle_reply(bytes) {
            Ok(mut products) => {
                exchange.round(&mut products);
                return Ok(Some(products));
            }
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
) -> Result<Vec<Plan>, NoPlan> {
    let spacing = patience / (solve.remaining() as u32 + 1);
    let mut leaves_at = send_at.map(|send_at| send_at.max(Instant::now()));
    let deadline = leaves_at.unwrap_or_else(Instant::now) + patience;

    while let Some(vectors) = solve.vectors() {
        let request = exchange.request(&vectors)?;
        if let Some(leaves_at) = &mut leaves_at {
            sleep_until(*leaves_at).await;
            *leaves_at += spacing;
        }
        link.send(request, deadline);

        let products = match leaves_at.filter(|_| solve.remaining() > 1) {
            // The next request takes a moment to encrypt, and that must not make it late.
            Some(next_at) => reply(exchange, link, next_at - spacing / 4)
                .await
                .ok()
                .flatten(),
            None => reply(exchange, link, deadline).await?,
        };
        match products {
            Some(products) => solve.advance(&products),
            None => solve.advance_on_site(),
        }
    }
    Ok(solve.plans())
}
