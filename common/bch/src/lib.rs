//! Ring-BCH: binary BCH codes lifted to Z/2^k, so that a sum of codewords is a codeword.
//!
//! A [`FrameCodec`] turns words into a frame of packed symbols, repairs corrupt and missing parts
//! of a frame, and adds frames without decoding them.
//!
//! ```
//! use ringfed_bch::{Code, FrameCodec};
//!
//! let codec = FrameCodec::new(Code::default(), 32, true)?;
//! let mut sum = codec.encode(&[1; 1000]);
//! let mut frame = codec.encode(&[2; 1000]);
//!
//! frame[7] ^= 0x40;
//! frame[2000..2400].fill(0);
//! assert_eq!(codec.repair(&mut frame, 1000, &[2000..2400])?, 1);
//!
//! codec.add(&mut sum, &frame);
//! assert!(codec.is_clean(&sum, 1000));
//! let mut words = [0; 1000];
//! codec.read(&sum, &mut words);
//! assert_eq!(words, [3; 1000]);
//! # Ok::<(), ringfed_bch::Error>(())
//! ```

mod code;
mod decode;
mod error;
mod field;
mod frame;
mod kernel;
mod layout;
mod packing;

pub use code::Code;
pub use decode::Decoder;
pub use error::Error;
pub use frame::FrameCodec;
