// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed_ring::Automorphism) { match x { ringfed_ring::Automorphism { .. } => {} } }
const _: fn(&ringfed_ring::Ring, usize) -> ringfed_ring::Automorphism = <ringfed_ring::Automorphism>::new;
const _: fn(&ringfed_ring::Automorphism, &[u64], &mut [u64]) = <ringfed_ring::Automorphism>::write;
const _: fn(&ringfed_ring::Automorphism, ringfed_ring::Poly) -> ringfed_ring::Poly = <ringfed_ring::Automorphism>::apply;
fn f4<T: bytemuck::Pod>(x: ringfed_ring::Buffer<T>) { match &x { ringfed_ring::Buffer { .. } => {} } }
fn f5(x: Option<ringfed_ring::Buffer>) -> Option<ringfed_ring::Buffer<u64>> { x }
fn f6<T: bytemuck::Pod>(a0: usize) -> ringfed_ring::Buffer<T> { <ringfed_ring::Buffer<T>>::zeroed(a0) }
use ringfed_ring::Coefficients::{};
fn f8(x: ringfed_ring::Coefficients) { match x {  } }
fn f9(x: ringfed_ring::Csprng) { match x { ringfed_ring::Csprng { .. } => {} } }
const _: fn() -> Result<ringfed_ring::Csprng, ringfed_ring::Error> = <ringfed_ring::Csprng>::from_os;
const _: fn(&[u8; 32], u64) -> ringfed_ring::Csprng = <ringfed_ring::Csprng>::from_seed;
const _: fn(ringfed_ring::Csprng, ringfed_simd::Simd) -> ringfed_ring::Csprng = <ringfed_ring::Csprng>::with_simd;
const _: fn(&mut ringfed_ring::Csprng, &mut [u8]) = <ringfed_ring::Csprng>::fill_bytes;
const _: fn(&mut ringfed_ring::Csprng, &ringfed_ring::Modulus, &mut [u64]) = <ringfed_ring::Csprng>::fill_uniform;
const _: fn(&mut ringfed_ring::Csprng, &mut [i8]) = <ringfed_ring::Csprng>::fill_ternary;
use ringfed_ring::Error::{Modulus as _, Degree as _, NoRoot as _, MaskRing as _, PrimeBits as _, TooFewPrimes as _, PrimeList as _, WordBits as _, Sigma as _, Unrepresentable as _, Entropy as _};
fn f17(x: ringfed_ring::Error) { match x { ringfed_ring::Error::Modulus(a0) => { let _: (u64,) = (a0,); } ringfed_ring::Error::Degree(a0) => { let _: (usize,) = (a0,); } ringfed_ring::Error::NoRoot { prime, degree } => { let _: (u64, usize) = (prime, degree); } ringfed_ring::Error::MaskRing { prime, degree } => { let _: (u64, usize) = (prime, degree); } ringfed_ring::Error::PrimeBits(a0) => { let _: (u32,) = (a0,); } ringfed_ring::Error::TooFewPrimes { bits, degree } => { let _: (u32, usize) = (bits, degree); } ringfed_ring::Error::PrimeList => {} ringfed_ring::Error::WordBits(a0) => { let _: (u32,) = (a0,); } ringfed_ring::Error::Sigma(a0) => { let _: (f64,) = (a0,); } ringfed_ring::Error::Unrepresentable { index } => { let _: (usize,) = (index,); } ringfed_ring::Error::Entropy(a0) => { let _: (String,) = (a0,); } _ => {} } }
use ringfed_ring::Evaluations::{};
fn f19(x: ringfed_ring::Evaluations) { match x {  } }
fn f20(x: ringfed_ring::Gaussian) { match x { ringfed_ring::Gaussian { .. } => {} } }
const _: fn(f64) -> Result<ringfed_ring::Gaussian, ringfed_ring::Error> = <ringfed_ring::Gaussian>::new;
const _: fn(&ringfed_ring::Gaussian, &mut ringfed_ring::Csprng, &mut [i8]) = <ringfed_ring::Gaussian>::fill;
fn f23(x: ringfed_ring::Lift) { match x { ringfed_ring::Lift { .. } => {} } }
const _: fn(ringfed_ring::Poly) -> ringfed_ring::Lift = <ringfed_ring::Lift>::new;
const _: for<'s> fn(&'s ringfed_ring::Lift) -> &'s ringfed_ring::Ring = <ringfed_ring::Lift>::ring;
const _: fn(&ringfed_ring::Lift, &ringfed_ring::Ntt, &mut [u64]) = <ringfed_ring::Lift>::write;
fn f27(x: ringfed_ring::Limb) { match &x { ringfed_ring::Limb { .. } => {} } }
fn f28(x: ringfed_ring::MaskRing) { match x { ringfed_ring::MaskRing { .. } => {} } }
const _: u32 = <ringfed_ring::MaskRing>::MAX_BITS;
const _: fn(ringfed_ring::Modulus, usize) -> Result<ringfed_ring::MaskRing, ringfed_ring::Error> = <ringfed_ring::MaskRing>::new;
const _: for<'s> fn(&'s ringfed_ring::MaskRing) -> &'s ringfed_ring::Modulus = <ringfed_ring::MaskRing>::modulus;
const _: for<'s> fn(&'s ringfed_ring::MaskRing, &[u8; 32], &[u64]) -> ringfed_ring::Masks<'s> = <ringfed_ring::MaskRing>::masks;
fn f33(x: ringfed_ring::MaskWorkspace) { match x { ringfed_ring::MaskWorkspace { .. } => {} } }
const _: fn(&mut ringfed_ring::MaskWorkspace, &[u8]) = <ringfed_ring::MaskWorkspace>::prefetch;
fn f35<'ring>(x: ringfed_ring::Masks<'ring>) { match x { ringfed_ring::Masks { .. } => {} } }
fn f36<'i>(a0: &ringfed_ring::Masks<'i>, a1: usize, a2: (&[f64], &[i8]), a3: ringfed_ring::WordBits, a4: &mut [u64], a5: &mut ringfed_ring::MaskWorkspace) -> Result<(), ringfed_ring::Error> { <ringfed_ring::Masks<'i>>::hide(a0, a1, a2, a3, a4, a5) }
fn f37<'i>(a0: &ringfed_ring::Masks<'i>, a1: usize, a2: &[u64], a3: ringfed_ring::WordBits, a4: &mut [f64], a5: &mut ringfed_ring::MaskWorkspace) { <ringfed_ring::Masks<'i>>::reveal(a0, a1, a2, a3, a4, a5) }
fn f38(x: ringfed_ring::Modulus) { match x { ringfed_ring::Modulus { .. } => {} } }
const _: fn(&ringfed_ring::Modulus, &mut [u64], &[i8]) = <ringfed_ring::Modulus>::add_small;
const _: fn(&ringfed_ring::Modulus, &mut [u64], &[f64], f64) -> Result<(), ringfed_ring::Error> = <ringfed_ring::Modulus>::add_scaled;
const _: fn(&ringfed_ring::Modulus, &[u64], f64, &mut [f64]) = <ringfed_ring::Modulus>::write_centred;
const _: fn(&ringfed_ring::Modulus, &mut [u64], ringfed_ring::WordBits) = <ringfed_ring::Modulus>::switch_to_words;
const _: fn(&ringfed_ring::Modulus, &mut [u64], ringfed_ring::WordBits) = <ringfed_ring::Modulus>::switch_from_words;
const _: u32 = <ringfed_ring::Modulus>::MAX_BITS;
const _: fn(u64) -> Result<ringfed_ring::Modulus, ringfed_ring::Error> = <ringfed_ring::Modulus>::new;
const _: fn(ringfed_ring::Modulus, ringfed_simd::Simd) -> ringfed_ring::Modulus = <ringfed_ring::Modulus>::with_simd;
const _: fn(&ringfed_ring::Modulus) -> u64 = <ringfed_ring::Modulus>::value;
const _: fn(&ringfed_ring::Modulus) -> u32 = <ringfed_ring::Modulus>::bits;
const _: fn(&ringfed_ring::Modulus, u64, u64) -> u64 = <ringfed_ring::Modulus>::add;
const _: fn(&ringfed_ring::Modulus, u64, u64) -> u64 = <ringfed_ring::Modulus>::sub;
const _: fn(&ringfed_ring::Modulus, u64) -> u64 = <ringfed_ring::Modulus>::neg;
const _: fn(&ringfed_ring::Modulus, u64, u64) -> u64 = <ringfed_ring::Modulus>::mul;
const _: fn(&ringfed_ring::Modulus, u64, u64) -> u64 = <ringfed_ring::Modulus>::pow;
const _: fn(&ringfed_ring::Modulus, u64) -> u64 = <ringfed_ring::Modulus>::inverse;
const _: fn(&ringfed_ring::Modulus, i64) -> u64 = <ringfed_ring::Modulus>::reduce;
const _: fn(&ringfed_ring::Modulus, u64) -> i64 = <ringfed_ring::Modulus>::centre;
const _: usize = <ringfed_ring::Modulus>::MIN_RUN;
const _: fn(&ringfed_ring::Modulus, &mut [u64], &[[&[u64]; 2]]) = <ringfed_ring::Modulus>::add_products;
const _: fn(&ringfed_ring::Modulus, &mut [u64], &[u64]) = <ringfed_ring::Modulus>::add_assign;
const _: fn(&ringfed_ring::Modulus, &mut [u64], &[u64]) = <ringfed_ring::Modulus>::sub_assign;
const _: fn(&ringfed_ring::Modulus, &mut [u64], u64) = <ringfed_ring::Modulus>::add_scalar_assign;
const _: fn(&ringfed_ring::Modulus, &mut [u64]) = <ringfed_ring::Modulus>::neg_assign;
const _: fn(&ringfed_ring::Modulus, &mut [u64], &[u64]) = <ringfed_ring::Modulus>::mul_assign;
const _: fn(&ringfed_ring::Modulus, &mut [u64], &ringfed_ring::Prepared) = <ringfed_ring::Modulus>::mul_prepared_assign;
const _: fn(&ringfed_ring::Modulus, &mut [u64], u64) = <ringfed_ring::Modulus>::mul_scalar_assign;
const _: fn(&ringfed_ring::Modulus, &[u64]) -> ringfed_ring::Prepared = <ringfed_ring::Modulus>::prepare;
fn f67(x: ringfed_ring::Ntt) { match x { ringfed_ring::Ntt { .. } => {} } }
const _: fn(ringfed_ring::Modulus, usize) -> Result<ringfed_ring::Ntt, ringfed_ring::Error> = <ringfed_ring::Ntt>::new;
const _: for<'s> fn(&'s ringfed_ring::Ntt) -> &'s ringfed_ring::Modulus = <ringfed_ring::Ntt>::modulus;
const _: fn(&ringfed_ring::Ntt) -> usize = <ringfed_ring::Ntt>::degree;
const _: fn(&ringfed_ring::Ntt) -> u64 = <ringfed_ring::Ntt>::root;
const _: fn(&ringfed_ring::Ntt, &mut [u64]) = <ringfed_ring::Ntt>::forward;
const _: fn(&ringfed_ring::Ntt, &mut [u64]) = <ringfed_ring::Ntt>::inverse;
fn f74<Form>(x: ringfed_ring::Poly<Form>) { match x { ringfed_ring::Poly { .. } => {} } }
fn f75(x: Option<ringfed_ring::Poly>) -> Option<ringfed_ring::Poly<ringfed_ring::Evaluations>> { x }
const _: fn(ringfed_ring::Poly, &ringfed_ring::Ring) -> ringfed_ring::Poly = <ringfed_ring::Poly>::extend;
const _: fn(ringfed_ring::Poly, &ringfed_ring::Ring) -> ringfed_ring::Poly = <ringfed_ring::Poly>::scale_up;
const _: fn(ringfed_ring::Poly, &ringfed_ring::Ring) -> ringfed_ring::Poly = <ringfed_ring::Poly>::divide;
fn f79<Form>(a0: &ringfed_ring::Ring) -> ringfed_ring::Poly<Form> { <ringfed_ring::Poly<Form>>::zero(a0) }
fn f80<Form>(a0: &ringfed_ring::Ring, a1: &mut ringfed_ring::Csprng) -> ringfed_ring::Poly<Form> { <ringfed_ring::Poly<Form>>::uniform(a0, a1) }
fn f81<'s, Form>(a0: &'s ringfed_ring::Poly<Form>) -> &'s ringfed_ring::Ring { <ringfed_ring::Poly<Form>>::ring(a0) }
fn f82<'s, Form>(a0: &'s ringfed_ring::Poly<Form>, a1: &ringfed_ring::Modulus) -> &'s [u64] { <ringfed_ring::Poly<Form>>::limb(a0, a1) }
fn f83<'s, Form>(a0: &'s mut ringfed_ring::Poly<Form>, a1: &ringfed_ring::Modulus) -> &'s mut [u64] { <ringfed_ring::Poly<Form>>::limb_mut(a0, a1) }
fn f84<'s, Form>(a0: &'s ringfed_ring::Poly<Form>) -> impl DoubleEndedIterator<Item = (&'s ringfed_ring::Modulus, &'s [u64])> { <ringfed_ring::Poly<Form>>::limbs(a0) }
fn f85<'s, Form>(a0: &'s ringfed_ring::Poly<Form>) where Form: Send + Sync { let _: &dyn Send = &<ringfed_ring::Poly<Form>>::limbs(a0); }
fn f86<'s, Form>(a0: &'s ringfed_ring::Poly<Form>) where Form: Send + Sync { let _: &dyn Sync = &<ringfed_ring::Poly<Form>>::limbs(a0); }
fn f87<'s, Form>(a0: &'s ringfed_ring::Poly<Form>) where Form: Send + Sync { let _: &dyn Unpin = &<ringfed_ring::Poly<Form>>::limbs(a0); }
fn f88<'s, Form>(a0: &'s mut ringfed_ring::Poly<Form>) -> impl Iterator<Item = (&'s ringfed_ring::Modulus, &'s mut [u64])> { <ringfed_ring::Poly<Form>>::limbs_mut(a0) }
fn f89<'s, Form>(a0: &'s mut ringfed_ring::Poly<Form>) where Form: Send + Sync { let _: &dyn Send = &<ringfed_ring::Poly<Form>>::limbs_mut(a0); }
fn f90<'s, Form>(a0: &'s mut ringfed_ring::Poly<Form>) where Form: Send + Sync { let _: &dyn Sync = &<ringfed_ring::Poly<Form>>::limbs_mut(a0); }
fn f91<'s, Form>(a0: &'s mut ringfed_ring::Poly<Form>) where Form: Send + Sync { let _: &dyn Unpin = &<ringfed_ring::Poly<Form>>::limbs_mut(a0); }
fn f92<Form>(a0: &ringfed_ring::Poly<Form>, a1: &ringfed_ring::Ring) -> ringfed_ring::Poly<Form> { <ringfed_ring::Poly<Form>>::reduced(a0, a1) }
fn f93<Form>(a0: &mut ringfed_ring::Poly<Form>) { <ringfed_ring::Poly<Form>>::negate(a0) }
const _: fn(&ringfed_ring::Ring, &[i8]) -> ringfed_ring::Poly<ringfed_ring::Coefficients> = <ringfed_ring::Poly<ringfed_ring::Coefficients>>::from_small;
const _: fn(&ringfed_ring::Ring, &[f64], f64) -> Result<ringfed_ring::Poly<ringfed_ring::Coefficients>, ringfed_ring::Error> = <ringfed_ring::Poly<ringfed_ring::Coefficients>>::from_scaled;
const _: fn(&mut ringfed_ring::Poly<ringfed_ring::Coefficients>, &[i8]) = <ringfed_ring::Poly<ringfed_ring::Coefficients>>::add_small;
const _: fn(&ringfed_ring::Poly<ringfed_ring::Coefficients>, f64, &mut [f64]) = <ringfed_ring::Poly<ringfed_ring::Coefficients>>::write_centred;
const _: fn(ringfed_ring::Poly<ringfed_ring::Coefficients>) -> ringfed_ring::Poly<ringfed_ring::Evaluations> = <ringfed_ring::Poly<ringfed_ring::Coefficients>>::into_evaluations;
const _: fn(ringfed_ring::Poly<ringfed_ring::Evaluations>) -> ringfed_ring::Poly<ringfed_ring::Coefficients> = <ringfed_ring::Poly<ringfed_ring::Evaluations>>::into_coefficients;
const _: fn(&mut ringfed_ring::Poly<ringfed_ring::Evaluations>, &[[&ringfed_ring::Poly<ringfed_ring::Evaluations>; 2]]) = <ringfed_ring::Poly<ringfed_ring::Evaluations>>::add_products;
fn f101(x: ringfed_ring::Prepared) { match x { ringfed_ring::Prepared { .. } => {} } }
fn f102(x: ringfed_ring::Ring) { match x { ringfed_ring::Ring { .. } => {} } }
const _: usize = <ringfed_ring::Ring>::MAX_PRIMES;
const _: fn(usize, &[u64]) -> Result<ringfed_ring::Ring, ringfed_ring::Error> = <ringfed_ring::Ring>::new;
fn f105(a0: &ringfed_ring::Ring, a1: impl IntoIterator<Item = usize>) -> ringfed_ring::Ring { <ringfed_ring::Ring>::select(a0, a1) }
const _: fn(&ringfed_ring::Ring, &ringfed_ring::Modulus) -> Option<usize> = <ringfed_ring::Ring>::position;
const _: fn(&ringfed_ring::Ring, &ringfed_ring::Modulus) -> u64 = <ringfed_ring::Ring>::modulus_mod;
const _: fn(&ringfed_ring::Ring) -> ringfed_ring::Limb = <ringfed_ring::Ring>::limb;
const _: fn(&ringfed_ring::Ring) -> usize = <ringfed_ring::Ring>::degree;
const _: for<'s> fn(&'s ringfed_ring::Ring) -> &'s [ringfed_ring::Ntt] = <ringfed_ring::Ring>::ntts;
fn f111<'s>(a0: &'s ringfed_ring::Ring) -> impl DoubleEndedIterator<Item = &'s ringfed_ring::Modulus> + ExactSizeIterator { <ringfed_ring::Ring>::moduli(a0) }
fn f112<'s>(a0: &'s ringfed_ring::Ring) { let _: &dyn Send = &<ringfed_ring::Ring>::moduli(a0); }
fn f113<'s>(a0: &'s ringfed_ring::Ring) { let _: &dyn Sync = &<ringfed_ring::Ring>::moduli(a0); }
fn f114<'s>(a0: &'s ringfed_ring::Ring) { let _: &dyn Unpin = &<ringfed_ring::Ring>::moduli(a0); }
const _: fn(&ringfed_ring::Ring) -> f64 = <ringfed_ring::Ring>::log_modulus;
const _: fn(&ringfed_ring::Ring) -> f64 = <ringfed_ring::Ring>::capacity;
fn f117(x: ringfed_ring::WordBits) { match x { ringfed_ring::WordBits { .. } => {} } }
const _: fn(u32) -> Result<ringfed_ring::WordBits, ringfed_ring::Error> = <ringfed_ring::WordBits>::new;
const _: fn(ringfed_ring::WordBits) -> u32 = <ringfed_ring::WordBits>::get;
const _: fn(usize, &[u32]) -> Result<Vec<u64>, ringfed_ring::Error> = ringfed_ring::ntt_primes;
fn f121(x: ringfed_ring::Automorphism) -> impl Clone + Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f122<'i, T: bytemuck::Pod>(x: ringfed_ring::Buffer<T>) -> impl Clone + From<&'i [T]> + std::fmt::Debug + std::ops::Deref<Target = [T]> + std::ops::DerefMut { x }
fn f123<T: bytemuck::Pod>(x: ringfed_ring::Buffer<T>) -> impl Unpin { x }
fn f124<T: bytemuck::Pod>(x: ringfed_ring::Buffer<T>) -> impl std::panic::RefUnwindSafe where T: std::panic::RefUnwindSafe { x }
fn f125<T: bytemuck::Pod>(x: ringfed_ring::Buffer<T>) -> impl Send where T: Send { x }
fn f126<T: bytemuck::Pod>(x: ringfed_ring::Buffer<T>) -> impl Sync where T: Sync { x }
fn f127<T: bytemuck::Pod>(x: ringfed_ring::Buffer<T>) -> impl std::panic::UnwindSafe where T: std::panic::UnwindSafe { x }
fn f128(x: ringfed_ring::Coefficients) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f129(x: ringfed_ring::Csprng) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f130(x: ringfed_ring::Error) -> impl Clone + PartialEq + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f131(x: ringfed_ring::Evaluations) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f132(x: ringfed_ring::Gaussian) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f133(x: ringfed_ring::Lift) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f134(x: ringfed_ring::Limb) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::ops::Deref<Target = [u64]> + std::ops::DerefMut + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f135(x: ringfed_ring::MaskRing) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f136(x: ringfed_ring::MaskWorkspace) -> impl Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f137<'i>(x: ringfed_ring::Masks<'i>) -> impl std::fmt::Debug { x }
fn f138<'ring>(x: ringfed_ring::Masks<'ring>) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f139(x: ringfed_ring::Modulus) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f140(x: ringfed_ring::Ntt) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f141<'i, Form>(x: ringfed_ring::Poly<Form>) -> impl std::ops::AddAssign<&'i ringfed_ring::Poly<Form>> + std::ops::MulAssign<i64> + std::ops::SubAssign<&'i ringfed_ring::Poly<Form>> { x }
fn f142<Form>(x: ringfed_ring::Poly<Form>) -> impl std::panic::RefUnwindSafe where Form: std::panic::RefUnwindSafe { x }
fn f143<Form>(x: ringfed_ring::Poly<Form>) -> impl Send where Form: Send { x }
fn f144<Form>(x: ringfed_ring::Poly<Form>) -> impl Sync where Form: Sync { x }
fn f145<Form>(x: ringfed_ring::Poly<Form>) -> impl Unpin where Form: Unpin { x }
fn f146<Form>(x: ringfed_ring::Poly<Form>) -> impl std::panic::UnwindSafe where Form: std::panic::UnwindSafe { x }
fn f147<Form: Clone>(x: ringfed_ring::Poly<Form>) -> impl Clone { x }
fn f148<Form: std::fmt::Debug>(x: ringfed_ring::Poly<Form>) -> impl std::fmt::Debug { x }
fn f149<'i>(x: ringfed_ring::Poly<ringfed_ring::Evaluations>) -> impl std::ops::MulAssign<&'i ringfed_ring::Poly> { x }
fn f150(x: ringfed_ring::Prepared) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f151(x: ringfed_ring::Ring) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f152(x: ringfed_ring::WordBits) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
