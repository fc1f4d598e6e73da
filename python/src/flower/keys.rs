//! Keys and rosters that are made during a run, where the user pins none.

use std::fs;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use pyo3::PyResult;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::storage::{Stored, header};
use ringfed_protocol::{
    Config, Digest, Identity, Member, MemberId, Node, Privacy, PublicKeys, Roster, RosterBody,
    Server,
};
use zeroize::Zeroizing;

use crate::errors::{config_error, storage_error};

const DEFAULT_KEY_HOLDERS: usize = 7;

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
    let by_default = selected.div_ceil(2).max(3).min(connected.max(selected));
    let min_participants = config.federation.min_participants.unwrap_or(by_default);
    let holders = config.crypto.key_holders.unwrap_or(nodes.len().min(DEFAULT_KEY_HOLDERS));
    let threshold = config.crypto.threshold.unwrap_or((2 * holders).div_ceil(3));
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

/// The keys that `seed` stands for.
///
/// Keys are read only from a node's folder, so one exists for an instant, for this user alone, and
/// in memory where the system has a file system there.
pub(super) fn identity(seed: &[u8; 32]) -> PyResult<Arc<Identity>> {
    static ANY_ROSTER: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let (server, member) = (Identity::generate(), Identity::generate());
        let roster = roster(&server, &[(0, member.public())], 1, 1, &Config::default());
        roster.expect("the defaults suit one member").signed().to_stored()
    });
    let mut file = Zeroizing::new(Vec::with_capacity(128));
    file.extend(header("identity", 1));
    file.extend(seed);
    let checksum = Digest::of(&file);
    file.extend(checksum.0);

    let open = |folder: &Path| {
        ringfed_protocol::storage::create_folder(folder).map_err(storage_error)?;
        fs::write(folder.join("identity.key"), &file).map_err(storage_error)?;
        fs::write(folder.join("1.roster"), &*ANY_ROSTER).map_err(storage_error)?;
        Ok(Node::open(folder).map_err(config_error)?.identity)
    };
    let scratch = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir());
    open(&scratch.map_err(storage_error)?.path().join("node"))
}
