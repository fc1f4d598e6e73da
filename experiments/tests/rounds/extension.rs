//! Extensions that no node knows, or that none would make.

use ringfed_aggregation::exact::Ties;
use ringfed_protocol::extensions::Extension;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct Required;

#[derive(Serialize, Deserialize)]
pub(crate) struct Optional(pub(crate) Vec<u8>);

/// [`Ties`] of any pairs.
#[derive(Serialize, Deserialize)]
pub(crate) struct Pairs(pub(crate) Vec<(u32, u32)>);

impl Extension for Required {
    const KIND: u16 = 60_000;
}

impl Extension for Optional {
    const KIND: u16 = 60_001;
    const IS_CRITICAL: bool = false;
}

impl Extension for Pairs {
    const KIND: u16 = Ties::KIND;
}
