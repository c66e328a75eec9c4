//! Finds a meter that has frozen: its reading stays exactly the same while the plant does something
//! else.

use std::collections::BTreeMap;

use hushvent_site::{Fuel, Meters, Site, SiteReadings};
use serde::{Deserialize, Serialize};

use crate::{
    check::Check,
    tuning::TUNING,
    watch::{Step, Verdict, Watches},
};

// A meter's fault has the name of its input.
const PLANT_METER: &str = "meter.power";
const BUILDING_METER: &str = "meter.building_power";
const GAS_METER: &str = "meter.gas";

/// Each wired meter's record, by its name. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct MeterRecords(BTreeMap<String, MeterRecord>);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct MeterRecord {
    watches: Watches,
    #[serde(rename = "watts")]
    last_w: Option<f64>,
    /// The plant's load when the meter first showed that reading.
    #[serde(rename = "load")]
    first_load_share: Option<f64>,
}

/// What one step shows of a meter.
struct MeterEvidence {
    name: &'static str,
    is_wired: bool,
    watts: Option<f64>,
    load: Load,
}

/// What other sensors show of the plant behind a meter.
#[derive(Clone, Copy)]
struct Load {
    /// Its load as a share of its maximum, if anything shows that.
    share: Option<f64>,
    is_running: bool,
}

impl MeterRecords {
    pub(crate) fn check(&mut self, site: &Site, readings: &SiteReadings, step: Step) {
        for meter in evidence(site, readings, step) {
            if !meter.is_wired {
                self.0.remove(meter.name);
            } else if let Some(watts) = meter.watts {
                let record = self.0.entry(meter.name.into()).or_default();
                record.check(watts, meter.load, step);
            }
        }
    }

    pub(crate) fn is_frozen(&self, name: &str) -> bool {
        self.0
            .get(name)
            .is_some_and(|record| record.watches.is_open(Check::MeterFrozen))
    }

    pub(crate) fn without_frozen(&self, mut meters: Meters) -> Meters {
        if self.is_frozen(PLANT_METER) {
            meters.plant_w = None;
        }
        if self.is_frozen(BUILDING_METER) {
            meters.building_w = None;
        }
        if self.is_frozen(GAS_METER) {
            meters.gas_w = None;
        }
        meters
    }

    pub(crate) fn watches(&self) -> impl Iterator<Item = (&str, &Watches)> {
        let records = self.0.iter();
        records.map(|(name, record)| (name.as_str(), &record.watches))
    }

    pub(crate) fn watches_mut(&mut self) -> impl Iterator<Item = (&str, &mut Watches)> {
        let records = self.0.iter_mut();
        records.map(|(name, record)| (name.as_str(), &mut record.watches))
    }
}

impl MeterRecord {
    fn check(&mut self, watts: f64, load: Load, step: Step) {
        let has_moved = self.last_w != Some(watts);
        self.last_w = Some(watts);
        if has_moved || self.first_load_share.is_none() {
            self.first_load_share = load.share;
        }
        let verdict = if has_moved {
            Verdict::Repaired
        } else {
            self.judge_unchanged(watts, load)
        };
        self.watches.record(Check::MeterFrozen, step, verdict);
    }

    fn judge_unchanged(&self, watts: f64, load: Load) -> Verdict {
        let evidence = if watts == 0.0 && load.is_running {
            "It shows no use while the plant runs.".into()
        } else if watts != 0.0 && self.has_load_changed(load) {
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

    fn has_load_changed(&self, load: Load) -> bool {
        let (Some(before), Some(now)) = (self.first_load_share, load.share) else {
            return false;
        };
        let has_started_or_stopped = (before > 0.0) != (now > 0.0);
        has_started_or_stopped || (now - before).abs() >= TUNING.meter.telling_load_share
    }
}

fn evidence(site: &Site, readings: &SiteReadings, step: Step) -> [MeterEvidence; 3] {
    let points = site.points.meters;
    let fan_load = fan_load(site, readings, step);
    [
        MeterEvidence {
            name: PLANT_METER,
            is_wired: points.plant.is_some(),
            watts: readings.meters.plant_w,
            load: fan_load,
        },
        MeterEvidence {
            name: BUILDING_METER,
            is_wired: points.building.is_some(),
            watts: readings.meters.building_w,
            load: fan_load,
        },
        MeterEvidence {
            name: GAS_METER,
            is_wired: points.gas.is_some(),
            watts: readings.meters.gas_w,
            load: gas_load(site, readings),
        },
    ]
}

/// The fans' load is the mean of the zones' airflows, each as a share of its maximum.
fn fan_load(site: &Site, readings: &SiteReadings, step: Step) -> Load {
    let shares: Vec<f64> = site
        .zones
        .keys()
        .filter_map(|id| readings.airflow_share(site, id))
        .collect();
    if shares.is_empty() {
        // Where nothing shows the fans, they are taken to run in scheduled hours.
        return Load {
            share: None,
            is_running: site.scheduled(step.last_second()).contains(&true),
        };
    }
    let mean = shares.iter().sum::<f64>() / shares.len() as f64;
    Load {
        share: Some(mean),
        is_running: mean > 0.0,
    }
}

/// The load on the gas is 1 while some terminal that burns gas is seen to heat, and 0 while none
/// is. Where no such terminal can be seen, nothing is assumed, since a boiler may rest all summer.
fn gas_load(site: &Site, readings: &SiteReadings) -> Load {
    let mut is_any_seen = false;
    let mut is_any_heating = false;
    for (id, zone) in site.zones.iter_enumerated() {
        if zone.terminal.heating_fuel() == Some(Fuel::Gas)
            && let Some(flow_share) = readings.airflow_share(site, id)
            && let Some(supply_c) = readings.zones[id].supply_c
            && let Some(discharge_c) = readings.zones[id].discharge_c
        {
            is_any_seen = true;
            is_any_heating |= flow_share > 0.0 && discharge_c > supply_c + TUNING.meter.heated_k;
        }
    }
    Load {
        share: is_any_seen.then_some(f64::from(is_any_heating)),
        is_running: is_any_heating,
    }
}
