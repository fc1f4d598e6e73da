//! Flower's messages, each fed to a server or a client that is waiting for it.

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::{OutOfRange, Tensor, Tensors};
use ringfed_coordinator::flower::{Next, Options, Reply, Selection, Server, Step, TrainReport};
use ringfed_participant::flower::{Client, Source, StepError, Terms, Ticket, Update};
use ringfed_protocol::flower::{Introduction, Message};
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::{Answer, Endorsement};
use ringfed_protocol::{Digest, Protocol, Signed};

use super::Decoder;

const UNCHECKED: Digest = Digest([0; 32]);

pub(super) fn flower() -> Vec<Decoder> {
    let introduction = new_client(None).unwrap().introduce(0, Some((model().layout(), 1))).unwrap();
    let mut file = Vec::new();
    update().write(&mut file).unwrap();
    let mut decoders = vec![
        Decoder::new("Flower introduction", &introduction, |bytes| {
            Introduction::verify(bytes, 0).is_ok()
        }),
        Decoder::new("Flower waiting update", &file, |bytes| Update::from_bytes(bytes).is_ok()),
    ];
    decoders.extend([Protocol::V1, Protocol::V2].into_iter().flat_map(round));
    decoders
}

/// The request and the reply of each step, and the state that they leave.
fn round(protocol: Protocol) -> Vec<Decoder> {
    let clients = [0, 1].map(|_| new_client(None).unwrap());
    let mut tickets = clients.each_ref().map(|client| client.keep(&update()).ok());
    let mut server = Server::unpinned(&[], Options::default()).unwrap();
    let selection = Selection {
        connected: [0, 1].into(),
        selected: [0, 1].into(),
        model: Arc::new(model()),
        sent: update().sent,
        train_message: UNCHECKED,
        is_steady: false,
        needs_everyone: false,
    };
    let mut round = server.begin(selection).unwrap();
    for (node, client) in (0..).zip(&clients) {
        let report = TrainReport { run_config: UNCHECKED, weight: None, refusal: None, protocol };
        let body = client.introduce(node, Some((model().layout(), 1))).unwrap();
        round.receive(&mut server, node, Reply { report: Some(report), ..reply(body) });
    }

    let (prefix, mut decoders) = (format!("Flower {}", protocol as u8), Vec::new());
    while let Next::Ask(next, step, bodies) = round.advance(&mut server) {
        round = *next;
        let name = format!("{prefix} step {} ({step})", decoders.len() / 2 + 1);
        let (state, ticket) = (clients[0].state().unwrap(), tickets[0]);
        decoders.push(Decoder::new(&format!("{name} request"), &bodies[&0], move |bytes| {
            respond(&new_client(Some(&state)).unwrap(), &mut { ticket }, step, bytes).is_ok()
        }));
        let replies = [0, 1].map(|at| {
            respond(&clients[at], &mut tickets[at], step, &bodies[&(at as u64)]).unwrap()
        });
        let reads = match step {
            Step::Endorse => reads::<Signed<Endorsement>>,
            Step::Answer => reads::<Signed<Answer>>,
            _ => reads::<Upload>,
        };
        decoders.push(Decoder::new(&format!("{name} reply"), &replies[0].body, reads));
        (0..).zip(replies).for_each(|(node, reply)| round.receive(&mut server, node, reply));
    }
    assert_eq!(decoders.len(), 6 * protocol as usize);
    let state = clients[0].state().unwrap();
    decoders.push(Decoder::new(&format!("{prefix} client state"), &state, |bytes| {
        new_client(Some(bytes)).is_some()
    }));
    decoders
}

fn new_client(state: Option<&[u8]>) -> Option<Client> {
    Client::unpinned(state, None).ok()
}

fn model() -> Tensors {
    [("w".into(), Tensor::from_f32(vec![2], &[0.5, -1.5]).unwrap())].into_iter().collect()
}

fn update() -> Update {
    let sent = [("w".into(), Tensor::from_f32(vec![2], &[0.5, 1.0]).unwrap())];
    Update { tensors: model().into(), sent: Arc::new(sent.into_iter().collect()) }
}

fn respond(
    client: &Client,
    ticket: &mut Option<Ticket>,
    step: Step,
    request: &[u8],
) -> Result<Reply, StepError> {
    match step {
        Step::Endorse => client.endorse(request).map(reply),
        Step::Answer => client.answer(request).map(reply),
        _ => {
            let terms = Terms { weight: 1, base: UNCHECKED, out_of_range: OutOfRange::Refuse };
            let source = Source::Waiting(ticket.unwrap(), Some(update()));
            let uploaded = client.upload(request, source, terms)?;
            *ticket = uploaded.ticket;
            let frames = Some(uploaded.payload.frames().concat().into());
            Ok(Reply { frames, ..reply(uploaded.body) })
        }
    }
}

fn reply(body: Vec<u8>) -> Reply {
    Reply { body: Bytes::from(body), ..Reply::default() }
}

fn reads<T: Message>(bytes: &[u8]) -> bool {
    T::from_bytes(bytes).is_ok()
}
