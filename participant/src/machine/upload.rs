//! One upload: a key of its own, that key's shares, the coded words and the signed claim.

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::exact::TagHasher;
use ringfed_aggregation::{EncryptionKey, KeyShare, OneTimeKey, Sharing};
use ringfed_payload::{Frame, Framing, Payload};
use ringfed_protocol::extensions::{Extensions, Nonce, Purpose};
use ringfed_protocol::live::{Announcement, PairSecret, SumPlan, Tagger, ToCoordinator};
use ringfed_protocol::message::{Decline, Upload};
use ringfed_protocol::round::{BadAnnouncement, Claim};
use ringfed_protocol::{Digest, Identity, MemberId, Roster, random_bytes};

use super::Action;
use super::encryption::WaitingUpdate;
use super::keyring::{Group, Keyring};
use super::model::OpenedCheckpoint;
use super::pairs::{BadKeys, Pairs};
use crate::Error;

/// An announcement that has been checked against the roster, and the keys to answer it with.
pub(super) struct Uploader {
    pub(super) announcement: Arc<Announcement>,
    pub(super) digest: Digest,
    pub(super) plan: SumPlan,
    pub(super) roster: Arc<Roster>,
    pub(super) member: MemberId,
    identity: Arc<Identity>,
    group: Option<Arc<Group>>,
    /// The state digest of the model that is trained from, if uploads are attested.
    state: Option<Digest>,
    /// For each holder, unless shares are sealed.
    secrets: Option<Vec<Option<PairSecret>>>,
}

/// Codes an upload's segments, and hashes them for its tag if it has one.
pub(super) struct Framer<'a> {
    pub(super) framing: Framing,
    hasher: Option<TagHasher<'a>>,
}

/// A one-time key on its way to the holders.
enum Shares<'a> {
    Sealed(Vec<Bytes>),
    /// With the correction that each holder adds, if any.
    Drawn(&'a [Option<PairSecret>], Vec<Option<KeyShare>>),
}

/// An encrypted update, or word that there is none.
#[derive(Debug)]
pub struct Submission {
    pub(super) announcement: Digest,
    pub(super) message: ToCoordinator,
    pub(super) payload: Option<Arc<Payload>>,
    /// In protocol 2 the upload holds only its scales, and the update waits here.
    pub(super) waiting: Option<WaitingUpdate>,
    pub(super) clipped: u64,
}

/// Why an announcement is declined.
#[derive(Debug, thiserror::Error)]
pub(super) enum BadRound {
    #[error(transparent)]
    Announcement(#[from] BadAnnouncement),
    #[error("it does not give this participant its weight of {0}")]
    OtherWeight(u64),
    #[error("it uses a group secret that is not this roster's")]
    OtherGroup,
    #[error(transparent)]
    OtherLayout(#[from] ringfed_aggregation::Error),
    #[error("its ranges are not those that the current model calls for")]
    OtherRanges,
    #[error("it does not follow from the sum before it")]
    OutOfTurn,
    #[error(transparent)]
    Keys(#[from] BadKeys),
}

impl Uploader {
    /// `base` is absent where the participants have no group secret.
    pub(super) fn new(
        keys: &Keyring,
        announcement: Arc<Announcement>,
        base: Option<(&OpenedCheckpoint, &mut Pairs)>,
        weight: u64,
    ) -> Result<Self, BadRound> {
        let plan = announcement.plan(&keys.roster)?;
        if announcement.weight(keys.id) != Some(weight) {
            return Err(BadRound::OtherWeight(weight));
        }
        // A revoked member may know the secret of an earlier roster.
        let names = (announcement.roster, announcement.group);
        let (group, state, secrets) = match base {
            Some((base, pairs)) if (base.group.roster, base.group.id) == names => {
                let state = base.names.map(|names| names.state);
                (Some(base.group.clone()), state, pairs.secrets(keys, &announcement)?)
            }
            None if !announcement.is_attested() => (None, None, None),
            _ => return Err(BadRound::OtherGroup),
        };
        if announcement.purpose() == Purpose::Update
            && announcement.dominant(&announcement.selected()) == Some(keys.id)
        {
            tracing::warn!(
                "this participant has nearly all the weight, so the sum hardly hides its update"
            );
        }
        let (member, identity, roster) = (keys.id, keys.identity.clone(), keys.roster.clone());
        Ok(Self {
            digest: announcement.digest(),
            announcement,
            plan,
            roster,
            member,
            identity,
            group,
            state,
            secrets,
        })
    }

    /// Shares a new key, has `encrypt` make frames with it, and signs for both and `extensions`.
    pub(super) fn upload(
        &self,
        mut extensions: Option<Extensions>,
        encrypt: impl FnOnce(
            EncryptionKey<'_>,
            &Framer<'_>,
        ) -> Result<Vec<Frame>, ringfed_aggregation::Error>,
    ) -> Result<Submission, Error> {
        let privacy = &self.roster.privacy;
        let (nonce, mut shares) = (random_bytes(), Shares::Sealed(Vec::new()));
        let lattice_key = self.group.as_ref().and_then(|group| group.lattice_key.as_ref());
        let key = match (privacy.sharing(), lattice_key) {
            (Some(sharing), _) => {
                let key = OneTimeKey::generate(privacy.settings)?;
                shares = self.share(&key, sharing, &nonce)?;
                EncryptionKey::OneTime(key)
            }
            (None, Some(key)) => EncryptionKey::Group(key),
            (None, None) => EncryptionKey::None,
        };
        let format = self.announcement.frame_format(&self.plan);
        let framing = Framing::new(format).expect("a plan has words of a valid width");
        let tagger = (self.group.as_ref().zip(self.state))
            .map(|(group, state)| Tagger::new(&group.secret, self.digest, format, state));
        let framer = Framer { framing, hasher: tagger.as_ref().map(|own| own.key().hasher()) };
        let frames = encrypt(key, &framer)?;
        let payload = framer.framing.assemble(frames);
        if let Some((tagger, hasher)) = tagger.as_ref().zip(framer.hasher) {
            let attestation = tagger.attest(self.member, nonce, hasher.finish());
            extensions = Some(extensions.unwrap_or_default().with(&attestation));
        }
        let claim = Claim {
            announcement: self.digest,
            member: self.member,
            payload: payload.digest(),
            shares: shares.digests(),
        };
        let claim = self.identity.sign_with(claim, extensions);
        let shares = shares.for_holders(claim.name());
        let upload = Upload { claim, manifest: payload.manifest().clone(), shares };
        Ok(self.submission(ToCoordinator::Upload(upload.into()), Some(payload.into())))
    }

    fn share(
        &self,
        key: &OneTimeKey,
        sharing: Sharing,
        nonce: &Nonce,
    ) -> Result<Shares<'_>, Error> {
        if let Some(secrets) = &self.secrets {
            let seed =
                |secret: &Option<PairSecret>| Some(secret.as_ref()?.share_seed(self.digest, nonce));
            let seeds: Vec<_> = secrets.iter().map(seed).collect();
            let seeds: Vec<_> = seeds.iter().map(Option::as_deref).collect();
            return Ok(Shares::Drawn(secrets, key.split_drawn(sharing, &seeds)));
        }
        let seal = |(share, &holder): (KeyShare, _)| {
            let binding = Claim::share_binding(self.digest, self.member, holder);
            let holder = self.roster.member(holder).ok_or(Error::NotAMember)?;
            Ok(holder.keys.seal(binding, &share.to_bytes())?)
        };
        let sealed = std::iter::zip(key.split(sharing)?, &self.roster.privacy.holders).map(seal);
        sealed.collect::<Result<_, _>>().map(Shares::Sealed)
    }

    pub(super) fn decline(&self) -> Submission {
        let (round, reason) = (self.announcement.round, Decline::UnusableUpdate);
        self.submission(ToCoordinator::Decline { round, reason }, None)
    }

    fn submission(&self, message: ToCoordinator, payload: Option<Arc<Payload>>) -> Submission {
        Submission { announcement: self.digest, message, payload, waiting: None, clipped: 0 }
    }
}

impl Framer<'_> {
    pub(super) fn frame(&self, segment: usize, words: &[u64]) -> Frame {
        if let Some(hasher) = &self.hasher {
            hasher.add(segment, words);
        }
        self.framing.encode(words)
    }
}

impl Shares<'_> {
    /// The claim names sealed shares, whereas a drawn one's MAC names the claim.
    fn digests(&self) -> Vec<Digest> {
        match self {
            Self::Sealed(sealed) => sealed.iter().map(|share| Digest::of(share)).collect(),
            Self::Drawn(..) => Vec::new(),
        }
    }

    fn for_holders(self, claim: Digest) -> Vec<Bytes> {
        let wrap = |(secret, correction): (&Option<PairSecret>, Option<KeyShare>)| {
            secret
                .as_ref()
                .map(|secret| secret.wrap(claim, correction.as_ref()))
                .unwrap_or_default()
        };
        match self {
            Self::Sealed(sealed) => sealed,
            Self::Drawn(secrets, corrections) => {
                secrets.iter().zip(corrections).map(wrap).collect()
            }
        }
    }
}

impl Submission {
    /// How many values were clipped to their range, as `crypto.clip` allows.
    pub fn clipped(&self) -> u64 {
        self.clipped
    }

    pub(super) fn actions(&self) -> Vec<Action> {
        vec![Action::Offer(self.payload.clone()), Action::Send(self.message.clone())]
    }
}
