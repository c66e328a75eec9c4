//! The worker's side: external products with a site's encrypted matrices.

use std::{cell::RefCell, ops::Range};

use tfhe::core_crypto::prelude::{
    CiphertextModulus, ComputationBuffers, Container, DecompositionBaseLog,
    DecompositionLevelCount, Fft, FourierGgswCiphertext, GgswCiphertext, GlweCiphertext, GlweSize,
    PolynomialSize, add_external_product_assign_mem_optimized,
    add_external_product_assign_mem_optimized_requirement, c64,
    convert_standard_ggsw_ciphertext_to_fourier,
};

use super::{prefetch::CACHE_LINE_ENTRIES, *};
use crate::{Evaluator, bits::packed_bytes};

const SIZE: PolynomialSize = PolynomialSize(N);
const PARTS: GlweSize = GlweSize(2);
const BASE: DecompositionBaseLog = DecompositionBaseLog(BASE_BITS);
const LEVEL_COUNT: DecompositionLevelCount = DecompositionLevelCount(LEVELS);
const MATRIX_ENTRIES: usize = 4 * LEVELS * N / 2;

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::new(Workspace::new());
}

/// Kept from one request to the next, so that it stays in the processor's cache.
struct Workspace {
    fft: Fft,
    input: GlweCiphertext<Vec<u64>>,
    output: GlweCiphertext<Vec<u64>>,
    scratch: ComputationBuffers,
}

impl Workspace {
    fn new() -> Self {
        let (fft, mut scratch) = (Fft::new(SIZE), ComputationBuffers::new());
        let needed = add_external_product_assign_mem_optimized_requirement::<u64>(
            PARTS,
            SIZE,
            fft.as_view(),
        );
        scratch.resize(needed.unaligned_bytes_required());
        let blank = GlweCiphertext::new(0, PARTS, SIZE, CiphertextModulus::new_native());
        Self {
            fft,
            input: blank.clone(),
            output: blank,
            scratch,
        }
    }
}

struct Product {
    /// The transformed matrix, from the first cache line that starts in it. Memory that is allocated aligned is
    /// seldom reused by the C library, and a worker's would creep past its limit as models come and go.
    padded: Vec<c64>,
    /// The coefficients that the site wants back.
    positions: Vec<usize>,
}

/// For each ciphertext of a request, the products to form with it.
pub(crate) struct Model(Vec<Vec<Product>>);

impl Model {
    pub(crate) fn load(model: &[u8]) -> Result<Self, Error> {
        Reader(model).inputs(Product::load).map(Self)
    }
}

impl Product {
    fn load(reader: &mut Reader) -> Result<Self, Error> {
        let positions = reader.positions(N)?;
        let mut standard = GgswCiphertext::new(
            0_u64,
            PARTS,
            SIZE,
            BASE,
            LEVEL_COUNT,
            CiphertextModulus::new_native(),
        );
        for row in standard.as_mut().chunks_mut(2 * N) {
            read_seeded(reader, MODEL_WIRE_BITS, row, || {})?;
        }
        let mut product = Self {
            padded: vec![c64::ZERO; MATRIX_ENTRIES + CACHE_LINE_ENTRIES],
            positions,
        };
        let entries = product.entries();
        convert_standard_ggsw_ciphertext_to_fourier(
            &standard,
            &mut as_matrix(&mut product.padded[entries]),
        );
        Ok(product)
    }

    fn matrix(&self) -> &[c64] {
        &self.padded[self.entries()]
    }

    fn entries(&self) -> Range<usize> {
        let start =
            (self.padded.as_ptr().addr() / size_of::<c64>()).wrapping_neg() % CACHE_LINE_ENTRIES;
        start..start + MATRIX_ENTRIES
    }
}

fn as_matrix<C: Container<Element = c64>>(entries: C) -> FourierGgswCiphertext<C> {
    FourierGgswCiphertext::from_container(entries, PARTS, SIZE, BASE, LEVEL_COUNT)
}

impl Evaluator for Model {
    fn multiply(&self, request: &[u8]) -> Result<Vec<u8>, Error> {
        let bytes = |product: &Product| {
            packed_bytes(N, REPLY_WIRE_BITS)
                + packed_bytes(product.positions.len(), REPLY_WIRE_BITS)
        };
        let (mut reader, mut reply) = (
            Reader(request),
            Vec::with_capacity(self.0.iter().flatten().map(bytes).sum()),
        );
        WORKSPACE.with_borrow_mut(
            |Workspace {
                 fft,
                 input,
                 output,
                 scratch,
             }| {
                for products in &self.0 {
                    let fetch = |index: usize| {
                        prefetch::gradually(products.get(index).map_or(&[], Product::matrix))
                    };
                    read_seeded(&mut reader, REQUEST_WIRE_BITS, input.as_mut(), fetch(0))?;
                    for (index, product) in products.iter().enumerate() {
                        let (matrix, positions) = (as_matrix(product.matrix()), &product.positions);
                        output.as_mut().fill(0);
                        add_external_product_assign_mem_optimized(
                            output,
                            &matrix,
                            input,
                            fft.as_view(),
                            scratch.stack(),
                        );
                        let (mask, body) = output.as_ref().split_at(N);
                        let mut fetch_next = fetch(index + 1);
                        write_shortened(
                            &mut reply,
                            mask.iter().copied().inspect(|_| fetch_next()),
                            REPLY_WIRE_BITS,
                        );
                        write_shortened(
                            &mut reply,
                            positions.iter().map(|&position| body[position]),
                            REPLY_WIRE_BITS,
                        );
                    }
                }
                reader.finish().map(|()| reply)
            },
        )
    }

    fn memory_bytes(&self) -> usize {
        self.0
            .iter()
            .flatten()
            .map(|product| size_of_val(&product.padded[..]) + size_of_val(&product.positions[..]))
            .sum()
    }
}

impl Model {
    pub(crate) fn multiply_and_add(self, request: &[u8], multiple: f64) -> Vec<u8> {
        let factor = (multiple * 2_f64.powi(crate::cipher::MATRIX_BITS)) as u64;
        let honest = self.multiply(request).unwrap();
        let (mut request, mut honest, mut reply) = (Reader(request), Reader(&honest), Vec::new());
        for products in &self.0 {
            let mut input = vec![0; 2 * N];
            read_seeded(&mut request, REQUEST_WIRE_BITS, &mut input, || {}).unwrap();
            for Product { positions, .. } in products {
                // Shifted so that the first result gains the request's first entry.
                let shifted = |part: &[u64], place: usize| match place.checked_sub(positions[0]) {
                    Some(from) => part[from].wrapping_mul(factor),
                    None => part[place + N - positions[0]]
                        .wrapping_mul(factor)
                        .wrapping_neg(),
                };
                for (part, places) in [(&input[..N], &(0..N).collect()), (&input[N..], positions)] {
                    let words = honest
                        .words(places.len(), REPLY_WIRE_BITS)
                        .unwrap()
                        .zip(places);
                    let sums = words.map(|(word, &place)| {
                        (word << (64 - REPLY_WIRE_BITS)).wrapping_add(shifted(part, place))
                    });
                    write_shortened(&mut reply, sums, REPLY_WIRE_BITS);
                }
            }
        }
        reply
    }
}
