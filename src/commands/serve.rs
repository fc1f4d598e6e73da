use std::path::PathBuf;

use ringfed_coordinator::services::{Server, Visit};
use ringfed_protocol::Config;
use ringfed_simulation::LocalService;
use ringfed_simulation::local::Notice;
use tokio::task::block_in_place;

use super::services::{ModelFlags, prepare};
use crate::failure::Failure;
use crate::options::Settings;
use crate::output::Output;
use crate::signals;
use crate::supervision::notify;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The coordinator's folder, as `ringfed provision` made it [default: a new federation of one
    /// client on this machine]
    folder: Option<PathBuf>,
    /// Keep that federation's folders here; the client's is DIR/client
    #[arg(long, value_name = "DIR", conflicts_with = "folder")]
    out: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    model: ModelFlags,
}

pub(super) async fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let Arguments { folder, out, settings, model } = arguments;
    let shutdown = signals::shutdown()?;
    let (node, config) = match &folder {
        Some(folder) => settings.open(folder).map(|(node, config)| (Some(node), config))?,
        None => (None, settings.over(&Config::default())?),
    };
    let circuit =
        block_in_place(|| model.load()?.map(|model| prepare(&model, &config)).transpose())?;
    let (server, _local) = match node {
        Some(node) => (Server::bind(node, &config, circuit)?, None),
        None => {
            let scratch =
                tempfile::Builder::new().prefix("ringfed-").tempdir().map_err(Failure::other)?;
            let mut local =
                LocalService::provision(out.as_deref().unwrap_or(scratch.path()), &config)?;
            let server = local.bind(circuit)?;
            local.save_address()?;
            tracing::info!(
                "give `ringfed infer` or `ringfed stream` --node {:?}",
                local.client.folder
            );
            (server, Some((local, scratch)))
        }
    };
    let address = server.address();
    tracing::info!(%address, "listening");
    notify(Notice::Address(address));
    let served = server.run(shutdown, log).await;
    let text = format_args!(
        "Stopped after {} queries and {} rows of streams.",
        served.queries, served.rows
    );
    output.result(&served, text)
}

fn log(Visit { client, served, ending, .. }: &Visit) {
    if served.refusals > 0 {
        return tracing::warn!(client, "refused: {ending}");
    }
    tracing::info!(
        client,
        key_uploads = served.key_uploads,
        queries = served.queries,
        rows = served.rows,
        "left"
    );
}
