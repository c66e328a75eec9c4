//! Finds the state directory that the running gateway uses, which a service's environment can make another than the file's.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    os::{
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram},
    },
    path::{Path, PathBuf},
};

use anyhow::bail;
use hushvent_config::{self as config, Document};
use hushvent_gateway::{
    Settings, StateDir,
    overrides::{self, Troubles},
};

use super::{ConfigFile, INSTALLED};

/// The service's, whatever its file says.
pub(super) const INSTALLED_STATE_DIR: &str = "/var/lib/hushvent";

/// Names in Linux's abstract socket namespace, which say that a gateway is running for as long as this lives. One stands
/// for its file, and one for its site and devices, so that a copy of the file finds it too.
pub(super) struct Beacon {
    _sockets: Vec<UnixDatagram>,
}

fn beacon_names(file: &Path, settings: &Settings) -> impl Iterator<Item = SocketAddr> {
    let by_file = format!("{:?}", std::fs::canonicalize(file).unwrap_or(file.into()));
    let by_devices = format!("{} {:?}", settings.id, settings.layout.devices);
    [by_file, by_devices].into_iter().filter_map(|identity| {
        let mut hasher = DefaultHasher::new();
        identity.hash(&mut hasher);
        SocketAddr::from_abstract_name(format!("hushvent/{:016x}", hasher.finish())).ok()
    })
}

impl Beacon {
    pub(super) fn light(file: &ConfigFile, settings: &Settings) -> Self {
        let sockets = beacon_names(&file.config, settings)
            .filter_map(|name| UnixDatagram::bind_addr(&name).ok());
        Self {
            _sockets: sockets.collect(),
        }
    }

    fn is_lit(file: &ConfigFile, settings: &Settings) -> bool {
        let is_bound =
            |name| UnixDatagram::unbound().is_ok_and(|socket| socket.connect_addr(&name).is_ok());
        beacon_names(&file.config, settings).any(is_bound)
    }
}

impl ConfigFile {
    pub(super) fn is_installed(&self) -> bool {
        std::path::absolute(&self.config).is_ok_and(|path| path == Path::new(INSTALLED))
    }

    /// The settings, with the state directory that the gateway really uses. It fails if that cannot be found, since what
    /// is put in another would be lost, and what is read from another would be false.
    pub(super) fn running_gateway(&self) -> anyhow::Result<Settings> {
        self.with_true_state_dir(self.gateway()?)
    }

    /// The state directory of a gateway that is running, for when the rest of its file is broken.
    pub(super) fn state_dir_in_use(&self) -> Option<PathBuf> {
        let in_file = Document::read(&self.config)
            .and_then(|document| config::state_dir(&document))
            .ok();
        let installed = self.is_installed().then(|| INSTALLED_STATE_DIR.into());
        in_file
            .into_iter()
            .chain(installed)
            .find(|state_dir: &PathBuf| StateDir::is_in_use(state_dir))
    }

    pub(super) fn with_true_state_dir(&self, mut settings: Settings) -> anyhow::Result<Settings> {
        if StateDir::is_in_use(&settings.state_dir) {
            return Ok(settings);
        }
        if self.is_installed() && Path::new(INSTALLED_STATE_DIR).exists() {
            settings.state_dir = INSTALLED_STATE_DIR.into();
        }
        if Beacon::is_lit(self, &settings) && !StateDir::is_in_use(&settings.state_dir) {
            bail!(
                "this site's gateway is running, but its state is not in {}, or that cannot be read; use sudo, or set \
                 `site.state_dir` to the directory that the gateway uses",
                settings.state_dir.display()
            );
        }
        Ok(settings)
    }
}

/// What the running gateway has found in its last step, if one is running and answers.
pub(super) fn troubles(settings: &Settings) -> Option<Troubles> {
    overrides::call_running(&settings.state_dir, None)
        .ok()??
        .troubles
}
