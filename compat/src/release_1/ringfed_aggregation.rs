// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed_aggregation::Arrived) { match x { ringfed_aggregation::Arrived { uploads, weight } => { let _: (usize, u64) = (uploads, weight); } } }
use ringfed_aggregation::DType::{F16 as _, BF16 as _, F32 as _, F64 as _, Bool as _, U8 as _, I8 as _, I16 as _, U16 as _, I32 as _, U32 as _, I64 as _, U64 as _};
const _: () = assert!(ringfed_aggregation::DType::F16 as i128 == 0 && ringfed_aggregation::DType::BF16 as i128 == 1 && ringfed_aggregation::DType::F32 as i128 == 2 && ringfed_aggregation::DType::F64 as i128 == 3 && ringfed_aggregation::DType::Bool as i128 == 4 && ringfed_aggregation::DType::U8 as i128 == 5 && ringfed_aggregation::DType::I8 as i128 == 6 && ringfed_aggregation::DType::I16 as i128 == 7 && ringfed_aggregation::DType::U16 as i128 == 8 && ringfed_aggregation::DType::I32 as i128 == 9 && ringfed_aggregation::DType::U32 as i128 == 10 && ringfed_aggregation::DType::I64 as i128 == 11 && ringfed_aggregation::DType::U64 as i128 == 12);
fn f3(x: ringfed_aggregation::DType) { match x { ringfed_aggregation::DType::F16 => {} ringfed_aggregation::DType::BF16 => {} ringfed_aggregation::DType::F32 => {} ringfed_aggregation::DType::F64 => {} ringfed_aggregation::DType::Bool => {} ringfed_aggregation::DType::U8 => {} ringfed_aggregation::DType::I8 => {} ringfed_aggregation::DType::I16 => {} ringfed_aggregation::DType::U16 => {} ringfed_aggregation::DType::I32 => {} ringfed_aggregation::DType::U32 => {} ringfed_aggregation::DType::I64 => {} ringfed_aggregation::DType::U64 => {} } }
const _: fn(ringfed_aggregation::DType) -> usize = <ringfed_aggregation::DType>::size;
const _: fn(ringfed_aggregation::DType) -> bool = <ringfed_aggregation::DType>::is_float;
fn f6<T>(x: ringfed_aggregation::Encrypted<T>) { match x { ringfed_aggregation::Encrypted { segments, clipped } => { let _: (Vec<T>, u64) = (segments, clipped); } } }
use ringfed_aggregation::EncryptionKey::{None as _, Group as _, OneTime as _};
fn f8<'a>(x: ringfed_aggregation::EncryptionKey<'a>) { match x { ringfed_aggregation::EncryptionKey::None => {} ringfed_aggregation::EncryptionKey::Group(a0) => { let _: (&'a ringfed_aggregation::GroupKey,) = (a0,); } ringfed_aggregation::EncryptionKey::OneTime(a0) => { let _: (ringfed_aggregation::OneTimeKey,) = (a0,); } } }
use ringfed_aggregation::Error::{TensorBytes as _, TooLarge as _, ReservedName as _, NotSafetensors as _, UnsupportedType as _, MissingTensor as _, UnexpectedTensor as _, DifferentTensor as _, OutOfRange as _, NotFinite as _, Setting as _, NoPrecision as _, NoParticipants as _, ZeroWeight as _, WeightAboveTotal as _, UploadCount as _, RangesOfAnotherModel as _, KeyMismatch as _, ShareLength as _, ShareValue as _, TooFewAnswers as _, DoesNotOpen as _, Ring as _, Ckks as _};
fn f10(x: ringfed_aggregation::Error) { match x { ringfed_aggregation::Error::TensorBytes { dtype, shape, expected, found } => { let _: (ringfed_aggregation::DType, Vec<usize>, u64, usize) = (dtype, shape, expected, found); } ringfed_aggregation::Error::TooLarge { what, found, limit } => { let _: (&'static str, u64, u64) = (what, found, limit); } ringfed_aggregation::Error::ReservedName => {} ringfed_aggregation::Error::NotSafetensors(a0) => { let _: (String,) = (a0,); } ringfed_aggregation::Error::UnsupportedType { tensor, dtype } => { let _: (String, String) = (tensor, dtype); } ringfed_aggregation::Error::MissingTensor { tensor, expected, instead } => { let _: (String, String, Option<String>) = (tensor, expected, instead); } ringfed_aggregation::Error::UnexpectedTensor { tensor, found } => { let _: (String, String) = (tensor, found); } ringfed_aggregation::Error::DifferentTensor { tensor, expected, found } => { let _: (String, String, String) = (tensor, expected, found); } ringfed_aggregation::Error::OutOfRange { tensor, index, value, limit } => { let _: (String, usize, String, f64) = (tensor, index, value, limit); } ringfed_aggregation::Error::NotFinite { tensor, index, value } => { let _: (String, usize, String) = (tensor, index, value); } ringfed_aggregation::Error::Setting { key, found, allowed } => { let _: (&'static str, String, String) = (key, found, allowed); } ringfed_aggregation::Error::NoPrecision { wire_bits, scheme, selected, purpose, needed } => { let _: (u32, ringfed_aggregation::Scheme, usize, &'static str, u32) = (wire_bits, scheme, selected, purpose, needed); } ringfed_aggregation::Error::NoParticipants => {} ringfed_aggregation::Error::ZeroWeight => {} ringfed_aggregation::Error::WeightAboveTotal { weight, total } => { let _: (u64, u64) = (weight, total); } ringfed_aggregation::Error::UploadCount { uploads, selected } => { let _: (usize, usize) = (uploads, selected); } ringfed_aggregation::Error::RangesOfAnotherModel { ranges, tensors } => { let _: (usize, usize) = (ranges, tensors); } ringfed_aggregation::Error::KeyMismatch { scheme, ring_degree } => { let _: (ringfed_aggregation::Scheme, usize) = (scheme, ring_degree); } ringfed_aggregation::Error::ShareLength { found, expected } => { let _: (usize, usize) = (found, expected); } ringfed_aggregation::Error::ShareValue => {} ringfed_aggregation::Error::TooFewAnswers { answers, threshold } => { let _: (usize, usize) = (answers, threshold); } ringfed_aggregation::Error::DoesNotOpen => {} ringfed_aggregation::Error::Ring(a0) => { let _: (ringfed_ring::Error,) = (a0,); } ringfed_aggregation::Error::Ckks(a0) => { let _: (ringfed_ckks::Error,) = (a0,); } _ => {} } }
fn f11(x: Option<ringfed_aggregation::FileMetadata>) -> Option<std::collections::BTreeMap<String, String>> { x }
fn f12(x: ringfed_aggregation::GroupKey) { match x { ringfed_aggregation::GroupKey { .. } => {} } }
const _: fn(ringfed_aggregation::Settings, &[u8; 32]) -> Result<ringfed_aggregation::GroupKey, ringfed_aggregation::Error> = <ringfed_aggregation::GroupKey>::derive;
fn f14(x: ringfed_aggregation::KeyShare) { match x { ringfed_aggregation::KeyShare { .. } => {} } }
const _: fn(&mut ringfed_aggregation::KeyShare, &ringfed_aggregation::KeyShare) -> Result<(), ringfed_aggregation::Error> = <ringfed_aggregation::KeyShare>::add;
const _: fn(usize) -> usize = <ringfed_aggregation::KeyShare>::byte_length;
const _: fn(&ringfed_aggregation::KeyShare) -> zeroize::Zeroizing<Vec<u8>> = <ringfed_aggregation::KeyShare>::to_bytes;
const _: fn(&[u8], usize) -> Result<ringfed_aggregation::KeyShare, ringfed_aggregation::Error> = <ringfed_aggregation::KeyShare>::from_bytes;
fn f19(x: ringfed_aggregation::Layout) { match x { ringfed_aggregation::Layout { .. } => {} } }
const _: fn(&ringfed_aggregation::Layout) -> u64 = <ringfed_aggregation::Layout>::safetensors_bytes_limit;
const _: fn(&ringfed_aggregation::Layout) -> u64 = <ringfed_aggregation::Layout>::parameters;
const _: fn(&ringfed_aggregation::Layout, &ringfed_aggregation::Layout) -> Result<(), ringfed_aggregation::Error> = <ringfed_aggregation::Layout>::check;
const _: usize = ringfed_aggregation::MAX_KEY_HOLDERS;
fn f24(x: ringfed_aggregation::OneTimeKey) { match x { ringfed_aggregation::OneTimeKey { .. } => {} } }
const _: fn(ringfed_aggregation::Settings) -> Result<ringfed_aggregation::OneTimeKey, ringfed_aggregation::Error> = <ringfed_aggregation::OneTimeKey>::generate;
const _: fn(&ringfed_aggregation::OneTimeKey, ringfed_aggregation::Sharing) -> Result<Vec<ringfed_aggregation::KeyShare>, ringfed_aggregation::Error> = <ringfed_aggregation::OneTimeKey>::split;
use ringfed_aggregation::OpeningKey::{None as _, Group as _, ShareSums as _};
fn f28<'a>(x: ringfed_aggregation::OpeningKey<'a>) { match x { ringfed_aggregation::OpeningKey::None => {} ringfed_aggregation::OpeningKey::Group(a0) => { let _: (&'a ringfed_aggregation::GroupKey,) = (a0,); } ringfed_aggregation::OpeningKey::ShareSums { sharing, answers } => { let _: (ringfed_aggregation::Sharing, &'a [(usize, ringfed_aggregation::KeyShare)]) = (sharing, answers); } } }
use ringfed_aggregation::OutOfRange::{Refuse as _, Clip as _};
const _: () = assert!(ringfed_aggregation::OutOfRange::Refuse as i128 == 0 && ringfed_aggregation::OutOfRange::Clip as i128 == 1);
fn f31(x: ringfed_aggregation::OutOfRange) { match x { ringfed_aggregation::OutOfRange::Refuse => {} ringfed_aggregation::OutOfRange::Clip => {} } }
fn f32(x: ringfed_aggregation::Plan) { match x { ringfed_aggregation::Plan { .. } => {} } }
fn f33<T: Send>(a0: &ringfed_aggregation::Plan, a1: ringfed_aggregation::EncryptionKey<'_>, a2: &ringfed_aggregation::Tensors, a3: u64, a4: ringfed_aggregation::OutOfRange, a5: impl Fn(&[u64]) -> T + Sync) -> Result<ringfed_aggregation::Encrypted<T>, ringfed_aggregation::Error> { <ringfed_aggregation::Plan>::encrypt::<T>(a0, a1, a2, a3, a4, a5) }
fn f34(a0: &ringfed_aggregation::Plan, a1: ringfed_aggregation::OpeningKey<'_>, a2: ringfed_aggregation::Arrived, a3: &(impl ringfed_aggregation::Segments)) -> Result<ringfed_aggregation::Tensors, ringfed_aggregation::Error> { <ringfed_aggregation::Plan>::open(a0, a1, a2, a3) }
const _: fn(ringfed_aggregation::Settings, &ringfed_aggregation::Layout, &ringfed_aggregation::Ranges, usize, u64, [u8; 32]) -> Result<ringfed_aggregation::Plan, ringfed_aggregation::Error> = <ringfed_aggregation::Plan>::new;
const _: fn(&ringfed_aggregation::Plan) -> usize = <ringfed_aggregation::Plan>::words;
const _: fn(&ringfed_aggregation::Plan, &str, ringfed_aggregation::Arrived) -> Option<f64> = <ringfed_aggregation::Plan>::error_bound;
fn f38(x: ringfed_aggregation::Ranges) { match x { ringfed_aggregation::Ranges { .. } => {} } }
const _: fn(&ringfed_aggregation::Tensors, f64) -> ringfed_aggregation::Ranges = <ringfed_aggregation::Ranges>::of;
const _: usize = ringfed_aggregation::SEGMENT_WORDS;
use ringfed_aggregation::Scheme::{OneTimeKey as _, PublicKey as _, Plaintext as _};
const _: () = assert!(ringfed_aggregation::Scheme::OneTimeKey as i128 == 0 && ringfed_aggregation::Scheme::PublicKey as i128 == 1 && ringfed_aggregation::Scheme::Plaintext as i128 == 2);
fn f43(x: ringfed_aggregation::Scheme) { match x { ringfed_aggregation::Scheme::OneTimeKey => {} ringfed_aggregation::Scheme::PublicKey => {} ringfed_aggregation::Scheme::Plaintext => {} } }
const _: fn(ringfed_aggregation::Scheme) -> u32 = <ringfed_aggregation::Scheme>::default_wire_bits;
const _: () = { struct Own<X>(X); impl<X> ringfed_aggregation::Segments for Own<X> where Self: Sync { fn read(self: &Self, _: usize, _: &mut [u64]) { panic!() } fn memory(self: &Self, _: usize) -> &[u8] { panic!() } } };
fn f46<X: ringfed_aggregation::Segments>(x: X) -> impl Sized + Sync { x }
fn f47(_: &dyn ringfed_aggregation::Segments) {}
fn f48(x: ringfed_aggregation::Settings) { match x { ringfed_aggregation::Settings { scheme, ring_degree, wire_bits, range, insecure_small_ring } => { let _: (ringfed_aggregation::Scheme, usize, u32, f64, bool) = (scheme, ring_degree, wire_bits, range, insecure_small_ring); } } }
const _: fn(&ringfed_aggregation::Settings) -> Result<(), ringfed_aggregation::Error> = <ringfed_aggregation::Settings>::check;
const _: fn(&ringfed_aggregation::Settings) -> bool = <ringfed_aggregation::Settings>::is_secure;
fn f51(x: ringfed_aggregation::Sharing) { match x { ringfed_aggregation::Sharing { .. } => {} } }
const _: fn(usize, usize) -> Result<ringfed_aggregation::Sharing, ringfed_aggregation::Error> = <ringfed_aggregation::Sharing>::new;
const _: fn(ringfed_aggregation::Sharing) -> usize = <ringfed_aggregation::Sharing>::holders;
const _: fn(ringfed_aggregation::Sharing) -> usize = <ringfed_aggregation::Sharing>::threshold;
fn f55(x: ringfed_aggregation::Tensor) { match x { ringfed_aggregation::Tensor { .. } => {} } }
const _: fn(ringfed_aggregation::DType, Vec<usize>, Vec<u8>) -> Result<ringfed_aggregation::Tensor, ringfed_aggregation::Error> = <ringfed_aggregation::Tensor>::new;
const _: fn(Vec<usize>, &[f32]) -> Result<ringfed_aggregation::Tensor, ringfed_aggregation::Error> = <ringfed_aggregation::Tensor>::from_f32;
const _: fn(&ringfed_aggregation::Tensor) -> ringfed_aggregation::DType = <ringfed_aggregation::Tensor>::dtype;
const _: for<'s> fn(&'s ringfed_aggregation::Tensor) -> &'s [usize] = <ringfed_aggregation::Tensor>::shape;
const _: for<'s> fn(&'s ringfed_aggregation::Tensor) -> &'s [u8] = <ringfed_aggregation::Tensor>::bytes;
const _: fn(&ringfed_aggregation::Tensor) -> Vec<f32> = <ringfed_aggregation::Tensor>::to_f32;
const _: fn(&ringfed_aggregation::Tensor) -> Vec<f64> = <ringfed_aggregation::Tensor>::to_f64;
fn f63(x: ringfed_aggregation::Tensors) { match x { ringfed_aggregation::Tensors { .. } => {} } }
const _: u64 = <ringfed_aggregation::Tensors>::MAX_HEADER_BYTES;
const _: fn(&[u8]) -> ringfed_aggregation::FileMetadata = <ringfed_aggregation::Tensors>::metadata_of;
const _: fn(&[u8]) -> Result<ringfed_aggregation::Tensors, ringfed_aggregation::Error> = <ringfed_aggregation::Tensors>::from_safetensors;
fn f67(a0: &ringfed_aggregation::Tensors, a1: impl std::io::Write) -> std::io::Result<()> { <ringfed_aggregation::Tensors>::write_safetensors(a0, a1) }
fn f68(a0: &ringfed_aggregation::Tensors, a1: &ringfed_aggregation::FileMetadata, a2: impl std::io::Write) -> std::io::Result<()> { <ringfed_aggregation::Tensors>::write_with_metadata(a0, a1, a2) }
const _: for<'s> fn(&'s ringfed_aggregation::Tensors, &str) -> Option<&'s ringfed_aggregation::Tensor> = <ringfed_aggregation::Tensors>::get;
fn f70<'s>(a0: &'s ringfed_aggregation::Tensors) -> impl ExactSizeIterator<Item = (&'s str, &'s ringfed_aggregation::Tensor)> { <ringfed_aggregation::Tensors>::iter(a0) }
fn f71<'s>(a0: &'s ringfed_aggregation::Tensors) { let _: &dyn Send = &<ringfed_aggregation::Tensors>::iter(a0); }
fn f72<'s>(a0: &'s ringfed_aggregation::Tensors) { let _: &dyn Sync = &<ringfed_aggregation::Tensors>::iter(a0); }
fn f73<'s>(a0: &'s ringfed_aggregation::Tensors) { let _: &dyn Unpin = &<ringfed_aggregation::Tensors>::iter(a0); }
const _: fn(&ringfed_aggregation::Tensors) -> ringfed_aggregation::Layout = <ringfed_aggregation::Tensors>::layout;
fn f75<'de, const MAX: usize, D, T>(a0: D) -> Result<Vec<T>, D::Error> where D: serde::Deserializer<'de>, T: serde::Deserialize<'de> { ringfed_aggregation::at_most::<MAX, D, T>(a0) }
const _: fn(&ringfed_aggregation::Tensors, f64, ringfed_aggregation::OutOfRange) -> Result<(), ringfed_aggregation::Error> = ringfed_aggregation::check_update;
fn f77(x: Vec<u64>) -> impl ringfed_aggregation::Segments { x }
fn f78(x: ringfed_aggregation::Arrived) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f79(x: ringfed_aggregation::DType) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f80<'de>(x: ringfed_aggregation::DType) -> impl serde::Deserialize<'de> { x }
fn f81<T>(x: ringfed_aggregation::Encrypted<T>) -> impl std::panic::RefUnwindSafe where T: std::panic::RefUnwindSafe { x }
fn f82<T>(x: ringfed_aggregation::Encrypted<T>) -> impl Send where T: Send { x }
fn f83<T>(x: ringfed_aggregation::Encrypted<T>) -> impl Sync where T: Sync { x }
fn f84<T>(x: ringfed_aggregation::Encrypted<T>) -> impl Unpin where T: Unpin { x }
fn f85<T>(x: ringfed_aggregation::Encrypted<T>) -> impl std::panic::UnwindSafe where T: std::panic::UnwindSafe { x }
fn f86<T: std::fmt::Debug>(x: ringfed_aggregation::Encrypted<T>) -> impl std::fmt::Debug { x }
fn f87<'a>(x: ringfed_aggregation::EncryptionKey<'a>) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f88(x: ringfed_aggregation::Error) -> impl Clone + From<ringfed_ckks::Error> + From<ringfed_ring::Error> + PartialEq + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f89(x: ringfed_aggregation::GroupKey) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f90(x: ringfed_aggregation::KeyShare) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f91(x: ringfed_aggregation::Layout) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f92<'de>(x: ringfed_aggregation::Layout) -> impl serde::Deserialize<'de> { x }
fn f93(x: ringfed_aggregation::OneTimeKey) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f94<'a>(x: ringfed_aggregation::OpeningKey<'a>) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug { x }
fn f95(x: ringfed_aggregation::OutOfRange) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f96(x: ringfed_aggregation::Plan) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f97(x: ringfed_aggregation::Ranges) -> impl Clone + Default + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f98<'de>(x: ringfed_aggregation::Ranges) -> impl serde::Deserialize<'de> { x }
fn f99(x: ringfed_aggregation::Scheme) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f100<'de>(x: ringfed_aggregation::Scheme) -> impl serde::Deserialize<'de> { x }
fn f101(x: ringfed_aggregation::Settings) -> impl Clone + Copy + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f102<'de>(x: ringfed_aggregation::Settings) -> impl serde::Deserialize<'de> { x }
fn f103(x: ringfed_aggregation::Sharing) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f104(x: ringfed_aggregation::Tensor) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f105(x: ringfed_aggregation::Tensors) -> impl Clone + Default + Eq + FromIterator<(String, ringfed_aggregation::Tensor)> + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
