//! Names the zones, boxes, sensors and handlers that are broken. It has no I/O and no clock.

mod check;
mod co2;
mod handler;
mod terminal;
#[cfg(test)]
mod tests;
mod thermometer;
mod watch;

use std::collections::BTreeMap;

use check::Check;
use hushvent_base::{Units, quantile};
use hushvent_site::{Commands, Site, SiteReadings, Trust, Zone, ZoneCommand, ZoneReadings};
use serde::{Deserialize, Serialize};
use watch::{Step, Watches, lost_sensors};

/// Of its most flow. A box with less has no air.
const NO_FLOW: f64 = 0.02;

/// A fault that is open.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    /// A zone's name, a handler's, or "outdoor".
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
        Step { time_s: self.time_s, seconds: self.seconds }
    }

    fn lacks_pressure(&self, handler: usize) -> bool {
        const FULL_SHARE: f64 = 0.9;
        let told_pa = self.in_force.handlers[handler].and_then(|told| told.duct_pressure_pa);
        told_pa.zip(self.site.handlers[handler].duct_pressure_pa).is_some_and(|(pa, [_, most])| pa < FULL_SHARE * most)
    }

    /// Without a `running` input, a handler none of whose boxes has any flow is off.
    fn is_running(&self, handler: usize, zones: &[usize]) -> bool {
        let may_flow = |&zone: &usize| {
            self.readings.zones[zone]
                .flow_kg_s
                .is_none_or(|kg_s| kg_s > NO_FLOW * self.site.zones[zone].space.max_flow_kg_s)
        };
        self.readings.handlers[handler].running.unwrap_or_else(|| zones.iter().any(may_flow))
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
            let known = was.and_then(|was| self.zones.get(was).cloned()).unwrap_or_default();
            ZoneRecord { name: zone.name().into(), ..known }
        });
        self.zones = zones.collect();
        self.handlers.retain(|name, _| site.handlers.iter().any(|handler| handler.name == *name));
    }

    pub fn observe(&mut self, now: Evidence) {
        let (site, step, scheduled) = (now.site, now.step(), now.site.scheduled(now.time_s - 1));
        let mut runs = vec![true; site.handlers.len()];
        let mut medians_ppm = Vec::new();
        for (index, zones) in site.handlers_zones() {
            runs[index] = now.is_running(index, &zones);
            let watches = self.handlers.entry(site.handlers[index].name.clone()).or_default();
            handler::examine(now, index, &zones, runs[index] && zones.iter().any(|&zone| scheduled[zone]), watches);
            let levels_ppm: Vec<f64> = zones.iter().filter_map(|&zone| now.readings.zones[zone].co2_ppm).collect();
            // Of two sensors it must be the lower.
            medians_ppm.push((!levels_ppm.is_empty()).then(|| quantile(levels_ppm, 0.49)));
        }
        let views = site.zones.iter().enumerate().map(|(index, zone)| {
            let readings = now.readings.zones[index];
            let has_air = zone.handler.is_none_or(|handler| runs[handler]) && readings.enabled == Some(true);
            Some(ZoneView {
                site,
                zone,
                step,
                readings,
                told: now.in_force.zones[index]?,
                is_scheduled: scheduled[index],
                has_air,
                lacks_pressure: zone.handler.is_some_and(|handler| now.lacks_pressure(handler)),
                units: now.units,
            })
        });
        let views: Vec<Option<ZoneView>> = views.collect();

        for (index, (record, view)) in self.zones.iter_mut().zip(&views).enumerate() {
            let Some(view) = *view else { continue };
            terminal::examine(view, &mut record.effort, &mut record.watches);
            let peers_ppm = view.zone.handler.and_then(|handler| medians_ppm[handler]);
            record.co2.examine(view, now.supply_ppm[index], peers_ppm, &mut record.watches);
            let ZoneReadings { temperature_c, co2_ppm, flow_kg_s, .. } = view.readings;
            let sensors = [
                ("temperature", temperature_c.is_none()),
                ("CO2", view.zone.senses_co2() && co2_ppm.is_none()),
                ("flow", view.zone.points.flow.is_some() && flow_kg_s.is_none()),
            ];
            let is_off =
                view.readings.enabled == Some(false) || view.zone.handler.is_some_and(|handler| !runs[handler]);
            record.watches.note(Check::SensorLost, step, lost_sensors(&sensors, !is_off));
        }
        thermometer::examine(&views, now.readings.outdoor_c, &mut self.zones);
        self.outdoor.note(
            Check::SensorLost,
            step,
            lost_sensors(&[("temperature", now.readings.outdoor_c.is_none())], true),
        );
    }

    /// Oldest first.
    pub fn faults(&self) -> Vec<Fault> {
        let zones = self.zones.iter().map(|zone| (&*zone.name, &zone.watches));
        let handlers = self.handlers.iter().map(|(name, watches)| (&**name, watches));
        let all = zones.chain(handlers).chain([("outdoor", &self.outdoor)]);
        let mut faults: Vec<Fault> = all.flat_map(|(name, watches)| watches.faults(name)).collect();
        faults.sort_by_key(|fault| fault.since_ms);
        faults
    }

    /// For each zone.
    pub fn trust(&self) -> Vec<Trust> {
        use Check::*;
        let trust = |ZoneRecord { watches, .. }: &ZoneRecord| {
            let any = |checks: &[Check]| checks.iter().any(|&check| watches.is_open(check));
            let open_level = |check| watches.level(check).filter(|_| watches.is_open(check));
            Trust {
                is_hopeless: any(&[
                    Starved,
                    StuckDamper,
                    NoReheat,
                    ReheatStuckOn,
                    NotFollowing,
                    CannotKeepUp,
                    TemperatureJump,
                    TemperatureOffset,
                ]),
                is_stuck: any(&[Starved, StuckDamper]),
                is_starved: any(&[Starved]) || open_level(StuckDamper).is_some_and(|share| share < 0.5),
                co2_error_ppm: open_level(Co2High).or(open_level(Co2Low)),
            }
        };
        self.zones.iter().map(trust).collect()
    }
}
