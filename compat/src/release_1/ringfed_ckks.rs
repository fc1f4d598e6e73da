// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed_ckks::Approximation) { match x { ringfed_ckks::Approximation { .. } => {} } }
fn f1(a0: impl Fn(f64) -> f64, a1: f64, a2: f64, a3: f64) -> Result<ringfed_ckks::Approximation, ringfed_ckks::Error> { <ringfed_ckks::Approximation>::new(a0, a1, a2, a3) }
const _: fn(&ringfed_ckks::Approximation) -> usize = <ringfed_ckks::Approximation>::degree;
const _: fn(&ringfed_ckks::Approximation) -> f64 = <ringfed_ckks::Approximation>::error;
fn f4(x: ringfed_ckks::Ciphertext) { match x { ringfed_ckks::Ciphertext { .. } => {} } }
const _: for<'s> fn(&'s ringfed_ckks::Ciphertext) -> &'s ringfed_ckks::Parameters = <ringfed_ckks::Ciphertext>::parameters;
const _: fn(&ringfed_ckks::Ciphertext) -> f64 = <ringfed_ckks::Ciphertext>::scale;
const _: fn(&ringfed_ckks::Ciphertext) -> f64 = <ringfed_ckks::Ciphertext>::magnitude_bound;
const _: fn(&ringfed_ckks::Ciphertext) -> f64 = <ringfed_ckks::Ciphertext>::error_bound;
const _: fn(&ringfed_ckks::Ciphertext) -> f64 = <ringfed_ckks::Ciphertext>::precision_bits;
const _: fn(&ringfed_ckks::Ciphertext, f64, f64) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Ciphertext>::assume_within;
const _: fn(&ringfed_ckks::Ciphertext) -> Vec<u8> = <ringfed_ckks::Ciphertext>::to_bytes;
const _: fn(&ringfed_ckks::Parameters, &[u8]) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Ciphertext>::from_bytes;
const _: fn(&ringfed_ckks::Parameters, &[u8], f64) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Ciphertext>::from_compact;
fn f14(x: Option<ringfed_ckks::Complex64>) -> Option<num_complex::Complex64> { x }
fn f15(x: Option<ringfed_ckks::Csprng>) -> Option<ringfed_ring::Csprng> { x }
use ringfed_ckks::Error::{Ring as _, Insecure as _, Setting as _, MixedParameters as _, Scale as _, Bound as _, Interval as _, Constant as _, Terms as _, DivisionByZero as _, NotFinite as _, BeyondBound as _, TooManyValues as _, Overflow as _, NoRefresh as _, NoAssistant as _, Assistant as _, PrecisionLost as _, MissingRotation as _, MissingConjugation as _, NoSwitching as _, NoApproximation as _, OutsideInterval as _, Version as _, Malformed as _, SeveralPrimes as _, WordCount as _, WrongKey as _};
fn f17(x: ringfed_ckks::Error) { match x { ringfed_ckks::Error::Ring(a0) => { let _: (ringfed_ring::Error,) = (a0,); } ringfed_ckks::Error::Insecure { degree, bits, allowed } => { let _: (usize, u64, u64) = (degree, bits, allowed); } ringfed_ckks::Error::Setting { name, value, allowed } => { let _: (&'static str, usize, &'static str) = (name, value, allowed); } ringfed_ckks::Error::MixedParameters => {} ringfed_ckks::Error::Scale(a0) => { let _: (f64,) = (a0,); } ringfed_ckks::Error::Bound(a0) => { let _: (f64,) = (a0,); } ringfed_ckks::Error::Interval(a0, a1) => { let _: (f64, f64) = (a0, a1); } ringfed_ckks::Error::Constant => {} ringfed_ckks::Error::Terms { ciphertexts, weights } => { let _: (usize, usize) = (ciphertexts, weights); } ringfed_ckks::Error::DivisionByZero => {} ringfed_ckks::Error::NotFinite { index } => { let _: (usize,) = (index,); } ringfed_ckks::Error::BeyondBound { index, bound } => { let _: (usize, f64) = (index, bound); } ringfed_ckks::Error::TooManyValues { given, capacity } => { let _: (usize, usize) = (given, capacity); } ringfed_ckks::Error::Overflow => {} ringfed_ckks::Error::NoRefresh => {} ringfed_ckks::Error::NoAssistant => {} ringfed_ckks::Error::Assistant(a0) => { let _: (String,) = (a0,); } ringfed_ckks::Error::PrecisionLost { left, required } => { let _: (f64, u32) = (left, required); } ringfed_ckks::Error::MissingRotation(a0) => { let _: (usize,) = (a0,); } ringfed_ckks::Error::MissingConjugation => {} ringfed_ckks::Error::NoSwitching => {} ringfed_ckks::Error::NoApproximation(a0) => { let _: (usize,) = (a0,); } ringfed_ckks::Error::OutsideInterval(a0, a1) => { let _: (f64, f64) = (a0, a1); } ringfed_ckks::Error::Version(a0) => { let _: (u8,) = (a0,); } ringfed_ckks::Error::Malformed(a0) => { let _: (&'static str,) = (a0,); } ringfed_ckks::Error::SeveralPrimes(a0) => { let _: (usize,) = (a0,); } ringfed_ckks::Error::WordCount { given, expected } => { let _: (usize, usize) = (given, expected); } ringfed_ckks::Error::WrongKey => {} _ => {} } }
fn f18(x: ringfed_ckks::EvaluationKeys) { match x { ringfed_ckks::EvaluationKeys { .. } => {} } }
const _: for<'s> fn(&'s ringfed_ckks::EvaluationKeys) -> &'s ringfed_ckks::Parameters = <ringfed_ckks::EvaluationKeys>::parameters;
const _: fn(&ringfed_ckks::EvaluationKeys) -> usize = <ringfed_ckks::EvaluationKeys>::memory_bytes;
const _: fn(&ringfed_ckks::EvaluationKeys) -> Vec<u8> = <ringfed_ckks::EvaluationKeys>::to_bytes;
const _: fn(&ringfed_ckks::Parameters, &[u8]) -> Result<ringfed_ckks::EvaluationKeys, ringfed_ckks::Error> = <ringfed_ckks::EvaluationKeys>::from_bytes;
fn f23(x: ringfed_ckks::Evaluator) { match x { ringfed_ckks::Evaluator { .. } => {} } }
const _: fn(ringfed_ckks::EvaluationKeys) -> ringfed_ckks::Evaluator = <ringfed_ckks::Evaluator>::new;
fn f25<E: std::fmt::Display>(a0: ringfed_ckks::Evaluator, a1: impl Fn(&[u8]) -> Result<Vec<u8>, E> + Send + Sync + 'static) -> ringfed_ckks::Evaluator { <ringfed_ckks::Evaluator>::with_assistant::<E>(a0, a1) }
const _: fn(ringfed_ckks::Evaluator, u32) -> ringfed_ckks::Evaluator = <ringfed_ckks::Evaluator>::with_min_precision;
const _: for<'s> fn(&'s ringfed_ckks::Evaluator) -> &'s ringfed_ckks::Parameters = <ringfed_ckks::Evaluator>::parameters;
const _: for<'s> fn(&'s ringfed_ckks::Evaluator) -> &'s ringfed_ckks::PublicKey = <ringfed_ckks::Evaluator>::public_key;
const _: fn(&ringfed_ckks::Evaluator) -> usize = <ringfed_ckks::Evaluator>::refreshes;
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext, &ringfed_ckks::Ciphertext) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::add;
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext, &ringfed_ckks::Ciphertext) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::sub;
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::negate;
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext, &ringfed_ckks::Ciphertext) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::mul;
fn f34(a0: &ringfed_ckks::Evaluator, a1: &ringfed_ckks::Ciphertext, a2: impl ringfed_ckks::Value) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> { <ringfed_ckks::Evaluator>::add_constant(a0, a1, a2) }
fn f35(a0: &ringfed_ckks::Evaluator, a1: &ringfed_ckks::Ciphertext, a2: impl ringfed_ckks::Value) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> { <ringfed_ckks::Evaluator>::mul_constant(a0, a1, a2) }
fn f36(a0: &ringfed_ckks::Evaluator, a1: &[ringfed_ckks::Ciphertext], a2: &[impl ringfed_ckks::Value]) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> { <ringfed_ckks::Evaluator>::weighted_sum(a0, a1, a2) }
fn f37<T: ringfed_ckks::Value>(a0: &ringfed_ckks::Evaluator, a1: &[ringfed_ckks::Ciphertext], a2: &[impl AsRef<[T]>]) -> Result<Vec<ringfed_ckks::Ciphertext>, ringfed_ckks::Error> { <ringfed_ckks::Evaluator>::weighted_sums::<T>(a0, a1, a2) }
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext, u32) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::divide;
fn f39(a0: &ringfed_ckks::Evaluator, a1: &ringfed_ckks::Ciphertext, a2: &[impl ringfed_ckks::Value]) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> { <ringfed_ckks::Evaluator>::add_plain(a0, a1, a2) }
fn f40(a0: &ringfed_ckks::Evaluator, a1: &ringfed_ckks::Ciphertext, a2: &[impl ringfed_ckks::Value]) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> { <ringfed_ckks::Evaluator>::mul_plain(a0, a1, a2) }
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Matrix, &ringfed_ckks::Ciphertext) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::mul_matrix;
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext, i64) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::rotate;
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::conjugate;
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext, u32) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::power;
fn f45(a0: &ringfed_ckks::Evaluator, a1: &ringfed_ckks::Ciphertext, a2: &[impl ringfed_ckks::Value]) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> { <ringfed_ckks::Evaluator>::polynomial(a0, a1, a2) }
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext, &ringfed_ckks::Approximation) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::approximate;
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::refresh;
const _: fn(&ringfed_ckks::Evaluator, &ringfed_ckks::Ciphertext, u32) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> = <ringfed_ckks::Evaluator>::flood;
fn f49(x: ringfed_ckks::KeySpec) { match x { ringfed_ckks::KeySpec { rotations, conjugation } => { let _: (Vec<i64>, bool) = (rotations, conjugation); } } }
fn f50(x: ringfed_ckks::Matrix) { match x { ringfed_ckks::Matrix { .. } => {} } }
fn f51<T: ringfed_ckks::Value>(a0: &ringfed_ckks::Parameters, a1: &[impl AsRef<[T]>]) -> Result<ringfed_ckks::Matrix, ringfed_ckks::Error> { <ringfed_ckks::Matrix>::from_rows::<T>(a0, a1) }
fn f52<T: ringfed_ckks::Value>(a0: &ringfed_ckks::Parameters, a1: &[(i64, impl AsRef<[T]>)]) -> Result<ringfed_ckks::Matrix, ringfed_ckks::Error> { <ringfed_ckks::Matrix>::from_diagonals::<T>(a0, a1) }
const _: fn(&ringfed_ckks::Matrix) -> Vec<i64> = <ringfed_ckks::Matrix>::rotations;
fn f54(x: ringfed_ckks::ParameterSpec) { match x { ringfed_ckks::ParameterSpec { ring_degree, slots, scale_bits, value_bits, products, scaling, refresh } => { let _: (usize, usize, u32, u32, usize, ringfed_ckks::Scaling, ringfed_ckks::Refresh) = (ring_degree, slots, scale_bits, value_bits, products, scaling, refresh); } } }
const _: fn(usize, usize) -> ringfed_ckks::ParameterSpec = <ringfed_ckks::ParameterSpec>::new;
const _: fn() -> ringfed_ckks::ParameterSpec = <ringfed_ckks::ParameterSpec>::assisted_refresh;
const _: fn() -> ringfed_ckks::ParameterSpec = <ringfed_ckks::ParameterSpec>::public_refresh;
const _: fn(&ringfed_ckks::ParameterSpec) -> Vec<u8> = <ringfed_ckks::ParameterSpec>::to_bytes;
const _: fn(&[u8]) -> Result<ringfed_ckks::ParameterSpec, ringfed_ckks::Error> = <ringfed_ckks::ParameterSpec>::from_bytes;
fn f60(x: ringfed_ckks::Parameters) { match x { ringfed_ckks::Parameters { .. } => {} } }
const _: fn(&ringfed_ckks::Parameters) -> usize = <ringfed_ckks::Parameters>::compact_bytes;
const _: fn(&ringfed_ckks::Parameters) -> f64 = <ringfed_ckks::Parameters>::fresh_deviation;
const _: fn(&ringfed_ckks::Parameters, ringfed_ring::WordBits) -> f64 = <ringfed_ckks::Parameters>::rounding_deviation;
const _: fn(&ringfed_ckks::ParameterSpec) -> Result<ringfed_ckks::Parameters, ringfed_ckks::Error> = <ringfed_ckks::Parameters>::new;
const _: fn(&ringfed_ckks::ParameterSpec) -> Result<ringfed_ckks::Parameters, ringfed_ckks::Error> = <ringfed_ckks::Parameters>::insecure;
const _: for<'s> fn(&'s ringfed_ckks::Parameters) -> &'s ringfed_ckks::ParameterSpec = <ringfed_ckks::Parameters>::spec;
const _: fn(&ringfed_ckks::Parameters) -> bool = <ringfed_ckks::Parameters>::is_secure;
const _: fn(&ringfed_ckks::Parameters) -> f64 = <ringfed_ckks::Parameters>::modulus_bits;
const _: fn(&ringfed_ckks::Parameters) -> [u8; 16] = <ringfed_ckks::Parameters>::fingerprint;
const _: for<'s> fn(&'s ringfed_ckks::Parameters) -> &'s ringfed_ring::Ring = <ringfed_ckks::Parameters>::ring;
const _: fn(&ringfed_ckks::Parameters) -> usize = <ringfed_ckks::Parameters>::degree;
const _: fn(&ringfed_ckks::Parameters) -> usize = <ringfed_ckks::Parameters>::slots;
fn f73(x: ringfed_ckks::PublicKey) { match x { ringfed_ckks::PublicKey { .. } => {} } }
const _: for<'s> fn(&'s ringfed_ckks::PublicKey) -> &'s ringfed_ckks::Parameters = <ringfed_ckks::PublicKey>::parameters;
fn f75(a0: &ringfed_ckks::PublicKey, a1: &[impl ringfed_ckks::Value], a2: f64, a3: &mut ringfed_ring::Csprng) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> { <ringfed_ckks::PublicKey>::encrypt(a0, a1, a2, a3) }
const _: fn(&ringfed_ckks::PublicKey) -> Vec<u8> = <ringfed_ckks::PublicKey>::to_bytes;
const _: fn(&ringfed_ckks::Parameters, &[u8]) -> Result<ringfed_ckks::PublicKey, ringfed_ckks::Error> = <ringfed_ckks::PublicKey>::from_bytes;
use ringfed_ckks::Refresh::{None as _, Assisted as _, Public as _};
const _: () = assert!(ringfed_ckks::Refresh::None as i128 == 0 && ringfed_ckks::Refresh::Assisted as i128 == 1 && ringfed_ckks::Refresh::Public as i128 == 2);
fn f80(x: ringfed_ckks::Refresh) { match x { ringfed_ckks::Refresh::None => {} ringfed_ckks::Refresh::Assisted => {} ringfed_ckks::Refresh::Public => {} _ => {} } }
use ringfed_ckks::Scaling::{Rounded as _, Fixed as _};
const _: () = assert!(ringfed_ckks::Scaling::Rounded as i128 == 0 && ringfed_ckks::Scaling::Fixed as i128 == 1);
fn f83(x: ringfed_ckks::Scaling) { match x { ringfed_ckks::Scaling::Rounded => {} ringfed_ckks::Scaling::Fixed => {} _ => {} } }
fn f84(x: ringfed_ckks::SecretKey) { match x { ringfed_ckks::SecretKey { .. } => {} } }
fn f85(a0: &ringfed_ckks::SecretKey, a1: &[impl ringfed_ckks::Value], a2: f64, a3: &mut ringfed_ring::Csprng) -> Result<Vec<u8>, ringfed_ckks::Error> { <ringfed_ckks::SecretKey>::encrypt_compact(a0, a1, a2, a3) }
const _: fn(&ringfed_ckks::SecretKey, &ringfed_ckks::KeySpec, &mut ringfed_ring::Csprng) -> Result<ringfed_ckks::EvaluationKeys, ringfed_ckks::Error> = <ringfed_ckks::SecretKey>::evaluation_keys;
const _: fn(&ringfed_ckks::Parameters, &mut ringfed_ring::Csprng) -> ringfed_ckks::SecretKey = <ringfed_ckks::SecretKey>::generate;
const _: fn(&ringfed_ckks::SecretKey, &mut ringfed_ring::Csprng) -> ringfed_ckks::PublicKey = <ringfed_ckks::SecretKey>::public_key;
const _: for<'s> fn(&'s ringfed_ckks::SecretKey) -> &'s ringfed_ckks::Parameters = <ringfed_ckks::SecretKey>::parameters;
fn f90(a0: &ringfed_ckks::SecretKey, a1: &[impl ringfed_ckks::Value], a2: f64, a3: &mut ringfed_ring::Csprng) -> Result<ringfed_ckks::Ciphertext, ringfed_ckks::Error> { <ringfed_ckks::SecretKey>::encrypt(a0, a1, a2, a3) }
const _: fn(&ringfed_ckks::SecretKey, &ringfed_ckks::Ciphertext) -> Result<Vec<num_complex::Complex64>, ringfed_ckks::Error> = <ringfed_ckks::SecretKey>::decrypt;
const _: fn(&ringfed_ckks::SecretKey) -> zeroize::Zeroizing<Vec<u8>> = <ringfed_ckks::SecretKey>::to_bytes;
const _: fn(&ringfed_ckks::Parameters, &[u8]) -> Result<ringfed_ckks::SecretKey, ringfed_ckks::Error> = <ringfed_ckks::SecretKey>::from_bytes;
const _: fn(&ringfed_ckks::SecretKey, &[u8], &mut ringfed_ring::Csprng) -> Result<Vec<u8>, ringfed_ckks::Error> = <ringfed_ckks::SecretKey>::assist;
const _: () = { struct Own<X>(X); impl<X> ringfed_ckks::Value for Own<X> where Self: Copy + Into<num_complex::Complex64> { const REAL: bool = panic!(); } };
fn f96<X: ringfed_ckks::Value>(x: X) -> impl Sized + Copy + Into<num_complex::Complex64> { x }
fn f97<'key>(x: ringfed_ckks::WordDecryptor<'key>) { match x { ringfed_ckks::WordDecryptor { .. } => {} } }
fn f98<'key>(a0: &'key ringfed_ckks::SecretKey, a1: f64, a2: ringfed_ring::WordBits) -> Result<ringfed_ckks::WordDecryptor<'key>, ringfed_ckks::Error> { <ringfed_ckks::WordDecryptor<'key>>::new(a0, a1, a2) }
fn f99<'key>(a0: &mut ringfed_ckks::WordDecryptor<'key>, a1: &[u64], a2: &mut [f64]) -> Result<(), ringfed_ckks::Error> { <ringfed_ckks::WordDecryptor<'key>>::decrypt(a0, a1, a2) }
fn f100<'key>(x: ringfed_ckks::WordEncryptor<'key>) { match x { ringfed_ckks::WordEncryptor { .. } => {} } }
fn f101<'key>(a0: &'key ringfed_ckks::PublicKey, a1: f64, a2: ringfed_ring::WordBits) -> Result<ringfed_ckks::WordEncryptor<'key>, ringfed_ckks::Error> { <ringfed_ckks::WordEncryptor<'key>>::new(a0, a1, a2) }
fn f102<'key>(a0: &mut ringfed_ckks::WordEncryptor<'key>, a1: &[f64], a2: &mut ringfed_ring::Csprng, a3: &mut [u64]) -> Result<(), ringfed_ckks::Error> { <ringfed_ckks::WordEncryptor<'key>>::encrypt(a0, a1, a2, a3) }
fn f103(x: f64) -> impl ringfed_ckks::Value { x }
fn f104(x: num_complex::Complex64) -> impl ringfed_ckks::Value { x }
fn f105(x: ringfed_ckks::Approximation) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f106(x: ringfed_ckks::Ciphertext) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug { x }
fn f107(x: ringfed_ckks::Error) -> impl Clone + From<ringfed_ring::Error> + PartialEq + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f108(x: ringfed_ckks::EvaluationKeys) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f109(x: ringfed_ckks::Evaluator) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f110(x: ringfed_ckks::KeySpec) -> impl Clone + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f111(x: ringfed_ckks::Matrix) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f112(x: ringfed_ckks::ParameterSpec) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f113(x: ringfed_ckks::Parameters) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug { x }
fn f114(x: ringfed_ckks::PublicKey) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug { x }
fn f115(x: ringfed_ckks::Refresh) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f116(x: ringfed_ckks::Scaling) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f117(x: ringfed_ckks::SecretKey) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug { x }
fn f118<'key>(x: ringfed_ckks::WordDecryptor<'key>) -> impl Send + Sync + Unpin { x }
fn f119<'key>(x: ringfed_ckks::WordEncryptor<'key>) -> impl Send + Sync + Unpin { x }
