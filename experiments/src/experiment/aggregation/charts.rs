//! The report on aggregation: a chart for whatever was swept.

use ringfed_simulation::Error;
use ringfed_simulation::report::{Axis, Bars, Findings, Lines, Value};

use super::Row;
use crate::experiment::encrypted::ring_label;

/// Something that can be swept.
#[derive(Clone, Copy, PartialEq)]
enum Variable {
    Clients,
    Parameters,
    RingDegree,
}

impl Variable {
    const ALL: [Self; 3] = [Self::Clients, Self::Parameters, Self::RingDegree];

    fn of(self, row: &Row) -> Option<usize> {
        match self {
            Self::Clients => Some(row.clients),
            Self::Parameters => Some(row.parameters),
            Self::RingDegree => row.ring_degree,
        }
    }

    fn describe(self, row: &Row) -> Option<String> {
        let value = self.of(row)?;
        Some(match self {
            Self::Clients => format!("{} participants", short(value)),
            Self::Parameters => format!("{} parameters", short(value)),
            Self::RingDegree => ring_label(value, row.secure),
        })
    }

    fn varies_in(self, rows: &[&Row]) -> bool {
        let values = || rows.iter().filter_map(|row| self.of(row));
        values().min() != values().max()
    }
}

fn short(count: usize) -> String {
    match count {
        1_000_000.. if count.is_multiple_of(1_000_000) => format!("{}M", count / 1_000_000),
        10_000.. if count.is_multiple_of(1_000) => format!("{}k", count / 1_000),
        _ => count.to_string(),
    }
}

/// The rows of one chart, and the words that tell them apart.
struct Selection<'a> {
    rows: Vec<&'a Row>,
    /// What is not on an axis.
    unplotted: Vec<Variable>,
}

impl<'a> Selection<'a> {
    /// The rows that have a neighbour which differs only in `swept`.
    fn along(rows: &'a [Row], swept: Variable) -> Self {
        let unplotted: Vec<_> = Variable::ALL.into_iter().filter(|&other| other != swept).collect();
        let has_neighbour = |row: &&Row| {
            rows.iter().any(|other| {
                (other.scheme == row.scheme && swept.of(other) != swept.of(row))
                    && unplotted.iter().all(|variable| variable.of(other) == variable.of(row))
            })
        };
        Self { rows: rows.iter().filter(has_neighbour).collect(), unplotted }
    }

    /// `start`, and then the variables of `row` that do or do not vary.
    fn label(&self, start: impl ToString, row: &Row, varying: bool) -> String {
        let chosen = self.unplotted.iter().filter(|own| own.varies_in(&self.rows) == varying);
        let words = chosen.filter_map(|variable| variable.describe(row));
        words.fold(start.to_string(), |label, words| format!("{label}, {words}"))
    }

    fn title(&self, start: &str) -> String {
        let encrypted = self.rows.iter().find(|row| row.ring_degree.is_some());
        encrypted.or(self.rows.first()).map_or(start.into(), |row| self.label(start, row, false))
    }
}

fn against(
    rows: &[Row],
    swept: Variable,
    (name, title): (&str, &str),
    y: Axis,
    value: fn(&Row) -> Option<Value>,
) -> Lines {
    let selection = Selection::along(rows, swept);
    let has_insecure = selection.rows.iter().any(|row| row.has_insecure_ring());
    let x = Axis::log(match swept {
        Variable::Clients => "Participants",
        Variable::Parameters => "Model size (parameters)",
        Variable::RingDegree if has_insecure => "Ring degree N (1,024 is insecure)",
        Variable::RingDegree => "Ring degree N",
    });
    let mut chart = Lines::new(name, selection.title(title), x, y);
    for row in &selection.rows {
        if let (Some(x), Some(y)) = (swept.of(row), value(row)) {
            chart.point(selection.label(row.scheme, row, true), x as f64, y);
        }
    }
    chart
}

fn latency_over(row: &Row, count: usize) -> Option<Value> {
    let all = [row.latency_p50_ms, row.latency_min_ms, row.latency_p99_ms];
    let [middle, low, high] = all.map(|milliseconds| milliseconds / count as f64);
    Some(Value::within(middle, low, high))
}

fn lines(rows: &[Row]) -> [Lines; 6] {
    use Variable::{Clients, Parameters, RingDegree};
    let latency = |row: &Row| latency_over(row, 1);
    let from_zero = |label| Axis::linear(label).including(0.0);
    [
        against(rows, Clients, ("clients", "Latency"), Axis::log("Latency (ms)"), latency),
        against(
            rows,
            Clients,
            ("per-client", "Latency per participant"),
            from_zero("Latency per participant (ms)"),
            |row| latency_over(row, row.clients),
        ),
        against(rows, Parameters, ("parameters", "Latency"), Axis::log("Latency (ms)"), latency),
        against(rows, RingDegree, ("ring-degree", "Latency"), from_zero("Latency (ms)"), latency),
        against(
            rows,
            Clients,
            ("memory", "The coordinator's memory"),
            from_zero("Peak resident memory (MB)"),
            |row| row.coordinator.coordinator_peak_mb.map(Value::from),
        ),
        against(
            rows,
            Clients,
            ("error", "Error of the mean"),
            Axis::log("Relative L2 error"),
            |row| Some(row.relative_l2_error.into()),
        ),
    ]
}

/// Of the largest load, by participants times parameters.
fn bars(rows: &[Row]) -> [Bars; 2] {
    let size = |row: &Row| (row.clients * row.parameters, row.clients);
    let largest = rows.iter().filter(|row| Some(size(row)) == rows.iter().map(size).max());
    let selection = Selection { rows: largest.collect(), unplotted: Variable::ALL.into() };
    let mut phases =
        Bars::stacked("phases", selection.title("Phases"), Axis::linear("Mean latency (ms)"));
    let axis = Axis::linear("One upload (bytes per parameter; float32 takes 4)");
    let mut bytes = Bars::grouped("bytes", selection.title("Size"), axis);
    for row in &selection.rows {
        let label = selection.label(row.scheme, row, true);
        phases.bar("uploading and adding", &label, row.uploading_ms);
        phases.bar("checking and storing", &label, row.storing_ms);
        phases.bar("key holders", &label, row.key_holders_ms);
        if let Some(size) = row.coordinator.upload_bytes_per_parameter {
            bytes.bar("upload", label, size);
        }
    }
    [phases, bytes]
}

pub(super) fn findings(rows: &[Row]) -> Result<Findings, Error> {
    let findings = Findings::new(rows)?
        .method(
            "Participants in one process upload to a coordinator in another, each over its own \
             QUIC connection. Every update is encrypted before the first is sent. Latency runs \
             from the first uploaded byte until the sum is ready to open, by the coordinator's own \
             clock. The whole round adds encrypting all the updates, and opening the sum.",
        )
        .method(
            "Each round is one sample, the first included. Charts show the median, and whiskers \
             from the least to the 99th percentile, which below 100 samples is the greatest. The \
             error is that of the worst round, against a float64 mean of updates drawn uniformly \
             from ±1.",
        )
        .summary_columns(&[
            "scheme",
            "ring_degree",
            "secure",
            "clients",
            "parameters",
            "samples",
            "latency_p50_ms",
            "latency_p99_ms",
            "round_p50_ms",
            "relative_l2_error",
            "coordinator_peak_mb",
            "uploads_lost",
        ]);
    let findings = lines(rows).into_iter().fold(findings, Findings::chart);
    Ok(bars(rows).into_iter().fold(findings, Findings::chart))
}
