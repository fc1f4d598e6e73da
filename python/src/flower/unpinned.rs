//! The roster that is made during a run, where the user pins none.

use bytes::Bytes;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::{
    Config, Identity, Member, MemberId, Privacy, PublicKeys, Roster, RosterBody, Server,
};

/// A roster of the Flower `nodes` that answered, of `selected` that were asked and `connected` in
/// all. The server signs it itself, so it protects nobody from the server.
pub(super) fn roster(
    server: &Identity,
    nodes: &[(u64, &PublicKeys)],
    selected: usize,
    connected: usize,
    config: &Config,
) -> Result<Roster, String> {
    let member = |(id, &(node, keys)): (u32, &(u64, &PublicKeys))| Member {
        id: MemberId(id),
        name: format!("node-{node}"),
        keys: keys.clone(),
        certificate: Bytes::new(),
    };
    let min_participants = config.federation.fewest_uploads(selected, connected.max(selected));
    let (holders, threshold) = config.crypto.holders_and_threshold(nodes.len());
    for (setting, needed) in
        [("min_participants", min_participants), ("key_holders", holders), ("threshold", threshold)]
    {
        if nodes.len() < needed {
            return Err(format!("{} clients trained, and {setting} is {needed}", nodes.len()));
        }
    }
    let keys = server.public().clone();
    let body = RosterBody {
        operator: keys.signing,
        number: 1,
        authority: Bytes::new(),
        coordinator: Server { hosts: Vec::new(), port: 0, keys, certificate: Bytes::new() },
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
    Roster::new(server.sign(body)).map_err(|error| error.to_string())
}
