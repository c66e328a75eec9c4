//! Which faults are only the consequences of others.

use std::collections::BTreeMap;

use hushvent_site::Site;

use super::{
    plant::Plant,
    subject::{Place, Side},
};
use crate::check::Check;

/// An open fault, as far as its cause is concerned.
pub(super) struct Suspect {
    pub id: u64,
    pub place: Place,
    pub check: Check,
    pub side: Option<Side>,
}

/// A fault of one of the `causes` kinds explains one of the `effects` kinds.
struct Rule {
    causes: &'static [&'static str],
    effects: &'static [&'static str],
    /// Both must take the temperature the same way. Warm supply air explains no cold zone.
    needs_same_side: bool,
}

/// What a zone shows when it gets the wrong air, or none.
const ZONE_SYMPTOMS: &[&str] = &["not-following", "cannot-keep-up", "too-cold", "too-hot"];
const WRONG_SUPPLY_AIR: &[&str] = &[
    "no-heating",
    "no-cooling",
    "heating-valve",
    "cooling-valve",
    "supply-temperature",
];

/// Between two faults of the same zone or air handler.
const WITHIN: &[Rule] = &[
    Rule {
        causes: &["starved-box", "stuck-damper"],
        effects: &["too-cold", "too-hot", "ventilation"],
        needs_same_side: false,
    },
    Rule {
        causes: &["no-reheat", "reheat-stuck-on", "no-heating", "no-cooling"],
        effects: ZONE_SYMPTOMS,
        needs_same_side: true,
    },
    Rule {
        causes: &["no-heating", "no-cooling", "heating-valve", "cooling-valve"],
        effects: &["supply-temperature"],
        needs_same_side: true,
    },
    Rule {
        causes: &["heating-valve", "cooling-valve"],
        effects: &["heating-and-cooling"],
        needs_same_side: false,
    },
    Rule {
        causes: &["outdoor-air"],
        effects: &["freezing"],
        needs_same_side: false,
    },
    Rule {
        causes: &["duct-pressure"],
        effects: &["no-airflow"],
        needs_same_side: false,
    },
];

/// From an air handler to its zones.
const DOWNSTREAM: &[Rule] = &[
    Rule {
        causes: &["no-airflow", "duct-pressure"],
        effects: ZONE_SYMPTOMS,
        needs_same_side: false,
    },
    Rule {
        causes: &["no-airflow", "duct-pressure"],
        effects: &["starved-box", "ventilation"],
        needs_same_side: false,
    },
    Rule {
        causes: WRONG_SUPPLY_AIR,
        effects: ZONE_SYMPTOMS,
        needs_same_side: true,
    },
    Rule {
        causes: &["outdoor-air"],
        effects: &["ventilation"],
        needs_same_side: false,
    },
];

/// What a plant explains in the equipment that it serves, if that is on the plant's side.
const PLANT_EFFECTS: &[&str] = &[
    "no-reheat",
    "no-heating",
    "no-cooling",
    "supply-temperature",
];

/// The number of each consequence's first cause, which has no cause itself.
pub(super) fn find(site: &Site, suspects: &[Suspect]) -> BTreeMap<u64, u64> {
    let mut by_place: BTreeMap<Place, Vec<&Suspect>> = BTreeMap::new();
    for suspect in suspects {
        by_place.entry(suspect.place).or_default().push(suspect);
    }
    let at = |place: Place| by_place.get(&place).into_iter().flatten();

    let mut direct = BTreeMap::new();
    for effect in suspects {
        let handler = match effect.place {
            Place::Zone(id) => site.zones[id].handler,
            Place::Handler(_) => None,
            Place::Site => continue,
        };
        // The cause that explains the most is preferred.
        let site_wide = at(Place::Site)
            .find(|cause| is_plant_of(cause, effect, site) || is_misled_by(cause, effect));
        let upstream = handler
            .and_then(|id| at(Place::Handler(id)).find(|cause| fits(DOWNSTREAM, cause, effect)));
        let own = at(effect.place).find(|cause| fits(WITHIN, cause, effect));
        if let Some(cause) = site_wide.or(upstream).or(own) {
            direct.insert(effect.id, cause.id);
        }
    }

    // No chain of the rules leads back to its start.
    let mut first_causes = direct.clone();
    for cause in first_causes.values_mut() {
        while let Some(&earlier) = direct.get(cause) {
            *cause = earlier;
        }
    }
    first_causes
}

fn fits(rules: &[Rule], cause: &Suspect, effect: &Suspect) -> bool {
    if is_damper_wrong_way(cause.check, effect.check) {
        return false;
    }
    let is_same_side = cause.side.is_some() && cause.side == effect.side;
    let cause_kind = cause.check.texts().kind;
    let effect_kind = effect.check.texts().kind;
    rules.iter().any(|rule| {
        rule.causes.contains(&cause_kind)
            && rule.effects.contains(&effect_kind)
            && (is_same_side || !rule.needs_same_side)
    })
}

/// Too much outdoor air makes no zone stuffy, and too little freezes no coil.
fn is_damper_wrong_way(cause: Check, effect: Check) -> bool {
    match cause {
        Check::ExcessOutdoorAir | Check::DamperNotClosing => effect == Check::Ventilation,
        Check::OutdoorAir | Check::DamperNotOpening => effect == Check::Freezing,
        _ => false,
    }
}

/// A frozen outdoor sensor misleads every air handler.
fn is_misled_by(cause: &Suspect, effect: &Suspect) -> bool {
    let misled = [
        Check::MixedAirSensor,
        Check::Economizer,
        Check::EconomizerOpen,
    ];
    cause.check == Check::TemperatureFrozen && misled.contains(&effect.check)
}

fn is_plant_of(cause: &Suspect, effect: &Suspect, site: &Site) -> bool {
    let Some(plant) = Plant::of(cause.check) else {
        return false;
    };
    let kind = effect.check.texts().kind;
    let is_symptom = PLANT_EFFECTS.contains(&kind) || ZONE_SYMPTOMS.contains(&kind);
    is_symptom && effect.side == Some(plant.side()) && plant.customers(site).include(effect.place)
}
