//! The envelope of every message. `docs/protocol.md` describes it and the payloads.

use bytes::{Buf, BufMut, Bytes};

const MAGIC: [u8; 2] = *b"HV";
pub const VERSION: u8 = 1;
pub const HEADER_BYTES: usize = 24;
/// The largest message of any kind, which is the model of the largest building.
pub const MAX_MESSAGE_BYTES: usize = 64 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Model = 1,
    Request = 2,
    Reply = 3,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Model, Self::Request, Self::Reply];

    pub fn name(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::Request => "request",
            Self::Reply => "reply",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("not a hushvent message")]
    Foreign,
    #[error("wire format version {0}, where this build speaks version {VERSION}")]
    Version(u8),
    #[error("a message of the wrong kind for its topic")]
    Kind,
    #[error("a message of the wrong length")]
    Length,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    pub kind: Kind,
    /// Random, and new with each key.
    pub model_id: u64,
    /// Random, and repeated by the reply. Zero in a model.
    pub request_id: u64,
    pub payload: Bytes,
}

impl Message {
    pub fn encode(&self) -> Bytes {
        let mut bytes = Vec::with_capacity(HEADER_BYTES + self.payload.len());
        bytes.extend(MAGIC);
        bytes.extend([VERSION, self.kind as u8]);
        bytes.put_u64_le(self.model_id);
        bytes.put_u64_le(self.request_id);
        bytes.put_u32_le(self.payload.len() as u32);
        bytes.put_slice(&self.payload);
        bytes.into()
    }

    pub fn decode(kind: Kind, mut bytes: Bytes) -> Result<Self, Error> {
        match *bytes {
            _ if !bytes.starts_with(&MAGIC) => return Err(Error::Foreign),
            [_, _, version, ..] if version != VERSION => return Err(Error::Version(version)),
            _ if !(HEADER_BYTES..=MAX_MESSAGE_BYTES).contains(&bytes.len()) => {
                return Err(Error::Length);
            }
            [_, _, _, found, ..] if found != kind as u8 => return Err(Error::Kind),
            _ => bytes.advance(4),
        }
        let (model_id, request_id, length) =
            (bytes.get_u64_le(), bytes.get_u64_le(), bytes.get_u32_le());
        if length as usize != bytes.len() {
            return Err(Error::Length);
        }
        Ok(Self {
            kind,
            model_id,
            request_id,
            payload: bytes,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const REQUEST: &[u8] = b"HV\x01\x02\x07\0\0\0\0\0\0\0\x09\0\0\0\0\0\0\0\x02\0\0\0hi";

    #[test]
    fn version_one_is_laid_out_as_documented() {
        let message = Message {
            kind: Kind::Request,
            model_id: 7,
            request_id: 9,
            payload: "hi".into(),
        };
        assert_eq!(message.encode(), REQUEST);
        assert_eq!(Message::decode(Kind::Request, REQUEST.into()), Ok(message));
    }

    #[test]
    fn other_lengths_kinds_and_versions_are_refused() {
        assert!(
            (0..REQUEST.len())
                .all(|end| Message::decode(Kind::Request, REQUEST[..end].into()).is_err())
        );
        assert_eq!(
            Message::decode(Kind::Request, [REQUEST, b"!"].concat().into()),
            Err(Error::Length)
        );
        assert_eq!(
            Message::decode(Kind::Reply, REQUEST.into()),
            Err(Error::Kind)
        );
        assert_eq!(
            Message::decode(Kind::Reply, "HV\x02".into()),
            Err(Error::Version(2))
        );
    }
}
