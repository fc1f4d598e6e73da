//! One round's work: a model to train, and the means to protect the result.

use std::fmt;
use std::sync::Arc;

use ringfed_aggregation::{EncryptionKey, OneTimeKey, OutOfRange, Plan, Tensors};
use ringfed_payload::{Framing, Payload};
use ringfed_protocol::message::{Decline, ToCoordinator, Upload};
use ringfed_protocol::round::{Announcement, BadAnnouncement, Claim};
use ringfed_protocol::{Digest, Identity, MemberId, Roster, Statement};

use super::keyring::{Group, Keyring};
use super::{Action, OpenedCheckpoint};
use crate::Error;

/// A round that has been checked against the roster.
pub struct Assignment {
    announcement: Arc<Announcement>,
    digest: Digest,
    plan: Plan,
    model: Option<Arc<Tensors>>,
    member: MemberId,
    weight: u64,
    out_of_range: OutOfRange,
    identity: Arc<Identity>,
    roster: Arc<Roster>,
    group: Option<Arc<Group>>,
}

/// An encrypted update, or word that there is none.
#[derive(Debug)]
pub struct Submission {
    pub(super) announcement: Digest,
    pub(super) message: ToCoordinator,
    pub(super) payload: Option<Arc<Payload>>,
    clipped: u64,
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
}

impl Assignment {
    pub(super) fn new(
        keys: &Keyring,
        announcement: Arc<Announcement>,
        base: &OpenedCheckpoint,
        weight: u64,
        out_of_range: OutOfRange,
    ) -> Result<Self, BadRound> {
        let assignment = Self::without_base(keys, announcement, weight, out_of_range)?;
        let announcement = &assignment.announcement;
        // A revoked member may know the secret of an earlier roster.
        if (base.group.roster, base.group.id) != (announcement.roster, announcement.group) {
            return Err(BadRound::OtherGroup);
        }
        base.layout.check(&announcement.layout)?;
        // Wider ranges would drown the model in noise. Narrower ones would make a refusal tell
        // which tensor of this update is large.
        if announcement.ranges != base.ranges {
            return Err(BadRound::OtherRanges);
        }
        Ok(Self { model: base.model.clone(), group: Some(base.group.clone()), ..assignment })
    }

    /// A round that starts from no checkpoint of the federation's own.
    pub(super) fn without_base(
        keys: &Keyring,
        announcement: Arc<Announcement>,
        weight: u64,
        out_of_range: OutOfRange,
    ) -> Result<Self, BadRound> {
        let plan = announcement.plan(&keys.roster)?;
        if announcement.weight(keys.id) != Some(weight) {
            return Err(BadRound::OtherWeight(weight));
        }
        let selected: Vec<_> = announcement.weights.iter().map(|&(id, _)| id).collect();
        if announcement.dominant(&selected) == Some(keys.id) {
            tracing::warn!(
                "this participant has nearly all the weight, so the sum hardly hides its update"
            );
        }
        Ok(Self {
            digest: announcement.digest(),
            announcement,
            plan,
            model: None,
            member: keys.id,
            weight,
            out_of_range,
            identity: keys.identity.clone(),
            roster: keys.roster.clone(),
            group: None,
        })
    }

    /// The round's number.
    pub fn round(&self) -> u64 {
        self.announcement.round
    }

    /// Everyone who is selected, with their weights, by ascending member.
    pub fn selected(&self) -> &[(MemberId, u64)] {
        &self.announcement.weights
    }

    /// The model to start from. It is absent if the publisher gave only a layout.
    pub fn model(&self) -> Option<&Arc<Tensors>> {
        self.model.as_ref()
    }

    /// Encrypts `update`, shares its key, codes, digests and signs it. This is heavy work.
    pub fn protect(&self, update: &Tensors) -> Result<Submission, Error> {
        let _span = tracing::debug_span!("protect", round = self.round()).entered();
        let privacy = &self.roster.privacy;
        let mut shares = Vec::new();
        let lattice_key = self.group.as_ref().and_then(|group| group.lattice_key.as_ref());
        let key = match (privacy.sharing(), lattice_key) {
            (Some(sharing), _) => {
                let key = OneTimeKey::generate(privacy.settings)?;
                for (share, holder) in std::iter::zip(key.split(sharing)?, &privacy.holders) {
                    let holder = self.roster.member(*holder).ok_or(Error::NotAMember)?;
                    let binding = Claim::share_binding(self.digest, self.member, holder.id);
                    shares.push(holder.keys.seal(binding, &share.to_bytes())?);
                }
                EncryptionKey::OneTime(key)
            }
            (None, Some(key)) => EncryptionKey::Group(key),
            (None, None) => EncryptionKey::None,
        };
        let framing = Framing::new(self.announcement.frame_format(&self.plan));
        let framing = framing.expect("a plan has words of a valid width");
        let encode = |words: &[u64]| framing.encode(words);
        let encrypted = self.plan.encrypt(key, update, self.weight, self.out_of_range, encode)?;
        if encrypted.clipped > 0 {
            tracing::warn!("{} values were clipped to crypto.range", encrypted.clipped);
        }
        let payload = framing.assemble(encrypted.segments);
        let claim = self.identity.sign(Claim {
            announcement: self.digest,
            member: self.member,
            payload: payload.digest(),
            shares: shares.iter().map(|share| Digest::of(share)).collect(),
        });
        let upload = Upload { claim, manifest: payload.manifest().clone(), shares };
        Ok(Submission {
            announcement: self.digest,
            message: ToCoordinator::Upload(Box::new(upload)),
            payload: Some(Arc::new(payload)),
            clipped: encrypted.clipped,
        })
    }

    /// Sits the round out, so that the others need not wait.
    pub fn decline(&self) -> Submission {
        let message =
            ToCoordinator::Decline { round: self.round(), reason: Decline::UnusableUpdate };
        Submission { announcement: self.digest, message, payload: None, clipped: 0 }
    }
}

impl fmt::Debug for Assignment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Assignment").field("round", &self.round()).finish_non_exhaustive()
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
