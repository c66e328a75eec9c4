//! Turns a step's commands into orders for custody, and follows how each piece of equipment takes them.

use hushvent_field::{Fault, Snapshot};
use hushvent_guard::Commandable;
use hushvent_site::{
    Adjustment, Commands, Fuel, HandlerCommand, HandlerPoints, Site, SiteReadings, Zone,
    ZoneCommand, ZonePoints, calendar::Band,
};

use crate::{
    Custody, Mode, Order, Proofs, Record, Settings,
    back_off::BackOff,
    fitting::{self, Pair, Single},
};

/// A flow this share of the maximum away from its command is not following it.
const IGNORED_SHARE: f64 = 0.2;
/// After this many such steps in a row it is reported.
const IGNORED_STEPS: usize = 3;

/// The gaps that thermostats keep, 3 to 5 °F, which are tried in turn on one that will not keep its set-points.
const USUAL_GAPS_K: [f64; 3] = [1.7, 2.25, 2.8];

/// Of its most flow: what an electric coil is given if its box's own minimum for heating is not known.
const ELECTRIC_COIL_SHARE: f64 = 0.3;

/// One for each output.
pub(crate) type Faults = Vec<Option<Fault>>;

#[derive(Debug, Clone, Default)]
pub(crate) struct Dispatch {
    pub zones: Vec<ZoneDispatch>,
    pub handlers: Vec<HandlerDispatch>,
    pub heartbeat: Heartbeat,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct ZoneDispatch {
    points: ZonePoints,
    pub back_off: BackOff,
    /// Neither of its set-points is ever inside this.
    neutral: Option<Band>,
    /// The set-points that it was last given.
    pub ordered: Option<Band>,
    single_c: Option<f64>,
    /// Its box's own minimum for heating.
    own_heating_kg_s: Option<f64>,
    /// The gap that its thermostat seems to keep, and the steps in a row in which it has moved or refused a set-point.
    gap_k: f64,
    resisted_steps: usize,
    /// The steps in a row in which its flow has not followed its command.
    ignored_steps: usize,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct HandlerDispatch {
    name: String,
    points: HandlerPoints,
    back_off: BackOff,
    /// What it was last told.
    pub command: Option<HandlerCommand>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Heartbeat {
    output: Option<usize>,
    back_off: BackOff,
    is_high: bool,
    pub is_stopped: bool,
}

impl ZoneDispatch {
    pub(crate) fn ignores_commands(&self) -> bool {
        self.ignored_steps >= IGNORED_STEPS
    }

    fn pair(&self, proofs: &Proofs) -> Option<Pair> {
        self.points.temperature_setpoints.map(|pair| Pair {
            heating: proofs.found(pair.heating),
            cooling: proofs.found(pair.cooling),
        })
    }

    /// As its thermostat can keep it.
    fn fitted_neutral(
        &self,
        site: &Site,
        zone: &Zone,
        adjustment: Adjustment,
        proofs: &Proofs,
    ) -> Band {
        let [neutral, band] = [site.neutral(zone), site.schedules[zone.schedule].band]
            .map(|band| adjustment.shifted(band));
        self.pair(proofs)
            .map_or(neutral, |pair| pair.neutral(neutral, self.gap_k, band))
    }

    /// Widens the gap for a thermostat that has twice moved or refused set-points that were close together.
    fn learn_gap(&mut self, band: Band, has_resisted: bool) {
        self.resisted_steps = if has_resisted {
            self.resisted_steps + 1
        } else {
            0
        };
        let apart_k = self
            .ordered
            .map_or(f64::INFINITY, |ordered| ordered.max_c - ordered.min_c);
        let wider_k = USUAL_GAPS_K.into_iter().find(|&gap_k| {
            gap_k > apart_k.max(self.gap_k) + 0.01 && gap_k <= band.max_c - band.min_c
        });
        if let Some(gap_k) = wider_k.filter(|_| self.resisted_steps >= 2) {
            self.gap_k = gap_k;
            self.resisted_steps = 0;
        }
    }

    /// An electric coil is cut out, or overheats, with less air than its box was set up for.
    fn heating_flow_kg_s(&self, zone: &Zone, command: ZoneCommand) -> Option<f64> {
        let for_coil_kg_s = match zone.reheat {
            Some(Fuel::Electric) => self
                .own_heating_kg_s
                .unwrap_or(ELECTRIC_COIL_SHARE * zone.space.max_flow_kg_s),
            _ => 0.0,
        };
        Some(
            command
                .heating_flow_kg_s?
                .max(command.min_flow_kg_s.unwrap_or(0.0))
                .max(for_coil_kg_s),
        )
    }

    /// When a band rises, cooling is raised before heating, so that the two never cross and need no release in between.
    fn pair_order(
        &self,
        proofs: &Proofs,
        custody: &Custody<impl Record>,
    ) -> [Option<(usize, f64)>; 2] {
        let Some((pair, setpoints)) = self.points.temperature_setpoints.zip(self.ordered) else {
            return [None; 2];
        };
        let (heating, cooling) = (
            Some((pair.heating, setpoints.min_c)),
            Some((pair.cooling, setpoints.max_c)),
        );
        let present_cooling_c = custody
            .written(pair.cooling)
            .or(proofs.found(pair.cooling).value);
        let is_cooling_raised =
            present_cooling_c.is_some_and(|present_c| setpoints.max_c > present_c);
        if is_cooling_raised {
            [cooling, heating]
        } else {
            [heating, cooling]
        }
    }

    /// The mode comes last, so that a box wakes to its new set-points.
    fn order(
        &mut self,
        zone: &Zone,
        zone_c: Option<f64>,
        command: ZoneCommand,
        proofs: &Proofs,
        custody: &Custody<impl Record>,
    ) -> Order {
        let points = self.points;
        let single = points
            .temperature_setpoint
            .zip(command.setpoints)
            .map(|(output, wanted)| {
                let single = Single {
                    point: proofs.found(output),
                    gap_k: zone.setpoint_gap_k,
                };
                (output, single.fit(wanted, zone_c, self.single_c))
            });
        self.single_c = single.map(|(_, celsius)| celsius);
        self.ordered = self
            .pair(proofs)
            .zip(command.setpoints)
            .zip(self.neutral)
            .map(|((pair, wanted), neutral)| pair.fit(wanted, neutral))
            .or(self.single_c.map(|celsius| zone.around(celsius)));
        let [first_of_pair, second_of_pair] = self.pair_order(proofs, custody);
        let values = [
            points
                .flow_setpoint
                .zip(command.flow_kg_s)
                .map(|(output, kg_s)| (output, fitting::nearest(proofs.found(output), kg_s))),
            points
                .min_flow_setpoint
                .zip(command.min_flow_kg_s)
                .map(|(output, kg_s)| (output, fitting::at_least(proofs.found(output), kg_s))),
            points
                .heating_min_flow_setpoint
                .zip(self.heating_flow_kg_s(zone, command))
                .map(|(output, kg_s)| (output, fitting::at_least(proofs.found(output), kg_s))),
            single,
            first_of_pair,
            second_of_pair,
            points
                .occupancy_command
                .zip(command.occupied)
                .map(|(mode, occupied)| (mode.output, mode.value(occupied))),
        ];
        values.into_iter().flatten().collect()
    }
}

impl HandlerDispatch {
    fn order(&self, proofs: &Proofs) -> Option<Order> {
        let (command, points) = (self.command?, self.points);
        let values = [
            points
                .supply_temperature_setpoint
                .zip(command.supply_c)
                .map(|(output, celsius)| (output, fitting::nearest(proofs.found(output), celsius))),
            points
                .outdoor_air_setpoint
                .zip(command.outdoor_air_kg_s)
                .map(|(output, kg_s)| (output, fitting::at_least(proofs.found(output), kg_s))),
            points
                .outdoor_damper_setpoint
                .zip(command.outdoor_damper_pct)
                .map(|(output, pct)| (output, fitting::at_least(proofs.found(output), pct))),
            points
                .duct_pressure_setpoint
                .zip(command.duct_pressure_pa)
                .map(|(output, pa)| (output, fitting::nearest(proofs.found(output), pa))),
            points
                .occupancy_command
                .zip(command.occupied)
                .map(|(mode, occupied)| (mode.output, mode.value(occupied))),
        ];
        Some(values.into_iter().flatten().collect())
    }
}

impl Heartbeat {
    fn order(&mut self, mode: Mode, custody: &Custody<impl Record>) -> Option<Order> {
        let Some(output) = self
            .output
            .filter(|_| !self.back_off.is_withdrawn() && mode != Mode::Shadow)
        else {
            self.is_high = false;
            self.is_stopped = false;
            return None;
        };
        // A command that cannot be taken back must not be vouched for: the controllers then drop it themselves.
        self.is_stopped = custody.is_stuck_besides(output);
        if !self.is_stopped {
            self.is_high = !self.is_high;
        }
        Some(vec![(output, self.is_high.into())])
    }
}

impl Dispatch {
    pub(crate) fn new(site: &Site) -> Self {
        let mut dispatch = Self::default();
        dispatch.carry_on(site, &vec![None; site.zones.len()]);
        dispatch
    }

    /// Goes on in a changed site, in which whatever made equipment refuse may have been mended. `former` is each zone's
    /// place in the old one.
    pub(crate) fn carry_on(&mut self, site: &Site, former: &[Option<usize>]) {
        let zones = site.zones.iter().zip(former).map(|(zone, was)| {
            let old = was.map(|was| self.zones[was].clone()).unwrap_or_default();
            ZoneDispatch {
                points: zone.points,
                ignored_steps: 0,
                ..old
            }
        });
        self.zones = zones.collect();
        let handlers = site.handlers.iter().map(|handler| {
            let old = self
                .handlers
                .iter()
                .find(|old| old.name == handler.name)
                .cloned()
                .unwrap_or_default();
            HandlerDispatch {
                name: handler.name.clone(),
                points: handler.points,
                ..old
            }
        });
        self.handlers = handlers.collect();
        self.heartbeat.output = site.points.heartbeat;
        self.back_offs()
            .for_each(|(back_off, _)| back_off.try_again());
    }

    /// Compares each measured flow with what its box was told.
    pub(crate) fn check_flows(
        &mut self,
        site: &Site,
        snapshot: &Snapshot,
        readings: &SiteReadings,
        custody: &Custody<impl Record>,
    ) {
        for (index, (dispatch, zone)) in self.zones.iter_mut().zip(&site.zones).enumerate() {
            let output = zone
                .points
                .flow_setpoint
                .filter(|&output| snapshot.outputs[output].overridden.is_none());
            let told_kg_s = output
                .filter(|_| readings.has_air(zone))
                .and_then(|output| custody.written(output));
            let is_ignored = match (told_kg_s, readings.zones[index].flow_kg_s) {
                (Some(told), Some(found)) => {
                    (told - found).abs() > IGNORED_SHARE * zone.space.max_flow_kg_s
                }
                _ => false,
            };
            dispatch.ignored_steps = if is_ignored {
                dispatch.ignored_steps + 1
            } else {
                0
            };
        }
    }

    /// The equipment whose outputs can be written in this step.
    pub(crate) fn admit(
        &mut self,
        settings: &Settings,
        adjustments: &[Adjustment],
        proofs: &Proofs,
        custody: &Custody<impl Record>,
    ) -> Commandable {
        let may_write = |output: usize| proofs.may_write(settings, output, custody.holds(output));
        let mut writable = Commandable::default();
        for (index, zone) in settings.site.zones.iter().enumerate() {
            let dispatch = &mut self.zones[index];
            if let Some(output) = zone
                .points
                .heating_min_flow_setpoint
                .filter(|&output| !custody.holds(output))
            {
                dispatch.own_heating_kg_s =
                    proofs.found(output).value.or(dispatch.own_heating_kg_s);
            }
            if !custody.holds_any(zone.points.outputs()) {
                dispatch.ordered = None;
            }
            dispatch.neutral =
                Some(dispatch.fitted_neutral(&settings.site, zone, adjustments[index], proofs));
            writable
                .zones
                .push(!dispatch.back_off.is_withdrawn() && zone.points.outputs().all(may_write));
        }
        for handler in &self.handlers {
            writable
                .handlers
                .push(!handler.back_off.is_withdrawn() && handler.points.outputs().all(may_write));
        }
        writable
    }

    /// A zone whose points cannot be taken is on its own controller, whatever is wanted of it.
    pub(crate) fn taken(&self, mode: Mode, custody: &Custody<impl Record>) -> Vec<bool> {
        self.zones
            .iter()
            .map(|zone| mode == Mode::Shadow || custody.holds_any(zone.points.outputs()))
            .collect()
    }

    pub(crate) fn orders(
        &mut self,
        settings: &Settings,
        readings: &SiteReadings,
        commands: &Commands,
        proofs: &Proofs,
        custody: &Custody<impl Record>,
    ) -> Vec<Order> {
        let zones = self
            .zones
            .iter_mut()
            .enumerate()
            .filter_map(|(index, dispatch)| {
                Some(dispatch.order(
                    &settings.site.zones[index],
                    readings.zones[index].temperature_c,
                    commands.zones[index]?,
                    proofs,
                    custody,
                ))
            });
        let mut orders: Vec<Order> = zones.collect();
        for (handler, command) in self.handlers.iter_mut().zip(&commands.handlers) {
            handler.command = *command;
            orders.extend(handler.order(proofs));
        }
        orders.extend(self.heartbeat.order(settings.mode, custody));
        orders
    }

    /// Takes the outputs that the poll has found `moved` from their commands, and what came of the writes.
    pub(crate) fn learn_gaps(&mut self, site: &Site, moved: &[bool], faults: &[Option<Fault>]) {
        for (dispatch, zone) in self.zones.iter_mut().zip(&site.zones) {
            let resists = |output: usize| match &faults[output] {
                Some(fault) => matches!(fault, Fault::Refused(_) | Fault::NotKept { .. }),
                None => moved[output],
            };
            let has_resisted = zone
                .points
                .temperature_setpoints
                .is_some_and(|pair| pair.outputs().into_iter().any(resists));
            dispatch.learn_gap(site.schedules[zone.schedule].band, has_resisted);
        }
    }

    /// Each piece of equipment's back-off, with its outputs.
    fn back_offs(&mut self) -> impl Iterator<Item = (&mut BackOff, Vec<usize>)> {
        let zones = self
            .zones
            .iter_mut()
            .map(|zone| (&mut zone.back_off, zone.points.outputs().collect()));
        let handlers = self
            .handlers
            .iter_mut()
            .map(|handler| (&mut handler.back_off, handler.points.outputs().collect()));
        zones.chain(handlers).chain([(
            &mut self.heartbeat.back_off,
            self.heartbeat.output.into_iter().collect(),
        )])
    }

    /// Takes what came of the orders. Returns each output's fault, or else the one for which it is handed back.
    pub(crate) fn note(
        &mut self,
        orders: &[Order],
        faults: &[Option<Fault>],
        custody: &Custody<impl Record>,
    ) -> Faults {
        let mut ordered = vec![false; faults.len()];
        for &(output, _) in orders.iter().flatten() {
            ordered[output] = true;
        }
        let mut shown = faults.to_vec();
        for (back_off, outputs) in self.back_offs() {
            if let (Some(fault), Some(&first)) = (back_off.withdrawn_for(), outputs.first()) {
                shown[first].get_or_insert_with(|| fault.clone());
            }
            let fault = outputs
                .iter()
                .filter(|&&output| ordered[output])
                .find_map(|&output| faults[output].as_ref());
            if outputs.iter().any(|&output| custody.is_stuck(output)) {
                back_off.put_on_notice();
            }
            back_off.note(fault, custody.holds_any(outputs));
        }
        shown
    }
}
