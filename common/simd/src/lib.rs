//! Run-time choice between AVX-512, AVX2 and portable kernels.
//!
//! One binary serves every CPU. `RINGFED_SIMD=portable|avx2` forces a lower path.

use std::sync::OnceLock;

#[cfg(target_arch = "x86_64")]
mod x86;

/// An instruction set that kernels are written for, slowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Whatever the compiler's target guarantees.
    Portable,
    /// AVX2, FMA, BMI1 and BMI2.
    Avx2,
    /// All of [`Level::Avx2`], and AVX-512 F, BW, DQ, VL, IFMA and VBMI.
    Avx512,
}

/// Proof that this CPU supports a [`Level`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

/// `RINGFED_SIMD` names no level.
#[derive(Debug, thiserror::Error)]
#[error("RINGFED_SIMD is {0:?}; set it to portable, avx2 or avx512, or unset it")]
pub struct UnknownLevel(String);

impl Simd {
    /// The path that this process uses. An unknown `RINGFED_SIMD` gives the portable one.
    pub fn selected() -> Self {
        static SELECTED: OnceLock<Simd> = OnceLock::new();
        *SELECTED.get_or_init(|| Self::from_env().unwrap_or(Self(Level::Portable)))
    }

    /// The fastest path that the CPU and `RINGFED_SIMD` both allow.
    pub fn from_env() -> Result<Self, UnknownLevel> {
        Self::capped(&std::env::var_os("RINGFED_SIMD").unwrap_or_default().to_string_lossy())
    }

    /// Every path that this CPU can run, the portable one first.
    pub fn supported() -> impl Iterator<Item = Self> {
        [Level::Portable, Level::Avx2, Level::Avx512]
            .into_iter()
            .filter(|&level| level <= best_level())
            .map(Self)
    }

    /// The instruction set that may be used.
    pub fn level(self) -> Level {
        self.0
    }

    /// Runs `kernel` compiled for this path, so that its loops vectorise.
    ///
    /// Only inlined code benefits: mark the closure, and what it calls, `#[inline(always)]`.
    #[inline]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        return x86::run(self, kernel);
        #[cfg(not(target_arch = "x86_64"))]
        kernel()
    }

    fn capped(name: &str) -> Result<Self, UnknownLevel> {
        let cap = match name.trim().to_ascii_lowercase().as_str() {
            "portable" => Level::Portable,
            "avx2" => Level::Avx2,
            "avx512" | "" => Level::Avx512,
            _ => return Err(UnknownLevel(name.to_owned())),
        };
        Ok(Self(cap.min(best_level())))
    }
}

fn best_level() -> Level {
    #[cfg(target_arch = "x86_64")]
    return x86::best_level();
    #[cfg(not(target_arch = "x86_64"))]
    Level::Portable
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_lowers_the_level_and_never_raises_it() {
        assert_eq!(Simd::capped("portable").unwrap().level(), Level::Portable);
        assert!(Simd::capped("AVX2").unwrap().level() <= Level::Avx2);
        assert_eq!(Simd::capped("avx512").unwrap(), Simd::supported().last().unwrap());
    }

    #[test]
    fn an_unknown_name_lists_the_known_ones() {
        let message = Simd::capped("sse").unwrap_err().to_string();
        assert!(message.contains("\"sse\"") && message.contains("portable"), "{message}");
    }
}
