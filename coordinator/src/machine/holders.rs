//! The messages that ask the key holders to endorse the set, and then for the sums of their shares.

use ringfed_protocol::live::{SetRequest, ToCoordinator, ToParticipant};
use ringfed_protocol::round::Endorsement;
use ringfed_protocol::{MemberId, Signed, printable};

use super::Context;
use crate::Store;
use crate::secure_sum::AwaitingAnswers;

/// Sends the set to `member`, if it is a holder who has yet to answer.
pub(super) fn ask<S: Store>(context: &mut Context<S>, set: &AwaitingAnswers, member: MemberId) {
    if context.peers.contains_key(&member)
        && let Some(grant) = context.group.as_ref().and_then(|group| group.grant(member))
        && let Some(uploads) = set.shares_for(member)
    {
        let request = SetRequest {
            announcement: set.sum().announcement.clone(),
            grant: grant.clone(),
            payload: set.sum().payload_name(),
            uploads,
        };
        if let Some(encapsulations) = context.pairing.forward(member) {
            context.send(member, encapsulations);
        }
        context.send(member, ToParticipant::EndorseSet(Box::new(request)));
    }
}

/// A message that does not count may be left over from an earlier round, so it is only dropped.
pub(super) fn receive<S: Store>(
    context: &mut Context<S>,
    set: &mut AwaitingAnswers,
    holder: MemberId,
    message: ToCoordinator,
) {
    match message {
        ToCoordinator::Endorse(signed) => receive_endorsement(context, set, holder, signed),
        ToCoordinator::Answer(signed) => drop(set.add_answer(holder, signed)),
        ToCoordinator::RefuseSet { round, reason } if round == set.sum().announcement.round => {
            drop(set.add_refusal(holder, printable(&reason)));
        }
        ToCoordinator::RefuseShares { round, mut members }
            if round == set.sum().announcement.round =>
        {
            members.retain(|&member| context.pairing.has_forwarded(holder, member));
            drop(set.add_accusation(holder, members));
        }
        _ => {}
    }
}

/// The endorsement that reaches the threshold releases all endorsers, and a later one its own.
fn receive_endorsement<S: Store>(
    context: &mut Context<S>,
    set: &mut AwaitingAnswers,
    holder: MemberId,
    signed: Signed<Endorsement>,
) {
    let was_enough = set.endorsements().is_ok();
    let Ok(()) = set.add_endorsement(holder, signed) else { return };
    let Ok(endorsements) = set.endorsements() else { return };
    for endorser in endorsements.iter().map(|signed| signed.unverified().holder) {
        if (endorser == holder || !was_enough) && context.peers.contains_key(&endorser) {
            let (round, endorsements) = (set.sum().announcement.round, endorsements.clone());
            context.send(endorser, ToParticipant::AnswerSet { round, endorsements });
        }
    }
}
