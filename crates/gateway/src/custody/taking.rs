//! Takes outputs: claims each from its device, which writes nothing, and then puts it on record.

use futures_util::future::join_all;
use hushvent_base::locked;
use hushvent_field::{Claim, Fault, Field, Hold};

use super::{Custody, Order, OutputFault, book::Claimed, record::Record};

/// What came of taking the outputs of some orders.
#[derive(Default)]
pub(super) struct Taken<'a> {
    /// The orders whose outputs are all on record now, and so may be written.
    pub orders: Vec<&'a Order>,
    /// What is wrong with the others.
    pub faults: Vec<OutputFault>,
}

impl<R: Record> Custody<R> {
    /// Puts on record, in one save, the orders whose outputs can all be claimed.
    pub(super) async fn take<'a>(&self, field: &impl Field, orders: &[&'a Order]) -> Taken<'a> {
        let attempts = orders.iter().map(|order| self.claim_order(field, order));
        let results = join_all(attempts).await;

        let mut taken = Taken::default();
        let mut claims = Vec::new();
        for (&order, result) in orders.iter().zip(results) {
            match result {
                Ok(claimed) => {
                    taken.orders.push(order);
                    claims.extend(claimed);
                }
                Err(failure) => taken.faults.push(failure),
            }
        }

        let recorded = locked(&self.book).put_on_record(claims);
        if let Err(fault) = recorded {
            for &(output, _) in taken.orders.drain(..).flatten() {
                let fault = fault.clone();
                taken.faults.push(OutputFault { output, fault });
            }
        }
        taken
    }

    /// Puts on record the outputs that are not wanted, but whose holds a damaged record may have
    /// lost. They are then overdue, and are released like any other.
    pub(crate) async fn reclaim_suspects(&self, field: &impl Field) -> Vec<OutputFault> {
        let suspects = locked(&self.book).unwanted_suspects();
        // These orders are only taken, so their value is never written.
        let orders: Vec<Order> = suspects.iter().map(|&output| vec![(output, 0.0)]).collect();
        let orders: Vec<&Order> = orders.iter().collect();
        self.take(field, &orders).await.faults
    }

    /// Claims the outputs of an order that are not held yet. It stops at the first failure.
    async fn claim_order(
        &self,
        field: &impl Field,
        order: &Order,
    ) -> Result<Vec<Claimed>, OutputFault> {
        let mut claims = Vec::new();
        for &(output, _) in order {
            if self.holds(output) {
                continue;
            }
            match self.claim(field, output).await {
                Ok(hold) => claims.push(Claimed { output, hold }),
                Err(fault) => return Err(OutputFault { output, fault }),
            }
        }
        Ok(claims)
    }

    async fn claim(&self, field: &impl Field, output: usize) -> Result<Hold, Fault> {
        let claim = {
            let book = locked(&self.book);
            book.check_available(output)?;
            if book.points[output].is_suspect {
                Claim::MayBeOurs
            } else {
                Claim::IfFree
            }
        };
        field.claim(output, claim).await
    }
}
