//! Numbers to and from registers. Reading and writing share one codec.

use serde::{Deserialize, Serialize};

use crate::{Fault, Grid};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Table {
    Input,
    Holding,
    Coil,
    Discrete,
}

impl Table {
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }
}

/// The number is how many registers a value takes. A bit is one unsigned register that holds 0 or 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Unsigned(u16),
    Signed(u16),
    Float(u16),
}

impl Kind {
    pub const NAMES: [(&str, Self); 8] = [
        ("u16", Self::Unsigned(1)),
        ("i16", Self::Signed(1)),
        ("u32", Self::Unsigned(2)),
        ("i32", Self::Signed(2)),
        ("f32", Self::Float(2)),
        ("u64", Self::Unsigned(4)),
        ("i64", Self::Signed(4)),
        ("f64", Self::Float(4)),
    ];

    pub fn words(self) -> u16 {
        let (Self::Unsigned(words) | Self::Signed(words) | Self::Float(words)) = self;
        words
    }

    fn bits(self) -> u32 {
        16 * u32::from(self.words())
    }

    /// The bit pattern of a marker, which may be written signed or unsigned.
    pub fn pattern(self, marker: i128) -> Option<u64> {
        (-(1 << (self.bits() - 1))..1 << self.bits())
            .contains(&marker)
            .then(|| marker as u64 & u64::MAX >> (64 - self.bits()))
    }
}

/// How a device departs from big-endian.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Order {
    swap_words: bool,
    swap_bytes: bool,
}

impl Order {
    pub const NAMES: [(&str, Self); 4] = [
        (
            "ABCD",
            Self {
                swap_words: false,
                swap_bytes: false,
            },
        ),
        (
            "CDAB",
            Self {
                swap_words: true,
                swap_bytes: false,
            },
        ),
        (
            "BADC",
            Self {
                swap_words: false,
                swap_bytes: true,
            },
        ),
        (
            "DCBA",
            Self {
                swap_words: true,
                swap_bytes: true,
            },
        ),
    ];

    /// Its own inverse.
    fn apply(self, mut words: Vec<u16>) -> Vec<u16> {
        if self.swap_words {
            words.reverse();
        }
        words
            .into_iter()
            .map(|word| {
                if self.swap_bytes {
                    word.swap_bytes()
                } else {
                    word
                }
            })
            .collect()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Register {
    pub table: Table,
    /// Zero-based, as on the wire.
    pub address: u16,
    pub kind: Kind,
    pub order: Order,
    pub scale: f64,
    pub offset: f64,
    /// Bit patterns that mean "no value".
    pub invalid: Vec<u64>,
}

impl Register {
    /// One past its last address.
    pub fn end(&self) -> u32 {
        u32::from(self.address) + u32::from(self.kind.words())
    }

    pub fn decode(&self, words: &[u16]) -> Result<f64, Fault> {
        let bits = self
            .order
            .apply(words.to_vec())
            .into_iter()
            .fold(0, |bits, word| bits << 16 | u64::from(word));
        if self.invalid.contains(&bits) {
            return Err(Fault::NoValue);
        }
        let unused = 64 - self.kind.bits();
        let raw = match self.kind {
            Kind::Unsigned(_) => bits as f64,
            Kind::Signed(_) => ((bits << unused) as i64 >> unused) as f64,
            Kind::Float(2) => f32::from_bits(bits as u32).into(),
            Kind::Float(_) => f64::from_bits(bits),
        };
        Ok(raw * self.scale + self.offset)
    }

    /// The values that it can hold, unless it is a float.
    pub(crate) fn grid(&self) -> Option<Grid> {
        (!matches!(self.kind, Kind::Float(_))).then_some(Grid {
            origin: self.offset,
            step: self.scale.abs(),
        })
    }

    /// Whether `words` are less than `least`, as nearly as the register can hold that. A marker is not.
    pub(crate) fn is_below(&self, words: &[u16], least: f64) -> bool {
        let least = self
            .encode(least)
            .and_then(|least| self.decode(&least))
            .unwrap_or(least);
        self.decode(words).is_ok_and(|value| value < least)
    }

    /// A value that does not fit is refused, never wrapped.
    pub fn encode(&self, value: f64) -> Result<Vec<u16>, Fault> {
        let (raw, span) = (
            (value - self.offset) / self.scale,
            2_f64.powi(self.kind.bits() as i32),
        );
        let bits = match self.kind {
            Kind::Unsigned(_) if (0.0..span).contains(&raw.round()) => raw.round() as u64,
            Kind::Signed(_) if (-span / 2.0..span / 2.0).contains(&raw.round()) => {
                raw.round() as i64 as u64
            }
            Kind::Float(2) if (raw as f32).is_finite() => (raw as f32).to_bits().into(),
            Kind::Float(4) if raw.is_finite() => raw.to_bits(),
            _ => return Err(Fault::DoesNotFit(value)),
        };
        Ok(self.order.apply(
            (0..self.kind.words())
                .rev()
                .map(|word| (bits >> (16 * word)) as u16)
                .collect(),
        ))
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn register(kind: Kind, order: Order) -> Register {
        Register {
            table: Table::Holding,
            address: 0,
            kind,
            order,
            scale: 1.0,
            offset: 0.0,
            invalid: Vec::new(),
        }
    }

    #[test]
    fn the_four_orders_are_named_by_their_bytes() {
        let words = Order::NAMES.map(|(_, order)| {
            register(Kind::Unsigned(2), order)
                .encode(f64::from(0x0a0b_0c0d))
                .unwrap()
        });
        assert_eq!(
            words,
            [
                [0x0a0b, 0x0c0d],
                [0x0c0d, 0x0a0b],
                [0x0b0a, 0x0d0c],
                [0x0d0c, 0x0b0a]
            ]
        );
    }

    #[test]
    fn a_marker_is_compared_before_scaling_and_in_either_sign() {
        for marker in [0x8000, -32768] {
            let invalid = vec![Kind::Signed(1).pattern(marker).unwrap()];
            let register = Register {
                scale: 0.1,
                invalid,
                ..register(Kind::Signed(1), Order::default())
            };
            assert_eq!(
                [register.decode(&[0x8000]), register.decode(&[0xfff6])],
                [Err(Fault::NoValue), Ok(-1.0)]
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..Default::default() })]

        #[test]
        fn a_value_comes_back_or_is_refused(kind in 0..8_usize, order in 0..4_usize, size in -1.0..1.0_f64, exponent in 0..70, scale in 0.01..10.0) {
            let register = Register { scale, offset: -40.0, ..register(Kind::NAMES[kind].1, Order::NAMES[order].1) };
            let value = size * 2_f64.powi(exponent);
            match register.encode(value) {
                Ok(words) => prop_assert!((register.decode(&words).unwrap() - value).abs() <= scale / 2.0 + 1e-6 * value.abs()),
                Err(_) => prop_assert!(!(0.0..32767.0).contains(&((value + 40.0) / scale))),
            }
        }
    }
}
