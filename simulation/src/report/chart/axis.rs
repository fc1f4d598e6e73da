//! Axes: their extent, their ticks and the ticks' labels.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::report::table::rounded;

const MOST_TICKS: usize = 8;

/// An axis. Its label names the unit, as in `Latency (ms)`.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) label: String,
    kind: Kind,
    included: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Linear,
    Whole,
    Log,
}

impl Axis {
    /// Spans the data.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), kind: Kind::Linear, included: Vec::new() }
    }

    /// Linear, with ticks at whole numbers only.
    pub fn whole(label: impl Into<String>) -> Self {
        Self { kind: Kind::Whole, ..Self::linear(label) }
    }

    /// Logarithmic.
    pub fn log(label: impl Into<String>) -> Self {
        Self { kind: Kind::Log, ..Self::linear(label) }
    }

    /// Reaches at least to `value`, such as 0 or 100.
    pub fn including(mut self, value: f64) -> Self {
        self.included.push(value);
        self
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.is_finite() && (self.kind != Kind::Log || value > 0.0)
    }

    /// From a round number below `values` to one above.
    pub(super) fn around(&self, values: impl Iterator<Item = f64>) -> Scale {
        let values = self.shown(values);
        let (low, high) = (values[0], values[values.len() - 1]);
        let ticks = match self.kind {
            Kind::Log => log_ticks(low, high),
            _ => linear_ticks(low, high, if self.kind == Kind::Whole { 1.0 } else { 0.0 }),
        };
        Scale { is_log: self.kind == Kind::Log, ends: ticks[0]..ticks[ticks.len() - 1], ticks }
    }

    /// For a swept variable: just wider than `values`, with a tick at each if they have room.
    pub(super) fn along(&self, values: impl Iterator<Item = f64>) -> Scale {
        let values = self.shown(values);
        let mut scale = self.around(values.iter().copied());
        if let [low, .., high] = values[..] {
            scale.ends = low..high;
            let has_room = |pair: &[f64]| scale.share(pair[1]) - scale.share(pair[0]) > 0.1;
            if values.windows(2).all(has_room) {
                scale.ticks = values;
            }
            scale.ends = scale.at(-0.04)..scale.at(1.04);
            scale.ticks.retain(|tick| scale.ends.contains(tick));
        }
        scale
    }

    /// Sorted, and never empty.
    fn shown(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let all = values.chain(self.included.iter().copied());
        let mut values: Vec<_> = all.filter(|&value| self.can_show(value)).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        if values.is_empty() { vec![1.0] } else { values }
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn linear_ticks(low: f64, high: f64, least_step: f64) -> Vec<f64> {
    let (low, high) = match low {
        _ if high - low > 1e-9 * high.abs() => (low, high),
        0.0 => (0.0, 1.0),
        _ => (low.min(0.0), (1.2 * high).max(0.0)),
    };
    let rough = ((high - low) / (MOST_TICKS - 2) as f64).max(least_step);
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|&step| step >= rough);
    let step = step.unwrap_or(10.0 * power);
    let (first, last) = ((low / step + 1e-9).floor() as i64, (high / step - 1e-9).ceil() as i64);
    (first..=last.max(first + 1)).map(|index| index as f64 * step).collect()
}

/// Powers of ten, with 2 and 5 times each over a short span.
fn log_ticks(low: f64, high: f64) -> Vec<f64> {
    let (first, last) = (low.log10().floor() as i32 - 1, high.log10().ceil() as i32 + 1);
    let digits: &[f64] = if high / low <= 100.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let stride = ((last - first) as usize).div_ceil(MOST_TICKS + 2);
    let powers = (first..last + stride as i32).step_by(stride).map(|power| 10f64.powi(power));
    let all: Vec<_> = powers.flat_map(|power| digits.iter().map(move |d| d * power)).collect();
    // The first tick lies below the least value, so that its bar has a length.
    let start = all.partition_point(|&tick| tick < 0.95 * low).saturating_sub(1);
    let end = all.partition_point(|&tick| tick < high).min(all.len() - 1);
    all[start..=end].to_vec()
}

/// An axis fitted to its data.
#[derive(Clone)]
pub(super) struct Scale {
    is_log: bool,
    ends: Range<f64>,
    ticks: Vec<f64>,
}

impl Scale {
    /// Rows from the top down, each one unit high, without ticks.
    pub(super) fn rows(count: usize) -> Self {
        Self { is_log: false, ends: count as f64..0.0, ticks: Vec::new() }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        let Range { start, end } = self.ends;
        if self.is_log {
            (value.max(start) / start).ln() / (end / start).ln()
        } else {
            (value - start) / (end - start)
        }
    }

    fn at(&self, share: f64) -> f64 {
        let Range { start, end } = self.ends;
        if self.is_log { start * (end / start).powf(share) } else { start + share * (end - start) }
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + (self.share(*value).clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.ends.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format(value: &f64) -> String {
        match value.abs() {
            1e9.. => format!("{}G", rounded(value / 1e9, 3)),
            1e6.. => format!("{}M", rounded(value / 1e6, 3)),
            _ => rounded(*value, 5),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_axis_holds_its_data_with_a_few_ticks() {
        let samples = [0.0, 1e-12, 0.3, 1.0, 97.2, 97.3, 100.0, 4e9, -5.0, f64::NAN];
        for axis in [Axis::linear(""), Axis::whole(""), Axis::log("")] {
            for pair in samples.iter().flat_map(|&a| samples.map(|b| [a, b])) {
                for scale in [axis.around(pair.into_iter()), axis.along(pair.into_iter())] {
                    assert!((2..=12).contains(&scale.ticks.len()), "{axis:?} {pair:?}");
                    for value in pair.into_iter().filter(|&value| axis.can_show(value)) {
                        assert!((-1e-6..1.000_001).contains(&scale.share(value)), "{pair:?}");
                    }
                }
            }
        }
    }
}
