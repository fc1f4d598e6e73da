//! A coordinator's intake over loopback, beside a bare QUIC stream.

use std::time::Duration;

use ringfed_protocol::{Config, Node};
use ringfed_simulation::Error;
use ringfed_simulation::local::{Federation, scratch_folder};
use ringfed_transport::time_bare_stream;
use tokio::runtime::Handle;

use crate::experiment::Context;
use crate::experiment::aggregation::time_intake;

/// The milliseconds for each upload in each round: of the coordinator, and of a bare stream.
pub(super) fn time_uploads(
    context: &Context,
    parameters: usize,
    rounds: u64,
) -> Result<[Vec<f64>; 2], Error> {
    let uploads = if context.quick { 4 } else { 50 };
    let mut config = Config::default();
    (config.federation.participants, config.federation.min_participants) = (uploads, Some(uploads));
    config.federation.rounds = rounds;
    let (intake, upload_bytes) = time_intake(context, &config, parameters)?;

    let folder = scratch_folder()?;
    let federation = Federation::open(folder.path(), &config)?;
    let node = |name| Node::open(&federation.node(name)).map_err(Error::bad_input);
    let (coordinator, participant) = (node("coordinator")?, node(&federation.names()[0])?);
    let bytes = uploads * upload_bytes as usize;
    let bare = Handle::current()
        .block_on(time_bare_stream(&coordinator, &participant, bytes, intake.len()))
        .map_err(|error| Error::Failed(error.to_string()))?;
    let bare = bare.iter().map(Duration::as_secs_f64).map(|seconds| 1e3 * seconds).collect();
    Ok([intake, bare].map(|rounds| rounds.iter().map(|ms| ms / uploads as f64).collect()))
}
