//! Follows whether a held point that has no priority array still shows what was written to it.

use std::time::Duration;

use tokio::time::Instant;

use crate::{Fault, port::READ_BACK_TIME};

/// So many polls in a row that do not show the command, though it is written again each time, are a fault.
const MOST_MISSES: u32 = 3;
/// Polls that follow each other at once, as a simulation's do, prove as much only when there are this many.
const MOST_QUICK_MISSES: u32 = 24;

/// Values are in the device's unit.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReadBack {
    /// It is held, and nothing says that it cannot be read.
    is_readable: bool,
    written: Option<Written>,
    has_shown: bool,
    /// The last value that the device kept, and what it showed for that, which may be rounded.
    kept: Option<(f64, f64)>,
    miss: Option<Miss>,
}

#[derive(Debug, Clone, Copy)]
struct Written {
    value: f64,
    tolerance: f64,
}

#[derive(Debug, Clone, Copy)]
struct Miss {
    found: f64,
    polls: u32,
    since: Instant,
}

impl Miss {
    fn lasts(&self, patience: Duration) -> bool {
        self.polls >= MOST_QUICK_MISSES
            || self.polls >= MOST_MISSES && self.since.elapsed() >= patience
    }
}

impl ReadBack {
    pub(crate) fn of_held_point() -> Self {
        Self {
            is_readable: true,
            ..Self::default()
        }
    }

    /// It is being released. If that fails, it may be written again without a new claim.
    pub(crate) fn forget(&mut self) {
        self.written = None;
        self.miss = None;
    }

    pub(crate) fn is_due(&self) -> bool {
        self.is_readable && self.written.is_some()
    }

    /// Takes a write that was acknowledged. It fails if the device has not been keeping them.
    pub(crate) fn wrote(&mut self, value: f64, tolerance: f64) -> Result<(), Fault> {
        self.written = Some(Written { value, tolerance });
        match self.miss.filter(|miss| miss.lasts(READ_BACK_TIME)) {
            Some(miss) => Err(Fault::NotKept {
                written: value,
                found: Some(miss.found),
            }),
            None => Ok(()),
        }
    }

    /// Takes what a poll has found, and says whether the command is gone. A point that is write-only reads as `blank`.
    pub(crate) fn is_lost(&mut self, found: Result<f64, Fault>, blank: f64) -> bool {
        let Some(Written { value, tolerance }) = self.written else {
            return false;
        };
        // A device rounds one value the same way each time. If it now shows less of it, it has been pushed.
        let rounding = self
            .kept
            .filter(|&(kept, _)| kept == value)
            .map_or(tolerance, |(_, shown)| (shown - value).abs());
        let found = match found {
            Ok(found) if (found - value).abs() <= rounding + 1e-6 * value.abs() => {
                self.kept = Some((value, found));
                self.has_shown |= found != blank;
                self.miss = None;
                return false;
            }
            Ok(found) if self.has_shown || found != blank => found,
            Err(Fault::NoValue) => f64::NAN,
            Ok(_) | Err(Fault::Refused(_)) => {
                self.is_readable = self.has_shown;
                return false;
            }
            Err(_) => return false,
        };
        let before = self.miss.unwrap_or(Miss {
            found,
            polls: 0,
            since: Instant::now(),
        });
        self.miss = Some(Miss {
            found,
            polls: before.polls + 1,
            ..before
        });
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_lost_value_is_written_again_and_one_that_is_never_kept_is_a_fault() {
        let mut point = ReadBack::of_held_point();
        point.wrote(21.0, 0.6).unwrap();
        assert!(!point.is_lost(Ok(21.5), 0.0));
        for poll in 1..=3 {
            assert!(point.is_lost(Ok(0.0), 0.0));
            assert_eq!(point.wrote(21.0, 0.6).is_err(), poll == 3);
            tokio::time::sleep(Duration::from_secs(300)).await;
        }
    }

    #[test]
    fn a_point_that_cannot_be_read_is_not_asked_again() {
        for found in [Ok(0.0), Err(Fault::Refused("illegal data address".into()))] {
            let mut point = ReadBack::of_held_point();
            point.wrote(21.0, 0.6).unwrap();
            assert!(point.is_due() && !point.is_lost(found, 0.0) && !point.is_due());
        }
    }
}
