//! The tuning of the overrides, the history and the gateway's own BACnet objects.

use std::time::Duration;

use hushvent_base::HOUR_S;

const DAY_S: i64 = 24 * HOUR_S;

pub(crate) struct RecordsTuning {
    pub requests: RequestTuning,
    pub rate_limit: RateLimitTuning,
    pub expiry: ExpiryTuning,
    pub waits: WaitTuning,
    pub history: HistoryTuning,
    pub fleet: FleetTuning,
    /// An air handler may have no output of its own, so after a rename it is also recognized by
    /// this many of its zones. More survive more rewiring, and make the stored file larger.
    pub identifying_zones: usize,
}

/// What an operator may ask for. Longer overrides need less renewing, but do more harm when they
/// are forgotten.
pub(crate) struct RequestTuning {
    /// A pause may have to cover a repair.
    pub max_pause: MaxDuration,
    /// Opening a zone out of hours, and shifting its band, both cost energy.
    pub max_comfort_change: MaxDuration,
    /// Load shedding costs comfort.
    pub max_shed: MaxDuration,
    /// A smaller shift than this is taken for a mistake.
    pub min_shift_k: f64,
    /// A closure may be booked this far ahead. The refusal calls it "a year".
    pub max_days_ahead: i64,
}

#[derive(Clone, Copy)]
pub(crate) struct MaxDuration {
    pub seconds: i64,
    /// The same duration, as a refusal gives it.
    pub in_words: &'static str,
}

/// These limits keep a runaway script from filling the log. Lower ones would hinder an operator.
pub(crate) struct RateLimitTuning {
    /// Requests are counted over this long. The refusal calls it "ten minutes".
    pub window_s: i64,
    /// How many of them may be for one zone, for one air handler, or for the site as a whole.
    pub max_per_name: usize,
    /// How many there may be in all.
    pub max_in_all: usize,
}

pub(crate) struct ExpiryTuning {
    /// A gateway that starts this long after a pause's end is more likely to have a wrong clock
    /// than to have been off for so long. The pause then starts afresh.
    pub max_credible_downtime_s: i64,
    /// The time between two steps may be off by a step, or by this much, before that counts as a
    /// jump of the clock.
    pub jitter_s: i64,
    /// No running gateway skips steps for longer than this, so a longer gap is a jump of a
    /// simulated building's clock.
    pub max_skipped_s: i64,
    /// A stop that is written again over BACnet lasts from that write. It is renewed no more often
    /// than this, because each renewal is saved to the disk.
    pub renewal_s: i64,
}

/// Longer waits ride out a busier gateway, but are slower to tell the operator of a stuck one.
pub(crate) struct WaitTuning {
    /// How long either end of the gateway's socket waits for the other.
    pub socket_timeout: Duration,
    /// The pause after a call on that socket has failed.
    pub socket_retry: Duration,
    /// How long a command waits for the lock on the file of overrides.
    pub lock_timeout: Duration,
    /// The pause between two tries of that lock.
    pub lock_retry: Duration,
    /// A BACnet write to the gateway has already been acknowledged, so it is saved within this
    /// long and does not wait for the next step.
    pub bacnet_write_poll: Duration,
}

pub(crate) struct HistoryTuning {
    /// How many days' totals are kept. Two years let a season be compared with the one before.
    pub kept_days: i64,
    /// How many entries may wait for a slow disk before one is lost. Each takes memory.
    pub queue_length: usize,
    /// While the disk is full, the totals of this many past days wait in memory.
    pub max_unsaved_days: usize,
}

pub(crate) struct FleetTuning {
    /// The first digest leaves half an interval after the start, but no later than this. By then
    /// the broker is usually connected, and the first step is made.
    pub max_first_delay: Duration,
    /// A digest is sealed a tenth of an interval before it leaves, but no more than this.
    pub max_sealing_lead: Duration,
    /// How often the clerk looks whether the months' bills are due to be renewed.
    pub clerk_period: Duration,
}

impl RecordsTuning {
    pub(super) const DEFAULT: Self = Self {
        requests: RequestTuning {
            max_pause: MaxDuration {
                seconds: 7 * DAY_S,
                in_words: "7 days",
            },
            max_comfort_change: MaxDuration {
                seconds: DAY_S,
                in_words: "24 hours",
            },
            max_shed: MaxDuration {
                seconds: 6 * HOUR_S,
                in_words: "6 hours",
            },
            min_shift_k: 0.05,
            max_days_ahead: 366,
        },
        rate_limit: RateLimitTuning {
            window_s: 600,
            max_per_name: 20,
            max_in_all: 200,
        },
        expiry: ExpiryTuning {
            max_credible_downtime_s: 30 * DAY_S,
            jitter_s: 60,
            max_skipped_s: HOUR_S,
            renewal_s: HOUR_S,
        },
        waits: WaitTuning {
            socket_timeout: Duration::from_secs(5),
            socket_retry: Duration::from_millis(50),
            lock_timeout: Duration::from_secs(3),
            lock_retry: Duration::from_millis(10),
            bacnet_write_poll: Duration::from_millis(100),
        },
        history: HistoryTuning {
            kept_days: 732,
            queue_length: 256,
            max_unsaved_days: 62,
        },
        fleet: FleetTuning {
            max_first_delay: Duration::from_secs(10),
            max_sealing_lead: Duration::from_millis(250),
            clerk_period: Duration::from_secs(1),
        },
        identifying_zones: 3,
    };
}
