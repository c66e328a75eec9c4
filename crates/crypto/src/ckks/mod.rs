//! Leveled RNS-CKKS, as in the paper's Appendix B. It has had no outside audit.
//!
//! A matrix and its vector are laid out in slots so that one product of ciphertexts and a few rotations give every
//! row's dot product. Two columns share a complex slot, since Re((a + ib)(x - iy)) = ax + by.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod butterfly;
pub(crate) mod compact;
mod encoding;
mod key;
mod model;
mod modulus;
mod ntt;
mod parameters;
mod ring;
mod sample;

pub use key::generate;
pub use model::Model;
pub use parameters::{ParameterError, Parameters};

pub const TAG: u8 = 2;
