//! What makes a roster consistent.

use std::collections::HashSet;

use ringfed_aggregation::Scheme;

use super::{MAX_HOSTS, MAX_MEMBERS, Member, MemberId, RosterBody};
use crate::extensions::{BadExtension, Extensions, Weighting};
use crate::printable;

/// What is wrong with a roster.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Flaw {
    #[error("the operator's signature does not verify")]
    Signature,
    #[error(transparent)]
    Extension(#[from] BadExtension),
    #[error("it belongs to another federation")]
    OtherFederation,
    #[error("it has {0} participants, not 1 to {MAX_MEMBERS}")]
    Size(usize),
    #[error("its participants are out of order")]
    Unsorted,
    #[error("a server has more than {MAX_HOSTS} names and addresses")]
    TooManyHosts,
    #[error(
        "the name {0:?} must start with a letter or digit, hold only letters, digits, '-', '_' and \
         '.', and have at most 64 bytes"
    )]
    OddName(String),
    #[error("the name {0:?} is reserved; choose another")]
    ReservedName(String),
    #[error("the name {0:?} is used twice")]
    RepeatedName(String),
    #[error("{0} has the keys of another node or of a revoked member")]
    RepeatedKeys(String),
    #[error("its publisher or a key holder is not a participant")]
    Stranger,
    #[error(transparent)]
    Settings(#[from] ringfed_aggregation::Error),
    #[error("its key holders, threshold or minimum do not fit its participants")]
    Thresholds,
    #[error("its federation.max_share is not above 0 and at most 1")]
    MaxShare,
}

pub(super) fn weighting(list: Option<&Extensions>) -> Result<Weighting, Flaw> {
    let weighting: Weighting = list.map_or(Ok(None), Extensions::get)?.unwrap_or_default();
    let is_sound = weighting.max_share.is_none_or(|share| share > 0.0 && share <= 1.0);
    is_sound.then_some(weighting).ok_or(Flaw::MaxShare)
}

/// Names become folders, log fields and metric labels, so they stay plain.
pub(crate) fn check_name(name: &str) -> Result<(), Flaw> {
    let plain = name.starts_with(char::is_alphanumeric)
        && name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
        && name.len() <= 64;
    if !plain {
        Err(Flaw::OddName(printable(name)))
    } else if ["operator", "coordinator", "relay"].contains(&name.to_lowercase().as_str()) {
        Err(Flaw::ReservedName(name.into()))
    } else {
        Ok(())
    }
}

pub(crate) fn check(roster: &RosterBody) -> Result<(), Flaw> {
    let RosterBody { members, privacy, .. } = roster;
    if !(1..=MAX_MEMBERS).contains(&members.len()) {
        return Err(Flaw::Size(members.len()));
    }
    if !members.is_sorted_by(|a, b| a.id < b.id) {
        return Err(Flaw::Unsorted);
    }
    let servers = [Some(&roster.coordinator), roster.relay.as_ref()].into_iter().flatten();
    if servers.clone().any(|server| server.hosts.len() > MAX_HOSTS) {
        return Err(Flaw::TooManyHosts);
    }
    let mut keys: HashSet<_> = servers.map(|server| server.keys.signing).collect();
    keys.extend(roster.revoked.iter().map(|&(_, key)| key));
    let mut names = HashSet::new();
    for Member { name, keys: member_keys, .. } in members {
        check_name(name)?;
        if !names.insert(name.to_lowercase()) {
            return Err(Flaw::RepeatedName(name.clone()));
        }
        if !keys.insert(member_keys.signing) {
            return Err(Flaw::RepeatedKeys(name.clone()));
        }
    }
    let is_member = |id: &MemberId| members.binary_search_by_key(id, |member| member.id).is_ok();
    if !is_member(&roster.publisher) || !privacy.holders.iter().all(is_member) {
        return Err(Flaw::Stranger);
    }
    privacy.settings.check()?;
    let holders_fit = match privacy.settings.scheme {
        Scheme::OneTimeKey => {
            privacy.sharing().is_some()
                && privacy.holders.iter().collect::<HashSet<_>>().len() == privacy.holders.len()
        }
        Scheme::PublicKey | Scheme::Plaintext => privacy.holders.is_empty(),
    };
    if !holders_fit || !(1..=members.len()).contains(&privacy.min_participants) {
        return Err(Flaw::Thresholds);
    }
    Ok(())
}
