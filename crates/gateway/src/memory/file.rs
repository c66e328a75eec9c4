//! The files in which the gateway's state outlasts a restart.

use std::io;

use hushvent_control::Estimates;
use hushvent_diagnosis::{Marks, StoredDiagnosis};
use hushvent_plan::Log;
use hushvent_service::private_file;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Settings,
    equipment::{FormerZones, ZoneIdentity},
    front_end::Catalogue,
    shed::Shedding,
};

const MAX_FILE_BYTES: u64 = 64 << 20;

/// What one of the files holds.
pub(super) trait Content: Serialize + DeserializeOwned {
    /// The file's name in the state directory.
    const FILE: &'static str;
    /// Earlier versions are read too.
    const VERSION: u32 = 1;

    /// The zones that the content itself names. They serve for a file that does not list its zones.
    fn zone_names(&self) -> Vec<String> {
        Vec::new()
    }

    fn is_plausible(&self) -> bool {
        true
    }
}

impl Content for Estimates {
    const FILE: &'static str = "observer.json";
}

impl Content for StoredDiagnosis {
    const FILE: &'static str = "faults.json";
    /// Version 2 has added the dangers, and the faults of devices and meters. Version 3 has added
    /// the faults' cases and their log.
    const VERSION: u32 = 3;
}

impl Content for Vec<Marks> {
    const FILE: &'static str = "marks.json";
}

impl Content for Shedding {
    const FILE: &'static str = "shedding.json";

    fn is_plausible(&self) -> bool {
        (0.0..=1.0).contains(&self.share)
    }
}

impl Content for Catalogue {
    const FILE: &'static str = "objects.json";

    fn is_plausible(&self) -> bool {
        self.is_sound()
    }
}

impl Content for Log {
    const FILE: &'static str = "learnt.json";

    fn zone_names(&self) -> Vec<String> {
        self.zones.clone()
    }

    fn is_plausible(&self) -> bool {
        self.is_sound()
    }
}

/// This is a stored format.
#[derive(Serialize, Deserialize)]
struct Stored<T> {
    version: u32,
    /// In milliseconds since 1970.
    saved_ms: i64,
    /// The site's id. The first release did not store it.
    #[serde(default)]
    site: Option<String>,
    #[serde(default)]
    zones: Vec<ZoneIdentity>,
    content: T,
}

/// The part of a file that every version has.
#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

/// What a file holds, and what each of the present zones is in it.
pub(crate) struct Recalled<T> {
    pub content: T,
    pub saved_ms: i64,
    pub former: FormerZones,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Unusable {
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("it is another site's")]
    Foreign,
    #[error("only a newer hushvent reads version {0}")]
    Newer(u32),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Returns `None` if there is no such file.
pub(super) fn read<T: Content>(settings: &Settings) -> Result<Option<Recalled<T>>, Unusable> {
    let bytes = match private_file::read(&settings.state_dir.join(T::FILE), MAX_FILE_BYTES) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(error.into()),
    };
    let stored: Stored<T> = decode(&bytes)?;
    let present = ZoneIdentity::of_all(settings);
    let former = FormerZones::find(&present, &stored.zones);
    let is_ours = match &stored.site {
        // A site whose id has changed is the same if nothing else has.
        Some(id) => *id == settings.id || stored.zones == present,
        None => stored.zones.is_empty() || former.ids.iter().any(Option::is_some),
    };
    if !is_ours {
        return Err(Unusable::Foreign);
    }
    Ok(Some(Recalled {
        content: stored.content,
        saved_ms: stored.saved_ms,
        former,
    }))
}

fn decode<T: Content>(bytes: &[u8]) -> Result<Stored<T>, Unusable> {
    let damaged = |error: serde_json::Error| Unusable::Damaged(error.to_string());
    let Versioned { version } = serde_json::from_slice(bytes).map_err(damaged)?;
    if version > T::VERSION {
        return Err(Unusable::Newer(version));
    }
    let mut stored: Stored<T> = serde_json::from_slice(bytes).map_err(damaged)?;
    if !stored.content.is_plausible() {
        return Err(Unusable::Damaged("its numbers are not plausible".into()));
    }
    if stored.zones.is_empty() {
        for name in stored.content.zone_names() {
            stored.zones.push(ZoneIdentity {
                name,
                address: None,
            });
        }
    }
    Ok(stored)
}

pub(super) fn write<T: Content>(settings: &Settings, content: &T) -> io::Result<()> {
    let stored = Stored {
        version: T::VERSION,
        saved_ms: jiff::Timestamp::now().as_millisecond(),
        site: Some(settings.id.clone()),
        zones: ZoneIdentity::of_all(settings),
        content,
    };
    let bytes = serde_json::to_vec(&stored)?;
    private_file::replace(&settings.state_dir, T::FILE, &bytes)
}
