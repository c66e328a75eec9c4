//! The kinds of equipment that a name can state.

use super::words::{self, Sense, Word, is_among};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Equipment {
    /// It is named only for the room that it serves.
    Room,
    Box,
    FanPoweredBox,
    Handler,
    /// It may serve one zone, or VAV boxes.
    Rooftop,
    HeatPump,
    FanCoil,
    Radiator,
    /// With what a message calls it.
    Unsupported(&'static str),
}

pub(crate) const VRF_UNIT: Equipment = Equipment::Unsupported("a VRF indoor unit");

/// Two words in a row count as one here, so `Fan Coil` is `fancoil`.
const KINDS: &[(Equipment, &str)] = &[
    (
        Equipment::FanPoweredBox,
        "fpb fptu fpvav sfpb pfpb fanpowered",
    ),
    (Equipment::Rooftop, "rtu rooftop acu ac psz pkg packaged"),
    (Equipment::HeatPump, "hp wshp gshp ashp heatpump"),
    (Equipment::FanCoil, "fcu fancoil ventiloconvecteur"),
    (
        Equipment::Radiator,
        "radiator rad trv baseboard fintube ftr convector heizkörper heizkoerper radiateur",
    ),
    (VRF_UNIT, "vrf vrv idu"),
    (Equipment::Unsupported("a computer room unit"), "crac crah"),
    (Equipment::Unsupported("a chilled beam"), "acb chilledbeam"),
    (
        Equipment::Unsupported("a unit ventilator"),
        "uv unitventilator unitvent",
    ),
    (Equipment::Unsupported("a unit heater"), "uh cuh unitheater"),
    (
        Equipment::Unsupported("a radiant floor or ceiling"),
        "radiant",
    ),
];

fn listed(text: &str) -> Option<Equipment> {
    let (kind, _) = KINDS.iter().find(|(_, words)| is_among(text, words))?;
    Some(*kind)
}

fn of_word(word: &Word) -> Option<Equipment> {
    let usual = [
        (Sense::Room, Equipment::Room),
        (Sense::Box, Equipment::Box),
        (Sense::Handler, Equipment::Handler),
    ];
    let by_sense = usual.iter().find(|(sense, _)| word.has_only(&[*sense]));
    listed(&word.text).or(by_sense.map(|&(_, kind)| kind))
}

/// Whether a word in lower case states a kind.
pub(super) fn is_kind(text: &str) -> bool {
    words::split(text)
        .iter()
        .any(|word| of_word(word).is_some())
}

impl Equipment {
    /// The last one counts, since a path like `RTU-1/VAV-3` begins with what feeds it.
    pub(crate) fn named_in(text: &str) -> Option<Self> {
        let words = words::split(text);
        let mut named: Option<Self> = None;
        for (index, word) in words.iter().enumerate() {
            let before = words[..index].last();
            let of_pair =
                before.and_then(|before| listed(&format!("{}{}", before.text, word.text)));
            named = match (named, of_pair.or(of_word(word))) {
                (Some(own), Some(Self::Room)) if !own.may_feed_boxes() => named,
                (Some(Self::FanPoweredBox), Some(Self::Box)) => named,
                (_, found) => found.or(named),
            };
        }
        named
    }

    pub(crate) fn may_feed_boxes(self) -> bool {
        matches!(self, Self::Handler | Self::Rooftop)
    }
}
