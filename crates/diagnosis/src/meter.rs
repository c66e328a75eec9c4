//! Finds a meter that has frozen: its reading stays exactly the same while the plant does something else.

use hushvent_site::{Fuel, Site, SiteReadings};
use serde::{Deserialize, Serialize};

use crate::{
    Diagnosis,
    check::Check,
    watch::{Step, Verdict, Watches},
};

/// A change of the plant's load by this share of its maximum shows on any meter.
const TELLING_LOAD: f64 = 0.25;
/// Air that has been warmed by this much has passed a coil that is on.
const HEATED_K: f64 = 6.0;

/// The names of the meters' faults, which are those of their inputs.
pub const PLANT_METER: &str = "meter.power";
pub const BUILDING_METER: &str = "meter.building_power";
pub const GAS_METER: &str = "meter.gas";

/// This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct MeterRecord {
    pub watches: Watches,
    /// The last reading, and the plant's load when the meter first showed it.
    watts: Option<f64>,
    load: Option<f64>,
}

impl Diagnosis {
    pub fn observe_meters(&mut self, site: &Site, readings: &SiteReadings, step: Step) {
        let (points, fan_load) = (site.points.meters, fan_load(site, readings));
        let meters = [
            (PLANT_METER, points.plant, readings.meters.plant_w, fan_load),
            (
                BUILDING_METER,
                points.building,
                readings.meters.building_w,
                fan_load,
            ),
            (
                GAS_METER,
                points.gas,
                readings.meters.gas_w,
                gas_load(site, readings),
            ),
        ];
        // Where nothing shows the fans, they are taken to run in scheduled hours. A boiler may rest all summer.
        let is_scheduled = site.scheduled(step.time_s - 1).contains(&true);
        for (name, input, watts, load) in meters {
            if input.is_none() {
                self.meters.remove(name);
            } else if let Some(watts) = watts {
                let is_in_use = load.map_or(is_scheduled && name != GAS_METER, |load| load > 0.0);
                let record = self.meters.entry(name.into()).or_default();
                let verdict = record.judge(watts, load, is_in_use);
                record.watches.note(Check::MeterFrozen, step, verdict);
            }
        }
    }

    pub fn is_meter_frozen(&self, name: &str) -> bool {
        self.meters
            .get(name)
            .is_some_and(|record| record.watches.is_open(Check::MeterFrozen))
    }
}

impl MeterRecord {
    fn judge(&mut self, watts: f64, load: Option<f64>, is_in_use: bool) -> Verdict {
        if self.watts.replace(watts) != Some(watts) {
            self.load = load;
            return Verdict::Mended;
        }
        self.load = self.load.or(load);
        let has_load_changed = self.load.zip(load).is_some_and(|(before, now)| {
            let has_started_or_stopped = (before > 0.0) != (now > 0.0);
            has_started_or_stopped || (now - before).abs() >= TELLING_LOAD
        });
        let evidence = if watts == 0.0 && is_in_use {
            "It shows no use while the plant runs.".into()
        } else if watts != 0.0 && has_load_changed {
            format!(
                "It has stayed at exactly {:.1} kW while the plant's load has changed.",
                watts / 1e3
            )
        } else {
            return Verdict::Unknown;
        };
        Verdict::Bad {
            level: watts,
            evidence,
        }
    }
}

/// The site's airflow as a share of its maximum, as far as anything shows it.
fn fan_load(site: &Site, readings: &SiteReadings) -> Option<f64> {
    let shares: Vec<f64> = (0..site.zones.len())
        .filter_map(|zone| readings.airflow_share(site, zone))
        .collect();
    (!shares.is_empty()).then(|| shares.iter().sum::<f64>() / shares.len() as f64)
}

/// 1 while some coil that burns gas is seen to heat, and 0 while none is.
fn gas_load(site: &Site, readings: &SiteReadings) -> Option<f64> {
    let mut is_heating: Option<bool> = None;
    for (index, zone) in site.zones.iter().enumerate() {
        let Some(share) = readings.airflow_share(site, index) else {
            continue;
        };
        let own = readings.zones[index];
        let reheat = own
            .supply_c
            .zip(own.discharge_c)
            .filter(|_| zone.reheat == Some(Fuel::Gas));
        if let Some((before_c, after_c)) = reheat {
            *is_heating.get_or_insert(false) |= share > 0.0 && after_c > before_c + HEATED_K;
        }
    }
    is_heating.map(f64::from)
}
