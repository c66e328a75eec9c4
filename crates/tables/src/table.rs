//! A small table, all in memory. Its rows may be of any width.

use crate::{Error, Row, Sheet, Source, number::Number};

const MAX_CELLS: usize = 5_000_000;

#[derive(Debug)]
pub struct Table {
    pub heading: Row,
    pub rows: Vec<Row>,
    sheet: Sheet,
}

impl Table {
    /// See [`Sheet::open`].
    pub fn parse(
        text: &str,
        expected: &str,
        is_heading: impl Fn(&[String]) -> bool,
    ) -> Result<Self, Error> {
        let mut sheet = Sheet::open(Source::text(text), expected, is_heading)?;
        sheet.width = usize::MAX;
        let (mut rows, mut cells) = (Vec::new(), 0);
        sheet.for_each(|row| {
            // A row takes the memory of a few cells.
            cells += row.cells.len() + 2;
            rows.push(row.clone());
            if cells > MAX_CELLS {
                Err(row.error(format!("the table passes the limit of {MAX_CELLS} cells")))
            } else {
                Ok(())
            }
        })?;
        rows.iter()
            .flat_map(|row| &row.cells)
            .filter_map(|cell| Number::parse(cell))
            .for_each(|n| sheet.marks.note(n));
        Ok(Self {
            heading: sheet.heading.clone(),
            rows,
            sheet,
        })
    }

    /// See [`Sheet::column`].
    pub fn column(&self, names: &[&str]) -> Result<Option<usize>, Error> {
        self.sheet.column(names)
    }

    /// See [`Sheet::number`].
    pub fn number(&self, row: &Row, column: usize, what: &str) -> Result<f64, Error> {
        self.sheet.number(row, column, what)
    }

    /// See [`Sheet::whole`].
    pub fn whole(&self, row: &Row, column: usize, what: &str, max: u32) -> Result<u32, Error> {
        self.sheet.whole(row, column, what, max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flows(text: &str) -> Result<Vec<f64>, String> {
        let read = || -> Result<Vec<f64>, Error> {
            let table = Table::parse(text, "heading", |keys| {
                keys.iter().any(|key| key == "airflow")
            })?;
            let column = table.column(&["air flow"])?.unwrap();
            table
                .rows
                .iter()
                .map(|row| table.number(row, column, "flow"))
                .collect()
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
        assert!(
            flows("z;air flow\n\n\na;1,250\n")
                .unwrap_err()
                .starts_with("line 4: flow \"1,250\" could have")
        );
        assert!(
            flows("z;air flow\na;1,5\nb;1.250\nc;1.5")
                .unwrap_err()
                .starts_with("line 3")
        );
        assert_eq!(flows("z;air flow\na;1,5\nb;1.250\n"), Ok(vec![1.5, 1250.0]));
        assert!(
            flows("airflow,Air Flow\n1,2\n")
                .unwrap_err()
                .contains("two columns")
        );
        assert!(
            flows("z,air flow\na,NaN\n")
                .unwrap_err()
                .contains("not a number")
        );
    }
}
