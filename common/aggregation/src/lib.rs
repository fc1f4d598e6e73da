//! Named tensors to encrypted words that add up to their weighted mean, and back.

mod dtype;
mod error;
mod file;
mod layout;
mod ranges;
mod settings;
mod tensor;

pub use dtype::DType;
pub use error::Error;
pub use layout::Layout;
pub use ranges::Ranges;
pub use settings::{Scheme, Settings};
pub use tensor::{Tensor, Tensors};
