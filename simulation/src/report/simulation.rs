//! The report of `ringfed simulate` and `ringfed run`.

use std::collections::{BTreeMap, BTreeSet};

use ringfed_protocol::config::Layer;
use ringfed_protocol::printable;
use serde::Serialize;

use super::table::rounded;
use super::{Axis, Bars, Findings, Lines, Report};
use crate::{Error, Round, Simulation};

const TITLE: &str = "Simulation";
/// More rows than this make a chart too tall to read.
const MOST_PARTICIPANTS: usize = 40;
/// A script's further metrics are in the table alone.
const MOST_METRICS: usize = 8;

#[derive(Serialize)]
struct Row<'a> {
    round: u64,
    participants: usize,
    accuracy_percent: Option<f64>,
    training_loss: Option<f64>,
    train_ms: Option<f64>,
    protect_ms: Option<f64>,
    latency_ms: f64,
    round_ms: f64,
    megabytes: f64,
    symbols_corrected: u64,
    frames_resent: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    abandoned: Option<&'a str>,
    #[serde(flatten)]
    metrics: BTreeMap<String, f64>,
}

impl<'a> Row<'a> {
    fn of(round: &'a Round) -> Self {
        Self {
            round: round.record.round,
            participants: round.record.participants.len(),
            accuracy_percent: round.accuracy.map(|accuracy| 100.0 * accuracy),
            training_loss: round.loss,
            train_ms: round.train_ms,
            protect_ms: round.protect_ms,
            latency_ms: round.record.timings.latency_ms(),
            round_ms: round.round_ms,
            megabytes: round.transferred.bytes as f64 / 1e6,
            symbols_corrected: round.transferred.symbols_corrected,
            frames_resent: round.transferred.frames_resent,
            abandoned: round.record.abandoned.as_deref(),
            // The prefix keeps a script's names apart from the other columns.
            metrics: (round.metrics.iter())
                .map(|(name, &mean)| (format!("mean_{name}"), mean))
                .collect(),
        }
    }
}

impl Simulation {
    pub(crate) fn report(&self) -> Result<Report, Error> {
        let Self { config, summary, .. } = self;
        let rows: Vec<_> = self.rounds.iter().map(Row::of).collect();
        let by_round = |name, title, y| Lines::new(name, title, Axis::whole("Round"), y);
        let from_zero = |label| Axis::whole(label).including(0.0);
        let mut accuracy = by_round("accuracy", "Accuracy", Axis::linear("Test accuracy (%)"));
        let megabytes = Axis::linear("Coded payloads of all participants (MB)").including(0.0);
        let mut bytes = by_round("bytes", "Bytes transferred", megabytes);
        let mut faults = by_round("faults", "Faults", from_zero("Count in both directions"));
        let unit = if self.script.is_some() { "Mean loss" } else { "Mean cross-entropy (nats)" };
        let mut loss = by_round("loss", "Training loss", Axis::linear(unit).including(0.0));
        for (row, round) in rows.iter().zip(&self.rounds) {
            let (x, uploaded) = (row.round as f64, round.record.received.bytes as f64 / 1e6);
            accuracy.point("accuracy", x, row.accuracy_percent.unwrap_or(f64::NAN));
            loss.point("loss", x, row.training_loss.unwrap_or(f64::NAN));
            bytes.point("uploaded", x, uploaded);
            bytes.point("downloaded", x, row.megabytes - uploaded);
            faults.point("symbols corrected", x, row.symbols_corrected as f64);
            faults.point("frames resent", x, row.frames_resent as f64);
        }
        bytes.dash("downloaded");

        let count = |count: u64| rounded(count as f64, 1);
        let score = summary.accuracy.map_or("-".into(), |score| format!("{:.2}%", 100.0 * score));
        let parameters = count(summary.parameters);
        let trained = match &self.script {
            Some(script) => format!("the model of {script} ({parameters} parameters)"),
            None => format!(
                "{} ({parameters} parameters) on {}, split by a Dirichlet distribution of α = {}",
                config.train.model, config.data.name, config.data.alpha
            ),
        };
        let findings = Findings::new(&rows)?
            .figure("test accuracy", score)
            .figure("rounds committed", count(summary.rounds_completed))
            .figure("spent in rounds", format!("{} s", rounded(summary.seconds, 3)))
            .figure("bytes per parameter", format!("{:.2}", summary.upload_bytes_per_parameter))
            .figure("symbols corrected", count(summary.transferred.symbols_corrected))
            .figure("frames resent", count(summary.transferred.frames_resent))
            .method(format!(
                "{} participants, each a process of its own, trained {trained}. The scheme was \
                 {}, and {}.",
                summary.participants,
                config.crypto.scheme,
                match config.relay.layer {
                    Layer::None => "no faults were injected".into(),
                    layer => format!("a relay injected faults at the {layer} layer"),
                }
            ))
            .chart(accuracy)
            .chart(self.class_mix())
            .chart(loss);
        let findings = self
            .metrics()
            .fold(findings, Findings::chart)
            .chart(self.phases())
            .chart(bytes)
            .chart(faults)
            .settings(
                "To reproduce this run, save these settings and pass them to --config",
                config,
            )?;
        let mut report = Report::new(TITLE);
        if !config.crypto.settings().is_secure() {
            report.warn("These settings do not keep the updates from the coordinator.");
        }
        report.add("simulate", TITLE, findings);
        Ok(report)
    }

    fn metrics(&self) -> impl Iterator<Item = Lines> {
        let names: BTreeSet<_> =
            self.rounds.iter().flat_map(|round| round.metrics.keys()).collect();
        (1..=MOST_METRICS).zip(names).map(|(number, name)| {
            let (x, y) = (Axis::whole("Round"), Axis::linear("Mean of the participants"));
            let mut chart = Lines::new(format!("metric-{number}"), printable(name), x, y);
            for round in &self.rounds {
                let mean = round.metrics.get(name).copied().unwrap_or(f64::NAN);
                chart.point("mean", round.record.round as f64, mean);
            }
            chart
        })
    }

    fn class_mix(&self) -> Bars {
        let title = match self.class_counts.len() {
            ..=MOST_PARTICIPANTS => "Each participant's classes".into(),
            all => format!("Classes of the first {MOST_PARTICIPANTS} of {all} participants"),
        };
        let mut chart = Bars::stacked("classes", title, Axis::whole("Training examples"));
        for (number, counts) in (1..=MOST_PARTICIPANTS).zip(&self.class_counts) {
            for (class, &count) in counts.iter().enumerate() {
                chart.bar(class, format!("participant {number}"), count as f64);
            }
        }
        chart
    }

    fn phases(&self) -> Bars {
        let axis = Axis::linear("Mean time in a round, at the coordinator (ms)");
        let mut chart = Bars::grouped("phases", "Time by phase", axis);
        let names = [
            "until the first upload",
            "until the last upload",
            "checking and storing",
            "key holders",
            "opening",
        ];
        for (index, name) in names.into_iter().enumerate() {
            let times = self.rounds.iter().map(|round| round.record.timings.phases()[index].1);
            chart.bar("time", name, times.sum::<f64>() / self.rounds.len() as f64);
        }
        chart
    }
}
