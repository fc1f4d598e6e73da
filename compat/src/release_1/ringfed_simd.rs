// @generated from release 1 by compat/record. Never edit it.
use ringfed_simd::Level::{Portable as _, Avx2 as _, Avx512 as _};
const _: () = assert!(ringfed_simd::Level::Portable as i128 == 0 && ringfed_simd::Level::Avx2 as i128 == 1 && ringfed_simd::Level::Avx512 as i128 == 2);
fn f2(x: ringfed_simd::Level) { match x { ringfed_simd::Level::Portable => {} ringfed_simd::Level::Avx2 => {} ringfed_simd::Level::Avx512 => {} } }
fn f3(x: ringfed_simd::Simd) { match x { ringfed_simd::Simd { .. } => {} } }
const _: fn() -> ringfed_simd::Simd = <ringfed_simd::Simd>::selected;
const _: fn() -> Result<ringfed_simd::Simd, ringfed_simd::UnknownLevel> = <ringfed_simd::Simd>::from_env;
fn f6() -> impl Iterator<Item = ringfed_simd::Simd> { <ringfed_simd::Simd>::supported() }
fn f7() { let _: &dyn Send = &<ringfed_simd::Simd>::supported(); }
fn f8() { let _: &dyn Sync = &<ringfed_simd::Simd>::supported(); }
fn f9() { let _: &dyn Unpin = &<ringfed_simd::Simd>::supported(); }
const _: fn(ringfed_simd::Simd) -> ringfed_simd::Level = <ringfed_simd::Simd>::level;
fn f11<R>(a0: ringfed_simd::Simd, a1: impl FnOnce() -> R) -> R { <ringfed_simd::Simd>::run::<R>(a0, a1) }
fn f12(x: ringfed_simd::UnknownLevel) { match x { ringfed_simd::UnknownLevel { .. } => {} } }
fn f13(x: ringfed_simd::Level) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f14(x: ringfed_simd::Simd) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f15(x: ringfed_simd::UnknownLevel) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
