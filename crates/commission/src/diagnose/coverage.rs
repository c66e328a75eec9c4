//! What was not checked. Without this, a log that shows nothing would pass for a building without faults.

use std::collections::{BTreeMap, BTreeSet};

use hushvent_site::{ProcessImage, calendar::local};
use jiff::tz::TimeZone;

use hushvent_site::STOPPED_FAN_PCT;

use super::{
    grid::{self, Grid, SLOTS_PER_DAY, STEP_S},
    reading::Log,
    wiring::{Owner, Wiring},
};

const MAX_NAMED: usize = 8;
const SLOTS_PER_HOUR: usize = 12;
/// A fan may rightly be off for a long weekend.
const MAX_IDLE_DAYS: i64 = 4;

/// Each reason why checks were not made, with the equipment that it holds for.
#[derive(Default)]
pub(super) struct Caveats(BTreeMap<String, Vec<String>>);

impl Caveats {
    pub(super) fn add(&mut self, name: &str, caveat: &str) {
        self.0.entry(caveat.into()).or_default().push(name.into());
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .map(|(caveat, names)| format!("{}: {caveat}", some_of(names)))
    }

    pub(super) fn equipment(&self) -> Vec<String> {
        let names: BTreeSet<&String> = self.0.values().flatten().collect();
        names.into_iter().cloned().collect()
    }
}

pub(super) fn some_of(names: &[String]) -> String {
    if names.len() <= MAX_NAMED {
        return names.join(", ");
    }
    format!(
        "{} and {} more",
        names[..MAX_NAMED].join(", "),
        names.len() - MAX_NAMED
    )
}

/// Some of the log's slots, which need not follow each other.
#[derive(Clone, Copy, Default)]
struct Spell {
    first_slot: i64,
    last_slot: i64,
    slots: usize,
}

impl Spell {
    fn add(&mut self, slot: i64) {
        if self.slots == 0 {
            self.first_slot = slot;
        }
        self.last_slot = slot;
        self.slots += 1;
    }

    fn in_words(self, time_zone: &TimeZone) -> String {
        let moment = |slot: i64| {
            local(time_zone, slot * STEP_S)
                .strftime("%Y-%m-%d %H:%M")
                .to_string()
        };
        format!(
            "from {} to {}",
            moment(self.first_slot),
            moment(self.last_slot)
        )
    }
}

/// When one piece of equipment has air, without which only its sensors and dangers are checked.
#[derive(Clone, Copy, Default)]
struct Airing {
    /// The slots with air in occupied hours.
    served: usize,
    idle: Spell,
    longest_idle: Spell,
}

impl Airing {
    fn add(&mut self, slot: i64, has_air: bool, is_scheduled: bool) {
        if has_air {
            self.served += usize::from(is_scheduled);
            self.idle = Spell::default();
            return;
        }
        self.idle.add(slot);
        if self.idle.slots > self.longest_idle.slots {
            self.longest_idle = self.idle;
        }
    }
}

/// When the checks took each air handler and zone to be running.
#[derive(Default)]
pub(super) struct Activity(BTreeMap<Owner, Airing>);

impl Activity {
    pub(super) fn observe(&mut self, slot: i64, image: &ProcessImage) {
        let mut running = Vec::new();
        for (place, handler) in image.handlers().enumerate() {
            let is_running = handler.is_running();
            running.push(is_running);
            let airing = self.0.entry(Owner::Handler(place)).or_default();
            airing.add(slot, is_running, handler.is_scheduled_at(slot * STEP_S));
        }
        for (place, zone) in image.zones().enumerate() {
            let is_fan_running = match zone.config.handler {
                Some(id) => running[usize::from(id)],
                None => zone.has_air(),
            };
            let has_air = is_fan_running && zone.readings().enabled != Some(false);
            let airing = self.0.entry(Owner::Zone(place)).or_default();
            airing.add(slot, has_air, zone.is_scheduled());
        }
    }
}

/// Everything that shows how much of the log was checked.
pub(super) struct Review<'a> {
    pub wiring: &'a Wiring,
    pub log: &'a Log,
    pub slots: &'a [i64],
    pub activity: &'a Activity,
    pub time_zone: &'a TimeZone,
}

impl Review<'_> {
    pub(super) fn add_caveats(&self, caveats: &mut Caveats) {
        for name in &self.wiring.skipped {
            let caveat = "not checked, since an air handler needs a supply air temperature, and a zone its own temperature";
            caveats.add(name, caveat);
        }
        for wire in &self.wiring.wires {
            let key = wire.column.key;
            if self.log.position(wire.owner, key).is_none() {
                let caveat = format!(
                    "the column for `{key}` cannot be used, so the checks that need it are not made"
                );
                caveats.add(self.wiring.name(wire.owner), &caveat);
            }
        }
        for (&owner, airing) in &self.activity.0 {
            let found = [
                self.lack_of_temperature(owner),
                self.lack_of_air(airing),
                self.fan_failure(owner),
            ];
            for caveat in found.into_iter().flatten() {
                caveats.add(self.wiring.name(owner), &caveat);
            }
        }
    }

    /// Most checks need the zone's temperature, or the air handler's supply air temperature.
    fn lack_of_temperature(&self, owner: Owner) -> Option<String> {
        let (key, what) = match owner {
            Owner::Handler(_) => ("supply_temperature", "supply air temperature"),
            _ => ("temperature", "zone temperature"),
        };
        let grid = self.log.grid(owner, key);
        let mut missing = Spell::default();
        for &slot in self.slots {
            if grid.and_then(|grid| grid.at(slot)).is_none() {
                missing.add(slot);
            }
        }
        if missing.slots == self.slots.len() {
            return Some(format!(
                "little is checked, since there is no reading of the {what}"
            ));
        }
        let is_long = missing.slots as i64 >= SLOTS_PER_DAY || 2 * missing.slots > self.slots.len();
        is_long.then(|| {
            format!(
                "little is checked for {} days without a reading of the {what}, {}",
                grid::days(missing.slots),
                missing.in_words(self.time_zone)
            )
        })
    }

    fn lack_of_air(&self, airing: &Airing) -> Option<String> {
        if airing.served < SLOTS_PER_HOUR {
            let caveat = "its operation is not checked, since the fan does not show as running for an hour of occupied time";
            return Some(caveat.into());
        }
        let idle = airing.longest_idle;
        let is_long = idle.slots as i64 > MAX_IDLE_DAYS * SLOTS_PER_DAY;
        is_long.then(|| {
            format!(
                "its operation is not checked {}, when the fan does not show as running",
                idle.in_words(self.time_zone)
            )
        })
    }

    /// The checks take a fan whose status is off for one that should be off.
    fn fan_failure(&self, owner: Owner) -> Option<String> {
        let status = self.log.grid(owner, "running")?;
        let (command, off_up_to): (&Grid, f64) = match self.log.grid(owner, "fan_command") {
            Some(command) => (command, 0.0),
            None => (self.log.grid(owner, "fan_speed")?, STOPPED_FAN_PCT),
        };
        let mut failed = Spell::default();
        let is_failing = |slot: &i64| {
            let is_commanded = command.at(*slot).is_some_and(|value| value > off_up_to);
            is_commanded && status.at(*slot) == Some(0.0)
        };
        // A status lags its command, so only an hour or more at a stretch counts.
        for stretch in self.slots.split(|slot| !is_failing(slot)) {
            if stretch.len() >= SLOTS_PER_HOUR {
                for &slot in stretch {
                    failed.add(slot);
                }
            }
        }
        (failed.slots > 0).then(|| {
            format!(
                "the fan is commanded on but its status is off for {} h, {}, and its operation is not \
                 checked then; look at the fan, its drive and its status switch",
                failed.slots / SLOTS_PER_HOUR,
                failed.in_words(self.time_zone)
            )
        })
    }
}
