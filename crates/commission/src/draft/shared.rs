//! The points of the site as a whole: the weather, the meters and the heartbeat.

use super::{evidence::Candidate, group::Group, wiring::Wiring};
use crate::{
    equipment::{Kind, Verdict},
    naming::{Name, Role},
};

/// A meter is taken only if its name says what is on it.
fn add_meters<'a>(wiring: &mut Wiring<'a>, candidates: &[Candidate<'a>]) {
    const PARTS: &str = "vfd vsd drive fan pump motor chiller compressor light lights lighting floor panel pv solar";
    let is_of = |candidate: &Candidate, words: &str| {
        let texts = candidate
            .point
            .descriptions
            .iter()
            .chain([&candidate.point.name]);
        texts
            .map(|text| Name::parse(text))
            .any(|name| name.mentions(words))
    };
    let (mut of_plant, mut of_building, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for meter in candidates
        .iter()
        .filter(|candidate| candidate.role == Role::Power)
    {
        match () {
            () if is_of(meter, PARTS) => others.push(meter.clone()),
            () if is_of(meter, "hvac plant mechanical") => of_plant.push(meter.clone()),
            () if is_of(meter, "main building site utility whole") => {
                of_building.push(meter.clone())
            }
            () => others.push(meter.clone()),
        }
    }
    for (key, meters, doubt) in [
        (
            "building_power",
            &of_building,
            "it should be the meter that is billed",
        ),
        (
            "power",
            &of_plant,
            "it should meter all of the HVAC plant, and nothing else",
        ),
    ] {
        wiring.add(key, &[Role::Power], meters);
        if meters.len() > 1 {
            wiring.withhold(key, "another point fits as well");
        }
        wiring
            .wires
            .iter_mut()
            .filter(|wire| wire.key == key)
            .for_each(|wire| wire.doubts.push(doubt.into()));
    }
    if of_building.is_empty() && of_plant.is_empty() {
        wiring.add("building_power", &[Role::Power], &others);
        wiring.withhold(
            "building_power",
            "nothing says that it meters the whole building",
        );
    }
}

/// `verdicts` say what each group is.
pub(super) fn shared<'a>(all: &[Group<'a>], verdicts: &[Verdict]) -> Wiring<'a> {
    let candidates = |is_it: fn(&Group, Option<Kind>) -> bool| -> Vec<Candidate<'a>> {
        let sorted = all.iter().zip(verdicts);
        sorted
            .filter(|(group, verdict)| is_it(group, verdict.kind()))
            .flat_map(|(group, _)| group.candidates.iter().cloned())
            .collect()
    };
    let (mut wiring, everyone_s) = (Wiring::default(), candidates(|_, _| true));
    wiring.add("temperature", &[Role::OutdoorTemperature], &everyone_s);
    if wiring.used("temperature").is_none() {
        let on_the_roof =
            candidates(|_, kind| matches!(kind, Some(Kind::AirHandler | Kind::Rooftop)));
        wiring.add("temperature", &[Role::OutTemperature], &on_the_roof);
    }
    wiring.add("humidity", &[Role::OutdoorHumidity], &everyone_s);
    wiring.add("heartbeat", &[Role::Heartbeat], &everyone_s);
    wiring.withhold(
        "heartbeat",
        "use it if the controllers watch it, and drop their commands when it stops",
    );
    let of_nobody = candidates(|_, kind| matches!(kind, None | Some(Kind::Undescribed)));
    wiring.add("occupancy", &[Role::Schedule], &of_nobody);
    wiring.withhold("occupancy", "it may be the existing schedule");
    add_meters(
        &mut wiring,
        &candidates(|group, _| group.signs.named.is_none()),
    );
    wiring
}
