//! Examples in memory.

use std::fmt;

use super::Dataset;

/// Labelled images, held as one byte a pixel.
#[derive(Clone, PartialEq, Eq)]
pub struct Examples {
    dataset: Dataset,
    labels: Vec<u8>,
    pixels: Vec<u8>,
}

impl Examples {
    /// The number of examples.
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    /// The labels, and the images end to end.
    pub fn into_parts(self) -> (Vec<u8>, Vec<u8>) {
        (self.labels, self.pixels)
    }

    pub(crate) fn new(dataset: Dataset) -> Self {
        Self { dataset, labels: Vec::new(), pixels: Vec::new() }
    }

    pub(crate) fn push(&mut self, label: u8, image: &[u8]) {
        debug_assert_eq!(image.len(), self.dataset.image().len());
        self.labels.push(label);
        self.pixels.extend_from_slice(image);
    }

    pub(crate) fn dataset(&self) -> Dataset {
        self.dataset
    }

    pub(crate) fn label(&self, row: usize) -> u8 {
        self.labels[row]
    }

    pub(crate) fn image(&self, row: usize) -> &[u8] {
        let size = self.dataset.image().len();
        &self.pixels[row * size..][..size]
    }
}

/// A participant's examples are private, so only their number is shown.
impl fmt::Debug for Examples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Examples({} of {})", self.len(), self.dataset)
    }
}
