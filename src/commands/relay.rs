use ringfed_simulation::Listening;
use ringfed_simulation::relay::Relay;

use crate::failure::Failure;
use crate::options::NodeOptions;
use crate::output::Output;
use crate::signals;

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
    arguments.node.supervision.announce(listening.address)?;
    relay.run(shutdown).await;
    output.result(&listening, "Stopped.")
}
