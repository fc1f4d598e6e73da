//! The checkpoints of protocol 1, each of which holds a whole model.

use std::sync::Arc;

use ringfed_aggregation::{Arrived, KeyShare, Layout, Plan};
use zeroize::Zeroizing;

use crate::round::{Announcement, Answer, BadAnnouncement, Publication};
use crate::{Digest, Manifest, MemberId, Roster, Signed, Statement, live};

/// The encrypted sum of a round's uploads.
#[derive(Clone, Debug, PartialEq)]
pub struct Sum {
    /// The announcement of its round, which says how to open it.
    pub announcement: Arc<Announcement>,
    /// Whose uploads are in it, by ascending number.
    pub contributors: Vec<MemberId>,
    /// The payload that carries it.
    pub manifest: Manifest,
    /// The key holders' answers so far.
    pub answers: Vec<Signed<Answer>>,
}

impl Sum {
    /// Names a sum by its round, its contributors and the digest of its manifest.
    pub fn name(announcement: Digest, contributors: &[MemberId], payload: Digest) -> Digest {
        Digest::in_context("ringfed 1 sum", &(announcement, contributors, payload))
    }

    /// Its [`name`](Self::name), which further answers leave unchanged.
    pub fn digest(&self) -> Digest {
        Self::name(self.announcement.digest(), &self.contributors, self.manifest.digest())
    }

    /// Checks the sum against its roster, and derives the arithmetic that opens it.
    pub fn plan(&self, roster: &Roster) -> Result<(Plan, Arrived), BadAnnouncement> {
        let (_, arrived) = live::Sum::from(self).plan(roster)?;
        Ok((self.announcement.plan(roster)?, arrived))
    }

    /// The sums of key shares in those answers that are a holder's own, for this sum, and that
    /// `unseal` opens. Each comes with its holder's index.
    pub fn key_sums(
        &self,
        roster: &Roster,
        unseal: impl Fn(&Answer, Digest) -> Option<Zeroizing<Vec<u8>>>,
    ) -> Vec<(usize, KeyShare)> {
        live::Sum::from(self).key_sums(roster, unseal)
    }
}

/// All that a participant needs, beside its grant and the payload, to get the shared model.
#[derive(Clone, Debug, PartialEq)]
pub enum Checkpoint {
    /// No round has been committed under this roster.
    Published(Box<Signed<Publication>>),
    /// The result of a round.
    Sum(Sum),
}

impl Checkpoint {
    /// Names the model. Further answers leave it unchanged.
    pub fn digest(&self) -> Digest {
        match self {
            Self::Published(publication) => publication.unverified().digest(),
            Self::Sum(sum) => sum.digest(),
        }
    }

    /// The roster under which it was made.
    pub fn roster(&self) -> Digest {
        match self {
            Self::Published(publication) => publication.unverified().roster,
            Self::Sum(sum) => sum.announcement.roster,
        }
    }

    /// The name of the secret that opens it.
    pub fn group(&self) -> Digest {
        match self {
            Self::Published(publication) => publication.unverified().group,
            Self::Sum(sum) => sum.announcement.group,
        }
    }

    /// The names, types and shapes of the tensors.
    pub fn layout(&self) -> &Layout {
        match self {
            Self::Published(publication) => &publication.unverified().layout,
            Self::Sum(sum) => &sum.announcement.layout,
        }
    }

    /// How many key holders' answers it has.
    pub fn answers(&self) -> usize {
        match self {
            Self::Published(_) => 0,
            Self::Sum(sum) => sum.answers.len(),
        }
    }

    /// The payload that carries the values.
    pub fn manifest(&self) -> Option<&Manifest> {
        match self {
            Self::Published(publication) => {
                publication.unverified().model.as_ref().map(|model| &model.manifest)
            }
            Self::Sum(sum) => Some(&sum.manifest),
        }
    }
}

impl From<Announcement> for live::Announcement {
    fn from(terms: Announcement) -> Self {
        Self { terms, extensions: None }
    }
}

impl From<&Announcement> for live::Announcement {
    fn from(terms: &Announcement) -> Self {
        terms.clone().into()
    }
}

impl From<&Sum> for live::Sum {
    fn from(sum: &Sum) -> Self {
        let Sum { announcement, contributors, manifest, answers } = sum.clone();
        let announcement = Arc::new((&*announcement).into());
        Self { announcement, contributors, manifest, answers, tag: None }
    }
}

impl From<&Checkpoint> for live::Checkpoint {
    fn from(checkpoint: &Checkpoint) -> Self {
        match checkpoint {
            Checkpoint::Published(publication) => Self::Published(publication.clone()),
            Checkpoint::Sum(sum) => Self::Sum(sum.into()),
        }
    }
}

impl live::Announcement {
    pub(crate) fn to_v1(&self) -> Option<Arc<Announcement>> {
        self.extensions.is_none().then(|| self.terms.clone().into())
    }
}

impl live::Checkpoint {
    pub(crate) fn to_v1(&self) -> Option<Checkpoint> {
        match self.clone() {
            Self::Published(publication) => Some(Checkpoint::Published(publication)),
            Self::Sum(live::Sum { announcement, contributors, manifest, answers, .. }) => {
                let announcement = announcement.to_v1()?;
                Some(Checkpoint::Sum(Sum { announcement, contributors, manifest, answers }))
            }
            Self::Snapshot(_) => None,
        }
    }
}
