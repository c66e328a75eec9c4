//! Finds every error of a file. Reading stops at the first, so that setting is put aside and the file is read again.

use crate::{Document, Error, Result};

const MOST_ERRORS: usize = 50;
const MOST_READINGS: usize = 600;

/// The example in a help like "add `volume = 270`", or else something that an input would take.
fn stand_in(error: &Error, is_second_try: bool) -> Option<config::Value> {
    const KEY: &str = "example";
    let example = error
        .help
        .strip_prefix("add `")?
        .strip_suffix('`')?
        .split_once(" = ")?
        .1;
    let example = if example.starts_with('{') && is_second_try {
        "20"
    } else {
        example
    };
    let source = config::File::from_str(&format!("{KEY} = {example}"), config::FileFormat::Toml);
    config::Config::builder()
        .add_source(source)
        .build()
        .ok()?
        .get(KEY)
        .ok()
}

fn enclosing(key: &str) -> impl Iterator<Item = &str> {
    std::iter::once(key).chain(key.rmatch_indices(['.', '[']).map(|(end, _)| &key[..end]))
}

/// Whether an error only follows from what has been put aside.
fn is_consequence(error: &Error, key: &str, document: &Document) -> bool {
    let mut gone = document
        .patches
        .iter()
        .filter(|(_, patch)| patch.is_none())
        .map(|(key, _)| key);
    let is_about_zones = error.problem.ends_with("no zone to control");
    enclosing(key).any(|key| document.patches.contains_key(key))
        || gone.any(|gone| match gone.split_once('.') {
            Some(("devices" | "handlers" | "schedules" | "templates", name)) => {
                error.problem.contains(&format!("\"{name}\""))
            }
            _ => is_about_zones && gone.starts_with("zones["),
        })
}

/// In the order in which they are found. One line of a template gives one, however many zones have it.
pub fn all_errors<T>(mut document: Document, read: impl Fn(&Document) -> Result<T>) -> Vec<Error> {
    let mut errors: Vec<Error> = Vec::new();
    for _ in 0..MOST_READINGS {
        let Err(error) = read(&document) else { break };
        let key = error
            .problem
            .split_once(": ")
            .map_or("", |(key, _)| key)
            .to_owned();
        let is_repeat = errors
            .iter()
            .any(|known| known.origin == error.origin && known.help == error.help);
        if errors.is_empty() || !is_repeat && !is_consequence(&error, &key, &document) {
            errors.push(error.clone());
        }

        // A setting is left out; if it is then missed, an example stands in; and if that fails too, what it is in goes.
        let is_missing = error.problem.ends_with("is missing");
        let failed =
            enclosing(&key).find(|key| document.patches.get(*key).is_some_and(Option::is_some));
        let (place, patch) = match (failed, document.patches.contains_key(&key)) {
            (Some(failed), _) => (enclosing(failed).nth(1), None),
            (None, was_left_out)
                if is_missing && let Some(example) = stand_in(&error, was_left_out) =>
            {
                (Some(&*key), Some(example))
            }
            (None, true) => (enclosing(&key).nth(1), None),
            (None, false) => (Some(&*key), None),
        };
        let Some(place) = place.filter(|_| errors.len() < MOST_ERRORS) else {
            break;
        };
        if document.patches.insert(place.into(), patch.clone()) == Some(patch) {
            break;
        }
    }
    errors
}
