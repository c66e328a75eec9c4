//! What a point is and whose it is, going by its name and unit. Trend logs and point lists share this.

mod equipment;
mod parts;
mod role;
mod words;

use std::collections::HashSet;

pub(crate) use equipment::{Equipment, VRF_UNIT};
use hushvent_base::Unit;
pub(crate) use parts::Part;
pub(crate) use role::{Measure, Role};
use words::{
    Sense::{self, *},
    Senses, Word,
};

/// These say nothing of what a point is.
const MUTE: &[Sense] = &[Filler, Sensor, Box, Handler, Packaged];
/// Longer names are not looked at.
const MAX_NAME_BYTES: usize = 512;

/// A name, taken apart.
#[derive(Debug, Clone, Default)]
pub struct Name {
    /// What is left without the words for the role, like `VAV-7`. It may be empty.
    pub owner: String,
    /// One that the name ends with, like `flow m3/h`.
    pub unit: Option<Unit>,
    senses: Senses,
    /// All of them, in lower case.
    words: Vec<String>,
}

/// The name without a unit at its end.
fn split_unit(name: &str) -> (&str, Option<Unit>) {
    let cut_at = |(at, separator): (usize, &str)| {
        let (rest, end) = (&name[..at], &name[at + 1..]);
        let unit = Unit::recognise(if end == "pct" { "%" } else { end })?;
        let is_unit = end.len() > 1 || end == "%" || is_degree(rest, separator, end);
        (is_unit && !unit.is_only_of_meters()).then_some((rest, Some(unit)))
    };
    let mut cuts = name.match_indices([' ', '_', ',']);
    cuts.find_map(cut_at).unwrap_or((name, None))
}

/// A lone letter is a unit only after a temperature: `SA F` is a flow. Scripts also write `supply_c` and `setpoint_f`.
fn is_degree(rest: &str, separator: &str, letter: &str) -> bool {
    let words = words::split(rest);
    let Some(last) = words.last() else {
        return false;
    };
    match (separator, letter) {
        _ if last.has_any(&[Temperature]) => true,
        ("_", "c") => last.has_only(&[Room, Supply, Discharge, Outdoor, Return, Mixed, Setpoint]),
        ("_", "f") => last.has_only(&[Mixed, Setpoint]),
        _ => false,
    }
}

/// Marks the known words that here name a thing, like those of `Room 3F` and `VAV-C`, as not known.
fn mark_names(words: &mut [Word]) {
    for index in 1..words.len() {
        let is_last = index + 1 == words.len();
        let [before, word] = &mut words[index - 1..=index] else {
            continue;
        };
        let (is_glued, is_letter) = (
            before.span.end == word.span.start,
            word.text.len() == 1 && !word.is_number(),
        );
        let is_kind = before
            .senses
            .is_some_and(|senses| senses.has_only(&[Room, Box, Handler, Packaged]));
        let is_duct = before
            .senses
            .is_some_and(|senses| senses.has_any(&[Supply, Discharge, Outdoor, Return, Fan]));
        if is_kind && (word.is_number() || is_letter && !is_last) {
            (before.senses, word.senses) = (None, None);
        } else if is_glued && is_duct && word.text == "1" {
            word.senses = Some(Senses::of(&[Filler]));
        } else if is_glued && is_letter && before.is_number() {
            word.senses = None;
        } else if is_glued && word.is_number() && before.text.len() == 1 {
            before.senses = None;
        }
    }
}

fn all_senses(words: &[Word]) -> Senses {
    words
        .iter()
        .filter_map(|word| word.senses)
        .fold(Senses::default(), Senses::and)
}

impl Name {
    /// The role is in the last run of known words.
    pub fn parse(name: &str) -> Self {
        let name = unescaped(if name.len() <= MAX_NAME_BYTES {
            name
        } else {
            ""
        });
        let (name, unit) = split_unit(&name);
        let mut words = words::split(name);
        // These speak against any role, wherever in the name they are.
        let vetoes = [Water, Lockout]
            .into_iter()
            .filter(|&veto| all_senses(&words).has(veto));
        let vetoes = Senses::of(&vetoes.collect::<Vec<_>>());
        mark_names(&mut words);
        parts::mark(&mut words);
        let texts = words.iter().map(|word| word.text.clone()).collect();
        let mut runs = words.chunk_by(|a, b| a.senses.is_some() == b.senses.is_some());
        let Some(run) = runs.rfind(|run| !all_senses(run).has_only(MUTE)) else {
            return Self {
                owner: name.into(),
                unit,
                senses: Senses::default(),
                words: texts,
            };
        };

        let is_edge = |c: char| !c.is_alphanumeric() && c != ')';
        let before = name[..run[0].span.start].trim_end_matches(is_edge);
        let after =
            name[run[run.len() - 1].span.end..].trim_matches(|c: char| !c.is_alphanumeric());
        let senses = all_senses(run).and(vetoes);
        Self {
            owner: format!("{before} {after}").trim().into(),
            unit,
            senses,
            words: texts,
        }
    }

    /// What a Haystack point's marker tags say.
    pub fn of_tags<'a>(tags: impl Iterator<Item = &'a str>) -> Self {
        Self {
            senses: words::of_tags(tags),
            ..Self::default()
        }
    }

    /// All that this and `other` say.
    pub fn with(&self, other: &Self) -> Self {
        Self {
            senses: self.senses.and(other.senses),
            words: [&self.words[..], &other.words].concat(),
            ..self.clone()
        }
    }

    /// `words` are apart by spaces.
    pub fn mentions(&self, words: &str) -> bool {
        words
            .split(' ')
            .any(|word| self.words.iter().any(|own| own == word))
    }
}

/// Niagara writes a space as `$20`, and Haystack as `~20`.
fn unescaped(name: &str) -> String {
    let escapes = [("20", " "), ("2d", "-"), ("2e", "."), ("2f", "/")];
    escapes.iter().fold(name.into(), |name, (code, plain)| {
        name.replace(&format!("${code}"), plain)
            .replace(&format!("~{code}"), plain)
    })
}

/// The shorter owners that `owner` may be, the longest first. With each is whether an unknown word was cut off. A number
/// that would be cut off must be a repeat, since it would else name other equipment.
pub(crate) fn shorter_owners(owner: &str) -> Vec<(&str, bool)> {
    let words = words::split(owner);
    let is_apart = |cut: &usize| words[cut - 1].span.end < words[*cut].span.start;
    let cuts = || (1..words.len()).filter(is_apart);
    let starts = cuts().rev().map(|cut| {
        (
            &owner[..words[cut - 1].span.end],
            &words[..cut],
            &words[cut..],
        )
    });
    let ends = cuts().map(|cut| {
        (
            &owner[words[cut].span.start..],
            &words[cut..],
            &words[..cut],
        )
    });
    let shorter = starts
        .chain(ends)
        .chain([("", &[][..], &words[..])])
        .filter_map(|(shorter, kept, lost)| {
            let is_repeat = |word: &Word| kept.iter().any(|own| own.text == word.text);
            let is_kind = |word: &Word| {
                word.senses
                    .is_some_and(|senses| senses.has_only(&[Room, Box, Handler, Packaged, Filler]))
            };
            let is_same = lost.iter().all(|word| !word.is_number() || is_repeat(word));
            // What ends with the repeat is the equipment's name in other words, as in `UNIT-1 HeatUnit1`.
            let is_renamed = lost.last().is_some_and(Word::is_number);
            is_same.then(|| {
                (
                    shorter,
                    !is_renamed && !lost.iter().all(|word| is_repeat(word) || is_kind(word)),
                )
            })
        });
    shorter.collect()
}

/// Each box and air handler that `text` names, with the digits and letters that follow: `AHU-01` gives `1`.
pub(crate) fn equipment_in(text: &str) -> Vec<(Equipment, Vec<String>)> {
    let mut found: Vec<(Equipment, Vec<String>)> = Vec::new();
    let mut is_in_label = false;
    for word in words::split(text) {
        let is = |sense| word.senses == Some(Senses::of(&[sense]));
        if is(Box) || is(Handler) || is(Room) {
            found.push((
                if is(Handler) {
                    Equipment::Handler
                } else {
                    Equipment::Box
                },
                Vec::new(),
            ));
            is_in_label = true;
        } else if let Some((_, label)) = found.last_mut().filter(|_| is_in_label) {
            is_in_label = word.is_number() || word.text.len() == 1;
            label.extend(is_in_label.then(|| word.text.trim_start_matches('0').to_owned()));
        }
    }
    found
}

/// `name`, with a number after it if it is taken already. It is then taken.
pub(crate) fn unique(name: &str, taken: &mut HashSet<String>) -> String {
    let numbered = (2..).map(|number| format!("{name} ({number})"));
    let mut choices = std::iter::once(name.to_owned()).chain(numbered);
    choices
        .find(|name| taken.insert(name.clone()))
        .unwrap_or_default()
}

/// These tell `Room 1.11` from `Room 11.1`.
pub(crate) fn numbers_in(name: &str) -> Vec<String> {
    words::split(name)
        .into_iter()
        .filter(Word::is_number)
        .map(|word| word.text)
        .collect()
}

/// Whether `name` is `short`, or ends with it after some punctuation, whatever the case.
pub(crate) fn ends_with(name: &str, short: &str) -> bool {
    let texts = |text: &str| {
        words::split(text)
            .into_iter()
            .map(|word| word.text)
            .collect::<Vec<_>>()
    };
    let short = texts(short);
    !short.is_empty() && texts(name).ends_with(&short)
}

#[cfg(test)]
mod tests {
    use super::{Measure, Name, Role, Role::*};

    fn meaning(name: &str, unit: &str) -> (String, Option<Role>) {
        let parsed = Name::parse(name);
        (
            parsed.owner.clone(),
            parsed.role(Measure::of(Some(unit).filter(|unit| !unit.is_empty()))),
        )
    }

    #[test]
    fn the_vendors_names_give_owner_and_role() {
        for (name, unit, owner, role) in [
            ("VAV-7_ZN-T", "", "VAV-7", ZoneTemperature),
            ("VAV-7-SUPFLOW", "cfm", "VAV-7", Flow),
            ("VAV-7-ACTCLGSP", "", "VAV-7", CoolingSetpoint),
            ("S-7_OA-T", "", "S-7", OutdoorTemperature),
            ("AHU-2.DA1-T", "", "AHU-2", DischargeTemperature),
            ("AHU-2.SF-S", "", "AHU-2", Running),
            ("RM101:CTL FLOW MIN", "cfm", "RM101", MinFlowSetpoint),
            (
                "Floor1/VAV_3B/OccHeatSetpoint",
                "degF",
                "Floor1/VAV_3B",
                HeatingSetpoint,
            ),
            ("VAV-C BoxFlow", "", "VAV-C", Flow),
            ("Room 3F Temp", "", "Room 3F", ZoneTemperature),
            ("Zone Temp Lobby", "", "Lobby", ZoneTemperature),
            (
                "RLT01 Zulufttemperatur Sollwert",
                "",
                "RLT01",
                SupplySetpoint,
            ),
            ("Z1 RoomCO2", "", "Z1", ZoneCo2),
            ("dry_bulb_temp", "", "", OutdoorTemperature),
            ("flow m3/h", "", "", Flow),
            ("zone_temp_f", "", "", ZoneTemperature),
            ("Min OA", "cfm", "", OutdoorAirSetpoint),
            ("RM-7.HTG-MINFLOW", "cfm", "RM-7", HeatingMinFlowSetpoint),
            ("RM-7.ZNT-SP", "degF", "RM-7", TemperatureSetpoint),
            ("RM-7.CLGMAXFLO", "cfm", "RM-7", MostFlow),
            ("RM-7:DMPR POS", "percent", "RM-7", Damper),
            (
                "AHU2-DA~2dP-SetPoint",
                "inH2O",
                "AHU2",
                DuctPressureSetpoint,
            ),
            ("AH2_MIN.OAD", "percent", "AH2", OutdoorDamperSetpoint),
            ("AHU-1.MA-T", "", "AHU-1", MixedTemperature),
            (
                "AHU-1.RA-H",
                "percent-relative-humidity",
                "AHU-1",
                ReturnHumidity,
            ),
            (
                "Roof/AHU-1 I/O/Supply Temp",
                "",
                "Roof/AHU-1",
                SupplyTemperature,
            ),
            ("OutAirTemp", "", "", OutdoorTemperature),
            ("P.C. JOUR No.7", "degC", "No.7", TemperatureSetpoint),
            ("P.C. JOUR No.A7", "degC", "No.A7", TemperatureSetpoint),
            ("TEMP PIECE 14", "", "14", ZoneTemperature),
            ("DD-4 Cold Deck Flow", "cfm", "DD-4", Flow),
            ("RTU-1 SuplTemp", "degF", "RTU-1", SupplyTemperature),
            ("RTU-1 SuplTempSp", "degF", "RTU-1", SupplySetpoint),
            ("RTU-1 OutTemp", "degF", "RTU-1", OutTemperature),
            ("AHU-1.RA-T", "", "AHU-1", ReturnTemperature),
            ("AHU-1.CLG-O", "percent", "AHU-1", CoolingValve),
            ("AHU-1.CLG-VLV1", "percent", "AHU-1", CoolingValve),
            ("AHU-1.PH-O", "percent", "AHU-1", HeatingValve),
            ("AHU 1 Hot Water Valve", "percent", "AHU 1", HeatingValve),
            (
                "AHU 1 Chilled Water Valve Status",
                "percent",
                "AHU 1",
                CoolingValve,
            ),
            ("AH1_CCV", "", "AH1", CoolingValve),
            ("AHU-1.OAD-O", "percent", "AHU-1", OutdoorDamper),
            ("AHU-1.MAD-O", "percent", "AHU-1", MixingDamper),
            ("AHU-1.SF-SPD", "percent", "AHU-1", FanSpeed),
            ("AHU-1.DA1-P", "inH2O", "AHU-1", DuctPressure),
            ("RM-7.RH-VLV", "percent", "RM-7", HeatingValve),
            ("RTU-1.PI Cooling Demand", "percent", "RTU-1", CoolingDemand),
            ("Heat Pump 2 Zone Temp", "", "Heat Pump 2", ZoneTemperature),
            ("Fan Coil 1 Valve", "percent", "Fan Coil 1", BareValve),
            ("no_SpaceTemp", "degF", "", ZoneTemperature),
            ("Cfg_Setpoints_OccCoolSp", "degF", "", CoolingSetpoint),
            ("Zone Temp W1", "", "W1", ZoneTemperature),
            ("Comp Room Temp", "", "Comp", ZoneTemperature),
            ("mixed_c", "", "", MixedTemperature),
        ] {
            assert_eq!(meaning(name, unit), (owner.into(), Some(role)), "{name}");
        }
    }

    #[test]
    fn only_a_first_stage_is_a_call_and_a_stage_s_number_names_no_equipment() {
        for (name, owner, role) in [
            ("RTU-1.Y1 Status", "RTU-1", Some(Compressor)),
            ("RTU-1.Y2 Status", "RTU-1", None),
            ("RTU-1.W1 Status", "RTU-1", Some(HeatingCall)),
            ("RTU-1.G Fan Status", "RTU-1", Some(Running)),
            ("VAV-G Fan Status", "VAV-G", Some(Running)),
            ("RTU-2.CLG1-C", "RTU-2", Some(CoolingCall)),
            ("RTU-2.CLG2-C", "RTU-2", None),
            ("Compressor 1 Command Status", "", Some(Compressor)),
            ("HP1/FirstStageHeating", "HP1", Some(HeatingCall)),
            ("HP1/SecondStageCooling", "HP1", None),
            ("HP1/AuxiliaryHeatCommand", "HP1", Some(AuxiliaryHeat)),
            ("Heat Pump 1 Aux Heat", "Heat Pump 1", Some(AuxiliaryHeat)),
            ("FCU-1:HEAT.COOL", "FCU-1", Some(HeatingMode)),
            ("Summer Winter Mode", "", Some(HeatingMode)),
            ("HP-1.O/B", "HP-1", None),
            ("Fan Mode", "", None),
            ("Heat Mode", "", Some(HeatingMode)),
            ("RTU-2.SUPHTG1-C", "RTU-2", Some(AuxiliaryHeat)),
            ("FCU-1:FAN", "FCU-1", Some(FanCommand)),
        ] {
            let parsed = Name::parse(name);
            assert_eq!(
                (&*parsed.owner, parsed.role(Measure::State)),
                (owner, role),
                "{name}"
            );
        }
    }

    #[test]
    fn what_only_looks_like_a_role_gets_none() {
        for (name, unit) in [
            ("Heating Max Flow SP", ""),
            ("CHW Supply Temp", ""),
            ("HW Loop 1 Flow", ""),
            ("outdoor_co2", ""),
            ("CLGUNOCC-SP", "degF"),
            ("Hot Deck Flow", "cfm"),
            ("Building Static Pressure Setpoint", "Pa"),
            ("Unoccupied Min Flow", "cfm"),
            ("Zone Temp Offset", "degF"),
            ("Cooling Coil Leaving Temp", "degF"),
            ("DA-SP", "inches-of-water"),
            ("Flow", "us-gallons-per-minute"),
            ("Zone Temp", "percent"),
            ("Return Fan Status", ""),
            ("Heating Setpoint Limit", "degF"),
            ("Heating Lockout from Outside Air Temperature", "degF"),
            ("Local Application.LT-PB", "degF"),
            ("Cfg_Setpoints_UnOccCoolSp", "degF"),
            ("ni_SpaceTemp", "degF"),
            ("no_EffAuxHeatSetpoint", "degF"),
            ("HUM-VLV", "percent"),
            ("RF-SPD", "percent"),
            ("Supply Fan Minimum Speed Setpoint", "percent"),
            ("Return Air Damper Control Signal", "percent"),
            ("CHW Return Temp", "degF"),
            ("Cooling Stages", ""),
        ] {
            assert_eq!(meaning(name, unit).1, None, "{name}");
        }
    }
}
