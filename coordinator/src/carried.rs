//! One round whose messages another framework carries, such as Flower.
//!
//! That framework selects participants, waits for them and hands out the model. What remains is
//! to add the uploads, show the set to the key holders, and open the sum with their answers.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::Tensors;
use ringfed_payload::{Framing, Payload};
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::{Announcement, Answer, Claim, Sum};
use ringfed_protocol::{Digest, Identity, MemberId, Roster, Signed, Statement};

use crate::RunningSum;
use crate::checks::{UNSOUND, is_sound, open_here};

/// A round that takes uploads.
pub struct CarriedRound {
    roster: Arc<Roster>,
    announcement: Arc<Announcement>,
    digest: Digest,
    framing: Framing,
    sum: RunningSum,
    uploads: BTreeMap<MemberId, Upload>,
}

/// A round whose set is fixed.
pub struct CarriedSum {
    roster: Arc<Roster>,
    sum: Sum,
    payload: Payload,
    uploads: Vec<Upload>,
}

impl CarriedRound {
    /// Fails if the participants would refuse the announcement.
    pub fn new(roster: Arc<Roster>, announcement: Arc<Announcement>) -> Result<Self, String> {
        let plan = announcement.plan(&roster).map_err(|error| error.to_string())?;
        let framing = Framing::new(announcement.frame_format(&plan));
        let framing = framing.map_err(|error| error.to_string())?;
        let (digest, sum) = (announcement.digest(), RunningSum::empty(framing.clone()));
        Ok(Self { roster, announcement, digest, framing, sum, uploads: BTreeMap::new() })
    }

    /// Adds the upload of `member`, whose `frames` lie end to end, if all of it verifies.
    pub fn add(&mut self, member: MemberId, upload: Upload, frames: Bytes) -> Result<(), String> {
        let is_due = self.announcement.weight(member).is_some()
            && !self.uploads.contains_key(&member)
            && is_sound(&upload, member, &self.roster, self.digest, self.framing.format());
        let payload = is_due.then(|| Payload::from_concatenated(&upload.manifest, frames));
        self.sum.add(payload.flatten().ok_or(UNSOUND)?);
        self.uploads.insert(member, upload);
        Ok(())
    }

    /// Fixes the set. Whether it is large and heavy enough is for the key holders to say.
    pub fn close(self) -> Result<CarriedSum, String> {
        let Self { roster, announcement, sum, uploads, .. } = self;
        let (payload, _) = sum.finish().map_err(|corrupt| corrupt.to_string())?;
        let (contributors, uploads) = uploads.into_iter().unzip();
        let manifest = payload.manifest().clone();
        let sum = Sum { announcement, contributors, manifest, answers: Vec::new() };
        Ok(CarriedSum { roster, sum, payload, uploads })
    }
}

impl CarriedSum {
    /// The digest of the encrypted sum's manifest.
    pub fn payload(&self) -> Digest {
        self.payload.digest()
    }

    /// Each upload's claim and its sealed share for `holder`, if that is a key holder.
    pub fn shares_of(&self, holder: MemberId) -> Option<Vec<(Signed<Claim>, Bytes)>> {
        let index = self.roster.privacy.holder_index(holder)?;
        let share = |upload: &Upload| (upload.claim.clone(), upload.shares[index].clone());
        Some(self.uploads.iter().map(share).collect())
    }

    /// The weighted mean. Answers that are not a holder's own, for this sum, are passed over.
    pub fn open(
        &self,
        coordinator: &Identity,
        answers: Vec<Signed<Answer>>,
    ) -> Result<Tensors, String> {
        let sum = Sum { answers, ..self.sum.clone() };
        let mean = open_here(coordinator, &self.roster, &sum, &self.payload)?;
        mean.ok_or("the roster does not let the coordinator open sums".into())
    }
}
