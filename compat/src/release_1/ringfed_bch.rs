// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed_bch::Code) { match x { ringfed_bch::Code { .. } => {} } }
const _: fn(usize, usize) -> Result<ringfed_bch::Code, ringfed_bch::Error> = <ringfed_bch::Code>::new;
const _: fn(&ringfed_bch::Code) -> usize = <ringfed_bch::Code>::length;
const _: fn(&ringfed_bch::Code) -> usize = <ringfed_bch::Code>::message_length;
const _: fn(&ringfed_bch::Code) -> usize = <ringfed_bch::Code>::correctable;
const _: for<'s> fn(&'s ringfed_bch::Code) -> &'s [u64] = <ringfed_bch::Code>::generator;
use ringfed_bch::Decoder::{Bounded as _, Joint as _};
const _: () = assert!(ringfed_bch::Decoder::Bounded as i128 == 0 && ringfed_bch::Decoder::Joint as i128 == 1);
fn f8(x: ringfed_bch::Decoder) { match x { ringfed_bch::Decoder::Bounded => {} ringfed_bch::Decoder::Joint => {} } }
use ringfed_bch::Error::{BlockLength as _, Strength as _, SymbolBits as _, FrameLength as _, ErasedRange as _, TooManyErasures as _, TooManyErrors as _};
fn f10(x: ringfed_bch::Error) { match x { ringfed_bch::Error::BlockLength(a0) => { let _: (usize,) = (a0,); } ringfed_bch::Error::Strength { length, errors } => { let _: (usize, usize) = (length, errors); } ringfed_bch::Error::SymbolBits(a0) => { let _: (u32,) = (a0,); } ringfed_bch::Error::FrameLength { words, expected, actual } => { let _: (usize, usize, usize) = (words, expected, actual); } ringfed_bch::Error::ErasedRange { range, frame_bytes } => { let _: (std::ops::Range<usize>, usize) = (range, frame_bytes); } ringfed_bch::Error::TooManyErasures => {} ringfed_bch::Error::TooManyErrors { block } => { let _: (usize,) = (block,); } } }
fn f11(x: ringfed_bch::FrameCodec) { match x { ringfed_bch::FrameCodec { .. } => {} } }
const _: fn(ringfed_bch::Code, u32, bool) -> Result<ringfed_bch::FrameCodec, ringfed_bch::Error> = <ringfed_bch::FrameCodec>::new;
const _: fn(u32) -> Result<ringfed_bch::FrameCodec, ringfed_bch::Error> = <ringfed_bch::FrameCodec>::uncoded;
const _: fn(ringfed_bch::FrameCodec, ringfed_bch::Decoder) -> ringfed_bch::FrameCodec = <ringfed_bch::FrameCodec>::with_decoder;
const _: fn(ringfed_bch::FrameCodec, ringfed_simd::Simd) -> ringfed_bch::FrameCodec = <ringfed_bch::FrameCodec>::with_simd;
const _: fn(&ringfed_bch::FrameCodec) -> u32 = <ringfed_bch::FrameCodec>::symbol_bits;
const _: fn(&ringfed_bch::FrameCodec, usize) -> usize = <ringfed_bch::FrameCodec>::frame_bytes;
const _: fn(&ringfed_bch::FrameCodec, usize) -> usize = <ringfed_bch::FrameCodec>::deciding_bytes;
const _: fn(&ringfed_bch::FrameCodec, &[u64]) -> Vec<u8> = <ringfed_bch::FrameCodec>::encode;
const _: fn(&ringfed_bch::FrameCodec, &[u8], usize) -> bool = <ringfed_bch::FrameCodec>::is_clean;
const _: fn(&ringfed_bch::FrameCodec, &mut [u8], usize, &[std::ops::Range<usize>]) -> Result<usize, ringfed_bch::Error> = <ringfed_bch::FrameCodec>::repair;
const _: fn(&ringfed_bch::FrameCodec, &mut [u8], &[u8]) = <ringfed_bch::FrameCodec>::add;
const _: fn(&ringfed_bch::FrameCodec, &[u8], &mut [u64]) = <ringfed_bch::FrameCodec>::read;
fn f24(x: ringfed_bch::Code) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f25(x: ringfed_bch::Decoder) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f26(x: ringfed_bch::Error) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f27(x: ringfed_bch::FrameCodec) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
