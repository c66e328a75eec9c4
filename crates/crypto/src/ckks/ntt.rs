//! The negacyclic number-theoretic transform.
//!
//! Entry `i` of a transformed polynomial is its value at ψ^(2 rev(i) + 1), where ψ is the least primitive 2N-th
//! root of unity and `rev` reverses bits. Ciphertexts travel in this form, so it is part of the wire format.

use super::{butterfly::stage, modulus::Modulus};

pub(super) struct Ntt {
    pub modulus: Modulus,
    /// The powers of ψ and of its inverse, in bit-reversed order.
    roots: [Vec<u64>; 2],
    inverse_degree: u64,
    #[cfg(target_arch = "x86_64")]
    vector: Option<super::avx2::Transform>,
}

pub(super) fn reverse_bits(index: usize, degree: usize) -> usize {
    index.reverse_bits() >> (usize::BITS - degree.ilog2())
}

impl Ntt {
    pub(super) fn new(modulus: Modulus, degree: usize) -> Self {
        let (q, n) = (modulus.q, degree as u64);
        let powers = |root: u64| {
            std::iter::successors(Some(1), move |&power| Some(modulus.mul(power, root)))
        };
        let any = (2..q)
            .map(|base| modulus.pow(base, (q - 1) / (2 * n)))
            .find(|&root| modulus.pow(root, n) == q - 1)
            .expect("q is 1 modulo 2N");
        let least = powers(any)
            .skip(1)
            .step_by(2)
            .take(degree)
            .fold(any, u64::min);
        let roots = [least, modulus.inverse(least)].map(|root| {
            let in_order: Vec<u64> = powers(root).take(degree).collect();
            (0..degree)
                .map(|index| in_order[reverse_bits(index, degree)])
                .collect()
        });
        let inverse_degree = modulus.inverse(n);
        Self {
            #[cfg(target_arch = "x86_64")]
            vector: super::avx2::Transform::new(q, &roots, inverse_degree),
            modulus,
            roots,
            inverse_degree,
        }
    }

    pub(super) fn forward(&self, values: &mut [u64]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(vector) = &self.vector {
            return vector.run(values, false);
        }
        self.forward_portably(values);
    }

    pub(super) fn inverse(&self, values: &mut [u64]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(vector) = &self.vector {
            return vector.run(values, true);
        }
        self.inverse_portably(values);
    }

    /// Adds the pointwise product of two transformed polynomials to a third.
    pub(super) fn add_product(&self, sums: &mut [u64], a: &[u64], b: &[u64]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(vector) = &self.vector {
            return vector.add_product(sums, a, b);
        }
        self.add_product_portably(sums, a, b);
    }

    fn add_product_portably(&self, sums: &mut [u64], a: &[u64], b: &[u64]) {
        let m = self.modulus;
        sums.iter_mut()
            .zip(a.iter().zip(b))
            .for_each(|(sum, (&a, &b))| *sum = m.add(*sum, m.mul(a, b)));
    }

    fn forward_portably(&self, values: &mut [u64]) {
        let m = self.modulus;
        for level in 0..values.len().ilog2() {
            stage(values, &self.roots[0], 1 << level, |a, b, root| {
                let product = m.mul(b, root);
                (m.add(a, product), m.sub(a, product))
            });
        }
    }

    fn inverse_portably(&self, values: &mut [u64]) {
        let m = self.modulus;
        for level in (0..values.len().ilog2()).rev() {
            stage(values, &self.roots[1], 1 << level, |a, b, root| {
                (m.add(a, b), m.mul(m.sub(a, b), root))
            });
        }
        values
            .iter_mut()
            .for_each(|value| *value = m.mul(*value, self.inverse_degree));
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn both_transforms_evaluate_the_polynomial_and_invert() {
        let mut random = StdRng::seed_from_u64(1);
        for (bits, extreme) in [
            (26, false),
            (38, false),
            (45, false),
            (45, true),
            (50, false),
            (50, true),
        ] {
            let (degree, m) = (8192, Modulus::find(bits, 16_384, &[]));
            let ntt = Ntt::new(m, degree);
            let coefficients: Vec<u64> = (0..degree)
                .map(|_| {
                    if extreme {
                        m.q - 1
                    } else {
                        random.random_range(0..m.q)
                    }
                })
                .collect();
            let [mut chosen, mut portable] = [coefficients.clone(), coefficients.clone()];
            ntt.forward(&mut chosen);
            ntt.forward_portably(&mut portable);
            assert_eq!(chosen, portable);
            for index in [0, 1, 2, 777, degree - 1] {
                let point = m.pow(
                    ntt.roots[0][degree / 2],
                    2 * reverse_bits(index, degree) as u64 + 1,
                );
                assert_eq!(
                    chosen[index],
                    coefficients
                        .iter()
                        .rev()
                        .fold(0, |sum, &c| m.add(m.mul(sum, point), c))
                );
            }
            let [mut sums, mut portable_sums] = [coefficients.clone(), coefficients.clone()];
            ntt.add_product(&mut sums, &chosen, &coefficients);
            ntt.add_product_portably(&mut portable_sums, &chosen, &coefficients);
            assert_eq!(sums, portable_sums);
            ntt.inverse(&mut chosen);
            ntt.inverse_portably(&mut portable);
            assert!(chosen == coefficients && portable == coefficients);
        }
    }
}
