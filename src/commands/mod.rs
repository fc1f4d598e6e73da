//! One module for each command, and `local`, `services` and `table` for what several share.

mod average;
mod coordinator;
mod data;
mod experiment;
mod infer;
mod local;
mod participant;
mod provision;
mod relay;
mod run;
mod serve;
mod services;
mod simulate;
mod status;
mod stream;
mod table;

use tokio::task::block_in_place;

use crate::failure::Failure;
use crate::output::Output;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Train a model with a federation of real processes on this machine
    Simulate(local::LocalRun),
    /// Train your own script's model with a federation on this machine
    Run(run::Arguments),
    /// Average safetensors files in one real round
    Average(average::Arguments),
    /// Make a folder for each node of a federation, or change its roster
    Provision(provision::Arguments),
    /// Run the coordinator of a provisioned federation
    Coordinator(coordinator::Arguments),
    /// Run one participant of a provisioned federation
    Participant(participant::Arguments),
    /// Forward between participants and the coordinator, injecting faults
    Relay(relay::Arguments),
    /// Show a running coordinator's round, who is connected, and who was left out
    Status(status::Arguments),
    /// Classify encrypted inputs and keep means of encrypted streams, for any client
    Serve(serve::Arguments),
    /// Have inputs classified by a server that cannot read them
    Infer(infer::Arguments),
    /// Have a sliding-window mean kept by a server that cannot read the readings
    Stream(stream::Arguments),
    /// Measure something, and write CSV, JSON and a report
    Experiment(experiment::Arguments),
    /// Get data sets
    #[command(subcommand)]
    Data(data::Arguments),
}

impl Command {
    pub(crate) async fn run(self, output: &Output) -> Result<(), Failure> {
        match self {
            Self::Simulate(arguments) => simulate::run(arguments, output),
            Self::Run(arguments) => run::run(arguments, output),
            Self::Average(arguments) => average::run(arguments, output),
            Self::Provision(arguments) => provision::run(arguments, output),
            Self::Coordinator(arguments) => coordinator::run(arguments, output).await,
            Self::Participant(arguments) => participant::run(arguments, output).await,
            Self::Relay(arguments) => relay::run(arguments, output).await,
            Self::Status(arguments) => status::run(arguments, output),
            Self::Serve(arguments) => serve::run(arguments, output).await,
            Self::Infer(arguments) => {
                block_in_place(|| infer::run(arguments, output)).or_else(Failure::unless_unread)
            }
            Self::Stream(arguments) => {
                block_in_place(|| stream::run(arguments, output)).or_else(Failure::unless_unread)
            }
            Self::Experiment(arguments) => experiment::run(arguments, output),
            Self::Data(arguments) => data::run(arguments, output),
        }
    }
}
