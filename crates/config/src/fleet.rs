//! A gateway's `[fleet]`: its key for the owner's console, and what that console may ask.

use std::time::Duration;

use hushvent_base::suggest;
use hushvent_fleet::{OrderKind, SiteKey};
use hushvent_gateway::Membership;
use hushvent_site::calendar::{Hours, Schedule};

use crate::{
    Result,
    mqtt::secret_file,
    section::{Entry, Section},
};

const KEYS: &[&str] = &["key_file", "accept", "holiday_schedules"];
const MAX_ITEMS: usize = 64;

pub(crate) fn membership(root: &Section, id: &str, step: Duration) -> Result<Option<Membership>> {
    let entry = root.get("fleet");
    let section = entry.section(KEYS)?;
    if !entry.is_set() {
        return Ok(None);
    }
    let key = site_key(&section.get("key_file"), id)?;
    if !root.get("mqtt").is_set() {
        let help = "add [mqtt], with the `url` of the console's broker";
        return Err(entry.error("the console is reached through a broker", help));
    }
    let accept = section.get("accept");
    let choices = OrderKind::ALL.map(|kind| (kind.name(), kind));
    let accepts = if accept.is_set() {
        accept.each(MAX_ITEMS, |item| item.choice(&choices))?
    } else {
        OrderKind::ALL.into()
    };
    let can_be_resumed = [OrderKind::Close, OrderKind::Shed, OrderKind::Pause];
    if can_be_resumed.iter().any(|kind| accepts.contains(kind))
        && !accepts.contains(&OrderKind::Resume)
    {
        accept.doubt(
            "the console could not end an override that it has given",
            "add \"resume\"",
        );
    }
    Ok(Some(Membership {
        key,
        accepts,
        interval: step,
        follows_steps: root.get("clock").is_set(),
    }))
}

fn site_key(entry: &Entry, id: &str) -> Result<SiteKey> {
    let help = format!("give the file that `hushvent fleet enroll {id}` wrote");
    let text = entry.required("\"fleet.key\"", secret_file)?;
    let key = SiteKey::from_text(text.expose()).map_err(|problem| entry.error(problem, &help))?;
    if key.site() != id {
        let problem = format!("this is the key of {}, and `site.id` is {id}", key.site());
        return Err(entry.error(problem, help));
    }
    Ok(key)
}

/// Marks the schedules that the console's holidays close. By default, one that is occupied at all
/// hours is not among them, since it is likely to be a server room's or a home's.
pub(crate) fn share_holidays(
    root: &Section,
    membership: &Membership,
    schedules: &mut [Schedule],
) -> Result<()> {
    let entry = root.get("fleet").map()?.get("holiday_schedules");
    let names = schedules.iter().map(|schedule| schedule.name.as_str());
    let known: Vec<&str> = names.filter(|name| !name.is_empty()).collect();
    let known_name = |name: &str| {
        if known.contains(&name) {
            Ok(name.to_owned())
        } else {
            Err(suggest(name, known.iter().copied()))
        }
    };
    let chosen = entry.each(MAX_ITEMS, |item| item.parsed(known_name))?;
    if !membership.accepts.contains(&OrderKind::Calendar) {
        return Ok(());
    }
    for schedule in schedules {
        schedule.dated.takes_shared_holidays = if entry.is_set() {
            chosen.contains(&schedule.name)
        } else {
            !schedule.occupied.contains(&Hours::ALWAYS)
        };
    }
    Ok(())
}
