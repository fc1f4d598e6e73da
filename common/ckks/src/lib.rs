//! CKKS encryption of approximate numbers at one fixed modulus, with no chain and no rescaling.
//!
//! A [`Ciphertext`] carries its exact scale and bounds on its values and their error, and an
//! operation that could overflow the modulus is an error. [`WordEncryptor`] and [`WordDecryptor`]
//! are the allocation-free path for sums that travel as words of Z/2^k.
//!
//! Read [`SecretKey::decrypt`] before letting a decrypted value leave the key's owner.
//!
//! ```
//! use ringfed_ckks::{Complex64, ParameterSpec, Parameters, Plaintext, SecretKey};
//! use ringfed_ring::Csprng;
//!
//! let parameters = Parameters::new(&ParameterSpec { ring_degree: 2048, prime_bits: vec![50] })?;
//! let mut rng = Csprng::from_os()?;
//! let secret = SecretKey::generate(&parameters, &mut rng);
//! let public = secret.public_key(&mut rng);
//!
//! let (scale, bound) = (2f64.powi(42), 10.0);
//! let mut encrypt = |x: f64| {
//!     public.encrypt(&Plaintext::encode(&parameters, &[Complex64::from(x)], scale, bound)?, &mut rng)
//! };
//! let mean = encrypt(1.5)?.add(&encrypt(4.5)?)?.divide(2)?;
//! let slots = secret.decrypt(&mean)?.decode()?;
//! assert!((slots[0] - 3.0).norm() < mean.error_bound());
//! # Ok::<(), ringfed_ckks::Error>(())
//! ```

mod ciphertext;
mod error;
mod keys;
mod noise;
mod parameters;
mod plaintext;
mod scale;
mod slots;
mod words;

pub use ciphertext::Ciphertext;
pub use error::Error;
pub use keys::{PublicKey, SecretKey};
pub use num_complex::Complex64;
pub use parameters::{ParameterSpec, Parameters};
pub use plaintext::Plaintext;
pub use words::{WordDecryptor, WordEncryptor};
