//! Line and bar charts. A series takes its colour from the order in which it first appears.

mod axis;
mod draw;

pub use axis::Axis;

/// A measurement, perhaps with whiskers.
#[derive(Clone, Copy, Debug)]
pub struct Value {
    middle: f64,
    low: f64,
    high: f64,
}

impl Value {
    /// With whiskers from `low` to `high`.
    pub fn within(middle: f64, low: f64, high: f64) -> Self {
        Self { middle, low, high }
    }
}

impl From<f64> for Value {
    fn from(value: f64) -> Self {
        Self::within(value, value, value)
    }
}

/// A finished [`Lines`] or [`Bars`].
#[derive(Clone, Debug)]
pub struct Chart {
    name: String,
    title: String,
    values: Axis,
    shape: Shape,
    series: Vec<Series>,
}

#[derive(Clone, Debug)]
enum Shape {
    Lines(Axis),
    Bars { categories: Vec<String>, is_stacked: bool },
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    is_dashed: bool,
    /// A bar's place is the index of its category.
    points: Vec<(f64, Value)>,
}

impl Chart {
    pub(super) fn name(&self) -> &str {
        &self.name
    }

    fn series(&mut self, name: String) -> &mut Series {
        let known = self.series.iter().position(|series| series.name == name);
        let index = known.unwrap_or_else(|| {
            self.series.push(Series { name, is_dashed: false, points: Vec::new() });
            self.series.len() - 1
        });
        &mut self.series[index]
    }
}

/// Points joined by lines.
#[derive(Clone, Debug)]
pub struct Lines(Chart);

impl Lines {
    /// `name` goes into the name of the chart's file.
    pub fn new(name: impl Into<String>, title: impl Into<String>, x: Axis, y: Axis) -> Self {
        let (name, title) = (name.into(), title.into());
        Self(Chart { name, title, values: y, shape: Shape::Lines(x), series: Vec::new() })
    }

    /// Adds a point. One that the axes cannot show, such as zero on a log axis, is left out.
    pub fn point(&mut self, series: impl ToString, x: f64, y: impl Into<Value>) {
        let y = y.into();
        let fits = matches!(&self.0.shape, Shape::Lines(axis) if axis.can_show(x))
            && self.0.values.can_show(y.middle);
        let points = &mut self.0.series(series.to_string()).points;
        if fits {
            points.insert(points.partition_point(|point| point.0 <= x), (x, y));
        }
    }

    /// Draws `series` dashed, as suits a reference or a prediction.
    pub fn dash(&mut self, series: impl ToString) {
        self.0.series(series.to_string()).is_dashed = true;
    }
}

/// Horizontal bars, with a row for each category.
#[derive(Clone, Debug)]
pub struct Bars(Chart);

impl Bars {
    /// The series of a category lie one below another, each with its value written beside it.
    pub fn grouped(name: impl Into<String>, title: impl Into<String>, values: Axis) -> Self {
        Self::new(name.into(), title.into(), values, false)
    }

    /// The series of a category lie end to end.
    pub fn stacked(name: impl Into<String>, title: impl Into<String>, values: Axis) -> Self {
        Self::new(name.into(), title.into(), values, true)
    }

    fn new(name: String, title: String, values: Axis, is_stacked: bool) -> Self {
        let shape = Shape::Bars { categories: Vec::new(), is_stacked };
        Self(Chart { name, title, values, shape, series: Vec::new() })
    }

    /// Adds a bar, unless its value is negative or not finite.
    pub fn bar(&mut self, series: impl ToString, category: impl ToString, value: impl Into<Value>) {
        let (category, value) = (category.to_string(), value.into());
        if let Shape::Bars { categories, .. } = &mut self.0.shape
            && (0.0..f64::INFINITY).contains(&value.middle)
        {
            let row = categories.iter().take_while(|known| **known != category).count();
            categories.extend((row == categories.len()).then_some(category));
            self.0.series(series.to_string()).points.push((row as f64, value));
        }
    }
}

impl From<Lines> for Chart {
    fn from(lines: Lines) -> Self {
        lines.0
    }
}

impl From<Bars> for Chart {
    fn from(bars: Bars) -> Self {
        bars.0
    }
}
