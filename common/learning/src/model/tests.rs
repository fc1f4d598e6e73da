//! Checks every model against a schoolbook one in f64 that knows only PyTorch's conventions.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

struct Reference(Vec<(Vec<usize>, Vec<f64>)>, fn(f64) -> f64);

impl Reference {
    fn of(model: &Model) -> Self {
        let widen = |values: &[f32]| values.iter().map(|&value| value.into()).collect();
        let tensors = model.parameters().map(|(_, shape, values)| (shape.to_vec(), widen(values)));
        let activation: fn(f64) -> f64 = match model.architecture {
            Architecture::SquareMlp => |x| x * x,
            Architecture::CubicMlp => |x| x.powi(3) / 8.0 + x * x / 4.0 + x / 2.0 + 0.125,
            _ => |x| x.max(0.0),
        };
        Self(tensors.collect(), activation)
    }

    fn logits(&self, dataset: Dataset, image: &[u8]) -> Vec<f64> {
        let (mean, deviation) = dataset.pixel_moments();
        let unit = image.iter().map(|&pixel| f64::from(pixel) / 255.0);
        let mut x: Vec<_> = unit.map(|x| (x - f64::from(mean)) / f64::from(deviation)).collect();
        for (index, layer) in self.0.chunks(2).enumerate() {
            let ((shape, weights), (_, biases)) = (&layer[0], &layer[1]);
            if index > 0 {
                x.iter_mut().for_each(|x| *x = self.1(*x));
            }
            let units = weights.chunks(weights.len() / biases.len()).zip(biases);
            x = match shape[..] {
                [_, channels, kernel, _] => units
                    .flat_map(|(w, &b)| convolve_and_pool(&x, channels, kernel, w, b))
                    .collect(),
                _ => units
                    .map(|(w, b)| b + w.iter().zip(&x).map(|(w, x)| w * x).sum::<f64>())
                    .collect(),
            };
        }
        x
    }

    fn loss(&self, examples: &Examples) -> f64 {
        let loss = |row| {
            let logits = self.logits(examples.dataset(), examples.image(row));
            let total: f64 = logits.iter().map(|logit| logit.exp()).sum();
            total.ln() - logits[usize::from(examples.label(row))]
        };
        (0..examples.len()).map(loss).sum()
    }
}

fn convolve_and_pool(x: &[f64], channels: usize, kernel: usize, w: &[f64], bias: f64) -> Vec<f64> {
    let side = (x.len() / channels).isqrt();
    let convolve = |row: usize, column: usize| {
        let mut sum = bias;
        for i in 0..channels {
            for u in 0..kernel {
                for v in 0..kernel {
                    sum += w[(i * kernel + u) * kernel + v]
                        * x[(i * side + row + u) * side + column + v];
                }
            }
        }
        sum
    };
    let half = (side + 1 - kernel) / 2;
    let pool = |cell| {
        let corners = (0..4).map(|k| convolve(cell / half * 2 + k / 2, cell % half * 2 + k % 2));
        corners.fold(f64::MIN, f64::max)
    };
    (0..half * half).map(pool).collect()
}

/// Noise below a flat band, which makes pooling windows tie as an image's background does.
fn random_examples(dataset: Dataset, count: usize, rng: &mut ChaCha8Rng) -> Examples {
    let mut examples = Examples::new(dataset);
    let shape = dataset.image();
    for _ in 0..count {
        let pixel = |index| if index / shape.side % shape.side < 8 { 9 } else { rng.random() };
        let image: Vec<u8> = (0..shape.len()).map(pixel).collect();
        examples.push(rng.random_range(0..10), &image);
    }
    examples
}

/// A model whose biases are not zero.
fn random_model(architecture: Architecture, dataset: Dataset, rng: &mut ChaCha8Rng) -> Model {
    let mut model = Model::new(architecture, dataset, rng.random());
    model.values.iter_mut().for_each(|value| *value += rng.random_range(-0.02..0.02));
    model
}

fn gradient(model: &Model, examples: &Examples, rows: &[usize], simd: Simd) -> (f64, Vec<f32>) {
    let mut gradient = vec![0.0; model.values.len()];
    let mut workspace = Workspace::new(&model.network, examples, simd);
    (workspace.add_gradient(&model.values, rows, &mut gradient), gradient)
}

fn assert_close(actual: f64, expected: f64, context: impl fmt::Debug) {
    let tolerance = 2e-4 * (expected.abs() + 0.1);
    assert!((actual - expected).abs() < tolerance, "{context:?}: {actual} is not {expected}");
}

#[test]
fn losses_and_gradients_match_finite_differences_of_the_reference() {
    const STEP: f64 = 1e-8;
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for architecture in Architecture::ALL {
        for dataset in Dataset::ALL {
            let model = random_model(architecture, dataset, &mut rng);
            let examples = random_examples(dataset, 3, &mut rng);
            let (loss, gradient) = gradient(&model, &examples, &[0, 1, 2], Simd::selected());
            let mut reference = Reference::of(&model);
            assert_close(loss, reference.loss(&examples), &model);

            // A derivative along a random direction involves every value of the tensor.
            for (index, tensor) in model.network.tensors.iter().enumerate() {
                let start = reference.0[index].1.clone();
                let direction: Vec<f64> =
                    start.iter().map(|_| rng.random_range(-1.0..1.0)).collect();
                let [above, below, _] = [STEP, -STEP, 0.0].map(|step| {
                    let moved = start.iter().zip(&direction).map(|(w, d)| w + step * d);
                    reference.0[index].1 = moved.collect();
                    reference.loss(&examples)
                });
                let terms = gradient[tensor.values.clone()].iter().zip(&direction);
                let slope = terms.map(|(&g, d)| f64::from(g) * d).sum();
                assert_close(slope, (above - below) / (2.0 * STEP), (&model, &tensor.name));
            }
        }
    }
}

#[test]
fn a_batch_of_several_passes_sums_its_examples_on_every_path() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let examples = random_examples(Dataset::Cifar10, 53, &mut rng);
    let rows: Vec<_> = (0..examples.len()).collect();
    for architecture in Architecture::ALL {
        let model = random_model(architecture, Dataset::Cifar10, &mut rng);
        let paths: Vec<_> =
            Simd::supported().map(|simd| gradient(&model, &examples, &rows, simd)).collect();
        assert!(paths.iter().all(|path| *path == paths[0]), "{model:?}");

        let mut sum = vec![0.0; model.values.len()];
        for &row in &rows {
            let (_, single) = gradient(&model, &examples, &[row], Simd::selected());
            sum.iter_mut().zip(single).for_each(|(sum, value)| *sum += f64::from(value));
        }
        for (index, (&actual, expected)) in paths[0].1.iter().zip(sum).enumerate() {
            assert_close(actual.into(), expected, (&model, index));
        }
    }
}

#[test]
fn accuracy_counts_the_largest_logits_of_the_reference() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let images = random_examples(Dataset::Mnist, 40, &mut rng);
    for architecture in Architecture::ALL {
        let mut model = random_model(architecture, Dataset::Mnist, &mut rng);
        let reference = Reference::of(&model);
        let mut examples = Examples::new(Dataset::Mnist);
        for row in 0..images.len() {
            let logits = reference.logits(Dataset::Mnist, images.image(row));
            let best = (0..10).max_by(|&a, &b| logits[a].total_cmp(&logits[b])).unwrap();
            let label = (best + usize::from(row % 4 == 0)) % 10;
            examples.push(label as u8, images.image(row));
        }
        assert_eq!(model.accuracy(&examples).unwrap(), 0.75);
        model.values.fill(f32::NAN);
        assert_eq!(model.accuracy(&examples).unwrap(), 0.0);
    }
}

#[test]
fn full_batch_steps_follow_the_fedprox_equation() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let examples = random_examples(Dataset::Mnist, 4, &mut rng);
    let start = random_model(Architecture::Logreg, Dataset::Mnist, &mut rng);
    for proximal_mu in [0.0, 30.0] {
        let mut expected = start.clone();
        let mut total = 0.0;
        for _ in 0..3 {
            let (loss, gradient) = gradient(&expected, &examples, &[0, 1, 2, 3], Simd::selected());
            total += loss;
            for ((w, g), w0) in expected.values.iter_mut().zip(gradient).zip(&start.values) {
                *w -= 0.01 * (g / 4.0 + proximal_mu * (*w - w0));
            }
        }
        let mut model = start.clone();
        let training = Training { epochs: 3, batch: usize::MAX, learning_rate: 0.01, proximal_mu };
        assert_close(model.train(&examples, &training, 0).unwrap(), total / 12.0, "loss");
        for (&actual, &expected) in model.values.iter().zip(&expected.values) {
            assert_close(actual.into(), expected.into(), proximal_mu);
        }
    }
}

#[test]
fn images_of_another_shape_are_refused() {
    let examples = random_examples(Dataset::Cifar10, 1, &mut ChaCha8Rng::seed_from_u64(5));
    let error = Model::new(Architecture::Mlp, Dataset::Mnist, 0).accuracy(&examples).unwrap_err();
    assert!(matches!(error, Error::WrongImages { .. }), "{error}");
}
