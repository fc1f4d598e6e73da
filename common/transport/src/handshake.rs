//! Joining: each side signs a challenge from the other, so that no relay can stand in for either.
//!
//! ```text
//! participant → its key and a nonce          coordinator → a nonce
//! participant → Join, signed                 coordinator → Admission, signed
//! ```

use std::cmp::Ordering;
use std::time::Duration;

use quinn::{Connection, RecvStream, SendStream};
use ringfed_protocol::config::Transport;
use ringfed_protocol::message::{
    Admission, Join, MAX_WEIGHT, Refusal, ToCoordinator, ToParticipant,
};
use ringfed_protocol::{
    Digest, MemberId, Node, Roster, SigningPublicKey, decode, encode, live, random_bytes,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use crate::{Dialer, Error, Incoming, Link, Receiver, Sender, Transfers, record};

const JOIN_TIMEOUT: Duration = Duration::from_secs(30);
const REFUSAL_LINGER: Duration = Duration::from_secs(5);
/// The limit on a message from somebody who has not yet been admitted.
const STRANGER_BYTES: usize = 1 << 10;
/// Holds the largest layout, or the largest manifest, with a grant for each of 10,000 members.
const PARTICIPANT_BYTES: usize = 64 << 20;
/// Holds the key shares of 10,000 uploads at ring degree 8192.
const COORDINATOR_BYTES: usize = 256 << 20;

/// What a link is for. A peer that came for something else fails the first signature.
#[derive(Clone, Copy)]
pub(crate) struct Purpose {
    pub(crate) context: &'static str,
    /// The limits on a message from the member and from the server.
    pub(crate) message_bytes: (usize, usize),
}

const ROUNDS: Purpose =
    Purpose { context: "ringfed 1 channel", message_bytes: (PARTICIPANT_BYTES, COORDINATOR_BYTES) };

#[derive(Serialize, Deserialize)]
struct Hello {
    key: SigningPublicKey,
    nonce: [u8; 32],
}

/// A participant who has proved its place in the roster.
#[derive(Debug)]
pub struct Admitted<Out = ToParticipant, In = ToCoordinator> {
    /// Who it is.
    pub member: MemberId,
    /// What it declared.
    pub join: Join,
    /// The connection.
    pub link: Link<Out, In>,
}

/// Joins the coordinator at `address`, or behind the relay there.
///
/// Also returns the coordinator's roster, if that is newer than the node's.
pub async fn join(
    dialer: &Dialer,
    node: &Node,
    address: &str,
    join: Join,
) -> Result<(Link<ToCoordinator, ToParticipant>, Option<Roster>), Error> {
    join_for(ROUNDS, dialer, node, address, join).await
}

/// [`join`], with the messages of either protocol.
#[doc(hidden)]
pub async fn join_live(
    dialer: &Dialer,
    node: &Node,
    address: &str,
    join: Join,
) -> Result<(Link<live::ToCoordinator, live::ToParticipant>, Option<Roster>), Error> {
    join_for(ROUNDS, dialer, node, address, join).await
}

pub(crate) async fn join_for<Out: Serialize, In: DeserializeOwned + Send + 'static>(
    Purpose { context, message_bytes: (_, limit) }: Purpose,
    dialer: &Dialer,
    node: &Node,
    address: &str,
    join: Join,
) -> Result<(Link<Out, In>, Option<Roster>), Error> {
    let transport = dialer.tuning.transport;
    let connection = dialer.connect(node, address).await?;
    in_time(async {
        let (mut send, mut receive) = connection.open_bi().await?;
        let hello = Hello { key: node.identity.public().signing, nonce: random_bytes() };
        record::write_message(&mut send, &encode(&hello)).await?;
        let nonce = decode(&record::read_message(&mut receive, STRANGER_BYTES).await?)?;
        let peer = (node.roster.coordinator.keys.signing, limit, context);
        let mut link = link((connection, transport), (send, receive), node, peer, (&hello, nonce));

        link.sender.send_encoded(encode(&join)).await?;
        let admission: Admission = link.receiver.receive_as(COORDINATOR_BYTES).await?;
        let newer = match admission.map_err(Error::Refused)? {
            None => None,
            Some(signed) => match node.roster.related(*signed) {
                Ok(roster) if roster.number > node.roster.number => Some(roster),
                _ => return Err(Error::Garbled("a roster that is forged or not newer".into())),
            },
        };
        Ok((link, newer))
    })
    .await
}

/// The coordinator's side of [`join`].
pub async fn admit(incoming: Incoming, node: &Node) -> Result<Admitted, Error> {
    admit_for(ROUNDS, incoming, node).await
}

/// The coordinator's side of [`join_live`].
#[doc(hidden)]
pub async fn admit_live(
    incoming: Incoming,
    node: &Node,
) -> Result<Admitted<live::ToParticipant, live::ToCoordinator>, Error> {
    admit_for(ROUNDS, incoming, node).await
}

pub(crate) async fn admit_for<Out: Serialize, In: DeserializeOwned + Send + 'static>(
    Purpose { context, message_bytes: (limit, _) }: Purpose,
    incoming: Incoming,
    node: &Node,
) -> Result<Admitted<Out, In>, Error> {
    let transport = incoming.tuning.transport;
    let join = async |connection: Connection| {
        let (mut send, mut receive) = connection.accept_bi().await?;
        let hello: Hello = decode(&record::read_message(&mut receive, STRANGER_BYTES).await?)?;
        let nonce: [u8; 32] = random_bytes();
        record::write_message(&mut send, &encode(&nonce)).await?;
        let peer = (hello.key, limit, context);
        let mut link = link((connection, transport), (send, receive), node, peer, (&hello, nonce));

        let join: Join = link.receiver.receive_as(STRANGER_BYTES).await?;
        let verdict = judge(&node.roster, &hello.key, &join);
        let is_behind = join.roster_number < node.roster.number;
        let newer = || is_behind.then(|| Box::new(node.roster.signed().clone()));
        let admission: Admission = verdict.clone().map(|_| newer());
        link.sender.send_encoded(encode(&admission)).await?;
        match verdict {
            Ok(member) => Ok(Admitted { member, join, link }),
            Err(refusal) => {
                link.sender.linger(REFUSAL_LINGER).await;
                Err(Error::Refused(refusal))
            }
        }
    };
    incoming.connect(|connection| in_time(join(connection))).await
}

fn judge(roster: &Roster, key: &SigningPublicKey, join: &Join) -> Result<MemberId, Refusal> {
    match join.roster_number.cmp(&roster.number) {
        _ if roster.is_revoked(key) => Err(Refusal::Revoked),
        _ if join.weight > MAX_WEIGHT => Err(Refusal::TooHeavy),
        Ordering::Greater => Err(Refusal::CoordinatorBehind(roster.number)),
        Ordering::Equal if join.roster != roster.digest() => Err(Refusal::RosterDiffers),
        _ => roster.member_with(key).map(|member| member.id).ok_or(Refusal::Stranger),
    }
}

fn link<Out: Serialize, In: DeserializeOwned + Send + 'static>(
    (connection, transport): (Connection, Transport),
    (send, receive): (SendStream, RecvStream),
    node: &Node,
    (peer, limit, context): (SigningPublicKey, usize, &str),
    challenge: (&Hello, [u8; 32]),
) -> Link<Out, In> {
    let channel = |from: &SigningPublicKey, to: &SigningPublicKey| {
        Digest::in_context(context, &(node.roster.operator, challenge, from, to))
    };
    let own = node.identity.public().signing;
    Link {
        sender: Sender::new(connection.clone(), send, node.identity.clone(), channel(&own, &peer)),
        receiver: Receiver::new(receive, peer, channel(&peer, &own), limit),
        transfers: Transfers::new(connection, transport),
    }
}

async fn in_time<T>(steps: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
    timeout(JOIN_TIMEOUT, steps).await.map_err(|_| Error::Lost("joining timed out".into()))?
}
