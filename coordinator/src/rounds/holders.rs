//! Asking the key holders first to endorse the set, and then for the sums of their shares.

use std::collections::BTreeMap;
use std::sync::Arc;

use ringfed_aggregation::KeyShare;
use ringfed_protocol::message::{SetRequest, ToCoordinator, ToParticipant};
use ringfed_protocol::round::{Answer, Claim, Endorsement, Sum};
use ringfed_protocol::{
    Digest, GroupSecret, MemberId, Privacy, PublicKeys, Roster, Signed, Statement, printable,
};

use super::Context;
use crate::Store;
use crate::state::Pending;

/// What the holders have said of one set. A scheme without holders has enough answers at once.
pub(super) struct Holders {
    pending: Arc<Pending>,
    sum: Digest,
    set: Digest,
    endorsements: BTreeMap<MemberId, Signed<Endorsement>>,
    answers: BTreeMap<MemberId, Signed<Answer>>,
    refusals: BTreeMap<MemberId, String>,
}

impl Holders {
    pub(super) fn new(pending: Arc<Pending>) -> Self {
        Self {
            sum: pending.sum.digest(),
            set: Claim::set_digest(pending.uploads.iter().map(|(claim, _)| claim)),
            endorsements: BTreeMap::new(),
            answers: BTreeMap::new(),
            refusals: BTreeMap::new(),
            pending,
        }
    }

    /// Sends the set to `member`, if it is a holder who has yet to answer.
    pub(super) fn ask<S: Store>(&self, context: &mut Context<S>, member: MemberId) {
        if let Some(index) = self.awaited(member)
            && context.peers.contains_key(&member)
            && let Some(grant) = context.group.as_ref().and_then(|group| group.grant(member))
        {
            let Pending { sum, uploads, .. } = &*self.pending;
            let request = SetRequest {
                announcement: sum.announcement.clone(),
                grant: grant.clone(),
                payload: sum.manifest.digest(),
                uploads: (uploads.iter())
                    .filter_map(|(claim, shares)| Some((claim.clone(), shares.get(index)?.clone())))
                    .collect(),
            };
            context.send(member, ToParticipant::EndorseSet(Box::new(request)));
        }
    }

    pub(super) fn receive<S: Store>(
        &mut self,
        context: &mut Context<S>,
        holder: MemberId,
        message: ToCoordinator,
    ) {
        if self.awaited(holder).is_none() {
            return;
        }
        let subject = Endorsement { sum: self.sum, set: self.set, holder };
        match message {
            ToCoordinator::Endorse(signed)
                if context.roster.signed_by(holder, &signed) == Some(&subject) =>
            {
                self.note_endorsement(context, holder, signed);
            }
            ToCoordinator::Answer(signed) if signed.unverified().subject == subject => {
                if is_sound(&context.roster, holder, &signed) {
                    self.answers.insert(holder, signed);
                } else {
                    self.refusals.insert(holder, "its answer is malformed".into());
                }
            }
            ToCoordinator::RefuseSet { round, reason } if round == self.round() => {
                self.refusals.insert(holder, printable(&reason));
            }
            _ => {}
        }
    }

    pub(super) fn answers(&self) -> usize {
        self.answers.len()
    }

    /// How many answers there can be in the end.
    pub(super) fn possible(&self) -> usize {
        self.privacy().holders.len() - self.refusals.len()
    }

    pub(super) fn threshold(&self) -> usize {
        self.privacy().threshold
    }

    /// The sum with the answers so far.
    pub(super) fn answered_sum(&self) -> Sum {
        Sum { answers: self.answers.values().cloned().collect(), ..self.pending.sum.clone() }
    }

    /// Why a round is abandoned for want of answers.
    pub(super) fn shortfall(&self, roster: &Roster) -> String {
        let refusal = self.refusals.first_key_value();
        let refusal = refusal.map(|(&by, why)| format!(" ({} refused: {why})", roster.name(by)));
        format!(
            "{} key holders answered, and crypto.threshold is {}{}",
            self.answers(),
            self.threshold(),
            refusal.unwrap_or_default()
        )
    }

    /// The endorsement that reaches the threshold releases all endorsers, and a later one its own.
    fn note_endorsement<S: Store>(
        &mut self,
        context: &mut Context<S>,
        holder: MemberId,
        signed: Signed<Endorsement>,
    ) {
        let was_enough = self.endorsements.len() >= self.threshold();
        self.endorsements.insert(holder, signed);
        if self.endorsements.len() < self.threshold() {
            return;
        }
        for &endorser in self.endorsements.keys() {
            if (endorser == holder || !was_enough) && context.peers.contains_key(&endorser) {
                let (round, endorsements) =
                    (self.round(), self.endorsements.values().cloned().collect());
                context.send(endorser, ToParticipant::AnswerSet { round, endorsements });
            }
        }
    }

    /// The index of a holder who has neither answered nor refused.
    fn awaited(&self, member: MemberId) -> Option<usize> {
        let is_settled = self.answers.contains_key(&member) || self.refusals.contains_key(&member);
        self.privacy().holder_index(member).filter(|_| !is_settled)
    }

    fn round(&self) -> u64 {
        self.pending.sum.announcement.round
    }

    fn privacy(&self) -> &Privacy {
        &self.pending.sum.announcement.privacy
    }
}

/// The sizes are checked because every participant is sent the answer.
fn is_sound(roster: &Roster, holder: MemberId, signed: &Signed<Answer>) -> bool {
    let bytes = KeyShare::byte_length(roster.privacy.settings.ring_degree);
    roster.signed_by(holder, signed).is_some_and(|answer| {
        answer.for_participants.len() == bytes + GroupSecret::OVERHEAD
            && (answer.for_coordinator.as_ref())
                .is_none_or(|sealed| sealed.len() == PublicKeys::sealed_bytes(bytes))
    })
}
