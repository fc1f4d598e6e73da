//! Every few rounds of protocol 2: witnesses vouch for the shared state, which replaces the chain.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use ringfed_aggregation::MAX_KEY_HOLDERS;
use ringfed_payload::Payload;
use ringfed_protocol::live::{
    Checkpoint, SealedState, Snapshot, ToCoordinator, ToParticipant, Voucher,
};
use ringfed_protocol::{Digest, MemberId, Signed, Statement};

use super::chain::Link;
use super::{Action, Context, Event, Next, Phase, Waiting};
use crate::Store;
use crate::state::save_payload;

/// Rounds between snapshots while everyone follows every round.
const INTERVAL: usize = 4;
/// No round starts while so many lack a snapshot, which bounds the disk and a late joiner's work.
const MAX_ROUNDS: usize = 8;
/// A snapshot may be several times as large as an upload, so its transfer gets so many timeouts.
const TRANSFER_TIMEOUTS: u32 = 4;

pub(super) struct Snapshotting {
    pub(super) deadline: Instant,
    /// The committed checkpoint.
    subject: Link,
    /// Those whose reply is awaited.
    asked: BTreeSet<MemberId>,
    /// By the digest of what they vouch for. Honest witnesses agree to the byte.
    vouched: BTreeMap<Digest, Snapshot>,
    /// Which snapshot each witness offers, and those from whom one has been fetched.
    offers: BTreeMap<MemberId, Digest>,
    tried: BTreeSet<MemberId>,
    fetching: Option<(MemberId, Digest)>,
}

impl Snapshotting {
    /// Starts, if a snapshot is due and has not just failed.
    pub(super) fn start<S: Store>(context: &mut Context<S>) -> Option<Self> {
        let members = context.roster.members.len();
        // Under sampling nearly everyone joins late, and each sum is as large as a snapshot.
        let is_sampled = context.config.federation.selected(members) < members;
        let (rounds, subject) = (context.chain.rounds(), context.chain.links.last()?.clone());
        let has_failed = context.snapshot_failed == Some(subject.digest);
        if rounds < if is_sampled { 1 } else { INTERVAL } || has_failed && rounds < MAX_ROUNDS {
            return None;
        }
        let mut witnesses: Vec<_> = (context.peers.iter())
            .filter(|&(&member, _)| context.roster.is_witness(member))
            .map(|(&member, peer)| (!peer.holds(subject.digest), member))
            .collect();
        witnesses.sort();
        let (asked, vouched, offers, tried) = Default::default();
        let mut phase = Self {
            deadline: context.timeout(),
            subject,
            asked,
            vouched,
            offers,
            tried,
            fetching: None,
        };
        witnesses.iter().take(MAX_KEY_HOLDERS).for_each(|&(_, member)| phase.ask(context, member));
        Some(phase)
    }

    pub(super) fn activity(&self) -> String {
        format!("taking a snapshot of the model: {} vouch for it", self.most_vouchers())
    }

    pub(super) fn handle<S: Store>(&mut self, context: &mut Context<S>, event: Event) -> Next {
        match event {
            Event::Joined(member, _)
                if context.roster.is_witness(member) && self.asked.len() < MAX_KEY_HOLDERS =>
            {
                self.ask(context, member);
            }
            Event::Left(member) => {
                self.asked.remove(&member);
                self.offers.remove(&member);
                self.fetching.take_if(|(from, _)| *from == member);
            }
            Event::Message(member, ToCoordinator::NotOpened { checkpoint, .. })
                if checkpoint == self.subject.digest =>
            {
                self.asked.remove(&member);
            }
            Event::Message(member, ToCoordinator::Vouch(vouched))
                if vouched.0.checkpoint == self.subject.digest && self.asked.remove(&member) =>
            {
                self.count(context, member, *vouched);
            }
            Event::Fetched(member, fetched, _) => {
                let fetching = self.fetching.take_if(|(from, _)| *from == member);
                if let (Some((_, sealed)), Ok(payload)) = (fetching, fetched) {
                    context.failed_witnesses.remove(&member);
                    return self.commit(context, sealed, payload);
                }
            }
            _ => {}
        }
        Ok(None)
    }

    pub(super) fn advance<S: Store>(&mut self, context: &mut Context<S>) -> Option<Phase> {
        if let Some((member, _)) = self.fetching.take_if(|_| context.now >= self.deadline) {
            context.actions.push(Action::CancelFetch(member));
        }
        let is_ready = |(member, sealed): &(&MemberId, &Digest)| {
            !self.tried.contains(member)
                && self.vouched[sealed].vouchers.len() >= context.roster.witnesses_needed()
        };
        let ready = self.offers.iter().filter(is_ready);
        if self.fetching.is_none()
            && let Some((&member, &sealed)) =
                ready.min_by_key(|(member, _)| context.failed_witnesses.contains(member))
        {
            self.tried.insert(member);
            context.failed_witnesses.insert(member);
            self.fetching = Some((member, sealed));
            self.deadline =
                context.now + TRANSFER_TIMEOUTS * context.config.federation.round_timeout;
            let manifest = self.vouched[&sealed].sealed.model.manifest.clone();
            context.actions.push(Action::Fetch(member, manifest));
        }
        let has_hope = self.fetching.is_some() || !self.asked.is_empty();
        (!has_hope || context.now >= self.deadline).then(|| self.fail(context))
    }

    fn ask<S: Store>(&mut self, context: &mut Context<S>, member: MemberId) {
        context.catch_up(member);
        let (checkpoint, coding) = (self.subject.digest, context.config.code);
        context.send(member, ToParticipant::Vouch { checkpoint, coding });
        self.asked.insert(member);
    }

    /// A witness has one voucher at a time, so what is kept here stays bounded.
    fn count<S>(
        &mut self,
        context: &Context<S>,
        member: MemberId,
        (sealed, voucher): (SealedState, Signed<Voucher>),
    ) {
        let (digest, subject) = (sealed.digest(), &self.subject.checkpoint);
        let is_sound = (sealed.group, sealed.round, &sealed.layout)
            == (subject.group(), subject.round(), subject.layout())
            && sealed.fits(&context.roster)
            && voucher.unverified().witness == member
            && Voucher::counts(&voucher, digest, &context.roster);
        let is_other = |(&known, snapshot): (&Digest, &Snapshot)| {
            known != digest && snapshot.vouchers.iter().any(|by| by.unverified().witness == member)
        };
        if !is_sound || self.vouched.iter().any(is_other) {
            return;
        }
        let snapshot =
            self.vouched.entry(digest).or_insert(Snapshot { sealed, vouchers: Vec::new() });
        let place = snapshot.vouchers.binary_search_by_key(&member, |by| by.unverified().witness);
        if let Err(place) = place
            && snapshot.vouchers.len() < context.roster.witnesses_needed()
        {
            snapshot.vouchers.insert(place, voucher);
        }
        self.offers.insert(member, digest);
    }

    fn most_vouchers(&self) -> usize {
        self.vouched.values().map(|snapshot| snapshot.vouchers.len()).max().unwrap_or(0)
    }

    fn commit<S: Store>(&self, context: &mut Context<S>, sealed: Digest, payload: Payload) -> Next {
        let snapshot = self.vouched[&sealed].clone();
        if *payload.manifest() != snapshot.sealed.model.manifest {
            return Ok(None);
        }
        save_payload(&mut context.store, &payload)?;
        let checkpoint = Arc::new(Checkpoint::Snapshot(snapshot.into()));
        let committed =
            context.state.committed.as_mut().expect("a snapshot is of a committed model");
        (committed.earlier, committed.checkpoint) = (Vec::new(), checkpoint.clone());
        context.state.save(&mut context.store)?;
        context.state.sweep(&mut context.store)?;
        context.chain.replace(Link::new(checkpoint, Some(payload.into())));
        context.offer([]);
        Ok(Some(Phase::Waiting(Waiting::default())))
    }

    fn fail<S: Store>(&self, context: &mut Context<S>) -> Phase {
        let reason = match (self.most_vouchers(), context.roster.witnesses_needed()) {
            (count, needed) if count < needed => {
                format!(
                    "{count} of the {needed} members that a snapshot needs vouched for the model"
                )
            }
            _ => "no member that vouched for the snapshot delivered it".into(),
        };
        tracing::warn!("{reason}");
        context.snapshot_failed = Some(self.subject.digest);
        if context.chain.rounds() < MAX_ROUNDS {
            return Phase::Waiting(Waiting::default());
        }
        context.after_failure(reason)
    }
}
