//! The application data types.

use std::fmt;

use crate::{Malformed, ObjectId};

/// The application tag's number.
pub(crate) const BOOLEAN: u8 = 1;

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Null,
    Boolean(bool),
    Unsigned(u64),
    Signed(i64),
    Real(f32),
    Double(f64),
    Text(Text),
    Bits(Vec<bool>),
    Enumerated(u32),
    Object(ObjectId),
    /// A constructed value with its tags, for sending. One that is received is `Other`.
    Constructed(Vec<u8>),
    /// One of a choice's alternatives, by its context tag. The tag does not say what type it has.
    Choice(u8, Vec<u8>),
    /// A type that nothing here interprets, or a value of an impossible length.
    Other,
}

/// A character string as it is on the wire.
#[derive(Debug, Clone, PartialEq)]
pub struct Text {
    pub character_set: u8,
    pub bytes: Vec<u8>,
}

impl Text {
    pub const UTF_8: u8 = 0;
    pub const UCS_4: u8 = 3;
    pub const UCS_2: u8 = 4;
    pub const LATIN_1: u8 = 5;
}

/// Never fails: devices mislabel their character sets, and a name must not cost a poll.
impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = &self.bytes;
        let text: String = match self.character_set {
            Self::UCS_2 if bytes.len().is_multiple_of(2) => String::from_utf16_lossy(
                &bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&b| u16::from_be_bytes(b))
                    .collect::<Vec<_>>(),
            ),
            Self::UCS_4 if bytes.len().is_multiple_of(4) => bytes
                .as_chunks()
                .0
                .iter()
                .map(|&b| char::from_u32(u32::from_be_bytes(b)).unwrap_or('\u{fffd}'))
                .collect(),
            _ => str::from_utf8(bytes).map_or_else(
                |_| bytes.iter().map(|&b| char::from(b)).collect(),
                str::to_owned,
            ),
        };
        f.write_str(text.trim_end_matches('\0'))
    }
}

impl Value {
    pub fn text(text: &str) -> Self {
        Self::Text(Text {
            character_set: Text::UTF_8,
            bytes: text.into(),
        })
    }

    /// The value as a number, if it is one of the numeric types.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Boolean(value) => Some(value.into()),
            Self::Unsigned(value) => Some(value as f64),
            Self::Signed(value) => Some(value as f64),
            Self::Real(value) => Some(value.into()),
            Self::Double(value) => Some(value),
            Self::Enumerated(value) => Some(value.into()),
            _ => None,
        }
    }

    /// The factor that an Accumulator's Scale gives: a REAL, or an INTEGER that is a power of ten.
    pub fn scale(&self) -> Option<f64> {
        const SIGNED: u8 = 3;
        const REAL: u8 = 4;
        let factor = match self {
            Self::Choice(0, content) => Self::decode(REAL, content).number()?,
            Self::Choice(1, content) => 10_f64.powf(Self::decode(SIGNED, content).number()?),
            _ => return None,
        };
        (factor.is_finite() && factor > 0.0).then_some(factor)
    }

    pub(crate) fn decode(tag: u8, content: &[u8]) -> Self {
        let value = match (tag, content) {
            (0, []) => Some(Self::Null),
            (BOOLEAN, [value]) => Some(Self::Boolean(*value != 0)),
            (2, _) => unsigned(content).ok().map(Self::Unsigned),
            (3, _) => unsigned(content).ok().map(|bits| {
                let unused = 64 - 8 * content.len();
                Self::Signed((bits << unused) as i64 >> unused)
            }),
            (4, _) => content
                .try_into()
                .ok()
                .map(|bytes| Self::Real(f32::from_be_bytes(bytes))),
            (5, _) => content
                .try_into()
                .ok()
                .map(|bytes| Self::Double(f64::from_be_bytes(bytes))),
            (7, [set, bytes @ ..]) => Some(Self::Text(Text {
                character_set: *set,
                bytes: bytes.to_vec(),
            })),
            (8, [unused, bytes @ ..]) => {
                (8 * bytes.len())
                    .checked_sub((*unused).into())
                    .map(|count| {
                        Self::Bits(
                            (0..count)
                                .map(|i| bytes[i / 8] & 0x80 >> (i % 8) != 0)
                                .collect(),
                        )
                    })
            }
            (9, _) => unsigned(content)
                .ok()
                .and_then(|value| value.try_into().ok())
                .map(Self::Enumerated),
            (12, _) => content
                .try_into()
                .ok()
                .map(|bytes| Self::Object(ObjectId(u32::from_be_bytes(bytes)))),
            _ => None,
        };
        value.unwrap_or(Self::Other)
    }

    pub(crate) fn encode(&self) -> (u8, Vec<u8>) {
        match self {
            Self::Null => (0, vec![]),
            Self::Boolean(value) => (BOOLEAN, vec![u8::from(*value)]),
            Self::Unsigned(value) => (2, shortest(*value)),
            Self::Signed(value) => {
                let sign_bits = value.leading_zeros().max(value.leading_ones()) as usize;
                (3, value.to_be_bytes()[(sign_bits - 1) / 8..].to_vec())
            }
            Self::Real(value) => (4, value.to_be_bytes().to_vec()),
            Self::Double(value) => (5, value.to_be_bytes().to_vec()),
            Self::Other | Self::Constructed(_) | Self::Choice(..) => (6, vec![]),
            Self::Text(text) => (7, [&[text.character_set], &text.bytes[..]].concat()),
            Self::Bits(bits) => {
                let byte = |bits: &[bool]| {
                    bits.iter()
                        .enumerate()
                        .map(|(i, &bit)| u8::from(bit) << (7 - i))
                        .sum()
                };
                let unused = (bits.len().next_multiple_of(8) - bits.len()) as u8;
                (
                    8,
                    std::iter::once(unused)
                        .chain(bits.chunks(8).map(byte))
                        .collect(),
                )
            }
            Self::Enumerated(value) => (9, shortest((*value).into())),
            Self::Object(object) => (12, object.0.to_be_bytes().to_vec()),
        }
    }
}

pub(crate) fn unsigned(content: &[u8]) -> Result<u64, Malformed> {
    if !(1..=8).contains(&content.len()) {
        return Err(Malformed("bad number length"));
    }
    Ok(content
        .iter()
        .fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

/// Big-endian, without leading zeros.
pub(crate) fn shortest(number: u64) -> Vec<u8> {
    number.to_be_bytes()[(number.leading_zeros() as usize / 8).min(7)..].to_vec()
}
