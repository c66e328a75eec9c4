//! The fleet console's file.

use hushvent_console::{CONSOLE_PORT, Settings};
use hushvent_link::is_site_id;
use hushvent_service::http::Control;

use crate::{Document, Result, alerts, calendar, mqtt, section::Section, status};

const SECTIONS: &[&str] = &["console", "mqtt", "status", "alerts"];

pub fn is_for_console(document: &Document) -> bool {
    document.has_any_section(&["console"]) && document.is_for_cloud()
}

pub fn console_settings(document: &Document) -> Result<Settings> {
    let layers = document.layers(SECTIONS)?;
    let root = Section::root(&layers).only(SECTIONS)?;
    let own = root
        .get("console")
        .section(&["state_dir", "name", "time_zone"])?;
    let name = own.get("name").parsed(|name| {
        if is_site_id(name) {
            Ok(name.to_owned())
        } else {
            Err(mqtt::ID_HELP.into())
        }
    })?;
    let state_dir = own
        .get("state_dir")
        .required("\"/var/lib/hushvent-fleet\"", |entry| entry.path())?;
    let (broker, link) = mqtt::broker(&root.get("mqtt").section(mqtt::KEYS)?)?;

    let page = root.get("status");
    let more_keys = ["control_token_file", "proxies"];
    Ok(Settings {
        name: name.unwrap_or_else(|| "fleet".into()),
        state_dir,
        time_zone: calendar::time_zone(&own.get("time_zone"))?,
        broker,
        link,
        status: status::status(&page, CONSOLE_PORT, &more_keys)?,
        control: Control {
            token: status::control_token(&page.map()?)?,
            proxies: status::proxies(&page.map()?)?,
        },
        alerts: alerts::alerts(&root.get("alerts"))?,
    })
}
