//! `/metrics`, `/healthz` and `/status`, and the figures behind them.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::LazyLock;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use metrics::{counter, gauge, histogram};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use ringfed_protocol::RoundRecord;
use tokio::net::TcpListener;
use tokio::sync::{mpsc, oneshot};
use tokio::task::{AbortHandle, JoinSet};

use crate::server::Input;
use crate::{Error, Status};

/// Longer than it takes to store the largest sum, during which no question is answered.
const HEALTH_TIMEOUT: Duration = Duration::from_secs(30);
/// One more closes the oldest, so that idle clients can neither lock others out nor use up the
/// file descriptors that a commit needs.
const MAX_CONNECTIONS: usize = 32;
const MAX_REQUEST_BYTES: usize = 16 << 10;
const SECONDS_BUCKETS: [f64; 13] =
    [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0];

/// Absent if the program has installed a recorder of its own, which then gets the figures.
static PROMETHEUS: LazyLock<Option<PrometheusHandle>> = LazyLock::new(|| {
    PrometheusBuilder::new().set_buckets(&SECONDS_BUCKETS).ok()?.install_recorder().ok()
});

pub(crate) struct Monitor {
    listener: TcpListener,
    pub(crate) address: SocketAddr,
}

impl Monitor {
    pub(crate) async fn bind(address: SocketAddr) -> Result<Self, Error> {
        LazyLock::force(&PROMETHEUS);
        // Prometheus misses the first rise of a counter that it has not seen at zero.
        count(&RoundRecord::default());
        counter!("ringfed_connections_refused_total").increment(0);
        for outcome in ["abandoned", "committed"] {
            counter!("ringfed_rounds_total", "outcome" => outcome).increment(0);
        }
        let failed = |error| Error::Monitor(address, error);
        let listener = TcpListener::bind(address).await.map_err(failed)?;
        Ok(Self { address: listener.local_addr().map_err(failed)?, listener })
    }

    pub(crate) async fn serve(self, inputs: mpsc::Sender<Input>) {
        let routes = Router::new()
            .route(
                "/metrics",
                get(async || PROMETHEUS.as_ref().map(PrometheusHandle::render).unwrap_or_default()),
            )
            .route("/healthz", get(async |inputs| status(inputs).await.map(|_| "ok\n")))
            .route("/status", get(status))
            .with_state(inputs);
        let (mut listener, service) = (self.listener, TowerToHyperService::new(routes));
        let mut http = http1::Builder::new();
        http.max_buf_size(MAX_REQUEST_BYTES);
        let (mut tasks, mut open) = (JoinSet::new(), VecDeque::<AbortHandle>::new());
        loop {
            let (stream, _) = axum::serve::Listener::accept(&mut listener).await;
            open.retain(|task| !task.is_finished());
            if open.len() == MAX_CONNECTIONS {
                open.pop_front().iter().for_each(AbortHandle::abort);
                tasks.join_next().await;
            }
            let connection = http.serve_connection(TokioIo::new(stream), service.clone());
            open.push_back(tasks.spawn(connection));
            while tasks.try_join_next().is_some() {}
        }
    }
}

async fn status(State(inputs): State<mpsc::Sender<Input>>) -> Result<Json<Status>, StatusCode> {
    let (reply, status) = oneshot::channel();
    let asked = async {
        inputs.send(Input::Status(reply)).await.ok()?;
        status.await.ok()
    };
    let status = tokio::time::timeout(HEALTH_TIMEOUT, asked).await.ok().flatten();
    status.map(Json).ok_or(StatusCode::SERVICE_UNAVAILABLE)
}

/// Publishes a round as metrics and in the log. Journals and experiments read the same record.
pub(crate) fn publish(record: &RoundRecord) {
    let RoundRecord { round, timings, .. } = record;
    let _span = tracing::info_span!("round", round).entered();
    let outcome = if record.abandoned.is_some() { "abandoned" } else { "committed" };
    counter!("ringfed_rounds_total", "outcome" => outcome).increment(1);
    count(record);
    gauge!("ringfed_rounds_completed").set(record.rounds_completed as f64);
    for left_out in &record.left_out {
        tracing::warn!("{} was left out: {}", left_out.name, left_out.reason);
    }
    if let Some(reason) = &record.abandoned {
        return tracing::warn!("abandoned: {reason}");
    }
    histogram!("ringfed_aggregation_latency_seconds").record(timings.latency_ms() / 1e3);
    histogram!("ringfed_round_seconds").record(timings.round_ms() / 1e3);
    for (phase, milliseconds) in timings.phases() {
        histogram!("ringfed_phase_seconds", "phase" => phase).record(milliseconds / 1e3);
    }
    // Samples pile up until somebody scrapes, unless they are folded into their buckets.
    PROMETHEUS.iter().for_each(PrometheusHandle::run_upkeep);
    let (participants, milliseconds) = (record.participants.len(), timings.round_ms().round());
    tracing::info!(
        participants,
        milliseconds,
        rounds_completed = record.rounds_completed,
        "committed"
    );
}

fn count(record: &RoundRecord) {
    let received = &record.received;
    counter!("ringfed_uploads_total").increment(record.participants.len() as u64);
    counter!("ringfed_left_out_total").increment(record.left_out.len() as u64);
    counter!("ringfed_received_bytes_total").increment(received.bytes);
    counter!("ringfed_symbols_corrected_total").increment(received.symbols_corrected);
    counter!("ringfed_frames_resent_total").increment(received.frames_resent);
    counter!("ringfed_sum_symbols_corrected_total").increment(record.sum_symbols_corrected);
}
