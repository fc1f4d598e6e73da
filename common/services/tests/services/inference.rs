use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_aggregation::{Tensor, Tensors};
use ringfed_services::{Activation, Card, Circuit, Classifier, Packing, Partial, QueryKey};

const CUBIC: [f64; 4] = [0.125, 0.5, 0.25, 0.125];

/// Layers from each of `sizes` to the next, under names that sort the wrong way round.
fn tensors(sizes: &[usize], rng: &mut ChaCha8Rng) -> Tensors {
    let mut tensor = |shape: Vec<usize>, bound: f32| {
        let values: Vec<_> =
            (0..shape.iter().product()).map(|_| rng.random_range(-bound..bound)).collect();
        Tensor::from_f32(shape, &values).unwrap()
    };
    let layers = sizes.windows(2).zip(["input", "head", "extra"]).flat_map(|(sizes, name)| {
        let weights = tensor(vec![sizes[1], sizes[0]], (sizes[0] as f32).sqrt().recip());
        [(format!("{name}.weight"), weights), (format!("{name}.bias"), tensor(vec![sizes[1]], 1.0))]
    });
    layers.collect()
}

fn card(activation: Option<[f64; 4]>) -> Card {
    let activation = activation.map(Activation::Polynomial);
    Card {
        activation,
        input_range: Some([-2.0, 10.0]),
        input_moments: Some([3.0, 4.0]),
        dataset: None,
    }
}

fn file(tensors: &Tensors, card: &Card) -> Vec<u8> {
    let mut file = Vec::new();
    tensors.write_with_metadata(&card.metadata(), &mut file).unwrap();
    file
}

/// As PyTorch would compute it.
fn schoolbook(tensors: &Tensors, activation: Option<[f64; 4]>, input: &[f64]) -> Vec<f64> {
    let dense = |name: &str, x: Vec<f64>| -> Vec<f64> {
        let [weights, biases] =
            ["weight", "bias"].map(|kind| tensors.get(&format!("{name}.{kind}")).unwrap().to_f64());
        let dot = |row: &[f64]| row.iter().zip(&x).map(|(w, x)| w * x).sum::<f64>();
        weights.chunks(x.len()).zip(biases).map(|(row, bias)| dot(row) + bias).collect()
    };
    let first = dense("input", input.iter().map(|x| (x - 3.0) / 4.0).collect());
    let Some([a, b, c, d]) = activation else { return first };
    dense("head", first.iter().map(|x| a + b * x + c * x * x + d * x * x * x).collect())
}

#[test]
fn both_packings_give_the_schoolbook_scores_for_any_shape() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for (sizes, activation, degree) in [
        (&[1, 1][..], None, 4096),
        (&[1301, 5], None, 4096),
        (&[33, 3, 7], Some([0.5, -1.0, 2.0, 0.0]), 8192),
        (&[300, 20, 3], Some(CUBIC), 8192),
    ] {
        let tensors = tensors(sizes, &mut rng);
        let model =
            Classifier::from_safetensors(&file(&tensors, &card(activation)), &Card::default())
                .unwrap();
        let circuit = Circuit::new(&model, None).unwrap();
        assert!(circuit.parameters().is_secure() && circuit.parameters().degree() == degree);
        let mut inputs: Vec<Vec<f64>> =
            (0..5).map(|_| (0..sizes[0]).map(|_| rng.random_range(-2.0..10.0)).collect()).collect();
        // The input that drives the first unit furthest must not overflow.
        let first_row = tensors.get("input.weight").unwrap().to_f64();
        inputs[0] =
            first_row[..sizes[0]].iter().map(|&w| if w > 0.0 { 10.0 } else { -2.0 }).collect();

        let step = 0.1_f64.powi(circuit.description().decimals.into());
        for packing in [Packing::Single, Packing::Batch] {
            let key = QueryKey::new(circuit.description(), packing, &[1; 32]).unwrap();
            let keys = key.evaluation_keys().unwrap();
            assert_eq!(keys.len(), circuit.key_bytes(packing));
            let (evaluator, mut partial) = (circuit.evaluator(&keys).unwrap(), Partial::default());
            let (rows, value) =
                (key.capacity().min(inputs.len()), |row: usize, at: usize| inputs[row][at]);
            let parts = key.encrypt(0..rows, &value).map(Result::unwrap);
            let answers =
                parts.map(|part| circuit.absorb(&evaluator, packing, &mut partial, &part).unwrap());
            let [answer] = &answers.flatten().collect::<Vec<_>>()[..] else { panic!("one answer") };
            assert!(answer.len() <= key.answer_limit());
            let predictions = key.decrypt(rows, answer).unwrap();
            assert_eq!(predictions.len(), rows);
            for (input, found) in inputs.iter().zip(predictions) {
                let (expected, plain) =
                    (schoolbook(&tensors, activation, input), model.predict(input));
                assert_eq!((found.label, found.scores.len()), (plain.label, expected.len()));
                for ((score, plain), expected) in
                    found.scores.iter().zip(plain.scores).zip(expected)
                {
                    assert!((plain - expected).abs() < 1e-9);
                    assert!(
                        (score - expected).abs() < 5.0 * step,
                        "{sizes:?} {packing}: {score} for {expected}"
                    );
                    assert!((score / step - (score / step).round()).abs() < 1e-6);
                }
            }
            let other = QueryKey::new(circuit.description(), packing, &[2; 32]).unwrap();
            assert!(other.name() != key.name() && other.decrypt(rows, answer).is_err());
        }
    }
}

#[test]
fn a_model_that_cannot_be_served_says_what_to_do() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (two, good, none) = (tensors(&[4, 3, 2], &mut rng), card(Some(CUBIC)), Card::default());
    let with = |name: &str, shape: Vec<usize>, value: f32| -> Tensors {
        let extra = Tensor::from_f32(shape.clone(), &vec![value; shape.iter().product()]).unwrap();
        two.iter()
            .map(|(name, tensor)| (name.into(), tensor.clone()))
            .chain([(name.into(), extra)])
            .collect()
    };
    let relu = Card { activation: Some(Activation::Relu), ..good.clone() };
    for (file, given, expected) in [
        (file(&two, &relu), &none, "train.activation=square"),
        (file(&two, &relu), &good, "another activation"),
        (file(&two, &none), &none, "--activation"),
        (file(&tensors(&[4, 2], &mut rng), &none), &none, "--input-range"),
        (file(&tensors(&[4, 3, 3, 2], &mut rng), &good), &none, "3 layers"),
        (file(&tensors(&[4, 300], &mut rng), &good), &none, "300 classes"),
        (file(&with("conv.weight", vec![2, 1, 3, 3], 0.0), &good), &none, "convolution"),
        (file(&with("norm.running_mean", vec![3], 0.0), &good), &none, "fold any normalisation"),
        (file(&with("head.bias", vec![3], 0.0), &good), &none, "3 values for 2 rows"),
        (file(&with("head.bias", vec![2], f32::NAN), &good), &none, "finite"),
        (file(&with("input.bias", vec![3], 1e30), &good), &none, "smaller weights"),
        (b"not a model".into(), &good, "safetensors"),
    ] {
        let circuit =
            Classifier::from_safetensors(&file, given).and_then(|model| Circuit::new(&model, None));
        let error = circuit.err().expect(expected).to_string();
        assert!(error.contains(expected), "{error}");
    }
    let model = Classifier::from_safetensors(&file(&two, &none), &good).unwrap();
    assert!(
        Circuit::new(&model, Some(4096)).err().unwrap().to_string().contains("service.ring_degree")
    );
}

#[test]
fn layers_that_fit_both_ways_round_are_ordered_by_their_names_or_refused() {
    let tensors = tensors(&[3, 3, 3], &mut ChaCha8Rng::seed_from_u64(2));
    let named = |first: &str, last: &str| {
        let rename = |name: &str| name.replace("head", last).replace("input", first);
        let renamed = tensors.iter().map(|(name, tensor)| (rename(name), tensor.clone())).collect();
        Classifier::from_safetensors(&file(&renamed, &card(Some(CUBIC))), &Card::default())
    };
    let input = [1.0, -2.0, 7.0];
    let expected = schoolbook(&tensors, Some(CUBIC), &input);
    for (first, last) in [("fc1", "fc2"), ("2", "10"), ("hidden", "Classifier"), ("fc", "out")] {
        let scores = named(first, last).unwrap().predict(&input).scores;
        assert!(scores.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-9), "{first}");
    }
    assert!(named("up", "down").err().unwrap().to_string().contains("fc1.weight"));
}

#[test]
fn version_one_of_the_metadata_is_still_read_and_written() {
    let header = r#"{"__metadata__":{"ringfed.activation":"0,0,1,0","ringfed.dataset":"mnist","ringfed.input_moments":"1,2","ringfed.input_range":"0,255","ringfed.version":"1"},"fc1.weight":{"dtype":"F32","shape":[1,1],"data_offsets":[0,4]},"fc2.weight":{"dtype":"F32","shape":[1,1],"data_offsets":[4,8]}}"#;
    let stored = |header: &str| {
        let header = format!("{header:width$}", width = header.len().next_multiple_of(8));
        [
            &(header.len() as u64).to_le_bytes()[..],
            header.as_bytes(),
            &3_f32.to_le_bytes(),
            &(-1_f32).to_le_bytes(),
        ]
        .concat()
    };
    let model = Classifier::from_safetensors(&stored(header), &Card::default()).unwrap();
    assert!((model.predict(&[5.0]).scores[0] + 36.0).abs() < 1e-9);
    let card = Card {
        activation: Some("0,0,1".parse().unwrap()),
        input_range: Some([0.0, 255.0]),
        input_moments: Some([1.0, 2.0]),
        dataset: Some("mnist".into()),
    };
    assert_eq!(file(&Tensors::from_safetensors(&stored(header)).unwrap(), &card), stored(header));
    let newer = Classifier::from_safetensors(&stored(&header.replace("\"1\"", "\"2\"")), &card);
    assert!(newer.err().unwrap().to_string().contains("upgrade"));
}
