//! The product as a GGSW by GLWE external product, on the `tfhe` crate's `core_crypto`.
//!
//! Vectors and matrix rows are polynomial coefficients. With a row reversed, one coefficient of the polynomial
//! product is its dot product with the vector. The ring, modulus, key and noise are the GLWE part of the crate's
//! default parameter set.

mod key;
mod layout;
mod model;
mod prefetch;

pub(crate) use key::generate;
pub(crate) use model::Model;

use super::{
    Error,
    bits::{Reader, pack, write_count},
    stream::{Seed, Stream},
};

pub(crate) const TAG: u8 = 1;

const N: usize = 2048;
/// The noise is TUniform with this bound, as a power of two.
const NOISE_BITS: u32 = 17;
const BASE_BITS: usize = 17;
const LEVELS: usize = 3;
/// Results wrap beyond 2^(63 - 57) = 64.
const RESULT_BITS: i32 = 57;

/// How many of each word's 64 bits travel. Rounding a ciphertext is public work, so it costs no security.
const MODEL_WIRE_BITS: u32 = 48;
const REQUEST_WIRE_BITS: u32 = 44;
const REPLY_WIRE_BITS: u32 = 28;

/// A ciphertext's uniform mask, of which only the seed travels.
fn expand_mask(seed: Seed, mask: &mut [u64]) {
    Stream::new(&seed).fill(mask);
}

fn write_shortened(out: &mut Vec<u8>, words: impl IntoIterator<Item = u64>, bits: u32) {
    pack(
        out,
        words
            .into_iter()
            .map(|word| word.wrapping_add(1 << (63 - bits)) >> (64 - bits)),
        bits,
    );
}

/// Reads a seed and a shortened body into a ciphertext's `2 N` words, and calls `meanwhile` for each of the body's.
fn read_seeded(
    reader: &mut Reader,
    bits: u32,
    ciphertext: &mut [u64],
    mut meanwhile: impl FnMut(),
) -> Result<(), Error> {
    let (mask, body) = ciphertext.split_at_mut(N);
    expand_mask(reader.array()?, mask);
    body.iter_mut()
        .zip(reader.words(N, bits)?.inspect(|_| meanwhile()))
        .for_each(|(word, short)| *word = short << (64 - bits));
    Ok(())
}
