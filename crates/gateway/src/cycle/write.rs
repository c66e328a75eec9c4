//! Turns a step's decision into writes, and learns from what comes of them.

use std::time::Duration;

use hushvent_field::{Fault, Field, Snapshot};

use super::{protect::Decision, scan::Scan};
use crate::{
    Custody, Order, OutputChecks, Record, Settings,
    dispatch::{self, Heartbeat, Outputs, WriteResults},
    equipment::{Authority, SiteEquipment, lend},
};

/// What was ordered, and what has come of it.
pub(super) struct Written {
    /// The values that were written, or would have been.
    pub orders: Vec<Order>,
    pub results: WriteResults,
    /// For each output, this step's fault, or else the one for which its equipment is left alone.
    pub shown_faults: Vec<Option<Fault>>,
}

/// All that takes part in the writes.
pub(super) struct Writer<'a, F, R> {
    pub settings: &'a Settings,
    /// The building's time.
    pub now: Duration,
    pub field: &'a F,
    pub custody: &'a Custody<R>,
    pub checks: &'a mut OutputChecks,
    pub heartbeat: &'a mut Heartbeat,
}

impl<F: Field, R: Record> Writer<'_, F, R> {
    pub(super) fn outputs(&self) -> Outputs<'_, R> {
        Outputs::new(self.settings, self.checks, self.custody)
    }

    /// Looks at the outputs that have not been seen yet, since none is written unchecked.
    pub(super) async fn check_new_outputs(&mut self, snapshot: &Snapshot) {
        self.checks
            .inspect_new(self.settings, self.field, snapshot)
            .await;
    }

    /// Fits the commands to the devices.
    pub(super) fn dispatch(
        &mut self,
        scan: &Scan,
        decision: &Decision,
        equipment: &mut SiteEquipment,
    ) -> Vec<Order> {
        // `self.outputs()` would borrow the heartbeat too.
        let outputs = Outputs::new(self.settings, self.checks, self.custody);
        let state = lend::dispatch(equipment);
        let mut orders = dispatch::orders(&scan.image, &decision.commands, &outputs, state);
        orders.extend(self.heartbeat.order(&outputs));
        orders
    }

    /// Writes the `orders` if the decision allows that, and releases every other output.
    pub(super) async fn write(
        &mut self,
        scan: &Scan,
        decision: &Decision,
        orders: Vec<Order>,
        equipment: &mut SiteEquipment,
    ) -> Written {
        let is_written = decision.may_write && !scan.overrides.is_site_paused;
        let given = if is_written { orders.as_slice() } else { &[] };
        let results = self.carry_out(given, &scan.snapshot).await;

        for zone in scan.image.zones() {
            let authority = Authority::after_writes(zone, &results.faults, self.custody);
            equipment.zones[zone.id].authority = authority;
        }
        let state = lend::dispatch(equipment);
        let shown_faults =
            dispatch::follow_up(&scan.image, &results, self.custody, state, self.heartbeat);
        self.recheck_outputs(&scan.snapshot, &results).await;
        Written {
            orders,
            results,
            shown_faults,
        }
    }

    async fn carry_out(&self, orders: &[Order], snapshot: &Snapshot) -> WriteResults {
        let custody = self.custody;
        let standings = &snapshot.outputs;
        let mut had_lost_our_value = Vec::new();
        for (output, standing) in standings.iter().enumerate() {
            had_lost_our_value.push(standing.forgotten && custody.written(output).is_some());
        }
        let faults = custody
            .command(self.field, orders, standings, self.now)
            .await;
        let mut was_ordered = vec![false; faults.len()];
        for &(output, _) in orders.iter().flatten() {
            was_ordered[output] = true;
        }
        WriteResults {
            had_lost_our_value,
            was_ordered,
            faults,
        }
    }

    /// Looks again at the outputs that are due, and at those that another writer seems to have.
    async fn recheck_outputs(&mut self, snapshot: &Snapshot, results: &WriteResults) {
        for (output, fault) in results.faults.iter().enumerate() {
            if matches!(fault, Some(Fault::Occupied { .. })) {
                self.checks.recheck(output);
            }
        }
        let is_held = |output| self.custody.holds(output);
        self.checks
            .inspect_again(self.settings, self.field, snapshot, is_held)
            .await;
    }
}
