//! One upload: a key of its own, that key's shares, the coded words and the signed claim.

use std::sync::Arc;

use ringfed_aggregation::{EncryptionKey, OneTimeKey};
use ringfed_payload::{Frame, Framing, Payload};
use ringfed_protocol::extensions::{Extensions, Purpose};
use ringfed_protocol::live::{Announcement, SumPlan, ToCoordinator};
use ringfed_protocol::message::{Decline, Upload};
use ringfed_protocol::round::{BadAnnouncement, Claim};
use ringfed_protocol::{Digest, Identity, MemberId, Roster};

use super::Action;
use super::encryption::WaitingUpdate;
use super::keyring::{Group, Keyring};
use crate::Error;

/// An announcement that has been checked against the roster, and the keys to answer it with.
pub(super) struct Uploader {
    pub(super) announcement: Arc<Announcement>,
    pub(super) digest: Digest,
    pub(super) plan: SumPlan,
    pub(super) roster: Arc<Roster>,
    member: MemberId,
    identity: Arc<Identity>,
    group: Option<Arc<Group>>,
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
}

impl Uploader {
    pub(super) fn new(
        keys: &Keyring,
        announcement: Arc<Announcement>,
        group: Option<Arc<Group>>,
        weight: u64,
    ) -> Result<Self, BadRound> {
        let plan = announcement.plan(&keys.roster)?;
        if announcement.weight(keys.id) != Some(weight) {
            return Err(BadRound::OtherWeight(weight));
        }
        // A revoked member may know the secret of an earlier roster.
        let names = (announcement.roster, announcement.group);
        if group.as_ref().is_some_and(|group| (group.roster, group.id) != names) {
            return Err(BadRound::OtherGroup);
        }
        let selected: Vec<_> = announcement.weights.iter().map(|&(id, _)| id).collect();
        if announcement.purpose() == Purpose::Update
            && announcement.dominant(&selected) == Some(keys.id)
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
        })
    }

    /// Shares a new key, has `encrypt` make frames with it, and signs for both and `extensions`.
    pub(super) fn upload(
        &self,
        extensions: Option<Extensions>,
        encrypt: impl FnOnce(
            EncryptionKey<'_>,
            &Framing,
        ) -> Result<Vec<Frame>, ringfed_aggregation::Error>,
    ) -> Result<Submission, Error> {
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
        let frames = encrypt(key, &framing)?;
        let payload = framing.assemble(frames);
        let claim = Claim {
            announcement: self.digest,
            member: self.member,
            payload: payload.digest(),
            shares: shares.iter().map(|share| Digest::of(share)).collect(),
        };
        let claim = self.identity.sign_with(claim, extensions);
        let upload = Upload { claim, manifest: payload.manifest().clone(), shares };
        Ok(self.submission(ToCoordinator::Upload(upload.into()), Some(payload.into())))
    }

    pub(super) fn decline(&self) -> Submission {
        let (round, reason) = (self.announcement.round, Decline::UnusableUpdate);
        self.submission(ToCoordinator::Decline { round, reason }, None)
    }

    fn submission(&self, message: ToCoordinator, payload: Option<Arc<Payload>>) -> Submission {
        Submission { announcement: self.digest, message, payload, waiting: None, clipped: 0 }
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
