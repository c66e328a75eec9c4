//! A configuration file with the environment laid over it, and where each of its keys came from.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    path::{Path, PathBuf},
};

use hushvent_base::Units;
use toml::de::{DeTable, DeValue};

use crate::{Error, Origin, Result, section::Section};

pub(crate) const MAX_FILE_BYTES: u64 = 4 << 20;
/// A file in the wrong units would give one for nearly every line.
const MAX_DOUBTS: usize = 20;
pub(crate) const UNITS: [(&str, Units); 2] = [("metric", Units::Metric), ("us", Units::Us)];
const PREFIX: &str = "HUSHVENT_";

pub struct Document {
    path: PathBuf,
    text: String,
    variables: Vec<(String, String)>,
    /// By their keys: settings that are read as another value, or as left out.
    pub(crate) patches: HashMap<String, Option<config::Value>>,
}

/// A document's values, ready to be read.
pub(crate) struct Layers<'a> {
    document: &'a Document,
    values: config::Map<String, config::Value>,
    origins: HashMap<String, Origin>,
    /// Settings that are valid, but probably not what was meant.
    doubts: RefCell<Vec<Error>>,
}

impl Document {
    /// Reads a file, and the process's environment.
    pub fn read(path: &Path) -> Result<Self> {
        let text = hushvent_tables::read_text(path, MAX_FILE_BYTES).map_err(|error| Error {
            problem: format!("cannot read the configuration: {error}"),
            origin: Origin::File(path.into(), None),
            help: "give the path of a TOML file like those in `configs`".into(),
        })?;
        Ok(Self::new(path, text).with_environment())
    }

    /// Relative paths in `text` start at `path`'s folder.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        Self {
            path: path.into(),
            text: text.into(),
            variables: Vec::new(),
            patches: HashMap::new(),
        }
    }

    pub fn with_environment(self) -> Self {
        self.with_variables(std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        }))
    }

    pub fn with_variables(mut self, variables: impl IntoIterator<Item = (String, String)>) -> Self {
        self.variables.extend(
            variables
                .into_iter()
                .filter(|(name, _)| name.starts_with(PREFIX) && name != "HUSHVENT_LOG"),
        );
        self
    }

    /// The files that its settings name, as they are written there: credentials, and paths that lead to a file.
    #[doc(hidden)]
    pub fn named_files(&self) -> Vec<PathBuf> {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let mut values: Vec<toml::Value> = self
            .text
            .parse::<toml::Table>()
            .into_iter()
            .map(toml::Value::Table)
            .collect();
        let mut files = BTreeSet::new();
        while let Some(value) = values.pop() {
            match value {
                toml::Value::Table(table) => {
                    values.extend(table.into_iter().map(|(_, value)| value))
                }
                toml::Value::Array(items) => values.extend(items),
                toml::Value::String(text) if text.starts_with("credential:") => {
                    _ = files.insert(credential_path(&text))
                }
                toml::Value::String(text) if folder.join(&text).is_file() => {
                    let path = Path::new(&text);
                    files.insert(
                        path.strip_prefix(folder)
                            .ok()
                            .filter(|_| path.is_absolute())
                            .unwrap_or(path)
                            .into(),
                    );
                }
                _ => {}
            }
        }
        files.into_iter().collect()
    }

    /// Leaves out what may need a credential, which a borrowed computer lacks.
    #[doc(hidden)]
    pub fn without_secrets(mut self) -> Self {
        let of_broker = [
            "username",
            "password_file",
            "ca_file",
            "cert_file",
            "key_file",
            "proxy_username",
            "proxy_password_file",
        ];
        let keys = of_broker
            .map(|key| format!("mqtt.{key}"))
            .into_iter()
            .chain(["alerts".into(), "status".into(), "fleet".into()]);
        self.patches.extend(keys.map(|key| (key, None)));
        self
    }

    /// A worker's file has no site.
    pub fn is_for_cloud(&self) -> bool {
        !self.has_any_section(&["site", "zones", "devices"])
    }

    /// This works on a file that has errors too.
    pub(crate) fn has_any_section(&self, names: &[&str]) -> bool {
        let (table, _) = DeTable::parse_recoverable(&self.text);
        let mut keys = table.get_ref().keys();
        keys.any(|key| names.contains(&&**key.get_ref()))
    }

    /// The same file with only its `[site]` lines that parse, for when the rest is broken.
    pub(crate) fn site_only(&self) -> Self {
        let lines = self.text.lines().filter(|line| {
            line.trim_start().starts_with("state_dir") && DeTable::parse(line).is_ok()
        });
        Self {
            text: format!("[site]\n{}", lines.take(1).collect::<String>()),
            path: self.path.clone(),
            variables: self.variables.clone(),
            patches: HashMap::new(),
        }
    }

    /// Only variables for `sections` apply, since a gateway and a worker may share an environment.
    pub(crate) fn layers(&self, sections: &[&str]) -> Result<Layers<'_>> {
        let line_starts: Vec<usize> = self
            .text
            .match_indices('\n')
            .map(|(offset, _)| offset)
            .collect();
        let at = |offset: usize| {
            Origin::File(
                self.path.clone(),
                Some(1 + line_starts.partition_point(|&end| end < offset)),
            )
        };
        let table = DeTable::parse(&self.text).map_err(|error| Error {
            problem: format!("this is not valid TOML: {}", error.message()),
            origin: error.span().map_or(Origin::File(self.path.clone(), None), |span| at(span.start)),
            help: "text goes in straight quotes, numbers have a decimal point, and each key appears once".into(),
        })?;
        let mut origins = HashMap::new();
        locate(
            "",
            &DeValue::Table(table.into_inner()),
            &mut |key, offset| drop(origins.insert(key.to_owned(), at(offset))),
        );

        let failed = |origin| {
            move |error: config::ConfigError| Error {
                problem: error.to_string(),
                origin,
                help: "see docs/configuration.md".into(),
            }
        };
        let mut builder = config::Config::builder()
            .add_source(config::File::from_str(&self.text, config::FileFormat::Toml));
        for (name, value) in &self.variables {
            let (section, key) = variable_key(&name[PREFIX.len()..]);
            if sections.contains(&&*section) {
                builder = builder
                    .set_override(&key, &**value)
                    .map_err(failed(Origin::Environment(name.clone())))?;
                origins.insert(key, Origin::Environment(name.clone()));
            } else {
                tracing::warn!("ignoring {name:?}: there is no section {section:?} here");
            }
        }
        let values = builder
            .build()
            .and_then(|layered| layered.cache.into_table())
            .map_err(failed(Origin::File(self.path.clone(), None)))?;
        Ok(Layers {
            document: self,
            values,
            origins,
            doubts: RefCell::default(),
        })
    }
}

impl Layers<'_> {
    pub(crate) fn values(&self) -> &config::Map<String, config::Value> {
        &self.values
    }

    /// One line of a template gives one doubt, however many zones have it.
    pub(crate) fn add_doubt(&self, doubt: Error) {
        let mut doubts = self.doubts.borrow_mut();
        let is_repeat = |known: &Error| known.origin == doubt.origin && known.help == doubt.help;
        if doubts.len() < MAX_DOUBTS && !doubts.iter().any(is_repeat) {
            doubts.push(doubt);
        }
    }

    pub(crate) fn take_doubts(&self) -> Vec<Error> {
        self.doubts.take()
    }

    /// The units for messages about the file. A wrong `site.units` is reported where that is read.
    pub(crate) fn units(&self) -> Units {
        let site = Section::root(self).get("site").map();
        let units = site.and_then(|site| site.get("units").choice(&UNITS));
        units.ok().flatten().unwrap_or_default()
    }

    pub(crate) fn patch(&self, key: &str) -> Option<Option<&config::Value>> {
        self.document.patches.get(key).map(Option::as_ref)
    }

    /// Where `key` is set or, if it is missing, where the nearest table around it starts.
    pub(crate) fn origin(&self, key: &str) -> Origin {
        let enclosing = key.rmatch_indices(['.', '[']).map(|(end, _)| &key[..end]);
        let found = std::iter::once(key)
            .chain(enclosing)
            .find_map(|key| self.origins.get(key));
        found
            .cloned()
            .unwrap_or(Origin::File(self.document.path.clone(), None))
    }

    /// Gives a zone a setting that was written at another key, to which errors then point.
    pub(crate) fn set_in_zone(
        &mut self,
        zone: usize,
        key: &str,
        value: config::Value,
        written_at: &str,
    ) {
        let origin = self.origin(written_at);
        self.origins
            .entry(format!("zones[{zone}].{key}"))
            .or_insert(origin);
        if let Some(config::ValueKind::Array(zones)) =
            self.values.get_mut("zones").map(|zones| &mut zones.kind)
            && let config::ValueKind::Table(table) = &mut zones[zone].kind
        {
            table.insert(key.into(), value);
        }
    }

    pub(crate) fn resolve(&self, path: &str) -> PathBuf {
        self.document
            .path
            .parent()
            .unwrap_or(Path::new(""))
            .join(path)
    }
}

/// Where `credential:NAME` is: among the service's systemd credentials, or in the store that they come from.
pub(crate) fn credential_path(text: &str) -> PathBuf {
    let folder = std::env::var_os("CREDENTIALS_DIRECTORY").unwrap_or("/etc/credstore".into());
    Path::new(&folder).join(text.strip_prefix("credential:").unwrap_or(text))
}

/// `TRIGGER__MAX_SILENCE` and `TRIGGER_MAX_SILENCE` are `trigger.max_silence`; `ZONES__0__VOLUME` is `zones[0].volume`.
fn variable_key(name: &str) -> (String, String) {
    let name = if name.contains("__") {
        name.to_lowercase()
    } else {
        name.to_lowercase().replacen('_', "__", 1)
    };
    let mut parts = name.split("__");
    let section = parts.next().unwrap_or_default().to_owned();
    let key = parts.fold(section.clone(), |key, part| {
        if part.parse::<u16>().is_ok() {
            format!("{key}[{part}]")
        } else {
            format!("{key}.{part}")
        }
    });
    (section, key)
}

pub(crate) fn join(path: &str, key: &str) -> String {
    if path.is_empty() {
        key.into()
    } else {
        format!("{path}.{key}")
    }
}

fn locate(path: &str, value: &DeValue, found: &mut impl FnMut(&str, usize)) {
    let children: Vec<_> = match value {
        DeValue::Table(table) => table
            .iter()
            .map(|(key, value)| (join(path, key.get_ref()), key.span().start, value))
            .collect(),
        DeValue::Array(items) => items
            .iter()
            .enumerate()
            .map(|(i, item)| (format!("{path}[{i}]"), item.span().start, item))
            .collect(),
        _ => Vec::new(),
    };
    for (path, offset, value) in children {
        found(&path, offset);
        locate(&path, value.get_ref(), found);
    }
}
