//! Reads text files, tables and time series as people, spreadsheets and building systems save them.

mod number;
mod row;
pub mod series;
mod sheet;
mod source;
mod table;
mod text;
mod time;

pub use row::Row;
pub use sheet::{Sheet, heading_key};
pub use source::Source;
pub use table::Table;
pub use text::{csv_text, decode, printable, read_text};

/// Why a file cannot be read. The caller adds the file's name.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("the file is larger than the limit of {0} bytes")]
    TooLarge(u64),
    #[error("this is not a text file; save a workbook as CSV first")]
    NotText,
    #[error("the file is UTF-{0} but has bytes that are not; save it again in one encoding")]
    Damaged(u8),
    #[error("{0}")]
    Content(String),
    #[error("line {line}: the limit is {max_rows} rows and {max_values} values that are used")]
    TooManyValues {
        line: u64,
        max_rows: usize,
        max_values: usize,
    },
    #[error("line {line}: {problem}")]
    Line { line: u64, problem: String },
}
