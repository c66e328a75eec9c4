//! Prepares a file's lines for the parser, which stops reading a time at the first character that
//! it does not expect. It would take `20270401T19:30` for 19:00, and `…T190000.000Z` for local time.

const TIME_PROPERTIES: [&str; 5] = ["DTSTART", "DTEND", "EXDATE", "RDATE", "RECURRENCE-ID"];
/// In these, 0 stands for any digit.
const TIME_SHAPES: [&str; 3] = ["00000000", "00000000T000000", "00000000T000000Z"];

/// Unfolds and trims the lines. A malformed time is replaced by a word, so that it is an error in
/// an event that matters, and harmless in any other.
pub(crate) fn tidied(text: &str) -> String {
    let unfolded = text
        .replace("\r\n", "\n")
        .replace("\n ", "")
        .replace("\n\t", "");
    let mut tidied = String::with_capacity(unfolded.len());
    for line in unfolded
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
    {
        let name = line.split([';', ':']).next().unwrap_or_default();
        let is_time = TIME_PROPERTIES
            .iter()
            .any(|known| known.eq_ignore_ascii_case(name));
        if is_time && !has_well_formed_times(line) {
            tidied.push_str(name);
            tidied.push_str(":malformed");
        } else {
            tidied.push_str(line);
        }
        tidied.push('\n');
    }
    tidied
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
