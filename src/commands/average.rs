use std::path::PathBuf;

use ringfed_simulation::{Average, average, average_defaults};

use super::local::describe;
use crate::failure::Failure;
use crate::options::Settings;
use crate::output::Output;
use crate::signals;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Safetensors files with the same names, shapes and types
    #[arg(required = true, value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// A weight for each file, such as its number of examples [default: all alike]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_parser = |text: &str| text.trim().parse::<f64>())]
    weights: Vec<f64>,
    /// Where to write the weighted mean
    #[arg(long = "output", value_name = "FILE")]
    mean: PathBuf,
    #[command(flatten)]
    settings: Settings,
}

pub(super) fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let Arguments { inputs, weights, mean, settings } = arguments;
    let config = settings.for_participants(&average_defaults(), inputs.len())?;
    let job = Average::new(inputs, weights, mean);
    let summary = average(&signals::host()?, &job, &config)?;
    output.document(
        &summary,
        format_args!("{}\nThe mean is in {}.", describe(&summary), job.output.display()),
    )
}
