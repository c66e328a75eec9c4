//! The fleet, kept in step with its file.
//!
//! The command line writes to that file whether or not the daemon runs, and the daemon notices.

use std::{
    fs::File,
    path::{Path, PathBuf},
};

use anyhow::{Context, anyhow, bail, ensure};
use hushvent_fleet::SiteKey;
use hushvent_link::is_site_id;
use hushvent_service::directory;

use crate::{
    Fleet, Request,
    store::{FILE, Store, Tables},
};

/// So many commands are kept, and any older one that a site has still to acknowledge.
const KEPT_COMMANDS: usize = 100;
const MAX_GROUPS: usize = 16;

pub struct Registry {
    state_dir: PathBuf,
    store: Store,
    /// It is empty until the first [`Registry::refresh`].
    pub(crate) fleet: Fleet,
    /// The file's revision when the fleet was read, unless the fleet is out of date.
    revision: Option<i64>,
}

impl Registry {
    /// Makes the state directory if there is none.
    pub fn create(state_dir: &Path) -> anyhow::Result<Self> {
        directory::create(state_dir)
            .with_context(|| format!("cannot make the directory {}", state_dir.display()))?;
        Self::open(state_dir)
    }

    /// A mistyped path must not pass for an empty fleet, so the directory has to be there.
    pub fn open(state_dir: &Path) -> anyhow::Result<Self> {
        ensure!(
            state_dir.try_exists().unwrap_or(true),
            "there is no console in {}; `hushvent fleet enroll` makes one",
            state_dir.display()
        );
        let store = Store::open(state_dir)
            .with_context(|| format!("cannot use {}", state_dir.join(FILE).display()))?;
        Ok(Self {
            state_dir: state_dir.into(),
            store,
            fleet: Fleet::default(),
            revision: None,
        })
    }

    /// Keeps any second daemon out of the directory, for as long as the returned file is open.
    pub(crate) fn lock_for_daemon(&self) -> anyhow::Result<File> {
        directory::lock(&self.state_dir)
            .with_context(|| format!("another daemon is using {}", self.state_dir.display()))
    }

    /// Whether a daemon is running on this directory.
    pub fn is_served(&self) -> bool {
        directory::is_locked(&self.state_dir)
    }

    /// Saves what has been heard, and takes in what another process has changed.
    pub fn refresh(&mut self) -> anyhow::Result<&Fleet> {
        // A new key or a removal must take effect even while this process cannot write.
        let saved = self.save_news();
        let revision = Some(self.store.revision()?);
        if revision != self.revision {
            let loaded = self.store.load();
            let loaded = loaded.with_context(|| format!("cannot read {FILE}"))?;
            self.fleet.replace_with(loaded);
            self.revision = revision;
        }
        saved.with_context(|| format!("cannot write {FILE}"))?;
        Ok(&self.fleet)
    }

    fn save_news(&mut self) -> anyhow::Result<()> {
        if !self.fleet.unsaved.is_empty() {
            self.store.change(|tables| tables.save_news(&self.fleet))?;
            self.fleet.unsaved = Default::default();
        }
        Ok(())
    }

    /// Makes a site's key. The site is enrolled only if `hand_out` has saved that key.
    pub fn enroll(
        &mut self,
        site: &str,
        groups: &[String],
        hand_out: impl FnOnce(&SiteKey) -> anyhow::Result<()>,
    ) -> anyhow::Result<SiteKey> {
        check_name("a site's id", site)?;
        check_groups(groups)?;
        let key = SiteKey::generate(site);
        self.revision = None;
        self.store.change(|tables| {
            if !tables.add_site(&key, groups)? {
                bail!("{site} is enrolled already; `hushvent fleet rekey` gives it a new key");
            }
            hand_out(&key)
        })?;
        Ok(key)
    }

    /// Makes a new key. The old one stops working as soon as `hand_out` has saved the new one.
    pub fn rekey(
        &mut self,
        site: &str,
        hand_out: impl FnOnce(&SiteKey) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let key = SiteKey::generate(site);
        self.change_site(site, |tables| {
            tables.replace_key(&key)?;
            hand_out(&key)
        })
    }

    pub fn set_groups(&mut self, site: &str, groups: &[String]) -> anyhow::Result<()> {
        check_groups(groups)?;
        self.change_site(site, |tables| tables.set_groups(site, groups))
    }

    /// Forgets a site's key, its months and the commands that wait for it.
    pub fn remove(&mut self, site: &str) -> anyhow::Result<()> {
        self.change_site(site, |tables| tables.remove_site(site))
    }

    fn change_site(
        &mut self,
        site: &str,
        change: impl FnOnce(Tables) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.refresh()?.site(site).map_err(|help| anyhow!(help))?;
        self.revision = None;
        self.store.change(change)
    }

    /// Stores a command for the daemon to send, and returns its id.
    pub fn issue(&mut self, request: Request, now_ms: i64) -> anyhow::Result<u64> {
        self.refresh()?;
        if let Some(id) = self.fleet.repeated_id(&request, now_ms) {
            return Ok(id);
        }
        let issued = self.fleet.draft(request, now_ms);
        let issued = issued.map_err(|refusal| anyhow!(refusal))?;
        let id = issued.command.id;

        let commands = &mut self.fleet.commands;
        let old = &commands[..commands.len().saturating_sub(KEPT_COMMANDS - 1)];
        let finished = old.iter().filter(|each| !each.is_due_anywhere(now_ms));
        let forgotten: Vec<u64> = finished.map(|each| each.command.id).collect();
        self.store.change(|tables| {
            for &old_id in &forgotten {
                tables.remove_command(old_id)?;
            }
            tables.add_command(&issued)
        })?;
        commands.retain(|each| !forgotten.contains(&each.command.id));
        self.fleet.add_command(issued);
        Ok(id)
    }
}

fn check_name(what: &str, name: &str) -> anyhow::Result<()> {
    ensure!(
        is_site_id(name),
        "{name:?} cannot be {what}; use up to 64 letters, digits, dashes, dots and underscores"
    );
    Ok(())
}

fn check_groups(groups: &[String]) -> anyhow::Result<()> {
    ensure!(
        groups.len() <= MAX_GROUPS,
        "a site can be in {MAX_GROUPS} groups at most"
    );
    for group in groups {
        check_name("a group's name", group)?;
    }
    Ok(())
}
