//! Working memory for kernels and secrets.

use std::fmt;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

pub(crate) const CACHE_LINE: usize = 64;

/// A slice that starts on a cache line, is wiped on drop and is hidden from `Debug`.
///
/// Kernels accept any slice, but their loads straddle cache lines unless it is aligned.
pub struct Buffer<T: Pod = u64> {
    storage: Box<[T]>,
    start: usize,
    len: usize,
}

impl<T: Pod> Buffer<T> {
    /// `len` zeros.
    pub fn zeroed(len: usize) -> Self {
        let slack = CACHE_LINE / size_of::<T>();
        let storage = vec![T::zeroed(); len + slack].into_boxed_slice();
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(slack);
        Self { storage, start, len }
    }
}

impl<T: Pod> From<&[T]> for Buffer<T> {
    fn from(values: &[T]) -> Self {
        let mut buffer = Self::zeroed(values.len());
        buffer.copy_from_slice(values);
        buffer
    }
}

impl<T: Pod> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        Self::from(&self[..])
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.storage[self.start..][..self.len]
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..][..self.len]
    }
}

impl<T: Pod> fmt::Debug for Buffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Buffer").field("len", &self.len).finish_non_exhaustive()
    }
}

impl<T: Pod> Drop for Buffer<T> {
    fn drop(&mut self) {
        wipe(&mut self.storage);
    }
}

/// Clears memory at the speed of `memset`; `Zeroize` would store one element at a time.
pub(crate) fn wipe<T: Pod>(values: &mut [T]) {
    bytemuck::fill_zeroes(values);
    zeroize::optimization_barrier(values);
}
