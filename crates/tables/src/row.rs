//! Cuts lines into cells. The `csv` crate would take all that follows an open quote for one cell, without a word.

use crate::{
    Error, printable,
    source::{Lines, MAX_ROW_BYTES},
};

const MAX_COLUMNS: usize = 10_000;

/// One row that is not empty, with its cells trimmed.
#[derive(Debug, Clone, Default)]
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
        Error::Line {
            line: self.line,
            problem: printable(problem.as_ref()),
        }
    }
}

pub(crate) struct Rows {
    lines: Lines,
    delimiter: char,
    /// Its cells are used again for the next row.
    row: Row,
    /// The last row's cells, with the empty ones at its end.
    pub width: usize,
}

/// Adds what is inside quotes to `cell`. Returns what follows the closing quote, if the line has it.
fn unquote<'a>(mut text: &'a str, cell: &mut String) -> Option<&'a str> {
    while let Some((inside, after)) = text.split_once('"') {
        cell.push_str(inside);
        let Some(after) = after.strip_prefix('"') else {
            return Some(after);
        };
        cell.push('"');
        text = after;
    }
    cell.push_str(text);
    None
}

impl Rows {
    pub(crate) fn new(lines: Lines, delimiter: char) -> Self {
        Self {
            lines,
            delimiter,
            row: Row::default(),
            width: 0,
        }
    }

    pub(crate) fn next(&mut self) -> Result<Option<&Row>, Error> {
        while self.read()? {
            let filled = self.row.cells[..self.width]
                .iter()
                .rposition(|cell| !cell.is_empty());
            if let Some(last) = filled {
                self.row.cells.truncate(last + 1);
                return Ok(Some(&self.row));
            }
        }
        Ok(None)
    }

    /// Says whether there was a row, if only an empty one.
    fn read(&mut self) -> Result<bool, Error> {
        let Self {
            lines,
            delimiter,
            row,
            width,
        } = self;
        row.line = lines.number + 1;
        *width = 0;
        let (line, Some(mut rest)) = (row.line, lines.next()?) else {
            return Ok(false);
        };
        let damaged = |problem: String| Error::Line { line, problem };
        let open_quote =
            || damaged("a quote is opened and not closed; close it, or remove it".into());
        loop {
            if *width == MAX_COLUMNS {
                return Err(damaged(format!(
                    "it has more cells than the limit of {MAX_COLUMNS}"
                )));
            }
            if row.cells.len() == *width {
                row.cells.push(String::new());
            }
            let cell = &mut row.cells[*width];
            cell.clear();
            *width += 1;

            let (quoted, mut spans_lines) = (rest.trim_start_matches(' ').strip_prefix('"'), false);
            let is_quoted = quoted.is_some();
            if let Some(mut inside) = quoted {
                rest = loop {
                    if let Some(after) = unquote(inside, cell) {
                        break after;
                    }
                    cell.push('\n');
                    spans_lines = true;
                    inside = lines
                        .next()?
                        .filter(|_| cell.len() < MAX_ROW_BYTES)
                        .ok_or_else(open_quote)?;
                };
            }
            let (bare, after) = rest
                .split_once(*delimiter)
                .map_or((rest, None), |(bare, after)| (bare, Some(after)));
            // What seemed to close the quote has opened one in a later row.
            if spans_lines && !bare.trim().is_empty() {
                return Err(open_quote());
            }
            if is_quoted {
                *cell = format!("{cell}{bare}").trim().into();
            } else {
                cell.push_str(bare.trim());
            }
            let Some(after) = after else { return Ok(true) };
            rest = after;
        }
    }
}
