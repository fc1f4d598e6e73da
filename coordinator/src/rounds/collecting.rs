//! From the announcement until the set is fixed: fetching uploads in turn and adding them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use ringfed_payload::{Framing, Payload};
use ringfed_protocol::message::{ToCoordinator, ToParticipant, Upload};
use ringfed_protocol::round::{Announcement, Sum};
use ringfed_protocol::{Digest, LeftOut, MemberId, RoundRecord, Statement, TransferCounts};
use ringfed_transport::{Sender, transfer_bytes};

use super::context::milliseconds;
use super::{Action, Context, Event, Next, Opening, Phase, Waiting};
use crate::checks::{UNSOUND, is_sound};
use crate::state::{Pending, save_payload};
use crate::{Error, RunningSum, Store};

/// A selected participant is in at most one of `training`, `queue`, `fetching`, `counted` and
/// `out`. One who is in none is disconnected, and may come back.
pub(super) struct Collecting {
    announcement: Arc<Announcement>,
    digest: Digest,
    framing: Framing,
    announced: Instant,
    first_upload: Option<Instant>,
    pub(super) deadline: Instant,
    /// How many uploads the limits let in at once.
    slots: usize,
    training: BTreeSet<MemberId>,
    queue: VecDeque<(MemberId, Box<Upload>)>,
    fetching: BTreeMap<MemberId, Box<Upload>>,
    counted: BTreeMap<MemberId, Box<Upload>>,
    out: BTreeMap<MemberId, String>,
    sum: RunningSum,
    received: TransferCounts,
}

impl Collecting {
    pub(super) fn announce<S: Store>(
        context: &mut Context<S>,
        round: u64,
        weights: Vec<(MemberId, u64)>,
    ) -> Phase {
        let committed = context.state.committed.as_ref().expect("publishing comes before a round");
        let announcement = Arc::new(Announcement {
            round,
            roster: context.roster.digest(),
            privacy: context.roster.privacy.clone(),
            group: committed.checkpoint.group(),
            base: committed.commit.checkpoint,
            layout: committed.checkpoint.layout().clone(),
            ranges: committed.ranges.clone(),
            coding: context.config.code,
            weights,
        });
        let framing = announcement
            .plan(&context.roster)
            .map_err(|error| error.to_string())
            .and_then(|plan| {
                Framing::new(announcement.frame_format(&plan)).map_err(|error| error.to_string())
            });
        let framing = match framing {
            Ok(framing) => framing,
            Err(reason) => return context.give_up(format!("no round can be announced: {reason}")),
        };

        let limits = &context.config.limits;
        let affordable = limits.upload_memory_mb * 1_000_000 / transfer_bytes(&framing).max(1);
        let mut phase = Box::new(Self {
            digest: announcement.digest(),
            announcement: announcement.clone(),
            announced: context.now,
            first_upload: None,
            deadline: context.timeout(),
            slots: affordable.clamp(1, limits.uploads_in_flight as u64) as usize,
            training: BTreeSet::new(),
            queue: VecDeque::new(),
            fetching: BTreeMap::new(),
            counted: BTreeMap::new(),
            out: BTreeMap::new(),
            sum: RunningSum::empty(framing.clone()),
            received: TransferCounts::default(),
            framing,
        });
        announcement.weights.iter().for_each(|&(member, _)| phase.invite(context, member));
        Phase::Collecting(phase)
    }

    pub(super) fn activity(&self) -> String {
        let (counted, selected) = (self.counted.len(), self.announcement.weights.len());
        format!("collecting uploads: {counted} of {selected} are in")
    }

    pub(super) fn handle<S: Store>(&mut self, context: &mut Context<S>, event: Event) {
        match event {
            Event::Joined(member, _) => {
                let is_settled =
                    self.counted.contains_key(&member) || self.out.contains_key(&member);
                if !is_settled && self.announcement.weight(member).is_some() {
                    self.invite(context, member);
                }
            }
            Event::Left(member) => {
                self.training.remove(&member);
                self.queue.retain(|&(queued, _)| queued != member);
                context.slow.extend(self.fetching.remove(&member).map(|_| member));
            }
            Event::Message(member, ToCoordinator::Upload(upload))
                if upload.claim.unverified().announcement == self.digest
                    && self.training.remove(&member) =>
            {
                self.first_upload.get_or_insert(context.now);
                if is_sound(&upload, member, &context.roster, self.digest, self.framing.format()) {
                    self.queue.push_back((member, upload));
                } else {
                    self.out.insert(member, UNSOUND.into());
                }
            }
            Event::Message(member, ToCoordinator::Decline { round, reason })
                if round == self.announcement.round && self.training.remove(&member) =>
            {
                self.out.insert(member, reason.to_string());
            }
            Event::Fetched(member, fetched, counts) => {
                self.received += counts;
                self.count(context, member, fetched);
            }
            _ => {}
        }
    }

    pub(super) fn advance<S: Store>(&mut self, context: &mut Context<S>) -> Next {
        let minimum = self.announcement.privacy.min_participants;
        let is_quiet =
            self.training.is_empty() && self.queue.is_empty() && self.fetching.is_empty();
        let is_hopeless = self.announcement.weights.len() - self.out.len() < minimum;
        if context.now >= self.deadline || is_hopeless || is_quiet && self.counted.len() >= minimum
        {
            return self.close(context).map(Some);
        }
        self.fill_slots(context);
        Ok(None)
    }

    fn invite<S: Store>(&mut self, context: &mut Context<S>, member: MemberId) {
        context.catch_up(member);
        context.send(member, ToParticipant::Announce(self.announcement.clone()));
        self.training.insert(member);
    }

    /// Starts as many fetches as fit. Those known to be slow go last, and give way if they would
    /// otherwise fill every slot.
    fn fill_slots<S>(&mut self, context: &mut Context<S>) {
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
            actions.push(Action::Fetch(member, upload.manifest.clone()));
            self.fetching.insert(member, upload);
        }
    }

    fn count<S>(
        &mut self,
        context: &mut Context<S>,
        member: MemberId,
        fetched: Result<Payload, String>,
    ) {
        let Some(upload) = self.fetching.remove(&member) else { return };
        match fetched {
            Ok(payload) if *payload.manifest() == upload.manifest => {
                self.sum.add(payload);
                self.counted.insert(member, upload);
                context.slow.remove(&member);
            }
            failed => {
                self.out.insert(member, failed.err().unwrap_or("it sent another payload".into()));
                context.slow.insert(member);
            }
        }
    }

    fn close<S: Store>(&mut self, context: &mut Context<S>) -> Result<Phase, Error> {
        let record = self.record(context);
        for member in std::mem::take(&mut self.fetching).into_keys() {
            context.actions.push(Action::CancelFetch(member));
            context.slow.insert(member);
        }
        let contributors: Vec<_> = self.counted.keys().copied().collect();
        let (arrived, minimum) = (contributors.len(), self.announcement.privacy.min_participants);
        if arrived < minimum {
            let reason =
                format!("{arrived} uploads arrived, and federation.min_participants is {minimum}");
            return context.abandon(record, reason);
        }
        if self.announcement.is_underweight(&contributors) {
            let reason = "under a quarter of the weight arrived, so it is announced anew";
            context.end_round(RoundRecord { abandoned: Some(reason.into()), ..record })?;
            return Ok(Phase::Waiting(Waiting::among(contributors)));
        }
        if !context.warned_of_dominance
            && let Some(member) = self.announcement.dominant(&contributors)
        {
            context.warned_of_dominance = true;
            let name = context.roster.name(member);
            tracing::warn!("{name} has nearly all the weight, so the sum hardly hides its update");
        }
        let sum = std::mem::replace(&mut self.sum, RunningSum::empty(self.framing.clone()));
        let (payload, sum_symbols_corrected) = match sum.finish() {
            Ok(checked) => checked,
            Err(corrupt) => return context.abandon(record, corrupt.to_string()),
        };

        let (announcement, manifest) = (self.announcement.clone(), payload.manifest().clone());
        let uploads = std::mem::take(&mut self.counted).into_values();
        let pending = Arc::new(Pending {
            sum: Sum { announcement, contributors, manifest, answers: Vec::new() },
            uploads: uploads.map(|upload| (upload.claim, upload.shares)).collect(),
            record: RoundRecord { sum_symbols_corrected, ..record },
        });
        save_payload(&mut context.store, &payload)?;
        context.state.pending = Some(pending.clone());
        context.state.save(&mut context.store)?;
        Ok(Opening::start(context, pending, Arc::new(payload)))
    }

    fn record<S>(&self, context: &Context<S>) -> RoundRecord {
        let name = |member: MemberId| context.roster.name(member).to_owned();
        let why = |member: MemberId| match self.out.get(&member) {
            Some(reason) => reason,
            None if !context.peers.contains_key(&member) => "it was disconnected",
            None if context.now < self.deadline => "the round ended early",
            None if self.training.contains(&member) => {
                "it had no update by federation.round_timeout"
            }
            None => "its upload was not in by federation.round_timeout",
        };
        let selected = self.announcement.weights.iter().map(|&(member, _)| member);
        let mut left_out: Vec<_> = selected.filter(|id| !self.counted.contains_key(id)).collect();
        // Those with a reason of their own explain the round best.
        left_out.sort_by_key(|member| !self.out.contains_key(member));
        let message_bytes = self
            .counted
            .values()
            .next()
            .map_or(0, |upload| Sender::bytes_of(&ToCoordinator::Upload(upload.clone())));
        let mut record = RoundRecord {
            round: self.announcement.round,
            participants: self.counted.keys().copied().map(name).collect(),
            left_out: (left_out.into_iter())
                .map(|member| LeftOut { name: name(member), reason: why(member).into() })
                .collect(),
            parameters: self.announcement.layout.parameters(),
            upload_bytes: transfer_bytes(&self.framing) + message_bytes,
            received: self.received,
            ..RoundRecord::default()
        };
        let first_upload = self.first_upload.unwrap_or(context.now);
        record.timings.waiting_ms = milliseconds(self.announced, first_upload);
        record.timings.uploading_ms = milliseconds(first_upload, context.now);
        record
    }
}
