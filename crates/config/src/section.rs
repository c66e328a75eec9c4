//! Reads one table strictly: nothing is coerced, and a key that is not known is an error.

use std::{fmt::Display, ops::RangeInclusive, path::PathBuf, time::Duration};

use config::{Map, Value, ValueKind};
use hushvent_base::Units;
pub(crate) use hushvent_base::suggest;

use crate::{
    Error, Origin, Result,
    document::{Layers, join},
};

pub(crate) struct Section<'a> {
    layers: &'a Layers<'a>,
    path: String,
    table: Option<&'a Map<String, Value>>,
}

/// One key's value.
pub(crate) struct Entry<'a> {
    layers: &'a Layers<'a>,
    path: String,
    value: Option<&'a Value>,
}

impl<'a> Section<'a> {
    /// The whole file.
    pub(crate) fn root(layers: &'a Layers<'a>) -> Self {
        Self::new(layers, String::new(), Some(layers.values()))
    }

    fn new(layers: &'a Layers<'a>, path: String, table: Option<&'a Map<String, Value>>) -> Self {
        Self {
            layers,
            path,
            table,
        }
    }

    pub(crate) fn get(&self, key: &str) -> Entry<'a> {
        let path = join(&self.path, key);
        Entry {
            layers: self.layers,
            value: self
                .layers
                .patch(&path)
                .unwrap_or(self.table.and_then(|table| table.get(key))),
            path,
        }
    }

    pub(crate) fn keys(&self) -> Vec<&'a str> {
        let mut keys: Vec<&str> = self
            .table
            .into_iter()
            .flat_map(Map::keys)
            .map(String::as_str)
            .collect();
        keys.retain(|key| self.get(key).is_set());
        keys.sort_unstable();
        keys
    }

    pub(crate) fn only(self, known: &[&str]) -> Result<Self> {
        match self.keys().into_iter().find(|key| !known.contains(key)) {
            Some(key) => Err(self.get(key).error(
                "there is no such setting here",
                suggest(key, known.iter().copied()),
            )),
            None => Ok(self),
        }
    }
}

impl<'a> Entry<'a> {
    pub(crate) fn error(&self, problem: impl Display, help: impl Into<String>) -> Error {
        Error {
            problem: format!("{}: {problem}", self.path),
            origin: self.layers.origin(&self.path),
            help: help.into(),
        }
    }

    /// Warns of a value that is valid, but probably not what was meant.
    pub(crate) fn doubt(&self, problem: impl Display, help: impl Into<String>) {
        self.layers.add_doubt(self.error(problem, help));
    }

    /// The site's units, which messages use.
    pub(crate) fn units(&self) -> Units {
        self.layers.units()
    }

    /// The value, if it is a number that has no unit.
    pub(crate) fn bare_number(&self) -> Option<f64> {
        self.any_number().ok().flatten()
    }

    pub(crate) fn is_set(&self) -> bool {
        self.value.is_some()
    }

    /// Its key and its value, if it is set.
    pub(crate) fn into_raw(self) -> Option<(String, Value)> {
        Some((self.path, self.value?.clone()))
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(
            self.value,
            Some(Value {
                kind: ValueKind::Table(_),
                ..
            })
        )
    }

    pub(crate) fn is_text(&self) -> bool {
        matches!(
            self.value,
            Some(Value {
                kind: ValueKind::String(_),
                ..
            })
        )
    }

    /// Reads a setting that must be there. `example` is a value to show in the error.
    pub(crate) fn required<T>(
        &self,
        example: &str,
        read: impl FnOnce(&Self) -> Result<Option<T>>,
    ) -> Result<T> {
        let key = self.path.rsplit('.').next().unwrap_or_default();
        read(self)?.ok_or_else(|| {
            self.error(
                "this setting is missing",
                format!("add `{key} = {example}`"),
            )
        })
    }

    /// Refuses the setting if it is there.
    pub(crate) fn forbid(&self, problem: &str, help: &str) -> Result<()> {
        if self.is_set() {
            Err(self.error(problem, help))
        } else {
            Ok(())
        }
    }

    /// A variable is always text, so it is read as the type that its setting has.
    fn typed<T: std::str::FromStr>(
        &self,
        expected: &str,
        example: &str,
        from: impl FnOnce(&ValueKind) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(Value { kind, .. }) = self.value else {
            return Ok(None);
        };
        let value = match kind {
            ValueKind::String(text)
                if matches!(self.layers.origin(&self.path), Origin::Environment(_)) =>
            {
                text.parse().ok()
            }
            _ => from(kind),
        };
        value
            .map(Some)
            .ok_or_else(|| self.mistyped(expected, example))
    }

    /// The value itself is not shown: it could be a password in the wrong place.
    fn mistyped(&self, expected: &str, example: &str) -> Error {
        let found = match self.value.map(|value| &value.kind) {
            Some(ValueKind::String(_)) => "text",
            Some(ValueKind::Boolean(_)) => "true or false",
            Some(ValueKind::Float(_)) => "a decimal number",
            Some(ValueKind::Table(_)) => "a table",
            Some(ValueKind::Array(_)) => "a list",
            _ => "a whole number",
        };
        self.error(
            format!("expected {expected}, found {found}"),
            format!("write it like {example}"),
        )
    }

    fn within<T: PartialOrd + Display>(
        &self,
        value: Option<T>,
        range: RangeInclusive<T>,
    ) -> Result<Option<T>> {
        match value {
            Some(value) if !range.contains(&value) => Err(self.error(
                format!("{value} is out of range"),
                format!("use a value from {} to {}", range.start(), range.end()),
            )),
            value => Ok(value),
        }
    }

    pub(crate) fn text(&self) -> Result<Option<String>> {
        self.typed("text", "\"this\", in quotes", |kind| {
            if let ValueKind::String(text) = kind {
                Some(text.clone())
            } else {
                None
            }
        })
    }

    pub(crate) fn flag(&self) -> Result<Option<bool>> {
        self.typed("true or false", "true, without quotes", |kind| {
            if let ValueKind::Boolean(flag) = *kind {
                Some(flag)
            } else {
                None
            }
        })
    }

    pub(crate) fn whole<T: TryFrom<i128> + TryInto<i128> + Copy>(
        &self,
        range: RangeInclusive<T>,
    ) -> Result<Option<T>> {
        let [low, high] =
            [*range.start(), *range.end()].map(|end| end.try_into().unwrap_or(i128::MAX));
        let value = self.typed("a whole number", "12, without quotes", |kind| {
            if let ValueKind::I64(whole) = *kind {
                Some(whole.into())
            } else {
                None
            }
        })?;
        Ok(self
            .within(value, low..=high)?
            .and_then(|whole| whole.try_into().ok()))
    }

    pub(crate) fn number(&self, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.within(self.any_number()?, range)
    }

    /// It may be infinite, or not a number.
    pub(crate) fn any_number(&self) -> Result<Option<f64>> {
        self.typed("a number", "0.5, without quotes", |kind| match *kind {
            ValueKind::Float(number) => Some(number),
            ValueKind::I64(whole) => Some(whole as f64),
            _ => None,
        })
    }

    pub(crate) fn parsed<T>(
        &self,
        parse: impl FnOnce(&str) -> std::result::Result<T, String>,
    ) -> Result<Option<T>> {
        self.text()?
            .map(|text| {
                parse(&text).map_err(|help| self.error(format!("\"{text}\" is not valid"), help))
            })
            .transpose()
    }

    pub(crate) fn choice<T: Clone>(&self, options: &[(&str, T)]) -> Result<Option<T>> {
        self.parsed(|text| {
            match options
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(text))
            {
                Some((_, value)) => Ok(value.clone()),
                None => Err(suggest(text, options.iter().map(|(name, _)| *name))),
            }
        })
    }

    /// `range` is in seconds.
    pub(crate) fn duration(&self, range: RangeInclusive<f64>) -> Result<Option<Duration>> {
        if self.is_set() && !self.is_text() {
            return Err(self.mistyped("a length of time", "\"500ms\", \"30s\" or \"5m\""));
        }
        let [low, high] = [*range.start(), *range.end()]
            .map(|seconds| humantime::format_duration(Duration::from_secs_f64(seconds)));
        let within = |duration: &Duration| range.contains(&duration.as_secs_f64());
        self.parsed(|text| {
            humantime::parse_duration(text)
                .ok()
                .filter(within)
                .ok_or(format!(
                    "use a time from \"{low}\" to \"{high}\", with its unit"
                ))
        })
    }

    /// A duration, or "never".
    pub(crate) fn duration_or_never(
        &self,
        range: RangeInclusive<f64>,
        default: Option<Duration>,
    ) -> Result<Option<Duration>> {
        if self
            .text()
            .is_ok_and(|text| text.as_deref() == Some("never"))
        {
            Ok(None)
        } else {
            Ok(self.duration(range)?.or(default))
        }
    }

    /// `credential:NAME` is one of the service's systemd credentials.
    pub(crate) fn path(&self) -> Result<Option<PathBuf>> {
        let resolve = |text: String| {
            if text.starts_with("credential:") {
                crate::document::credential_path(&text)
            } else {
                self.layers.resolve(&text)
            }
        };
        Ok(self.text()?.map(resolve))
    }

    /// The contents of the file that the setting names.
    pub(crate) fn file<T, E: Display>(
        &self,
        read: impl FnOnce(&std::path::Path) -> std::result::Result<T, E>,
    ) -> Result<Option<T>> {
        let help = "check the file; a relative path starts at the configuration's folder";
        self.path()?
            .map(|path| {
                read(&path).map_err(|error| {
                    self.error(format!("cannot use {}: {error}", path.display()), help)
                })
            })
            .transpose()
    }

    /// A table with any keys. One that is left out is empty.
    pub(crate) fn map(&self) -> Result<Section<'a>> {
        match self.value.map(|value| &value.kind) {
            None => Ok(Section::new(self.layers, self.path.clone(), None)),
            Some(ValueKind::Table(table)) => {
                Ok(Section::new(self.layers, self.path.clone(), Some(table)))
            }
            Some(_) => Err(self.mistyped("a table", "{ key = value }")),
        }
    }

    pub(crate) fn section(&self, known: &[&str]) -> Result<Section<'a>> {
        self.map()?.only(known)
    }

    /// A list that is left out is empty.
    pub(crate) fn list(&self, most: usize) -> Result<Vec<Entry<'a>>> {
        match self.value.map(|value| &value.kind) {
            None => Ok(Vec::new()),
            Some(ValueKind::Array(items)) if items.len() > most => Err(self.error(
                format!("there are {} entries", items.len()),
                format!("the limit is {most}"),
            )),
            Some(ValueKind::Array(items)) => Ok(items
                .iter()
                .enumerate()
                .map(|(i, item)| Entry {
                    layers: self.layers,
                    path: format!("{}[{i}]", self.path),
                    value: Some(item),
                })
                .filter(|item| self.layers.patch(&item.path).is_none())
                .collect()),
            Some(_) => Err(self.mistyped(
                "a list",
                "[1, 2], or with a [[double-bracket]] heading for each table",
            )),
        }
    }

    /// Reads every item of a list.
    pub(crate) fn each<T>(
        &self,
        most: usize,
        read: impl Fn(&Entry<'a>) -> Result<Option<T>>,
    ) -> Result<Vec<T>> {
        self.list(most)?
            .iter()
            .filter_map(|item| read(item).transpose())
            .collect()
    }
}
