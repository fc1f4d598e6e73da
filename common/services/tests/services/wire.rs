//! What version 1 of the services put on the wire still means the same.

use std::fs;

use ringfed_aggregation::{Tensor, Tensors};
use ringfed_protocol::{Digest, decode, encode};
use ringfed_services::message::{Reply, Request};
use ringfed_services::{Card, Circuit, Classifier, Packing, Partial, QueryKey, StreamKey, Window};
use serde::{Deserialize, Serialize};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/services/wire-1.postcard");
const SEED: [u8; 32] = [7; 32];
const INPUT: [f64; 2] = [0.25, 1.0];
/// 0.5 · 0.25 − 2 · 1
const SCORE: f64 = -1.875;

#[derive(Serialize, Deserialize)]
struct Recording {
    model: Reply,
    /// A query and its answer, in each packing.
    queries: [(Vec<u8>, Vec<u8>); 2],
    readings: Vec<u8>,
    sums: Digest,
}

#[test]
fn each_message_has_the_bytes_of_version_1() {
    let name = Digest([9; 32]);
    let keys = |packing| encode(&Request::UseKeys { packing, name });
    let refused = Reply::Refused { reason: "no".into(), is_passing: true };
    for (now, then) in [
        (encode(&Request::Describe), vec![0]),
        (keys(Packing::Single), [&[1, 0][..], &name.0].concat()),
        (keys(Packing::Batch), [&[1, 1][..], &name.0].concat()),
        (encode(&Request::Query), vec![2]),
        (encode(&Request::OpenWindow(300)), vec![3, 0xac, 2]),
        (encode(&Request::Readings(5)), vec![4, 5]),
        (encode(&Request::Leave), vec![5]),
        (encode(&Reply::Done), vec![1]),
        (encode(&Reply::UnknownKeys), vec![2]),
        (encode(&refused), vec![3, 2, b'n', b'o', 1]),
    ] {
        assert_eq!(now, then);
    }
}

#[test]
fn recorded_ciphertexts_are_understood_by_both_sides() {
    let circuit = circuit();
    if std::env::var_os("RINGFED_WRITE_WIRE").is_some() {
        fs::write(FIXTURE, encode(&record(&circuit))).unwrap();
    }
    let Recording { model, queries, readings, sums } = decode(&fs::read(FIXTURE).unwrap()).unwrap();
    let Reply::Model(description) = model else { panic!("{model:?}") };
    assert_eq!((description.features, description.classes, description.range), (2, 1, [0.0, 1.0]));
    for (packing, (query, recorded)) in [Packing::Single, Packing::Batch].into_iter().zip(queries) {
        let key = QueryKey::new(&description, packing, &SEED).unwrap();
        for answer in [recorded, answer(&circuit, &key, packing, &query)] {
            let score = key.decrypt(1, &answer).unwrap()[0].scores[0];
            assert!((score - SCORE).abs() < 0.01, "{packing}: {score}");
        }
    }
    assert_eq!(sums_of(&readings), sums);
}

fn circuit() -> Circuit {
    let weights = Tensor::from_f32(vec![1, 2], &[0.5, -2.0]).unwrap();
    let (card, mut file) = (Card { input_range: Some([0.0, 1.0]), ..Card::default() }, Vec::new());
    Tensors::from_iter([("weight".into(), weights)]).write_safetensors(&mut file).unwrap();
    Circuit::new(&Classifier::from_safetensors(&file, &card).unwrap(), None).unwrap()
}

fn answer(circuit: &Circuit, key: &QueryKey, packing: Packing, query: &[u8]) -> Vec<u8> {
    let evaluator = circuit.evaluator(&key.evaluation_keys().unwrap()).unwrap();
    circuit.absorb(&evaluator, packing, &mut Partial::default(), query).unwrap().unwrap()
}

/// A stream's key is never stored, but the server's sums follow from the readings alone.
fn sums_of(readings: &[u8]) -> Digest {
    Digest::of(&Window::new(2).advance(3, readings).unwrap())
}

fn record(circuit: &Circuit) -> Recording {
    let queries = [Packing::Single, Packing::Batch].map(|packing| {
        let key = QueryKey::new(circuit.description(), packing, &SEED).unwrap();
        let query = key.encrypt(0..1, &|_, at| INPUT[at]).next().unwrap().unwrap();
        (query.clone(), answer(circuit, &key, packing, &query))
    });
    let readings = StreamKey::generate(2).unwrap().encrypt(0, &[Some(1.5), None, Some(-2.0)]);
    let (model, readings) = (Reply::Model(circuit.description().clone()), readings.unwrap());
    Recording { model, queries, sums: sums_of(&readings), readings }
}
