//! Names the zones, boxes, sensors and handlers that are broken. It has no I/O and no clock.

mod check;
mod co2;
mod danger;
mod device;
mod handler;
mod meter;
mod terminal;
#[cfg(test)]
mod tests;
mod thermometer;
mod watch;

use std::collections::BTreeMap;

use check::Check;
pub use danger::Dangers;
pub use device::DeviceEvidence;
use hushvent_base::{Units, quantile};
use hushvent_site::{
    Commands, NO_FLOW, Site, SiteReadings, Trust, Zone, ZoneCommand, ZoneReadings,
};
pub use meter::{BUILDING_METER, GAS_METER, PLANT_METER};
use serde::{Deserialize, Serialize};
pub use watch::Step;
use watch::{Watches, lost_sensors};

/// A fault that is open.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    /// The name of a zone, an air handler, a device or a meter, or "outdoor".
    pub equipment: String,
    pub kind: String,
    pub summary: String,
    /// Its first sign, since 1970.
    pub since_ms: i64,
    pub evidence: String,
    /// What to look at.
    pub check: String,
}

/// All that one step shows.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub site: &'a Site,
    /// The step's end, since 1970, and its length.
    pub time_s: i64,
    pub seconds: f64,
    pub readings: &'a SiteReadings,
    /// The inputs whose devices do not answer. That is one fault of the device, and none of each sensor.
    pub silent_inputs: &'a [usize],
    /// What the points held during the step, whoever wrote it. Equipment that an operator holds has `None`.
    pub in_force: &'a Commands,
    /// For each zone.
    pub supply_ppm: &'a [f64],
    /// Those in which the evidence is worded.
    pub units: Units,
}

/// This is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Diagnosis {
    /// In the site's order.
    zones: Vec<ZoneRecord>,
    handlers: BTreeMap<String, Watches>,
    outdoor: Watches,
    #[serde(default)]
    devices: BTreeMap<String, Watches>,
    #[serde(default)]
    meters: BTreeMap<String, meter::MeterRecord>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct ZoneRecord {
    name: String,
    watches: Watches,
    effort: terminal::Effort,
    thermometer: thermometer::Trail,
    co2: co2::Trail,
}

/// What one step shows of one zone.
#[derive(Clone, Copy)]
struct ZoneView<'a> {
    site: &'a Site,
    zone: &'a Zone,
    step: Step,
    readings: ZoneReadings,
    told: ZoneCommand,
    is_scheduled: bool,
    /// Its fan runs, as far as can be told.
    has_air: bool,
    /// Its duct's pressure has been lowered, so a lack of air says nothing of its box.
    lacks_pressure: bool,
    units: Units,
}

fn degrees(units: Units, celsius: f64) -> String {
    format!("{:.1} {}", units.temperature(celsius), units.degree())
}

fn difference(units: Units, kelvin: f64) -> String {
    let (value, symbol) = units.difference(kelvin);
    format!("{value:.1} {symbol}")
}

impl Evidence<'_> {
    fn step(&self) -> Step {
        Step {
            time_s: self.time_s,
            seconds: self.seconds,
        }
    }

    fn lacks_pressure(&self, handler: usize) -> bool {
        const FULL_SHARE: f64 = 0.9;
        let told_pa = self.in_force.handlers[handler].and_then(|told| told.duct_pressure_pa);
        told_pa
            .zip(self.site.handlers[handler].duct_pressure_pa)
            .is_some_and(|(pa, [_, most])| pa < FULL_SHARE * most)
    }

    /// Whether a sensor is wired and has no reading, though its device answers.
    fn is_lost(&self, input: Option<usize>, reading: Option<f64>) -> bool {
        reading.is_none() && input.is_some_and(|input| !self.silent_inputs.contains(&input))
    }
}

impl Diagnosis {
    pub fn new(site: &Site) -> Self {
        let mut diagnosis = Self::default();
        diagnosis.carry_on(site, &vec![None; site.zones.len()]);
        diagnosis
    }

    /// Goes on in a changed site. `former` is each zone's place in the old one.
    pub fn carry_on(&mut self, site: &Site, former: &[Option<usize>]) {
        let zones = site.zones.iter().zip(former).map(|(zone, was)| {
            let known = was
                .and_then(|was| self.zones.get(was).cloned())
                .unwrap_or_default();
            ZoneRecord {
                name: zone.name().into(),
                ..known
            }
        });
        self.zones = zones.collect();
        self.handlers
            .retain(|name, _| site.handlers.iter().any(|handler| handler.name == *name));
    }

    /// Before [`Self::carry_on`] after a reload. An air handler whose name is gone is the one that now has its zones.
    pub fn follow_renamed_handlers(&mut self, old: &Site, site: &Site, former: &[Option<usize>]) {
        for (zone, was) in site.zones.iter().zip(former) {
            let Some((handler, old_handler)) =
                zone.handler.zip(was.and_then(|was| old.zones[was].handler))
            else {
                continue;
            };
            let (name, old_name) = (
                &site.handlers[handler].name,
                &old.handlers[old_handler].name,
            );
            let is_gone = site
                .handlers
                .iter()
                .all(|handler| handler.name != *old_name);
            if is_gone && let Some(watches) = self.handlers.remove(old_name) {
                self.handlers.entry(name.clone()).or_insert(watches);
            }
        }
    }

    pub fn observe(&mut self, now: Evidence) {
        let (site, step, scheduled) = (now.site, now.step(), now.site.scheduled(now.time_s - 1));
        let mut runs = vec![true; site.handlers.len()];
        let mut medians_ppm = Vec::new();
        for (index, zones) in site.handlers_zones() {
            runs[index] = now.readings.is_running(site, index, &zones);
            let watches = self
                .handlers
                .entry(site.handlers[index].name.clone())
                .or_default();
            handler::examine(
                now,
                index,
                &zones,
                runs[index] && zones.iter().any(|&zone| scheduled[zone]),
                watches,
            );
            let levels_ppm: Vec<f64> = zones
                .iter()
                .filter_map(|&zone| now.readings.zones[zone].co2_ppm)
                .collect();
            // Of two sensors it must be the lower.
            medians_ppm.push((!levels_ppm.is_empty()).then(|| quantile(levels_ppm, 0.49)));
        }
        let views = site.zones.iter().enumerate().map(|(index, zone)| {
            let readings = now.readings.zones[index];
            let has_air =
                zone.handler.is_none_or(|handler| runs[handler]) && readings.enabled == Some(true);
            Some(ZoneView {
                site,
                zone,
                step,
                readings,
                told: now.in_force.zones[index]?,
                is_scheduled: scheduled[index],
                has_air,
                lacks_pressure: zone
                    .handler
                    .is_some_and(|handler| now.lacks_pressure(handler)),
                units: now.units,
            })
        });
        let views: Vec<Option<ZoneView>> = views.collect();

        for (index, (record, view)) in self.zones.iter_mut().zip(&views).enumerate() {
            let Some(view) = *view else { continue };
            terminal::examine(view, &mut record.effort, &mut record.watches);
            let peers_ppm = view.zone.handler.and_then(|handler| medians_ppm[handler]);
            record
                .co2
                .examine(view, now.supply_ppm[index], peers_ppm, &mut record.watches);
        }
        thermometer::examine(&views, now.readings.outdoor_c, &mut self.zones);
        self.examine_sensors(now, &runs);
    }

    /// `runs` says of each air handler whether it does.
    fn examine_sensors(&mut self, now: Evidence, runs: &[bool]) {
        for (index, record) in self.zones.iter_mut().enumerate() {
            let (zone, readings) = (&now.site.zones[index], now.readings.zones[index]);
            let is_thermometer_lost =
                now.is_lost(Some(zone.points.temperature), readings.temperature_c);
            let sensors = [
                ("temperature", is_thermometer_lost),
                ("CO2", now.is_lost(zone.points.co2, readings.co2_ppm)),
                ("flow", now.is_lost(zone.points.flow, readings.flow_kg_s)),
            ];
            let is_off = readings.enabled == Some(false)
                || zone.handler.is_some_and(|handler| !runs[handler]);
            // Without its thermometer a zone has no protection, which matters most while the plant is off.
            record.watches.note(
                Check::SensorLost,
                now.step(),
                lost_sensors(&sensors, !is_off || is_thermometer_lost),
            );
        }
        let is_outdoor_lost = now.is_lost(
            Some(now.site.points.outdoor_temperature),
            now.readings.outdoor_c,
        );
        self.outdoor.note(
            Check::SensorLost,
            now.step(),
            lost_sensors(&[("temperature", is_outdoor_lost)], true),
        );
    }

    /// Oldest first.
    pub fn faults(&self) -> Vec<Fault> {
        let zones = self.zones.iter().map(|zone| (&*zone.name, &zone.watches));
        let handlers = self
            .handlers
            .iter()
            .map(|(name, watches)| (&**name, watches));
        let devices = self
            .devices
            .iter()
            .map(|(name, watches)| (&**name, watches));
        let meters = self
            .meters
            .iter()
            .map(|(name, record)| (&**name, &record.watches));
        let all = zones
            .chain(handlers)
            .chain([("outdoor", &self.outdoor)])
            .chain(devices)
            .chain(meters);
        let mut faults: Vec<Fault> = all
            .flat_map(|(name, watches)| watches.faults(name))
            .collect();
        faults.sort_by_key(|fault| fault.since_ms);
        faults
    }

    /// For each zone.
    pub fn trust(&self, site: &Site) -> Vec<Trust> {
        let mut trust: Vec<Trust> = self
            .zones
            .iter()
            .map(|record| record.trust(false))
            .collect();
        for (_, mut zones) in site.handlers_zones() {
            zones.retain(|&zone| site.zones[zone].reheat.is_some());
            let cold_count = zones
                .iter()
                .filter(|&&zone| self.zones[zone].watches.is_open(Check::NoReheat))
                .count();
            // So many coils do not fail at once. Their boiler is off, and the zones keep their say in the supply air.
            if cold_count >= 2 && 2 * cold_count >= zones.len() {
                for zone in zones {
                    trust[zone] = self.zones[zone].trust(true);
                }
            }
        }
        trust
    }
}

impl ZoneRecord {
    fn trust(&self, lacks_heat: bool) -> Trust {
        use Check::*;
        let watches = &self.watches;
        let any = |checks: &[Check]| checks.iter().any(|&check| watches.is_open(check));
        let open_level = |check| watches.level(check).filter(|_| watches.is_open(check));
        let is_stuck = any(&[Starved, StuckDamper]);
        let is_broken = is_stuck
            || any(&[
                ReheatStuckOn,
                CannotKeepUp,
                TemperatureJump,
                TemperatureOffset,
            ]);
        Trust {
            is_hopeless: is_broken || !lacks_heat && any(&[NoReheat, NotFollowing]),
            lacks_heat,
            is_stuck,
            is_starved: any(&[Starved]) || open_level(StuckDamper).is_some_and(|share| share < 0.5),
            co2_error_ppm: open_level(Co2High).or(open_level(Co2Low)),
        }
    }
}
