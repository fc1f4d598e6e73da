//! Flower's messages, each fed to a server or a client that is waiting for it.

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::{OutOfRange, Tensor, Tensors};
use ringfed_coordinator::flower::{Next, Options, Reply, Selection, Server, TrainReport};
use ringfed_participant::flower::{Client, StepError, Update};
use ringfed_protocol::flower::{Introduction, Message};
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::{Answer, Endorsement};
use ringfed_protocol::{Digest, Signed};

use super::Decoder;

const UNCHECKED: Digest = Digest([0; 32]);

/// How a client replies to a request.
type Respond = fn(&Client, &[u8]) -> Result<Reply, StepError>;
/// Whether the server can read a reply.
type Reads = fn(&[u8]) -> bool;

pub(super) fn flower() -> Vec<Decoder> {
    let steps: [(&str, Respond, Reads); 3] = [
        ("upload", upload, reads::<Upload>),
        ("endorse", |client, body| client.endorse(body).map(reply), reads::<Signed<Endorsement>>),
        ("answer", |client, body| client.answer(body).map(reply), reads::<Signed<Answer>>),
    ];
    let clients = [0, 1].map(|_| Client::unpinned(None).unwrap());
    let mut server = Server::unpinned(&[], Options::default()).unwrap();
    let selection = Selection {
        connected: [0, 1].into(),
        selected: [0, 1].into(),
        model: Arc::new(model()),
        train_message: UNCHECKED,
        is_steady: false,
        needs_everyone: false,
    };
    let mut round = server.begin(selection).unwrap();
    let introduce = |node| clients[node as usize].introduce(node, Some((model().layout(), 1)));
    for node in 0..2 {
        let report = Some(TrainReport { run_config: UNCHECKED, weight: None, refusal: None });
        round.receive(&mut server, node, Reply { report, ..reply(introduce(node).unwrap()) });
    }

    let mut decoders = vec![Decoder::new("Flower introduction", &introduce(0).unwrap(), |bytes| {
        Introduction::verify(bytes, 0).is_ok()
    })];
    for (name, respond, reads) in steps {
        let Next::Ask(next, _, bodies) = round.advance(&mut server) else { panic!("no {name}") };
        round = *next;
        let state = clients[0].state().unwrap();
        decoders.push(Decoder::new(&format!("Flower {name} request"), &bodies[&0], move |bytes| {
            respond(&Client::unpinned(Some(&state)).unwrap(), bytes).is_ok()
        }));
        let replies = [0, 1].map(|node| respond(&clients[node as usize], &bodies[&node]).unwrap());
        decoders.push(Decoder::new(&format!("Flower {name} reply"), &replies[0].body, reads));
        (0..).zip(replies).for_each(|(node, reply)| round.receive(&mut server, node, reply));
    }
    decoders.push(Decoder::new("Flower client state", &clients[0].state().unwrap(), |bytes| {
        Client::unpinned(Some(bytes)).is_ok()
    }));
    decoders
}

fn model() -> Tensors {
    [("w".into(), Tensor::from_f32(vec![2], &[0.5, -1.5]).unwrap())].into_iter().collect()
}

fn upload(client: &Client, request: &[u8]) -> Result<Reply, StepError> {
    let (tensors, out_of_range) = (&model(), OutOfRange::Refuse);
    let update = Update { tensors, weight: 1, base: UNCHECKED, out_of_range };
    let (body, payload) = client.upload(request, update, None)?;
    Ok(Reply { frames: Some(payload.frames().concat().into()), ..reply(body) })
}

fn reply(body: Vec<u8>) -> Reply {
    Reply { body: Bytes::from(body), ..Reply::default() }
}

fn reads<T: Message>(bytes: &[u8]) -> bool {
    T::from_bytes(bytes).is_ok()
}
