//! All that is kept of one fault.

use hushvent_site::Site;
use serde::{Deserialize, Serialize};

use super::{
    Findings,
    chart::{LastDays, Trace},
    cost::Meter,
    fault::{Fault, Priority},
    kinds::Kind,
    marks::Mark,
    subject::{Place, Side},
};
use crate::{check::Check, tuning::TUNING, watch::Finding};

/// This is part of a stored format. Its times are in seconds since 1970.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Case {
    pub id: u64,
    pub equipment: String,
    pub check: Check,
    since_s: i64,
    opened_s: i64,
    evidence: String,
    evidence_s: i64,
    /// Which way the temperature was wrong when the fault was last seen.
    pub side: Option<Side>,
    pub cause: Option<u64>,
    pub trace: Option<Trace>,
    meter: Meter,
    pub acknowledged: Option<Mark>,
    pub has_returned: bool,
}

impl Case {
    pub(super) fn new(id: u64, equipment: &str, finding: &Finding) -> Self {
        Self {
            id,
            equipment: equipment.into(),
            check: finding.check,
            since_s: finding.since_s,
            opened_s: finding.evidence_s,
            evidence: finding.evidence.into(),
            evidence_s: finding.evidence_s,
            side: None,
            cause: None,
            trace: None,
            meter: Meter::default(),
            acknowledged: None,
            has_returned: false,
        }
    }

    /// The name of its kind.
    pub(super) fn kind(&self) -> &'static str {
        self.check.texts().kind
    }

    pub(super) fn since_ms(&self) -> i64 {
        self.since_s.saturating_mul(1000)
    }

    pub(super) fn is_danger(&self) -> bool {
        Kind::of(self.check).priority == Priority::Danger
    }

    /// Adds a step in which the fault is open.
    pub(super) fn follow(
        &mut self,
        finding: &Finding,
        place: Place,
        findings: Findings,
        last_days: &LastDays,
    ) {
        let image = findings.image;
        let kind = Kind::of(finding.check);
        self.check = finding.check;
        self.evidence_s = finding.evidence_s;
        finding.evidence.clone_into(&mut self.evidence);
        if kind.side.is_some() {
            self.side = kind.side;
        } else if finding.evidence_s == image.time_s {
            self.side = place.side(image);
        }
        if self.needs_new_trace(image.time_s)
            && let Some(trace) = last_days.trace(place, kind.signals)
            && self.trace.as_ref().is_none_or(|old| trace.outdates(old))
        {
            self.trace = Some(trace);
        }
        if let Some(method) = kind.waste {
            self.meter.add(method, place, finding.level, findings);
        }
    }

    /// The chart moves on until it shows the latest evidence, and a little of what followed the
    /// first.
    fn needs_new_trace(&self, now_s: i64) -> bool {
        let Some(trace) = &self.trace else {
            return true;
        };
        let tuning = &TUNING.repairs.chart;
        let aftermath_end_s = self.opened_s.saturating_add(tuning.aftermath_s);
        let has_news = self.evidence_s.max(aftermath_end_s) > trace.end_s();
        has_news && now_s.saturating_sub(trace.end_s()) >= tuning.renewal_s
    }

    pub(super) fn fault(&self, site: &Site) -> Fault {
        let texts = self.check.texts();
        let kind = Kind::of(self.check);
        Fault {
            equipment: self.equipment.clone(),
            kind: texts.kind.into(),
            summary: texts.summary.into(),
            since_ms: self.since_ms(),
            evidence: self.evidence.clone(),
            check: texts.advice.into(),
            id: self.id,
            priority: kind.priority,
            opened_ms: self.opened_s.saturating_mul(1000),
            evidence_ms: self.evidence_s.saturating_mul(1000),
            cost: self.meter.cost(&kind, site),
            acknowledged: self.acknowledged.clone(),
            is_danger: self.is_danger(),
            has_returned: self.has_returned,
            cause: self.cause,
            consequences: Vec::new(),
        }
    }
}
