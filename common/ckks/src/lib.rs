//! CKKS encryption of approximate numbers, to any depth with no planning.
//!
//! A [`Ciphertext`] carries its scale and bounds on its values and their error. The [`Evaluator`]
//! combines any two of them, and when one runs out of headroom it applies the [`Refresh`] that the
//! parameters name, or says what to change. [`WordEncryptor`] and [`WordDecryptor`] are the
//! allocation-free path for sums that travel as words of Z/2^k.
//!
//! Read [`SecretKey::decrypt`] before letting a decrypted value leave the key's owner.
//!
//! ```
//! use ringfed_ckks::{Csprng, Evaluator, KeySpec, ParameterSpec, Parameters, SecretKey};
//!
//! let parameters = Parameters::new(&ParameterSpec::new(8192, 2))?;
//! let mut rng = Csprng::from_os()?;
//! let secret = SecretKey::generate(&parameters, &mut rng);
//! let evaluator = Evaluator::new(secret.evaluation_keys(&KeySpec::default(), &mut rng)?);
//!
//! let x = evaluator.public_key().encrypt(&[0.5, -1.0], 1.0, &mut rng)?;
//! let y = evaluator.polynomial(&x, &[0.125, 0.5, 0.25, 0.125])?;
//! assert!((secret.decrypt(&y)?[0] - 0.453125).norm() < y.error_bound());
//! assert!(y.precision_bits() > 19.0);
//! # Ok::<(), ringfed_ckks::Error>(())
//! ```

mod approximation;
mod bounds;
mod ciphertext;
mod compact;
mod encoding;
mod engine;
mod error;
mod evaluation_keys;
mod evaluator;
mod format;
mod keys;
mod layout;
mod matrix;
mod noise;
mod parameters;
mod polynomial;
mod refresh;
mod slots;
mod spec;
mod sum;
mod sums;
mod switching;
mod words;

pub use approximation::Approximation;
pub use ciphertext::Ciphertext;
pub use encoding::Value;
pub use error::Error;
pub use evaluation_keys::{EvaluationKeys, KeySpec};
pub use evaluator::Evaluator;
pub use keys::{PublicKey, SecretKey};
pub use matrix::Matrix;
pub use num_complex::Complex64;
pub use parameters::Parameters;
pub use ringfed_ring::Csprng;
pub use spec::{ParameterSpec, Refresh, Scaling};
pub use words::{WordDecryptor, WordEncryptor};
