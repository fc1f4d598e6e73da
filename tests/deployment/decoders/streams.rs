//! The handshake, envelopes, requests and the framing of records, over real QUIC on loopback.
//!
//! A hop passes a conversation on until the place where the input departs from a recorded one.
//! There it sends the rest of the input, and ends the stream.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::rustls::pki_types::PrivateKeyDer;
use quinn::{Connection, Endpoint, RecvStream, SendStream, rustls};
use ringfed_protocol::message::{Join, ToCoordinator, ToParticipant};
use ringfed_protocol::provision::{self, Founding, Location, Newcomers};
use ringfed_protocol::{Coding, Config, Node};
use ringfed_transport::{Dialer, Error, Listener, Offers, Payload, admit, join};
use tokio::task::{LocalSet, spawn_local};

use super::Decoder;

const LANES: [&str; 4] = ["participant's stream", "coordinator's stream", "request", "answer"];
const LOOPBACK: &str = "127.0.0.1";

struct Parties {
    coordinator: Node,
    participant: Node,
    hop: (quinn::ServerConfig, quinn::ClientConfig),
    payload: Arc<Payload>,
}

/// One direction of one stream.
#[derive(Default)]
struct Lane {
    seen: RefCell<Vec<u8>>,
    /// How many bytes to pass on, and what to send after them.
    edit: Option<(usize, Vec<u8>)>,
}

type Lanes = [Rc<Lane>; LANES.len()];

pub(super) fn streams() -> Vec<Decoder> {
    let parties = Rc::new(Parties::new());
    let recording = Lanes::default();
    parties.converse(&recording).unwrap();
    let decoder = |(index, name): (usize, &&str)| {
        let (parties, valid) = (parties.clone(), recording[index].seen.take());
        Decoder::new(name, &valid.clone(), move |bytes| {
            let same = std::iter::zip(bytes, &valid).take_while(|(a, b)| a == b).count();
            let edit = (bytes != valid).then(|| (same, bytes[same..].to_vec()));
            let mut lanes = Lanes::default();
            lanes[index] = Rc::new(Lane { edit, ..Lane::default() });
            parties.converse(&lanes).is_ok()
        })
    };
    LANES.iter().enumerate().map(decoder).collect()
}

impl Parties {
    fn new() -> Self {
        let out = tempfile::tempdir().unwrap();
        let loopback = Location { hosts: vec![LOOPBACK.into()], port: 0 };
        let plan = Founding {
            participants: Newcomers { names: vec!["a".into()], requests: Vec::new() },
            coordinator: loopback.clone(),
            relay: Some(loopback),
            valid_days: provision::DEFAULT_VALID_DAYS,
        };
        provision::found(out.path(), &plan, &Config::default()).unwrap();
        let [coordinator, participant, relay] =
            ["coordinator", "a", "relay"].map(|name| Node::open(&out.path().join(name)).unwrap());
        let payload = Arc::new(Payload::from_bytes(Coding::default(), &[7; 500]));
        Self { coordinator, participant, hop: configure(&relay), payload }
    }

    /// A join, a message up, a fetch and a message down. Whatever arrives must be what was sent.
    fn converse(&self, lanes: &Lanes) -> Result<(), Error> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        LocalSet::new().block_on(&runtime, async {
            let any_port = format!("{LOOPBACK}:0").parse().unwrap();
            let listener = Listener::bind(&self.coordinator, Some(any_port), 0).unwrap();
            let mut hop = Endpoint::server(self.hop.0.clone(), any_port).unwrap();
            hop.set_default_client_config(self.hop.1.clone());
            let address = hop.local_addr().unwrap().to_string();
            let (upstream, lanes) = (listener.address(), lanes.clone());
            spawn_local(async move {
                let near = hop.accept().await?.await.ok()?;
                let far = hop.connect(upstream, LOOPBACK).ok()?.await.ok()?;
                spawn_local(mirror(near.clone(), far.clone(), lanes[..2].to_vec()));
                mirror(far, near, lanes[2..].to_vec()).await
            });
            tokio::select! {
                ended = self.coordinate(&listener) => ended,
                ended = self.participate(&address) => ended,
            }
        })
    }

    async fn coordinate(&self, listener: &Listener) -> Result<(), Error> {
        let mut link = admit(listener.accept(1).await.unwrap(), &self.coordinator).await?.link;
        assert!(matches!(link.receiver.receive().await?, ToCoordinator::Done));
        let fetched =
            link.transfers.fetch(self.payload.manifest(), &mut Default::default()).await?;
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

/// The first stream that `from` opens takes `lanes`. Later ones are resends, and pass unchanged.
async fn mirror(from: Connection, to: Connection, mut lanes: Vec<Rc<Lane>>) -> Option<()> {
    loop {
        let (reply, request) = from.accept_bi().await.ok()?;
        let (onward, response) = to.open_bi().await.ok()?;
        spawn_local(pump(response, reply, lanes.pop().unwrap_or_default()));
        spawn_local(pump(request, onward, lanes.pop().unwrap_or_default()));
    }
}

async fn pump(mut source: RecvStream, mut sink: SendStream, lane: Rc<Lane>) -> Option<()> {
    let (mut faithful, rest) = lane.edit.clone().unwrap_or((usize::MAX, Vec::new()));
    while faithful > 0 {
        let bytes = source.read_chunk(faithful, true).await.ok()??.bytes;
        faithful -= bytes.len();
        lane.seen.borrow_mut().extend(&bytes);
        sink.write_all(&bytes).await.ok()?;
    }
    sink.write_all(&rest).await.ok()?;
    drop(sink);
    source.read_to_end(usize::MAX).await.ok().map(drop)
}

#[allow(deprecated, reason = "the transport uses the same provider")]
fn configure(relay: &Node) -> (quinn::ServerConfig, quinn::ClientConfig) {
    let chain = || vec![relay.certificate().unwrap().to_vec().into()];
    let key = || PrivateKeyDer::Pkcs8(relay.identity.tls_key().to_vec().into());
    let mut roots = rustls::RootCertStore::empty();
    roots.add(relay.roster.authority.to_vec().into()).unwrap();
    let server = rustls::ServerConfig::builder().with_no_client_auth();
    let mut server = server.with_single_cert(chain(), key()).unwrap();
    let client = rustls::ClientConfig::builder().with_root_certificates(roots);
    let mut client = client.with_client_auth_cert(chain(), key()).unwrap();
    server.alpn_protocols = vec![b"ringfed/1".into()];
    client.alpn_protocols.clone_from(&server.alpn_protocols);
    (
        quinn::ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(server).unwrap())),
        quinn::ClientConfig::new(Arc::new(QuicClientConfig::try_from(client).unwrap())),
    )
}
