//! The words for a unit's parts and stages, like those of `CLG1-C` and `Y1 Status`.
//!
//! Many of them could also name a room, as in `Zone Temp W1` or `Comp Room Temp`. So they count only at the end of a
//! name that measures nothing.

use super::{
    MUTE, Name,
    words::{
        Sense::{self, *},
        Senses, Word, is_among, look_up,
    },
};

const WORDS: &[(&[Sense], &str)] = &[
    (&[Compressor], "compressor comp cmp dx verdichter"),
    (&[Stage], "first stages"),
    (&[LaterStage], "second third"),
    (&[Auxiliary], "auxiliary supplemental supplementary"),
    (&[Reversing], "rv rvlv revvlv"),
    (&[Demand], "demand dmd call capacity"),
    (&[Command], "signal sig start dm"),
    (&[Cooling, Coil, Valve], "ccv chwv cvlv"),
    (&[Heating, Coil, Valve], "hcv hvlv"),
    (&[Cooling, Coil], "chwc"),
    (&[Heating, Coil], "hwc"),
    (&[Coil, Valve], "ventil vanne"),
    (&[Mixed, Damper], "mad"),
    (&[Filler], "pi thermostat"),
];
/// What the other words at such an end may mean.
const OF_PARTS: &[Sense] = &[
    Heating, Cooling, Preheat, Auxiliary, Electric, Water, Coil, Valve, Stage, Fan, Speed, Supply,
    Outdoor, Mixed, Reversing, Demand, Command, Status, Position, Effective, Filler,
];
const STAGED: &[Sense] = &[Heating, Cooling, Stage, Compressor, Reversing];

/// What a point's name shows that its equipment has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Fan,
    Deck,
    Valve,
    Compressor,
    ReversingValve,
    /// Any word of heating, even in a setpoint's name.
    Heating,
    Cooling,
}

/// A thermostat's terminals: Y is the compressor, W the heating, and G the fan.
fn terminal(words: &[Word], index: usize) -> Option<Sense> {
    let next = words.get(index + 1)?;
    let is_numbered = next.is_number() && next.span.start == words[index].span.end;
    // In `VAV-G Fan Status`, the letter names the box.
    let follows_a_kind = index > 0 && super::equipment::is_kind(&words[index - 1].text);
    match &*words[index].text {
        _ if follows_a_kind => None,
        "y" if is_numbered => Some(Compressor),
        "w" if is_numbered => Some(Heating),
        "g" if next.has_any(&[Fan, Status]) => Some(Fan),
        _ => None,
    }
}

fn stage_number(words: &[Word], index: usize) -> Option<Sense> {
    let (before, number) = (&words[index.checked_sub(1)?], &*words[index].text);
    if before.has_any(&[Valve]) {
        return (number == "1").then_some(Filler);
    }
    let is_staged = before.has_any(STAGED) && !before.has_any(&[Water])
        || look_up(WORDS, &before.text).is_some_and(|senses| senses.has_any(STAGED))
        || terminal(words, index - 1).is_some();
    match number {
        _ if !is_staged => None,
        "1" => Some(Stage),
        _ => is_among(number, "2 3 4").then_some(LaterStage),
    }
}

/// `None` for a word that is not of a part.
fn senses_here(words: &[Word], index: usize) -> Option<Senses> {
    let word = &words[index];
    let is_before_a_coil = words
        .get(index + 1)
        .is_some_and(|next| next.has_any(&[Coil]));
    if word.text == "rh" && is_before_a_coil {
        return Some(Senses::of(&[Heating, Coil]));
    }
    if word.has_only(OF_PARTS) {
        return word.senses;
    }
    let by_place = terminal(words, index).or_else(|| stage_number(words, index));
    look_up(WORDS, &word.text).or(by_place.map(|sense| Senses::of(&[sense])))
}

/// Gives senses to the words of parts with which a name ends.
pub(super) fn mark(words: &mut [Word]) {
    let places = (0..words.len()).rev();
    let ending: Vec<Senses> = places
        .map_while(|index| senses_here(words, index))
        .collect();
    let start = words.len() - ending.len();
    let before = words[..start].last();
    let measures = before.is_some_and(|word| {
        word.senses.is_some() && !word.has_only(MUTE) && !word.has_only(&[Room, Damper, Outdoor])
    });
    if measures {
        return;
    }
    for (word, senses) in words.iter_mut().rev().zip(ending) {
        word.senses = Some(senses);
    }
}

impl Name {
    pub fn parts(&self) -> impl Iterator<Item = Part> {
        let has = |sense| self.senses.has(sense);
        let is_staged = self.senses.has_any(&[Stage, LaterStage]);
        let is_fan = has(Fan) && !self.senses.has_any(&[Foreign, Water]);
        let all = [
            (Part::Fan, is_fan),
            (Part::Deck, has(Deck)),
            (Part::Valve, has(Valve)),
            (
                Part::Compressor,
                has(Compressor) || has(Cooling) && is_staged,
            ),
            (Part::ReversingValve, has(Reversing)),
            (Part::Heating, has(Heating)),
            (Part::Cooling, has(Cooling)),
        ];
        all.into_iter()
            .filter_map(|(part, is_there)| is_there.then_some(part))
    }

    /// Whether it names a heating coil, and if so whether an electric one. Beside a valve, `RH` is reheat.
    pub fn heating_coil(&self) -> Option<bool> {
        let heats = self.senses.has_any(&[Heating, Water]) || self.mentions("rh");
        let is_chilled = self.senses.has(Cooling) && !self.senses.has(Heating);
        let is_coil = self.senses.has_any(&[Coil, Stage]) && heats && !is_chilled;
        is_coil.then_some(self.senses.has(Electric))
    }
}
