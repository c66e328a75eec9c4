//! One stage of the number-theoretic transform, which its portable and its AVX2 form share.

/// Applies `butterfly` between the halves of each of `blocks` blocks.
#[inline(always)]
pub(super) fn stage<T: Copy, R: Copy>(
    values: &mut [T],
    roots: &[R],
    blocks: usize,
    butterfly: impl Fn(T, T, R) -> (T, T),
) {
    let half = values.len() / blocks / 2;
    for (block, &root) in values.chunks_exact_mut(2 * half).zip(&roots[blocks..]) {
        let (low, high) = block.split_at_mut(half);
        for (a, b) in low.iter_mut().zip(high) {
            (*a, *b) = butterfly(*a, *b, root);
        }
    }
}
