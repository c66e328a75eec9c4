//! Steps the gateway's checks through a log.

use std::sync::Arc;

use hushvent_base::Units;
use hushvent_diagnosis::{
    Findings, HandlerDiagnosis, Records, SiteDiagnosis, ZoneDiagnosis, check_dangers,
    check_equipment, keep_cases,
};
use hushvent_guard::{HandlerProtection, ZoneProtection, watch_dangers};
use hushvent_site::{
    Equipment, HandlerCommand, Inputs, PerZone, ProcessImage, Site, Zone, ZoneCommand,
    ZoneReadings, ZoneView, calendar::Band,
};

use super::{
    coverage::Activity,
    episodes::{Episodes, Found},
    grid::STEP_S,
    reading::Log,
    wiring::Owner,
};

/// A box behind a stopped fan may show this share of its maximum airflow.
const LEAKING_SHARE: f64 = 0.1;

/// Returns the faults that are open at the end, and those that have cleared.
pub(super) fn run(
    site: Site,
    log: &Log,
    slots: &[i64],
    design_kg_s: Option<f64>,
    units: Units,
    activity: &mut Activity,
) -> (Vec<Found>, Vec<Found>) {
    let site = Arc::new(site);
    let mut equipment = Equipment::new(
        &site,
        |_| ZoneDiagnosis::default(),
        |_| HandlerDiagnosis::default(),
    );
    let mut protection = Equipment::new(
        &site,
        |_| ZoneProtection::default(),
        |_| HandlerProtection::default(),
    );
    let mut site_wide = SiteDiagnosis::default();
    let mut episodes = Episodes::new(slots, units);
    let player = Player::new(&site, log);
    for &slot in slots {
        let image = player.image(slot);
        activity.observe(slot, &image);
        let stuffy_zones = watch_dangers(&image, protection.lend());
        check_dangers(&image, &stuffy_zones, units, equipment.lend());
        let supply_ppm = image.zones().map(supply_ppm).collect();
        check_equipment(&image, &supply_ppm, units, equipment.lend(), &mut site_wide);
        let findings = Findings {
            image: &image,
            marks: &[],
            design_kg_s,
            units,
        };
        let count = keep_cases(findings, equipment.lend(), &mut site_wide);
        episodes.add_cleared(site_wide.cleared(&site).take(count).collect(), &site_wide);
    }
    let records = Records {
        site: &site,
        zones: equipment.zones.iter().collect(),
        handlers: equipment.handlers.iter().collect(),
        site_wide: &site_wide,
    };
    let end_ms = 1000 * STEP_S * slots.last().unwrap_or(&0);
    episodes.finish(&records.open_faults(), end_ms, &site_wide)
}

/// A zone gets fresh air unless its air handler's sensor says otherwise.
fn supply_ppm(zone: ZoneView) -> f64 {
    let measured_ppm = zone
        .handler()
        .and_then(|handler| handler.readings().supply_ppm);
    measured_ppm.unwrap_or(zone.image.site.comfort.supply_ppm)
}

/// Makes the process image of any slot.
struct Player<'a> {
    site: &'a Arc<Site>,
    log: &'a Log,
    /// A zone whose terminal is not checked still shows how much air it gets.
    flows: PerZone<Option<usize>>,
}

impl<'a> Player<'a> {
    fn new(site: &'a Arc<Site>, log: &'a Log) -> Self {
        let flow = |place| log.position(Owner::Zone(place), "flow");
        Self {
            site,
            log,
            flows: (0..site.zones.len()).map(flow).collect(),
        }
    }

    fn image(&self, slot: i64) -> ProcessImage {
        let site = self.site;
        let values = self.log.inputs.iter().map(|input| input.grid.at(slot));
        let inputs = Inputs(values.chain([None]).collect());
        let mut readings = site.read(&inputs);
        for (id, zone) in site.zones.iter_enumerated() {
            let own = &mut readings.zones[id];
            own.flow_kg_s = inputs.value(self.flows[id]);
            own.enabled = Some(!seems_to_be_off(zone, *own));
        }
        let mut image = ProcessImage::new(site.clone(), slot * STEP_S, STEP_S as f64, readings);
        image.silent_inputs = self.gaps(slot, &inputs);
        for (id, handler) in site.handlers.iter_enumerated() {
            image.in_force.handlers[id] = Some(HandlerCommand {
                outdoor_air_kg_s: inputs.value(handler.points.outdoor_air_setpoint),
                outdoor_damper_pct: inputs.value(handler.points.outdoor_damper_setpoint),
                ..HandlerCommand::default()
            });
        }
        for (id, zone) in site.zones.iter_enumerated() {
            image.in_force.zones[id] = zone_command(zone, &inputs);
            if is_closed(image.zone(id)) {
                image.adjustments[id].occupied = Some(false);
            }
        }
        image
    }

    /// The inputs whose lack of a value is the logger's doing, and no sign of a lost sensor. An
    /// error is such a sign only while something else of its equipment is logged.
    fn gaps(&self, slot: i64, inputs: &Inputs) -> Vec<usize> {
        let mut gaps = vec![self.log.nothing()];
        let mut first = 0;
        for own in self.log.inputs.chunk_by(|a, b| a.owner == b.owner) {
            let values = &inputs.0[first..first + own.len()];
            let is_logged = own[0].owner == Owner::Outdoor || values.iter().any(Option::is_some);
            for (place, input) in own.iter().enumerate() {
                if values[place].is_none() && !(is_logged && input.grid.is_error(slot)) {
                    gaps.push(first + place);
                }
            }
            first += own.len();
        }
        gaps
    }
}

/// Where its air handler is not in the log, a box without air cannot be told from a stopped fan.
fn seems_to_be_off(zone: &Zone, readings: ZoneReadings) -> bool {
    let is_still = |flow_kg_s: f64| flow_kg_s <= LEAKING_SHARE * zone.space.max_flow_kg_s;
    zone.handler.is_none() && readings.running.is_none() && readings.flow_kg_s.is_some_and(is_still)
}

/// Whether the log has it unoccupied within its usual hours, as on a holiday.
fn is_closed(zone: ZoneView) -> bool {
    let of_handler = zone
        .handler()
        .and_then(|handler| handler.readings().occupancy);
    zone.is_scheduled() && of_handler.or(zone.readings().occupancy) == Some(false)
}

/// A zone is not judged during a gap in its setpoints.
fn zone_command(zone: &Zone, inputs: &Inputs) -> Option<ZoneCommand> {
    let points = &zone.points;
    let setpoints = match (points.temperature_setpoints, points.temperature_setpoint) {
        (Some(pair), _) => Some(Band {
            min_c: inputs.value(pair.heating)?,
            max_c: inputs.value(pair.cooling)?,
        }),
        (None, Some(single)) => Some(zone.terminal.deadband_around(inputs.value(single)?)),
        (None, None) => None,
    };
    Some(ZoneCommand {
        flow_kg_s: inputs.value(points.flow_setpoint),
        min_flow_kg_s: inputs.value(points.min_flow_setpoint),
        setpoints,
        ..ZoneCommand::default()
    })
}
