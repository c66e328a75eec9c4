//! Where vectors and matrix rows go among the coefficients. It depends on the matrices' sizes alone.

use std::ops::Range;

use nalgebra::DMatrix;

use super::N;

/// Vectors share a ciphertext up to this many entries. More would save on the request what it adds to the reply.
const SHARED_WIDTH: usize = 128;

#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub matrix: usize,
    pub row: usize,
    /// The row's place among the rows of all matrices.
    pub result: usize,
    /// Where its vector starts, and how long that is.
    pub offset: usize,
    pub columns: usize,
    /// The coefficient of the product that is its dot product.
    pub position: usize,
}

/// The vectors in one ciphertext of a request, and the rows in each ciphertext of the model that multiplies it.
#[derive(Debug, Clone)]
pub(super) struct Input {
    pub vectors: Range<usize>,
    pub products: Vec<Vec<Row>>,
}

/// The polynomial of one product's rows, each reversed so that it ends at its position.
pub(super) fn coefficients(rows: &[Row], matrices: &[DMatrix<f64>]) -> Vec<f64> {
    let mut coefficients = vec![0.0; N];
    for row in rows {
        for (column, &entry) in matrices[row.matrix].row(row.row).iter().enumerate() {
            coefficients[row.position - row.offset - column] = entry;
        }
    }
    coefficients
}

/// `shapes` are rows and columns.
pub(super) fn arrange(shapes: &[(usize, usize)]) -> Vec<Input> {
    let (mut inputs, mut next, mut result) = (Vec::new(), 0, 0);
    while next < shapes.len() {
        let (first, mut width, mut rows) = (next, 0, Vec::new());
        while let Some(&(count, columns)) = shapes
            .get(next)
            .filter(|(_, columns)| width == 0 || width + columns <= SHARED_WIDTH)
        {
            rows.extend((0..count).map(|row| Row {
                matrix: next,
                row,
                result: result + row,
                offset: width,
                columns,
                position: 0,
            }));
            (next, width, result) = (next + 1, width + columns, result + count);
        }
        inputs.push(Input {
            vectors: first..next,
            products: place(&rows, width),
        });
    }
    inputs
}

/// A row's result reads the `width` coefficients up to its position, where no other row may have an entry.
/// A row is zero against the other vectors, so rows from the two ends, taken in turn, can share those zeros.
fn place(rows: &[Row], width: usize) -> Vec<Vec<Row>> {
    let mut products: Vec<Vec<Row>> = Vec::new();
    for turn in 0..rows.len() {
        let row = rows[if turn % 2 == 0 {
            turn / 2
        } else {
            rows.len() - 1 - turn / 2
        }];
        let after =
            |last: &Row| last.position + (width - last.offset).max(row.offset + row.columns);
        match products.last_mut().and_then(|product| {
            Some((
                product.last().map(after).filter(|&position| position < N)?,
                product,
            ))
        }) {
            Some((position, product)) => product.push(Row { position, ..row }),
            None => products.push(vec![Row {
                position: width - 1,
                ..row
            }]),
        }
    }
    products
}
