//! Key shares that no stored key opens.
//!
//! A holder signs a key that lives in its memory for [`KEY_LIFETIME`] rounds. Each member
//! encapsulates a secret to it once, and both ratchet that secret every round. An upload's shares
//! are drawn from it, and a MAC under it tells the holder whose claim they belong to.

use std::fmt;

use bytes::Bytes;
use ringfed_aggregation::KeyShare;
use zeroize::Zeroizing;

use crate::extensions::Nonce;
use crate::{
    Digest, Identity, MemberId, PublicKeys, Roster, SealError, Signed, Statement, random_bytes,
    sealing,
};

/// For how many round numbers a holder's key serves.
pub const KEY_LIFETIME: u64 = 32;

const SECRET_BYTES: usize = 32;
pub(super) const MAC_BYTES: usize = blake3::OUT_LEN;

/// The public half of a [`ShortLivedKey`].
#[derive(Clone, Debug, PartialEq)]
pub struct HolderKey {
    pub roster: Digest,
    pub holder: MemberId,
    pub first_round: u64,
    pub key: Bytes,
}

/// A member's new secret for one holder. Unsigned, it would let a coordinator make up members.
#[derive(Clone, Debug, PartialEq)]
pub struct Encapsulation {
    pub roster: Digest,
    pub member: MemberId,
    pub holder: MemberId,
    /// The name of the holder's key.
    pub key: Digest,
    pub sealed: Bytes,
}

impl Statement for HolderKey {
    const CONTEXT: &'static str = "ringfed 2 holder key";
}

impl Statement for Encapsulation {
    const CONTEXT: &'static str = "ringfed 2 encapsulation";
}

/// A holder's X-Wing key, which is never stored.
pub struct ShortLivedKey {
    private: Box<sealing::PrivateKey>,
    public: Signed<HolderKey>,
    name: Digest,
}

/// What one member and one holder share in one round.
#[derive(Clone)]
pub struct PairSecret {
    round: u64,
    /// The first round of the holder's key.
    first_round: u64,
    /// Boxed, so that no move leaves a copy behind.
    secret: Box<Zeroizing<[u8; SECRET_BYTES]>>,
}

/// What a [`PairSecret`] is hashed for.
#[derive(Clone, Copy)]
enum Use {
    Ratchet = 0,
    Share = 1,
    Mac = 2,
}

impl HolderKey {
    /// The key, if a holder of `roster` signed it for that roster and it can be encapsulated to.
    pub fn verify<'a>(signed: &'a Signed<Self>, roster: &Roster) -> Option<&'a Self> {
        roster.signed_by(signed.unverified().holder, signed).filter(|own| {
            own.roster == roster.digest()
                && roster.privacy.holders.contains(&own.holder)
                && signed.extensions().is_none()
                && sealing::is_public_key(&own.key)
        })
    }

    pub fn covers(&self, round: u64) -> bool {
        round >= self.first_round && !self.has_expired(round)
    }

    pub fn has_expired(&self, round: u64) -> bool {
        round.saturating_sub(self.first_round) >= KEY_LIFETIME
    }
}

impl Encapsulation {
    /// Whether it has the form of one from `member` to `key`. The holder checks the rest.
    pub fn fits(signed: &Signed<Self>, member: MemberId, key: &HolderKey) -> bool {
        let own = signed.unverified();
        (own.roster, own.member, own.holder) == (key.roster, member, key.holder)
            && own.sealed.len() == PublicKeys::sealed_bytes(SECRET_BYTES)
            && signed.extensions().is_none()
    }

    fn binding(key: Digest, member: MemberId) -> Digest {
        Digest::in_context("ringfed 2 pair secret", &(key, member))
    }
}

impl ShortLivedKey {
    pub fn generate(identity: &Identity, roster: Digest, holder: MemberId, round: u64) -> Self {
        let (private, key) = sealing::key_pair(&Zeroizing::new(random_bytes()));
        let public = identity.sign(HolderKey { roster, holder, first_round: round, key });
        Self { private: private.into(), name: public.name(), public }
    }

    pub fn public(&self) -> &Signed<HolderKey> {
        &self.public
    }

    pub fn name(&self) -> Digest {
        self.name
    }

    /// The secret, if the member that it names signed it for this very key.
    pub fn decapsulate(
        &self,
        roster: &Roster,
        signed: &Signed<Encapsulation>,
    ) -> Option<PairSecret> {
        let (member, key) = (signed.unverified().member, self.public.unverified());
        let own = roster.signed_by(member, signed)?;
        if own.key != self.name || !Encapsulation::fits(signed, member, key) {
            return None;
        }
        let binding = Encapsulation::binding(self.name, member);
        let bytes = sealing::open(&self.private, binding, &own.sealed).ok()?;
        let secret = Box::new(Zeroizing::new(bytes[..].try_into().ok()?));
        Some(PairSecret { round: key.first_round, first_round: key.first_round, secret })
    }
}

impl PairSecret {
    /// A new secret of `member` and the holder of a `key` that has been verified.
    pub fn encapsulate(
        identity: &Identity,
        member: MemberId,
        key: &HolderKey,
    ) -> Result<(Self, Signed<Encapsulation>), SealError> {
        let (secret, name) = (Box::new(Zeroizing::new(random_bytes())), key.digest());
        let sealed = sealing::seal(&key.key, Encapsulation::binding(name, member), &**secret)?;
        let body =
            Encapsulation { roster: key.roster, member, holder: key.holder, key: name, sealed };
        Ok((
            Self { round: key.first_round, first_round: key.first_round, secret },
            identity.sign(body),
        ))
    }

    /// Ratchets on to `round`, erasing the rounds before. Returns false if that is past, or if
    /// the holder's key has expired by then.
    pub fn advance(&mut self, round: u64) -> bool {
        if round < self.round || round - self.first_round >= KEY_LIFETIME {
            return false;
        }
        for _ in self.round..round {
            **self.secret = self.hash(Use::Ratchet, &[]).into();
        }
        self.round = round;
        true
    }

    /// The seed from which the holder's share of one upload is drawn.
    pub fn share_seed(&self, announcement: Digest, nonce: &Nonce) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(self.hash(Use::Share, &[&announcement.0, nonce]).into())
    }

    /// What the holder is sent with the claim of this name: a MAC, and then any correction.
    pub fn wrap(&self, claim: Digest, correction: Option<&KeyShare>) -> Bytes {
        let correction = correction.map(KeyShare::to_bytes).unwrap_or_default();
        let mac = self.hash(Use::Mac, &[&claim.0, &correction]);
        [mac.as_bytes(), &correction[..]].concat().into()
    }

    /// The correction in what [`wrap`](Self::wrap) made, which may be empty, if its MAC is right.
    pub fn unwrap<'a>(&self, claim: Digest, wrapped: &'a [u8]) -> Option<&'a [u8]> {
        let (mac, correction) = wrapped.split_first_chunk::<MAC_BYTES>()?;
        // This comparison takes constant time.
        (self.hash(Use::Mac, &[&claim.0, correction]) == *mac).then_some(correction)
    }

    /// All parts but the last have a fixed length.
    fn hash(&self, purpose: Use, parts: &[&[u8]]) -> blake3::Hash {
        let mut hasher = Zeroizing::new(blake3::Hasher::new_keyed(&self.secret));
        hasher.update(&[purpose as u8]);
        parts.iter().for_each(|part| _ = hasher.update(part));
        hasher.finalize()
    }
}

impl fmt::Debug for ShortLivedKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("ShortLivedKey").finish_non_exhaustive()
    }
}

impl fmt::Debug for PairSecret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("PairSecret").field("round", &self.round).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAME: Digest = Digest([1; 32]);

    fn at(round: u64) -> PairSecret {
        PairSecret { round, first_round: round, secret: Box::new(Zeroizing::new([7; 32])) }
    }

    #[test]
    fn the_ratchet_goes_only_forward_and_by_any_strides() {
        let (mut by_steps, mut at_once) = (at(5), at(5));
        let mut seeds = Vec::new();
        for round in 5..=9 {
            assert!(by_steps.advance(round));
            let seed = by_steps.share_seed(NAME, &[0; 16]);
            assert!(!seeds.contains(&seed) && seed != by_steps.share_seed(NAME, &[1; 16]));
            seeds.push(seed);
        }
        assert!(at_once.advance(9) && !at_once.advance(8) && !at_once.advance(5 + KEY_LIFETIME));
        assert_eq!(seeds.last(), Some(&at_once.share_seed(NAME, &[0; 16])));
    }

    #[test]
    fn the_mac_covers_the_claim_and_every_byte_of_the_correction() {
        let correction = KeyShare::drawn(&[2; 32], 8);
        let wrapped = at(1).wrap(NAME, Some(&correction));
        assert_eq!(at(1).unwrap(NAME, &wrapped), Some(&correction.to_bytes()[..]));
        assert_eq!(at(1).unwrap(Digest([2; 32]), &wrapped), None);
        for place in 0..wrapped.len() {
            let mut altered = wrapped.to_vec();
            altered[place] ^= 1;
            assert_eq!(at(1).unwrap(NAME, &altered), None);
            assert_eq!(at(1).unwrap(NAME, &wrapped[..place]), None);
        }
    }
}
