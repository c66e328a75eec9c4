//! Encrypted matrices times encrypted vectors. The site holds a [`Cipher`], the worker an [`Evaluator`].

mod bits;
mod cipher;
pub mod ckks;
mod stream;

#[cfg(feature = "tfhe")]
mod tfhe;

use chacha20::ChaCha20Rng;
pub use cipher::{Cipher, Key};
use nalgebra::DMatrix;
use rand::{SeedableRng, rngs::SysRng};

/// The widest matrix that every scheme takes.
pub const MAX_COLUMNS: usize = 2048;
/// No row of a matrix that reaches a scheme sums to more than this in size, so no result does either.
const MAX_ROW_SUM: f64 = 48.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("malformed ciphertext: {0}")]
    Malformed(&'static str),
    #[error("a number to encrypt is not finite")]
    NotFinite,
    #[error("the problem is too large to encrypt")]
    TooLarge,
    #[error("the result is not the product that was asked for")]
    WrongResult,
    #[error("this build does not have that scheme")]
    UnknownScheme,
    #[error("there is no key")]
    NoKey,
    #[error("the operating system gave no randomness")]
    NoRandomness,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Scheme {
    #[cfg(feature = "tfhe")]
    Tfhe,
    Ckks(ckks::Parameters),
}

impl Default for Scheme {
    fn default() -> Self {
        Self::all().remove(0)
    }
}

impl Scheme {
    /// The default comes first.
    pub fn all() -> Vec<Self> {
        vec![
            #[cfg(feature = "tfhe")]
            Self::Tfhe,
            Self::Ckks(ckks::Parameters::tuned()),
            Self::Ckks(ckks::Parameters::paper()),
            Self::Ckks(ckks::Parameters::compact()),
        ]
    }

    pub fn parse(name: &str) -> Result<Self, String> {
        let names = || {
            Self::all()
                .iter()
                .map(Self::name)
                .collect::<Vec<_>>()
                .join(", ")
        };
        Self::all()
            .into_iter()
            .find(|scheme| scheme.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| format!("this build has: {}", names()))
    }

    pub fn name(&self) -> &'static str {
        match self {
            #[cfg(feature = "tfhe")]
            Self::Tfhe => "tfhe",
            Self::Ckks(parameters) if *parameters == ckks::Parameters::paper() => "ckks-paper",
            Self::Ckks(parameters) if parameters.is_compact() => "ckks-compact",
            Self::Ckks(_) => "ckks",
        }
    }

    /// Makes a secret key, and returns it with the matrices encrypted under it.
    pub fn generate(&self, matrices: &[DMatrix<f64>]) -> Result<(Box<dyn Key>, Vec<u8>), Error> {
        match self {
            #[cfg(feature = "tfhe")]
            Self::Tfhe => tfhe::generate(matrices, secure_random()?),
            Self::Ckks(parameters) => ckks::generate(parameters, matrices, secure_random()?),
        }
    }
}

/// A site's encrypted matrices, ready to multiply. It holds nothing secret.
pub trait Evaluator: Send + Sync {
    fn multiply(&self, request: &[u8]) -> Result<Vec<u8>, Error>;
    fn memory_bytes(&self) -> usize;
}

/// A model's first byte names its scheme.
pub fn load_model(model: &[u8]) -> Result<Box<dyn Evaluator>, Error> {
    match model.split_first() {
        #[cfg(feature = "tfhe")]
        Some((&tfhe::TAG, model)) => Ok(Box::new(tfhe::Model::load(model)?)),
        Some((&ckks::TAG, model)) => Ok(Box::new(ckks::Model::load(model)?)),
        Some((&ckks::compact::TAG, model)) => Ok(Box::new(ckks::compact::Model::load(model)?)),
        _ => Err(Error::UnknownScheme),
    }
}

/// What a cheat can do with no key: reply with the product plus `multiple` times the request. For tests.
pub fn multiply_and_add(model: &[u8], request: &[u8], multiple: f64) -> Vec<u8> {
    match model.split_first() {
        #[cfg(feature = "tfhe")]
        Some((&tfhe::TAG, model)) => tfhe::Model::load(model)
            .unwrap()
            .multiply_and_add(request, multiple),
        Some((&ckks::TAG, model)) => ckks::Model::load(model)
            .unwrap()
            .multiply_and_add(request, multiple),
        _ => ckks::compact::Model::load(&model[1..])
            .unwrap()
            .multiply_and_add(request, multiple),
    }
}

fn secure_random() -> Result<ChaCha20Rng, Error> {
    ChaCha20Rng::try_from_rng(&mut SysRng).map_err(|_| Error::NoRandomness)
}

#[cfg(test)]
mod tests;
