use ringfed_simulation::Listening;
use ringfed_simulation::local::Notice;
use ringfed_simulation::relay::Relay;

use crate::failure::Failure;
use crate::options::NodeOptions;
use crate::output::Output;
use crate::signals;
use crate::supervision::notify;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    node: NodeOptions,
}

pub(super) async fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let shutdown = signals::shutdown()?;
    let (node, config) = arguments.node.open()?;
    let relay = Relay::bind(node, &config)?;
    let listening = Listening { address: relay.address() };
    tracing::info!(address = %listening.address, layer = %config.relay.layer, "listening");
    notify(Notice::Address(listening.address));
    relay.run(shutdown).await;
    output.result(&listening, "Stopped.")
}
