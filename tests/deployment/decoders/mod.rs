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
mod snapshots;
mod stored;
mod streams;
mod sums;

use std::path::{Path, PathBuf};

pub(crate) use inputs::inputs;
use ringfed_protocol::Protocol;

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

/// The throw-away federation of `protocol`, in the `repository`.
pub(crate) fn fixture_in(repository: &Path, protocol: Protocol) -> PathBuf {
    repository.join(match protocol {
        Protocol::V1 => "tests/deployment/throw-away-federation",
        Protocol::V2 => "tests/deployment/throw-away-federation-2",
    })
}

pub(crate) fn stored(repository: &Path) -> Vec<Decoder> {
    let [first, second] = [Protocol::V1, Protocol::V2].map(|of| fixture_in(repository, of));
    let mut decoders = stored::stored(&first);
    decoders.push(stored::provenance());
    decoders.extend(of_protocol_2(stored::stored(&second)));
    decoders
}

/// What only protocol 2 sends.
pub(crate) fn network_2(repository: &Path) -> Vec<Decoder> {
    let fixture = fixture_in(repository, Protocol::V2);
    let all = [
        messages::messages(&fixture),
        messages::chain(&fixture),
        vec![messages::drawn_shares(&fixture)],
        snapshots::snapshots(),
        sums::sums(),
    ];
    all.into_iter().flat_map(of_protocol_2).collect()
}

pub(crate) fn network(repository: &Path) -> Vec<Decoder> {
    [
        messages::messages(&fixture_in(repository, Protocol::V1)),
        messages::frames(),
        streams::streams(),
        services::network(),
        flower::flower(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn of_protocol_2(decoders: Vec<Decoder>) -> impl Iterator<Item = Decoder> {
    let rename = |old: Decoder| Decoder { name: format!("{} of protocol 2", old.name), ..old };
    decoders.into_iter().map(rename)
}
