//! Finds the site's meters. A meter is taken only if its name says what is on it.

use hushvent_bacnet::ObjectType;
use hushvent_base::Unit;
use hushvent_field::Quantity;

use super::{evidence::Candidate, wiring::Wiring};
use crate::{
    naming::{Name, Role},
    point_list::Listed,
};

const GAS: &str = "gas erdgas gaz";
const ELECTRIC: &str = "electric electrical electricity elec kwh strom";
/// These are in a meter's units, but do not go on counting what is bought.
const NO_COUNTS: &str =
    "today todays yesterday daily day week monthly month year peak limit setpoint export received";
const OF_HEAT: &str = "btu thermal chw hw hhw dhw chilled water steam wärme";
const ELECTRIC_PARTS: &str =
    "vfd vsd drive fan pump motor chiller compressor light lights lighting floor panel pv solar";
const GAS_PARTS: &str = "kitchen dhw domestic generator lab laundry";

fn mentions(point: &Listed, words: &str) -> bool {
    let mut texts = point.descriptions.iter().chain([&point.name]);
    texts.any(|text| Name::parse(text).mentions(words))
}

fn is_of_gas(unit: Unit) -> bool {
    let quantities = [
        Quantity::GasEnergy { kwh_m3: 1.0 },
        Quantity::GasPower { kwh_m3: 1.0 },
    ];
    quantities
        .iter()
        .any(|quantity| quantity.conversion(unit).is_some())
}

/// Whether a point is a gas meter or counts electricity. That goes by its unit more than by its name.
pub(super) fn role(point: &Listed) -> Option<Role> {
    let is_reading = point.object.is_analog() && point.object.kind() != ObjectType::AnalogOutput;
    let unit = match point.unit.as_deref() {
        Some(text) if is_reading || point.object.is_accumulator() => Some(Unit::recognise(text)?),
        None if point.object.is_accumulator() => None,
        _ => return None,
    };
    let role = match unit {
        Some(unit) if !is_of_gas(unit) => return None,
        _ if mentions(point, GAS) => Role::Gas,
        _ if mentions(point, OF_HEAT) => return None,
        Some(Unit::Therm) => Role::Gas,
        Some(Unit::WattHour | Unit::KilowattHour | Unit::MegawattHour) => Role::Energy,
        None if mentions(point, ELECTRIC) => Role::Energy,
        _ => return None,
    };
    (!mentions(point, NO_COUNTS)).then_some(role)
}

/// Takes the only meter that has the better of `roles`.
fn add_only<'a>(
    wiring: &mut Wiring<'a>,
    key: &'static str,
    roles: &[Role],
    meters: &[Candidate<'a>],
    doubt: &str,
) {
    wiring.add(key, roles, meters);
    let mut counts = roles
        .iter()
        .map(|&role| meters.iter().filter(|own| own.role == role).count());
    if counts.find(|&count| count > 0) > Some(1) {
        wiring.withhold(key, "another point fits as well");
    }
    for wire in wiring.wires.iter_mut().filter(|wire| wire.key == key) {
        wire.doubts.push(doubt.into());
    }
}

fn add_electricity<'a>(wiring: &mut Wiring<'a>, candidates: &[Candidate<'a>]) {
    // A power shows a peak at once, and a count only after it has moved.
    const ROLES: &[Role] = &[Role::Power, Role::Energy];
    let (mut of_plant, mut of_building, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for meter in candidates.iter().filter(|own| ROLES.contains(&own.role)) {
        let sorted = if mentions(meter.point, ELECTRIC_PARTS) {
            &mut others
        } else if mentions(meter.point, "hvac plant mechanical") {
            &mut of_plant
        } else if mentions(meter.point, "main building site utility whole") {
            &mut of_building
        } else {
            &mut others
        };
        sorted.push(meter.clone());
    }
    let doubt = "it should be the meter that is billed";
    add_only(wiring, "building_power", ROLES, &of_building, doubt);
    let doubt = "it should meter all of the HVAC plant, and nothing else";
    add_only(wiring, "power", ROLES, &of_plant, doubt);
    if of_building.is_empty() && of_plant.is_empty() {
        wiring.add("building_power", ROLES, &others);
        wiring.withhold(
            "building_power",
            "nothing says that it meters the whole building",
        );
    }
}

fn add_gas<'a>(wiring: &mut Wiring<'a>, candidates: &[Candidate<'a>]) {
    let mut meters = candidates.to_vec();
    meters.retain(|own| own.role == Role::Gas && !mentions(own.point, GAS_PARTS));
    add_only(
        wiring,
        "gas",
        &[Role::Gas],
        &meters,
        "it should meter all the gas for heating",
    );
}

pub(super) fn add<'a>(wiring: &mut Wiring<'a>, candidates: &[Candidate<'a>]) {
    add_electricity(wiring, candidates);
    add_gas(wiring, candidates);
}
