//! The hand-back record on disk.

use std::{fs, path::Path, time::Duration};

use hushvent::{
    field::{Fault as Bad, Field, Layout},
    gateway::{self, Custody, DAMAGED_FILE, Record, StateDir, StateError},
};
use hushvent_hil::Fault;

use crate::site::{Bus, Site};

const VERSION_ONE: &str = include_str!("../fixtures/holds-v1");

async fn take_all(site: &Site) -> Vec<Option<Bad>> {
    let (record, recovered) = StateDir::open(site.folder.path()).unwrap();
    let wanted = [Some(0.25), Some(0.25), Some(0.25), Some(0.25), None];
    Custody::new(record, recovered, &site.settings().layout)
        .apply(
            &site.plant(),
            &wanted,
            &[Default::default(); 5],
            Duration::ZERO,
        )
        .await
}

fn held(folder: &Path) -> usize {
    StateDir::open(folder).unwrap().1.holds.len()
}

#[test]
fn version_one_opens_whole_and_is_written_the_same() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("holds"), VERSION_ONE).unwrap();
    let (mut record, recovered) = StateDir::open(folder.path()).unwrap();
    assert!(recovered.holds.len() == 2 && !recovered.damaged);
    record.save(&recovered.holds).unwrap();
    assert_eq!(
        fs::read_to_string(folder.path().join("holds")).unwrap(),
        VERSION_ONE
    );
    assert!(matches!(
        StateDir::open(folder.path()),
        Err(StateError::InUse(_))
    ));
}

#[test]
fn damage_is_noticed_and_costs_only_its_lines() {
    for (text, intact) in [
        (VERSION_ONE.replace("1001", "1002"), 1),
        (VERSION_ONE.replace("end\n", ""), 2),
        (VERSION_ONE[..60].into(), 0),
        (String::new(), 0),
    ] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("holds"), &text).unwrap();
        let (mut record, recovered) = StateDir::open(folder.path()).unwrap();
        record.save(&[]).unwrap();
        assert!(
            recovered.damaged
                && recovered.holds.len() == intact
                && fs::read_to_string(folder.path().join(DAMAGED_FILE)).unwrap() == text
        );
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("holds"),
        VERSION_ONE.replace("version 1", "version 2"),
    )
    .unwrap();
    assert!(matches!(
        StateDir::open(folder.path()),
        Err(StateError::Newer(_, 2))
    ));
}

#[tokio::test]
async fn the_record_alone_releases_and_keeps_what_it_cannot() {
    for bus in [Bus::Bacnet, Bus::Tcp] {
        let site = Site::new(bus, &[]).await.impatient();
        take_all(&site).await;
        site.play(&[Fault::Offline]);
        assert_eq!(
            gateway::release(site.folder.path(), Layout::default())
                .await
                .unwrap()
                .len(),
            4
        );
        assert!(held(site.folder.path()) == 4 && site.rig.lock().commands() == [Some(0.25); 4]);
        site.play(&[]);
        assert_eq!(
            gateway::release(site.folder.path(), Layout::default())
                .await
                .unwrap(),
            []
        );
        assert!(held(site.folder.path()) == 0 && site.rig.lock().commands() == [None; 4]);
    }
}

#[tokio::test]
async fn nothing_is_written_that_cannot_be_recorded() {
    let site = Site::new(Bus::Bacnet, &[]).await;
    std::os::unix::fs::symlink("/dev/full", site.folder.path().join("holds.new")).unwrap();
    assert!(
        matches!(take_all(&site).await[0], Some(Bad::Unrecorded(_))) && site.rig.lock().writes == 0
    );
}

#[tokio::test]
async fn after_damage_every_configured_point_is_released() {
    let site = Site::new(Bus::Bacnet, &[]).await;
    take_all(&site).await;
    fs::write(site.folder.path().join("holds"), "garbage").unwrap();
    gateway::release(site.folder.path(), site.settings().layout)
        .await
        .unwrap();
    assert_eq!(site.rig.lock().commands(), [None; 4]);
}

#[tokio::test]
async fn after_damage_an_old_command_is_not_taken_for_the_building_s_own_value() {
    let site = Site::new(Bus::Tcp, &[])
        .await
        .edit(", release_value = 65.535", "");
    site.plant().write(0, 0.4).await.unwrap();
    fs::write(site.folder.path().join("holds"), "garbage").unwrap();
    assert!(
        matches!(take_all(&site).await[0], Some(Bad::Unrecorded(_))) && site.rig.lock().writes == 1
    );
}
