//! Compares the power that the plans predicted with what the meter then showed.

use hushvent_base::HOUR_S;
use hushvent_site::{Site, calendar::local};

use crate::{
    learn::{Hour, Log, Strategy},
    tuning::TUNING,
};

/// The recent error as a share of the metered power, if it is both large and larger than that of
/// simply expecting the last day of the same kind again.
pub(super) fn poor_error(site: &Site, log: &Log) -> Option<f64> {
    let tuning = &TUNING.review;
    let mut compared_hours = 0;
    let mut metered_w = 0.0;
    let mut plan_error_w = 0.0;
    let mut repeat_error_w = 0.0;
    for hour in log.hours.iter().rev().take(tuning.prediction_hours) {
        // A plan cannot predict what the existing controls will do.
        if hour.strategy != Some(Strategy::ExistingControls)
            && let Some(predicted_w) = hour.predicted_w
            && let Some(billed_w) = hour.billed_w()
            && let Some(earlier_w) = on_last_similar_day_w(site, log, hour)
        {
            compared_hours += 1;
            metered_w += billed_w.abs();
            plan_error_w += (f64::from(predicted_w) - billed_w).abs();
            repeat_error_w += (earlier_w - billed_w).abs();
        }
    }
    if compared_hours < tuning.prediction_hours / 2 || metered_w == 0.0 {
        return None;
    }
    let error = plan_error_w / metered_w;
    let is_poor = error > tuning.poor_error && plan_error_w > repeat_error_w;
    is_poor.then_some(error)
}

/// The billed power at the same time on the last day of the same kind, within a week.
fn on_last_similar_day_w(site: &Site, log: &Log, hour: &Hour) -> Option<f64> {
    let kind_at = |time_s| site.kind_of_day(local(&site.time_zone, time_s).date());
    let mut earlier_times_s = (1..=7).map(|days| hour.start_s - days * 24 * HOUR_S);
    let earlier_s = earlier_times_s.find(|&time_s| kind_at(time_s) == kind_at(hour.start_s))?;
    let position = log
        .hours
        .binary_search_by_key(&earlier_s, |hour| hour.start_s);
    log.hours[position.ok()?].billed_w()
}
