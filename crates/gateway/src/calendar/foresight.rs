//! Turns operators' closures and bookings into spells of each zone's schedule.

use std::sync::Arc;

use hushvent_site::{
    PerZone, Site,
    calendar::{Spell, local},
};

use crate::overrides::Override;

/// Keeps the foreseen site from step to step, since a new one calls for a new day-ahead plan.
#[derive(Default)]
pub(crate) struct Foresight {
    last: Option<Foreseen>,
}

struct Foreseen {
    configured: Arc<Site>,
    spells: PerZone<Vec<Spell>>,
    site: Arc<Site>,
}

impl Foresight {
    /// The site with these overrides in its schedules.
    pub(crate) fn site(&mut self, site: &Arc<Site>, overrides: &[Override]) -> Arc<Site> {
        let spells = spells_by_zone(site, overrides);
        if spells.iter().all(Vec::is_empty) {
            return site.clone();
        }
        if let Some(last) = &self.last
            && Arc::ptr_eq(&last.configured, site)
            && last.spells == spells
        {
            return last.site.clone();
        }
        let foreseen = Arc::new(site.foreseeing(&spells));
        self.last = Some(Foreseen {
            configured: site.clone(),
            spells,
            site: foreseen.clone(),
        });
        foreseen
    }
}

pub(super) fn spells_by_zone(site: &Site, overrides: &[Override]) -> PerZone<Vec<Spell>> {
    let mut spells = site.per_zone(Vec::new());
    for entry in overrides {
        let Some(spell) = spell_of(entry, site) else {
            continue;
        };
        for (id, zone) in site.zones.iter_enumerated() {
            if entry.request.covers(site, zone) {
                spells[id].push(spell.clone());
            }
        }
    }
    spells
}

/// The spell has no title, so that zones with the same hours can share a schedule.
pub(super) fn spell_of(entry: &Override, site: &Site) -> Option<Spell> {
    let [from, until] = entry.span_s?.map(|time_s| local(&site.time_zone, time_s));
    Some(Spell {
        from,
        until,
        is_open: entry.request.action.opens()?,
        title: String::new(),
    })
}
