//! The handshake, envelopes, requests, datagrams and the framing of records, over real QUIC.
//!
//! A hop passes a conversation on until the place where the input departs from a recorded one.
//! It puts a wrong datagram in place of the sender's, so that the receiver goes on to ask for the
//! gaps and then for the whole frame.

use std::rc::Rc;
use std::sync::Arc;

use quinn::Endpoint;
use ringfed_protocol::config::{Network, Transport};
use ringfed_protocol::message::{Join, ToCoordinator, ToParticipant};
use ringfed_protocol::provision::{self, Location, NewFederation, Newcomers};
use ringfed_protocol::{Coding, Config, Node, TransferCounts};
use ringfed_transport::{Dialer, Error, Listener, Offers, Payload, admit, join};
use tokio::task::{LocalSet, spawn_local};

use super::Decoder;
use super::hop::{self, Edit, Lane};

const LANES: [&str; 8] = [
    "participant's stream",
    "coordinator's stream",
    "request for datagrams",
    "end of the datagrams",
    "request for gaps",
    "gaps",
    "request for frames",
    "frames",
];
const LOOPBACK: &str = "127.0.0.1";

struct Parties {
    coordinator: Node,
    participant: Node,
    hop: (quinn::ServerConfig, quinn::ClientConfig),
    payload: Arc<Payload>,
}

type Lanes = [Rc<Lane>; LANES.len()];

pub(super) fn streams() -> Vec<Decoder> {
    let (parties, recording) = (Rc::new(Parties::new()), Lanes::default());
    assert!(parties.converse(&recording, wrong_datagram()));
    let lane_decoder = |name: &str, index: usize, message: Option<usize>, valid: Vec<u8>| {
        let parties = parties.clone();
        Decoder::new(name, &valid.clone(), move |bytes| {
            let same = std::iter::zip(bytes, &valid).take_while(|(a, b)| a == b).count();
            let edit = (bytes != valid).then(|| Edit { message, same, rest: bytes[same..].into() });
            let mut lanes = Lanes::default();
            lanes[index] = Rc::new(Lane { edit, ..Lane::default() });
            parties.converse(&lanes, wrong_datagram())
        })
    };
    let mut decoders = Vec::new();
    for (index, name) in LANES.into_iter().enumerate() {
        let seen = recording[index].seen.take();
        for (number, message) in hop::messages(&seen).into_iter().enumerate() {
            let name = format!("{name}, message {number}");
            decoders.push(lane_decoder(&name, index, Some(number), message));
        }
        decoders.push(lane_decoder(name, index, None, seen));
    }
    let parties = parties.clone();
    decoders.push(Decoder::new("datagram", &wrong_datagram(), move |bytes| {
        parties.converse(&Lanes::default(), bytes.into())
    }));
    decoders
}

/// The first fetch's tag, an offset of 0, and half of a frame that was never sent.
fn wrong_datagram() -> Vec<u8> {
    [0; 8].into_iter().chain((0..500u32).map(|i| (i * i % 251) as u8)).collect()
}

impl Parties {
    fn new() -> Self {
        let out = tempfile::tempdir().unwrap();
        let loopback = Location { hosts: vec![LOOPBACK.into()], port: 0 };
        let plan = NewFederation {
            participants: Newcomers { names: vec!["a".into()], requests: Vec::new() },
            coordinator: loopback.clone(),
            relay: Some(loopback),
            valid_days: provision::DEFAULT_VALID_DAYS,
        };
        provision::create(out.path(), &plan, &Config::default()).unwrap();
        let [coordinator, participant, relay] =
            ["coordinator", "a", "relay"].map(|name| Node::open(&out.path().join(name)).unwrap());
        let payload = Arc::new(Payload::from_bytes(Coding::default(), &[7; 500]));
        Self { coordinator, participant, hop: hop::configure(&relay), payload }
    }

    /// A join, a message up, a fetch and a message down. Whatever arrives must be what was sent.
    ///
    /// Returns whether it ended as recorded: well, after asking for the gaps and for the frame.
    fn converse(&self, lanes: &Lanes, datagram: Vec<u8>) -> bool {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let mut counts = TransferCounts::default();
        let ended = LocalSet::new().block_on(&runtime, async {
            let any_port = format!("{LOOPBACK}:0").parse().unwrap();
            let mut network = Network::default();
            (network.listen, network.transport) = (Some(any_port), Transport::Datagrams);
            let listener = Listener::open(&self.coordinator, &network, 0).unwrap();
            let mut hop = Endpoint::server(self.hop.0.clone(), any_port).unwrap();
            hop.set_default_client_config(self.hop.1.clone());
            let address = hop.local_addr().unwrap().to_string();
            let (upstream, lanes) = (listener.address(), lanes.clone());
            spawn_local(async move {
                let near = hop.accept().await?.await.ok()?;
                let far = hop.connect(upstream, LOOPBACK).ok()?.await.ok()?;
                spawn_local(hop::mirror(near.clone(), far.clone(), lanes[..2].to_vec(), None));
                hop::mirror(far, near, lanes[2..].to_vec(), Some(datagram)).await
            });
            tokio::select! {
                ended = self.coordinate(&listener, &mut counts) => ended,
                ended = self.participate(&address) => ended,
            }
        });
        ended.is_ok() && counts.frames_resent == 2
    }

    async fn coordinate(
        &self,
        listener: &Listener,
        counts: &mut TransferCounts,
    ) -> Result<(), Error> {
        let mut link = admit(listener.accept(1).await.unwrap(), &self.coordinator).await?.link;
        assert!(matches!(link.receiver.receive().await?, ToCoordinator::Done));
        let fetched = link.transfers.fetch(self.payload.manifest(), counts).await?;
        assert_eq!(fetched.frames(), self.payload.frames());
        link.sender.send(&ToParticipant::Finished).await?;
        std::future::pending().await
    }

    async fn participate(&self, address: &str) -> Result<(), Error> {
        let roster = self.participant.roster.digest();
        let declared = Join { weight: 1, roster_number: 1, roster, last_endorsed: 0 };
        let (mut link, _) = join(&Dialer::default(), &self.participant, address, declared).await?;
        link.sender.send(&ToCoordinator::Done).await?;
        let offers = Offers::default();
        offers.set([self.payload.clone()]);
        tokio::select! {
            error = link.transfers.serve(&offers) => Err(error),
            message = link.receiver.receive() => {
                message.map(|message| assert!(matches!(message, ToParticipant::Finished)))
            }
        }
    }
}
