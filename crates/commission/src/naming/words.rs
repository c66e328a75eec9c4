//! The words of which vendors make their points' names.

use std::{collections::HashMap, ops::Range, sync::LazyLock};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Sense {
    Room,
    Box,
    Handler,
    /// A heat pump or a fan coil, whose words would otherwise name parts.
    Packaged,
    Supply,
    Discharge,
    Outdoor,
    Return,
    Mixed,
    /// `OutTemp` is the outdoor temperature on an air handler, and an outlet's elsewhere.
    Out,
    /// One of a dual-duct system's two.
    Deck,

    Temperature,
    Co2,
    Flow,
    Power,
    Humidity,
    Pressure,
    Damper,
    Position,
    Fan,
    Speed,
    Status,
    Heartbeat,

    Setpoint,
    Command,
    Mode,
    Demand,
    Heating,
    Preheat,
    Auxiliary,
    Cooling,
    Least,
    Most,
    Limit,
    Occupied,
    Unoccupied,
    Sensor,
    Button,
    /// What is in force, which a controller usually works out for itself.
    Effective,
    Coil,
    Valve,
    /// The first, or one without a number.
    Stage,
    LaterStage,
    Compressor,
    Reversing,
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
    (
        &[Room],
        "zone zn zon room rm space spc indoor inside raum ambiance salle",
    ),
    // French has these after the role, so they do not begin a name.
    (&[Room, Filler], "piece pièce pce ambiante"),
    (
        &[Box],
        "vav vvav vvs vvr vvt vma tu box terminal fpb fptu cav vv",
    ),
    (
        &[Handler],
        "ahu ah rtu acu ac mau doas rlt cta uta lbk handler",
    ),
    (
        &[Supply],
        "supply supplied sup supp supl suply sply sa su duct zuluft zul soufflage alim alimentation inlet primary",
    ),
    (
        &[Discharge],
        "discharge disch dischg dis dsch da leaving aux",
    ),
    (
        &[Outdoor],
        "outdoor outdoors outside outair oa osa oda fresh ambient econ economizer economiser drybulb bulb",
    ),
    (
        &[Outdoor],
        "aussen außen aul exterieur extérieur exterieure extérieure",
    ),
    (
        &[Return],
        "return ret rtn ra abluft abl extract reprise retour",
    ),
    (&[Mixed], "mixed mix ma mischluft mel melange mélange"),
    (&[Supply, Deck], "deck cd"),
    (&[Foreign, Deck], "hd"),
    (
        &[Temperature],
        "temperature temp tmp t temperatur température",
    ),
    (&[Room, Temperature], "tr znt rmt"),
    (&[Supply, Temperature], "tsu sat"),
    (&[Discharge, Temperature], "dat"),
    (&[Outdoor, Temperature], "toa oat"),
    (&[Co2], "co2 q carbon dioxide ppm"),
    (
        &[Flow],
        "flow flw flo f airflow volume vol cfm volumenstrom luftmenge debit débit deb",
    ),
    (&[Power], "power pwr kw leistung puissance"),
    (
        &[Humidity],
        "humidity humid hum rh h feuchte humidite humidité",
    ),
    (&[Pressure], "pressure press pres static p druck pression"),
    (&[Supply, Pressure], "dap dsp ssp sdsp sasp"),
    (&[Damper], "damper dmpr dmp dpr klappe volet"),
    (&[Outdoor, Damper], "oad"),
    (&[Position], "position pos feedback fbk stellung"),
    (&[Fan], "fan ventilator"),
    (&[Speed], "speed spd vfd"),
    (&[Supply, Fan], "sf"),
    (
        &[Status],
        "status sts stat ss s state proof run running betrieb",
    ),
    (&[Heartbeat], "heartbeat watchdog"),
    (
        &[Setpoint],
        "setpoint setpoints setpt stpt sp spt stp set setp sollwert soll consigne pc",
    ),
    (&[Command], "command cmd comd c request req schedule sched"),
    (&[Command, Mode], "mode"),
    (&[Demand], "pid"),
    (
        &[Heating],
        "heating heat htg ht heizen chaud chauf chauffage",
    ),
    (&[Cooling], "cooling cool clg cl kühlen kuehlen froid"),
    (&[Least], "minimum min mn least"),
    (&[Most], "maximum max mx"),
    (&[Limit], "limit lmt lim"),
    (
        &[Occupied],
        "occupied occupancy occ day comfort comf cmf komfort jour",
    ),
    (
        &[Unoccupied],
        "unoccupied unocc unoc night ngt nite inn inocc nuit",
    ),
    (&[Sensor], "sensor sens sen motion presence"),
    (&[Button], "button switch override ovr ovrd bypass"),
    (
        &[Effective],
        "effective eff active act actual actuel ctl current calc calculated computed working",
    ),
    (&[Heating, Coil], "reheat rht"),
    // A baseboard heats the zone, but does not warm a VAV box's air.
    (&[Heating, Coil, Foreign], "plinthe"),
    (&[Heating, Coil, Valve], "rhv hwv"),
    (&[Preheat], "preheat ph"),
    (&[Auxiliary, Heating], "suphtg auxheat auxhtg"),
    (&[Heating, Cooling], "sumwin"),
    (&[Coil], "coil o output"),
    (&[Coil, Valve], "valve vlv"),
    (&[Stage], "stage stg"),
    (&[Electric], "electric elec electrical"),
    (
        &[Filler],
        "air luft value val present pv input in istwert ist level lvl concentration conc point pt relative",
    ),
    (
        &[Filler],
        "rate mass dry mean avg average reading measured trend log hvac total bas ai av bi bv",
    ),
    (&[Filler], "common com local cold main cfg indicator"),
    (
        &[Foreign],
        "standby stdby stby economy setback design nominal hot over",
    ),
    (
        &[Foreign],
        "exhaust exh ea ef rf relief fortluft wet dew dewpoint enthalpy floor",
    ),
    (&[Foreign], "dp velocity filter"),
    (
        &[Foreign],
        "alarm alm fault fail high hi low lo offset adjust adj bias deadband db band gain error err diff",
    ),
    (
        &[Foreign],
        "enable ena reset dial thumbwheel coeff factor loop",
    ),
    (&[Lockout], "lockout cutoff"),
    (
        &[Water],
        "water wtr chws chwr hws hwr cw cws cwr boiler chiller condenser pump steam glycol",
    ),
    (&[Water, Cooling], "chw chilled"),
    (&[Water, Heating], "hw hhw"),
];
/// Two words that are one. Each is any of several, which are apart by spaces.
const PHRASES: &[(&str, &str, &[Sense])] = &[
    ("out", "air", &[Outdoor]),
    ("out", "temp temperature", &[Out, Temperature]),
    ("p", "c", &[Setpoint]),
    ("i", "o", &[Filler]),
    ("un", "occ occupied", &[Unoccupied]),
    ("control", "signal", &[Command]),
    ("o", "b", &[Reversing]),
    ("summer sum", "winter win", &[Heating, Cooling]),
    ("winter", "summer", &[Heating, Cooling]),
    ("heat", "pump", &[Packaged]),
    ("fan", "coil", &[Packaged]),
    ("hot", "water", &[Water, Heating]),
    ("aux", "heat heating htg", &[Auxiliary, Heating]),
    ("reversing rev switchover", "valve vlv", &[Reversing]),
];
/// Honeywell and LonMark begin a name with its direction. What the network writes is a command, and no sensor.
const PREFIXES: &[(&[Sense], &str)] = &[(&[Filler], "no nvo nci"), (&[Command], "ni nvi")];

/// Whether `word` is one of `words`, which are apart by spaces.
pub(super) fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|own| own == word)
}

/// The senses that a table gives a whole word.
pub(super) fn look_up(table: &[(&[Sense], &str)], word: &str) -> Option<Senses> {
    let (senses, _) = table.iter().find(|(_, words)| is_among(word, words))?;
    Some(Senses::of(senses))
}

static SENSES: LazyLock<HashMap<&str, Senses>> = LazyLock::new(|| {
    let entries = VOCABULARY
        .iter()
        .map(|(senses, words)| (Senses::of(senses), words));
    entries
        .flat_map(|(senses, words)| words.split(' ').map(move |word| (word, senses)))
        .collect()
});
const LONGEST_COMPOUND: usize = 32;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Senses(u64);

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

    pub(super) fn has_any(&self, senses: &[Sense]) -> bool {
        self.senses.is_some_and(|own| own.has_any(senses))
    }

    /// Whether it is known, and has no other senses.
    pub(super) fn has_only(&self, senses: &[Sense]) -> bool {
        self.senses.is_some_and(|own| own.has_only(senses))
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
            let may_stand =
                part.len() > 1 || part == word || end == word.len() && "tfq".contains(part);
            Some(SENSES.get(part).filter(|_| may_stand)?.and(tails[end]?))
        });
    }
    tails[0]
}

/// Cuts a name at punctuation, at capitals and at digits.
pub(super) fn split(name: &str) -> Vec<Word> {
    let letters: Vec<(usize, char)> = name.char_indices().collect();
    let mut spans: Vec<Range<usize>> = Vec::new();
    for (index, &(at, letter)) in letters
        .iter()
        .enumerate()
        .filter(|(_, (_, letter))| letter.is_alphanumeric())
    {
        let next = letters.get(index + 1).map(|&(_, next)| next);
        let goes_on = |word: &Range<usize>| {
            let (before, so_far) = (letters[index - 1].1, &name[word.clone()]);
            let ends_with = |end: &str| {
                so_far
                    .get(so_far.len().saturating_sub(end.len())..)
                    .is_some_and(|own| own.eq_ignore_ascii_case(end))
            };
            let is_co2 = matches!(letter, '2' | '₂')
                && ends_with("co")
                && next.is_none_or(|next| !next.is_numeric());
            let starts_word = letter.is_uppercase()
                && (before.is_lowercase() || next.is_some_and(char::is_lowercase));
            is_co2 || !starts_word && before.is_numeric() == letter.is_numeric()
        };
        match spans.last_mut() {
            Some(word) if word.end == at && goes_on(word) => word.end += letter.len_utf8(),
            _ => spans.push(at..at + letter.len_utf8()),
        }
    }
    let word = |span: Range<usize>| {
        let text = name[span.clone()].to_lowercase().replace('₂', "2");
        Word {
            senses: compound(&text),
            span,
            text,
        }
    };
    let mut words: Vec<Word> = spans.into_iter().map(word).collect();
    for index in 1..words.len() {
        let is_here = |(first, second, _): &&(&str, &str, _)| {
            is_among(&words[index - 1].text, first) && is_among(&words[index].text, second)
        };
        if let Some((.., senses)) = PHRASES.iter().find(is_here) {
            words[index - 1..=index]
                .iter_mut()
                .for_each(|word| word.senses = Some(Senses::of(senses)));
        }
        // With a capital, or before a number, `no` is part of the equipment's name.
        if !words[index].is_number() {
            let before = &mut words[index - 1];
            before.senses = before
                .senses
                .or(look_up(PREFIXES, &name[before.span.clone()]));
        }
    }
    words
}

/// Of a model's tags, which are whole words. Those that are not known say nothing.
pub(super) fn of_tags<'a>(tags: impl Iterator<Item = &'a str>) -> Senses {
    tags.filter(|tag| tag.len() > 1)
        .filter_map(|tag| SENSES.get(tag).copied())
        .fold(Senses::default(), Senses::and)
}
