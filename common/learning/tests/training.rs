//! Trains on the built-in sample.

use ringfed_learning::{
    Architecture, Dataset, Error, Examples, Model, Source, Split, Training, dirichlet_partition,
};

const TRAINING: Training = Training::new(2, 32, 0.1);

fn sample() -> Source {
    Source::new(Dataset::MnistSample, None).unwrap()
}

fn few_examples() -> Examples {
    sample().load_rows(Split::Train, &(0..4000).step_by(40).collect::<Vec<_>>()).unwrap()
}

fn values(model: &Model) -> Vec<f32> {
    model.parameters().flat_map(|(_, _, values)| values).copied().collect()
}

#[test]
fn fedavg_reaches_90_percent_on_the_sample() {
    let source = sample();
    let partition = dirichlet_partition(&source.labels(Split::Train).unwrap(), 10, 0.3, 0).unwrap();
    let sites: Vec<_> =
        partition.iter().map(|rows| source.load_rows(Split::Train, rows).unwrap()).collect();
    let mut model = Model::new(Architecture::Mlp, Dataset::MnistSample, 0);
    for round in 0..20 {
        let start = model.clone();
        model.parameters_mut().for_each(|(_, _, values)| values.fill(0.0));
        for site in &sites {
            let mut local = start.clone();
            local.train(site, &TRAINING, round).unwrap();
            let share = site.len() as f32 / 4000.0;
            for ((_, _, mean), (_, _, update)) in model.parameters_mut().zip(local.parameters()) {
                mean.iter_mut().zip(update).for_each(|(mean, value)| *mean += share * value);
            }
        }
    }
    let accuracy = model.accuracy(&source.load(Split::Test).unwrap()).unwrap();
    assert!(accuracy >= 0.9, "{accuracy}");
}

#[test]
fn every_architecture_learns() {
    let [train, test] = [Split::Train, Split::Test].map(|split| sample().load(split).unwrap());
    for (name, floor) in [("logreg", 0.82), ("mlp", 0.84), ("cnn", 0.9)] {
        let mut model = Model::new(name.parse().unwrap(), Dataset::MnistSample, 0);
        assert!(model.accuracy(&test).unwrap() < 0.3);
        let loss = model.train(&train, &TRAINING, 0).unwrap();
        let accuracy = model.accuracy(&test).unwrap();
        assert!(loss < 1.0 && accuracy > floor, "{name}: loss {loss}, accuracy {accuracy}");
    }
}

#[test]
fn tensors_have_pytorch_names_and_shapes() {
    let layout = |architecture, dataset| {
        let model = Model::new(architecture, dataset, 0);
        let tensors = model.parameters().map(|(name, shape, values)| {
            assert_eq!(values.len(), shape.iter().product());
            format!("{name}{shape:?}")
        });
        tensors.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(layout(Architecture::Logreg, Dataset::Cifar10), "fc1.weight[10, 3072] fc1.bias[10]");
    assert_eq!(
        layout(Architecture::Mlp, Dataset::Mnist),
        "fc1.weight[128, 784] fc1.bias[128] fc2.weight[10, 128] fc2.bias[10]"
    );
    assert_eq!(
        layout(Architecture::Cnn, Dataset::Cifar10),
        "conv1.weight[16, 3, 5, 5] conv1.bias[16] conv2.weight[32, 16, 3, 3] conv2.bias[32] \
         fc1.weight[64, 1152] fc1.bias[64] fc2.weight[10, 64] fc2.bias[10]"
    );
}

#[test]
fn the_seeds_decide_the_result() {
    let examples = few_examples();
    let trained = |weights_seed, batches_seed| {
        let mut model = Model::new(Architecture::Cnn, Dataset::MnistSample, weights_seed);
        model.train(&examples, &TRAINING, batches_seed).unwrap();
        values(&model)
    };
    let first = trained(1, 1);
    assert!(first == trained(1, 1) && first != trained(1, 2) && first != trained(2, 1));
}

#[test]
fn failed_training_names_the_key_and_leaves_the_model_alone() {
    let examples = few_examples();
    let mut model = Model::new(Architecture::Mlp, Dataset::MnistSample, 0);
    let before = values(&model);
    let changed = |change: fn(&mut Training)| {
        let mut training = TRAINING;
        change(&mut training);
        training
    };
    for (training, key) in [
        (changed(|training| training.epochs = 0), "train.epochs"),
        (changed(|training| training.batch = 0), "train.batch"),
        (changed(|training| training.learning_rate = 0.0), "train.learning_rate"),
        (changed(|training| training.learning_rate = f32::NAN), "train.learning_rate"),
        (changed(|training| training.learning_rate = 1e30), "lower train.learning_rate"),
        (changed(|training| training.proximal_mu = -1.0), "train.proximal_mu"),
        (changed(|training| training.proximal_mu = f32::NAN), "train.proximal_mu"),
        (changed(|training| training.proximal_mu = 100.0), "train.proximal_mu"),
    ] {
        let message = model.train(&examples, &training, 0).unwrap_err().to_string();
        assert!(message.contains(key), "{message}");
        assert!(values(&model) == before);
    }
    let none = sample().load_rows(Split::Train, &[]).unwrap();
    assert!(matches!(model.train(&none, &TRAINING, 0), Err(Error::NoExamples)));
    assert!(matches!(model.accuracy(&none), Err(Error::NoExamples)));
}
