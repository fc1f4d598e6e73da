//! What a client has trained, and its form in a file.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::sync::Arc;

use ringfed_aggregation::{Tensor, Tensors};
use ringfed_protocol::Digest;
use ringfed_protocol::storage::{Unreadable, header, strip_header};

const KIND: &str = "flower-update";
/// Smaller tensors would save little, and may be equal by chance, which a tie would give away.
const LEAST_TIED_BYTES: usize = 4096;

/// What a client has trained.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    pub tensors: Arc<Tensors>,
    /// The model in the train message. Protocol 1 does not need it.
    pub sent: Arc<Tensors>,
}

impl Update {
    /// The tensors, of which those that were sent equal and are still equal share their storage.
    /// Flower's records have lost which ones the app had tied.
    pub(super) fn tied(&self) -> Tensors {
        let mut first = BTreeMap::new();
        let tied = self.tensors.iter().map(|(name, own)| {
            let sent = self.sent.get(name).filter(|_| own.bytes().len() >= LEAST_TIED_BYTES);
            let original = sent.map(|sent| {
                let values = (own.dtype() as u8, own.shape(), own.bytes(), sent.bytes());
                *first.entry(values).or_insert(own)
            });
            (name.to_owned(), original.unwrap_or(own).clone())
        });
        tied.collect()
    }

    /// The tensors, of which none share their storage.
    pub(super) fn untied(&self) -> Tensors {
        let mut seen = BTreeSet::new();
        let untie = |(name, own): (&str, &Tensor)| {
            let copy = || Tensor::new(own.dtype(), own.shape().into(), own.bytes().into());
            let tensor = if seen.insert(own.bytes().as_ptr()) { Ok(own.clone()) } else { copy() };
            (name.to_owned(), tensor.expect("the shape is unchanged"))
        };
        self.tensors.iter().map(untie).collect()
    }

    /// The header, and for each model its digest, its length and its safetensors form.
    pub fn write(&self, file: &mut dyn Write) -> io::Result<()> {
        file.write_all(&header(KIND, 1))?;
        for model in [&self.tensors, &self.sent] {
            let mut bytes = Vec::new();
            model.write_safetensors(&mut bytes)?;
            let length = (bytes.len() as u64).to_le_bytes();
            [&Digest::of(&bytes).0[..], &length, &bytes]
                .iter()
                .try_for_each(|part| file.write_all(part))?;
        }
        Ok(())
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Unreadable> {
        let mut rest = strip_header(KIND, 1, bytes)?;
        let mut next = || {
            let model = split_off_model(&mut rest).ok_or(Unreadable::Damaged)?;
            Tensors::from_safetensors(model).map(Arc::new).map_err(Unreadable::Model)
        };
        let update = Self { tensors: next()?, sent: next()? };
        if rest.is_empty() { Ok(update) } else { Err(Unreadable::Damaged) }
    }
}

fn split_off_model<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (digest, rest) = bytes.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let model;
    (model, *bytes) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
    (Digest::of(model).0 == *digest).then_some(model)
}
