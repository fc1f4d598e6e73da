//! The public description of a model: names, types and shapes.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, de};

use crate::{DType, Error, Tensor, Tensors};

pub(crate) const MAX_TENSORS: usize = 1 << 16;
const MAX_NAME_BYTES: usize = 512;
const MAX_RANK: usize = 16;
const MAX_PARAMETERS: u64 = 1 << 32;

/// The names, types and shapes of a model's tensors, sorted by name.
///
/// A round takes at most 65,536 tensors and 2³² parameters, names of 512 bytes and 16 dimensions.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Layout(Arc<[Entry]>);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) dtype: DType,
    #[serde(deserialize_with = "at_most::<MAX_RANK, _, _>")]
    pub(crate) shape: Vec<usize>,
}

impl Layout {
    /// The number of values in all tensors.
    pub fn parameters(&self) -> u64 {
        self.0.iter().map(|entry| entry.values() as u64).sum()
    }

    /// The tensors' names, sorted.
    #[doc(hidden)]
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|entry| entry.name.as_str())
    }

    /// Names the first tensor in which `found` departs from this layout.
    pub fn check(&self, found: &Layout) -> Result<(), Error> {
        if self == found {
            return Ok(());
        }
        for expected in self.entries() {
            let tensor = || expected.name.clone();
            let index = found.position(&expected.name).ok_or_else(|| Error::MissingTensor {
                tensor: tensor(),
                expected: expected.to_string(),
                instead: self.first_stranger(found).map(|entry| entry.name.clone()),
            })?;
            if *expected != found.0[index] {
                let (expected, found) = (expected.to_string(), found.0[index].to_string());
                return Err(Error::DifferentTensor { tensor: tensor(), expected, found });
            }
        }
        self.first_stranger(found).map_or(Ok(()), |entry| {
            Err(Error::UnexpectedTensor { tensor: entry.name.clone(), found: entry.to_string() })
        })
    }

    /// Tensors of this layout, from each one's bytes.
    pub(crate) fn fill(&self, bytes: impl IntoIterator<Item = Vec<u8>>) -> Result<Tensors, Error> {
        let tensor = |(entry, bytes): (&Entry, _)| {
            Ok((entry.name.clone(), Tensor::new(entry.dtype, entry.shape.clone(), bytes)?))
        };
        self.0.iter().zip(bytes).map(tensor).collect()
    }

    pub(crate) fn from_sorted(entries: impl Iterator<Item = Entry>) -> Self {
        Self(entries.collect())
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.0
    }

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.0.binary_search_by(|entry| entry.name.as_str().cmp(name)).ok()
    }

    /// Tensors collected in memory have not been held to the limits yet.
    pub(crate) fn check_limits(&self) -> Result<(), Error> {
        Error::limit("tensors in a model", self.0.len() as u64, MAX_TENSORS as u64)?;
        for Entry { name, shape, .. } in self.entries() {
            Error::limit("bytes in a tensor's name", name.len() as u64, MAX_NAME_BYTES as u64)?;
            if name == "__metadata__" {
                return Err(Error::ReservedName);
            }
            count_values(shape)?;
        }
        Error::limit("parameters in a model", self.parameters(), MAX_PARAMETERS)
    }

    fn first_stranger<'a>(&self, found: &'a Layout) -> Option<&'a Entry> {
        found.0.iter().find(|entry| self.position(&entry.name).is_none())
    }
}

impl<'de> Deserialize<'de> for Layout {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let entries = at_most::<MAX_TENSORS, D, Entry>(deserializer)?;
        if !entries.is_sorted_by(|a, b| a.name < b.name) {
            return Err(de::Error::custom("a layout's tensor names must be sorted and distinct"));
        }
        let layout = Self(entries.into());
        layout.check_limits().map_err(de::Error::custom)?;
        Ok(layout)
    }
}

impl Entry {
    pub(crate) fn values(&self) -> usize {
        self.shape.iter().product()
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.dtype, self.shape)
    }
}

/// The number of values in a shape that is within the limits.
pub(crate) fn count_values(shape: &[usize]) -> Result<u64, Error> {
    Error::limit("dimensions in a tensor", shape.len() as u64, MAX_RANK as u64)?;
    // A zero must not excuse the other dimensions: a product taken in order would overflow.
    let extent = shape.iter().fold(1u64, |all, &length| all.saturating_mul(length.max(1) as u64));
    Error::limit("values in a tensor", extent, MAX_PARAMETERS.min(usize::MAX as u64))?;
    Ok(if shape.contains(&0) { 0 } else { extent })
}

/// Reads a sequence, and stops as soon as it has more than `MAX` items.
///
/// For `#[serde(deserialize_with)]`, where an item is much larger in memory than on the wire.
pub fn at_most<'de, const MAX: usize, D, T>(deserializer: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de>,
{
    struct Items<const MAX: usize, T>(PhantomData<T>);

    impl<'de, const MAX: usize, T: Deserialize<'de>> de::Visitor<'de> for Items<MAX, T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "at most {MAX} items")
        }

        fn visit_seq<A: de::SeqAccess<'de>>(self, mut sequence: A) -> Result<Vec<T>, A::Error> {
            let mut items = Vec::new();
            while let Some(item) = sequence.next_element()? {
                if items.len() == MAX {
                    return Err(de::Error::invalid_length(MAX + 1, &self));
                }
                items.push(item);
            }
            Ok(items)
        }
    }

    deserializer.deserialize_seq(Items::<MAX, T>(PhantomData))
}
