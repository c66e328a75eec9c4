//! Writes outputs that are on record, and repeats the values of those that need refreshing.

use std::{sync::Mutex, time::Duration};

use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};
use hushvent_base::locked;
use hushvent_field::{Fault, Field};
use tokio::time::{Instant, sleep_until};

use super::{
    Custody, Order, OutputFault,
    book::{Book, Refresh},
    record::Record,
};

impl<R: Record> Custody<R> {
    /// Writes the orders side by side.
    pub(super) async fn write_orders(
        &self,
        field: &impl Field,
        orders: &[&Order],
        now: Duration,
    ) -> Vec<OutputFault> {
        let writes = orders
            .iter()
            .map(|order| self.write_order(field, order, now));
        let results = join_all(writes).await;
        results.into_iter().filter_map(Result::err).collect()
    }

    /// An order stops at its first failure, because its later values may be safe only after the
    /// earlier ones.
    async fn write_order(
        &self,
        field: &impl Field,
        order: &Order,
        now: Duration,
    ) -> Result<(), OutputFault> {
        for &(output, value) in order {
            if let Err(fault) = self.write(field, output, value, now).await {
                return Err(OutputFault { output, fault });
            }
        }
        Ok(())
    }

    async fn write(
        &self,
        field: &impl Field,
        output: usize,
        value: f64,
        now: Duration,
    ) -> Result<(), Fault> {
        {
            let mut book = locked(&self.book);
            book.check_available(output)?;
            if !book.points[output].is_held() {
                return Err(Fault::Unreachable("it has just been released".into()));
            }
            if !book.needs_write(output, value, now) {
                return Ok(());
            }
            // A refresh of the old value must not queue up behind the new one.
            book.points[output].refresh_at = None;
        }

        let result = field.write(output, value).await;

        let mut book = locked(&self.book);
        match result {
            Ok(()) => book.write_landed(output, value, now),
            Err(_) => book.write_failed(output, now),
        }
        self.changed.notify_waiters();
        result
    }

    /// When some point next needs its value again.
    pub fn next_refresh(&self) -> Option<Duration> {
        let book = locked(&self.book);
        book.points
            .iter()
            .filter_map(|point| point.refresh_at)
            .min()
    }

    /// Repeats the values that are due.
    pub async fn refresh(&self, field: &impl Field, now: Duration) {
        let due = locked(&self.book).take_due_refreshes(now);
        let repeats = due
            .into_iter()
            .map(|refresh| self.repeat(field, refresh, now));
        join_all(repeats).await;
    }

    /// Repeats each value on time, during steps as well as between them. It never returns.
    /// `origin` gives the moment at which the building's time was zero.
    pub(crate) async fn keep_refreshing(&self, field: &impl Field, origin: impl Fn() -> Instant) {
        let mut under_way = FuturesUnordered::new();
        loop {
            let now = origin().elapsed();
            let due = locked(&self.book).take_due_refreshes(now);
            for refresh in due {
                under_way.push(self.repeat(field, refresh, now));
            }
            let next = self.next_refresh();
            tokio::select! {
                biased;
                Some(()) = under_way.next() => {}
                () = self.changed.notified() => {}
                () = sleep_until(origin() + next.unwrap_or_default()), if next.is_some() => {}
            }
        }
    }

    async fn repeat(&self, field: &impl Field, refresh: Refresh, now: Duration) {
        let Refresh { output, value } = refresh;
        let mut under_way = RefreshUnderWay {
            book: &self.book,
            output,
            began: now,
            has_landed: false,
        };
        // Nothing else runs between this check and the write's place in its device's queue. So an
        // old value cannot follow a newer one, or a release.
        if self.written(output) == Some(value) {
            under_way.has_landed = field.write(output, value).await.is_ok();
        }
    }
}

/// Schedules a point's next refresh when it is dropped, even if this refresh was cut short.
struct RefreshUnderWay<'a, R: Record> {
    book: &'a Mutex<Book<R>>,
    output: usize,
    began: Duration,
    has_landed: bool,
}

impl<R: Record> Drop for RefreshUnderWay<'_, R> {
    fn drop(&mut self) {
        locked(self.book).schedule_refresh(self.output, self.began, self.has_landed);
    }
}
