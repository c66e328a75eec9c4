//! Long runs of ChaCha20. They are the same as its generator's from that seed, but the cipher makes them faster.

use chacha20::{
    ChaCha20,
    cipher::{KeyIvInit, StreamCipher},
};

pub(crate) type Seed = [u8; 32];

pub(crate) struct Stream(ChaCha20);

impl Stream {
    pub(crate) fn new(seed: &Seed) -> Self {
        Self(ChaCha20::new(seed.into(), &Default::default()))
    }

    pub(crate) fn fill(&mut self, words: &mut [u64]) {
        self.0.write_keystream(bytemuck::cast_slice_mut(words));
        words
            .iter_mut()
            .for_each(|word| *word = u64::from_le(*word));
    }
}

#[cfg(test)]
mod tests {
    use chacha20::ChaCha20Rng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn it_gives_the_words_that_the_protocol_has_always_had() {
        let (mut stream, mut generator) = (Stream::new(&[7; 32]), ChaCha20Rng::from_seed([7; 32]));
        for count in [2048, 1, 1, 300] {
            let mut words = vec![0; count];
            stream.fill(&mut words);
            assert!(words.iter().all(|&word| word == generator.next_u64()));
        }
    }
}
