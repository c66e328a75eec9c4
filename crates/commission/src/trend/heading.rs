//! What the heading of a log's column says: whose it is, its role and its unit.

use hushvent_base::Unit;
use hushvent_tables::series::{Catalogue, Point};

use crate::naming::{Measure, Name, Role};

/// The readings of hushvent's own exports, which head each column with its equipment, a dot and one of these.
const OWN_ZONE_READINGS: [(&str, Role); 4] = [
    ("temperature", Role::ZoneTemperature),
    ("co2", Role::ZoneCo2),
    ("flow", Role::Flow),
    ("supply_temperature", Role::SupplyTemperature),
];
const OWN_HANDLER_READINGS: [(&str, Role); 3] = [
    ("mixed_temperature", Role::MixedTemperature),
    ("outdoor_air", Role::OutdoorAir),
    ("running", Role::Running),
];
/// Home Assistant begins an entity's id with its domain.
const DOMAINS: [&str; 4] = ["sensor.", "binary_sensor.", "number.", "input_number."];

pub(crate) struct Heading {
    /// It is empty if the heading names nobody.
    pub owner: String,
    pub role: Option<Role>,
    pub words: Name,
}

/// Whether `hushvent history` wrote it. Its values are metric, whatever the site shows.
pub(crate) fn is_own_export(catalogue: &Catalogue) -> bool {
    let has = |label: &str| catalogue.points.iter().any(|point| point.label == label);
    has("sent") && has("outdoor.temperature")
}

fn role_of(words: &Name, point: &Point) -> Option<Role> {
    let unit = point.bracket.as_deref().and_then(Unit::recognise);
    if let Some(unit) = unit.or(words.unit) {
        return words.role(unit.into());
    }
    // A log has no object types, so a column without a unit may be a percentage or a state.
    let guesses = [Measure::Unknown, Measure::Percent, Measure::State];
    let role = guesses.into_iter().find_map(|measure| words.role(measure));
    role.or(words.is_just_occupancy().then_some(Role::Occupancy))
}

impl Heading {
    /// One for each of the catalogue's points.
    pub(crate) fn of_all(catalogue: &Catalogue) -> Vec<Self> {
        let is_own = is_own_export(catalogue);
        let heading = |point: &Point| {
            let heading = Self::own(&point.label, is_own).unwrap_or_else(|| Self::foreign(point));
            Self {
                owner: point.owner.clone().unwrap_or(heading.owner),
                ..heading
            }
        };
        catalogue.points.iter().map(heading).collect()
    }

    /// A whole export's other columns are commands, plans and texts, and none of them is a reading.
    fn own(label: &str, is_whole_export: bool) -> Option<Self> {
        let undotted = is_whole_export.then_some(("", label));
        let (owner, key) = label.rsplit_once('.').or(undotted)?;
        let among = |readings: &[(&str, Role)]| {
            let (_, role) = readings.iter().find(|(own, _)| *own == key)?;
            Some(*role)
        };
        let role = match among(&OWN_ZONE_READINGS) {
            _ if owner == "outdoor" => return None,
            None if is_whole_export => among(&OWN_HANDLER_READINGS),
            role => Some(role?),
        };
        Some(Self {
            owner: if owner == "sensor" { "" } else { owner }.into(),
            role,
            words: Name::default(),
        })
    }

    fn foreign(point: &Point) -> Self {
        let mut without_domain = DOMAINS
            .iter()
            .filter_map(|own| point.label.strip_prefix(own));
        let words = Name::parse(without_domain.next().unwrap_or(&point.label));
        Self {
            owner: words.owner.clone(),
            role: role_of(&words, point),
            words,
        }
    }
}
