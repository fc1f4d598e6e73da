//! From the announcement until the set is fixed: fetching uploads in turn and adding them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use ringfed_payload::Payload;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::{ToCoordinator, ToParticipant};
use ringfed_protocol::message::Decline;
use ringfed_protocol::{LeftOut, MemberId, RoundRecord, TransferCounts};
use ringfed_transport::{Sender, transfer_bytes};

use super::context::milliseconds;
use super::opening::AgreedScales;
use super::{Action, Context, Event, Opening, Phase, Waiting};
use crate::secure_sum::{Abandoned, AdmittedUpload, AwaitingUploads, BadUpload, Proposal};
use crate::state::{Pending, save_payload};
use crate::{Error, Store};

/// A selected participant is in at most one of `training`, `queue`, `fetching`, `excluded` and
/// the sum. One who is in none is disconnected, and may come back.
pub(super) struct Collecting {
    round: AwaitingUploads,
    /// The sum before this one in the round, if there is one, and the round's record after it.
    scales: Option<AgreedScales>,
    so_far: RoundRecord,
    announced: Instant,
    first_upload: Option<Instant>,
    pub(super) deadline: Instant,
    /// How many uploads the limits let in at once.
    slots: usize,
    training: BTreeSet<MemberId>,
    queue: VecDeque<(MemberId, AdmittedUpload)>,
    fetching: BTreeMap<MemberId, AdmittedUpload>,
    excluded: BTreeMap<MemberId, Exclusion>,
    received: TransferCounts,
    /// The length of a member's encapsulations, if any came before the sum of scales.
    pairing_bytes: u64,
}

/// Why a participant is out of this round for good.
#[derive(Debug, thiserror::Error)]
enum Exclusion {
    #[error(transparent)]
    Declined(Decline),
    #[error(transparent)]
    Upload(#[from] BadUpload),
    #[error("it has no secret with every key holder")]
    Unpaired,
    /// With the words of [`Event::Fetched`].
    #[error("{0}")]
    Transfer(String),
}

impl Collecting {
    pub(super) fn announce<S: Store>(
        context: &mut Context<S>,
        round: u64,
        weights: Vec<(MemberId, u64)>,
    ) -> Phase {
        let committed = context.state.committed.as_ref().expect("publishing comes before a round");
        let proposal = Proposal {
            round,
            group: committed.checkpoint.group(),
            base: committed.commit.checkpoint,
            layout: committed.checkpoint.layout().clone(),
            ranges: committed.ranges.clone(),
            coding: context.config.code,
            weights: weights.into_iter().collect(),
            holder_keys: (context.has_pairs())
                .then(|| context.pairing.announce(&context.roster.privacy.holders, round)),
        };
        match AwaitingUploads::announce(context.roster.clone(), proposal) {
            Ok(round) => Self::start(context, round, None, RoundRecord::default()),
            Err(reason) => context.give_up(format!("no round can be announced: {reason}")),
        }
    }

    pub(super) fn start<S: Store>(
        context: &mut Context<S>,
        round: AwaitingUploads,
        scales: Option<AgreedScales>,
        so_far: RoundRecord,
    ) -> Phase {
        let announcement = round.announcement().clone();
        let limits = &context.config.limits;
        let affordable =
            limits.upload_memory_mb * 1_000_000 / transfer_bytes(round.framing()).max(1);
        let mut phase = Box::new(Self {
            round,
            scales,
            received: so_far.received,
            so_far,
            announced: context.now,
            first_upload: None,
            deadline: context.timeout(),
            slots: affordable.clamp(1, limits.uploads_in_flight as u64) as usize,
            training: BTreeSet::new(),
            queue: VecDeque::new(),
            fetching: BTreeMap::new(),
            excluded: BTreeMap::new(),
            pairing_bytes: 0,
        });
        announcement.weights.iter().for_each(|&(member, _)| phase.invite(context, member));
        Phase::Collecting(phase)
    }

    pub(super) fn activity(&self) -> String {
        let (added, selected) = (self.round.added().len(), self.round.announcement().weights.len());
        match self.round.announcement().purpose() {
            Purpose::Scales => format!("waiting for training: {added} of {selected} are done"),
            Purpose::Update => format!("collecting uploads: {added} of {selected} are in"),
        }
    }

    pub(super) fn handle<S: Store>(&mut self, context: &mut Context<S>, event: Event) {
        match event {
            Event::Joined(member, _)
                if self.round.awaits(member) && !self.excluded.contains_key(&member) =>
            {
                self.invite(context, member);
            }
            Event::Left(member) => {
                self.training.remove(&member);
                self.queue.retain(|&(queued, _)| queued != member);
                context.slow.extend(self.fetching.remove(&member).map(|_| member));
            }
            Event::Message(member, ToCoordinator::Upload(upload))
                if self.round.is_current(&upload) && self.training.remove(&member) =>
            {
                self.first_upload.get_or_insert(context.now);
                match self.round.admit(member, upload) {
                    Ok(_) if !context.pairing.is_paired(member) => {
                        self.excluded.insert(member, Exclusion::Unpaired);
                    }
                    Ok(upload) => self.queue.push_back((member, upload)),
                    Err(fault) => drop(self.excluded.insert(member, fault.into())),
                }
            }
            Event::Message(member, ToCoordinator::Decline { round, reason })
                if round == self.round.announcement().round && self.training.remove(&member) =>
            {
                self.excluded.insert(member, Exclusion::Declined(reason));
            }
            // Once its upload is in, a member may not swap the secrets behind it.
            Event::Message(member, ref message @ ToCoordinator::Encapsulations(ref sent))
                if self.training.contains(&member) =>
            {
                context.pairing.add_encapsulations(member, sent);
                if self.scales.is_none() {
                    self.pairing_bytes = Sender::bytes_of(message);
                }
            }
            Event::Fetched(member, fetched, counts) => {
                self.received += counts;
                self.add(context, member, fetched.map_err(Exclusion::Transfer));
            }
            _ => {}
        }
    }

    /// Whether there is no more time, no more hope, or nobody left to wait for.
    pub(super) fn is_over<S>(&self, context: &Context<S>) -> bool {
        let is_quiet =
            self.training.is_empty() && self.queue.is_empty() && self.fetching.is_empty();
        let possible = self.round.announcement().weights.len() - self.excluded.len();
        context.now >= self.deadline
            || !self.round.is_enough(possible)
            || is_quiet && self.round.is_enough(self.round.added().len())
    }

    fn invite<S: Store>(&mut self, context: &mut Context<S>, member: MemberId) {
        // It may have left since it sent its scales.
        if !context.peers.contains_key(&member) {
            return;
        }
        match &self.scales {
            None => context.catch_up(member),
            Some(scales) if context.has_delivered(member, scales.link.digest) => {}
            Some(scales) => drop(context.deliver(member, std::slice::from_ref(&scales.link))),
        }
        if let Some(keys) = context.pairing.keys_for(member) {
            context.send(member, keys);
        }
        context.send(member, ToParticipant::Announce(self.round.announcement().clone()));
        self.training.insert(member);
    }

    /// Starts as many fetches as fit. Those known to be slow go last, and give way if they would
    /// otherwise fill every slot.
    pub(super) fn fill_slots<S>(&mut self, context: &mut Context<S>) {
        let Context { slow, actions, .. } = context;
        loop {
            let prompt = self.queue.iter().position(|(member, _)| !slow.contains(member));
            if self.fetching.len() == self.slots {
                if prompt.is_none() || self.fetching.keys().any(|member| !slow.contains(member)) {
                    return;
                }
                let Some((member, upload)) = self.fetching.pop_last() else { return };
                actions.push(Action::CancelFetch(member));
                self.queue.push_back((member, upload));
            }
            let Some((member, upload)) = self.queue.remove(prompt.unwrap_or(0)) else { return };
            actions.push(Action::Fetch(member, upload.manifest().clone()));
            self.fetching.insert(member, upload);
        }
    }

    fn add<S>(
        &mut self,
        context: &mut Context<S>,
        member: MemberId,
        fetched: Result<Payload, Exclusion>,
    ) {
        let Some(upload) = self.fetching.remove(&member) else { return };
        match fetched.and_then(|payload| Ok(self.round.add(upload, payload)?)) {
            Ok(()) => drop(context.slow.remove(&member)),
            Err(reason) => {
                self.excluded.insert(member, reason);
                context.slow.insert(member);
            }
        }
    }

    /// Fixes the set, and stores that of an update before any key holder sees it.
    ///
    /// A restart before then abandons the round, so scales need not be stored on their own.
    pub(super) fn close<S: Store>(self, context: &mut Context<S>) -> Result<Phase, Error> {
        let mut record = self.record(context);
        for member in self.fetching.into_keys() {
            context.actions.push(Action::CancelFetch(member));
            context.slow.insert(member);
        }
        let contributors = self.round.added().keys().copied().collect();
        let announcement = self.round.announcement();
        let of_all = announcement.check_max_share(&context.roster, &announcement.selected());
        let (set, sum_symbols_corrected) = match self.round.fix_set() {
            Ok(fixed) => fixed,
            Err(reason @ Abandoned::Underweight) => {
                let abandoned = Some(format!("{reason}, so it is announced anew"));
                context.end_round(RoundRecord { abandoned, ..record })?;
                return Ok(Phase::Waiting(Waiting::among(contributors)));
            }
            Err(reason) => {
                if let Abandoned::SeveralModels { dissenters, majority, .. } = &reason {
                    context.spoilers.bar_dissenters(record.round, dissenters, *majority);
                }
                if let (Abandoned::Dominated(_), Err(heaviest)) = (&reason, of_all) {
                    context.spoilers.bar_heaviest(record.round, heaviest.member);
                }
                return context.abandon(record, reason.to_string());
            }
        };
        context.warned_of_dominance = context.warned_of_dominance || set.warn_of_dominance();

        record.sum_symbols_corrected += sum_symbols_corrected;
        if set.purpose() == Purpose::Update {
            let first = self.scales.as_ref().map(|scales| &scales.link);
            for payload in
                first.and_then(|link| link.payload.as_ref()).into_iter().chain([set.payload()])
            {
                save_payload(&mut context.store, payload)?;
            }
            let scales = first.map(|link| link.checkpoint.clone());
            let (sum, uploads, record) =
                (set.sum().clone(), set.uploads().to_vec(), record.clone());
            context.state.pending = Some(Arc::new(Pending { scales, sum, uploads, record }));
            context.state.save(&mut context.store)?;
        }
        Ok(Opening::start(context, set, self.scales, record))
    }

    fn record<S>(&self, context: &Context<S>) -> RoundRecord {
        let (announcement, added) = (self.round.announcement(), self.round.added());
        let name = |member: MemberId| context.roster.name(member).to_owned();
        let why = |member: MemberId| match self.excluded.get(&member) {
            Some(reason) => reason.to_string(),
            None if !context.peers.contains_key(&member) => "it was disconnected".into(),
            None if context.now < self.deadline => "the round ended early".into(),
            None if self.training.contains(&member) => {
                "it had no update by federation.round_timeout".into()
            }
            None => "its upload was not in by federation.round_timeout".into(),
        };
        let selected = announcement.weights.iter().map(|&(member, _)| member);
        let mut left_out: Vec<_> = selected.filter(|id| !added.contains_key(id)).collect();
        // Those with a reason of their own explain the round best.
        left_out.sort_by_key(|member| !self.excluded.contains_key(member));
        let message_bytes = (added.values().next())
            .map_or(0, |upload| Sender::bytes_of(&ToCoordinator::Upload(upload.clone().into())));
        let mut record = RoundRecord {
            round: announcement.round,
            participants: added.keys().copied().map(name).collect(),
            left_out: (left_out.into_iter())
                .map(|member| LeftOut { name: name(member), reason: why(member) })
                .chain(self.so_far.left_out.iter().cloned())
                .collect(),
            parameters: announcement.layout.parameters(),
            upload_bytes: self.pairing_bytes + transfer_bytes(self.round.framing()) + message_bytes,
            received: self.received,
            ..self.so_far.clone()
        };
        let first_upload = self.first_upload.unwrap_or(context.now);
        record.timings.waiting_ms += milliseconds(self.announced, first_upload);
        record.timings.uploading_ms += milliseconds(first_upload, context.now);
        record
    }
}
