use std::path::PathBuf;

use ringfed_coordinator::Coordinator;
use ringfed_simulation::local::Notice;

use crate::failure::Failure;
use crate::options::NodeOptions;
use crate::output::Output;
use crate::signals;
use crate::supervision::notify;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    node: NodeOptions,
    /// Keep a line for each round here, and the model if crypto.reveal allows it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(super) async fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let shutdown = signals::shutdown()?;
    let (node, config) = arguments.node.open()?;
    let coordinator = Coordinator::bind(node, &config, arguments.out.as_deref()).await?;
    let address = coordinator.address();
    tracing::info!(%address, monitor = %coordinator.monitor_address(), "listening");
    notify(Notice::Address(address));
    let summary = coordinator.run(shutdown).await?;
    let ending = if summary.finished { "Finished" } else { "Stopped" };
    output.result(&summary, format_args!("{ending} after {} rounds.", summary.rounds_completed))
}
