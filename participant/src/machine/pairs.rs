//! A member's secrets with the key holders. They are kept in memory alone.

use std::collections::{BTreeMap, VecDeque};

use ringfed_protocol::extensions::HolderKeys;
use ringfed_protocol::live::{Announcement, Encapsulation, HolderKey, PairSecret};
use ringfed_protocol::{Digest, MemberId, Signed};

use super::keyring::Keyring;

/// How many replaced keys of one holder are remembered. Older ones have expired, unless that
/// holder was restarted twice in every round.
const REPLACED: usize = 64;

#[derive(Default)]
pub(super) struct Pairs {
    by_holder: BTreeMap<MemberId, Pair>,
    /// The first round that is still open under this roster. Without it, a coordinator could go
    /// back to a round that a stolen key covers, or stay in it.
    earliest: u64,
}

struct Pair {
    key: HolderKey,
    /// Sent again after a reconnection, in case it was lost.
    encapsulation: Signed<Encapsulation>,
    /// None once the key has expired.
    secret: Option<PairSecret>,
    replaced: VecDeque<Digest>,
}

/// Why no shares are made for an announcement.
#[derive(Debug, thiserror::Error)]
pub(super) enum BadKeys {
    #[error(
        "this site takes part in no round before {0}; if the coordinator has lost its state and this \
         goes on, have the operator run `ringfed provision update`"
    )]
    Past(u64),
    #[error("its key for {0} is not that holder's own, has been replaced or has expired")]
    Stale(String),
}

impl Pairs {
    /// From now on, rounds before this one are refused, and their secrets are gone.
    pub(super) fn pass(&mut self, round: u64) {
        self.earliest = self.earliest.max(round);
        for Pair { key, secret, .. } in self.by_holder.values_mut() {
            secret.take_if(|secret| !secret.advance(round) && key.has_expired(round));
        }
    }

    /// Encapsulates to each key that is new, and returns the encapsulations to all that are good.
    pub(super) fn accept(
        &mut self,
        keys: &Keyring,
        offered: &[Signed<HolderKey>],
    ) -> Vec<Signed<Encapsulation>> {
        let pair = |signed| Some(self.pair(keys, signed)?.encapsulation.clone());
        offered.iter().filter_map(pair).collect()
    }

    /// This round's secret with each holder, if the announcement names their keys.
    pub(super) fn secrets(
        &mut self,
        keys: &Keyring,
        announcement: &Announcement,
    ) -> Result<Option<Vec<Option<PairSecret>>>, BadKeys> {
        let Some(HolderKeys(names)) = announcement.holder_keys() else { return Ok(None) };
        let round = announcement.round;
        if round < self.earliest {
            return Err(BadKeys::Past(self.earliest));
        }
        let secret = |(&holder, name): (&MemberId, Option<Digest>)| {
            let Some(name) = name else { return Ok(None) };
            let pair = self.by_holder.get(&holder).filter(|pair| pair.name() == name);
            let mut secret = pair.and_then(|pair| pair.secret.clone());
            secret.take_if(|secret| !secret.advance(round));
            secret.map(Some).ok_or_else(|| BadKeys::Stale(keys.roster.name(holder).into()))
        };
        let secrets = std::iter::zip(&keys.roster.privacy.holders, names).map(secret);
        let secrets = secrets.collect::<Result<_, _>>()?;
        self.pass(round);
        Ok(Some(secrets))
    }

    fn pair(&mut self, keys: &Keyring, signed: &Signed<HolderKey>) -> Option<&Pair> {
        let (holder, name) = (signed.unverified().holder, signed.name());
        let known = self.by_holder.get(&holder);
        if known.is_none_or(|known| known.name() != name) {
            let key = HolderKey::verify(signed, &keys.roster).filter(|key| {
                !key.has_expired(self.earliest)
                    && known.is_none_or(|known| !known.replaced.contains(&name))
            })?;
            let (secret, encapsulation) =
                PairSecret::encapsulate(&keys.identity, keys.id, key).ok()?;
            let mut replaced = VecDeque::new();
            if let Some(old) = self.by_holder.remove(&holder) {
                replaced.push_back(old.name());
                replaced.extend(old.replaced.into_iter().take(REPLACED - 1));
            }
            let pair = Pair { key: key.clone(), encapsulation, secret: Some(secret), replaced };
            self.by_holder.insert(holder, pair);
        }
        self.by_holder.get(&holder)
    }
}

impl Pair {
    fn name(&self) -> Digest {
        self.encapsulation.unverified().key
    }
}
