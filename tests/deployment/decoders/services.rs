//! What the encrypted services read: models and tables, and each side's keys and ciphertexts.

use std::io::Cursor;
use std::rc::Rc;

use ringfed_aggregation::{Tensor, Tensors};
use ringfed_protocol::{decode, encode};
use ringfed_services::message::Reply;
use ringfed_services::{Card, Circuit, Classifier, Packing, Partial, QueryKey, StreamKey, Window};
use ringfed_table::{Column, Input, Matrix, Options};

use super::Decoder;

const TABLE: &str = "Meter 7\r\n\r\nlabel;\"a;\";V\r\n;kW;V\r\n1;1.234,5;-2,5\r\n0;3;4.216\r\n";

pub(super) fn inputs() -> Vec<Decoder> {
    let table = |bytes: &[u8]| Input::whole(Cursor::new(bytes.to_vec()));
    vec![
        Decoder::new("served model", &model(), |bytes| {
            Classifier::from_safetensors(bytes, &Card::default()).is_ok()
        }),
        Decoder::new("column", TABLE.as_bytes(), move |bytes| {
            let Ok(mut column) = Column::open(table(bytes), "v", &[], &Options::default()) else {
                return false;
            };
            std::iter::from_fn(|| column.next_row().transpose()).all(|row| row.is_ok())
        }),
        Decoder::new("features", TABLE.as_bytes(), move |bytes| {
            Matrix::read(table(bytes), (2, 2), None, usize::MAX, &Options::default()).is_ok()
        }),
    ]
}

pub(super) fn network() -> Vec<Decoder> {
    let classifier = Classifier::from_safetensors(&model(), &Card::default()).unwrap();
    let circuit = Rc::new(Circuit::new(&classifier, None).unwrap());
    let key = QueryKey::new(circuit.description(), Packing::Single, &[0; 32]).unwrap();
    let keys = key.evaluation_keys().unwrap();
    let query = key.encrypt(0..1, &|_, _| 0.5).next().unwrap().unwrap();
    let description = encode(&Reply::Model(circuit.description().clone()));
    let answer = Rc::new(move |keys: &[u8], query: &[u8]| {
        let evaluator = circuit.evaluator(keys).ok()?;
        circuit.absorb(&evaluator, Packing::Single, &mut Partial::default(), query).ok()?
    });
    let scores = answer(&keys, &query).unwrap();
    let (answer_again, good_keys, good_query) = (answer.clone(), keys.clone(), query.clone());

    let stream = StreamKey::generate(2).unwrap();
    let readings = stream.encrypt(0, &[Some(1.5), None, Some(-2.0)]).unwrap();
    let sums = Window::new(2).advance(3, &readings).unwrap();
    vec![
        Decoder::new("description", &description, |bytes| {
            let Ok(Reply::Model(description)) = decode(bytes) else { return false };
            let key = QueryKey::new(&description, Packing::Single, &[0; 32]);
            key.is_ok_and(|key| {
                key.encrypt(0..1, &|_, _| description.range[0]).all(|part| part.is_ok())
            })
        }),
        Decoder::new("evaluation keys", &keys, move |keys| answer(keys, &good_query).is_some()),
        Decoder::new("query", &query, move |query| answer_again(&good_keys, query).is_some()),
        Decoder::new("scores", &scores, move |scores| key.decrypt(1, scores).is_ok()),
        Decoder::new("readings", &readings, |readings| Window::new(2).advance(3, readings).is_ok()),
        Decoder::new("window sums", &sums, move |sums| stream.decrypt(0, 3, sums).is_ok()),
    ]
}

fn model() -> Vec<u8> {
    let weights = Tensor::from_f32(vec![2, 3], &[0.5, -1.0, 0.25, 1.0, 0.0, -0.5]).unwrap();
    let (card, mut file) = (Card { input_range: Some([0.0, 1.0]), ..Card::default() }, Vec::new());
    Tensors::from_iter([("weight".into(), weights)])
        .write_with_metadata(&card.metadata(), &mut file)
        .unwrap();
    file
}
