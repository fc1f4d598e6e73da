//! The types of a tensor's values, and how each is stored.

use std::fmt;

use half::{bf16, f16};
use serde::{Deserialize, Serialize};

/// The type of a tensor's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the names are those of safetensors")]
pub enum DType {
    F16,
    BF16,
    F32,
    F64,
    Bool,
    U8,
    I8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
}

impl DType {
    /// Bytes in one value.
    pub fn size(self) -> usize {
        match self {
            Self::Bool | Self::U8 | Self::I8 => 1,
            Self::F16 | Self::BF16 | Self::I16 | Self::U16 => 2,
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::F64 | Self::I64 | Self::U64 => 8,
        }
    }

    /// Whether values are averaged in fixed point, within a range, rather than exactly.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::BF16 | Self::F32 | Self::F64)
    }

    /// Minus the least value of an integer type.
    pub(crate) fn bias(self) -> u64 {
        match self {
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => 1 << (8 * self.size() - 1),
            _ => 0,
        }
    }

    /// An integer plus its type's [`Self::bias`], which is never negative.
    pub(crate) fn load_biased(self, bytes: &[u8]) -> u64 {
        let mut padded = [0; 8];
        padded[..bytes.len()].copy_from_slice(bytes);
        let stored = u64::from_le_bytes(padded);
        if self == Self::Bool { stored.min(1) } else { stored ^ self.bias() }
    }
}

impl fmt::Display for DType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let family = match self {
            Self::Bool => return f.write_str("bool"),
            Self::BF16 => "bfloat",
            Self::F16 | Self::F32 | Self::F64 => "float",
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => "int",
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => "uint",
        };
        write!(f, "{family}{}", 8 * self.size())
    }
}

/// A float type of `SIZE` little-endian bytes.
pub(crate) trait Float<const SIZE: usize> {
    const LARGEST: f64;

    fn load(bytes: [u8; SIZE]) -> f64;

    fn store(value: f64) -> [u8; SIZE];

    /// The largest finite magnitude among the values in `bytes`.
    fn largest_finite(bytes: &[u8]) -> f64;

    #[inline(always)]
    fn values(bytes: &[u8]) -> impl Iterator<Item = f64> {
        bytes.as_chunks().0.iter().map(|&value| Self::load(value))
    }
}

macro_rules! impl_float {
    ($type:ty, $bits:ty, $size:literal, $largest:expr, $widen:expr, $narrow:expr) => {
        impl Float<$size> for $type {
            const LARGEST: f64 = $largest;

            #[inline(always)]
            fn load(bytes: [u8; $size]) -> f64 {
                $widen(Self::from_le_bytes(bytes))
            }

            #[inline(always)]
            fn store(value: f64) -> [u8; $size] {
                $narrow(value).to_le_bytes()
            }

            #[inline(always)]
            fn largest_finite(bytes: &[u8]) -> f64 {
                // Magnitudes are ordered as their bits are. This shift wraps all that is not finite
                // below zero's image, which leaves a maximum of integers, and that vectorises.
                let shift = <$bits>::MAX - Self::MAX.to_bits();
                let mut largest = shift;
                for &value in bytes.as_chunks().0 {
                    let magnitude = <$bits>::from_le_bytes(value) & (<$bits>::MAX >> 1);
                    largest = largest.max(magnitude.wrapping_add(shift));
                }
                Self::load((largest - shift).to_le_bytes())
            }
        }
    };
}

impl_float!(f16, u16, 2, f16::MAX.to_f64_const(), f16::to_f64, f16::from_f64);
// The way through f32 is the one that vectorises.
impl_float!(bf16, u16, 2, bf16::MAX.to_f64_const(), |x| f32::from(x).into(), |x| bf16::from_f32(
    x as f32
));
impl_float!(f32, u32, 4, f32::MAX as f64, f64::from, |x| x as f32);
impl_float!(f64, u64, 8, f64::MAX, f64::from, f64::from);

/// Evaluates `$float` with `$alias` naming the [`Float`] of `$dtype`, or else `$integer`.
macro_rules! match_float {
    ($dtype:expr, $alias:ident => $float:expr, _ => $integer:expr $(,)?) => {
        match $dtype {
            $crate::DType::F16 => {
                type $alias = half::f16;
                $float
            }
            $crate::DType::BF16 => {
                type $alias = half::bf16;
                $float
            }
            $crate::DType::F32 => {
                type $alias = f32;
                $float
            }
            $crate::DType::F64 => {
                type $alias = f64;
                $float
            }
            _ => $integer,
        }
    };
}
pub(crate) use match_float;
