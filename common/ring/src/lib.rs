//! Arithmetic in Z_q\[X\]/(Xᴺ + 1), and the samplers that lattice encryption needs.
//!
//! [`Modulus`] and [`Ntt`] work on slices of residues of one prime and never allocate, for loops
//! that reuse their [`Buffer`]s. [`Ring`] and [`Poly`] put many primes on top of them, and [`Masks`]
//! encrypts long vectors under one secret key. Every result is the same, bit for bit, on every SIMD
//! path and platform.
//!
//! ```
//! use ringfed_ring::{Buffer, Csprng, Gaussian, Modulus, Ntt, WordBits, ntt_primes};
//!
//! let q = Modulus::new(ntt_primes(2048, &[50])?[0])?;
//! let ntt = Ntt::new(q, 2048)?;
//! let (gaussian, mut rng) = (Gaussian::new(6.4)?, Csprng::from_os()?);
//! let (mut b, mut small) = (Buffer::zeroed(2048), Buffer::zeroed(2048));
//!
//! gaussian.fill(&mut rng, &mut small);
//! q.add_small(&mut b, &small);
//! ntt.forward(&mut b);
//! let secret = q.prepare(&b);
//!
//! // b = a·s + e + Δ·m, rounded to 32-bit words.
//! Csprng::from_seed(&[7; 32], 0).fill_uniform(&q, &mut b);
//! q.mul_prepared_assign(&mut b, &secret);
//! ntt.inverse(&mut b);
//! gaussian.fill(&mut rng, &mut small);
//! q.add_small(&mut b, &small);
//! q.add_scaled(&mut b, &[0.25; 2048], 2f64.powi(42))?;
//! q.switch_to_words(&mut b, WordBits::new(32)?);
//! # Ok::<(), ringfed_ring::Error>(())
//! ```

mod automorphism;
mod buffer;
mod convert;
mod error;
mod lanes;
mod lift;
mod masks;
mod modulus;
mod ntt;
mod poly;
mod pool;
mod primes;
mod products;
mod ring;
mod sample;
mod slices;

pub use automorphism::Automorphism;
pub use buffer::Buffer;
pub use convert::WordBits;
pub use error::Error;
pub use lift::Lift;
pub use masks::{MaskRing, MaskWorkspace, Masks};
pub use modulus::Modulus;
pub use ntt::Ntt;
pub use poly::{Coefficients, Evaluations, Poly};
pub use pool::Limb;
pub use primes::ntt_primes;
pub use ring::Ring;
pub use sample::{Csprng, Gaussian};
pub use slices::Prepared;
