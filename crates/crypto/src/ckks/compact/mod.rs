//! The compact product: one ciphertext times another, with numbers in the coefficients and no relinearisation.
//!
//! The product of `(b, a)` and `(b', a')` decrypts as `b b' + (b a' + a b') s + a a' s²`. Both masks come from seeds
//! that the site chose, so it works out the last term itself, and no key for relinearisation is published.

mod key;
mod lanes;
mod model;

use std::sync::LazyLock;

pub(crate) use key::generate;
pub(crate) use model::Model;

use super::{modulus::Modulus, ntt::Ntt};
use crate::{
    bits::packed_bytes,
    stream::{Seed, Stream},
};

pub(crate) const N: usize = 2048;

pub(crate) const TAG: u8 = 3;
pub(crate) const PRIME_BITS: u32 = 50;
/// A reply's coefficients are rounded to this many bits. That is public work, so it costs no security.
const REPLY_BITS: u32 = 27;

const CIPHERTEXT_BYTES: usize = size_of::<Seed>() + packed_bytes(N, PRIME_BITS);

static RING: LazyLock<Ntt> =
    LazyLock::new(|| Ntt::new(Modulus::find(PRIME_BITS, 2 * N as u64, &[]), N));

/// A uniform transformed polynomial. The seed is public, so drawing again for a word that is too large shows nothing.
fn expand(seed: Seed) -> Vec<u64> {
    let (mut stream, mut mask, q) = (Stream::new(&seed), vec![0; N], RING.modulus.q);
    stream.fill(&mut mask);
    mask.iter_mut().for_each(|word| *word >>= 64 - PRIME_BITS);
    for word in &mut mask {
        while *word >= q {
            stream.fill(std::slice::from_mut(word));
            *word >>= 64 - PRIME_BITS;
        }
    }
    mask
}

/// The prime is so close to 2^50 that rounding needs no division.
fn shorten(residue: u64) -> u64 {
    (residue + (1 << (PRIME_BITS - REPLY_BITS - 1))) >> (PRIME_BITS - REPLY_BITS)
}

/// The result is below the prime, which is above 2^50 - 2^23.
fn widen(short: u64) -> u64 {
    short << (PRIME_BITS - REPLY_BITS)
}

fn reply_bytes(positions: usize) -> usize {
    packed_bytes(N, REPLY_BITS) + packed_bytes(positions, REPLY_BITS)
}
