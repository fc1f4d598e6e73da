//! The measured rates beside the paper's, and the accuracy that its model expects of them.

use ringfed_simulation::Error;
use ringfed_simulation::report::{Axis, Bars, Findings, Lines, Table, Value};
use serde::Serialize;

use super::cost::{Costs, STEPS};
use super::{Condition, Decoder, Protection, Row, paper};
use crate::experiment::statistics::Failures;

/// The rows at the paper's fault rate that differ only in their decoder.
#[derive(Serialize)]
struct Comparison {
    ring_degree: u32,
    fault: ringfed_protocol::config::Fault,
    protection: Protection,
    paper_percent: Option<String>,
    bounded_percent: Option<String>,
    joint_percent: Option<String>,
}

/// One of the paper's two sweeps.
#[derive(Clone, Copy, PartialEq)]
enum Sweep {
    FaultRate,
    RingDegree,
}

pub(super) fn findings(rows: &[Row], costs: &Costs) -> Result<Findings, Error> {
    let fault = rows[rows.len() - 1].condition.fault;
    let mut findings = Findings::new(rows)?
        .method(
            "A trial encodes N random 32-bit coefficients into the paper's ⌈N/101⌉ blocks of 127 \
             symbols, passes them through a fresh Gilbert-Elliott channel, decodes and compares. \
             Without a code the same number of symbols is exposed. The bounded decoder is the \
             paper's rule of 3 errors a block, and the joint one is what ringfed uses.",
        )
        .method(format!(
            "Whiskers and brackets are 95% Clopper-Pearson limits; the paper's are from 600 trials. \
             Charts show {fault} faults, and a series with no failures has no points on a log axis. \
             Expected accuracy is the paper's model, in which a failure counts as a guess; the \
             accuracy experiment trains real models."
        ));
    let compared = comparisons(rows);
    if !compared.is_empty() {
        findings = findings.summary(Table::of(&compared)?);
    }
    let rows: Vec<_> = rows.iter().filter(|row| row.condition.fault == fault).collect();
    for row in
        rows.iter().filter(|row| row.condition.point() == (paper::RING_DEGREE, paper::P_GOOD))
    {
        if row.condition.protection == Protection::Interleaved {
            let paper = paper::range_over_p(Protection::Interleaved);
            let label = format!("fail at N = 4096: {} (paper: {paper}%)", row.condition.series());
            findings = findings.figure(label, format!("{}%", percent(row.outcome.failure_rate)));
        }
    }
    let label = format!(
        "to encode and decode at N = 4096 (paper: {:.0} µs)",
        paper::COSTS.iter().sum::<f64>()
    );
    findings = findings.figure(label, format!("{:.0} µs", costs.fused.iter().sum::<f64>()));

    let sweeps = [Sweep::FaultRate, Sweep::RingDegree];
    for sweep in sweeps {
        let (name, axis) = ("failure", Axis::log("Failures (%)"));
        findings =
            findings.chart(sweep.chart(&rows, (name, "Failures"), axis, |rate| 100.0 * rate));
    }
    for task in &paper::TASKS {
        for sweep in sweeps {
            let (name, title) =
                (format!("accuracy-{}", task.name), format!("Accuracy, {}", task.name));
            let (axis, model) =
                (Axis::linear("Expected accuracy"), |rate| task.expected_accuracy(rate));
            findings = findings.chart(sweep.chart(&rows, (&name, &title), axis, model));
        }
    }
    Ok(findings.chart(cost_chart(costs)))
}

impl Sweep {
    /// Plots `shown` of each failure rate, with the paper's points where it gives them.
    fn chart(
        self,
        rows: &[&Row],
        (name, title): (&str, &str),
        axis: Axis,
        shown: impl Fn(f64) -> f64,
    ) -> Lines {
        let (suffix, fixed, label) = match self {
            Self::FaultRate => ("p", "N = 4096", "Fault rate in the good state, p"),
            Self::RingDegree => ("n", "p = 1.6e-6", "Ring degree, N"),
        };
        let title = format!("{title}, at {fixed}");
        let mut lines = Lines::new(format!("{name}-{suffix}"), title, Axis::log(label), axis);
        let value = |outcome: Failures| {
            let (rate, (low, high)) = (outcome.failure_rate, outcome.limits());
            let (low, high) = (shown(low), shown(high));
            Value::within(shown(rate), low.min(high), low.max(high))
        };
        let placed = || rows.iter().filter_map(|row| Some((self.place(row.condition)?, row)));
        for (x, row) in placed() {
            let Condition { protection, decoder, .. } = row.condition;
            // Without a code, the decoders do the same.
            if (protection, decoder) != (Protection::None, Decoder::Joint) {
                lines.point(row.condition.series(), x, value(row.outcome));
            }
        }
        for (x, row) in placed().filter(|(_, row)| row.condition.decoder == Decoder::Bounded) {
            if let Some(outcome) = row.condition.in_paper() {
                let series = format!("paper: {}", row.condition.protection.word());
                lines.point(&series, x, value(outcome));
                lines.dash(series);
            }
        }
        lines
    }

    fn place(self, condition: Condition) -> Option<f64> {
        let (ring_degree, p_good) = condition.point();
        match self {
            Self::FaultRate => (ring_degree == paper::RING_DEGREE).then_some(p_good),
            Self::RingDegree => (p_good == paper::P_GOOD).then_some(ring_degree.into()),
        }
    }
}

impl Protection {
    fn word(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Code => "code",
            Self::Interleaved => "interleaved",
        }
    }
}

impl Condition {
    fn series(&self) -> String {
        match (self.protection, self.decoder) {
            (Protection::None, _) => "no code".into(),
            (protection, Decoder::Bounded) => format!("{}, bounded", protection.word()),
            (protection, Decoder::Joint) => format!("{}, joint", protection.word()),
        }
    }

    /// The paper's outcome, if its table has one.
    fn in_paper(&self) -> Option<Failures> {
        let failures = paper::failures(self.ring_degree, self.protection);
        let failures = failures.filter(|_| self.p_good == paper::P_GOOD)?;
        Some(Failures::new(failures, paper::TRIALS))
    }
}

fn comparisons(rows: &[Row]) -> Vec<Comparison> {
    let bracketed = |outcome: Failures| {
        let (low, high) = outcome.limits();
        format!("{} ({} to {})", percent(outcome.failure_rate), percent(low), percent(high))
    };
    let compare = |alike: &[Row]| {
        let Condition { ring_degree, fault, protection, .. } = alike[0].condition;
        let by = |decoder| {
            let row = alike.iter().find(|row| row.condition.decoder == decoder)?;
            Some(bracketed(row.outcome))
        };
        let range =
            (ring_degree == paper::RING_DEGREE).then(|| paper::range_over_p(protection).into());
        Comparison {
            ring_degree,
            fault,
            protection,
            paper_percent: alike[0].condition.in_paper().map(bracketed).or(range),
            bounded_percent: by(Decoder::Bounded),
            joint_percent: by(Decoder::Joint),
        }
    };
    let groups = rows
        .chunk_by(|a, b| Condition { decoder: b.condition.decoder, ..a.condition } == b.condition);
    groups.filter(|alike| alike[0].condition.p_good == paper::P_GOOD).map(compare).collect()
}

fn percent(rate: f64) -> String {
    let decimals = match rate {
        0.0 => 0,
        ..0.001 => 3,
        ..0.05 => 2,
        _ => 1,
    };
    format!("{:.decimals$}", 100.0 * rate)
}

fn cost_chart(costs: &Costs) -> Bars {
    let title = "Cost of one polynomial, at N = 4096";
    let mut bars = Bars::grouped("cost", title, Axis::log("Microseconds"));
    for ((step, paper), separate) in STEPS.iter().zip(paper::COSTS).zip(costs.separate) {
        bars.bar("paper (Ryzen 7)", step, paper);
        bars.bar("four passes", step, separate);
    }
    for (step, fused) in [STEPS[0], STEPS[3]].iter().zip(costs.fused) {
        bars.bar("as sent: no permuting", step, fused);
    }
    bars
}
