//! Feature detection and entry points for x86-64.
#![allow(unsafe_code, reason = "calls functions compiled for detected CPU features")]

use crate::{Level, Simd};

pub(crate) fn best_level() -> Level {
    macro_rules! detected {
        ($($feature:tt),+) => { $(std::arch::is_x86_feature_detected!($feature))&&+ };
    }
    if !detected!("avx2", "fma", "bmi1", "bmi2") {
        Level::Portable
    } else if detected!("avx512f", "avx512bw", "avx512dq", "avx512vl", "avx512ifma", "avx512vbmi") {
        Level::Avx512
    } else {
        Level::Avx2
    }
}

#[inline]
pub(crate) fn run<R>(simd: Simd, kernel: impl FnOnce() -> R) -> R {
    match simd.level() {
        Level::Portable => kernel(),
        // SAFETY: a `Simd` never holds a level above `best_level()`.
        Level::Avx2 => unsafe { with_avx2(kernel) },
        // SAFETY: as above.
        Level::Avx512 => unsafe { with_avx512(kernel) },
    }
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2")]
fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2")]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512ifma,avx512vbmi")]
fn with_avx512<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}
