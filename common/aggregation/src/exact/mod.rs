//! Protocol 2: exact sums of differences, for values of any size.
//!
//! ```text
//! update − SharedState ─→ Difference ─ ScalesPlan ─→ first sum ─→ Scales
//!                             └─ DifferencePlan, at those scales ─→ second sum ─→ next SharedState
//! ```
//!
//! Levels are whole numbers, spaced so widely that all encryption noise rounds away. Only IEEE's
//! basic operations are used, in a fixed order, so every machine and scheme gives the same bits.

mod difference;
mod dither;
mod grid;
mod kernels;
mod plan;
mod scales;
mod state;
mod tag;
mod ties;
mod toeplitz;

pub use difference::{Difference, Guard};
pub use grid::check_width;
pub use plan::DifferencePlan;
pub use scales::{Scales, ScalesPlan};
pub use state::SharedState;
pub use tag::{Tag, TagHasher, TagKey};
pub use ties::Ties;
