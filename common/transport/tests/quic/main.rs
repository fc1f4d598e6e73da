//! Real connections on loopback, directly and through a forwarding hop.

mod datagrams;
mod records;

use std::sync::Arc;
use std::time::Duration;

use ringfed_protocol::config::Network;
use ringfed_protocol::message::{Join, Refusal, ToCoordinator, ToParticipant};
use ringfed_protocol::provision::{self, Location, NewFederation, Newcomers, RosterChange};
use ringfed_protocol::{Coding, Config, Node, TransferCounts};
use ringfed_transport::{
    Dialer, Error, Hop, Link, Listener, MAX_RESENDS, Offers, Payload, TlsRefusal, admit, forward,
    join,
};
use tempfile::TempDir;

type ParticipantLink = Link<ToCoordinator, ToParticipant>;
type CoordinatorLink = Link<ToParticipant, ToCoordinator>;

struct Federation(TempDir);

impl Federation {
    fn new() -> Self {
        let out = tempfile::tempdir().unwrap();
        let loopback = Location { hosts: vec!["127.0.0.1".into()], port: 0 };
        let plan = NewFederation {
            participants: Newcomers { names: vec!["a".into(), "b".into()], requests: Vec::new() },
            coordinator: loopback.clone(),
            relay: Some(loopback),
            valid_days: 1,
        };
        provision::create(out.path(), &plan, &Config::default()).unwrap();
        Self(out)
    }

    fn node(&self, name: &str) -> Node {
        Node::open(&self.0.path().join(name)).unwrap()
    }

    /// Signs a new roster, and returns the coordinator with it.
    fn update(&self, add: &[&str], revoke: &[&str], valid_days: u16) -> Node {
        let strings = |names: &[&str]| names.iter().map(|name| name.to_string()).collect();
        let add = Newcomers { names: strings(add), requests: Vec::new() };
        let update = RosterChange {
            add,
            revoke: strings(revoke),
            publisher: None,
            renew: false,
            valid_days,
            overrides: Vec::new(),
        };
        let roster = provision::update(self.0.path(), &update).unwrap().roster;
        Node { roster: Arc::new(roster), ..self.node("coordinator") }
    }
}

fn listen(node: &Node) -> Listener {
    let mut network = Network::default();
    network.listen = "127.0.0.1:0".parse().ok();
    Listener::open(node, &network, 0).unwrap()
}

/// Runs a hop that applies `damage` to the frames going up. Returns its address.
fn relay(
    node: Node,
    upstream: String,
    damage: impl FnMut(&mut [u8], u32) + Send + 'static,
) -> String {
    relay_by(node, upstream, Hop::new(Box::new(damage), Duration::ZERO))
}

fn relay_by(node: Node, upstream: String, up: Hop) -> String {
    let listener = listen(&node);
    let address = listener.address().to_string();
    let hops = (up, Hop::new(Box::new(|_, _| {}), Duration::ZERO));
    tokio::spawn(async move {
        let incoming = listener.accept(8).await.unwrap();
        forward(incoming, &Dialer::default(), &node, &upstream, hops).await
    });
    address
}

async fn connect(
    coordinator: Node,
    participant: Node,
    route: impl FnOnce(String) -> String,
) -> Result<(CoordinatorLink, ParticipantLink), Error> {
    connect_with([Network::default(), Network::default()], coordinator, participant, route).await
}

/// `networks` are the coordinator's settings and the participant's.
async fn connect_with(
    mut networks: [Network; 2],
    coordinator: Node,
    participant: Node,
    route: impl FnOnce(String) -> String,
) -> Result<(CoordinatorLink, ParticipantLink), Error> {
    networks[0].listen = "127.0.0.1:0".parse().ok();
    let listener = Listener::open(&coordinator, &networks[0], 0).unwrap();
    let dialer = Dialer::default().tuned(&networks[1]);
    let address = route(listener.address().to_string());
    let admitted =
        tokio::spawn(async move { admit(listener.accept(8).await.unwrap(), &coordinator).await });
    let roster = &participant.roster;
    let declared =
        Join { weight: 1, roster_number: roster.number, roster: roster.digest(), last_endorsed: 0 };
    let (link, _) = join(&dialer, &participant, &address, declared).await?;
    Ok((admitted.await.unwrap()?.link, link))
}

/// What `participant` is told, directly and through the relay.
async fn refusals(federation: &Federation, coordinator: Node, participant: Node) -> [Error; 2] {
    let direct = connect(coordinator.clone(), participant.clone(), |address| address).await;
    let relayed =
        connect(coordinator, participant, |to| relay(federation.node("relay"), to, |_, _| {}))
            .await;
    [direct.unwrap_err(), relayed.unwrap_err()]
}

/// Uploads three frames through `damage`.
async fn upload(
    coding: Coding,
    damage: impl FnMut(&mut [u8], u32) + Send + 'static,
) -> (Result<(), Error>, TransferCounts) {
    let federation = Federation::new();
    let route = |to| relay(federation.node("relay"), to, damage);
    let links = connect(federation.node("coordinator"), federation.node("a"), route).await.unwrap();
    transfer(&links, coding, 300_001).await
}

/// Uploads `length` bytes, and checks that what is accepted is what was sent.
async fn transfer(
    (coordinator, participant): &(CoordinatorLink, ParticipantLink),
    coding: Coding,
    length: u32,
) -> (Result<(), Error>, TransferCounts) {
    let bytes: Vec<u8> = (0..length).map(|i| (i.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    let (payload, offers) = (Arc::new(Payload::from_bytes(coding, &bytes)), Offers::default());
    offers.set([payload.clone()]);
    let mut counts = TransferCounts::default();
    let fetched = tokio::select! {
        fetched = coordinator.transfers.fetch(payload.manifest(), &mut counts) => fetched,
        error = participant.transfers.serve(&offers) => panic!("{error}"),
    };
    (fetched.map(|fetched| assert!(fetched.into_bytes(bytes.len() as u64) == bytes)), counts)
}

#[tokio::test]
async fn a_strangers_certificate_is_refused_by_either_side() {
    let (ours, theirs) = (Federation::new(), Federation::new());
    // This stranger trusts our authority, so only the server's check can stop it.
    let mut trusting = theirs.node("a");
    let mut body = ringfed_protocol::RosterBody::clone(&trusting.roster);
    body.authority = ours.node("a").roster.authority.clone();
    trusting.roster = Arc::new(
        ringfed_protocol::Roster::new(theirs.node("operator").identity.sign(body)).unwrap(),
    );
    for stranger in [theirs.node("a"), trusting] {
        for error in refusals(&ours, ours.node("coordinator"), stranger).await {
            assert!(matches!(error, Error::Tls(TlsRefusal::OtherFederation)), "{error}");
        }
    }
}

#[tokio::test]
async fn a_revoked_member_is_told_so() {
    let federation = Federation::new();
    for error in
        refusals(&federation, federation.update(&[], &["b"], 1), federation.node("b")).await
    {
        assert!(matches!(error, Error::Refused(Refusal::Revoked)), "{error}");
    }
}

#[tokio::test]
async fn an_expired_certificate_is_told_so() {
    let federation = Federation::new();
    let coordinator = federation.update(&["late"], &[], 0);
    for error in refusals(&federation, coordinator, federation.node("late")).await {
        assert!(matches!(error, Error::Tls(TlsRefusal::OursExpired)), "{error}");
    }
}

#[tokio::test]
async fn a_wrong_host_name_is_told_so() {
    let federation = Federation::new();
    let rename = |address: String| address.replace("127.0.0.1", "localhost");
    let relay = |to| relay(federation.node("relay"), to, |_, _| {});
    let routes: [&dyn Fn(String) -> String; 3] =
        [&rename, &|to| rename(relay(to)), &|to| relay(rename(to))];
    for route in routes {
        let error =
            connect(federation.node("coordinator"), federation.node("a"), route).await.unwrap_err();
        assert!(error.to_string().contains("wrong host name"), "{error}");
    }
}

#[tokio::test]
async fn a_relay_is_neither_a_member_nor_the_coordinator() {
    let federation = Federation::new();
    let node = |name| federation.node(name);
    let as_member =
        connect(node("coordinator"), node("relay"), |address| address).await.unwrap_err();
    assert!(matches!(as_member, Error::Refused(Refusal::Stranger)), "{as_member}");
    assert!(connect(node("relay"), node("a"), |address| address).await.is_err());
    let member_as_server = connect(node("b"), node("a"), |address| address).await.unwrap_err();
    assert!(matches!(member_as_server, Error::Tls(_)), "{member_as_server}");
}

#[tokio::test]
async fn a_peer_that_never_joins_gives_way_and_one_that_has_joined_does_not() {
    let federation = Federation::new();
    let (coordinator, participant) = (federation.node("coordinator"), federation.node("a"));
    let listener = listen(&coordinator);
    let (address, dialer) = (listener.address().to_string(), Dialer::default());
    let roster = participant.roster.digest();
    let declared = Join { weight: 1, roster_number: 1, roster, last_endorsed: 0 };
    let dial = || join(&dialer, &participant, &address, declared);
    let next = async || listener.accept(1).await.unwrap();

    // Its TLS handshake goes on in the background, but it is not polled again to say hello.
    let mut silent = Box::pin(dial());
    let waiting = tokio::select! {
        incoming = next() => admit(incoming, &coordinator),
        _ = &mut silent => unreachable!(),
    };
    let (turned_out, admitted, joined) =
        tokio::join!(waiting, async { admit(next().await, &coordinator).await }, dial());
    assert!(turned_out.unwrap_err().to_string().contains("newer"));
    let _links = (admitted.unwrap(), joined.unwrap());
    tokio::select! {
        _ = next() => panic!("a member was turned out"),
        refused = dial() => assert!(refused.is_err()),
    }
}

#[tokio::test]
async fn a_connection_outlasts_training_longer_than_the_idle_timeout() {
    let federation = Federation::new();
    let route = |to| relay(federation.node("relay"), to, |_, _| {});
    let (mut coordinator, mut participant) =
        connect(federation.node("coordinator"), federation.node("a"), route).await.unwrap();
    tokio::time::sleep(Duration::from_secs(33)).await;
    participant.sender.send(&ToCoordinator::Done).await.unwrap();
    assert!(matches!(coordinator.receiver.receive().await, Ok(ToCoordinator::Done)));
}

#[tokio::test]
async fn an_oversized_message_is_refused_by_its_header() {
    let federation = Federation::new();
    let (mut coordinator, mut participant) =
        connect(federation.node("coordinator"), federation.node("a"), |address| address)
            .await
            .unwrap();
    let message = ToCoordinator::RefuseSet { round: 1, reason: "x".repeat(65 << 20) };
    tokio::select! {
        sent = participant.sender.send(&message) => panic!("all of it was read: {sent:?}"),
        received = coordinator.receiver.receive() => {
            assert!(received.unwrap_err().to_string().contains("at most"));
        }
    }
}

#[tokio::test]
async fn faults_within_the_code_need_no_resend() {
    let (fetched, counts) =
        upload(Coding::default(), |frame, _| frame[..40].iter_mut().for_each(|byte| *byte ^= 0x5a))
            .await;
    fetched.unwrap();
    assert_eq!((counts.symbols_corrected, counts.frames_resent), (30, 0));
}

#[tokio::test]
async fn only_the_frame_beyond_repair_is_sent_again() {
    let clean = upload(Coding::default(), |_, _| {}).await.1.bytes;
    // All zeros is a codeword, so here the digest alone sees the damage.
    for filling in [0, 0xa7] {
        let mut frames = 0;
        let wreck_the_third = move |frame: &mut [u8], _| {
            frames += 1;
            if frames == 3 {
                frame.fill(filling);
            }
        };
        let (fetched, counts) = upload(Coding::default(), wreck_the_third).await;
        fetched.unwrap();
        assert_eq!(counts.frames_resent, 1);
        assert!(counts.bytes - clean < clean / 5);
    }
}

#[tokio::test]
async fn without_the_code_damage_is_detected_and_resends_are_bounded() {
    let uncoded = Coding { enabled: false, interleave: true };
    let (fetched, counts) = upload(uncoded, |frame, _| frame[7] ^= 1).await;
    assert!(fetched.unwrap_err().to_string().contains("code.enabled=true"));
    assert_eq!(counts.frames_resent, 3 * u64::from(MAX_RESENDS));
}
