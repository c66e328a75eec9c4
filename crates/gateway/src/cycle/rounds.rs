//! One solve with the cloud. In each round the cloud does an encrypted multiplication. The gateway
//! checks the result and clamps it to the airflows' limits, which gives the next round's input.
//!
//! If a reply is late or fails its check, the gateway does that multiplication locally. Its next
//! request then has the same size and the same time, so nothing on the wire shows what a reply
//! said.

use std::time::Duration;

use hushvent_control::{Plan, Solve};
use hushvent_crypto as crypto;
use hushvent_link::{Dropped, Exchange, Link};
use tokio::time::{Instant, sleep_until, timeout_at};

use crate::tuning::TUNING;

#[derive(Debug, thiserror::Error)]
pub(super) enum NoPlan {
    #[error("there is no connection to the broker")]
    Offline,
    #[error("no valid reply came in time")]
    Timeout,
    #[error(transparent)]
    Crypto(#[from] crypto::Error),
}

/// Each zone's airflow plan, or why the cloud gave none.
pub(super) type Answer = Result<Vec<Plan>, NoPlan>;

enum Reply {
    Products(Vec<Vec<f64>>),
    FailedCheck,
    Missing,
}

/// With `send_at`, the rounds leave at fixed offsets from then, answered or not. Without it, as in
/// a simulation, each round leaves when the last has had its reply.
pub(super) async fn solve(
    mut solve: Solve<'_>,
    exchange: &mut Exchange,
    link: &mut impl Link,
    send_at: Option<Instant>,
    patience: Duration,
) -> Answer {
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

        let next_leaves_at = if solve.remaining() > 1 {
            leaves_at
        } else {
            None
        };
        let wait_until = match next_leaves_at {
            // The next request takes a moment to encrypt, and that must not make it late.
            Some(next_at) => next_at - spacing / TUNING.step.cloud.round_reserve_divisor,
            None => deadline,
        };
        match receive(exchange, link, wait_until).await {
            Reply::Products(products) => solve.advance(&products),
            Reply::FailedCheck => solve.advance_on_site(),
            Reply::Missing if next_leaves_at.is_some() => solve.advance_on_site(),
            Reply::Missing if link.is_connected() => return Err(NoPlan::Timeout),
            Reply::Missing => return Err(NoPlan::Offline),
        }
    }
    Ok(solve.plans())
}

/// Waits for the reply to the outstanding request, and ignores all others.
async fn receive(exchange: &mut Exchange, link: &mut impl Link, deadline: Instant) -> Reply {
    while let Ok(bytes) = timeout_at(deadline, link.receive()).await {
        // A stream of stray replies must not outlast the deadline either.
        if Instant::now() > deadline {
            break;
        }
        match exchange.handle_reply(bytes) {
            Ok(mut products) => {
                // Rounding the numbers removes the noise that encryption has left in them.
                exchange.round(&mut products);
                return Reply::Products(products);
            }
            Err(Dropped::FailedCheck) => return Reply::FailedCheck,
            Err(Dropped::Ignored) => {}
        }
    }
    Reply::Missing
}
