//! The numbers that privacy rests on, from one roster to the next.
//!
//! Their defaults follow the number of participants. Left to that, revoking one site of three
//! would make sums of two.

use super::ProvisionError;
use crate::config::Reveal;
use crate::{Config, MemberId, Privacy};

/// What `config` calls for among `members`, but no default falls below the `last` roster's value
/// unless a setting that it follows from has changed since.
pub(super) fn next_privacy(
    (last_config, last): (&Config, &Privacy),
    config: &Config,
    members: &[MemberId],
) -> Result<Privacy, ProvisionError> {
    let mut next = config.privacy(members)?;
    // A participant on its own is the only one who can open its sums.
    if members.len() == 1 && next.reveal == Reveal::Participants {
        return Ok(next);
    }
    let Config { crypto, federation, .. } = config;
    let mut remedies = Vec::new();
    let mut hold = |key: &str, value: &mut usize, floor: usize, most: usize| {
        if floor > most {
            remedies.push(format!("--set {key}={value}"));
        }
        *value = floor.max(*value);
    };
    if !next.holders.is_empty()
        && crypto.threshold.is_none()
        && crypto.key_holders == last_config.crypto.key_holders
    {
        hold("crypto.threshold", &mut next.threshold, last.threshold, next.holders.len());
    }
    if federation.min_participants.is_none()
        && federation.fraction >= last_config.federation.fraction
    {
        let (key, floor) = ("federation.min_participants", last.min_participants);
        hold(key, &mut next.min_participants, floor, members.len());
    }
    if remedies.is_empty() {
        return Ok(next);
    }
    Err(ProvisionError::Invalid(format!(
        "{} participants are too few to protect each other as before, so nothing was changed or \
         revoked. Add a participant in the same update, or ask for weaker sums with `{}`, to which \
         each site must then agree",
        members.len(),
        remedies.join(" ")
    )))
}
