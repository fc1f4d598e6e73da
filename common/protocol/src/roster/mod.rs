//! The signed, numbered list of a federation's nodes and of the settings that privacy rests on.

use std::ops::Deref;

use bytes::Bytes;
use ringfed_aggregation::exact::Guard;
use ringfed_aggregation::{OutOfRange, Scheme, Settings, Sharing};
use serde::{Deserialize, Serialize};

use crate::config::Reveal;
use crate::extensions::{AutoRange, Extension, Weighting};
use crate::{Digest, PublicKeys, Signed, SigningPublicKey, Statement};

mod check;
mod consent;

pub(crate) use check::{Flaw, check, check_name};
pub(crate) use consent::{Terms, differences};

/// The most participants that a roster may hold.
pub const MAX_MEMBERS: usize = 10_000;
pub(crate) const MAX_HOSTS: usize = 1_000;

/// Without key holders, so many members vouch for a snapshot, or `min_participants` if that is less.
const WITNESSES: usize = 5;

/// The messages and the arithmetic of a federation. It is its roster's version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    /// Sums of whole models within a range, as in release 1.
    V1 = 1,
    /// Exact sums of differences.
    V2 = 2,
}

/// A participant's number. It is never given to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct MemberId(pub u32);

/// A participant.
#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    /// What messages name it by. It stays the same from roster to roster.
    pub id: MemberId,
    /// Its name in logs, reports and folders.
    pub name: String,
    /// The keys that check its signatures and seal secrets for it.
    pub keys: PublicKeys,
    /// Its TLS certificate, in DER.
    pub certificate: Bytes,
}

/// The coordinator or the relay.
#[derive(Clone, Debug, PartialEq)]
pub struct Server {
    /// The DNS names and addresses in its certificate. The first is dialled by default.
    pub hosts: Vec<String>,
    /// Its UDP port.
    pub port: u16,
    /// The keys that check its signatures and seal secrets for it.
    pub keys: PublicKeys,
    /// Its TLS certificate, in DER.
    pub certificate: Bytes,
}

impl Server {
    /// `HOST:PORT`, as peers dial it.
    pub fn address(&self) -> String {
        match self.hosts.first().map_or("", String::as_str) {
            host if host.contains(':') => format!("[{host}]:{}", self.port),
            host => format!("{host}:{}", self.port),
        }
    }
}

/// The settings that a coordinator must not be able to change.
#[derive(Clone, Debug, PartialEq)]
pub struct Privacy {
    /// The scheme and its parameters.
    pub settings: Settings,
    /// Who may open a sum.
    pub reveal: Reveal,
    /// The key holders, in the order of their shares. Empty unless the scheme is `one-time-key`.
    pub holders: Vec<MemberId>,
    /// How many holders open a sum.
    pub threshold: usize,
    /// The fewest uploads of positive weight in a sum.
    pub min_participants: usize,
}

impl Privacy {
    /// How one-time keys are split, if the scheme has them.
    pub fn sharing(&self) -> Option<Sharing> {
        Sharing::new(self.holders.len(), self.threshold).ok()
    }

    /// The position of `member` among the key holders.
    pub fn holder_index(&self, member: MemberId) -> Option<usize> {
        self.holders.iter().position(|&holder| holder == member)
    }

    /// 2t − c: how many holders must endorse two sets for both to reach the threshold.
    pub(crate) fn overlap(&self) -> usize {
        self.threshold.saturating_mul(2).saturating_sub(self.holders.len())
    }

    /// Why these settings protect an update poorly, if they do.
    pub fn warning(&self) -> Option<&'static str> {
        if self.settings.scheme == Scheme::Plaintext {
            Some("NO ENCRYPTION: crypto.scheme is plaintext, so the coordinator reads every update")
        } else if !self.settings.is_secure() {
            Some("INSECURE: this ring is too small for its modulus, and is for measurements only")
        } else if self.min_participants <= 2 {
            Some("a sum of one or two updates hides neither from the other participant")
        } else {
            None
        }
    }
}

/// What the operator signs.
#[derive(Clone, Debug, PartialEq)]
pub struct RosterBody {
    /// The operator's key, which names the federation.
    pub operator: SigningPublicKey,
    /// Grows with every change.
    pub number: u64,
    /// The certificate that signs all TLS certificates, in DER.
    pub authority: Bytes,
    /// Where participants dial, and the keys by which they know the coordinator.
    pub coordinator: Server,
    /// The relay, if there is one. It has no member's rights.
    pub relay: Option<Server>,
    /// The participants, by ascending number.
    pub members: Vec<Member>,
    /// Former participants.
    pub revoked: Vec<(MemberId, SigningPublicKey)>,
    /// The participant who makes the group's secret and publishes the model under it.
    pub publisher: MemberId,
    /// The settings that privacy rests on.
    pub privacy: Privacy,
}

impl Statement for RosterBody {
    const CONTEXT: &'static str = "ringfed 1 roster";
    const EXTENSIONS: &'static [u16] = &[AutoRange::KIND, Weighting::KIND];
}

/// A roster as it is stored and sent.
pub type SignedRoster = Signed<RosterBody>;

/// A roster whose signature and consistency have been checked.
#[derive(Debug)]
pub struct Roster {
    signed: SignedRoster,
    digest: Digest,
    weighting: Weighting,
}

/// A roster that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("the roster is invalid: {0}; get a fresh copy from the operator")]
pub struct RosterError(Flaw);

impl Roster {
    /// Checks a roster against the operator's key inside it. Compare its fingerprint, or use
    /// [`related`](Self::related), to know whose it is.
    pub fn new(signed: SignedRoster) -> Result<Self, RosterError> {
        let body = signed
            .verify(&signed.unverified().operator)
            .map_err(|_| RosterError(Flaw::Signature))?;
        let known = signed.extensions().map_or(Ok(()), |list| list.check(RosterBody::EXTENSIONS));
        known.map_err(Flaw::from).and_then(|()| check(body)).map_err(RosterError)?;
        let weighting = check::weighting(signed.extensions()).map_err(RosterError)?;
        Ok(Self { digest: signed.name(), signed, weighting })
    }

    #[doc(hidden)]
    pub fn protocol(&self) -> Protocol {
        if self.signed.extensions().is_some() { Protocol::V2 } else { Protocol::V1 }
    }

    /// Whether `crypto.range` is `auto`, so that the number in the settings means nothing.
    #[doc(hidden)]
    pub fn is_range_auto(&self) -> bool {
        self.signed.extensions().is_some_and(|list| list.require::<AutoRange>().is_ok())
    }

    #[doc(hidden)]
    pub fn weighting(&self) -> Weighting {
        self.weighting
    }

    /// The weight of an update from so many `examples`.
    #[doc(hidden)]
    pub fn weight_of(&self, examples: u64) -> u64 {
        if self.weighting.is_equal { examples.min(1) } else { examples }
    }

    /// The bound on submitted values, if there is one.
    #[doc(hidden)]
    pub fn guard(&self, out_of_range: OutOfRange) -> Option<Guard> {
        (!self.is_range_auto())
            .then_some(Guard { range: self.privacy.settings.range, out_of_range })
    }

    /// Whether `member` may vouch for a snapshot: a key holder, or anyone where there are none.
    #[doc(hidden)]
    pub fn is_witness(&self, member: MemberId) -> bool {
        self.privacy.holders.is_empty() || self.privacy.holders.contains(&member)
    }

    #[doc(hidden)]
    pub fn witnesses_needed(&self) -> usize {
        let Privacy { holders, threshold, min_participants, .. } = &self.privacy;
        if holders.is_empty() { WITNESSES.min(*min_participants) } else { *threshold }
    }

    /// Checks an earlier or later roster of this federation.
    pub fn related(&self, signed: SignedRoster) -> Result<Self, RosterError> {
        if signed.unverified().operator != self.operator {
            return Err(RosterError(Flaw::OtherFederation));
        }
        Self::new(signed)
    }

    /// The fingerprint that sites compare.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// The form that is stored and sent.
    pub fn signed(&self) -> &SignedRoster {
        &self.signed
    }

    /// The participant with this number.
    pub fn member(&self, id: MemberId) -> Option<&Member> {
        let search = || self.members.binary_search_by_key(&id, |member| member.id).ok();
        // Numbers are positions until somebody is revoked, and each sum looks up all its members.
        let in_place = self.members.get(id.0 as usize).filter(|member| member.id == id);
        in_place.or_else(|| search().map(|at| &self.members[at]))
    }

    /// The participant with this key.
    pub fn member_with(&self, key: &SigningPublicKey) -> Option<&Member> {
        self.members.iter().find(|member| member.keys.signing == *key)
    }

    /// Whether this key belongs to a former participant.
    pub fn is_revoked(&self, key: &SigningPublicKey) -> bool {
        self.revoked.iter().any(|(_, revoked)| revoked == key)
    }

    /// A participant's name, for messages.
    pub fn name(&self, id: MemberId) -> &str {
        self.member(id).map_or("a former member", |member| &member.name)
    }

    /// The statement, if the participant `author` signed it.
    pub fn signed_by<'a, T: Statement>(
        &self,
        author: MemberId,
        signed: &'a Signed<T>,
    ) -> Option<&'a T> {
        signed.verify(&self.member(author)?.keys.signing).ok().filter(|_| self.understands(signed))
    }

    /// Whether a statement has no extension that it may not have.
    #[doc(hidden)]
    pub fn understands<T: Statement>(&self, signed: &Signed<T>) -> bool {
        (signed.extensions())
            .is_none_or(|list| self.protocol() == Protocol::V2 && list.check(T::EXTENSIONS).is_ok())
    }
}

/// Part of the certificate authority's name, so it must never change.
pub(crate) fn federation_name(operator: &SigningPublicKey) -> String {
    Digest::of(operator.as_bytes()).to_string()[..12].into()
}

impl Deref for Roster {
    type Target = RosterBody;

    fn deref(&self) -> &RosterBody {
        self.signed.unverified()
    }
}
