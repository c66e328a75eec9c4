//! The operator's log, which tells when each condition begins and when it clears.

use std::collections::BTreeSet;

use super::{Report, warnings::fault_in_words};
use crate::{event::Event, history::Milestone, holder::Holder, tuning::TUNING};

impl Report {
    /// The lines that this step adds to the operator's log.
    pub(crate) fn events_since(&self, before: &Self) -> Vec<Event> {
        let mut events = Vec::new();
        if self.steps == 1 {
            events.push(Milestone::Started.event());
        }
        events.extend_from_slice(&self.events);
        // While a device is silent, its points neither go bad nor become good again.
        let mut silenced: BTreeSet<&str> = self.silenced_points().collect();
        let conditions = self.conditions(&silenced);
        silenced.extend(before.silenced_points());
        events.extend(changes(&before.conditions(&silenced), &conditions));
        events
    }

    /// All that is present in this step of what the operator's log follows.
    fn conditions(&self, silenced_points: &BTreeSet<&str>) -> Vec<Event> {
        let warnings = self.site_warnings();
        let mut conditions: Vec<Event> = warnings.into_iter().map(Event::of_site).collect();
        for device in &self.silent_devices {
            conditions.push(Event::of_equipment(&device.name, device.in_words()));
        }
        if self.is_disabled {
            conditions.push(Event::of_site("the building has switched hushvent off"));
        }
        if self.sheds {
            conditions.push(Event::of_site("load is being shed"));
        }
        if self.link_fault.is_some() {
            conditions.push(Event::of_site("the cloud gives no plans"));
        }
        for fault in &self.faults {
            conditions.push(Event::of_equipment(&fault.equipment, fault_in_words(fault)));
        }
        for zone in &self.zones {
            if let Some(measure) = zone.protection {
                let text = format!("{}: {}", zone.name, measure.in_words());
                conditions.push(Event::of_equipment(&zone.name, text));
            }
        }
        for zone in &self.zones {
            if let Some(priority) = zone.overridden_at {
                let text = format!("{} is overridden at priority {priority}", zone.name);
                conditions.push(Event::of_equipment(&zone.name, text));
            }
        }
        for handler in &self.handlers {
            if handler.holder == Holder::Operator {
                let text = format!("{} is overridden at a stronger priority", handler.name);
                conditions.push(Event::of_equipment(&handler.name, text));
            }
        }
        for point in self.bad_points.keys() {
            if silenced_points.contains(point.as_str()) {
                continue;
            }
            let text = format!("{point} is bad");
            conditions.push(Event::of_equipment(owner_of(point), text));
        }
        conditions
    }
}

/// The conditions that have begun, and then those that have cleared. If there are too many, a last
/// line counts the rest.
fn changes(before: &[Event], now: &[Event]) -> Vec<Event> {
    let texts_before: BTreeSet<&String> = before.iter().map(|event| &event.text).collect();
    let texts_now: BTreeSet<&String> = now.iter().map(|event| &event.text).collect();

    let mut changes = Vec::new();
    for condition in now {
        if !texts_before.contains(&condition.text) {
            changes.push(condition.clone());
        }
    }
    for condition in before {
        if !texts_now.contains(&condition.text) {
            changes.push(Event {
                equipment: condition.equipment.clone(),
                text: format!("Cleared: {}", condition.text),
            });
        }
    }

    let max_changes = TUNING.outputs.page.max_changes_per_step;
    if changes.len() > max_changes {
        let left_out = changes.len() - max_changes;
        changes.truncate(max_changes);
        let text = format!("{left_out} more conditions began or cleared in this step");
        changes.push(Event::of_site(text));
    }
    changes
}

/// A point is named after its equipment and its key, like `office.temperature`.
fn owner_of(point: &str) -> &str {
    match point.rsplit_once('.') {
        Some((equipment, _key)) => equipment,
        None => point,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::SilentDevice;

    fn with_bad_points(zones: std::ops::Range<usize>) -> Report {
        let bad_point = |zone| (format!("z{zone:02}.co2"), String::new());
        Report {
            bad_points: zones.map(bad_point).collect(),
            ..Report::default()
        }
    }

    #[test]
    fn only_what_begins_or_clears_is_logged() {
        let events = with_bad_points(1..3).events_since(&with_bad_points(0..2));
        let expected = [
            Event::of_equipment("z02", "z02.co2 is bad".into()),
            Event::of_equipment("z00", "Cleared: z00.co2 is bad".into()),
        ];
        assert_eq!(events, expected);
    }

    #[test]
    fn a_silent_device_is_one_line_however_many_points_it_has() {
        let mut silent = with_bad_points(0..50);
        silent.silent_devices.push(SilentDevice {
            name: "east".into(),
            reason: String::new(),
            points: silent.bad_points.keys().cloned().collect(),
        });
        let line = |text: &str| [Event::of_equipment("east", text.into())];
        assert_eq!(
            silent.events_since(&with_bad_points(0..1)),
            line("the device east does not answer")
        );
        assert_eq!(
            Report::default().events_since(&silent),
            line("Cleared: the device east does not answer")
        );
    }

    #[test]
    fn a_dead_bus_does_not_flood_the_log() {
        let events = with_bad_points(0..50).events_since(&Report::default());
        // Of 50 changes, 20 are logged, and one more line counts the other 50 - 20 = 30.
        assert_eq!(events.len(), 21);
        assert!(events[20].text.starts_with("30 more conditions"));
    }
}
