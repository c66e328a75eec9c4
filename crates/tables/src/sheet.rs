//! Delimited text with a heading row somewhere near its top, read a row at a time.

use crate::{
    Error, Row, Source,
    number::{Marks, Number, in_doubt},
    row::Rows,
    text::unguarded,
};

const MAX_TITLE_ROWS: usize = 100;
const SAMPLE_ROWS: usize = 50;

#[derive(Debug, Clone)]
pub struct Sheet {
    /// The rows above the heading, the heading, and the first rows below it.
    pub titles: Vec<Row>,
    pub heading: Row,
    pub sample: Vec<Row>,
    /// The most cells that a row may have.
    pub(crate) width: usize,
    pub(crate) marks: Marks,
    source: Source,
    delimiter: char,
}

/// A heading without case, spaces or punctuation, to compare by.
pub fn heading_key(heading: &str) -> String {
    heading
        .chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// A file's first rows.
#[derive(Default)]
struct Head {
    rows: Vec<Row>,
    widths: Vec<usize>,
    /// Why there are no more.
    damage: Option<Error>,
}

impl Head {
    fn read(source: &Source, delimiter: char) -> Result<Self, Error> {
        let (mut rows, mut head) = (Rows::new(source.lines()?, delimiter), Self::default());
        while head.rows.len() < MAX_TITLE_ROWS + SAMPLE_ROWS {
            match rows.next() {
                Ok(Some(row)) => head.rows.push(row.clone()),
                Ok(None) => break,
                Err(error) => {
                    return Ok(Self {
                        damage: Some(error),
                        ..head
                    });
                }
            }
            head.widths.push(rows.width);
        }
        Ok(head)
    }
}

impl Sheet {
    /// Finds the first row that `is_heading` accepts, trying commas, semicolons and tabs.
    /// `is_heading` is given each cell's [`heading_key`]; `expected` describes that row to the user.
    pub fn open(
        source: Source,
        expected: &str,
        is_heading: impl Fn(&[String]) -> bool,
    ) -> Result<Self, Error> {
        let keys = |row: &Row| {
            row.cells
                .iter()
                .map(|cell| heading_key(cell))
                .collect::<Vec<_>>()
        };
        Self::open_with(source, expected, |rows| {
            rows.iter().position(|row| is_heading(&keys(row)))
        })
    }

    /// Like `open`. `find` gives the heading's place among the first rows.
    pub(crate) fn open_with(
        source: Source,
        expected: &str,
        find: impl Fn(&[Row]) -> Option<usize>,
    ) -> Result<Self, Error> {
        let (mut best, mut damage) = (None::<Self>, None);
        for delimiter in ['\t', ';', ','] {
            let Head {
                rows: mut titles,
                widths,
                damage: error,
            } = Head::read(&source, delimiter)?;
            damage = error;
            let Some(place) = find(&titles).filter(|&place| place < MAX_TITLE_ROWS) else {
                continue;
            };
            if best
                .as_ref()
                .is_some_and(|best| best.heading.cells.len() > titles[place].cells.len())
            {
                continue;
            }
            let (sample, heading) = (titles.split_off(place + 1), titles.remove(place));
            let mut marks = Marks::default();
            sample
                .iter()
                .flat_map(|row| &row.cells)
                .filter_map(|cell| Number::parse(cell))
                .for_each(|n| marks.note(n));
            best = Some(Self {
                titles,
                heading,
                sample,
                width: widths[place],
                marks,
                source: source.clone(),
                delimiter,
            });
        }
        let absent = || {
            Error::Content(format!(
                "found no {expected} in the first {MAX_TITLE_ROWS} rows"
            ))
        };
        best.ok_or_else(|| damage.unwrap_or_else(absent))
    }

    /// Visits each row below the heading. One that is wider than the heading is an error.
    /// The headings of all but the `used` columns.
    pub fn other_headings(&self, used: impl Iterator<Item = usize>) -> Vec<String> {
        let used: Vec<usize> = used.collect();
        let others = (0..self.heading.cells.len()).filter(|column| !used.contains(column));
        others
            .map(|column| self.heading.text(column))
            .filter(|text| !text.is_empty())
            .map(crate::printable)
            .collect()
    }

    pub fn for_each(&self, mut visit: impl FnMut(&Row) -> Result<(), Error>) -> Result<(), Error> {
        let mut rows = Rows::new(self.source.lines()?, self.delimiter);
        while let Some(row) = rows.next()? {
            // Exports that are joined or paged repeat their heading.
            if row.line <= self.heading.line || row.cells == self.heading.cells {
                continue;
            }
            if row.cells.len() > self.width {
                return Err(row.error(format!(
                    "it has {} cells, and the heading has {}; a cell with {:?} in it goes in quotes",
                    row.cells.len(),
                    self.width,
                    self.delimiter
                )));
            }
            visit(row)?;
        }
        Ok(())
    }

    /// The column under the first of `names` that is a heading. Two columns of that name are an error.
    pub fn column(&self, names: &[&str]) -> Result<Option<usize>, Error> {
        for name in names {
            let (key, columns) = (heading_key(name), 0..self.heading.cells.len());
            let mut found: Vec<usize> = columns
                .clone()
                .filter(|&column| unguarded(self.heading.text(column)) == *name)
                .collect();
            let alike: Vec<usize> = columns
                .filter(|&column| heading_key(self.heading.text(column)) == key)
                .collect();
            if found.is_empty() {
                found = alike;
            }
            match found[..] {
                [] => {}
                [column] => return Ok(Some(column)),
                _ => {
                    return Err(self
                        .heading
                        .error(format!("two columns are headed \"{name}\"")));
                }
            }
        }
        Ok(None)
    }

    /// A finite number with a decimal point or comma. `what` names the column in errors.
    pub fn number(&self, row: &Row, column: usize, what: &str) -> Result<f64, Error> {
        let cell = row.text(column);
        match Number::parse(cell) {
            Some(number) => self
                .marks
                .settle(number)
                .ok_or_else(|| row.error(in_doubt(what, cell))),
            None if cell.is_empty() => Err(row.error(format!("{what} is empty"))),
            None => Err(row.error(format!("{what} \"{cell}\" is not a number"))),
        }
    }

    /// A whole number from 0 to `max`.
    pub fn whole(&self, row: &Row, column: usize, what: &str, max: u32) -> Result<u32, Error> {
        let (number, cell) = (self.number(row, column, what)?, row.text(column));
        let is_doubtful = matches!(Number::parse(cell), Some(Number::Doubtful(..)));
        if is_doubtful || number.fract() != 0.0 || number < 0.0 || number > max.into() {
            return Err(row.error(format!(
                "{what} \"{cell}\" is not a whole number from 0 to {max}"
            )));
        }
        Ok(number as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(text: &str) -> Result<Vec<String>, String> {
        let (sheet, mut names) = (
            Sheet::open(Source::text(text), "heading", |keys| keys[0] == "name").unwrap(),
            vec![],
        );
        let read = sheet.for_each(|row| {
            names.push(row.text(0).to_owned());
            Ok(())
        });
        read.map(|()| names).map_err(|error| error.to_string())
    }

    #[test]
    fn quotes_hold_delimiters_quotes_and_lines() {
        assert_eq!(
            names("name,n\n\"a,\"\"b\"\"\nc\",1\n6\" duct,2").unwrap(),
            ["a,\"b\"\nc", "6\" duct"]
        );
    }

    #[test]
    fn a_damaged_row_names_its_line() {
        for text in ["name,n\n\na,\"1\nb,2\n", "name,n\n\n\"a,1\n\"b\",2\n"] {
            assert!(
                names(text)
                    .unwrap_err()
                    .starts_with("line 3: a quote is opened"),
                "{text}"
            );
        }
        assert!(
            names("name,n\na,1\nb,1,5\n")
                .unwrap_err()
                .starts_with("line 3: it has 3 cells")
        );
    }
}
