//! A participant in rounds whose messages another framework carries, such as Flower.
//!
//! That framework's server hands out the model and opens the sum, so there is no checkpoint and no
//! group secret. Each step may run in a new process: the ledger is all that lasts between them.

use std::sync::Arc;

use ringfed_aggregation::{OutOfRange, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::flower::check_roster;
use ringfed_protocol::live::{Announcement, Contents, ToCoordinator};
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::{Answer, Endorsement};
use ringfed_protocol::{Identity, Roster, Signed};

use super::upload::Uploader;
use super::{Assignment, Holder, Keyring, Ledgers, Set};
use crate::Error;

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
        check_roster(roster).map_err(|refusal| Error::Refused(refusal.to_string()))
    }

    /// Encrypts `update`. The caller must see to it that no update is uploaded twice.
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
        let submission =
            assignment.map_err(|reason| Error::Refused(reason.to_string()))?.protect(update)?;
        match (submission.message, submission.payload) {
            (ToCoordinator::Upload(upload), Some(payload)) => Ok((*upload, payload)),
            _ => unreachable!("a protected update is an upload"),
        }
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

fn refusal(reply: ToCoordinator) -> Error {
    let ToCoordinator::RefuseSet { reason, .. } = reply else {
        unreachable!("a holder does as it is asked, or refuses")
    };
    Error::Refused(format!("the set is refused: {reason}"))
}
