//! What keeps a building safe while nobody is there: stops that cannot be lost, and a computer that can be replaced.

use std::{fs, path::Path, process::Stdio};

use hushvent_hil::{Fault, Pace};
use serde_json::Value;
use tokio::process::{Child, Command};

use crate::{
    commands::{json, run},
    site::{Bus, Site, until},
};

pub(crate) async fn office() -> Site {
    let site = Site::office(Bus::Bacnet)
        .await
        .edit("goal = \"cost\"", "solver = \"site\"");
    site.save();
    site
}

pub(crate) fn start(folder: &Path, variables: &[(&str, &str)]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hushvent"));
    command
        .args(["gateway", "-c", "gateway.toml"])
        .envs(variables.iter().copied())
        .current_dir(folder);
    command
        .stderr(Stdio::null())
        .kill_on_drop(true)
        .spawn()
        .unwrap()
}

pub(crate) async fn make_steps(site: &Site, steps: usize) {
    let last = site.rig.lock().simulation.steps() + steps;
    site.rig.set_pace(Pace::Lockstep(last));
    until("the steps are made", || {
        site.rig.lock().simulation.steps() >= last
    })
    .await;
}

fn held_points(site: &Site) -> usize {
    let rig = site.rig.lock();
    rig.office_commands().len() + rig.commands().iter().flatten().count()
}

/// The exit code, and all that is printed.
pub(crate) async fn say(folder: &Path, arguments: &str) -> (i32, String) {
    let (code, out, err) = run(folder, &format!("{arguments} -c gateway.toml")).await;
    (code, out + &err)
}

async fn fault_kinds(folder: &Path) -> Vec<Value> {
    json(folder, "faults -c gateway.toml", 0)
        .await
        .as_array()
        .unwrap()
        .iter()
        .map(|fault| fault["kind"].clone())
        .collect()
}

#[tokio::test]
async fn a_replacement_computer_names_old_commands_and_takes_over_after_a_restore_and_a_forced_release()
 {
    let site = office().await.edit(
        "[control]",
        "[forecast]\nfile = \"feeds/forecast.csv\"\n[control]",
    );
    let (old, new) = (site.folder.path(), tempfile::tempdir().unwrap());
    let new = new.path();
    site.save();
    fs::create_dir(old.join("feeds")).unwrap();
    fs::write(
        old.join("feeds/forecast.csv"),
        include_str!("../../configs/forecast.csv"),
    )
    .unwrap();
    let mut gateway = start(old, &[]);
    make_steps(&site, 4).await;
    assert_eq!(say(old, "close --on 2023-07-20").await.0, 0);
    let backup = new.join("site.tar");
    assert_eq!(say(old, &format!("backup {}", backup.display())).await.0, 0);
    assert!(
        say(old, "release --force")
            .await
            .1
            .contains("a running gateway is using")
    );
    gateway.kill().await.unwrap();

    site.save();
    fs::copy(old.join("gateway.toml"), new.join("gateway.toml")).unwrap();
    let mut gateway = start(new, &[]);
    make_steps(&site, 3).await;
    gateway.kill().await.unwrap();
    assert_eq!(fault_kinds(new).await, ["old-commands"]);

    let (code, said) = say(new, "restore site.tar").await;
    assert!(
        code == 1 && said.contains("history.db") && !new.join("feeds").exists(),
        "{said}"
    );
    assert!(
        say(new, "restore site.tar --force")
            .await
            .1
            .contains("run `hushvent release` first")
    );
    assert_eq!(say(new, "release").await.0, 0);
    assert_eq!(say(new, "restore site.tar --force").await.0, 0);
    assert!(
        new.join("feeds/forecast.csv").exists()
            && say(new, "overrides")
                .await
                .1
                .contains("closed on 2023-07-20")
    );
    assert!(say(new, "history").await.1.lines().count() > 3);

    let (code, said) = say(new, "release --force").await;
    assert!(
        code == 0 && said.contains("a command of 16.5 degC") && held_points(&site) == 0,
        "{said}"
    );
    let _gateway = start(new, &[]);
    make_steps(&site, 3).await;
    assert!(held_points(&site) > 0 && fault_kinds(new).await.is_empty());
}

#[tokio::test]
async fn a_forced_release_needs_no_state_or_credential_and_fails_for_a_device_that_does_not_answer()
{
    let site = office().await;
    let folder = site.folder.path();
    let mut gateway = start(folder, &[]);
    make_steps(&site, 3).await;
    gateway.kill().await.unwrap();
    fs::remove_dir_all(folder.join("state")).unwrap();
    fs::write(
        folder.join("gateway.toml"),
        format!("{}[alerts]\nwebhook_file = 'missing'", site.text),
    )
    .unwrap();

    site.rig.lock().faults = vec![Fault::Offline];
    let (code, said) = say(folder, "release --force").await;
    assert!(
        code == 1 && said.contains("NOT released: the device does not answer"),
        "{said}"
    );
    site.rig.lock().faults.clear();
    assert!(
        held_points(&site) > 0
            && say(folder, "release --force").await.0 == 0
            && held_points(&site) == 0
    );
}

#[tokio::test]
async fn nothing_is_restored_from_a_backup_that_is_cut_short_or_altered_and_no_other_file_is_written_over()
 {
    let site = office().await;
    let (folder, empty) = (site.folder.path(), tempfile::tempdir().unwrap());
    fs::create_dir(folder.join("state")).unwrap();
    assert!(
        say(folder, "backup gateway.toml")
            .await
            .1
            .contains("is not a backup")
    );
    assert_eq!(say(folder, "backup site.tar").await.0, 0);

    let whole = fs::read(folder.join("site.tar")).unwrap();
    let mut altered = whole.clone();
    altered[2000] ^= 1;
    for damaged in [&whole[..1024], &whole[..2000], &altered, b""] {
        fs::write(empty.path().join("site.tar"), damaged).unwrap();
        let (code, said) = say(empty.path(), "restore site.tar").await;
        assert!(
            code == 1
                && said.contains("not a whole backup")
                && !empty.path().join("gateway.toml").exists(),
            "{said}"
        );
    }
}

#[tokio::test]
async fn a_pause_holds_on_a_full_disk_through_a_rename_and_when_its_file_is_deleted() {
    let site = office().await;
    let folder = site.folder.path().to_owned();
    let gateway = start(&folder, &[]);
    make_steps(&site, 3).await;
    // The file is replaced by way of this name, so it cannot be saved.
    fs::create_dir(folder.join("state/overrides.json.new")).unwrap();
    let (code, said) = say(&folder, "pause AHU-1 --for 4h").await;
    assert!(
        code == 0 && said.contains("a restart would lose it"),
        "{said}"
    );
    make_steps(&site, 2).await;
    assert_eq!(held_points(&site), 0);

    fs::remove_dir(folder.join("state/overrides.json.new")).unwrap();
    fs::write(
        folder.join("gateway.toml"),
        site.text.replace("AHU-1", "roof"),
    )
    .unwrap();
    let pid = gateway.id().unwrap().to_string();
    assert!(
        Command::new("kill")
            .args(["-HUP", &pid])
            .status()
            .await
            .unwrap()
            .success()
    );
    let saved = || fs::read_to_string(folder.join("state/overrides.json")).unwrap_or_default();
    while !saved().contains("roof") {
        make_steps(&site, 1).await;
    }
    fs::remove_file(folder.join("state/overrides.json")).unwrap();
    make_steps(&site, 3).await;
    assert!(held_points(&site) == 0 && saved().contains("roof"));
    assert!(
        say(&folder, "resume --id 1")
            .await
            .1
            .starts_with("Ended: roof was paused for 4h")
    );
    make_steps(&site, 3).await;
    assert!(held_points(&site) > 0);
}

#[tokio::test]
async fn a_gateway_that_cannot_read_its_overrides_commands_nothing_until_it_can() {
    let site = office().await;
    let folder = site.folder.path();
    fs::create_dir(folder.join("state")).unwrap();
    fs::write(
        folder.join("state/overrides.json"),
        "{\"version\":2,\"overr",
    )
    .unwrap();
    let _gateway = start(folder, &[]);
    make_steps(&site, 3).await;
    assert_eq!(held_points(&site), 0);
    assert!(
        say(folder, "overrides")
            .await
            .1
            .contains("cannot read overrides.json")
    );
    fs::remove_file(folder.join("state/overrides.json")).unwrap();
    make_steps(&site, 3).await;
    assert!(held_points(&site) > 0);
}

#[tokio::test]
async fn a_typo_in_the_file_does_not_keep_a_pause_from_the_running_gateway() {
    let site = office().await;
    let folder = site.folder.path();
    let _gateway = start(folder, &[]);
    make_steps(&site, 3).await;
    fs::write(folder.join("gateway.toml"), format!("{}oops=", site.text)).unwrap();
    let (code, said) = say(folder, "pause").await;
    assert!(code == 0 && said.contains("its file is broken"), "{said}");
    make_steps(&site, 2).await;
    assert_eq!(held_points(&site), 0);
}

#[tokio::test]
async fn faults_that_cannot_be_saved_are_listed_all_the_same() {
    let site = office().await;
    let folder = site.folder.path();
    fs::create_dir_all(folder.join("state/faults.json.new")).unwrap();
    site.rig.lock().faults = vec![Fault::NotANumber(0)];
    let _gateway = start(folder, &[]);
    make_steps(&site, 16).await;
    assert_eq!(fault_kinds(folder).await, ["sensor-lost"]);
}

#[tokio::test]
async fn a_command_that_would_miss_the_running_gateway_fails_from_its_file_and_from_a_copy() {
    let site = office().await;
    let (folder, elsewhere) = (site.folder.path(), tempfile::tempdir().unwrap());
    let _gateway = start(folder, &[("HUSHVENT_SITE__STATE_DIR", "service")]);
    make_steps(&site, 2).await;
    fs::copy(
        folder.join("gateway.toml"),
        elsewhere.path().join("gateway.toml"),
    )
    .unwrap();
    for folder in [folder, elsewhere.path()] {
        fs::create_dir(folder.join("state")).unwrap();
        for command in ["pause", "faults"] {
            let (code, said) = say(folder, command).await;
            assert!(
                code == 1 && said.contains("gateway is running, but its state is not in"),
                "{said}"
            );
        }
    }
}

#[tokio::test]
async fn check_gives_the_mode_and_warns_of_what_is_unwise_in_a_live_building() {
    let folder = tempfile::tempdir().unwrap();
    let warned_of = async |text: &str| {
        fs::write(folder.path().join("gateway.toml"), text).unwrap();
        let (code, out, err) = run(folder.path(), "check -c gateway.toml").await;
        assert!(
            code == 0 && out.contains("mode control (it writes setpoints)"),
            "{out}{err}"
        );
        let keys = err
            .lines()
            .filter_map(|line| line.strip_prefix("warning: ")?.split(':').next());
        keys.map(String::from).collect::<Vec<_>>()
    };
    let simulated = office().await.text.replace("solver = \"site\"", "");
    assert_eq!(
        warned_of(&simulated).await,
        ["control.co2.limit", "schedules", "handlers"]
    );

    let (before, rest) = simulated.split_once("[clock]").unwrap();
    let live =
        before.replace("heartbeat", "# heartbeat") + &rest[rest.find("[control]").unwrap()..];
    let warnings = warned_of(&(live + "[crypto]\nscheme = \"ckks\"\nparameters = \"paper\"")).await;
    assert_eq!(
        warnings[3..],
        [
            "site.heartbeat",
            "alerts",
            "crypto.parameters",
            "trigger.timing"
        ]
    );
}

#[tokio::test]
async fn a_bad_receiver_of_alarms_is_refused_with_its_cause_and_without_its_secret() {
    let site = office().await;
    let email = "[alerts.email]\nfrom = 'a@example.org'\nto = 'b@example.org'\n";
    for (alerts, cause) in [
        (
            "[alerts]\nwebhook = 'ftp://example.org/a-secret'".into(),
            "alerts.webhook: this is not a URL",
        ),
        (
            format!("{email}server = 'example.org:port'"),
            "alerts.email.server",
        ),
        (
            format!("{email}server = 'example.org'\nusername = 'a'"),
            "alerts.email.password_file",
        ),
        (
            email.replace("b@example.org", "b@example.org, c@example.org")
                + "server = 'example.org'",
            "write one address",
        ),
        (
            format!(
                "{email}server = 'example.org'\nsecurity = 'none'\nusername = 'a'\npassword_file = 'gateway.toml'"
            ),
            "would show the password",
        ),
    ] {
        fs::write(
            site.folder.path().join("gateway.toml"),
            format!("{}{alerts}", site.text),
        )
        .unwrap();
        let (code, said) = say(site.folder.path(), "check").await;
        assert!(
            code == 78 && said.contains(cause) && !said.contains("a-secret"),
            "{said}"
        );
    }
}
