//! The operator's work: creating a federation and changing its roster.
//!
//! Everything is checked before the first file is written, and no file is ever overwritten.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::config::ConfigError;
use crate::node::{self, CONFIG_FILE, KEY_FILE};
use crate::storage::{self, FolderLock, StorageError, Stored, Unreadable};
use crate::{
    Config, Identity, Member, MemberId, Node, NodeError, Protocol, Roster, RosterBody, Server,
    roster,
};

mod certificates;
mod request;
mod thresholds;

use certificates::{Authority, Role};
use request::Request;
pub use request::request;

pub use crate::v1::{Founding, Update, found, found_in_memory};

/// The UDP port on which a coordinator or relay listens unless told otherwise.
pub const DEFAULT_PORT: u16 = 7443;
/// How long certificates last unless told otherwise.
pub const DEFAULT_VALID_DAYS: u16 = 730;

/// Provisioning failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProvisionError {
    /// A name, host or request cannot be used.
    #[error("{0}")]
    Invalid(String),
    /// A setting cannot be used.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// The operator's folder cannot be used.
    #[error(transparent)]
    Node(#[from] NodeError),
    /// A file could not be read or written.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// A certificate could not be made.
    #[error("cannot make a certificate: {0}")]
    Certificate(String),
}

/// Where peers find a coordinator or relay.
#[derive(Clone, Debug)]
pub struct Location {
    /// Its DNS names and addresses. Peers dial the first.
    pub hosts: Vec<String>,
    /// Its UDP port.
    pub port: u16,
}

/// Who is let into a roster.
#[derive(Clone, Debug, Default)]
pub struct Newcomers {
    /// Participants whose keys the operator makes.
    pub names: Vec<String>,
    /// Request files of participants who made their own keys.
    pub requests: Vec<PathBuf>,
}

/// A new federation.
#[derive(Clone, Debug)]
pub struct NewFederation {
    /// The participants. The first publishes the model.
    pub participants: Newcomers,
    /// The coordinator.
    pub coordinator: Location,
    /// The relay, through which the participants then dial.
    pub relay: Option<Location>,
    /// How long certificates last.
    pub valid_days: u16,
}

/// Changes to a federation's roster.
#[derive(Clone, Debug)]
pub struct RosterChange {
    /// Who joins.
    pub add: Newcomers,
    /// Who leaves.
    pub revoke: Vec<String>,
    /// The participant who carries the model over to the new roster, if it is to change.
    pub publisher: Option<String>,
    /// Whether all nodes get new certificates.
    pub renew: bool,
    /// How long new certificates last.
    pub valid_days: u16,
    /// Settings to change, as `section.key=value`.
    pub overrides: Vec<String>,
}

/// What was written.
#[derive(Debug)]
#[non_exhaustive]
pub struct Provisioned {
    /// The new roster.
    pub roster: Roster,
    /// The operator's copy of it.
    pub roster_file: PathBuf,
    /// The folders of new nodes.
    pub folders: Vec<PathBuf>,
    /// For each site that sent a request, a folder with the roster and the settings.
    pub replies: Vec<PathBuf>,
    /// What differs from the last roster that each site must accept by hand.
    pub needs_consent: Vec<String>,
}

/// The settings from which a roster was made, as TOML, so that the next one can start from them.
#[derive(Serialize, Deserialize)]
struct SettingsV1(String);

impl Stored for SettingsV1 {
    const KIND: &'static str = "settings";
    const MAX_BYTES: u64 = 1 << 20;
}

/// Makes a folder in `out` for the operator and for each node whose keys are made here.
///
/// The roster is of version 1. `ringfed provision` makes version 2.
pub fn create(
    out: &Path,
    plan: &NewFederation,
    config: &Config,
) -> Result<Provisioned, ProvisionError> {
    create_for(Protocol::V1, out, plan, config, 0).map(|(provisioned, _)| provisioned)
}

/// Like [`create`], but the named participants get no folders: their keys are returned, in order.
/// This is for a load test, whose folders would each hold a copy of a large roster.
pub fn create_in_memory(
    out: &Path,
    plan: &NewFederation,
    config: &Config,
) -> Result<(Provisioned, Vec<Identity>), ProvisionError> {
    create_for(Protocol::V1, out, plan, config, plan.participants.names.len())
}

/// [`create`], under either protocol. The keys of the last `kept` nodes are returned, not written.
#[doc(hidden)]
pub fn create_for(
    protocol: Protocol,
    out: &Path,
    plan: &NewFederation,
    config: &Config,
    kept: usize,
) -> Result<(Provisioned, Vec<Identity>), ProvisionError> {
    let operator = Identity::generate();
    let authority = Authority::new(&operator, plan.valid_days)?;
    let mut nodes = Vec::new();
    let mut server = |name: &str, at: &Location, role| -> Result<Server, ProvisionError> {
        if at.hosts.is_empty() {
            return Err(ProvisionError::Invalid(format!("the {name} needs a DNS name or address")));
        }
        let identity = Identity::generate();
        let keys = identity.public().clone();
        nodes.push((name.to_owned(), identity));
        let certificate = authority.issue(name, &keys, role)?;
        Ok(Server { hosts: at.hosts.clone(), port: at.port, keys, certificate })
    };
    let at = &plan.coordinator;
    let coordinator = server("coordinator", at, Role::Coordinator(&at.hosts))?;
    let relay = plan.relay.as_ref().map(|at| server("relay", at, Role::Relay(&at.hosts)));
    let relay = relay.transpose()?;
    let members = admit(&plan.participants, 0, &authority, &mut nodes)?;
    let replies = reply_folders(out, &members[plan.participants.names.len()..]);
    let ids: Vec<_> = members.iter().map(|member| member.id).collect();
    let config = sized(config, ids.len())?;
    let body = RosterBody {
        operator: operator.public().signing,
        number: 1,
        authority: authority.certificate()?,
        coordinator,
        relay,
        members,
        revoked: Vec::new(),
        publisher: MemberId(0),
        privacy: config.privacy(&ids)?,
    };
    let roster = sign(&operator, body, protocol, &config)?;

    let home = out.join("operator");
    let folders = nodes.iter().map(|(name, _)| out.join(name));
    refuse_existing(folders.chain(replies.clone()).chain([home.clone()]))?;
    storage::create_folder(&home)?;
    node::save_identity(&home, &operator)?;
    let kept = nodes.drain(nodes.len() - kept..).map(|(_, identity)| identity).collect();
    Ok((write(out, roster, &config, &nodes, replies)?, kept))
}

/// Signs the next roster of the federation that [`create`] made in `out`.
///
/// `out` may also be the operator's folder inside it. The threshold and `min_participants` fall
/// only if `change` sets them, or what they follow from.
pub fn update(out: &Path, change: &RosterChange) -> Result<Provisioned, ProvisionError> {
    update_with(out, change, false)
}

/// [`update`], which moves a federation to protocol 2 if `upgrade` is set. The old default range
/// of 64 then becomes `auto`.
#[doc(hidden)]
pub fn update_with(
    out: &Path,
    change: &RosterChange,
    upgrade: bool,
) -> Result<Provisioned, ProvisionError> {
    // The real path, since "." has no name and no parent.
    let real = out.canonicalize().unwrap_or_default();
    let is_home = real.ends_with("operator") && real.join(KEY_FILE).exists();
    let out = real.parent().filter(|_| is_home).unwrap_or(out);
    let home = out.join("operator");
    Node::open(&home)?;
    let _lock = FolderLock::acquire(&home)?;
    let Node { identity: operator, roster: old, .. } = Node::open(&home)?;
    let settings = load_settings(&settings_file(&home, old.number))?;
    let mut earlier: Config = toml::from_str(&settings)
        .map_err(|error| ProvisionError::Invalid(format!("{home:?}: {}", error.message())))?;
    let protocol = if upgrade { Protocol::V2 } else { old.protocol() };
    earlier.crypto.range_auto = old.is_range_auto() || protocol != old.protocol();
    let config = earlier.overlaid_unchecked(None, &change.overrides)?;
    if protocol == Protocol::V1 && config.crypto.is_range_auto() {
        return Err(invalid("crypto.range = \"auto\" needs protocol 2; add --upgrade"));
    }
    let authority = Authority::new(&operator, change.valid_days)?;

    let mut body = RosterBody::clone(&old);
    body.number += 1;
    for name in &change.revoke {
        let member = body.members.remove(position(&body.members, name)?);
        body.revoked.push((member.id, member.keys.signing));
    }
    // Only somebody who had the old secret can carry the model over.
    body.publisher = match &change.publisher {
        Some(name) => body.members[position(&body.members, name)?].id,
        None if body.members.iter().any(|member| member.id == old.publisher) => old.publisher,
        None => body.members.first().map(|member| member.id).ok_or_else(|| {
            ProvisionError::Invalid("one participant must stay, to carry the model over".into())
        })?,
    };
    if change.renew {
        renew(&mut body, &authority)?;
    }
    let mut nodes = Vec::new();
    let first_free = (body.members.len() + body.revoked.len()) as u32;
    let newcomers = admit(&change.add, first_free, &authority, &mut nodes)?;
    let replies = reply_folders(out, &newcomers[change.add.names.len()..]);
    body.members.extend(newcomers);
    let ids: Vec<_> = body.members.iter().map(|member| member.id).collect();
    let mut config = sized(&config, ids.len())?;
    body.privacy = thresholds::next_privacy((&earlier, &old.privacy), &mut config, &ids)?;
    let roster = sign(&operator, body, protocol, &config)?;

    refuse_existing(nodes.iter().map(|(name, _)| out.join(name)).chain(replies.clone()))?;
    let needs_consent = old.needing_consent(&roster);
    Ok(Provisioned { needs_consent, ..write(out, roster, &config, &nodes, replies)? })
}

fn reply_folders(out: &Path, requesters: &[Member]) -> Vec<PathBuf> {
    requesters.iter().map(|member| out.join(format!("{}.reply", member.name))).collect()
}

fn admit(
    newcomers: &Newcomers,
    first_id: u32,
    authority: &Authority,
    nodes: &mut Vec<(String, Identity)>,
) -> Result<Vec<Member>, ProvisionError> {
    let mut requests = Vec::new();
    for name in &newcomers.names {
        let identity = Identity::generate();
        requests.push(Request { name: name.clone(), keys: identity.public().clone() });
        nodes.push((name.clone(), identity));
    }
    for path in &newcomers.requests {
        requests.push(Request::load(path)?);
    }
    std::iter::zip(first_id.., requests)
        .map(|(id, Request { name, keys })| {
            let certificate = authority.issue(&name, &keys, Role::Participant)?;
            Ok(Member { id: MemberId(id), name, keys, certificate })
        })
        .collect()
}

fn renew(body: &mut RosterBody, authority: &Authority) -> Result<(), ProvisionError> {
    let Server { hosts, keys, certificate, .. } = &mut body.coordinator;
    *certificate = authority.issue("coordinator", keys, Role::Coordinator(hosts))?;
    if let Some(Server { hosts, keys, certificate, .. }) = &mut body.relay {
        *certificate = authority.issue("relay", keys, Role::Relay(hosts))?;
    }
    for member in &mut body.members {
        member.certificate = authority.issue(&member.name, &member.keys, Role::Participant)?;
    }
    Ok(())
}

fn position(members: &[Member], name: &str) -> Result<usize, ProvisionError> {
    members.iter().position(|member| member.name == name).ok_or_else(|| {
        ProvisionError::Invalid(format!(
            "{name:?} is not a participant who stays; `ringfed provision show` lists them"
        ))
    })
}

fn sized(config: &Config, participants: usize) -> Result<Config, ConfigError> {
    let mut config = config.clone();
    config.federation.participants = participants;
    config.data.dir = config.data.dir.map(|dir| std::path::absolute(&dir).unwrap_or(dir));
    config.check().map(|()| config)
}

fn sign(
    operator: &Identity,
    body: RosterBody,
    protocol: Protocol,
    config: &Config,
) -> Result<Roster, ProvisionError> {
    roster::check(&body).map_err(invalid)?;
    config.check_for(protocol, body.privacy.min_participants)?;
    Roster::new(operator.sign_with(body, config.roster_extensions(protocol))).map_err(invalid)
}

fn invalid(cause: impl ToString) -> ProvisionError {
    ProvisionError::Invalid(cause.to_string())
}

fn refuse_existing(mut paths: impl Iterator<Item = PathBuf>) -> Result<(), StorageError> {
    paths.find(|path| path.exists()).map_or(Ok(()), |path| Err(StorageError::Exists(path)))
}

fn settings_file(home: &Path, roster_number: u64) -> PathBuf {
    home.join(format!("{roster_number:04}.settings"))
}

fn load_settings(path: &Path) -> Result<String, StorageError> {
    storage::load_versioned::<SettingsV1, _>(path, |version, bytes| match version {
        1 => SettingsV1::from_stored(bytes).map(|SettingsV1(toml)| toml),
        other => Err(Unreadable::UnknownVersion(other)),
    })
}

fn write(
    out: &Path,
    roster: Roster,
    config: &Config,
    nodes: &[(String, Identity)],
    replies: Vec<PathBuf>,
) -> Result<Provisioned, ProvisionError> {
    let settings = config.to_node_toml()?;
    let furnish = |folder: &PathBuf| {
        storage::create_folder(folder)?;
        node::save_roster(folder, &roster)?;
        storage::create(&folder.join(CONFIG_FILE), settings.as_bytes())
    };
    replies.iter().try_for_each(furnish)?;
    let mut folders = Vec::new();
    for (name, identity) in nodes {
        let folder = out.join(name);
        furnish(&folder)?;
        node::save_identity(&folder, identity)?;
        folders.push(folder);
    }
    // The operator's roster comes last: until it exists, the number is free to be tried again.
    let home = out.join("operator");
    let settings = SettingsV1(config.to_toml_for(roster.protocol())?).to_stored();
    storage::replace(&settings_file(&home, roster.number), |file| file.write_all(&settings))?;
    let roster_file = node::save_roster(&home, &roster)?;
    Ok(Provisioned { roster, roster_file, folders, replies, needs_consent: Vec::new() })
}
