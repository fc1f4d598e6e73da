//! Where each tensor's values lie among the levels of an upload.

use std::ops::Range;

use crate::{DType, Layout, Tensor};

/// Consecutive values of one tensor, within one segment.
#[derive(Debug)]
pub(crate) struct Run {
    /// The tensor's position in the layout.
    pub(crate) tensor: usize,
    pub(crate) values: Range<usize>,
    /// Counted from the start of the segment.
    pub(crate) levels: Range<usize>,
    segment: usize,
}

impl Run {
    /// Its part of the values of `tensor`.
    pub(crate) fn bytes_in<'a>(&self, tensor: &'a Tensor) -> &'a [u8] {
        let size = tensor.dtype().size();
        &tensor.bytes()[self.values.start * size..self.values.end * size]
    }
}

/// The tensors end to end, in the layout's order. No value's digits straddle two segments.
#[derive(Debug)]
pub(crate) struct Packing {
    runs: Vec<Run>,
    segment_levels: usize,
    levels: usize,
}

impl Packing {
    /// Leaves the first `reserved` levels free, and gives a value `width(dtype)` levels.
    pub(crate) fn new(
        layout: &Layout,
        segment_levels: usize,
        reserved: usize,
        width: impl Fn(DType) -> usize,
    ) -> Self {
        let mut runs = Vec::new();
        let (mut segment, mut used) = (0, reserved);
        for (tensor, entry) in layout.entries().iter().enumerate() {
            let (width, values) = (width(entry.dtype), entry.values());
            let mut first = 0;
            while first < values {
                if used + width > segment_levels {
                    (segment, used) = (segment + 1, 0);
                }
                let count = (values - first).min((segment_levels - used) / width);
                let levels = used..used + count * width;
                used = levels.end;
                runs.push(Run { tensor, values: first..first + count, levels, segment });
                first += count;
            }
        }
        Self { runs, segment_levels, levels: segment * segment_levels + used }
    }

    pub(crate) fn levels(&self) -> usize {
        self.levels
    }

    pub(crate) fn segments(&self) -> usize {
        self.levels.div_ceil(self.segment_levels)
    }

    pub(crate) fn levels_in(&self, segment: usize) -> usize {
        self.segment_levels.min(self.levels - segment * self.segment_levels)
    }

    pub(crate) fn runs_in(&self, segment: usize) -> &[Run] {
        let start = |segment| self.runs.partition_point(|run| run.segment < segment);
        &self.runs[start(segment)..start(segment + 1)]
    }
}
