//! Length-checked reading of ciphertexts, and words packed to the bit.

use super::Error;

pub(crate) const fn packed_bytes(count: usize, bits: u32) -> usize {
    (count * bits as usize).div_ceil(8)
}

/// Appends the low `bits` bits of each word, least significant first. `bits` is at most 56.
pub(crate) fn pack(out: &mut Vec<u8>, words: impl IntoIterator<Item = u64>, bits: u32) {
    let (mut pending, mut filled) = (0_u128, 0);
    for word in words {
        pending |= u128::from(word & ((1 << bits) - 1)) << filled;
        filled += bits;
        if filled >= 64 {
            out.extend((pending as u64).to_le_bytes());
            pending >>= 64;
            filled -= 64;
        }
    }
    out.extend(&pending.to_le_bytes()[..filled.div_ceil(8) as usize]);
}

/// The inverse of [`Reader::count`].
pub(crate) fn write_count(out: &mut Vec<u8>, count: usize) -> Result<(), Error> {
    out.extend(
        u16::try_from(count)
            .map_err(|_| Error::TooLarge)?
            .to_le_bytes(),
    );
    Ok(())
}

pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (head, rest) = self
            .0
            .split_first_chunk()
            .ok_or(Error::Malformed("cut short"))?;
        self.0 = rest;
        Ok(*head)
    }

    pub(crate) fn count(&mut self) -> Result<usize, Error> {
        Ok(u16::from_le_bytes(self.array()?).into())
    }

    /// A counted list of coefficients' places.
    pub(crate) fn positions(&mut self, degree: usize) -> Result<Vec<usize>, Error> {
        let positions = (0..self.count()?)
            .map(|_| self.count())
            .collect::<Result<Vec<_>, _>>()?;
        if positions.len() > degree || positions.iter().any(|&position| position >= degree) {
            return Err(Error::Malformed("no such coefficient"));
        }
        Ok(positions)
    }

    /// The whole of a model: for each ciphertext of a request, a counted list of products.
    pub(crate) fn inputs<P>(
        mut self,
        product: impl Fn(&mut Self) -> Result<P, Error>,
    ) -> Result<Vec<Vec<P>>, Error> {
        let mut inputs = Vec::new();
        for _ in 0..self.count()? {
            let products = (0..self.count()?)
                .map(|_| product(&mut self))
                .collect::<Result<Vec<_>, _>>()?;
            if products.is_empty() {
                return Err(Error::Malformed("an input without a matrix"));
            }
            inputs.push(products);
        }
        self.finish().map(|()| inputs)
    }

    /// The inverse of [`pack`].
    pub(crate) fn words(
        &mut self,
        count: usize,
        bits: u32,
    ) -> Result<impl Iterator<Item = u64> + use<'a>, Error> {
        let bytes = self
            .0
            .split_off(..packed_bytes(count, bits))
            .ok_or(Error::Malformed("cut short"))?;
        Ok((0..count).map(move |index| {
            let start = index * bits as usize;
            let rest = &bytes[start / 8..];
            let window = match rest.first_chunk() {
                Some(&eight) => u64::from_le_bytes(eight),
                None => rest
                    .iter()
                    .rev()
                    .fold(0, |window, &byte| window << 8 | u64::from(byte)),
            };
            window >> (start % 8) & ((1 << bits) - 1)
        }))
    }

    pub(crate) fn finish(self) -> Result<(), Error> {
        if self.0.is_empty() {
            Ok(())
        } else {
            Err(Error::Malformed("too long"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_and_count_round_trips() {
        for (bits, count) in (1..=56).flat_map(|bits| (0..20).map(move |count| (bits, count))) {
            let words: Vec<u64> = (1..=count as u64)
                .map(|n| n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits))
                .collect();
            let mut bytes = Vec::new();
            pack(&mut bytes, words.clone(), bits);
            let mut reader = Reader(&bytes);
            assert!(reader.words(count, bits).unwrap().eq(words));
            assert_eq!(reader.finish(), Ok(()));
        }
    }
}
