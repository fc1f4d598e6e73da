//! The second sum of a round of protocol 2: the update itself, at the scales that the first gave.

use std::fmt;
use std::sync::Arc;

use ringfed_aggregation::exact::{Difference, Scales};
use ringfed_protocol::live::{Announcement, Sum, SumPlan};
use ringfed_protocol::{Digest, MemberId};

use super::keyring::Keyring;
use super::model::OpenedCheckpoint;
use super::pairs::Pairs;
use super::upload::{BadRound, Submission, Uploader};
use crate::Error;

/// An update whose scales have been uploaded. It is used up by the first announcement that
/// follows, since two sums with different members would give it away.
#[derive(Debug)]
pub(super) struct WaitingUpdate {
    /// The digest of the announcement of the scales.
    pub(super) first: Digest,
    pub(super) difference: Difference,
    pub(super) weight: u64,
}

/// Heavy work that needs nothing more from the participant.
pub struct Encryption {
    uploader: Uploader,
    update: WaitingUpdate,
    scales: Scales,
}

impl Encryption {
    /// The `scales` must be what this participant itself opened `sum` to. Any that it was told
    /// could be chosen so that a refusal shows which of its tensors changed much.
    pub(super) fn new(
        keys: &Keyring,
        announcement: Arc<Announcement>,
        base: Option<(&OpenedCheckpoint, &mut Pairs)>,
        (sum, scales): (&Sum, Scales),
        update: WaitingUpdate,
    ) -> Result<Self, BadRound> {
        let uploader = Uploader::new(keys, announcement, base, update.weight)?;
        let (first, second) = (&sum.announcement, &uploader.announcement);
        first.layout.check(&second.layout)?;
        let follows = (first.digest(), sum.digest()) == (update.first, second.base)
            && (first.round, first.group, &first.ranges)
                == (second.round, second.group, &second.ranges)
            && second
                .weights
                .iter()
                .all(|(member, _)| sum.contributors.binary_search(member).is_ok())
            && matches!(uploader.plan, SumPlan::Differences(_));
        if follows { Ok(Self { uploader, update, scales }) } else { Err(BadRound::OutOfTurn) }
    }

    pub fn round(&self) -> u64 {
        self.uploader.announcement.round
    }

    /// Everyone whose update is due, with this round's weights.
    pub fn selected(&self) -> &[(MemberId, u64)] {
        &self.uploader.announcement.weights
    }

    /// Warns if the sum may give away the integers that the update changed. Returns whether it did.
    pub(super) fn warn_of_integers(&self) -> bool {
        let is_unequal = self.selected().iter().any(|&(_, weight)| weight != self.update.weight);
        let Some(tensor) = self.update.difference.changed_integers().filter(|_| is_unequal) else {
            return false;
        };
        tracing::warn!(
            "this site changed the integer or bool tensor {tensor:?}, and under unequal weights a \
             sum can be solved for each site's integers; leave it as it is, or have the operator \
             set federation.weights = \"equal\""
        );
        true
    }

    /// Encrypts the update, or else logs why not and sits the round out.
    pub fn run(self) -> Submission {
        let (round, declined) = (self.round(), self.uploader.decline());
        self.try_run().unwrap_or_else(|error| {
            tracing::warn!(round, "refusing the round: {error}");
            declined
        })
    }

    pub(super) fn try_run(self) -> Result<Submission, Error> {
        let _span = tracing::debug_span!("encrypt", round = self.round()).entered();
        let Self { uploader, update: WaitingUpdate { difference, weight, .. }, scales } = &self;
        let SumPlan::Differences(plan) = &uploader.plan else {
            unreachable!("`new` has checked it")
        };
        uploader.upload(None, |key, framer| {
            plan.encrypt(key, (difference, scales), *weight, |segment, words| {
                framer.frame(segment, words)
            })
        })
    }
}

impl fmt::Debug for Encryption {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Encryption").field("round", &self.round()).finish_non_exhaustive()
    }
}
