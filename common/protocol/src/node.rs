//! A node's folder: its secret key, the rosters that it has seen, its configuration and its state.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::config::ConfigError;
use crate::storage::{self, StorageError, Stored, Unreadable};
use crate::{Config, Digest, Identity, Protocol, Roster, RosterError, SignedRoster};

pub(crate) const KEY_FILE: &str = "identity.key";
pub(crate) const CONFIG_FILE: &str = "ringfed.toml";

/// A provisioned coordinator, relay or participant.
#[derive(Clone, Debug)]
pub struct Node {
    /// Its folder.
    pub folder: PathBuf,
    /// Its secret keys.
    pub identity: Arc<Identity>,
    /// The newest roster in its folder.
    pub roster: Arc<Roster>,
}

/// A folder that cannot serve as a node.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NodeError {
    /// It has no key.
    #[error("{0:?} has no {KEY_FILE}; name a node's folder, as `ringfed provision` makes them")]
    NoKey(PathBuf),
    /// It has no roster.
    #[error("{0:?} has no roster; copy the operator's newest .roster file into it")]
    NoRoster(PathBuf),
    /// A roster in it is invalid.
    #[error("{0:?}: {1}")]
    Roster(PathBuf, RosterError),
    /// A file could not be read or written.
    #[error(transparent)]
    Storage(#[from] StorageError),
}

impl Stored for SignedRoster {
    const KIND: &'static str = "roster";
    const MAX_BYTES: u64 = 32 << 20;
}

/// The same, where it has extensions.
#[derive(Serialize, Deserialize)]
struct RosterV2(SignedRoster);

impl Stored for RosterV2 {
    const KIND: &'static str = SignedRoster::KIND;
    const VERSION: u32 = 2;
    const MAX_BYTES: u64 = SignedRoster::MAX_BYTES;
}

impl Node {
    /// Reads a node's key and its newest roster.
    pub fn open(folder: &Path) -> Result<Self, NodeError> {
        let identity = Arc::new(load_identity(folder)?);
        let mut rosters = roster_files(folder)?;
        let (_, newest) = rosters.pop().ok_or_else(|| NodeError::NoRoster(folder.into()))?;
        // The first roster settles which federation the folder belongs to.
        let first = rosters.first().map(|(_, path)| load_roster(path, None)).transpose()?;
        let roster = Arc::new(load_roster(&newest, first.as_ref())?);
        Ok(Self { folder: folder.into(), identity, roster })
    }

    /// The settings in `file`, or else in the folder's `ringfed.toml`, with `overrides` on top.
    /// What the roster fixes cannot be set otherwise.
    pub fn config(&self, file: Option<&Path>, overrides: &[String]) -> Result<Config, ConfigError> {
        let own = self.folder.join(CONFIG_FILE);
        let file = file.or(own.exists().then_some(&own));
        Config::load_under(&self.roster, file, overrides)
    }

    /// Where the node keeps what it must remember across restarts.
    pub fn state_folder(&self) -> PathBuf {
        self.folder.join("state")
    }

    /// A roster that has been put into the folder since it was opened.
    pub fn newer_roster(&self) -> Result<Option<Roster>, NodeError> {
        let newest = roster_files(&self.folder)?.pop();
        let newer = newest.filter(|&(number, _)| number > self.roster.number);
        let roster = newer.map(|(_, path)| load_roster(&path, Some(&self.roster))).transpose()?;
        Ok(roster.filter(|roster| roster.number > self.roster.number))
    }

    /// Stores a newer roster beside the old ones, and uses it from now on.
    pub fn adopt(&mut self, roster: Roster) -> Result<(), StorageError> {
        match save_roster(&self.folder, &roster) {
            Ok(_) | Err(StorageError::Exists(_)) => self.roster = Arc::new(roster),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// This node's TLS certificate, if the roster lists it in any role.
    pub fn certificate(&self) -> Option<&[u8]> {
        let keys = self.identity.public();
        let mut servers = std::iter::once(&self.roster.coordinator).chain(&self.roster.relay);
        let server = servers.find(|server| server.keys == *keys);
        let member = || self.roster.member_with(&keys.signing).map(|member| &*member.certificate);
        server.map(|server| &*server.certificate).or_else(member)
    }
}

pub(crate) fn save_roster(folder: &Path, roster: &Roster) -> Result<PathBuf, StorageError> {
    let path = folder.join(format!("{:04}.roster", roster.number));
    let bytes = match roster.protocol() {
        Protocol::V1 => roster.signed().to_stored(),
        Protocol::V2 => RosterV2(roster.signed().clone()).to_stored(),
    };
    storage::create(&path, &bytes)?;
    Ok(path)
}

fn load_roster(path: &Path, known: Option<&Roster>) -> Result<Roster, NodeError> {
    let signed =
        storage::load_versioned::<SignedRoster, _>(path, |version, bytes| match version {
            1 => SignedRoster::from_stored(bytes),
            2 => RosterV2::from_stored(bytes).map(|RosterV2(signed)| signed),
            other => Err(Unreadable::UnknownVersion(other)),
        })?;
    match known {
        Some(known) => known.related(signed),
        None => Roster::new(signed),
    }
    .map_err(|error| NodeError::Roster(path.into(), error))
}

/// The files `NUMBER.roster`, oldest first.
fn roster_files(folder: &Path) -> Result<Vec<(u64, PathBuf)>, StorageError> {
    let numbered =
        |name: &String| Some((name.strip_suffix(".roster")?.parse().ok()?, folder.join(name)));
    let mut files: Vec<_> = storage::file_names(folder)?.iter().filter_map(numbered).collect();
    files.sort();
    Ok(files)
}

// The key file has the layout of any stored value. It is assembled here so that every buffer
// that holds the seed is wiped.
const KEY_KIND: &str = "identity";

pub(crate) fn save_identity(folder: &Path, identity: &Identity) -> Result<(), StorageError> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(128));
    bytes.extend(storage::header(KEY_KIND, 1));
    bytes.extend(identity.seed());
    let checksum = Digest::of(&bytes);
    bytes.extend(checksum.0);
    storage::create(&folder.join(KEY_FILE), &bytes)
}

pub(crate) fn load_identity(folder: &Path) -> Result<Identity, NodeError> {
    let path = folder.join(KEY_FILE);
    let bytes = match storage::read(&path, 1024) {
        Err(error) if error.is_missing() => return Err(NodeError::NoKey(folder.into())),
        bytes => Zeroizing::new(bytes?),
    };
    let identity = storage::version_of(KEY_KIND, &bytes).and_then(|version| match version {
        1 => read_identity_v1(&bytes),
        other => Err(Unreadable::UnknownVersion(other)),
    });
    Ok(identity.map_err(|cause| cause.at(&path))?)
}

fn read_identity_v1(bytes: &[u8]) -> Result<Identity, Unreadable> {
    match storage::strip_header(KEY_KIND, 1, bytes)?.as_chunks::<32>() {
        ([seed, checksum], []) if Digest::of(&bytes[..bytes.len() - 32]).0 == *checksum => {
            Ok(Identity::from_seed(Zeroizing::new(*seed)))
        }
        _ => Err(Unreadable::Damaged),
    }
}
