//! What a step tells the system's log, and the line that `systemctl status` shows.

use hushvent_base::Measure;
use hushvent_diagnosis::Fault;
use tracing::{info, warn};

use super::{Report, ZoneReport};

impl Report {
    /// The step in one line.
    pub fn summary(&self) -> String {
        let zone_count = if self.shadow {
            let would_be_controlled = self.zones.iter().filter(|zone| zone.is_controlled());
            would_be_controlled.count()
        } else {
            self.held_zones()
        };
        let zone_state = if !self.shadow {
            "controlled"
        } else if self.is_disabled {
            "left to the existing controls, as the building asks"
        } else if self.trial.is_some() {
            "left to the existing controls for the trial"
        } else {
            "shadowed"
        };
        let solver_state = if self.link_fault.is_some() {
            "cloud not answering"
        } else if self.solves_on_site {
            "solving on site"
        } else {
            "cloud answering"
        };
        format!(
            "{zone_count} of {} zones {zone_state}, {} bad points, {solver_state}",
            self.zones.len(),
            self.bad_points.len(),
        )
    }

    /// Logs each condition when it starts and when it ends, and not in every step.
    pub fn log_changes(&self, before: &Self) {
        for event in &self.events {
            info!("override: {}", hushvent_tables::printable(&event.text));
        }
        self.log_points(before);
        self.log_warnings(before);
        self.log_link(before);
        for (position, zone) in self.zones.iter().enumerate() {
            let zone_before = before.zones.get(position);
            let control_before = zone_before.map(|zone| before.control(zone));
            if control_before != Some(self.control(zone)) {
                self.log_control(zone);
            }
            if self.is_shadow_mode() && has_new_task(zone, zone_before, before) {
                self.log_shadow_command(zone);
            }
        }
    }

    fn log_points(&self, before: &Self) {
        for (point, reason) in &self.bad_points {
            if !before.bad_points.contains_key(point) {
                warn!(point, reason, "a point is bad: {point:?}");
            }
        }
        for point in before.bad_points.keys() {
            if !self.bad_points.contains_key(point) {
                info!(point, "a point is good again: {point:?}");
            }
        }
        for point in &self.unreleased {
            if !before.unreleased.contains(point) {
                warn!(point, "cannot release {point:?} yet; it stays on record");
            }
        }
    }

    fn log_warnings(&self, before: &Self) {
        for warning in self.lasting_warnings() {
            if !before.alarms.contains(&warning) {
                warn!("{warning}");
            }
        }
        for fault in &before.faults {
            let Fault {
                equipment, kind, ..
            } = fault;
            if !self.has_fault(equipment, &[kind]) {
                info!(
                    equipment,
                    kind, "a fault has cleared: {kind} of {equipment:?}"
                );
            }
        }
    }

    fn log_link(&self, before: &Self) {
        if self.link_fault == before.link_fault {
            return;
        }
        match &self.link_fault {
            Some(fault) => warn!("no plan from the cloud: {fault}"),
            None => info!("the cloud answers again"),
        }
    }

    fn log_control(&self, report: &ZoneReport) {
        let zone = &report.name;
        let (by, why) = self.control(report);
        let needs_attention = report.write_fault.is_some()
            || report.overridden_at.is_some()
            || report.ignores_commands;
        if needs_attention {
            warn!(zone, "zone {zone:?} is controlled by {by}: {why}");
        } else {
            info!(zone, "zone {zone:?} is controlled by {by}: {why}");
        }
    }

    /// A trial's days under the existing controls are not.
    fn is_shadow_mode(&self) -> bool {
        self.shadow && self.trial.is_none()
    }

    fn log_shadow_command(&self, report: &ZoneReport) {
        let zone = &report.name;
        let Some(flow_kg_s) = report.command_kg_s else {
            return;
        };
        let airflow = Measure::Airflow.in_words(flow_kg_s, self.units);
        let state = if report.occupied {
            "occupied"
        } else {
            "unoccupied"
        };
        info!(
            zone,
            flow_kg_s, "zone {zone:?} would get {airflow}, and is {state}"
        );
    }
}

/// A command moves a little in every step, and the history has each. The log gets it only when
/// shadow mode begins, when the zone gets a command again, and when it opens or closes.
fn has_new_task(zone: &ZoneReport, zone_before: Option<&ZoneReport>, before: &Report) -> bool {
    let Some(zone_before) = zone_before else {
        return true;
    };
    !before.is_shadow_mode()
        || zone_before.command_kg_s.is_none()
        || zone_before.occupied != zone.occupied
}
