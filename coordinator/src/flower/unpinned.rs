//! The roster that is made during a run, where the user pins none.

use bytes::Bytes;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::flower::Introduction;
use ringfed_protocol::{self as protocol, Member, MemberId, Privacy, Roster, RosterBody};

use super::{RoundFailure, Selection, Server};

/// A roster of the `nodes` that have trained. The server signs it itself, so it protects nobody
/// from the server.
pub(super) fn roster<'a>(
    Server { identity, config, .. }: &Server,
    nodes: impl ExactSizeIterator<Item = &'a Introduction>,
    selection: &Selection,
) -> Result<Roster, RoundFailure> {
    let (trained, selected) = (nodes.len(), selection.selected.len());
    let member = |(id, Introduction { node, keys, .. }): (u32, &Introduction)| Member {
        id: MemberId(id),
        name: format!("node-{node}"),
        keys: keys.clone(),
        certificate: Bytes::new(),
    };
    let min_participants =
        config.federation.fewest_uploads(selected, selection.connected.len().max(selected));
    let (holders, threshold) = config.crypto.holders_and_threshold(trained);
    for (setting, needed) in
        [("min_participants", min_participants), ("key_holders", holders), ("threshold", threshold)]
    {
        if trained < needed {
            return Err(RoundFailure::TooFewClients { trained, setting, needed });
        }
    }
    let keys = identity.public().clone();
    let body = RosterBody {
        operator: keys.signing,
        number: 1,
        authority: Bytes::new(),
        coordinator: protocol::Server {
            hosts: Vec::new(),
            port: 0,
            keys,
            certificate: Bytes::new(),
        },
        relay: None,
        members: (0..).zip(nodes).map(member).collect(),
        revoked: Vec::new(),
        publisher: MemberId(0),
        privacy: Privacy {
            settings: config.crypto.settings(),
            reveal: Reveal::Coordinator,
            holders: (0..holders as u32).map(MemberId).collect(),
            threshold,
            min_participants,
        },
    };
    Ok(Roster::new(identity.sign(body))?)
}
