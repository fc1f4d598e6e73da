//! Tensors that are one and the same, such as an embedding and the output layer.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::layout::{MAX_TENSORS, at_most};
use crate::{Error, Layout, Tensors};

/// Each alias with its original, as positions in the layout, by ascending alias.
///
/// Where all updates agree on a pair, their means are equal too, so only the original is sent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ties(#[serde(deserialize_with = "at_most::<MAX_TENSORS, _, _>")] Vec<(u32, u32)>);

impl Ties {
    /// The tensors that share storage. Equal values do not count, since the ties are public.
    pub fn of(update: &Tensors) -> Self {
        let mut first = HashMap::new();
        let pairs = (0..).zip(update.iter()).map(|(position, (_, tensor))| {
            (position, *first.entry(tensor.storage()).or_insert(position))
        });
        Self(pairs.filter(|(alias, original)| alias != original).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Keeps the pairs that `other` has too.
    pub fn intersect(mut self, other: &Self) -> Self {
        self.0.retain(|pair| other.0.binary_search(pair).is_ok());
        self
    }

    /// Refuses pairs that are out of order, of unlike tensors, or with an alias as the original.
    pub fn check(&self, layout: &Layout) -> Result<(), Error> {
        let form = |at: u32| layout.entries().get(at as usize).map(|e| (e.dtype, &e.shape));
        let is_sound = |&(alias, original): &(u32, u32)| {
            original < alias
                && form(alias).is_some_and(|own| form(original) == Some(own))
                && self.original(original as usize).is_none()
        };
        let is_sorted = self.0.is_sorted_by(|a, b| a.0 < b.0);
        if is_sorted && self.0.iter().all(is_sound) { Ok(()) } else { Err(Error::OtherTies) }
    }

    /// The tensor of which `tensor` is an alias.
    pub(super) fn original(&self, tensor: usize) -> Option<usize> {
        let found = self.0.binary_search_by_key(&tensor, |&(alias, _)| alias as usize);
        found.ok().map(|at| self.0[at].1 as usize)
    }

    /// `update`, with those of these pairs that still hold equal values sharing storage again.
    pub fn restore(&self, update: &Tensors) -> Tensors {
        let tensors: Vec<_> = update.iter().collect();
        let shared = tensors.iter().enumerate().map(|(position, &(name, own))| {
            let original = self.original(position).and_then(|at| Some(tensors.get(at)?.1));
            (name.to_owned(), original.filter(|&original| original == own).unwrap_or(own).clone())
        });
        shared.collect()
    }
}
