//! A site's side of the exchange: which deliveries it believes, and which commands are new.

use crate::{
    Command, Delivery, Digest, Outcome, Receipt, Refusal, Refusals, SiteKey, clipped, envelope,
    random_id,
};

/// This is more than one delivery has, so the console sees each receipt before it is forgotten.
const MAX_RECEIPTS: usize = Delivery::MAX_COMMANDS + 4;
const MAX_REASON_BYTES: usize = 120;

pub struct Inbox {
    run: u64,
    digests: u64,
    /// The `count` of the last delivery that was accepted.
    last_delivery: u64,
    receipts: Vec<Receipt>,
    refused: Refusals,
}

impl Inbox {
    /// Starts a new run. The last run's `receipts` keep a command from being carried out twice, if
    /// the gateway stopped before it could acknowledge that command.
    pub fn new(receipts: Vec<Receipt>) -> Self {
        Self {
            run: random_id(),
            digests: 0,
            last_delivery: 0,
            receipts,
            refused: Refusals::default(),
        }
    }

    /// Returns a message's commands, unless it is refused.
    pub fn open(&mut self, key: &SiteKey, message: &[u8]) -> Result<Vec<Command>, Refusal> {
        let delivery: Delivery = envelope::open(key, message)?;
        if delivery.run != self.run || delivery.count <= self.last_delivery {
            return Err(Refusal::Replayed);
        }
        if delivery.commands.len() > Delivery::MAX_COMMANDS {
            return Err(Refusal::Oversized);
        }
        self.last_delivery = delivery.count;
        Ok(delivery.commands)
    }

    /// Returns how many have been refused for that reason.
    pub fn count_refusal(&mut self, refusal: Refusal) -> u64 {
        self.refused.count(refusal)
    }

    /// The console sends a command again until it has seen the receipt.
    pub fn has_answered(&self, command: &Command) -> bool {
        self.receipts.iter().any(|receipt| receipt.id == command.id)
    }

    pub fn answer(&mut self, command: &Command, outcome: Outcome) {
        let outcome = match outcome {
            Outcome::Done => Outcome::Done,
            Outcome::Refused(reason) => Outcome::Refused(clipped(&reason, MAX_REASON_BYTES)),
        };
        self.receipts.push(Receipt {
            id: command.id,
            outcome,
        });
        let surplus = self.receipts.len().saturating_sub(MAX_RECEIPTS);
        self.receipts.drain(..surplus);
    }

    pub fn receipts(&self) -> &[Receipt] {
        &self.receipts
    }

    /// The next digest, for the caller to add the time, the summary and the months.
    pub fn next_digest(&mut self) -> Digest {
        self.digests += 1;
        Digest {
            run: self.run,
            count: self.digests,
            last_delivery: self.last_delivery,
            receipts: self.receipts.clone(),
            refused: self.refused,
            ..Digest::default()
        }
    }
}
