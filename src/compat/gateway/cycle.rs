//! One step, against any building, link and record.

use std::{mem::swap, time::Duration};

use hushvent_control::{machine::Machine, trigger::Policy};
use hushvent_gateway::{self as gateway, Io, StepTime};
use hushvent_link::{Exchange, Link};
use tokio::time::Instant;

use super::{Custody, Record, Report, Settings};
use crate::compat::field::{Adapter, Field};

pub struct Cycle<F, L, R> {
    pub settings: Settings,
    pub machine: Machine<Box<dyn Policy>>,
    pub exchange: Exchange,
    pub custody: Custody<R>,
    pub field: F,
    pub link: L,
    pub report: Report,
    /// The building's time: steps passed, times their length.
    pub now: Duration,
    /// Between steps it has stand-ins for the machine and the exchange.
    current: gateway::Cycle,
}

/// Lends the machine and the exchange to a step, and takes them back however that ends.
struct Loan<'a> {
    cycle: &'a mut gateway::Cycle,
    machine: &'a mut Machine<Box<dyn Policy>>,
    exchange: &'a mut Exchange,
}

impl Loan<'_> {
    fn swap(&mut self) {
        swap(&mut self.cycle.machine, self.machine);
        swap(&mut self.cycle.exchange, self.exchange);
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.swap();
    }
}

impl<F: Field, L: Link, R: Record> Cycle<F, L, R> {
    /// `link` must already carry the model of `exchange`'s key.
    pub fn new(
        settings: Settings,
        machine: Machine<Box<dyn Policy>>,
        exchange: Exchange,
        custody: Custody<R>,
        field: F,
        link: L,
    ) -> Self {
        let current = gateway::Settings::from(&settings);
        let stand_in = current.machine_with(None, rand::make_rng());
        let current = gateway::Cycle::new(
            current,
            stand_in,
            Exchange::new(Vec::new(), settings.scheme.clone()),
        );
        Self {
            settings,
            machine,
            exchange,
            custody,
            field,
            link,
            report: Report::default(),
            now: Duration::ZERO,
            current,
        }
    }

    /// Makes the step that comes `elapsed` steps after the last. A request waits for `send_at`.
    pub async fn step(&mut self, elapsed: usize, send_at: Option<Instant>) -> &Report {
        self.current.settings = (&self.settings).into();
        self.current.now = self.now;
        let before = self.current.report.clone();
        let time_s = jiff::Timestamp::now().as_second();
        let time = StepTime {
            time_s,
            elapsed,
            send_at,
            is_simulated: self.settings.clock.is_some(),
        };
        let mut io = Io {
            field: Adapter::Polled(&mut self.field),
            link: &mut self.link,
            custody: self.custody.current.share(),
        };
        let mut loan = Loan {
            cycle: &mut self.current,
            machine: &mut self.machine,
            exchange: &mut self.exchange,
        };
        loan.swap();
        loan.cycle.step(&mut io, time).await;
        drop(loan);

        self.current.report.log_changes(&before);
        self.now = self.current.now;
        self.report = Report::of(&self.current.report);
        self.custody.after(&self.report)
    }
}
