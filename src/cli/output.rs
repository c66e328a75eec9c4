//! Results on standard output, and progress on standard error.

use std::{
    fs::{File, Permissions},
    io::{self, IsTerminal, Write},
    os::unix::fs::{OpenOptionsExt, PermissionsExt},
    path::Path,
};

use anyhow::Context;
use hushvent_tables::printable;

/// A reader that has seen enough, like `head`, is no error.
pub(super) fn text(text: &str) -> io::Result<()> {
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

pub(super) fn json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    // JSON escapes only the first 32 control characters, and a terminal obeys others too.
    let safe = |c: char| {
        if c == '\n' || printable(&c.to_string()).chars().count() == 1 {
            c.to_string()
        } else {
            format!("\\u{:04x}", c as u32)
        }
    };
    Ok(text(
        &serde_json::to_string_pretty(value)?
            .chars()
            .map(safe)
            .collect::<String>(),
    )?)
}

pub(super) fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> io::Result<()> {
    let rows: Vec<[String; N]> = rows
        .into_iter()
        .map(|row| row.map(|cell| printable(&cell)))
        .collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
            .min(200)
    });
    let line = |row: &[String; N]| {
        row.iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    text(&rows.iter().map(line).collect::<String>())
}

pub(super) fn headed<const N: usize>(
    heading: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    table([heading.map(String::from)].into_iter().chain(rows))
}

pub(super) fn facts(facts: Vec<(&str, String)>) -> io::Result<()> {
    table(facts.into_iter().map(|(name, value)| [name.into(), value]))
}

pub(super) fn save(path: &Path, contents: impl AsRef<[u8]>) -> anyhow::Result<()> {
    saved(path, std::fs::write(path, contents))
}

/// For what reveals occupancy: only its owner may read it.
pub(super) fn save_private(path: &Path, contents: impl AsRef<[u8]>) -> anyhow::Result<()> {
    let write = |mut file: File| {
        if file.metadata()?.is_file() {
            file.set_permissions(Permissions::from_mode(0o600))?;
        }
        file.write_all(contents.as_ref())
    };
    saved(
        path,
        File::options()
            .write(true)
            .create(true)
            .truncate(true)
            .mode(0o600)
            .open(path)
            .and_then(write),
    )
}

/// For what the user goes on to edit: a file that is already there is kept.
pub(super) fn save_new(path: &Path, contents: impl AsRef<[u8]>) -> anyhow::Result<()> {
    saved(
        path,
        File::create_new(path).and_then(|mut file| file.write_all(contents.as_ref())),
    )
}

fn saved(path: &Path, result: io::Result<()>) -> anyhow::Result<()> {
    result.with_context(|| format!("cannot write {}", path.display()))?;
    eprintln!("wrote {}", printable(&path.to_string_lossy()));
    Ok(())
}

/// Redraws one line on a terminal; elsewhere it prints a line for each tenth.
pub(super) fn progress(done: usize, total: usize, detail: impl FnOnce() -> String) {
    let terminal = io::stderr().is_terminal();
    let parts = if terminal { 100 } else { 10 };
    if done * parts / total != done.saturating_sub(1) * parts / total {
        let (start, end) = if terminal {
            ("\r\x1b[K", if done == total { "\n" } else { "" })
        } else {
            ("", "\n")
        };
        eprint!("{start}{:3}%  {}{end}", 100 * done / total, detail());
    }
}
