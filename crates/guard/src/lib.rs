//! What holds whatever the plan or the cloud wants. The guards come after them, and protection comes last. It has no I/O.

mod frost;
mod presence;
mod pressure;
mod protection;
mod steadiness;
#[cfg(test)]
mod tests;
mod warmth;

use frost::FrostGuard;

use hushvent_base::ramp;
use hushvent_site::{Adjustment, Commands, HandlerCommand, Site, SiteReadings, Trust};
pub use presence::{People, Presence};
use pressure::PressureGuard;
pub use protection::{Commandable, Measure, Measures, Protection, RawImage};
use steadiness::Steadiness;
use warmth::Warmth;

/// A fan that has been started runs for this long, and one that has been stopped rests as long, unless people come.
pub const LEAST_RUN_S: i64 = 1800;
/// Over this many points below the limit of humidity, the warmest supply air comes down to the coldest.
const DRYING_BAND_PCT: f64 = 3.0;

/// Between these shares of the way to the CO2 limit, the warmest supply air comes down to the coldest.
const ECONOMIZING_FROM: f64 = 0.6;
const ECONOMIZING_TO: f64 = 1.0;
/// The same happens between these many kelvin above the band of a zone that has no say.
const FAR_TOO_WARM_K: [f64; 2] = [1.5, 3.5];

/// All that the guards go by.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub site: &'a Site,
    /// Since 1970.
    pub time_s: i64,
    pub readings: &'a SiteReadings,
    /// Measured, or else estimated.
    pub outdoor_c: Option<f64>,
    /// For each zone.
    pub people: &'a [People],
    pub trust: &'a [Trust],
    pub adjustments: &'a [Adjustment],
}

#[derive(Debug, Clone, Default)]
pub struct Guards {
    handlers: Vec<HandlerGuards>,
    steadiness: Steadiness,
    warmth: Warmth,
}

#[derive(Debug, Clone, Default)]
struct HandlerGuards {
    frost: FrostGuard,
    pressure: PressureGuard,
    /// The mode that it was last given, and since when.
    mode: Option<(bool, i64)>,
}

impl Guards {
    pub fn apply(&mut self, now: Situation, commands: &mut Commands) {
        serve_zones(now, commands);
        self.warmth.apply(now, commands);
        self.handlers
            .resize_with(now.site.handlers.len(), HandlerGuards::default);
        for (handler, zones) in now.site.handlers_zones() {
            let guards = &mut self.handlers[handler];
            // Without the weather, nothing can be said of frost, and the handler's own controls know more.
            commands.handlers[handler].take_if(|_| now.outdoor_c.is_none());
            match &mut commands.handlers[handler] {
                Some(command) => {
                    guards.keep_run_and_rest(now.time_s, command);
                    serve_handler(now, handler, &zones, command);
                    guards.note_mode(now.time_s, command.occupied);
                    keep_dry(now, handler, &zones, command);
                    keep_economizing(now, handler, &zones, command);
                    keep_cool(now, handler, &zones, command);
                    guards.pressure.apply(now, handler, &zones, command);
                }
                None => guards.mode = None,
            }
            guards.frost.apply(now, handler, &zones, commands);
        }
        self.steadiness.apply(now, commands);
    }

    /// Whether a handler's flows are being raised against frost.
    pub fn is_warding_off_frost(&self, handler: usize) -> bool {
        self.handlers
            .get(handler)
            .is_some_and(|guards| guards.frost.is_active())
    }
}

impl HandlerGuards {
    fn keep_run_and_rest(&self, time_s: i64, command: &mut HandlerCommand) {
        if let Some((last, _)) = self
            .mode
            .filter(|(_, since_s)| (0..LEAST_RUN_S).contains(&(time_s - since_s)))
        {
            command.occupied = command.occupied.map(|_| last);
        }
    }

    fn note_mode(&mut self, time_s: i64, occupied: Option<bool>) {
        self.mode = match (self.mode, occupied) {
            (Some((last, since_s)), Some(now)) if last == now => Some((last, since_s)),
            // Nobody knows how long it has been in the mode in which it is taken over.
            (None, Some(now)) => Some((now, time_s - LEAST_RUN_S)),
            (_, now) => now.map(|now| (now, time_s)),
        };
    }
}

/// People get their least air and their band.
fn serve_zones(now: Situation, commands: &mut Commands) {
    for (index, zone) in now.site.zones.iter().enumerate() {
        let Some(command) = &mut commands.zones[index] else {
            continue;
        };
        match now.people[index] {
            People::Absent => {}
            People::Unknown => command.occupied = None,
            People::Expected | People::Found => {
                let least_kg_s = now.trust[index].least_flow_kg_s(zone);
                let band = now.adjustments[index].band(now.site.schedules[zone.schedule].band);
                for flow_kg_s in [&mut command.flow_kg_s, &mut command.min_flow_kg_s]
                    .into_iter()
                    .flatten()
                {
                    *flow_kg_s = flow_kg_s.max(least_kg_s);
                }
                if let Some(setpoints) = &mut command.setpoints {
                    setpoints.min_c = setpoints.min_c.max(band.min_c);
                    setpoints.max_c = setpoints.max_c.min(band.max_c);
                }
                command.occupied = command.occupied.map(|_| true);
            }
        }
    }
}

/// It runs for them, with its least outdoor air. Where a button cannot be read, the building must be free to obey it.
fn serve_handler(now: Situation, handler: usize, zones: &[usize], command: &mut HandlerCommand) {
    if zones.iter().any(|&zone| now.people[zone].are_in()) {
        let least_kg_s = now.site.handlers[handler]
            .outdoor_air_kg_s
            .map_or(0.0, |[least, _]| least);
        command.outdoor_air_kg_s = command.outdoor_air_kg_s.map(|kg_s| kg_s.max(least_kg_s));
        let least_pct = now.site.handlers[handler]
            .outdoor_damper_pct
            .map_or(0.0, |[least, _]| least);
        command.outdoor_damper_pct = command.outdoor_damper_pct.map(|pct| pct.max(least_pct));
        command.occupied = command.occupied.map(|_| true);
    } else if zones
        .iter()
        .any(|&zone| now.people[zone] == People::Unknown)
    {
        command.outdoor_air_kg_s = None;
        command.outdoor_damper_pct = None;
        command.occupied = None;
    }
}

/// Warm supply air closes the economizer. Where outdoor air is not commanded, that may be most of the ventilation.
fn keep_economizing(now: Situation, handler: usize, zones: &[usize], command: &mut HandlerCommand) {
    let Some([coldest, warmest]) = now.site.handlers[handler].supply_c else {
        return;
    };
    let can_economize = now.outdoor_c.is_some_and(|outdoor_c| outdoor_c < warmest);
    if now.site.handlers[handler].takes_outdoor_air() || !can_economize {
        return;
    }
    let occupied = zones.iter().filter(|&&zone| now.people[zone].are_in());
    let Some(worst_ppm) = occupied
        .filter_map(|&zone| now.readings.zones[zone].co2_ppm)
        .reduce(f64::max)
    else {
        return;
    };
    let [from_ppm, to_ppm] =
        [ECONOMIZING_FROM, ECONOMIZING_TO].map(|share| now.site.comfort.part_way_ppm(share));
    // In half degrees, so that a sensor's noise is not written to the controller.
    let warmest_c = (2.0 * ramp(worst_ppm, (from_ppm, warmest), (to_ppm, coldest))).floor() / 2.0;
    command.supply_c = command
        .supply_c
        .map(|celsius| celsius.min(warmest_c.max(coldest)));
}

/// A zone that has lost its say to a fault still gets cold air and full pressure, once its people are far too warm.
fn keep_cool(now: Situation, handler: usize, zones: &[usize], command: &mut HandlerCommand) {
    let can_be_helped = |&&zone: &&usize| {
        let trust = now.trust[zone];
        now.people[zone].are_in()
            && trust.is_hopeless
            && !trust.is_starved
            && now.site.zones[zone].importance > 0.0
    };
    let excess_k = |&zone: &usize| {
        let band =
            now.adjustments[zone].band(now.site.schedules[now.site.zones[zone].schedule].band);
        Some(now.readings.zones[zone].temperature_c? - band.max_c)
    };
    let Some(worst_k) = zones
        .iter()
        .filter(can_be_helped)
        .filter_map(excess_k)
        .reduce(f64::max)
    else {
        return;
    };
    // In tenths, so that a sensor's noise is not written to the controller.
    let need =
        (10.0 * ramp(worst_k, (FAR_TOO_WARM_K[0], 0.0), (FAR_TOO_WARM_K[1], 1.0))).floor() / 10.0;
    if let Some([coldest, warmest]) = now.site.handlers[handler].supply_c {
        command.supply_c = command
            .supply_c
            .map(|celsius| celsius.min(warmest - need * (warmest - coldest)));
    }
    if let Some([least, most]) = now.site.handlers[handler].duct_pressure_pa {
        command.duct_pressure_pa = command
            .duct_pressure_pa
            .map(|pa| pa.max(least + need * (most - least)));
    }
}

/// Cold supply air dries.
fn keep_dry(now: Situation, handler: usize, zones: &[usize], command: &mut HandlerCommand) {
    let (limit_pct, measured_pct) = (
        now.site.max_humidity_pct,
        now.readings.humidity_pct(handler, zones),
    );
    if let Some((pct, [coldest, warmest])) = measured_pct.zip(now.site.handlers[handler].supply_c) {
        let warmest_c = ramp(
            pct.round(),
            (limit_pct - DRYING_BAND_PCT, warmest),
            (limit_pct, coldest),
        );
        command.supply_c = command.supply_c.map(|celsius| celsius.min(warmest_c));
    }
}
