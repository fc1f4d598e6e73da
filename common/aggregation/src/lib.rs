//! Named tensors to encrypted words that add up to their weighted mean, and back.
//!
//! A [`Plan`] holds what is public about a round. Each participant turns its [`Tensors`] into words
//! with [`Plan::encrypt`], anyone adds the words modulo 2^`wire_bits`, and [`Plan::open`] turns the
//! sum into the mean. That is protocol 1, on which the module `exact` builds protocol 2. Nothing
//! here does I/O. `docs/precision.md` states the error bounds.
//!
//! ```
//! use ringfed_aggregation::*;
//!
//! let scheme = Scheme::OneTimeKey;
//! let settings =
//!     Settings { scheme, ring_degree: 2048, wire_bits: 32, range: 64.0, insecure_small_ring: false };
//! let update: Tensors = [("w".into(), Tensor::from_f32(vec![2], &[8.0, -20.5])?)].into_iter().collect();
//! let plan = Plan::new(settings, &update.layout(), &Ranges::default(), 1, 600, [0; 32])?;
//!
//! let (key, sharing) = (OneTimeKey::generate(settings)?, Sharing::new(3, 2)?);
//! let answers: Vec<_> = key.split(sharing)?.into_iter().enumerate().collect();
//! let key = EncryptionKey::OneTime(key);
//! let sum = plan.encrypt(key, &update, 600, OutOfRange::Refuse, <[u64]>::to_vec)?.segments.concat();
//!
//! let key = OpeningKey::ShareSums { sharing, answers: &answers[1..] };
//! let arrived = Arrived { uploads: 1, weight: 600 };
//! assert_eq!(plan.open(key, arrived, &sum)?, update);
//! # Ok::<(), Error>(())
//! ```

mod decoder;
mod dtype;
mod encrypt;
mod error;
#[doc(hidden)]
#[allow(missing_docs, reason = "only the sibling crates use it")]
pub mod exact;
mod file;
mod floats;
mod group;
mod integers;
mod lattice;
mod layout;
mod one_time;
mod open;
mod packing;
mod plaintext;
mod plan;
mod precision;
mod ranges;
mod settings;
mod sharing;
mod tensor;
mod zeros;

pub use dtype::DType;
pub use encrypt::{Encrypted, EncryptionKey};
pub use error::Error;
pub use file::FileMetadata;
pub use floats::{OutOfRange, check_update};
pub use group::GroupKey;
pub use layout::{Layout, at_most};
pub use one_time::OneTimeKey;
pub use open::{OpeningKey, Segments};
pub use plan::{Arrived, Plan, SEGMENT_WORDS};
pub use ranges::Ranges;
pub use settings::{Scheme, Settings};
pub use sharing::{KeyShare, MAX_KEY_HOLDERS, Sharing};
pub use tensor::{Tensor, Tensors};
