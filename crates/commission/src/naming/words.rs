//! The words of which vendors make their points' names.

use std::{collections::HashMap, ops::Range, sync::LazyLock};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Sense {
    Room,
    Box,
    Handler,
    Supply,
    Discharge,
    Outdoor,
    Return,

    Temperature,
    Co2,
    Flow,
    Power,
    Fan,
    Status,

    Setpoint,
    Heating,
    Cooling,
    Least,
    Limit,
    Occupied,
    /// What is in force, which a controller usually works out for itself.
    Effective,
    Coil,
    Electric,

    /// Says nothing either way.
    Filler,
    /// A point with such a word has no role here.
    Foreign,
    Water,
    Lockout,
}

use Sense::*;

/// English, with the usual German and French. Words that are run together are taken apart, as `SUPFLOW` is.
const VOCABULARY: &[(&[Sense], &str)] = &[
    (&[Room], "zone zn zon room rm space spc indoor inside raum ambiance salle"),
    (&[Box], "vav vvav vvs vvr vvt vma tu box terminal fpb fptu cav vv"),
    (&[Handler], "ahu ah rtu acu ac mau doas rlt cta lbk handler"),
    (&[Supply], "supply sup supp sply sa su zuluft zul soufflage inlet primary"),
    (&[Discharge], "discharge disch dischg dis dsch da leaving aux"),
    (&[Outdoor], "outdoor outdoors outside oa osa oda fresh ambient aussen außen aul exterieur extérieur drybulb bulb"),
    (&[Return], "return ret rtn ra abluft abl extract reprise"),
    (&[Temperature], "temperature temp tmp t temperatur température"),
    (&[Room, Temperature], "tr znt rmt"),
    (&[Supply, Temperature], "tsu sat"),
    (&[Discharge, Temperature], "dat"),
    (&[Outdoor, Temperature], "toa oat"),
    (&[Co2], "co2 q carbon dioxide ppm"),
    (&[Flow], "flow flw flo f airflow volume vol cfm volumenstrom luftmenge debit débit"),
    (&[Power], "power pwr kw leistung"),
    (&[Fan], "fan ventilator"),
    (&[Supply, Fan], "sf"),
    (&[Status], "status sts stat ss s state proof run running betrieb"),
    (&[Setpoint], "setpoint setpt stpt sp spt stp set setp sollwert soll consigne"),
    (&[Heating], "heating heat htg ht heizen chaud"),
    (&[Cooling], "cooling cool clg cl kühlen kuehlen froid"),
    (&[Least], "minimum min mn"),
    (&[Limit], "limit lmt lim"),
    (&[Occupied], "occupied occ day comfort cmf komfort"),
    (&[Effective], "effective eff active act actual ctl current"),
    (&[Heating, Coil], "reheat rht rhv hwv"),
    (&[Coil], "valve vlv coil stage stg o output"),
    (&[Electric], "electric elec electrical"),
    (&[Filler], "air luft sensor sens value val present pv input in istwert ist level lvl concentration conc point pt"),
    (&[Filler], "rate mass dry mean avg average reading measured trend log hvac total bas ai av bi bv"),
    (&[Foreign], "max maximum mx unoccupied unocc unoc night ngt nite standby stby economy setback design nominal"),
    (&[Foreign], "mixed mix ma exhaust exh ea ef rf relief fortluft preheat ph wet dew dewpoint enthalpy floor"),
    (&[Foreign], "damper dmpr dmp dpr position pos pressure press static dp humidity hum rh feuchte speed spd vfd"),
    (&[Foreign], "alarm alm fault fail high hi low lo offset adjust adj bias deadband db band gain error err diff"),
    (&[Foreign], "command cmd c enable ena override ovr ovrd mode request req reset dial coeff factor loop"),
    (&[Lockout], "lockout cutoff"),
    (&[Water], "water wtr chw chws chwr hw hws hwr hhw cw cws cwr chilled boiler chiller condenser pump steam glycol"),
];

static SENSES: LazyLock<HashMap<&str, Senses>> = LazyLock::new(|| {
    let entries = VOCABULARY.iter().map(|(senses, words)| (Senses::of(senses), words));
    entries.flat_map(|(senses, words)| words.split(' ').map(move |word| (word, senses))).collect()
});
const LONGEST_COMPOUND: usize = 32;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Senses(u32);

impl Senses {
    pub(super) fn of(senses: &[Sense]) -> Self {
        Self(senses.iter().fold(0, |all, &sense| all | 1 << sense as u32))
    }

    pub(super) fn has(self, sense: Sense) -> bool {
        self.has_any(&[sense])
    }

    pub(super) fn has_any(self, senses: &[Sense]) -> bool {
        self.0 & Self::of(senses).0 != 0
    }

    pub(super) fn has_only(self, senses: &[Sense]) -> bool {
        self.0 & !Self::of(senses).0 == 0
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Word {
    /// In the name.
    pub span: Range<usize>,
    pub text: String,
    /// `None` for a number, or a word that is not known.
    pub senses: Option<Senses>,
}

impl Word {
    pub(super) fn is_number(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit())
    }
}

/// The senses of a word that is made of known ones, like `ACTCLGSP`. Only its last part may be a single letter.
fn compound(word: &str) -> Option<Senses> {
    if word.len() > LONGEST_COMPOUND {
        return None;
    }
    // The senses of the text from each place on.
    let mut tails = vec![None; word.len() + 1];
    tails[word.len()] = Some(Senses::default());
    for start in (0..word.len()).rev() {
        tails[start] = (start + 1..=word.len()).rev().find_map(|end| {
            let part = word.get(start..end)?;
            let may_stand = part.len() > 1 || part == word || end == word.len() && "tfq".contains(part);
            Some(SENSES.get(part).filter(|_| may_stand)?.and(tails[end]?))
        });
    }
    tails[0]
}

/// Cuts a name at punctuation, at capitals and at digits.
pub(super) fn split(name: &str) -> Vec<Word> {
    let letters: Vec<(usize, char)> = name.char_indices().collect();
    let mut spans: Vec<Range<usize>> = Vec::new();
    for (index, &(at, letter)) in letters.iter().enumerate().filter(|(_, (_, letter))| letter.is_alphanumeric()) {
        let next = letters.get(index + 1).map(|&(_, next)| next);
        let goes_on = |word: &Range<usize>| {
            let (before, so_far) = (letters[index - 1].1, &name[word.clone()]);
            let ends_with = |end: &str| {
                so_far.get(so_far.len().saturating_sub(end.len())..).is_some_and(|own| own.eq_ignore_ascii_case(end))
            };
            let is_co2 = matches!(letter, '2' | '₂') && ends_with("co") && next.is_none_or(|next| !next.is_numeric());
            let starts_word = letter.is_uppercase() && (before.is_lowercase() || next.is_some_and(char::is_lowercase));
            is_co2 || !starts_word && before.is_numeric() == letter.is_numeric()
        };
        match spans.last_mut() {
            Some(word) if word.end == at && goes_on(word) => word.end += letter.len_utf8(),
            _ => spans.push(at..at + letter.len_utf8()),
        }
    }
    let word = |span: Range<usize>| {
        let text = name[span.clone()].to_lowercase().replace('₂', "2");
        Word { senses: compound(&text), span, text }
    };
    spans.into_iter().map(word).collect()
}
