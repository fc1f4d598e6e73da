//! One round's work: a model to train, and the means to protect the result.

use std::fmt;
use std::sync::Arc;

use ringfed_aggregation::exact::{Difference, ScalesPlan, SharedState};
use ringfed_aggregation::{OutOfRange, Plan, Tensors};
use ringfed_protocol::extensions::{Extensions, Weight};
use ringfed_protocol::live::{Announcement, Contents, SumPlan};
use ringfed_protocol::message::MAX_WEIGHT;
use ringfed_protocol::{Digest, MemberId, random_bytes};
use zeroize::Zeroizing;

use super::OpenedCheckpoint;
use super::encryption::WaitingUpdate;
use super::keyring::Keyring;
use super::pairs::Pairs;
use super::upload::{BadRound, Submission, Uploader};
use crate::Error;

/// A round that has been checked against the roster.
pub struct Assignment {
    uploader: Uploader,
    base: Contents,
    weight: u64,
    out_of_range: OutOfRange,
    dither: Option<Zeroizing<[u8; 32]>>,
}

/// Where the seed comes from by which changed 16-bit floats are dithered.
#[derive(Clone, Copy, Debug, Default)]
pub enum Dither {
    /// Only the site knows it.
    #[default]
    Secret,
    /// It follows from `federation.seed`, so that a simulation repeats.
    Seeded(u64),
    /// They are not dithered.
    Off,
}

impl Assignment {
    pub(super) fn new(
        keys: &Keyring,
        announcement: Arc<Announcement>,
        (base, pairs): (&OpenedCheckpoint, &mut Pairs),
        weight: u64,
        out_of_range: OutOfRange,
    ) -> Result<Self, BadRound> {
        // Otherwise the keys of one round would serve for ever.
        if announcement.is_attested() && announcement.round <= base.checkpoint.round() {
            return Err(BadRound::OutOfTurn);
        }
        let uploader = Uploader::new(keys, announcement, Some((base, pairs)), weight)?;
        base.checkpoint.layout().check(&uploader.announcement.layout)?;
        // Wider ranges would drown the model in noise. Narrower ones would make a refusal tell
        // which tensor of this update is large.
        if uploader.announcement.ranges != base.contents.ranges {
            return Err(BadRound::OtherRanges);
        }
        Self::from_contents(uploader, base.contents.clone(), weight, out_of_range)
    }

    /// A round that may start from no checkpoint of the federation's own.
    pub(super) fn from_contents(
        uploader: Uploader,
        base: Contents,
        weight: u64,
        out_of_range: OutOfRange,
    ) -> Result<Self, BadRound> {
        if base.scales.is_some() || matches!(uploader.plan, SumPlan::Differences(_)) {
            return Err(BadRound::OutOfTurn);
        }
        Ok(Self { uploader, base, weight, out_of_range, dither: Some(random_bytes().into()) })
    }

    #[doc(hidden)]
    pub fn set_dither(&mut self, dither: Dither) {
        match dither {
            Dither::Secret => {}
            Dither::Seeded(seed) => {
                let place = (seed, self.round(), self.uploader.member);
                self.seed_dither(Digest::in_context("ringfed 2 simulated dither", &place).0.into());
            }
            Dither::Off => self.dither = None,
        }
    }

    pub(super) fn seed_dither(&mut self, seed: Zeroizing<[u8; 32]>) {
        self.dither = Some(seed);
    }

    /// The round's number.
    pub fn round(&self) -> u64 {
        self.uploader.announcement.round
    }

    /// Everyone who is selected, with the weights that they joined with, by ascending member.
    pub fn selected(&self) -> &[(MemberId, u64)] {
        &self.uploader.announcement.weights
    }

    /// The model to start from. It is absent if the publisher gave only a layout.
    pub fn model(&self) -> Option<&Arc<Tensors>> {
        self.base.state.as_ref().map(SharedState::model)
    }

    /// Checks and encrypts `update`, shares its key, codes, digests and signs it. This is heavy work.
    ///
    /// Protocol 2 does that first for the update's scales alone. The update itself follows without
    /// the caller, once they are agreed.
    pub fn protect(&self, update: &Tensors) -> Result<Submission, Error> {
        self.protect_weighted(update, self.weight)
    }

    /// As [`protect`](Self::protect), for an update from so many `examples`. None sits the round
    /// out. Protocol 1 allows no other number than the participant's own.
    pub fn protect_weighted(&self, update: &Tensors, examples: u64) -> Result<Submission, Error> {
        let _span = tracing::debug_span!("protect", round = self.round()).entered();
        let submission = match &self.uploader.plan {
            _ if examples == 0 => self.decline(),
            _ if examples > MAX_WEIGHT => return Err(Error::TooHeavy),
            SumPlan::Values(_) if examples != self.weight => {
                return Err(Error::FixedWeight(self.weight));
            }
            SumPlan::Values(plan) => self.upload_values(plan, update)?,
            SumPlan::Scales(plan) => self.upload_scales(plan, update, examples)?,
            SumPlan::Differences(_) => unreachable!("no assignment is made for the second sum"),
        };
        if submission.clipped > 0 {
            tracing::warn!("{} values were clipped to crypto.range", submission.clipped);
        }
        Ok(submission)
    }

    /// Sits the round out, so that the others need not wait.
    pub fn decline(&self) -> Submission {
        self.uploader.decline()
    }

    fn upload_values(&self, plan: &Plan, update: &Tensors) -> Result<Submission, Error> {
        let mut clipped = 0;
        let submission = self.uploader.upload(None, |key, framer| {
            let encode = |words: &[u64]| framer.framing.encode(words);
            let encrypted = plan.encrypt(key, update, self.weight, self.out_of_range, encode)?;
            clipped = encrypted.clipped;
            Ok(encrypted.segments)
        })?;
        Ok(Submission { clipped, ..submission })
    }

    fn upload_scales(
        &self,
        plan: &ScalesPlan,
        update: &Tensors,
        examples: u64,
    ) -> Result<Submission, Error> {
        let Uploader { announcement, digest, roster, .. } = &self.uploader;
        let origin = self.base.origin(&announcement.layout)?;
        let (weight, guard) = (roster.weight_of(examples), roster.guard(self.out_of_range));
        let difference = Difference::new(&origin, update, guard, self.dither.as_deref())?;
        let report = Extensions::default().with(&Weight(weight)).with(difference.ties());
        let submission = self.uploader.upload(Some(report), |key, framer| {
            plan.encrypt(key, &difference, |segment, words| framer.frame(segment, words))
        })?;
        let clipped = difference.clipped();
        let waiting = Some(WaitingUpdate { first: *digest, difference, weight });
        Ok(Submission { clipped, waiting, ..submission })
    }
}

impl fmt::Debug for Assignment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Assignment").field("round", &self.round()).finish_non_exhaustive()
    }
}
