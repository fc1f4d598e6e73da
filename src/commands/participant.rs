use std::path::PathBuf;

use ringfed_participant::machine::Dither;
use ringfed_participant::{
    BuiltIn, Error, FixedUpdate, Summary, Supervision, Trainer, take_part_with,
};
use ringfed_protocol::storage::load_model;
use ringfed_protocol::{Config, Node};
use ringfed_simulation::local::Notice;
use ringfed_transport::Dialer;

use crate::failure::Failure;
use crate::options::NodeOptions;
use crate::output::Output;
use crate::signals;
use crate::supervision::notify;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    node: NodeOptions,
    /// Keep the latest model and a line for each round here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The safetensors model to start from, if this participant publishes the first one
    #[arg(long, value_name = "FILE")]
    initial: Option<PathBuf>,
    /// Train on this participant's Dirichlet share of the data set, and not on all of it
    #[arg(long)]
    partition: bool,
    /// Score each round's model on the data set's test split
    #[arg(long)]
    evaluate: bool,
    /// Do not train, but contribute this safetensors file to one round
    #[arg(long, value_name = "FILE", conflicts_with_all = ["initial", "partition", "evaluate"])]
    update: Option<PathBuf>,
    /// The number of examples behind --update
    #[arg(long, requires = "update", default_value_t = 1)]
    weight: u64,
    /// The model that `ringfed average` has the publisher start from
    #[arg(long, requires = "update", hide = true)]
    base: Option<PathBuf>,
    /// Keep no model in --out
    #[arg(long, hide = true)]
    no_model: bool,
    /// Dither from federation.seed, for `ringfed simulate`
    #[arg(long, hide = true)]
    seeded_dither: bool,
    /// Do not dither, for `ringfed average`
    #[arg(long, hide = true)]
    no_dither: bool,
}

pub(super) async fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let shutdown = signals::shutdown()?;
    let (node, config) = arguments.node.open()?;
    let dialer = Dialer::default();
    let shared = dialer.clone();
    let working = tokio::spawn(async move {
        let mut trainer = tokio::task::block_in_place(|| trainer(&arguments, &node, &config))?;
        let (out, save_model) = (arguments.out.as_deref(), !arguments.no_model);
        let on_sit_out: fn(u64, &Error) =
            |round, error: &Error| notify(Notice::SatOut { round, reason: error.to_string() });
        let dither = match (arguments.no_dither, arguments.seeded_dither) {
            (true, _) => Dither::Off,
            (_, true) => Dither::Seeded(config.federation.seed),
            _ => Dither::Secret,
        };
        let supervision = Supervision { dither, on_sit_out: Some(on_sit_out) };
        let taken =
            take_part_with(node, &config, &mut *trainer, out, save_model, shared, supervision);
        Ok::<_, Failure>(taken.await?)
    });
    let ended = tokio::select! {
        ended = working => ended.map_err(Failure::other)?,
        () = shutdown => Ok(Summary::default()),
    };
    dialer.close("the participant has stopped").await;
    let summary = ended?;
    let text = summary
        .rounds_completed
        .map_or("Stopped.".into(), |rounds| format!("Finished after {rounds} rounds."));
    output.result(&summary, text)
}

fn trainer(
    arguments: &Arguments,
    node: &Node,
    config: &Config,
) -> Result<Box<dyn Trainer>, Failure> {
    let load = |path| load_model(path, config.limits.max_parameters).map_err(Failure::bad_input);
    if let Some(path) = &arguments.update {
        let (update, metadata) = load(path)?;
        let fixed = FixedUpdate::new(update.clone(), metadata, arguments.weight);
        return Ok(Box::new(match &arguments.base {
            Some(base) if base == path => fixed.publishing(update),
            Some(base) => fixed.publishing(load(base)?.0),
            None => fixed,
        }));
    }
    let mut trainer = BuiltIn::load(node, config, arguments.partition)?;
    if let Some(path) = &arguments.initial {
        let fitted = trainer.set_model(&load(path)?.0);
        fitted.map_err(|error| Failure::bad_input(format!("{path:?}: {error}")))?;
        let publisher = node.roster.member(node.roster.publisher);
        if let Some(publisher) = publisher.filter(|member| member.keys != *node.identity.public()) {
            tracing::warn!("--initial has no effect here: {} publishes the model", publisher.name);
        }
    }
    if arguments.evaluate {
        trainer.evaluate(config)?;
    }
    Ok(Box::new(trainer))
}
