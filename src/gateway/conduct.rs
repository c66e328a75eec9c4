//! Turns a step's commands into orders for custody, and follows how each piece of equipment takes them.

use hushvent_field::Fault;
use hushvent_plan::{HandlerCommand, Supervisor};
use hushvent_site::calendar::Band;

use super::{
    Command, Custody, Record, Settings,
    custody::Order,
    equipment::{HandlerPoints, ZonePoints},
    trust::Trust,
};

#[derive(Debug, Clone, Default)]
pub(super) struct Conduct {
    pub zones: Vec<Trust>,
    pub handlers: Vec<Trust>,
    pub heartbeat: Trust,
    /// The neutral band that each zone had when its set-points were taken.
    taken_around: Vec<Option<Band>>,
    heartbeat_high: bool,
    pub heartbeat_stopped: bool,
    /// What each handler was last told.
    pub handler_commands: Vec<Option<HandlerCommand>>,
}

fn zone_order((index, points): (usize, &ZonePoints), flow_kg_s: f64, supervisor: &mut Supervisor) -> Order {
    let target = supervisor.targets()[index];
    let mut order = Order::from_iter(points.flow_setpoint.map(|output| (output, flow_kg_s)));
    if let Some(output) = points.min_flow_setpoint {
        let ventilation_kg_s = if points.flow_setpoint.is_some() { target.least_flow_kg_s } else { flow_kg_s };
        order.push((output, supervisor.minimum_flow_kg_s(index, ventilation_kg_s)));
    }
    if let Some([heating, cooling]) = points.temperature_setpoints {
        order.extend([(heating, target.setpoints.min_c), (cooling, target.setpoints.max_c)]);
    }
    order
}

fn handler_order(points: &HandlerPoints, command: HandlerCommand) -> Order {
    let both = [
        points.supply_temperature_setpoint.zip(command.supply_c),
        points.outdoor_air_setpoint.zip(command.outdoor_air_kg_s),
    ];
    both.into_iter().flatten().collect()
}

impl Conduct {
    pub fn new(settings: &Settings) -> Self {
        let equipment = &settings.wiring.equipment;
        Self {
            zones: vec![Trust::default(); equipment.zones.len()],
            handlers: vec![Trust::default(); equipment.handlers.len()],
            taken_around: vec![None; equipment.zones.len()],
            ..Self::default()
        }
    }

    /// Goes on under new settings, which may have mended whatever made equipment refuse.
    pub fn carry_on(&mut self, old: &Settings, new: &Settings, former: &[Option<usize>]) {
        let handlers = new.wiring.equipment.handlers.iter().map(|handler| {
            old.wiring.equipment.handlers.iter().position(|old| old.described.name == handler.described.name)
        });
        let kept = |all: &[Trust], was: Option<usize>| was.map(|was| all[was].clone()).unwrap_or_default();
        self.zones = former.iter().map(|&was| kept(&self.zones, was)).collect();
        self.taken_around = former.iter().map(|&was| self.taken_around[was?]).collect();
        self.handlers = handlers.map(|was| kept(&self.handlers, was)).collect();
        self.zones.iter_mut().chain(&mut self.handlers).chain([&mut self.heartbeat]).for_each(Trust::try_again);
    }

    /// A zone that is not commanded has no order, nor has a handler all of whose zones are like that.
    pub fn orders(
        &mut self,
        settings: &Settings,
        commands: &[Command],
        supervisor: &mut Supervisor,
        custody: &Custody<impl Record>,
    ) -> Vec<Order> {
        let equipment = &settings.wiring.equipment;
        let (mut orders, mut controlled) = (Vec::new(), Vec::new());
        for (index, points) in equipment.zones.iter().enumerate() {
            // Set-points from around another band could cross the new ones, so they are handed back first.
            let (neutral, taken_around) = (supervisor.targets()[index].neutral, &mut self.taken_around[index]);
            if !points.temperature_setpoints.iter().flatten().any(|&output| custody.holds(output)) {
                *taken_around = Some(neutral);
            }
            let flow_kg_s = commands[index].flow_kg_s.filter(|_| *taken_around == Some(neutral));
            orders.extend(flow_kg_s.map(|flow_kg_s| zone_order((index, points), flow_kg_s, supervisor)));
            // A zone whose points cannot be taken is on its own controller, whatever is wanted of it.
            let is_taken = settings.is_shadow() || points.outputs().all(|output| custody.holds(output));
            controlled.push(flow_kg_s.is_some() && is_taken);
        }

        self.handler_commands = supervisor.command_handlers(&controlled);
        for (index, points) in equipment.handlers.iter().enumerate() {
            let command = &mut self.handler_commands[index];
            *command = command.filter(|_| self.handlers[index].withdrawn_for().is_none());
            orders.extend(command.map(|command| handler_order(points, command)));
        }

        let heartbeat =
            settings.heartbeat().filter(|_| self.heartbeat.withdrawn_for().is_none() && !settings.is_shadow());
        // A command that cannot be taken back must not be vouched for: the controllers then drop it themselves.
        self.heartbeat_stopped = heartbeat.is_some_and(|output| custody.is_stuck_besides(output));
        self.heartbeat_high = heartbeat.is_some() && self.heartbeat_high == self.heartbeat_stopped;
        orders.extend(heartbeat.map(|output| vec![(output, self.heartbeat_high.into())]));
        orders
    }

    /// Each piece of equipment's trust, with its outputs.
    fn all<'a>(&'a mut self, settings: &'a Settings) -> impl Iterator<Item = (&'a mut Trust, Vec<usize>)> {
        let equipment = &settings.wiring.equipment;
        let zones = self.zones.iter_mut().zip(equipment.zones.iter().map(|zone| zone.outputs().collect()));
        let handlers =
            self.handlers.iter_mut().zip(equipment.handlers.iter().map(|handler| handler.outputs().collect()));
        zones.chain(handlers).chain([(&mut self.heartbeat, settings.heartbeat().into_iter().collect())])
    }

    /// Takes what came of the orders. Returns each output's fault, or else the one for which it is handed back.
    pub fn note(
        &mut self,
        settings: &Settings,
        orders: &[Order],
        faults: &[Option<Fault>],
        custody: &Custody<impl Record>,
    ) -> Vec<Option<Fault>> {
        let mut ordered = vec![false; faults.len()];
        orders.iter().flatten().for_each(|&(output, _)| ordered[output] = true);
        let mut shown = faults.to_vec();
        for (trust, outputs) in self.all(settings) {
            if let Some((fault, &first)) = trust.withdrawn_for().zip(outputs.first()) {
                shown[first].get_or_insert_with(|| fault.clone());
            }
            let fault = outputs.iter().filter(|&&output| ordered[output]).find_map(|&output| faults[output].as_ref());
            if outputs.iter().any(|&output| custody.is_stuck(output)) {
                trust.put_on_notice();
            }
            trust.note(fault, outputs.iter().any(|&output| custody.holds(output)));
        }
        shown
    }
}
