//! Bytes to text, and text that is safe to show.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// Reads and [`decode`]s a file of at most `limit` bytes.
pub fn read_text(path: &Path, limit: u64) -> Result<String, Error> {
    let file = File::open(path)?;
    if file.metadata()?.len() > limit {
        return Err(Error::TooLarge(limit));
    }
    // Pipes and devices report no length.
    let mut bytes = Vec::new();
    if file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(Error::TooLarge(limit));
    }
    decode(&bytes)
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and ends every line with `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, Error> {
    let (encoding, mark) =
        evident_encoding(bytes).unwrap_or_else(|| (by_accents(utf_8_lead(bytes)), 0));
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .ok_or(damaged(encoding))?;
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\0', '\u{1a}']);
    if text.contains('\0') {
        return Err(Error::NotText);
    }
    Ok(text
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

pub(crate) fn damaged(encoding: &'static Encoding) -> Error {
    Error::Damaged(if encoding == UTF_8 { 8 } else { 16 })
}

/// The encoding and the length of its mark, if a file's first bytes show it.
pub(crate) fn evident_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero = |parity| {
        head.iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&b| b == 0)
            .count()
            * 3
            > head.len()
    };
    Encoding::for_bom(bytes).or(match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some((UTF_16BE, 0)),
        (false, true) => Some((UTF_16LE, 0)),
        _ => None,
    })
}

/// How many more accents there are in UTF-8 than bytes that cannot be UTF-8.
pub(crate) fn utf_8_lead(bytes: &[u8]) -> i64 {
    let accents = |text: &str| {
        if text.is_ascii() {
            0
        } else {
            text.chars().filter(|c| !c.is_ascii()).count()
        }
    };
    bytes
        .utf8_chunks()
        .map(|chunk| accents(chunk.valid()) as i64 - chunk.invalid().len() as i64)
        .sum()
}

/// One stray byte must not turn all the other accents into nonsense.
pub(crate) fn by_accents(utf_8_lead: i64) -> &'static Encoding {
    if utf_8_lead >= 0 { UTF_8 } else { WINDOWS_1252 }
}

/// Escapes the characters that could steer a terminal or reorder a line.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

fn needs_guard(text: &str) -> bool {
    text.trim_start_matches('\'')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// Keeps a spreadsheet from running text as a formula.
pub fn csv_text(text: &str) -> String {
    if needs_guard(text) {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// Undoes [`csv_text`].
pub(crate) fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'')
        .filter(|rest| needs_guard(rest))
        .unwrap_or(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "Büro;°C\r\n1;2\r\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            text.as_bytes().to_vec(),
            [b"\xef\xbb\xbf", text.as_bytes()].concat(),
            [&[0xff, 0xfe], &little[..]].concat(),
            [&[0xfe, 0xff], &big[..]].concat(),
            little,
            big,
            b"B\xfcro;\xb0C\r1;2\r\x1a".to_vec(),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "Büro;°C\n1;2\n");
        }
    }

    #[test]
    fn workbooks_and_endless_files_are_refused() {
        assert!(matches!(
            decode(b"PK\x03\x04\x14\0\x06\0\x08\0workbook.xml"),
            Err(Error::NotText)
        ));
        assert!(matches!(
            read_text(Path::new("/dev/zero"), 100),
            Err(Error::TooLarge(100))
        ));
    }

    #[test]
    fn mixed_encodings_are_refused() {
        assert!(matches!(
            decode(&["°C, Büro, ".as_bytes(), b"S\xfcd"].concat()),
            Err(Error::Damaged(8))
        ));
    }

    #[test]
    fn a_guarded_name_comes_back_as_it_was() {
        for name in ["-1.04", "'-1.04", "=a", "'t Hof", "plain"] {
            assert_eq!(unguarded(&csv_text(name)), name);
        }
    }

    #[test]
    fn escape_sequences_are_shown_not_run() {
        assert_eq!(printable("a\x1b[2J\nü"), "a\\u{1b}[2J\\nü");
    }
}
