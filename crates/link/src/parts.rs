//! Messages that a broker will not take whole, or will not retain. `docs/protocol.md` has the format.
//!
//! Workers share the request topic, so parts cannot go there. A site offers a large request there, and the worker that
//! gets the offer asks for the parts, which come on the site's model topic.

use std::collections::BTreeMap;

use bytes::{Buf, BufMut, Bytes};

use super::wire::Kind;

const MAGIC: &[u8] = b"HP\x01";
const HEADER_BYTES: usize = 21;
/// What keeping a part costs besides its bytes.
const ENTRY_BYTES: usize = 128;
/// A broker's limit below this leaves too little room for parts.
pub const LEAST_PACKET_BYTES: usize = 2048;

#[derive(Debug, Clone, PartialEq)]
pub enum Transfer {
    /// A request is waiting at the site.
    Offer {
        id: u64,
    },
    /// For an offered request, or for the present model whatever the id.
    Ask {
        kind: Kind,
        id: u64,
    },
    Part(Part),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Part {
    pub kind: Kind,
    /// The same in all parts of one message.
    pub id: u64,
    offset: u32,
    total: u32,
    bytes: Bytes,
}

impl Transfer {
    pub fn encode(&self) -> Bytes {
        let (form, kind, id, offset, total, data) = match self {
            Self::Offer { id } => (1, Kind::Request, *id, 0, 0, &[][..]),
            Self::Ask { kind, id } => (2, *kind, *id, 0, 0, &[][..]),
            Self::Part(part) => (
                3,
                part.kind,
                part.id,
                part.offset,
                part.total,
                &part.bytes[..],
            ),
        };
        let mut bytes = Vec::with_capacity(HEADER_BYTES + data.len());
        bytes.extend(MAGIC);
        bytes.extend([form, kind as u8]);
        bytes.put_u64_le(id);
        bytes.put_u32_le(offset);
        bytes.put_u32_le(total);
        bytes.put_slice(data);
        bytes.into()
    }

    /// `None` for anything else, such as a whole message.
    pub fn decode(message: &Bytes) -> Option<Self> {
        if !message.starts_with(MAGIC) || message.len() < HEADER_BYTES {
            return None;
        }
        let mut bytes = message.slice(MAGIC.len()..);
        let (form, kind) = (bytes.get_u8(), bytes.get_u8());
        let kind = Kind::ALL.into_iter().find(|known| *known as u8 == kind)?;
        let (id, offset, total) = (bytes.get_u64_le(), bytes.get_u32_le(), bytes.get_u32_le());
        let fits = !bytes.is_empty() && u64::from(offset) + bytes.len() as u64 <= u64::from(total);
        match form {
            1 => Some(Self::Offer { id }),
            2 => Some(Self::Ask { kind, id }),
            3 if fits => Some(Self::Part(Part {
                kind,
                id,
                offset,
                total,
                bytes,
            })),
            _ => None,
        }
    }
}

/// `message` as parts of at most `room` bytes each.
pub fn split(kind: Kind, id: u64, message: &Bytes, room: usize) -> impl Iterator<Item = Bytes> {
    let (size, total) = (room - HEADER_BYTES, message.len());
    (0..total).step_by(size).map(move |offset| {
        let bytes = message.slice(offset..total.min(offset.saturating_add(size)));
        Transfer::Part(Part {
            kind,
            id,
            offset: offset as u32,
            total: total as u32,
            bytes,
        })
        .encode()
    })
}

/// Puts one message together, from parts in any order.
#[derive(Debug, Default)]
pub struct Assembly {
    message: Option<(u64, u32)>,
    parts: BTreeMap<u32, Vec<u8>>,
    received: usize,
}

impl Assembly {
    pub fn memory_bytes(&self) -> usize {
        self.received + ENTRY_BYTES * self.parts.len()
    }

    /// Gives the message once it is whole. A part of another message starts afresh. One that overlaps what is there, or
    /// whose message would be over `most_bytes`, is dropped.
    pub fn add(
        &mut self,
        Part {
            id,
            offset,
            total,
            bytes,
            ..
        }: Part,
        most_bytes: usize,
    ) -> Option<Bytes> {
        if total as usize > most_bytes {
            return None;
        }
        if self.message != Some((id, total)) || self.memory_bytes() > 2 * most_bytes + ENTRY_BYTES {
            *self = Self {
                message: Some((id, total)),
                ..Self::default()
            };
        }
        let last_before_end = self.parts.range(..offset + bytes.len() as u32).next_back();
        if last_before_end.is_some_and(|(start, known)| start + known.len() as u32 > offset) {
            return None;
        }
        self.received += bytes.len();
        // A copy, since a slice would keep the connection's whole buffer alive, uncounted.
        self.parts.insert(offset, bytes.to_vec());
        (self.received == total as usize).then(|| {
            std::mem::take(self)
                .parts
                .into_values()
                .collect::<Vec<_>>()
                .concat()
                .into()
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{SeedableRng, rngs::StdRng, seq::SliceRandom};

    use super::*;

    fn parts(id: u64, message: &Bytes, room: usize) -> Vec<Part> {
        let decoded =
            split(Kind::Model, id, message, room).inspect(|part| assert!(part.len() <= room));
        decoded
            .map(|part| {
                if let Some(Transfer::Part(part)) = Transfer::decode(&part) {
                    part
                } else {
                    panic!()
                }
            })
            .collect()
    }

    #[test]
    fn parts_may_be_repeated_and_out_of_order_but_not_missing() {
        let message: Bytes = (0..5000).map(|byte| byte as u8).collect();
        for seed in 0..20 {
            let mut all = [parts(7, &message, 300), parts(7, &message, 300)].concat();
            all.shuffle(&mut StdRng::seed_from_u64(seed));
            let mut assembly = Assembly::default();
            assert!(
                all.iter()
                    .filter(|part| part.offset > 0)
                    .all(|part| assembly.add(part.clone(), 5000).is_none())
            );
            assert_eq!(
                all.into_iter().find_map(|part| assembly.add(part, 5000)),
                Some(message.clone())
            );
        }
    }

    #[test]
    fn endless_parts_take_bounded_memory() {
        let mut assembly = Assembly::default();
        for id in 0..3 {
            for part in parts(id, &vec![0; 5000].into(), HEADER_BYTES + 1)
                .into_iter()
                .skip(1)
            {
                assert!(assembly.add(part, 5000).is_none() && assembly.memory_bytes() < 11_000);
            }
        }
        assert!(
            assembly
                .add(parts(9, &vec![0; 5001].into(), 9000).remove(0), 5000)
                .is_none()
        );
    }
}
