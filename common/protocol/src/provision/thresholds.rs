//! The numbers that privacy rests on, from one roster to the next.
//!
//! Their defaults follow the number of participants. Left to that, revoking one site of three
//! would make sums of two.

use super::ProvisionError;
use crate::config::Reveal;
use crate::{Config, MemberId, Privacy};

/// What `config` calls for among `members`. No default protects less than the `last` roster,
/// unless a setting that it follows from has changed since.
///
/// A number that had to be lowered for want of participants is taken out of `config` again, so
/// that it rises when they return.
pub(super) fn next_privacy(
    (last_config, last): (&Config, &Privacy),
    config: &mut Config,
    members: &[MemberId],
) -> Result<Privacy, ProvisionError> {
    let mut next = config.privacy(members)?;
    // A participant on its own is the only one who can open its sums.
    let is_alone = members.len() == 1 && next.reveal == Reveal::Participants;
    let mut remedies = Vec::new();
    let mut hold = |key, setting: &mut Option<usize>, value: &mut usize, floor: usize, most| {
        if floor <= most {
            *value = setting.unwrap_or(floor.max(*value));
        } else if setting.take().is_none() && !is_alone {
            remedies.push(format!("--set {key}={value}"));
        }
    };
    let Config { crypto, federation, .. } = config;
    let was = &last_config.crypto;
    if !next.holders.is_empty() && was.threshold.is_none() && crypto.key_holders == was.key_holders
    {
        let (key, most) = ("crypto.threshold", next.holders.len());
        hold(key, &mut crypto.threshold, &mut next.threshold, last.threshold, most);
    }
    let was = &last_config.federation;
    if was.min_participants.is_none() && federation.fraction >= was.fraction {
        let (key, setting) = ("federation.min_participants", &mut federation.min_participants);
        hold(key, setting, &mut next.min_participants, last.min_participants, members.len());
    }
    if !remedies.is_empty() {
        return Err(ProvisionError::Invalid(format!(
            "{} participants are too few to protect each other as before, so nothing was changed \
             or revoked. Add a participant in the same update, or ask for weaker sums with `{}`, \
             to which each site must then agree",
            members.len(),
            remedies.join(" ")
        )));
    }
    // At one threshold, each further holder lets a coordinator that lies do with one helper fewer.
    while crypto.key_holders.is_none()
        && next.holders.len() > last.holders.len().max(next.threshold)
        && next.threshold >= last.threshold
        && next.overlap() < last.overlap()
    {
        next.holders.pop();
    }
    Ok(next)
}
