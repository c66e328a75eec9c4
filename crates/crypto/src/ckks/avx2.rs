//! The transform on four doubles at a time. A fused multiply-add gives the exact low half of a product, so residues
//! of up to 50 bits stay exact while every value is within ±8q. Every value is a whole number, so none is subnormal.
//!
//! The roots are within ±q/2, so a value within ±Aq times a root comes out within ±(0.5 + 3A/16)q. Forward stages add
//! that to a value, and reducing every fourth keeps A under 5. Inverse stages reduce as they go.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use super::butterfly::stage;

/// Adding this puts a whole number's bits at the bottom of a double's.
const TWO_TO_52: f64 = 4_503_599_627_370_496.0;

/// Four lanes, without a vector's alignment.
type Lanes = [u64; 4];

pub(super) struct Transform {
    q: f64,
    reciprocal: f64,
    roots: [Vec<f64>; 2],
    inverse_degree: f64,
}

impl Transform {
    /// `None` on a processor without AVX2 and FMA.
    pub(super) fn new(q: u64, roots: &[Vec<u64>; 2], inverse_degree: u64) -> Option<Self> {
        let centred = |residue: u64| {
            if residue > q / 2 {
                residue as f64 - q as f64
            } else {
                residue as f64
            }
        };
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then(|| Self {
            q: q as f64,
            reciprocal: 1.0 / q as f64,
            roots: roots
                .each_ref()
                .map(|roots| roots.iter().map(|&root| centred(root)).collect()),
            inverse_degree: centred(inverse_degree),
        })
    }

    #[expect(unsafe_code, reason = "vector instructions")]
    pub(super) fn run(&self, values: &mut [u64], inverse: bool) {
        // SAFETY: a `Transform` exists only where `new` found both features.
        unsafe { self.transform(cast_slice_mut(values), inverse) }
    }

    #[expect(unsafe_code, reason = "vector instructions")]
    pub(super) fn add_product(&self, sums: &mut [u64], a: &[u64], b: &[u64]) {
        // SAFETY: a `Transform` exists only where `new` found both features.
        unsafe { self.add_lanes(cast_slice_mut(sums), cast_slice(a), cast_slice(b)) }
    }

    #[target_feature(enable = "avx2,fma")]
    fn add_lanes(&self, sums: &mut [Lanes], a: &[Lanes], b: &[Lanes]) {
        for (sum, (&a, &b)) in sums.iter_mut().zip(a.iter().zip(b)) {
            let product = self.multiply(to_doubles(a), to_doubles(b));
            *sum = self.to_residues(self.reduce(_mm256_add_pd(to_doubles(*sum), product)));
        }
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn reduce(&self, x: __m256d) -> __m256d {
        let quotient = _mm256_mul_pd(x, _mm256_set1_pd(self.reciprocal));
        let nearest =
            _mm256_round_pd::<{ _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC }>(quotient);
        _mm256_fnmadd_pd(nearest, _mm256_set1_pd(self.q), x)
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn multiply(&self, a: __m256d, b: __m256d) -> __m256d {
        let high = _mm256_mul_pd(a, b);
        _mm256_add_pd(self.reduce(high), _mm256_fmsub_pd(a, b, high))
    }

    /// For values strictly within ±q.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn to_residues(&self, centred: __m256d) -> Lanes {
        let (negative, shift) = (
            _mm256_cmp_pd::<_CMP_LT_OQ>(centred, _mm256_setzero_pd()),
            _mm256_set1_pd(TWO_TO_52),
        );
        let residues = _mm256_add_pd(centred, _mm256_and_pd(negative, _mm256_set1_pd(self.q)));
        cast(_mm256_xor_pd(_mm256_add_pd(residues, shift), shift))
    }

    #[target_feature(enable = "avx2,fma")]
    fn transform(&self, values: &mut [Lanes], inverse: bool) {
        let (reduce, multiply) = (|x| self.reduce(x), |a, b| self.multiply(a, b));
        let forward = |a, b, root| {
            let product = multiply(b, root);
            (_mm256_add_pd(a, product), _mm256_sub_pd(a, product))
        };
        let backward = |a, b, root| {
            (
                reduce(_mm256_add_pd(a, b)),
                multiply(_mm256_sub_pd(a, b), root),
            )
        };
        let (roots, count) = (&self.roots[usize::from(inverse)], values.len());

        values
            .iter_mut()
            .for_each(|lanes| *lanes = cast(to_doubles(*lanes)));
        for level in (0..count.ilog2()).filter(|_| !inverse) {
            if level % 4 == 3 {
                stage(values, roots, 1 << level, |a, b, root| {
                    cast::<_, [Lanes; 2]>(<[_; 2]>::from(forward(
                        reduce(cast(a)),
                        cast(b),
                        _mm256_set1_pd(root),
                    )))
                    .into()
                });
            } else {
                stage(values, roots, 1 << level, |a, b, root| {
                    cast::<_, [Lanes; 2]>(<[_; 2]>::from(forward(
                        cast(a),
                        cast(b),
                        _mm256_set1_pd(root),
                    )))
                    .into()
                });
            }
        }
        // The two finest stages work within a vector, so four vectors are transposed for them.
        let finest = roots[count..]
            .as_chunks::<4>()
            .0
            .iter()
            .zip(roots[2 * count..].as_chunks::<8>().0);
        for (block, (&outer, inner)) in values.as_chunks_mut::<4>().0.iter_mut().zip(finest) {
            let [mut a, mut b, mut c, mut d] = transpose(cast(*block));
            let (outer, even, odd) = (
                cast(outer),
                cast([inner[0], inner[2], inner[4], inner[6]]),
                cast([inner[1], inner[3], inner[5], inner[7]]),
            );
            if inverse {
                ((a, b), (c, d)) = (backward(a, b, even), backward(c, d, odd));
                ((a, c), (b, d)) = (backward(a, c, outer), backward(b, d, outer));
            } else {
                ((a, c), (b, d)) = (forward(reduce(a), c, outer), forward(reduce(b), d, outer));
                ((a, b), (c, d)) = (forward(a, b, even), forward(c, d, odd));
            }
            *block = cast(transpose([a, b, c, d]));
        }
        for level in (0..count.ilog2()).rev().filter(|_| inverse) {
            stage(values, roots, 1 << level, |a, b, root| {
                cast::<_, [Lanes; 2]>(<[_; 2]>::from(backward(
                    cast(a),
                    cast(b),
                    _mm256_set1_pd(root),
                )))
                .into()
            });
        }
        let factor = _mm256_set1_pd(self.inverse_degree);
        for lanes in values {
            *lanes = self.to_residues(if inverse {
                multiply(cast(*lanes), factor)
            } else {
                reduce(cast(*lanes))
            });
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn to_doubles(residues: Lanes) -> __m256d {
    let shift = _mm256_set1_pd(TWO_TO_52);
    _mm256_sub_pd(_mm256_or_pd(cast(residues), shift), shift)
}

#[target_feature(enable = "avx2")]
fn transpose([a, b, c, d]: [__m256d; 4]) -> [__m256d; 4] {
    let (ab_even, ab_odd, cd_even, cd_odd) = (
        _mm256_unpacklo_pd(a, b),
        _mm256_unpackhi_pd(a, b),
        _mm256_unpacklo_pd(c, d),
        _mm256_unpackhi_pd(c, d),
    );
    [
        _mm256_permute2f128_pd::<0x20>(ab_even, cd_even),
        _mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd),
        _mm256_permute2f128_pd::<0x31>(ab_even, cd_even),
        _mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd),
    ]
}
