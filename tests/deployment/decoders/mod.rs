//! Every decoder of network, stored or user bytes, each with a valid encoding to start from.
//!
//! The property tests and the targets in `fuzz/` both feed these. What decodes is then put to use,
//! after its checksum or signature has been made good again.

mod flower;
mod hop;
mod inputs;
pub(crate) mod memory;
mod messages;
mod services;
mod stored;
mod streams;

use std::path::Path;

pub(crate) use inputs::inputs;
pub(crate) use stored::stored;

pub(crate) struct Decoder {
    pub(crate) name: String,
    pub(crate) valid: Vec<u8>,
    pub(crate) accepts: Box<Accepts>,
}

/// Says whether the bytes were accepted. Panics if a property does not hold.
type Accepts = dyn Fn(&[u8]) -> bool;

impl Decoder {
    fn new(name: &str, valid: &[u8], accepts: impl Fn(&[u8]) -> bool + 'static) -> Self {
        Self { name: name.into(), valid: valid.into(), accepts: Box::new(accepts) }
    }
}

pub(crate) fn network(fixture: &Path) -> Vec<Decoder> {
    [
        messages::messages(fixture),
        messages::frames(),
        streams::streams(),
        services::network(),
        flower::flower(),
    ]
    .into_iter()
    .flatten()
    .collect()
}
