//! Text that can be read line by line, and more than once, without holding it all.

use std::{
    fs::File,
    io::{BufRead, BufReader, Cursor, Read},
    path::{Path, PathBuf},
    sync::Arc,
};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use crate::{
    Error, read_text,
    text::{by_accents, damaged, evident_encoding, utf_8_lead},
};

const CHUNK_BYTES: usize = 64 << 10;
pub(crate) const MAX_ROW_BYTES: usize = 1 << 20;

#[derive(Debug, Clone)]
pub struct Source(Origin);

#[derive(Debug, Clone)]
enum Origin {
    /// A file that grows is read to the length that it first had.
    File {
        path: PathBuf,
        bytes: u64,
        encoding: &'static Encoding,
    },
    Text(Arc<[u8]>),
}

impl Source {
    pub fn text(text: &str) -> Self {
        Self(Origin::Text(text.as_bytes().into()))
    }

    /// A file of at most `limit` bytes, in any encoding that [`decode`](crate::decode) takes.
    pub fn file(path: &Path, limit: u64) -> Result<Self, Error> {
        let metadata = std::fs::metadata(path)?;
        // A pipe can be read only once.
        if !metadata.is_file() {
            return Ok(Self::text(&read_text(path, limit)?));
        }
        if metadata.len() > limit {
            return Err(Error::TooLarge(limit));
        }
        let encoding = encoding_of(BufReader::with_capacity(
            CHUNK_BYTES,
            File::open(path)?.take(limit),
        ))?;
        Ok(Self(Origin::File {
            path: path.into(),
            bytes: metadata.len(),
            encoding,
        }))
    }

    /// Whether this is its first character, after any white space.
    pub fn starts_with(&self, first: char) -> Result<bool, Error> {
        let mut lines = self.lines()?;
        // XML may be one line of any length, so this does not go by lines.
        while lines.text.trim_start().is_empty() && !lines.has_ended {
            lines.decode_more()?;
        }
        Ok(lines.text.trim_start().starts_with(first))
    }

    pub(crate) fn bytes(&self) -> u64 {
        match &self.0 {
            Origin::File { bytes, .. } => *bytes,
            Origin::Text(text) => text.len() as u64,
        }
    }

    pub(crate) fn lines(&self) -> Result<Lines, Error> {
        let (reader, encoding): (Box<dyn Read>, _) = match &self.0 {
            Origin::File {
                path,
                bytes,
                encoding,
            } => (Box::new(File::open(path)?.take(*bytes)), *encoding),
            Origin::Text(text) => (Box::new(Cursor::new(text.clone())), UTF_8),
        };
        let decoder = encoding.new_decoder_with_bom_removal();
        Ok(Lines {
            reader,
            decoder,
            text: String::new(),
            start: 0,
            has_ended: false,
            number: 0,
        })
    }
}

fn encoding_of(mut file: impl BufRead) -> Result<&'static Encoding, Error> {
    if let Some((encoding, _)) = evident_encoding(file.fill_buf()?) {
        return Ok(encoding);
    }
    let (mut chunk, mut lead) = (Vec::new(), 0);
    while file
        .by_ref()
        .take(CHUNK_BYTES as u64)
        .read_to_end(&mut chunk)?
        > 0
    {
        // Ending with a line, a chunk cuts no character in two.
        file.by_ref()
            .take(MAX_ROW_BYTES as u64)
            .read_until(b'\n', &mut chunk)?;
        lead += utf_8_lead(&chunk);
        chunk.clear();
    }
    Ok(by_accents(lead))
}

pub(crate) struct Lines {
    reader: Box<dyn Read>,
    decoder: Decoder,
    /// What has been decoded. The next line is at `start`.
    text: String,
    start: usize,
    has_ended: bool,
    /// Of the line that was last given.
    pub number: u64,
}

impl Lines {
    fn decode_more(&mut self) -> Result<(), Error> {
        self.text.drain(..self.start);
        self.start = 0;
        if self.text.len() > MAX_ROW_BYTES {
            let problem = format!("it is longer than the limit of {MAX_ROW_BYTES} bytes");
            return Err(Error::Line {
                line: self.number + 1,
                problem,
            });
        }

        let mut bytes = Vec::with_capacity(CHUNK_BYTES);
        self.has_ended = self
            .reader
            .by_ref()
            .take(CHUNK_BYTES as u64)
            .read_to_end(&mut bytes)?
            == 0;
        self.text.reserve(3 * CHUNK_BYTES + 16);
        let (result, _) = self.decoder.decode_to_string_without_replacement(
            &bytes,
            &mut self.text,
            self.has_ended,
        );
        match result {
            DecoderResult::InputEmpty => Ok(()),
            _ if bytes.contains(&0) && self.decoder.encoding() == UTF_8 => Err(Error::NotText),
            _ => Err(damaged(self.decoder.encoding())),
        }
    }

    /// The length of the next line, and that of its ending.
    fn measure(&mut self) -> Result<(usize, usize), Error> {
        const ENDINGS: [&str; 4] = ["\r\r\n", "\r\n", "\r", "\n"];
        loop {
            let rest = &self.text[self.start..];
            match rest.bytes().position(|byte| byte == b'\r' || byte == b'\n') {
                Some(end) if self.has_ended || end + ENDINGS[0].len() <= rest.len() => {
                    let ending = ENDINGS
                        .iter()
                        .find(|ending| rest[end..].starts_with(**ending));
                    return Ok((end, ending.map_or(1, |ending| ending.len())));
                }
                None if self.has_ended => return Ok((rest.len(), 0)),
                _ => self.decode_more()?,
            }
        }
    }

    pub(crate) fn next(&mut self) -> Result<Option<&str>, Error> {
        let (length, ending) = self.measure()?;
        if length + ending == 0 {
            return Ok(None);
        }
        let line = &self.text[self.start..self.start + length];
        self.start += length + ending;
        self.number += 1;

        let line = line
            .trim_start_matches('\u{feff}')
            .trim_end_matches(['\0', '\u{1a}']);
        if line.contains('\0') {
            Err(Error::NotText)
        } else {
            Ok(Some(line))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_file_gives_the_same_lines_in_every_encoding() {
        let text = "Büro;21 °C\r\n".repeat(20_000);
        let utf_16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let latin: Vec<u8> = text
            .replace("\r\n", "\r")
            .chars()
            .map(|c| c as u8)
            .collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        for bytes in [
            text.as_bytes().to_vec(),
            [&[0xff, 0xfe], &utf_16[..]].concat(),
            utf_16,
            latin,
        ] {
            std::fs::write(file.path(), bytes).unwrap();
            let mut lines = Source::file(file.path(), 1 << 20).unwrap().lines().unwrap();
            while let Some(line) = lines.next().unwrap() {
                assert_eq!(line, "Büro;21 °C");
            }
            assert_eq!(lines.number, 20_000);
        }
    }
}
