//! The sentences in [`Report::alarms`], which the status page and `/health` show.

use hushvent_diagnosis::Fault;

use super::Report;

impl Report {
    /// Brings `alarms` up to date with the other fields.
    pub(crate) fn raise_alarms(&mut self) {
        self.alarms = self.lasting_warnings();
        if self.overran {
            let overrun = format!("the last step overran: it took {:.1} s", self.step_seconds);
            self.alarms.push(overrun);
        }
    }

    /// All warnings but that of an overrun, whose text changes from step to step.
    pub(super) fn lasting_warnings(&self) -> Vec<String> {
        let mut warnings = self.site_warnings();
        for device in &self.silent_devices {
            // After a while diagnosis raises a fault, which then speaks for the device.
            if !self.has_fault(&device.name, &["device-silent"]) {
                warnings.push(device.in_words());
            }
        }
        let faults = self.faults.iter();
        let causes = faults.filter(|fault| !fault.is_mere_consequence());
        warnings.extend(causes.map(fault_in_words));
        warnings
    }

    /// What is wrong with the gateway or the site as a whole.
    pub(super) fn site_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(fault) = &self.record_fault {
            warnings.push(format!("the release record cannot be saved: {fault}"));
        }
        if self.heartbeat_stopped {
            let text = "the heartbeat is stopped, because a point cannot be released";
            warnings.push(text.into());
        }
        if self.failed_check {
            warnings.push("a reply failed its check, so the site's own result was used".into());
        }
        if self.has_namesake {
            warnings.push("another gateway uses the same site.id; give each its own".into());
        }
        if self.clock_is_behind {
            let text = "the clock is behind what has been learnt, and seems to be wrong; set it";
            warnings.push(text.into());
        }
        let mut silenced = self.silenced_points();
        let is_outdoor_silenced = silenced.any(|point| point == "outdoor.temperature");
        if self.estimated_outdoor_c.is_some() && !is_outdoor_silenced {
            let text =
                "the outdoor sensor is lost, so the forecast or yesterday's weather stands in";
            warnings.push(text.into());
        }
        if let Some(fault) = &self.reload_fault {
            let text = "the last reload was refused, and the old configuration stays";
            warnings.push(format!("{text}: {fault}"));
        }
        if let Some(fault) = &self.overrides_fault {
            warnings.push(format!("the overrides cannot be kept: {fault}"));
        }
        if let Some(fault) = &self.state_fault {
            let text = "the faults and what is learnt cannot be saved";
            warnings.push(format!("{text}: {fault}"));
        }
        if let Some(fault) = &self.history_fault {
            warnings.push(format!("the history cannot be written: {fault}"));
        }
        if let Some(fault) = &self.delivery_fault {
            warnings.push(format!("alarms cannot be delivered: {fault}"));
        }
        warnings.extend_from_slice(&self.calendar_faults);
        if let Some(fault) = &self.plan_fault {
            warnings.push(format!("the day-ahead plan could not be renewed: {fault}"));
        }
        warnings.extend_from_slice(&self.backed_off);
        if let Some(fault) = &self.forecast_fault {
            warnings.push(format!("the latest forecast cannot be used: {fault}"));
        }
        if self.lacks_forecast && self.expects_forecast {
            let text = "there is no fresh forecast, so the plan goes by yesterday's weather";
            warnings.push(text.into());
        }
        warnings
    }
}

pub(crate) fn fault_in_words(fault: &Fault) -> String {
    format!("{}: {}", fault.equipment, fault.summary)
}
