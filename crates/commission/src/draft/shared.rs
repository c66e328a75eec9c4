//! The points of the site as a whole: the weather, the meters and the heartbeat.

use super::{evidence::Candidate, group::Group, meters, wiring::Wiring};
use crate::{
    equipment::{Kind, Verdict},
    naming::Role,
};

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
    meters::add(
        &mut wiring,
        &candidates(|group, _| group.signs.named.is_none()),
    );
    wiring
}
