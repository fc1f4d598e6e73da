//! A participant in rounds whose messages another framework carries, such as Flower.
//!
//! That framework's server hands out the model and opens the sum, so there is no checkpoint and no
//! group secret. Each step may run in a new process: nothing here lasts between them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ringfed_aggregation::exact::{Difference, SharedState};
use ringfed_aggregation::{OpeningKey, OutOfRange, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::flower::{ScalesSum, check_roster};
use ringfed_protocol::live::{Announcement, Contents, ToCoordinator};
use ringfed_protocol::message::{MAX_WEIGHT, Refusal, Upload};
use ringfed_protocol::round::{Answer, Endorsement};
use ringfed_protocol::{Digest, Identity, Roster, Signed};

use super::upload::{BadRound, Uploader};
use super::{Assignment, Encryption, Holder, Keyring, Ledgers, Set, Submission, WaitingUpdate};
use crate::Error;

/// Of changed integers. Only the process lasts from one round to the next, if anything does.
static HAS_WARNED: AtomicBool = AtomicBool::new(false);

/// An update of protocol 2, which each of a round's two sums is given alike.
pub(crate) struct Change {
    pub(crate) origin: SharedState,
    pub(crate) update: Tensors,
    pub(crate) weight: u64,
    pub(crate) out_of_range: OutOfRange,
}

/// Takes one step of a round, with the checks of a [`Participant`](super::Participant).
pub(crate) struct StatelessParticipant {
    keys: Keyring,
}

impl StatelessParticipant {
    /// Refuses a roster under which a server that follows the protocol would read an update.
    pub(crate) fn new(identity: Arc<Identity>, roster: Arc<Roster>) -> Result<Self, Error> {
        Self::check(&roster)?;
        Ok(Self { keys: Keyring::new(identity, roster)? })
    }

    /// Whether it accepts the settings of `roster`.
    pub(crate) fn check(roster: &Roster) -> Result<(), Error> {
        check_roster(roster).map_err(refused)
    }

    /// Encrypts `update` under protocol 1. The caller must see to it that no update is uploaded twice.
    ///
    /// The announcement's ranges are taken as they come, since its author also chose the model.
    pub(crate) fn upload(
        &self,
        announcement: Arc<Announcement>,
        update: &Tensors,
        weight: u64,
        out_of_range: OutOfRange,
    ) -> Result<(Upload, Arc<Payload>), Error> {
        let assignment =
            Uploader::new(&self.keys, announcement, None, weight).and_then(|uploader| {
                Assignment::from_contents(uploader, Contents::default(), weight, out_of_range)
            });
        assignment.map_err(refused)?.protect(update).map(into_upload)
    }

    /// Encrypts the scales of `change`, and signs for its weight and ties.
    pub(crate) fn upload_scales(
        &self,
        announcement: Arc<Announcement>,
        Change { origin, update, weight, out_of_range }: Change,
    ) -> Result<(Upload, Arc<Payload>), Error> {
        match weight {
            0 => return Err(refused("the update has no weight")),
            1..=MAX_WEIGHT => {}
            _ => return Err(refused(Refusal::TooHeavy)),
        }
        let dither = self.keys.identity.dither_seed(announcement.digest());
        // Scales are not weighted, so any announced weight will do.
        let announced = announcement.weight(self.keys.id).unwrap_or(weight);
        let assignment =
            Uploader::new(&self.keys, announcement, None, announced).and_then(|uploader| {
                Assignment::from_contents(uploader, Contents::of(origin), announced, out_of_range)
            });
        let mut assignment = assignment.map_err(refused)?;
        assignment.seed_dither(dither);
        assignment.protect_weighted(&update, weight).map(into_upload)
    }

    /// The name of the claim that `scales` lists for this participant.
    pub(crate) fn own_claim(&self, scales: &ScalesSum) -> Option<Digest> {
        let position = scales.sum.contributors.binary_search(&self.keys.id).ok()?;
        scales.claims.get(position).copied()
    }

    /// Opens `scales`, and encrypts `change` at them.
    ///
    /// The caller must see to it that the [`own_claim`](Self::own_claim) is the one made for this
    /// very update. It then fits, so no refusal depends on its values.
    pub(crate) fn upload_difference(
        &self,
        announcement: Arc<Announcement>,
        scales: &ScalesSum,
        Change { origin, update, weight, out_of_range }: Change,
    ) -> Result<(Upload, Arc<Payload>), Error> {
        let (roster, sum, set) = (&self.keys.roster, &scales.sum, scales.set());
        let words = Payload::from_concatenated(&sum.manifest, scales.frames.clone());
        let words = words.ok_or_else(|| refused("the sum of scales has another payload"))?;
        let answers = sum.key_sums(roster, |answer, _| {
            (answer.subject.set == set).then(|| answer.for_participants.to_vec().into())
        });
        let sharing = roster.privacy.sharing().expect("`check` demands one-time keys");
        let key = OpeningKey::ShareSums { sharing, answers: &answers };
        let opened = sum
            .open(roster, key, Some(&Contents::default()), &words)
            .map_err(|cause| refused(format!("the sum of scales does not open: {cause}")))?;
        let agreed = opened.scales.ok_or_else(|| refused(BadRound::OutOfTurn))?;

        let (first, weight) = (sum.announcement.digest(), roster.weight_of(weight));
        let dither = self.keys.identity.dither_seed(first);
        let difference =
            Difference::new(&origin, &update, roster.guard(out_of_range), Some(&dither))?;
        let waiting = WaitingUpdate { first, difference, weight };
        let encryption = Encryption::new(&self.keys, announcement, None, (sum, agreed), waiting);
        let encryption = encryption.map_err(refused)?;
        if !HAS_WARNED.load(Ordering::Relaxed) {
            HAS_WARNED.store(encryption.warn_of_integers(), Ordering::Relaxed);
        }
        encryption.try_run().map(into_upload)
    }

    /// Checks a set, records it in `ledgers` and signs it.
    pub(crate) fn endorse(
        &mut self,
        ledgers: Ledgers,
        set: Set<'_>,
    ) -> Result<Signed<Endorsement>, Error> {
        self.endorse_as(&mut Holder::new(ledgers), set)
    }

    /// Returns the sum of this holder's shares of a set that enough holders have endorsed.
    ///
    /// The set is checked again, so that no share has to be kept between the two steps.
    pub(crate) fn answer(
        &mut self,
        ledgers: Ledgers,
        set: Set<'_>,
        endorsements: &[Signed<Endorsement>],
    ) -> Result<Signed<Answer>, Error> {
        let mut holder = Holder::new(ledgers);
        self.endorse_as(&mut holder, set)?;
        match holder.answer(&self.keys, set.announcement.round, endorsements)? {
            ToCoordinator::Answer(answer) => Ok(answer),
            other => Err(refusal(other)),
        }
    }

    fn endorse_as(
        &mut self,
        holder: &mut Holder,
        set: Set<'_>,
    ) -> Result<Signed<Endorsement>, Error> {
        match holder.endorse(&mut self.keys, set, None)? {
            ToCoordinator::Endorse(endorsement) => Ok(endorsement),
            other => Err(refusal(other)),
        }
    }
}

fn into_upload(submission: Submission) -> (Upload, Arc<Payload>) {
    match (submission.message, submission.payload) {
        (ToCoordinator::Upload(upload), Some(payload)) => (*upload, payload),
        _ => unreachable!("a protected update of some weight is an upload"),
    }
}

fn refused(reason: impl ToString) -> Error {
    Error::Refused(reason.to_string())
}

fn refusal(reply: ToCoordinator) -> Error {
    let ToCoordinator::RefuseSet { reason, .. } = reply else {
        unreachable!("a holder does as it is asked, or refuses")
    };
    Error::Refused(format!("the set is refused: {reason}"))
}
