//! Chooses among the points that could have each role. An output is never chosen by a toss, or against evidence.

use super::{evidence::Candidate, group::Group};
use crate::{equipment::Kind, naming::Role, point_list::Listed};

const MOST_RIVALS: usize = 4;
const PAIR: [&str; 2] = ["heating_setpoint", "cooling_setpoint"];
const SINGLE: [&str; 1] = ["temperature_setpoint"];

#[derive(Debug, Clone)]
pub(super) struct Wire<'a> {
    pub key: &'static str,
    pub role: Role,
    pub point: &'a Listed,
    /// If not, it is only offered.
    pub is_used: bool,
    is_effective: bool,
    pub doubts: Vec<String>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Wiring<'a> {
    pub wires: Vec<Wire<'a>>,
}

fn is_percent(point: &Listed) -> bool {
    point.unit.as_deref() == Some("percent")
}

/// The higher, the likelier.
fn rank(candidate: &Candidate) -> [bool; 6] {
    let Candidate {
        point,
        role,
        is_settled,
        is_effective,
        is_for_occupied_hours,
        ..
    } = *candidate;
    let is_of_its_kind = if role.is_output() {
        !is_effective
    } else if role.is_control_signal() {
        !candidate.is_feedback
    } else if matches!(
        role,
        Role::ActiveSupplySetpoint | Role::ActiveDuctPressureSetpoint
    ) {
        is_effective
    } else {
        point.object.is_input()
    };
    [
        candidate.objection.is_none(),
        is_settled,
        is_of_its_kind,
        is_for_occupied_hours,
        point.unit.is_some(),
        !is_percent(point),
    ]
}

fn doubts(candidate: &Candidate, has_rival: bool) -> Vec<String> {
    use Role::*;
    let Candidate {
        point,
        role,
        is_effective,
        ..
    } = *candidate;
    let is_flow = matches!(
        role,
        Flow | FlowSetpoint | MinFlowSetpoint | HeatingMinFlowSetpoint | OutdoorAir
    );
    let is_position = role.is_control_signal() || matches!(role, Damper | DamperDrive);
    let is_percentage =
        is_position || matches!(role, ZoneHumidity | ReturnHumidity | OutdoorHumidity);
    let is_read_setpoint = matches!(role, ActiveSupplySetpoint | ActiveDuctPressureSetpoint);
    let is_sensor = !role.is_output() && !role.is_state() && !is_position && !is_read_setpoint;
    let all = [
        (
            role.is_output() && !has_rival && candidate.objection.is_none(),
            "this will be written to",
        ),
        (
            role.is_output() && is_effective,
            "its controller may work it out anew",
        ),
        (
            role.is_output() && point.has_priority_array == Some(false),
            "it has no priority array, so add `release_value`",
        ),
        (
            is_sensor && point.object.kind() == hushvent_bacnet::ObjectType::AnalogOutput,
            "an output object is taken for a sensor",
        ),
        (has_rival, "another point fits as well"),
        (
            point.unit.is_none() && !role.is_state() && !is_percentage,
            "add `unit` unless the object has one",
        ),
        (
            is_flow && is_percent(point),
            "it is taken as a share of `max_flow`",
        ),
        (
            role.is_control_signal() && candidate.is_feedback,
            "this may be the feedback, and the command shows more faults",
        ),
        (
            role.is_control_signal() && point.unit.is_none(),
            "it must be in percent",
        ),
        (role == BareValve, "it must be the heating valve"),
        (role == MixingDamper, "100% must be all outdoor air"),
        (
            role == FanCommand,
            "the fan's command stands in for its status",
        ),
        (role == OutTemperature, "it must be the outdoor air's"),
    ];
    let doubts = all
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, doubt)| doubt.into());
    candidate.objection.iter().cloned().chain(doubts).collect()
}

impl<'a> Wiring<'a> {
    /// Wires `key` to the best of the candidates that have the first of `roles` that any has.
    pub(super) fn add(&mut self, key: &'static str, roles: &[Role], candidates: &[Candidate<'a>]) {
        let Some(&role) = roles
            .iter()
            .find(|&&role| candidates.iter().any(|own| own.role == role))
        else {
            return;
        };
        let own = || candidates.iter().filter(|candidate| candidate.role == role);
        let Some(best) = own().rev().max_by_key(|own| rank(own)) else {
            return;
        };
        // A namesake is a rival, whatever its type: one of the two belongs to other equipment.
        let is_rival = |own: &&Candidate| {
            own.point != best.point
                && (rank(own) == rank(best) || own.point.name == best.point.name)
        };
        let tied: Vec<&Candidate> = [best]
            .into_iter()
            .chain(own().filter(is_rival))
            .take(MOST_RIVALS)
            .collect();
        for (place, candidate) in tied.iter().enumerate() {
            self.wires.push(Wire {
                key,
                role,
                point: candidate.point,
                is_used: if role.is_output() {
                    tied.len() == 1 && candidate.objection.is_none()
                } else {
                    place == 0
                },
                is_effective: candidate.is_effective,
                doubts: doubts(candidate, tied.len() > 1),
            });
        }
    }

    fn wire(&self, key: &str) -> Option<&Wire<'a>> {
        self.wires
            .iter()
            .find(|wire| wire.key == key && wire.is_used)
    }

    pub(super) fn used(&self, key: &str) -> Option<&'a Listed> {
        self.wire(key).map(|wire| wire.point)
    }

    /// Leaves a point as an offer, for this reason.
    pub(super) fn withhold(&mut self, key: &str, reason: &str) {
        for wire in self
            .wires
            .iter_mut()
            .filter(|wire| wire.key == key && wire.is_used)
        {
            wire.is_used = false;
            wire.doubts = vec![reason.into()];
        }
    }

    pub(super) fn withhold_outputs(&mut self, reason: &str) {
        let keys: Vec<&str> = self
            .wires
            .iter()
            .filter(|wire| wire.role.is_output())
            .map(|wire| wire.key)
            .collect();
        keys.into_iter().for_each(|key| self.withhold(key, reason));
    }

    /// No list says what a state's numbers mean, or whether an input only repeats the command.
    fn offer_occupancy(&mut self, candidates: &[Candidate<'a>]) {
        self.add("occupancy", &[Role::Occupancy], candidates);
        self.withhold(
            "occupancy",
            "use it if it is a sensor or a button, and does not follow the command",
        );
        self.add("occupancy", &[Role::Schedule], candidates);
        self.withhold(
            "occupancy",
            "use it to follow the existing schedule; `on` are its occupied values",
        );
        self.add("occupancy_command", &[Role::OccupancyCommand], candidates);
        self.withhold(
            "occupancy_command",
            "use it to start and stop the plant, with the device's own states",
        );
    }

    /// A pair goes before one setpoint, and either before a value that the controller works out.
    fn choose_setpoints(&mut self, kind: Kind) {
        // A thermostat only reports its effective setpoints, while some VAV boxes have no other.
        if !kind.is_vav() {
            self.withhold_effective_outputs();
        }
        let has = |keys: &[&str], is_firm: bool| {
            keys.iter().all(|key| {
                self.wire(key)
                    .is_some_and(|wire| !(is_firm && wire.is_effective))
            })
        };
        let choices = [
            (&PAIR[..], true),
            (&SINGLE, true),
            (&SINGLE, false),
            (&PAIR, false),
        ];
        let chosen = choices
            .into_iter()
            .find(|&(keys, is_firm)| has(keys, is_firm))
            .map(|(keys, _)| keys);
        let reason = if chosen.is_some() {
            "the zone takes one setpoint, or a pair"
        } else {
            "heating and cooling go together"
        };
        for key in PAIR
            .iter()
            .chain(&SINGLE)
            .filter(|key| !chosen.unwrap_or_default().contains(key))
        {
            self.withhold(key, reason);
        }
    }

    fn choose_flows(&mut self) {
        for key in [
            "min_flow_setpoint",
            "heating_min_flow_setpoint",
            "flow_setpoint",
        ] {
            if self.wire(key).is_some_and(|wire| wire.is_effective) {
                self.withhold(key, "its controller works it out anew");
            }
        }
        if self.used("min_flow_setpoint").is_none() {
            self.withhold(
                "heating_min_flow_setpoint",
                "it goes with `min_flow_setpoint`",
            );
        }
        if self
            .wires
            .iter()
            .any(|wire| wire.is_used && wire.role.is_output() && wire.role != Role::FlowSetpoint)
        {
            self.withhold(
                "flow_setpoint",
                "the box keeps its own loop, which works this out",
            );
        }
    }

    fn withhold_effective_outputs(&mut self) {
        let is_effective = |wire: &&Wire| wire.role.is_output() && wire.is_effective;
        let keys: Vec<&str> = self
            .wires
            .iter()
            .filter(is_effective)
            .map(|wire| wire.key)
            .collect();
        for key in keys {
            self.withhold(key, "its controller works it out anew");
        }
    }

    fn choose_outdoor_air(&mut self) {
        if self.used("outdoor_air_setpoint").is_some_and(is_percent) {
            self.withhold(
                "outdoor_air_setpoint",
                "this may be a damper's position, and not a flow",
            );
        }
        if self.used("outdoor_air_setpoint").is_some() {
            self.withhold(
                "outdoor_damper_setpoint",
                "the outdoor air is commanded as a flow",
            );
        }
    }

    fn has_role(&self, key: &str, is_it: impl Fn(Role) -> bool) -> bool {
        self.wire(key).is_some_and(|wire| is_it(wire.role))
    }

    /// For a rooftop unit or a fan coil.
    fn choose_for_unit(&mut self, group: &Group<'a>) {
        self.choose_outdoor_air();
        if self.used("co2").is_none() {
            for key in ["outdoor_air_setpoint", "outdoor_damper_setpoint"] {
                self.withhold(key, "it takes a `co2` sensor to lower the outdoor air");
            }
        }
        for (key, reason) in [
            (
                "heating_call",
                "use it unless it is the auxiliary heat, as a heat pump's W1 often is",
            ),
            (
                "cooling_call",
                "use it unless it is also on while the heat pump heats, as Y1 is",
            ),
        ] {
            if group.signs.is_heat_pump() && self.has_role(key, Role::is_call) {
                self.withhold(key, reason);
            }
        }
        if self.used("temperature_setpoint").is_some() {
            self.add("heating_mode", &[Role::HeatingMode], &group.candidates);
            self.withhold(
                "heating_mode",
                "use it, without `setpoint_gap`, if the unit changes over by season and this is on for heating",
            );
        }
    }

    fn choose_for_handler(&mut self) {
        self.withhold_effective_outputs();
        self.choose_outdoor_air();
        if self.has_role("outdoor_damper", |role| {
            matches!(role, Role::Damper | Role::DamperDrive)
        }) {
            self.withhold("outdoor_damper", "use it if it is the outdoor air damper");
        }
    }

    pub(super) fn of(group: &Group<'a>, kind: Kind) -> Self {
        let mut wiring = Self::default();
        for (key, roles) in group.signs.keys(kind) {
            wiring.add(key, roles, &group.candidates);
        }
        if kind != Kind::AirHandler {
            wiring.choose_setpoints(kind);
        }
        match kind {
            Kind::Vav | Kind::FanPowered => wiring.choose_flows(),
            Kind::Rooftop | Kind::FanCoil => wiring.choose_for_unit(group),
            Kind::AirHandler => wiring.choose_for_handler(),
            Kind::Radiator | Kind::Undescribed => {}
        }
        wiring.offer_occupancy(&group.candidates);
        wiring
    }

    /// An air handler's setpoints that the gateway does not write are read, so that its faults can be found.
    pub(super) fn read_unwritten_setpoints(&mut self, candidates: &[Candidate<'a>]) {
        use Role::*;
        for (output, input, written, read) in [
            (
                "supply_temperature_setpoint",
                "active_supply_temperature_setpoint",
                SupplySetpoint,
                ActiveSupplySetpoint,
            ),
            (
                "duct_pressure_setpoint",
                "active_duct_pressure_setpoint",
                DuctPressureSetpoint,
                ActiveDuctPressureSetpoint,
            ),
        ] {
            if self.used(output).is_some() {
                continue;
            }
            let fitting = candidates
                .iter()
                .filter(|own| own.role == written && own.objection.is_none());
            let as_inputs: Vec<Candidate> = fitting
                .map(|own| Candidate {
                    role: read,
                    ..own.clone()
                })
                .collect();
            self.add(input, &[read], &as_inputs);
        }
    }

    /// Whether a zone's inputs can show its equipment's faults. Two temperatures or airflows may be of two zones.
    pub(super) fn is_worth_watching(&self) -> bool {
        const TELLING: [&str; 6] = [
            "flow",
            "running",
            "heating_valve",
            "cooling_valve",
            "heating_call",
            "cooling_call",
        ];
        let has_rival = |key: &&str| {
            self.wires
                .iter()
                .any(|wire| wire.key == *key && !wire.is_used)
        };
        TELLING.iter().any(|key| self.used(key).is_some())
            && !["temperature", "flow"].iter().any(has_rival)
    }

    pub(super) fn has_output(&self) -> bool {
        self.wires
            .iter()
            .any(|wire| wire.is_used && wire.role.is_output())
    }
}
