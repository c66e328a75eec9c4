//! Delimited text with a heading row somewhere near its top.

use crate::{Error, printable};

const MAX_TITLE_ROWS: usize = 100;

/// One row that is not empty, with its cells trimmed.
#[derive(Debug, Clone)]
pub struct Row {
    pub line: u64,
    pub cells: Vec<String>,
}

impl Row {
    /// The cell's text, which is empty beyond the end of the row.
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn error(&self, problem: impl AsRef<str>) -> Error {
        Error::Line { line: self.line, problem: printable(problem.as_ref()) }
    }
}

#[derive(Debug)]
pub struct Table {
    pub heading: Row,
    pub rows: Vec<Row>,
    /// Some cell, such as `21,5`, can only have a decimal comma.
    decimal_commas: bool,
}

/// A heading without case, spaces or punctuation, to compare by.
pub fn heading_key(heading: &str) -> String {
    heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Table {
    /// Finds the first row that `is_heading` accepts, trying commas, semicolons and tabs.
    /// `is_heading` is given each cell's [`heading_key`]; `expected` describes that row to the user.
    pub fn parse(text: &str, expected: &str, is_heading: impl Fn(&[String]) -> bool) -> Result<Self, Error> {
        let keys = |row: &Row| row.cells.iter().map(|cell| heading_key(cell)).collect::<Vec<_>>();
        let (delimiter, heading) = [b'\t', b';', b',']
            .into_iter()
            .filter_map(|d| Some((d, rows(text, d).take(MAX_TITLE_ROWS).find(|row| is_heading(&keys(row)))?)))
            .max_by_key(|(_, heading)| heading.cells.len())
            .ok_or_else(|| Error::Content(format!("found no {expected} in the first {MAX_TITLE_ROWS} rows")))?;
        // Exports that are joined or paged repeat their heading.
        let rows: Vec<Row> =
            rows(text, delimiter).filter(|row| row.line > heading.line && row.cells != heading.cells).collect();
        let decimal_commas = rows.iter().flat_map(|row| &row.cells).any(|cell| {
            cell.contains(',') && !could_be_thousands(cell, ',') && cell.replacen(',', ".", 1).parse::<f64>().is_ok()
        });
        Ok(Self { heading, rows, decimal_commas })
    }

    /// The column under the first of `names` that is a heading. Two columns of that name are an error.
    pub fn column(&self, names: &[&str]) -> Result<Option<usize>, Error> {
        for name in names {
            let key = heading_key(name);
            let mut found = (0..self.heading.cells.len()).filter(|&c| heading_key(self.heading.text(c)) == key);
            match (found.next(), found.next()) {
                (Some(_), Some(_)) => return Err(self.heading.error(format!("two columns are headed \"{name}\""))),
                (Some(column), None) => return Ok(Some(column)),
                _ => {}
            }
        }
        Ok(None)
    }

    /// A finite number with a decimal point or comma. `what` names the column in errors.
    pub fn number(&self, row: &Row, column: usize, what: &str) -> Result<f64, Error> {
        let cell = row.text(column);
        if could_be_thousands(cell, if self.decimal_commas { '.' } else { ',' }) {
            return Err(row.error(format!(
                "{what} \"{cell}\" could have a decimal mark or a thousands separator; save numbers without separators"
            )));
        }
        match cell.replacen(',', ".", 1).replacen('\u{2212}', "-", 1).parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(number),
            _ if cell.is_empty() => Err(row.error(format!("{what} is empty"))),
            _ => Err(row.error(format!("{what} \"{cell}\" is not a number"))),
        }
    }

    /// A whole number from 0 to `max`.
    pub fn whole(&self, row: &Row, column: usize, what: &str, max: u32) -> Result<u32, Error> {
        let number = self.number(row, column, what)?;
        if could_be_thousands(row.text(column), '.') || number.fract() != 0.0 || number < 0.0 || number > max.into() {
            return Err(row.error(format!("{what} \"{}\" is not a whole number from 0 to {max}", row.text(column))));
        }
        Ok(number as u32)
    }
}

fn could_be_thousands(cell: &str, mark: char) -> bool {
    cell.trim_start_matches('-').split_once(mark).is_some_and(|(before, after)| {
        (1..=3).contains(&before.len())
            && !before.starts_with('0')
            && after.len() == 3
            && before.bytes().chain(after.bytes()).all(|b| b.is_ascii_digit())
    })
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // A flexible reader of valid UTF-8 in memory has no errors to give.
    reader.into_records().flatten().filter_map(move |record| {
        let position = record.position()?;
        let blank_lines = text.bytes().skip(position.byte() as usize).take_while(|&b| b == b'\n').count();
        let mut cells: Vec<String> = record.iter().map(|cell| cell.trim().to_owned()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Row { line: position.line() + blank_lines as u64, cells })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flows(text: &str) -> Result<Vec<f64>, String> {
        let read = || -> Result<Vec<f64>, Error> {
            let table = Table::parse(text, "heading", |keys| keys.iter().any(|key| key == "airflow"))?;
            let column = table.column(&["air flow"])?.unwrap();
            table.rows.iter().map(|row| table.number(row, column, "flow")).collect()
        };
        read().map_err(|error| error.to_string())
    }

    #[test]
    fn dialects_give_the_same_numbers() {
        for text in [
            "zone,air flow\na,1.5\nb,1.125\n",
            "sep=;\nExport, May\n\nZone;AIR_FLOW;\na;1,5;\n;;\nb;1,125;\n",
            "zone\tAir-Flow\n a \t 1.5\nzone\tAir-Flow\nb\t1.125",
            "zone,air flow\na,\"1,5\"\nb,\"1,125\"\n",
        ] {
            assert_eq!(flows(text), Ok(vec![1.5, 1.125]), "{text}");
        }
    }

    #[test]
    fn ambiguity_names_its_line_and_cause() {
        assert!(flows("z;air flow\n\n\na;1,250\n").unwrap_err().starts_with("line 4: flow \"1,250\" could have"));
        assert!(flows("z;air flow\na;1,5\nb;1.250\n").unwrap_err().starts_with("line 3"));
        assert!(flows("air flow,Air Flow\n1,2\n").unwrap_err().contains("two columns"));
        assert!(flows("z,air flow\na,NaN\n").unwrap_err().contains("not a number"));
    }
}
