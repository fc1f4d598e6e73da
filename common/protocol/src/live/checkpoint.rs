//! What a member opens to get the shared model.
//!
//! In protocol 1 each checkpoint holds the whole model. In protocol 2 they form a chain, in which
//! each sum names the link before it:
//!
//! ```text
//! publication or snapshot ← scales ← update ← scales ← update
//! ```

use std::sync::Arc;

use ringfed_aggregation::exact::{Scales, SharedState};
use ringfed_aggregation::{Arrived, KeyShare, Layout, OpeningKey, Ranges, Segments, Tensors};
use zeroize::Zeroizing;

use super::{Announcement, Snapshot, SumPlan, SumTag};
use crate::round::{self, Answer, BadAnnouncement, Publication, SealedModel};
use crate::{Digest, Manifest, MemberId, Roster, Signed, Statement};

#[derive(Clone, Debug, PartialEq)]
pub enum Checkpoint {
    /// No round has been committed under this roster.
    Published(Box<Signed<Publication>>),
    Sum(Sum),
    /// Stands for a sum and the whole chain before it.
    Snapshot(Box<Snapshot>),
}

/// The encrypted sum of the uploads to one announcement.
#[derive(Clone, Debug, PartialEq)]
pub struct Sum {
    pub announcement: Arc<Announcement>,
    /// Whose uploads are in it, by ascending number.
    pub contributors: Vec<MemberId>,
    pub manifest: Manifest,
    /// The key holders' answers so far.
    pub answers: Vec<Signed<Answer>>,
    /// Present if the announcement [is attested](Announcement::is_attested).
    pub tag: Option<SumTag>,
}

/// What a checkpoint opens to. Clones share the values.
#[derive(Clone, Debug, Default)]
pub struct Contents {
    /// Absent until the first round if only a layout was published.
    pub state: Option<SharedState>,
    /// Protocol 1: the ranges that the model calls for.
    pub ranges: Ranges,
    /// Present after a sum of scales, whose state is that of its base.
    pub scales: Option<Scales>,
}

/// Why a sum does not open.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Unopened {
    #[error(transparent)]
    Announcement(#[from] BadAnnouncement),
    #[error("the checkpoint that it follows from has not been opened here")]
    NoBase,
    #[error(
        "its tag is wrong, so it is not the sum of uploads that were made from this site's model: \
         it was altered, or a contributor sent a false tag"
    )]
    Tag,
    #[error(transparent)]
    Words(#[from] ringfed_aggregation::Error),
}

impl Contents {
    pub fn of(state: SharedState) -> Self {
        Self { state: Some(state), ..Self::default() }
    }

    pub fn model(&self) -> Option<Tensors> {
        self.state.as_ref().map(|state| Tensors::clone(state.model()))
    }

    /// The state from which differences are taken.
    pub fn origin(&self, layout: &Layout) -> Result<SharedState, ringfed_aggregation::Error> {
        self.state.clone().map_or_else(|| SharedState::zeros(layout), Ok)
    }
}

impl Sum {
    /// Further answers leave it unchanged.
    pub fn digest(&self) -> Digest {
        round::Sum::name(self.announcement.digest(), &self.contributors, self.payload_name())
    }

    /// Names the words and their tag, as key holders sign for them.
    pub fn payload_name(&self) -> Digest {
        let words = self.manifest.digest();
        let tagged = |tag| Digest::in_context("ringfed 2 tagged sum", &(words, tag));
        self.tag.as_ref().map_or(words, tagged)
    }

    /// Checks the sum against its roster, and derives the arithmetic that opens it.
    pub fn plan(&self, roster: &Roster) -> Result<(SumPlan, Arrived), BadAnnouncement> {
        let plan = self.announcement.plan(roster)?;
        let arrived = self.announcement.arrived(&self.contributors).filter(|arrived| {
            arrived.uploads >= roster.privacy.min_participants
                && self.manifest.has_format(self.announcement.frame_format(&plan))
        });
        let shares = self.announcement.check_max_share(roster, &self.contributors);
        shares.map_err(BadAnnouncement::new)?;
        Ok((plan, arrived.ok_or_else(|| BadAnnouncement::new("the sum does not fit it"))?))
    }

    /// The sums of key shares in those answers that are a holder's own, for this sum, and that
    /// `unseal` opens. Each comes with its holder's index.
    pub fn key_sums(
        &self,
        roster: &Roster,
        unseal: impl Fn(&Answer, Digest) -> Option<Zeroizing<Vec<u8>>>,
    ) -> Vec<(usize, KeyShare)> {
        let (sum, privacy) = (self.digest(), &roster.privacy);
        let key_sum = |(index, &holder): (usize, &MemberId)| {
            let signed = self.answers.iter().find(|by| by.unverified().subject.holder == holder)?;
            let answer = roster.signed_by(holder, signed).filter(|by| by.subject.sum == sum)?;
            let bytes = unseal(answer, answer.subject.digest())?;
            Some((index, KeyShare::from_bytes(&bytes, privacy.settings.ring_degree).ok()?))
        };
        privacy.holders.iter().enumerate().filter_map(key_sum).collect()
    }

    /// Opens `words`, the payload of the manifest. `base` is what the announcement's base opened to.
    pub fn open(
        &self,
        roster: &Roster,
        key: OpeningKey<'_>,
        base: Option<&Contents>,
        words: &impl Segments,
    ) -> Result<Contents, Unopened> {
        let (plan, arrived) = self.plan(roster)?;
        Ok(match (plan, base) {
            (SumPlan::Values(plan), _) => {
                let (model, ranges) = plan.open_with_ranges(key, arrived, words)?;
                Contents { ranges, ..Contents::of(SharedState::of(model.into())) }
            }
            (SumPlan::Scales(plan), Some(base @ Contents { scales: None, .. })) => {
                Contents { scales: Some(plan.open(key, arrived.uploads, words)?), ..base.clone() }
            }
            (SumPlan::Differences(plan), Some(base @ Contents { scales: Some(scales), .. })) => {
                let state = base.origin(&self.announcement.layout)?;
                Contents::of(plan.open(key, arrived, words, (&state, scales))?)
            }
            _ => return Err(Unopened::NoBase),
        })
    }
}

impl Checkpoint {
    /// Names the model. A snapshot has the name of the sum that it stands for.
    pub fn digest(&self) -> Digest {
        match self {
            Self::Published(publication) => publication.name(),
            Self::Sum(sum) => sum.digest(),
            Self::Snapshot(snapshot) => snapshot.sealed.checkpoint,
        }
    }

    /// The checkpoint that must have been opened first.
    pub fn base(&self) -> Option<Digest> {
        let announcement = &self.as_sum()?.announcement;
        announcement.extensions.is_some().then_some(announcement.base)
    }

    /// The round whose sum it is, or 0 for a publication.
    pub fn round(&self) -> u64 {
        match self {
            Self::Published(_) => 0,
            Self::Sum(sum) => sum.announcement.round,
            Self::Snapshot(snapshot) => snapshot.sealed.round,
        }
    }

    /// The roster under which it was made.
    pub fn roster(&self) -> Digest {
        self.setting().0
    }

    /// The name of the secret that opens it.
    pub fn group(&self) -> Digest {
        self.setting().1
    }

    pub fn layout(&self) -> &Layout {
        self.setting().2
    }

    /// The key holders' answers that it has.
    pub fn answers(&self) -> &[Signed<Answer>] {
        self.as_sum().map_or(&[], |sum| &sum.answers)
    }

    /// The payload that carries the values.
    pub fn manifest(&self) -> Option<&Manifest> {
        let sealed = self.sealed_model().map(|model| &model.manifest);
        sealed.or(self.as_sum().map(|sum| &sum.manifest))
    }

    pub fn as_sum(&self) -> Option<&Sum> {
        if let Self::Sum(sum) = self { Some(sum) } else { None }
    }

    pub fn sealed_model(&self) -> Option<&SealedModel> {
        match self {
            Self::Published(publication) => publication.unverified().model.as_ref(),
            Self::Sum(_) => None,
            Self::Snapshot(snapshot) => Some(&snapshot.sealed.model),
        }
    }

    /// The roster, the group and the layout, which all links of a chain share.
    pub fn setting(&self) -> (Digest, Digest, &Layout) {
        match self {
            Self::Published(publication) => {
                let Publication { roster, group, layout, .. } = publication.unverified();
                (*roster, *group, layout)
            }
            Self::Sum(Sum { announcement: terms, .. }) => {
                (terms.roster, terms.group, &terms.layout)
            }
            Self::Snapshot(snapshot) => {
                (snapshot.sealed.roster, snapshot.sealed.group, &snapshot.sealed.layout)
            }
        }
    }
}
