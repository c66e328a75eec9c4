//! A site that has an air handler and no zone.

use hushvent_hil::Fault;

use crate::{
    closed_loop::run,
    commands,
    site::{Bus, Site, load},
};

const HOUR: usize = 12;

/// The rig's office in control mode, of which only the air handler is configured.
async fn air_handler_alone() -> Site {
    let mut site = Site::office(Bus::Bacnet).await;
    let mut is_in_zone = false;
    let mut lines = Vec::new();
    for line in site.text.lines() {
        if line.starts_with('[') {
            is_in_zone = line.starts_with("[[zones]]") || line.starts_with("[[walls]]");
        }
        if !is_in_zone {
            lines.push(line);
        }
    }
    site.text = lines.join("\n");
    site.edit("[control]", "[control]\nsolver = \"site\"")
}

#[tokio::test]
async fn an_air_handler_without_zones_has_its_faults_named_and_is_never_commanded() {
    let site = air_handler_alone().await;
    site.play(&[Fault::NoCooling]);
    let reports = run(&site, site.settings(), 16 * HOUR, |_, _| {
        assert!(site.rig.lock().office_commands().is_empty());
    })
    .await;
    let last = reports.last().unwrap();
    assert!(last.zones.is_empty());
    assert!(last.bad_points.is_empty(), "{:?}", last.bad_points);
    site.save();
    let faults = commands::json(site.folder.path(), "faults -c gateway.toml", 0).await;
    assert_eq!(faults[0]["kind"], "supply-temperature", "{faults}");
}

#[tokio::test]
async fn a_site_with_nothing_to_watch_is_refused() {
    let site = air_handler_alone().await;
    let (before_handlers, _) = site.text.split_once("[handlers.").unwrap();
    let error = load(before_handlers).map(drop).unwrap_err();
    assert!(error.problem.ends_with("no zone to control"), "{error}");
}
