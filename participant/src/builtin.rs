//! The built-in models as a [`Trainer`].

use std::sync::Arc;

use ringfed_aggregation::{FileMetadata, Layout, Tensor, Tensors};
use ringfed_learning::{
    Architecture, Dataset, Examples, Model, Source, Split, Training, dirichlet_partition,
};
use ringfed_protocol::config::{self, DataName, ModelName};
use ringfed_protocol::{Config, Digest, Node};
use ringfed_services::{Activation, Card};

use crate::member::Start;
use crate::{Error, Trained, Trainer};

/// FedAvg or FedProx on a data set.
pub struct BuiltIn {
    model: Model,
    layout: Layout,
    training: Training,
    examples: Examples,
    test: Option<Examples>,
    /// With the round's number, this decides the order of the examples.
    seed: (u64, usize),
    card: Card,
}

/// The data set that `[data]` names.
pub fn data_source(config: &Config) -> Result<Source, Error> {
    Ok(Source::new(dataset(config), config.data.dir.as_deref())?)
}

/// The rows of the training split that each participant of a simulation gets.
pub fn partition(config: &Config, labels: &[u8]) -> Result<Vec<Vec<usize>>, Error> {
    let federation = &config.federation;
    Ok(dirichlet_partition(labels, federation.participants, config.data.alpha, federation.seed)?)
}

/// What a server must know of a built-in model beside its tensors.
pub fn card_of(architecture: Architecture, dataset: Dataset) -> Card {
    let (mean, deviation) = dataset.pixel_moments();
    Card {
        activation: (architecture != Architecture::Logreg).then(|| activation_of(architecture)),
        input_range: Some([0.0, 255.0]),
        input_moments: Some([mean, deviation].map(|moment| 255.0 * f64::from(moment))),
        dataset: Some(dataset.to_string()),
    }
}

/// The activation of a built-in model that has one.
pub fn activation_of(architecture: Architecture) -> Activation {
    let coefficients = architecture.polynomial().map(|coefficients| coefficients.map(f64::from));
    coefficients.map_or(Activation::Relu, Activation::Polynomial)
}

impl BuiltIn {
    /// Loads the training split, or with `partitioned` only this participant's share of it.
    pub fn load(node: &Node, config: &Config, partitioned: bool) -> Result<Self, Error> {
        let position = crate::position(node)?;
        let source = data_source(config)?;
        // Every site has the same built-in sample, so none of it is a site's own.
        let examples = if partitioned || config.data.name == DataName::MnistSample {
            let rows = partition(config, &source.labels(Split::Train)?)?.swap_remove(position);
            source.load_rows(Split::Train, &rows)?
        } else {
            source.load(Split::Train)?
        };
        let architecture = match (config.train.model, config.train.activation) {
            (ModelName::Logreg, _) => Architecture::Logreg,
            (ModelName::Mlp, config::Activation::Relu) => Architecture::Mlp,
            (ModelName::Mlp, config::Activation::Square) => Architecture::SquareMlp,
            (ModelName::Mlp, config::Activation::Cubic) => Architecture::CubicMlp,
            (ModelName::Cnn, _) => Architecture::Cnn,
        };
        let model = Model::new(architecture, dataset(config), config.federation.seed);
        let train = &config.train;
        let mut training = Training::new(train.epochs, train.batch, train.learning_rate as f32);
        training.proximal_mu = train.proximal_mu as f32;
        let (layout, seed) = (tensors(&model).layout(), (config.federation.seed, position));
        let card = card_of(architecture, dataset(config));
        Ok(Self { model, layout, training, examples, test: None, seed, card })
    }

    /// Scores every shared model on the test split.
    pub fn evaluate(&mut self, config: &Config) -> Result<(), Error> {
        self.test = Some(data_source(config)?.load(Split::Test)?);
        Ok(())
    }

    /// Replaces the parameters. Before the first round, that sets the model to be published.
    pub fn set_model(&mut self, model: &Tensors) -> Result<(), Error> {
        self.layout.check(&model.layout()).map_err(Error::OtherModel)?;
        for (name, _, values) in self.model.parameters_mut() {
            values.copy_from_slice(&model.get(name).expect("the layouts match").to_f32());
        }
        Ok(())
    }
}

impl Trainer for BuiltIn {
    fn weight(&self) -> u64 {
        self.examples.len() as u64
    }

    fn start(&self) -> Start {
        Start::Model(Arc::new(tensors(&self.model)))
    }

    fn metadata(&self) -> FileMetadata {
        self.card.metadata()
    }

    fn train(&mut self, round: u64, model: Option<&Tensors>) -> Result<Trained, Error> {
        model.map_or(Ok(()), |model| self.set_model(model))?;
        let Digest(seed) = Digest::in_context("ringfed 1 training seed", &(self.seed, round));
        let seed = u64::from_le_bytes(std::array::from_fn(|i| seed[i]));
        let loss = self.model.train(&self.examples, &self.training, seed)?;
        Ok(Trained::new(tensors(&self.model), Some(loss)))
    }

    fn score(&mut self, model: &Tensors) -> Result<Option<f64>, Error> {
        self.set_model(model)?;
        Ok(self.test.as_ref().map(|test| self.model.accuracy(test)).transpose()?)
    }
}

fn dataset(config: &Config) -> Dataset {
    match config.data.name {
        DataName::MnistSample => Dataset::MnistSample,
        DataName::Mnist => Dataset::Mnist,
        DataName::FashionMnist => Dataset::FashionMnist,
        DataName::Cifar10 => Dataset::Cifar10,
    }
}

fn tensors(model: &Model) -> Tensors {
    let tensor = |shape: &[usize], values| {
        Tensor::from_f32(shape.to_vec(), values).expect("a parameter fills its shape")
    };
    model.parameters().map(|(name, shape, values)| (name.into(), tensor(shape, values))).collect()
}
