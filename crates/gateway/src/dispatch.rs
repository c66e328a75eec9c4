//! Turns a step's commands into orders for custody, and follows how each piece of equipment takes them.

use hushvent_control::machine::Command;
use hushvent_field::{Fault, Snapshot};
use hushvent_plan::{HandlerCommand, Supervisor};
use hushvent_site::{HandlerPoints, Site, SiteReadings, ZonePoints, calendar::Band};

use crate::{Custody, Mode, Order, Record, back_off::BackOff};

/// A flow this share of the maximum away from its command is not following it.
const IGNORED_SHARE: f64 = 0.2;
/// After this many such steps in a row it is reported.
const IGNORED_STEPS: usize = 3;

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
    /// The neutral band that it had when its set-points were taken.
    taken_around: Option<Band>,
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

    /// Set-points from around another band could cross the new ones, so they are handed back first.
    fn may_be_commanded(&mut self, neutral: Band, custody: &Custody<impl Record>) -> bool {
        let holds_pair = self.points.temperature_setpoints.is_some_and(|pair| custody.holds_any(pair.outputs()));
        if !holds_pair {
            self.taken_around = Some(neutral);
        }
        self.taken_around == Some(neutral)
    }

    fn order(&self, index: usize, flow_kg_s: f64, supervisor: &mut Supervisor) -> Order {
        let target = supervisor.targets()[index];
        let mut order = Order::from_iter(self.points.flow_setpoint.map(|output| (output, flow_kg_s)));
        if let Some(output) = self.points.min_flow_setpoint {
            let ventilation_kg_s = if self.points.flow_setpoint.is_some() { target.least_flow_kg_s } else { flow_kg_s };
            order.push((output, supervisor.minimum_flow_kg_s(index, ventilation_kg_s)));
        }
        if let Some(pair) = self.points.temperature_setpoints {
            order.extend([(pair.heating, target.setpoints.min_c), (pair.cooling, target.setpoints.max_c)]);
        }
        order
    }
}

impl HandlerDispatch {
    fn order(&self) -> Option<Order> {
        let command = self.command?;
        let supply = self.points.supply_temperature_setpoint.zip(command.supply_c);
        let outdoor_air = self.points.outdoor_air_setpoint.zip(command.outdoor_air_kg_s);
        Some(supply.into_iter().chain(outdoor_air).collect())
    }
}

impl Heartbeat {
    fn order(&mut self, mode: Mode, custody: &Custody<impl Record>) -> Option<Order> {
        let Some(output) = self.output.filter(|_| !self.back_off.is_withdrawn() && mode != Mode::Shadow) else {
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
            ZoneDispatch { points: zone.points, ignored_steps: 0, ..old }
        });
        self.zones = zones.collect();
        let handlers = site.handlers.iter().map(|handler| {
            let old = self.handlers.iter().find(|old| old.name == handler.name).cloned().unwrap_or_default();
            HandlerDispatch { name: handler.name.clone(), points: handler.points, ..old }
        });
        self.handlers = handlers.collect();
        self.heartbeat.output = site.points.heartbeat;
        self.back_offs().for_each(|(back_off, _)| back_off.try_again());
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
            let output = zone.points.flow_setpoint.filter(|&output| snapshot.outputs[output].overridden.is_none());
            let told_kg_s = output.filter(|_| readings.has_air(zone)).and_then(|output| custody.written(output));
            let is_ignored = match (told_kg_s, readings.zones[index].flow_kg_s) {
                (Some(told), Some(found)) => (told - found).abs() > IGNORED_SHARE * zone.space.max_flow_kg_s,
                _ => false,
            };
            dispatch.ignored_steps = if is_ignored { dispatch.ignored_steps + 1 } else { 0 };
        }
    }

    /// A zone that is not commanded has no order, nor has a handler all of whose zones are like that.
    pub(crate) fn orders(
        &mut self,
        mode: Mode,
        commands: &[Command],
        supervisor: &mut Supervisor,
        custody: &Custody<impl Record>,
    ) -> Vec<Order> {
        let mut orders = Vec::new();
        let mut controlled = Vec::new();
        for (index, zone) in self.zones.iter_mut().enumerate() {
            let may_be_commanded = zone.may_be_commanded(supervisor.targets()[index].neutral, custody);
            let flow_kg_s = commands[index].flow_kg_s.filter(|_| may_be_commanded);
            orders.extend(flow_kg_s.map(|flow_kg_s| zone.order(index, flow_kg_s, supervisor)));
            // A zone whose points cannot be taken is on its own controller, whatever is wanted of it.
            let is_taken = mode == Mode::Shadow || zone.points.outputs().all(|output| custody.holds(output));
            controlled.push(flow_kg_s.is_some() && is_taken);
        }
        for (handler, command) in self.handlers.iter_mut().zip(supervisor.command_handlers(&controlled)) {
            handler.command = command.filter(|_| !handler.back_off.is_withdrawn());
            orders.extend(handler.order());
        }
        orders.extend(self.heartbeat.order(mode, custody));
        orders
    }

    /// Each piece of equipment's back-off, with its outputs.
    fn back_offs(&mut self) -> impl Iterator<Item = (&mut BackOff, Vec<usize>)> {
        let zones = self.zones.iter_mut().map(|zone| (&mut zone.back_off, zone.points.outputs().collect()));
        let handlers =
            self.handlers.iter_mut().map(|handler| (&mut handler.back_off, handler.points.outputs().collect()));
        zones.chain(handlers).chain([(&mut self.heartbeat.back_off, self.heartbeat.output.into_iter().collect())])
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
            let fault = outputs.iter().filter(|&&output| ordered[output]).find_map(|&output| faults[output].as_ref());
            if outputs.iter().any(|&output| custody.is_stuck(output)) {
                back_off.put_on_notice();
            }
            back_off.note(fault, custody.holds_any(outputs));
        }
        shown
    }
}
