//! What `serve`, `infer` and `stream` share: the server to use, and its model.

use std::path::PathBuf;
use std::sync::Arc;

use ringfed_learning::{Architecture, Dataset};
use ringfed_participant::{activation_of, card_of};
use ringfed_protocol::{Config, Node};
use ringfed_services::{Activation, Card, Circuit, Classifier};

use crate::failure::{BadValue, Failure};
use crate::options::Settings;

#[derive(clap::Args)]
pub(super) struct ClientFlags {
    /// A participant's folder, for a server that is running [default: start a server here]
    #[arg(long, value_name = "FOLDER")]
    node: Option<PathBuf>,
    /// Where that server or its relay listens [default: as the folder says]
    #[arg(long, value_name = "HOST:PORT", requires = "node")]
    server: Option<String>,
    #[command(flatten)]
    settings: Settings,
}

impl ClientFlags {
    /// The settings, and the node if the server is elsewhere.
    pub(super) fn open(&self) -> Result<(Option<Node>, Config), Failure> {
        let Some(folder) = &self.node else {
            let config = self.settings.over(&Config::default())?;
            if config.network.connect.is_some() {
                return Err(Failure::bad_input(
                    "network.connect needs --node, a folder whose keys that server knows",
                ));
            }
            return Ok((None, config));
        };
        let (node, mut config) = self.settings.open(folder)?;
        config.network.connect = self.server.clone().or(config.network.connect);
        config.check()?;
        Ok((Some(node), config))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelFlags {
    /// A safetensors file: logistic regression, or two layers with a polynomial activation
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// If the file does not say: square, cubic, or coefficients from the constant term up
    #[arg(long, value_name = "NAME|C0,C1,C2,C3", requires = "model", allow_hyphen_values = true, value_parser = activation)]
    activation: Option<Activation>,
    /// If the file does not say: it takes this data set's pixels, standardised as ringfed does
    #[arg(long, value_name = "DATA", requires = "model", conflicts_with_all = ["input_range", "input_moments"])]
    trained_on: Option<Dataset>,
    /// If the file does not say: the least and the greatest input
    #[arg(long, value_name = "LOW,HIGH", requires = "model", allow_hyphen_values = true, value_parser = Card::pair)]
    input_range: Option<[f64; 2]>,
    /// If the file does not say: its first layer takes (input - MEAN) / DEVIATION [default: 0,1]
    #[arg(long, value_name = "MEAN,DEVIATION", requires = "model", allow_hyphen_values = true, value_parser = Card::pair)]
    input_moments: Option<[f64; 2]>,
}

impl ModelFlags {
    pub(super) fn load(&self) -> Result<Option<Classifier>, Failure> {
        let stated = Card {
            input_range: self.input_range,
            input_moments: self.input_moments,
            ..Card::default()
        };
        let inputs =
            self.trained_on.map_or(stated, |dataset| card_of(Architecture::Logreg, dataset));
        let card = Card { activation: self.activation.clone(), ..inputs };
        Ok(self.model.as_ref().map(|path| Classifier::load(path, &card)).transpose()?)
    }
}

/// Derives the parameters for a model.
pub(super) fn prepare(model: &Classifier, config: &Config) -> Result<Arc<Circuit>, Failure> {
    let circuit = Circuit::new(model, config.service.ring_degree)?;
    let (description, parameters) = (circuit.description(), circuit.parameters());
    tracing::info!(
        features = description.features,
        classes = description.classes,
        ring_degree = parameters.degree(),
        modulus_bits = parameters.modulus_bits().ceil(),
        scale_bits = parameters.spec().scale_bits,
        decimals = description.decimals,
        "model"
    );
    Ok(circuit.into())
}

fn activation(text: &str) -> Result<Activation, BadValue> {
    match text.to_lowercase().as_str() {
        "square" => Ok(activation_of(Architecture::SquareMlp)),
        "cubic" => Ok(activation_of(Architecture::CubicMlp)),
        other => other.parse().map_err(BadValue),
    }
}
