//! Chooses among the points that could have each role. An output is never chosen by a toss.

use super::group::Candidate;
use crate::{naming::Role, point_list::Listed};

const MOST_RIVALS: usize = 4;

#[derive(Debug, Clone)]
pub(super) struct Wire<'a> {
    pub key: &'static str,
    pub role: Role,
    pub point: &'a Listed,
    /// If not, it is only offered.
    pub is_used: bool,
    pub doubts: Vec<&'static str>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Wiring<'a> {
    pub wires: Vec<Wire<'a>>,
}

fn is_percent(point: &Listed) -> bool {
    point.unit.as_deref() == Some("percent")
}

/// The higher, the likelier.
fn rank(candidate: &Candidate) -> [bool; 4] {
    let Candidate { point, role, is_settled, is_effective } = *candidate;
    let is_of_its_kind = if role.is_output() { !is_effective } else { point.object.is_input() };
    [is_settled, is_of_its_kind, point.unit.is_some(), !is_percent(point)]
}

fn doubts(Candidate { point, role, is_effective, .. }: Candidate, has_rival: bool) -> Vec<&'static str> {
    let all = [
        (role.is_output(), "this will be written to"),
        (role.is_output() && is_effective, "its controller may work it out anew"),
        (has_rival, "another point fits as well"),
        (point.unit.is_none() && role != Role::Running, "add `unit` unless the object has one"),
        (is_percent(point), "it is taken as a share of `max_flow`"),
    ];
    all.into_iter().filter(|(applies, _)| *applies).map(|(_, doubt)| doubt).collect()
}

impl<'a> Wiring<'a> {
    /// Wires `key` to the best of the candidates that have the first of `roles` that any has.
    pub(super) fn add(&mut self, key: &'static str, roles: &[Role], candidates: &[Candidate<'a>]) {
        let Some(&role) = roles.iter().find(|&&role| candidates.iter().any(|own| own.role == role)) else { return };
        let own = || candidates.iter().filter(|candidate| candidate.role == role);
        let best = own().map(rank).max();
        let tied: Vec<Candidate> = own().filter(|own| Some(rank(own)) == best).take(MOST_RIVALS).copied().collect();
        for (place, &candidate) in tied.iter().enumerate() {
            let is_used = tied.len() == 1 || place == 0 && !role.is_output();
            self.wires.push(Wire {
                key,
                role,
                point: candidate.point,
                is_used,
                doubts: doubts(candidate, tied.len() > 1),
            });
        }
    }

    pub(super) fn used(&self, key: &str) -> Option<&'a Listed> {
        self.wires.iter().find(|wire| wire.key == key && wire.is_used).map(|wire| wire.point)
    }

    /// Leaves a point as an offer, for this reason.
    pub(super) fn withhold(&mut self, key: &str, reason: &'static str) {
        for wire in self.wires.iter_mut().filter(|wire| wire.key == key && wire.is_used) {
            wire.is_used = false;
            wire.doubts = vec![reason];
        }
    }

    pub(super) fn of_zone(candidates: &[Candidate<'a>]) -> Self {
        let mut wiring = Self::default();
        for (key, roles) in [
            ("temperature", &[Role::ZoneTemperature][..]),
            ("co2", &[Role::ZoneCo2]),
            ("flow", &[Role::Flow]),
            ("discharge_temperature", &[Role::DischargeTemperature, Role::SupplyTemperature]),
            ("heating_setpoint", &[Role::HeatingSetpoint]),
            ("cooling_setpoint", &[Role::CoolingSetpoint]),
            ("min_flow_setpoint", &[Role::MinFlowSetpoint]),
            ("flow_setpoint", &[Role::FlowSetpoint]),
        ] {
            wiring.add(key, roles, candidates);
        }

        let pair = ["heating_setpoint", "cooling_setpoint"];
        if !pair.iter().all(|key| wiring.used(key).is_some()) {
            pair.iter().for_each(|key| wiring.withhold(key, "heating and cooling go together"));
        } else if wiring.used("min_flow_setpoint").is_some() {
            wiring.withhold("flow_setpoint", "the box keeps its own loop; use this or `min_flow_setpoint`");
        }
        wiring
    }

    pub(super) fn of_handler(candidates: &[Candidate<'a>]) -> Self {
        let mut wiring = Self::default();
        for (key, roles) in [
            ("supply_temperature", &[Role::DischargeTemperature, Role::SupplyTemperature][..]),
            ("outdoor_air", &[Role::OutdoorAir]),
            ("running", &[Role::Running]),
            ("supply_co2", &[Role::SupplyCo2]),
            ("return_co2", &[Role::ReturnCo2]),
            ("supply_temperature_setpoint", &[Role::SupplySetpoint]),
            ("outdoor_air_setpoint", &[Role::OutdoorAirSetpoint]),
        ] {
            wiring.add(key, roles, candidates);
        }
        if wiring.used("outdoor_air_setpoint").is_some_and(is_percent) {
            wiring.withhold("outdoor_air_setpoint", "this may be a damper's position, and not a flow");
        }
        wiring
    }

    pub(super) fn has_output(&self) -> bool {
        self.wires.iter().any(|wire| wire.is_used && wire.role.is_output())
    }
}
