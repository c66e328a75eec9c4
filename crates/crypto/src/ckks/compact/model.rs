//! The worker's side: two of the three parts of each product.

use super::{N, PRIME_BITS, REPLY_BITS, RING, expand, reply_bytes, shorten};
use crate::{
    Error, Evaluator,
    bits::{Reader, pack},
};

/// Transformed. Its message is `body + mask · s`.
struct Ciphertext {
    body: Vec<u64>,
    mask: Vec<u64>,
}

impl Ciphertext {
    fn read(reader: &mut Reader) -> Result<Self, Error> {
        let mask = expand(reader.array()?);
        let body: Vec<u64> = reader.words(N, PRIME_BITS)?.collect();
        let q = RING.modulus.q;
        if body.iter().any(|&word| word >= q) {
            return Err(Error::Malformed("a residue is too large"));
        }
        Ok(Self { body, mask })
    }
}

struct Product {
    rows: Ciphertext,
    /// The coefficients that the site wants back.
    positions: Vec<usize>,
}

impl Product {
    fn load(reader: &mut Reader) -> Result<Self, Error> {
        Ok(Self {
            positions: reader.positions(N)?,
            rows: Ciphertext::read(reader)?,
        })
    }

    fn append(&self, vectors: &Ciphertext, reply: &mut Vec<u8>) {
        let (ring, mut part) = (&*RING, vec![0; N]);
        ring.add_product(&mut part, &self.rows.body, &vectors.mask);
        ring.add_product(&mut part, &self.rows.mask, &vectors.body);
        ring.inverse(&mut part);
        pack(reply, part.iter().copied().map(shorten), REPLY_BITS);

        part.fill(0);
        ring.add_product(&mut part, &self.rows.body, &vectors.body);
        ring.inverse(&mut part);
        pack(
            reply,
            self.positions
                .iter()
                .map(|&position| shorten(part[position])),
            REPLY_BITS,
        );
    }
}

/// For each ciphertext of a request, the products to form with it.
pub(crate) struct Model(Vec<Vec<Product>>);

impl Model {
    pub(crate) fn load(model: &[u8]) -> Result<Self, Error> {
        Reader(model).inputs(Product::load).map(Self)
    }
}

impl Evaluator for Model {
    fn multiply(&self, request: &[u8]) -> Result<Vec<u8>, Error> {
        let bytes = self
            .0
            .iter()
            .flatten()
            .map(|product| reply_bytes(product.positions.len()))
            .sum();
        let (mut reader, mut reply) = (Reader(request), Vec::with_capacity(bytes));
        for products in &self.0 {
            let vectors = Ciphertext::read(&mut reader)?;
            products
                .iter()
                .for_each(|product| product.append(&vectors, &mut reply));
        }
        reader.finish().map(|()| reply)
    }

    fn memory_bytes(&self) -> usize {
        self.0
            .iter()
            .flatten()
            .map(|product| 2 * N * size_of::<u64>() + size_of_val(&product.positions[..]))
            .sum()
    }
}

impl Model {
    pub(crate) fn multiply_and_add(mut self, request: &[u8], multiple: f64) -> Vec<u8> {
        for Product { rows, positions } in self.0.iter_mut().flatten() {
            // Shifted so that the first result gains the request's first entry. A site's scale is secret, but near this.
            let mut added = vec![0; N];
            added[positions[0]] = (multiple * f64::from(1 << 23)) as u64;
            RING.forward(&mut added);
            RING.add_product(&mut rows.body, &added, &[1; N]);
        }
        self.multiply(request).unwrap()
    }
}
