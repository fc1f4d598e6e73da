//! The vectorised passes over a frame. Each lane of a vector works on a block of its own.

/// Implements methods of `Lanes` whose bodies are intrinsics.
#[cfg(target_arch = "x86_64")]
macro_rules! intrinsics {
    ($(fn $name:ident $parameters:tt $(-> $result:ty)? { $($body:tt)* })*) => {$(
        #[inline(always)]
        fn $name $parameters $(-> $result)? {
            // SAFETY: `self` proves that the CPU has the instructions, and each pointer that is
            // followed comes from a slice or array of exactly one vector.
            unsafe { $($body)* }
        }
    )*};
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod filter;
mod lanes;
mod scan;
mod words;

use ringfed_simd::Simd;

use self::lanes::{Lanes, Portable32, Portable64};
pub(crate) use self::scan::{Checker, Tile};
pub(crate) use self::words::{read, write};

/// Work that is written once for every kind of vector.
trait Pass {
    type Output;

    /// Implementations are `#[inline(always)]`, to be compiled for the lanes' instruction set.
    fn run<L: Lanes>(self, lanes: L) -> Self::Output;
}

fn dispatch<P: Pass>(simd: Simd, bits: usize, pass: P) -> P::Output {
    match simd.level() {
        #[cfg(target_arch = "x86_64")]
        ringfed_simd::Level::Avx512 => avx512::dispatch(simd, bits, pass),
        #[cfg(target_arch = "x86_64")]
        ringfed_simd::Level::Avx2 => avx2::dispatch(simd, bits, pass),
        _ if bits <= 32 => pass.run(Portable32 { bits }),
        _ => pass.run(Portable64 { bits }),
    }
}
