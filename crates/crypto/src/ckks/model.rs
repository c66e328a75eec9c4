//! The worker's side: multiply, relinearise, sum by rotations, rescale.

use std::sync::Arc;

use super::{
    Parameters,
    ring::{Ciphertext, Ring, SwitchingKey},
};
use crate::{Error, Evaluator, bits::Reader};

pub struct Model {
    ring: Arc<Ring>,
    relinearisation: SwitchingKey,
    rotations: Vec<(Vec<u16>, SwitchingKey)>,
    tiles: Vec<Ciphertext>,
}

impl Model {
    pub fn load(model: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(model);
        let [degree_bits, scale_bits, rotations, primes] = reader.array()?;
        let prime_bits = reader
            .words(primes.into(), 8)?
            .map(|bits| bits as u32)
            .collect();
        let parameters = Parameters::new(1 << degree_bits.min(16), prime_bits, scale_bits.into())
            .ok()
            .filter(|_| rotations < degree_bits);
        let (ring, tiles) = (
            Ring::of(&parameters.ok_or(Error::Malformed("unusable parameters"))?),
            reader.count()?,
        );

        let mut key = || {
            (0..ring.data_primes())
                .map(|_| ring.read_seeded(&mut reader, ring.primes.len()))
                .collect::<Result<SwitchingKey, _>>()
        };
        let (relinearisation, height) = (key()?, ring.degree() >> (1 + rotations));
        let rotations = (0..rotations)
            .map(|doubling| Ok((ring.rotation(height << doubling), key()?)))
            .collect::<Result<_, _>>()?;
        let tiles = (0..tiles)
            .map(|_| ring.read_seeded(&mut reader, ring.data_primes()))
            .collect::<Result<_, _>>()?;
        reader.finish().map(|()| Self {
            ring,
            relinearisation,
            rotations,
            tiles,
        })
    }
}

impl Evaluator for Model {
    fn multiply(&self, request: &[u8]) -> Result<Vec<u8>, Error> {
        let (ring, mut reader, mut reply) = (&self.ring, Reader(request), Vec::new());
        for tile in &self.tiles {
            let mut total = ring.multiply(
                tile,
                &ring.read_seeded(&mut reader, ring.data_primes())?,
                &self.relinearisation,
            );
            for (rotation, key) in &self.rotations {
                let rotated = ring.rotate(&total, rotation, key);
                total
                    .iter_mut()
                    .zip(&rotated)
                    .for_each(|(total, rotated)| ring.add(total, rotated));
            }
            // Rescaling last divides the rotations' noise away. The first prime alone holds the result.
            total
                .into_iter()
                .for_each(|part| ring.write(&mut reply, &ring.rescale(part)[..1]));
        }
        reader.finish().map(|()| reply)
    }

    fn memory_bytes(&self) -> usize {
        let keys = self
            .rotations
            .iter()
            .flat_map(|(_, key)| key)
            .chain(&self.relinearisation);
        let tables = if self.ring.parameters == Parameters::tuned() {
            0
        } else {
            4 * self.ring.primes.len()
        };
        let limbs = keys
            .chain(&self.tiles)
            .flatten()
            .map(Vec::len)
            .sum::<usize>()
            + tables;
        self.ring.degree() * (8 * limbs + 2 * self.rotations.len())
    }
}

impl Model {
    pub(crate) fn multiply_and_add(mut self, request: &[u8], multiple: f64) -> Vec<u8> {
        let constant = (multiple * self.ring.parameters.scale()) as i64;
        let coefficients: Vec<i64> = (0..self.ring.degree())
            .map(|place| constant * i64::from(place == 0))
            .collect();
        let added = self.ring.transform(&coefficients, self.ring.data_primes());
        self.tiles
            .iter_mut()
            .for_each(|[body, _]| self.ring.add(body, &added));
        self.multiply(request).unwrap()
    }
}
