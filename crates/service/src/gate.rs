//! Checks the control token, and slows whoever guesses at it.

use std::{
    collections::HashMap,
    net::IpAddr,
    time::{Duration, Instant},
};

use hushvent_base::Secret;
use subtle::ConstantTimeEq;

use crate::page::Page;

/// After so many wrong tokens, each further one doubles the wait.
const FREE_TRIES: u32 = 5;
const LONGEST_WAIT: Duration = Duration::from_secs(300);
/// Any further clients are counted as one.
const MOST_CLIENTS: usize = 256;

pub(crate) struct Gate {
    token: Secret,
    /// Each client's wrong tokens in a row, and when it may try again.
    failures: HashMap<Option<IpAddr>, (u32, Instant)>,
}

impl Gate {
    pub(crate) fn new(token: Secret) -> Self {
        Self {
            token,
            failures: HashMap::new(),
        }
    }

    /// While a client must wait, even the right token is refused: else the wait would hide nothing.
    pub(crate) fn admit(&mut self, client: IpAddr, token: &str, now: Instant) -> Result<(), Page> {
        self.failures
            .retain(|_, (_, next)| now < *next + 4 * LONGEST_WAIT);
        let client = Some(client).filter(|&client| {
            self.failures.len() < MOST_CLIENTS || self.failures.contains_key(&Some(client))
        });
        let (count, next) = self.failures.get(&client).copied().unwrap_or((0, now));
        if now < next {
            return Err(Page::plain(
                429,
                &format!(
                    "there were too many wrong tokens; wait {} s",
                    (next - now).as_secs() + 1
                ),
            ));
        }
        if self
            .token
            .expose()
            .as_bytes()
            .ct_eq(token.as_bytes())
            .into()
        {
            self.failures.remove(&client);
            return Ok(());
        }
        let wait = (count + 1)
            .checked_sub(FREE_TRIES)
            .map_or(Duration::ZERO, |over| {
                Duration::from_secs(2 << over.min(16))
            });
        self.failures.insert(
            client,
            (count.saturating_add(1), now + wait.min(LONGEST_WAIT)),
        );
        Err(Page::plain(403, "that is not the control token"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hour_of_guessing_gets_few_tries_and_keeps_no_other_client_out() {
        let (mut gate, start) = (Gate::new(Secret::new("right".into())), Instant::now());
        let mut code = |host: u8, token, second| {
            gate.admit(
                [127, 0, 0, host].into(),
                token,
                start + Duration::from_secs(second),
            )
            .map_or_else(|page| page.code, |()| 200)
        };
        let tries = (0..3600)
            .filter(|&second| code(1, "wrong", second) == 403)
            .count();
        assert!((15..30).contains(&tries), "{tries}");
        assert_eq!(
            [
                code(1, "right", 3600),
                code(2, "right", 3600),
                code(1, "right", 4000)
            ],
            [429, 200, 200]
        );
    }
}
