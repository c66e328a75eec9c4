//! The compact product: one ciphertext times another, with numbers in the coefficients and no relinearisation.
//!
//! The product of `(b, a)` and `(b', a')` decrypts as `b b' + (b a' + a b') s + a a' s²`. Both masks come from seeds
//! that the site chose, so it works out the last term itself, and no key for relinearisation is published.

mod key;
mod lanes;
mod model;

use std::sync::LazyLock;

use chacha20::ChaCha20Rng;
pub(crate) use key::generate;
pub(crate) use model::Model;
use rand::{Rng, SeedableRng};

use super::{modulus::Modulus, ntt::Ntt, ring::Seed};
use crate::bits::packed_bytes;

pub(crate) const N: usize = 2048;

pub(crate) const TAG: u8 = 3;
pub(crate) const PRIME_BITS: u32 = 50;
/// A reply's coefficients are rounded to this many bits. That is public work, so it costs no security.
const REPLY_BITS: u32 = 27;

const CIPHERTEXT_BYTES: usize = size_of::<Seed>() + packed_bytes(N, PRIME_BITS);

static RING: LazyLock<Ntt> = LazyLock::new(|| Ntt::new(Modulus::find(PRIME_BITS, 2 * N as u64, &[]), N));

/// A uniform transformed polynomial. The seed is public, so drawing again for a word that is too large shows nothing.
fn expand(seed: Seed) -> Vec<u64> {
    let (mut random, mut mask, q) = (ChaCha20Rng::from_seed(seed), vec![0_u64; N], RING.modulus.q);
    random.fill_bytes(bytemuck::cast_slice_mut(&mut mask));
    for word in &mut mask {
        *word = u64::from_le(*word) >> (64 - PRIME_BITS);
        while *word >= q {
            *word = random.next_u64() >> (64 - PRIME_BITS);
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
