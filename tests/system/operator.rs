//! What an operator does from the terminal, and what then happens in the building.

use hushvent::gateway::Report;
use hushvent_hil::{OfficePoint, OfficeSignal};

use crate::{
    closed_loop::{online, run},
    commands,
    site::{Bus, Site, unwired},
};

async fn command(site: &Site, arguments: &str) -> (i32, String) {
    let (code, out, err) =
        commands::run(site.folder.path(), &format!("{arguments} -c gateway.toml")).await;
    (code, out + &err)
}

fn controlled(report: &Report) -> Vec<bool> {
    report
        .zones
        .iter()
        .map(|zone| zone.is_controlled())
        .collect()
}

#[tokio::test]
async fn overrides_outlast_a_restart_and_end_by_the_building_s_time() {
    let site = Site::office(Bus::Bacnet).await;
    std::fs::create_dir(site.save().with_file_name("state")).unwrap();
    for arguments in [
        "pause SE --for 1h",
        "occupy NW --for 2h",
        "warmer NW --by 2",
        "close NE",
    ] {
        assert_eq!(command(&site, arguments).await.0, 0, "{arguments}");
    }
    let mut heating_c = None;
    let before = run(&site, online(&site), 6, |_, _| {
        heating_c = site
            .rig
            .lock()
            .office_command(OfficePoint(OfficeSignal::Heating, 2))
    })
    .await;
    let after = run(&site, online(&site), 22, |_, _| {}).await;
    assert_eq!(
        [controlled(&before[5]), controlled(&after[1])],
        [[true, false, true, true]; 2]
    );
    assert!(
        heating_c == Some(23.0) && controlled(&after[8]) == [true; 4],
        "{heating_c:?}"
    );
    assert!(after[8].details.rooms[2].occupied && !after[21].details.rooms[2].occupied);
    assert!(
        command(&site, "overrides")
            .await
            .1
            .contains("NE was closed for the rest of the day by ")
    );
    assert!(
        command(&site, "resume").await.0 == 0
            && command(&site, "overrides").await.1.contains("no override")
    );
}

#[tokio::test]
async fn a_bad_override_is_refused_with_its_cause() {
    let site = Site::office(Bus::Bacnet).await;
    site.save();
    assert!(
        command(&site, "pause")
            .await
            .1
            .contains("no gateway has used the state directory")
    );
    std::fs::create_dir(site.folder.path().join("state")).unwrap();
    for (arguments, cause) in [
        ("pause ahu1", "did you mean `AHU-1`?"),
        ("occupy --for 3d", "24 hours"),
        ("cooler SW --by 5", "too large"),
    ] {
        let (code, said) = command(&site, arguments).await;
        assert!(code == 1 && said.contains(cause), "{said}");
    }
}

#[tokio::test]
async fn check_gives_every_error_once_and_none_that_only_follows_from_another() {
    let folder = tempfile::tempdir().unwrap();
    let edits = [
        ("volume = 270", "volum = 270"),
        ("floor_area = 90", "floor_area = -1"),
        ("analog-input:2\"", "analog:2\""),
        ("id = \"rig\"", "id = 7"),
    ];
    let text = edits
        .iter()
        .fold(unwired(4), |text, (from, to)| text.replacen(from, to, 1))
        + "[control]\nstep = \"fast\"";
    std::fs::write(folder.path().join("gateway.toml"), text).unwrap();
    let (code, _, err) = commands::run(folder.path(), "check -c gateway.toml").await;
    let keys: Vec<&str> = err
        .lines()
        .filter_map(|line| line.strip_prefix("error: ")?.split(':').next())
        .collect();
    let expected = [
        "site.id",
        "control.step",
        "zones[0].volum",
        "zones[0].floor_area",
        "zones[0].volume",
        "zones[1].temperature.object",
    ];
    assert_eq!((code, keys), (78, expected.into()), "{err}");
}
