//! How a key holder gets its share of one upload's key.
//!
//! It draws the share from a secret that it has with the member. Where nothing lasts between two
//! steps, and in protocol 1, the share is sealed to its identity key instead.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use ringfed_aggregation::KeyShare;
use ringfed_protocol::extensions::Attestation;
use ringfed_protocol::live::{Encapsulation, HolderKey, PairSecret, ShortLivedKey};
use ringfed_protocol::round::Claim;
use ringfed_protocol::{Digest, MemberId, Roster, Signed};

use super::keyring::Keyring;

/// How many encapsulations to one key a member may make. It needs another after each restart.
const MAX_ENCAPSULATIONS: usize = 64;

/// A holder's short-lived key, and the secrets that members have encapsulated to it.
pub(super) struct Epoch {
    key: ShortLivedKey,
    secrets: BTreeMap<MemberId, PairSecret>,
    accepted: BTreeMap<MemberId, BTreeSet<Digest>>,
}

#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum BadShare {
    #[error("is not signed by it")]
    Unsigned,
    #[error("is bound to another announcement")]
    OtherRound,
    #[error("is not the one that it signed")]
    Substituted,
    #[error("does not open")]
    DoesNotOpen,
}

impl Epoch {
    pub(super) fn begin(keys: &Keyring, round: u64) -> Self {
        let key = ShortLivedKey::generate(&keys.identity, keys.roster.digest(), keys.id, round);
        Self { key, secrets: BTreeMap::new(), accepted: BTreeMap::new() }
    }

    pub(super) fn key(&self) -> &Signed<HolderKey> {
        self.key.public()
    }

    pub(super) fn name(&self) -> Digest {
        self.key.name()
    }

    /// Each counts once, or a replay would bring back the secrets that have been erased.
    pub(super) fn accept(&mut self, roster: &Roster, offered: &[Signed<Encapsulation>]) {
        let is_new = |accepted: &BTreeSet<Digest>, name| {
            accepted.len() < MAX_ENCAPSULATIONS && !accepted.contains(&name)
        };
        let opened = offered.par_iter().filter_map(|signed| {
            let (member, name) = (signed.unverified().member, signed.name());
            self.accepted.get(&member).is_none_or(|all| is_new(all, name)).then_some(())?;
            Some((member, name, self.key.decapsulate(roster, signed)?))
        });
        for (member, name, secret) in opened.collect::<Vec<_>>() {
            let accepted = self.accepted.entry(member).or_default();
            if is_new(accepted, name) {
                accepted.insert(name);
                self.secrets.insert(member, secret);
            }
        }
    }

    /// Ratchets all secrets on to `round`. Those that are past it fail their MACs.
    pub(super) fn advance(&mut self, round: u64) {
        self.secrets.values_mut().for_each(|secret| _ = secret.advance(round));
    }

    /// The share of the upload with this `claim`, and its state digest. The MAC stands in for the
    /// claim's signature.
    pub(super) fn draw(
        &self,
        roster: &Roster,
        (signed, wrapped): (&Signed<Claim>, &[u8]),
        length: usize,
    ) -> Option<(KeyShare, Digest)> {
        let (claim, degree) = (signed.unverified(), roster.privacy.settings.ring_degree);
        let secret = self.secrets.get(&claim.member)?;
        let correction = secret.unwrap(signed.name(), wrapped);
        let correction =
            correction.filter(|_| wrapped.len() == length && roster.understands(signed))?;
        let Attestation { nonce, state, .. } = signed.extensions()?.require().ok()?;
        let mut share = KeyShare::drawn(&secret.share_seed(claim.announcement, &nonce), degree);
        if !correction.is_empty() {
            share.add(&KeyShare::from_bytes(correction, degree).ok()?).ok()?;
        }
        Some((share, state))
    }
}

/// The share that is sealed for the holder at `index`.
pub(super) fn unseal(
    keys: &Keyring,
    index: usize,
    (signed, sealed): (&Signed<Claim>, &[u8]),
) -> Result<KeyShare, BadShare> {
    let member = signed.unverified().member;
    let claim = keys.roster.signed_by(member, signed).ok_or(BadShare::Unsigned)?;
    if claim.shares.get(index) != Some(&Digest::of(sealed)) {
        return Err(BadShare::Substituted);
    }
    let binding = Claim::share_binding(claim.announcement, member, keys.id);
    let bytes = keys.identity.unseal(binding, sealed).map_err(|_| BadShare::DoesNotOpen)?;
    let degree = keys.roster.privacy.settings.ring_degree;
    KeyShare::from_bytes(&bytes, degree).map_err(|_| BadShare::DoesNotOpen)
}
