//! Release 1's types for a round whose messages another framework carries, as conversions to
//! [`secure_sum`].

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::Tensors;
use ringfed_payload::Payload;
use ringfed_protocol::live::Sum;
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::{Announcement, Answer, Claim};
use ringfed_protocol::{Digest, Identity, MemberId, Roster, Signed};

use crate::secure_sum::{self, AwaitingAnswers, AwaitingUploads, BadUpload};

/// A round that takes uploads.
pub struct CarriedRound {
    roster: Arc<Roster>,
    round: AwaitingUploads,
}

/// A round whose set is fixed.
pub struct CarriedSum {
    roster: Arc<Roster>,
    round: AwaitingAnswers,
}

impl CarriedRound {
    /// Fails if the participants would refuse the announcement.
    pub fn new(roster: Arc<Roster>, announcement: Arc<Announcement>) -> Result<Self, String> {
        let announcement = Arc::new((&*announcement).into());
        let round = AwaitingUploads::new(roster.clone(), announcement).map_err(text)?;
        Ok(Self { roster, round })
    }

    /// Adds the upload of `member`, whose `frames` lie end to end, if all of it verifies.
    pub fn add(&mut self, member: MemberId, upload: Upload, frames: Bytes) -> Result<(), String> {
        let upload = self.round.admit(member, upload.into()).map_err(text)?;
        let payload = Payload::from_concatenated(upload.manifest(), frames);
        self.round.add(upload, payload.ok_or(BadUpload::Unsound).map_err(text)?).map_err(text)
    }

    /// Fixes the set. Whether it is large and heavy enough is for the key holders to say.
    pub fn close(self) -> Result<CarriedSum, String> {
        let (round, _) = self.round.fix_any_set().map_err(text)?;
        Ok(CarriedSum { roster: self.roster, round })
    }
}

impl CarriedSum {
    /// The digest of the encrypted sum's manifest.
    pub fn payload(&self) -> Digest {
        self.round.payload().digest()
    }

    /// Each upload's claim and its sealed share for `holder`, if that is a key holder.
    pub fn shares_of(&self, holder: MemberId) -> Option<Vec<(Signed<Claim>, Bytes)>> {
        self.round.shares_for(holder)
    }

    /// The weighted mean. Answers that are not a holder's own, for this sum, are passed over.
    pub fn open(
        &self,
        coordinator: &Identity,
        answers: Vec<Signed<Answer>>,
    ) -> Result<Tensors, String> {
        let sum = Sum { answers, ..self.round.sum().clone() };
        let opened = secure_sum::open(coordinator, &self.roster, &sum, None, self.round.payload());
        Ok(opened.map_err(text)?.model().unwrap_or_default())
    }
}

fn text(error: impl ToString) -> String {
    error.to_string()
}
