//! The worker's side: external products with a site's encrypted matrices.

use std::cell::RefCell;

use tfhe::core_crypto::prelude::{
    CiphertextModulus, ComputationBuffers, DecompositionBaseLog, DecompositionLevelCount, Fft, FourierGgswCiphertext,
    GgswCiphertext, GlweCiphertext, GlweSize, PolynomialSize, add_external_product_assign_mem_optimized,
    add_external_product_assign_mem_optimized_requirement, c64, convert_standard_ggsw_ciphertext_to_fourier,
};

use super::*;
use crate::crypto::Evaluator;

const SIZE: PolynomialSize = PolynomialSize(N);
const PARTS: GlweSize = GlweSize(2);
const BASE: DecompositionBaseLog = DecompositionBaseLog(BASE_BITS);
const LEVEL_COUNT: DecompositionLevelCount = DecompositionLevelCount(LEVELS);

thread_local! {
    static SCRATCH: RefCell<ComputationBuffers> = RefCell::new(ComputationBuffers::new());
}

struct Product {
    matrix: FourierGgswCiphertext<aligned_vec::ABox<[c64]>>,
    /// The coefficients that the site wants back.
    positions: Vec<usize>,
}

/// For each ciphertext of a request, the products to form with it.
pub struct Model(Vec<Vec<Product>>);

impl Model {
    pub fn load(model: &[u8]) -> Result<Self, Error> {
        let (mut reader, mut inputs) = (Reader(model), Vec::new());
        for _ in 0..reader.count()? {
            let products = (0..reader.count()?).map(|_| Product::load(&mut reader)).collect::<Result<Vec<_>, _>>()?;
            if products.is_empty() {
                return Err(Error::Malformed("an input without a matrix"));
            }
            inputs.push(products);
        }
        reader.finish().map(|()| Self(inputs))
    }
}

impl Product {
    fn load(reader: &mut Reader) -> Result<Self, Error> {
        let positions = (0..reader.count()?).map(|_| reader.count()).collect::<Result<Vec<_>, _>>()?;
        if positions.len() > N || positions.iter().any(|&position| position >= N) {
            return Err(Error::Malformed("no such coefficient"));
        }
        let mut standard = GgswCiphertext::new(0_u64, PARTS, SIZE, BASE, LEVEL_COUNT, CiphertextModulus::new_native());
        for row in standard.as_mut().chunks_mut(2 * N) {
            read_seeded(reader, MODEL_WIRE_BITS, row)?;
        }
        let mut matrix = FourierGgswCiphertext::new(PARTS, SIZE, BASE, LEVEL_COUNT);
        convert_standard_ggsw_ciphertext_to_fourier(&standard, &mut matrix);
        Ok(Self { matrix, positions })
    }
}

impl Evaluator for Model {
    fn multiply(&self, request: &[u8]) -> Result<Vec<u8>, Error> {
        let (mut reader, mut reply, fft) = (Reader(request), Vec::new(), Fft::new(SIZE));
        let [mut input, mut output] =
            [(); 2].map(|()| GlweCiphertext::new(0_u64, PARTS, SIZE, CiphertextModulus::new_native()));
        let scratch_bytes = add_external_product_assign_mem_optimized_requirement::<u64>(PARTS, SIZE, fft.as_view())
            .unaligned_bytes_required();
        for products in &self.0 {
            read_seeded(&mut reader, REQUEST_WIRE_BITS, input.as_mut())?;
            for product in products {
                output.as_mut().fill(0);
                SCRATCH.with_borrow_mut(|scratch| {
                    scratch.resize(scratch_bytes);
                    add_external_product_assign_mem_optimized(
                        &mut output,
                        &product.matrix,
                        &input,
                        fft.as_view(),
                        scratch.stack(),
                    );
                });
                let (mask, body) = output.as_ref().split_at(N);
                write_shortened(&mut reply, mask.iter().copied(), REPLY_WIRE_BITS);
                write_shortened(&mut reply, product.positions.iter().map(|&position| body[position]), REPLY_WIRE_BITS);
            }
        }
        reader.finish().map(|()| reply)
    }

    fn memory_bytes(&self) -> usize {
        self.0
            .iter()
            .flatten()
            .map(|product| 4 * LEVELS * N / 2 * size_of::<c64>() + size_of_val(&product.positions[..]))
            .sum()
    }
}
