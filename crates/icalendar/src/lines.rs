//! Prepares a file's lines for the parser, which stops reading a time at the first character that
//! it does not expect. It would take `20270401T19:30` for 19:00, and `…T190000.000Z` for local time.

const TIME_PROPERTIES: [&str; 5] = ["DTSTART", "DTEND", "EXDATE", "RDATE", "RECURRENCE-ID"];
/// In these, 0 stands for any digit.
const TIME_SHAPES: [&str; 3] = ["00000000", "00000000T000000", "00000000T000000Z"];

/// Some programs break these into lines without indenting them. Nothing here reads them.
const PROSE_PROPERTIES: [&str; 2] = ["DESCRIPTION", "X-ALT-DESC"];

/// Unfolds and trims the lines, and refuses one that the parser would skip without a word. A
/// malformed time is replaced by a word, so that it is an error only in an event that matters.
pub(crate) fn tidied(text: &str) -> Result<String, String> {
    let mut tidied = String::with_capacity(text.len());
    let mut is_in_prose = false;
    let mut nesting = Nesting::default();
    for (number, line) in unfolded(text) {
        let line = line.trim();
        let Some(name) = property_name(line) else {
            if line.is_empty() || is_in_prose {
                continue;
            }
            return Err(format!("line {number} is not like NAME:value"));
        };
        nesting.follow(&name, line, number)?;
        is_in_prose = PROSE_PROPERTIES.contains(&name.as_str());
        if TIME_PROPERTIES.contains(&name.as_str()) && !has_well_formed_times(line) {
            tidied.push_str(&name);
            tidied.push_str(":malformed");
        } else {
            tidied.push_str(line);
        }
        tidied.push('\n');
    }
    Ok(tidied)
}

/// The components that have begun and not yet ended, each with the number of its first line.
#[derive(Default)]
struct Nesting(Vec<(usize, String)>);

impl Nesting {
    /// The parser lets any END close any BEGIN, so a lost line would join or drop events.
    fn follow(&mut self, name: &str, line: &str, number: usize) -> Result<(), String> {
        let component = || {
            line.rsplit(':')
                .next()
                .unwrap_or_default()
                .to_ascii_uppercase()
        };
        match (name, self.0.last()) {
            ("BEGIN", Some((first, open))) if *open == component() => {
                return Err(format!("the BEGIN in line {first} has no END"));
            }
            ("BEGIN", _) => self.0.push((number, component())),
            ("END", Some((_, open))) if *open == component() => _ = self.0.pop(),
            ("END", _) => return Err(format!("the END in line {number} does not match a BEGIN")),
            _ => {}
        }
        Ok(())
    }
}

/// Joins each indented line to the one before it. Each result has the number of its first line.
fn unfolded(text: &str) -> Vec<(usize, String)> {
    let mut lines: Vec<(usize, String)> = Vec::new();
    for (index, line) in text.lines().enumerate() {
        match (line.strip_prefix([' ', '\t']), lines.last_mut()) {
            (Some(rest), Some((_, last))) => last.push_str(rest),
            _ if line.is_empty() => {}
            _ => lines.push((index + 1, line.into())),
        }
    }
    lines
}

/// The name in capitals, if the line is a property at all.
fn property_name(line: &str) -> Option<String> {
    let (head, _) = line.split_once(':')?;
    let name = head.split(';').next()?;
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "-_.".contains(letter);
    (!name.is_empty() && name.chars().all(is_allowed)).then(|| name.to_ascii_uppercase())
}

/// A line may have a list of times, or of periods. A period may end with a duration like `PT2H`.
fn has_well_formed_times(line: &str) -> bool {
    let values = line.rsplit(':').next().unwrap_or_default();
    values.split([',', '/']).all(|value| {
        let shape = value
            .trim()
            .to_uppercase()
            .replace(|letter: char| letter.is_ascii_digit(), "0");
        TIME_SHAPES.contains(&shape.as_str()) || shape.starts_with('P')
    })
}
