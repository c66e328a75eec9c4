//! One enrolled site: which of its digests are believed, and whether it is alive.

use std::collections::BTreeMap;

use hushvent_fleet::{
    Activity, Digest, MonthBill, Receipt, Refusal, Refusals, Repair, SiteKey, Summary, envelope,
};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

/// A site is silent once this many of its intervals have passed without a digest.
const SILENT_INTERVALS: i64 = 3;
/// These are the limits of a gateway's step.
const MIN_INTERVAL_MS: u32 = 100;
const MAX_INTERVAL_MS: u32 = 3_600_000;
/// A digest's time may differ from the console's by this much. A broker that hoards digests can
/// therefore hide a gateway's death for no longer.
const CLOCK_TOLERANCE_MS: u64 = 300_000;
const MAX_MONTHS: usize = 120;

pub(crate) struct Site {
    pub key: SiteKey,
    pub groups: Vec<String>,
    pub record: Record,
}

/// What the console has heard from a site. This is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    /// The last digest that was accepted, without its months and its receipts.
    pub digest: Option<Digest>,
    /// When that came, by the console's clock.
    pub heard_ms: i64,
    /// For how long the console had listened by then.
    listened_ms: i64,
    /// The latest time that any accepted digest has carried.
    newest_sent_ms: i64,
    /// It stays set until a digest comes, whatever happens to the console or the broker meanwhile.
    pub is_silent: bool,
    /// How far behind the console's clock the last authentic digest was, if it was refused for that.
    pub lag_ms: Option<i64>,
    /// A message that does not open under its key has come since its last digest.
    pub may_have_wrong_key: bool,
    /// The `count` of the last delivery that was sent to the site's present run.
    pub last_delivery: u64,
    pub months: BTreeMap<Date, MonthBill>,
    /// The messages in this site's name that the console has refused.
    pub refused: Refusals,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Standing {
    NeverHeard,
    Online,
    Silent,
    /// No digest has come, but the console has not been listening for long enough to blame the site.
    Unknown,
}

impl Site {
    pub(crate) fn id(&self) -> &str {
        self.key.site()
    }

    pub(crate) fn summary(&self) -> Option<&Summary> {
        Some(&self.record.digest.as_ref()?.summary)
    }

    pub(crate) fn repairs(&self) -> &[Repair] {
        self.summary().map_or(&[], |summary| &summary.repairs)
    }

    /// Takes a message from the site's topic, and returns its receipts.
    pub(crate) fn receive(
        &mut self,
        message: &[u8],
        now_ms: i64,
        listened_ms: i64,
    ) -> Result<Vec<Receipt>, Refusal> {
        let opened = envelope::open(&self.key, message);
        self.record.may_have_wrong_key |= opened == Err(Refusal::Forged);
        let digest: Digest = opened?;
        if !self.record.is_older_than(&digest, now_ms) {
            return Err(Refusal::Replayed);
        }
        if now_ms.abs_diff(digest.sent_ms) > CLOCK_TOLERANCE_MS {
            self.record.lag_ms = Some(now_ms.saturating_sub(digest.sent_ms));
            return Err(Refusal::Expired);
        }
        self.record.listened_ms = listened_ms;
        Ok(self.record.accept(digest, now_ms))
    }

    /// For how long it may be unheard. There is no such time before its first digest.
    pub(crate) fn silence_limit_ms(&self) -> Option<i64> {
        let interval_ms = self.record.digest.as_ref()?.interval_ms;
        Some(SILENT_INTERVALS * i64::from(interval_ms.clamp(MIN_INTERVAL_MS, MAX_INTERVAL_MS)))
    }

    /// Whether the console has listened for too long without hearing it.
    pub(crate) fn is_overdue(&self, listened_ms: i64) -> bool {
        self.exceeds_limit(listened_ms - self.record.listened_ms)
    }

    fn exceeds_limit(&self, unheard_ms: i64) -> bool {
        self.silence_limit_ms()
            .is_some_and(|limit_ms| unheard_ms > limit_ms)
    }

    pub(crate) fn standing(&self, now_ms: i64) -> Standing {
        if self.record.digest.is_none() {
            Standing::NeverHeard
        } else if self.record.is_silent {
            Standing::Silent
        } else if self.exceeds_limit(now_ms - self.record.heard_ms) {
            Standing::Unknown
        } else {
            Standing::Online
        }
    }
}

impl Record {
    /// Within one run of a gateway the count decides, so that its clock may be corrected. A digest
    /// of any other run must be later than all that have been accepted.
    fn is_older_than(&self, digest: &Digest, now_ms: i64) -> bool {
        match &self.digest {
            None => true,
            Some(last) if last.run == digest.run => digest.count > last.count,
            Some(_) => digest.sent_ms > self.credible_newest_ms(now_ms),
        }
    }

    /// If both clocks were far ahead and have been corrected, their time must not lock the site out.
    fn credible_newest_ms(&self, now_ms: i64) -> i64 {
        if self.newest_sent_ms > now_ms + CLOCK_TOLERANCE_MS as i64 {
            0
        } else {
            self.newest_sent_ms
        }
    }

    fn accept(&mut self, mut digest: Digest, now_ms: i64) -> Vec<Receipt> {
        for month in std::mem::take(&mut digest.months) {
            self.keep_month(month);
        }
        let receipts = std::mem::take(&mut digest.receipts);
        if let Some(last) = self.digest.take() {
            if last.run != digest.run {
                self.last_delivery = 0;
            }
            // A restart repairs nothing.
            if digest.summary.activity == Activity::Starting {
                digest.summary.repairs = last.summary.repairs;
            }
        }
        // The console may have been restarted before it could save its own count.
        self.last_delivery = self.last_delivery.max(digest.last_delivery);
        self.newest_sent_ms = self.credible_newest_ms(now_ms).max(digest.sent_ms);
        self.heard_ms = now_ms;
        self.is_silent = false;
        self.lag_ms = None;
        self.may_have_wrong_key = false;
        self.digest = Some(digest);
        receipts
    }

    /// A gateway that has lost its history must not replace a month with a smaller part of it.
    fn keep_month(&mut self, month: MonthBill) {
        let known = self.months.get(&month.month);
        if known.is_none_or(|known| known.metered_pct <= month.metered_pct) {
            self.months.insert(month.month, month);
        }
        if self.months.len() > MAX_MONTHS {
            self.months.pop_first();
        }
    }
}
