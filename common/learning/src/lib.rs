//! Data sets, Dirichlet partitions and the built-in models.
//!
//! ```
//! use ringfed_learning::{
//!     Architecture, Dataset, Model, Source, Split, Training, dirichlet_partition,
//! };
//!
//! let source = Source::new(Dataset::MnistSample, None)?;
//! let parts = dirichlet_partition(&source.labels(Split::Train)?, 2, 100.0, 7)?;
//! let mine = source.load_rows(Split::Train, &parts[0])?;
//!
//! let mut model = Model::new(Architecture::Logreg, Dataset::MnistSample, 7);
//! let training = Training::new(3, 32, 0.1);
//! model.train(&mine, &training, 7)?;
//! assert!(model.accuracy(&source.load(Split::Test)?)? > 0.75);
//! # Ok::<(), ringfed_learning::Error>(())
//! ```

mod data;
mod error;
#[cfg(feature = "fetch")]
mod fetch;
mod model;
mod partition;

pub use data::{Dataset, Examples, IdxFile, Source, Split, household_power};
pub use error::Error;
#[cfg(feature = "fetch")]
pub use fetch::{Download, Progress, fetch};
pub use model::{Architecture, Model, Training};
pub use partition::dirichlet_partition;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// What random numbers are drawn for.
#[derive(Clone, Copy)]
enum Purpose {
    Partition,
    Weights,
    Batches,
}

/// A portable generator with a stream for each purpose, so that one seed can serve them all.
fn generator(seed: u64, purpose: Purpose) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(purpose as u64);
    rng
}

/// The one of `known` that displays as `name`.
fn parse_name<T: Copy + ToString>(kind: &'static str, known: &[T], name: &str) -> Result<T, Error> {
    known.iter().copied().find(|item| item.to_string() == name).ok_or_else(|| Error::UnknownName {
        kind,
        name: name.to_owned(),
        known: known.iter().map(T::to_string).collect::<Vec<_>>().join(", "),
    })
}
