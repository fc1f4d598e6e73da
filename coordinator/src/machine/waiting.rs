//! Between rounds: waiting until one can start, and choosing who takes part.

use std::time::{Duration, Instant};

use ringfed_protocol::{Digest, MemberId};

use super::{Collecting, Context, Finishing, Next, Phase, Publishing, Snapshotting};
use crate::Store;
use crate::secure_sum::{Shortage, check_quorum};

/// After a start or a new roster, how long those who are there wait for the rest.
const LONGEST_GATHERING: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Waiting {
    /// The end of the pause after a failure, and that failure.
    pause: Option<(Instant, String)>,
    gathering_until: Option<Instant>,
    /// While a holder's short-lived key is awaited, until when.
    keys_until: Option<Instant>,
    /// The end of that wait, however often a holder connects anew.
    keys_latest: Option<Instant>,
    /// Those over whom an underweight round is announced anew.
    survivors: Vec<MemberId>,
}

impl Waiting {
    pub(super) fn paused(until: Instant, reason: String) -> Self {
        Self { pause: Some((until, reason)), ..Self::default() }
    }

    pub(super) fn among(survivors: Vec<MemberId>) -> Self {
        Self { survivors, ..Self::default() }
    }

    pub(super) fn deadline(&self, now: Instant) -> Option<Instant> {
        let pause = self.pause.as_ref().map(|&(until, _)| until);
        [pause, self.gathering_until, self.keys_until].into_iter().flatten().find(|&at| at > now)
    }

    pub(super) fn advance<S: Store>(&mut self, context: &mut Context<S>) -> Next {
        if context.state.rounds_completed() >= context.config.federation.rounds {
            return Ok(Some(Phase::Finishing(Finishing::start(context))));
        }
        self.pause.take_if(|(until, _)| *until <= context.now);
        if self.pause.is_some() {
            return Ok(None);
        }
        let checkpoint = context.state.committed.as_ref().map(|committed| &committed.checkpoint);
        if checkpoint.is_none_or(|checkpoint| checkpoint.roster() != context.roster.digest()) {
            return Ok(Some(Phase::Publishing(Publishing::start(context))));
        }
        if quorum(context).is_err() {
            return Ok(None);
        }
        if !context.gathered && context.peers.len() < context.roster.members.len() {
            let longest = context.timeout().min(context.now + LONGEST_GATHERING);
            if context.now < *self.gathering_until.get_or_insert(longest) {
                return Ok(None);
            }
        }
        context.gathered = true;
        if let Some(phase) = Snapshotting::start(context) {
            return Ok(Some(Phase::Snapshotting(phase.into())));
        }
        if context.has_pairs() && !self.has_keys(context) {
            return Ok(None);
        }
        let round = context.reserve_round()?;
        let selected = self.select(context, round);
        Ok(Some(Collecting::announce(context, round, selected)))
    }

    /// Asks the holders who need it for a new key. Returns whether a round can start with those
    /// that are in, since enough have come and the others have had their time.
    fn has_keys<S: Store>(&mut self, context: &mut Context<S>) -> bool {
        let (round, roster) = (context.next_round(), context.roster.clone());
        let longest = context.timeout().min(context.now + LONGEST_GATHERING);
        let until = *self.keys_latest.get_or_insert(longest);
        let mut ready = 0;
        self.keys_until = None;
        for &holder in &roster.privacy.holders {
            if context.peers.contains_key(&holder) {
                if let Some(request) = context.pairing.request(holder, round, until) {
                    context.send(holder, request);
                }
                self.keys_until = self.keys_until.max(context.pairing.awaited(holder));
                ready += usize::from(context.pairing.key(holder, round).is_some());
            }
        }
        ready >= roster.privacy.threshold && self.keys_until.is_none_or(|at| at <= context.now)
    }

    pub(super) fn activity<S>(&self, context: &Context<S>) -> String {
        match (&self.pause, quorum(context)) {
            (Some((_, reason)), _) => format!("pausing because {reason}"),
            (None, Err(Shortage::Participants { present, minimum })) => {
                format!("waiting for participants with data: {present} of {minimum} are connected")
            }
            (None, Err(Shortage::Holders { present, threshold })) => {
                format!("waiting for key holders: {present} of {threshold} are connected")
            }
            (None, Ok(())) if self.keys_until.is_some() => {
                "waiting for the key holders' short-lived keys".into()
            }
            (None, Ok(())) => "waiting a moment for absent participants".into(),
        }
    }

    /// A sample that `federation.seed` and the round's number decide.
    fn select<S>(&self, context: &mut Context<S>, round: u64) -> Vec<(MemberId, u64)> {
        let minimum = context.roster.privacy.min_participants;
        let mut chosen: Vec<_> = able(context).collect();
        context.spoilers.leave_out(&mut chosen, minimum);
        let is_survivor = |(id, _): &(MemberId, u64)| self.survivors.binary_search(id).is_ok();
        if chosen.iter().filter(|entry| is_survivor(entry)).count() >= minimum {
            chosen.retain(is_survivor);
        }
        let federation = &context.config.federation;
        let wanted = federation.selected(context.roster.members.len()).max(minimum);
        if chosen.len() > wanted {
            chosen.sort_by_cached_key(|(id, _)| {
                Digest::in_context("ringfed 1 selection", &(federation.seed, round, id))
            });
            chosen.truncate(wanted);
            chosen.sort();
        }
        chosen
    }
}

fn able<S>(context: &Context<S>) -> impl Iterator<Item = (MemberId, u64)> {
    context.peers.iter().map(|(&id, peer)| (id, peer.weight)).filter(|&(_, weight)| weight > 0)
}

/// Whether a round could succeed with those who are connected.
fn quorum<S>(context: &Context<S>) -> Result<(), Shortage> {
    let privacy = &context.roster.privacy;
    let holders = privacy.holders.iter().filter(|id| context.peers.contains_key(id)).count();
    check_quorum(privacy, able(context).take(privacy.min_participants).count(), holders)
}
