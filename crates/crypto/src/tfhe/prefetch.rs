//! Draws a matrix into the processor's cache while other work goes on. A worker with many sites finds none there.

#[cfg(target_arch = "x86_64")]
use safe_arch::prefetch_t1 as prefetch;
use tfhe::core_crypto::prelude::c64;

pub(super) const CACHE_LINE_ENTRIES: usize = 64 / size_of::<c64>();

/// Each call of the result asks for two more cache lines, so that a loop over a polynomial covers a matrix.
pub(super) fn gradually(entries: &[c64]) -> impl FnMut() {
    let mut pairs = entries.chunks_exact(2 * CACHE_LINE_ENTRIES);
    move || {
        if let Some(pair) = pairs.next() {
            prefetch(&pair[0]);
            prefetch(&pair[CACHE_LINE_ENTRIES]);
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch(_: &c64) {}
