//! The order of a round's steps. Replies go in, and the next requests come out.
//!
//! ```text
//! train ─→ [greet] ─→ measure ─→ endorse ─→ answer ─→ upload ─→ endorse ─→ answer ─→ the mean
//!                     └──────── protocol 2 ────────┘
//! ```
//!
//! In a round that is announced early, the reply to `train` is the first of the uploads.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use ringfed_payload::Payload;
use ringfed_protocol::extensions::{Purpose, Weight};
use ringfed_protocol::flower::{
    self, Introduction, Message, NodeId, ScalesSum, SetRequest, UploadRequest,
};
use ringfed_protocol::live::{Contents, Unopened};
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::Endorsement;
use ringfed_protocol::{Protocol, Signed, printable};

use super::clients::Clients;
use super::planning::{Announced, Candidates};
use super::{
    BadUpload, CannotOpen, ClientFailure, Mean, Next, Outcome, Reply, RoundFailure, Selection,
    Server, Step, TrainReport,
};
use crate::secure_sum::{AwaitingAnswers, AwaitingUploads};

/// A round that waits for the replies to one step.
pub struct Round {
    stage: Stage,
    selection: Selection,
    /// Those who have introduced themselves in this round.
    candidates: Candidates,
    clients: Clients,
}

enum Stage {
    Unannounced,
    Uploads(Announced, AwaitingUploads),
    Holders(Announced, AwaitingAnswers),
}

/// What a stage leads to.
enum Progress {
    Ask(Box<Stage>, Step, BTreeMap<NodeId, Bytes>),
    Opened(Mean),
}

impl Round {
    pub(super) fn new(server: &mut Server, selection: Selection) -> Self {
        let clients = Clients::new(&selection);
        let stage = announce_early(server, &selection).unwrap_or(Stage::Unannounced);
        Self { stage, selection, candidates: Candidates::default(), clients }
    }

    /// The body that goes with each train message, if the round has been announced already.
    pub fn early_request(&self) -> Option<Vec<u8>> {
        let Stage::Uploads(announced, round) = &self.stage else { return None };
        Some(upload_request(announced, round, None))
    }

    /// Tells who is connected after training, so that a key holder who came late is greeted.
    pub fn set_connected(&mut self, connected: BTreeSet<NodeId>) {
        self.selection.connected.extend(connected);
    }

    /// Takes in a node's first reply to this step, if it was asked.
    pub fn receive(&mut self, server: &mut Server, node: NodeId, reply: Reply) {
        if self.clients.awaited.remove(&node) {
            match self.apply(server, node, reply) {
                Ok(()) => drop(self.clients.succeeded.insert(node)),
                Err(failure) => drop(self.clients.failures.insert(node, failure)),
            }
        }
    }

    /// Takes in an error in place of a reply.
    pub fn receive_error(&mut self, node: NodeId, reason: &str) {
        if self.clients.awaited.remove(&node) {
            self.clients.failures.insert(node, ClientFailure::Reported(printable(reason)));
        }
    }

    /// Ends the step. Whoever has not replied by now has failed.
    pub fn advance(mut self, server: &mut Server) -> Next {
        self.clients.end_step(server);
        let stage = std::mem::replace(&mut self.stage, Stage::Unannounced);
        let result = match self.leave(stage, server) {
            Ok(Progress::Ask(stage, step, bodies)) => {
                self.clients.begin_step(step, bodies.keys().copied().collect());
                return Next::Ask(Box::new(Self { stage: *stage, ..self }), step, bodies);
            }
            Ok(Progress::Opened(mean)) => Ok(mean),
            Err(failure) => Err(failure),
        };
        server.has_committed |= result.is_ok();
        server.failed = self.clients.failures.keys().copied().collect();
        Next::End(Outcome { result, failures: self.clients.failures })
    }

    fn apply(
        &mut self,
        server: &mut Server,
        node: NodeId,
        Reply { body, frames, report }: Reply,
    ) -> Result<(), ClientFailure> {
        let step = self.clients.step;
        if report.is_some() != (step == Step::Train) {
            return Err(ClientFailure::OtherStep(step));
        }
        let report = report.as_ref();
        report.inspect(|report| self.clients.count_run_config(report.run_config));
        let refusal = report.and_then(|report| report.refusal.as_ref());
        match (&mut self.stage, refusal) {
            (Stage::Unannounced, _) => self.candidates.add(admit(server, node, &body, report)?),
            // Its weight, layout or keys have changed, so it counts again from the next round.
            (Stage::Uploads(..), Some(refusal)) => {
                let introduction = admit(server, node, &body, report)?;
                let weight = weight_of(&introduction);
                self.candidates.add(introduction);
                if weight > 0 {
                    return Err(ClientFailure::RefusedEarly(printable(refusal)));
                }
            }
            (Stage::Uploads(announced, round), None) => {
                let member = *announced.members.get(&node).ok_or(BadUpload::Unsound)?;
                let upload = Upload::from_bytes(&body)?;
                let due = round.announcement().weight(member);
                let weight = match round.announcement().purpose() {
                    Purpose::Scales => claimed_weight(&upload),
                    Purpose::Update => due,
                };
                let upload = round.admit(member, upload.into())?;
                check_weight(server, report, weight)?;
                // The weight in its introduction is the one that was checked.
                if step == Step::Measure && weight != due {
                    return Err(BadUpload::Unsound.into());
                }
                let frames = frames.ok_or(ClientFailure::OtherStep(step))?;
                let payload = Payload::from_concatenated(upload.manifest(), frames);
                round.add(upload, payload.ok_or(BadUpload::OtherPayload)?)?;
            }
            (Stage::Holders(announced, set), _) => {
                let holder = *announced.members.get(&node).ok_or(ClientFailure::Stranger)?;
                match step {
                    Step::Endorse => set.add_endorsement(holder, Message::from_bytes(&body)?)?,
                    _ => set.add_answer(holder, Message::from_bytes(&body)?)?,
                }
            }
        }
        Ok(())
    }

    fn leave(&mut self, stage: Stage, server: &mut Server) -> Result<Progress, RoundFailure> {
        let Self { selection, candidates, clients, .. } = self;
        let (stage, step, bodies) = match (stage, clients.step) {
            (Stage::Unannounced, Step::Train) if server.lacks_holders() => {
                let others = selection.connected.difference(&selection.selected);
                let bodies = others.map(|&node| (node, Bytes::new())).collect();
                (Stage::Unannounced, Step::Greet, bodies)
            }
            (Stage::Unannounced, _) => {
                clients.failures.extend(candidates.agree_on_layout());
                let (announced, round) = candidates.announce(server, selection)?;
                return Ok(ask_for_uploads(announced, round, None, clients));
            }
            // The layout has changed for all, say. Their updates are still waiting.
            (Stage::Uploads(_, round), Step::Train)
                if round.announcement().purpose() == Purpose::Scales
                    && round.added().is_empty()
                    && candidates.has_update() =>
            {
                clients.failures.retain(|&node, _| !candidates.contains(node));
                return self.leave(Stage::Unannounced, server);
            }
            (Stage::Uploads(announced, round), _) => {
                clients.check_indispensable(|node| {
                    announced.members.get(&node).is_some_and(|id| round.added().contains_key(id))
                })?;
                let (set, _) = round.fix_set()?;
                server.warned_of_dominance = server.warned_of_dominance || set.warn_of_dominance();
                let bodies = set_requests(&announced, &set, &[], |node| !clients.is_busy(node));
                (Stage::Holders(announced, set), Step::Endorse, bodies)
            }
            (Stage::Holders(announced, set), Step::Endorse) => {
                let has_endorsed = |node| clients.succeeded.contains(&node);
                let bodies = set_requests(&announced, &set, &set.endorsements()?, has_endorsed);
                (Stage::Holders(announced, set), Step::Answer, bodies)
            }
            (Stage::Holders(mut announced, set), _) if set.purpose() == Purpose::Scales => {
                set.check_answers()?;
                let origin = flower::origin(&set.sum().announcement.layout, &selection.sent);
                let base = Contents::of(origin.map_err(Unopened::from).map_err(CannotOpen::from)?);
                announced.scales = Some(set.open(&server.identity, Some(&base))?);
                let scales = ScalesSum {
                    sum: set.answered_sum(),
                    claims: set.uploads().iter().map(|(claim, _)| claim.name()).collect(),
                    frames: set.payload().frames().concat().into(),
                };
                let round = set.announce_update()?;
                return Ok(ask_for_uploads(announced, round, Some(scales), clients));
            }
            (Stage::Holders(Announced { mut members, scales, .. }, set), _) => {
                set.check_answers()?;
                let opened = set.open(&server.identity, scales.as_ref())?;
                members.retain(|_, member| set.sum().contributors.binary_search(member).is_ok());
                let (tensors, contributors) =
                    (opened.model().unwrap_or_default(), members.into_keys().collect());
                return Ok(Progress::Opened(Mean { tensors, contributors }));
            }
        };
        Ok(Progress::Ask(stage.into(), step, bodies))
    }
}

/// Announces updates like the last ones, if everyone needed is known, and in protocol 1 their
/// weights too. What the clients say after training may mend whatever fails here.
fn announce_early(server: &mut Server, selection: &Selection) -> Option<Stage> {
    if !server.has_committed || server.lacks_holders() {
        return None;
    }
    let mut candidates = Candidates::from_earlier_rounds(server, selection)?;
    if candidates.protocol(server) == Protocol::V1 && !server.options.fixed_weights {
        return None;
    }
    candidates.agree_on_layout();
    let (announced, round) = candidates.announce(server, selection).ok()?;
    Some(Stage::Uploads(announced, round))
}

fn ask_for_uploads(
    announced: Announced,
    round: AwaitingUploads,
    scales: Option<ScalesSum>,
    clients: &Clients,
) -> Progress {
    let request = Bytes::from(upload_request(&announced, &round, scales));
    let due = (announced.members.iter())
        .filter(|&(&node, &member)| round.awaits(member) && !clients.is_busy(node));
    let bodies = due.map(|(&node, _)| (node, request.clone())).collect();
    let step = match round.announcement().purpose() {
        Purpose::Scales => Step::Measure,
        Purpose::Update => Step::Upload,
    };
    Progress::Ask(Stage::Uploads(announced, round).into(), step, bodies)
}

fn upload_request(
    announced: &Announced,
    round: &AwaitingUploads,
    scales: Option<ScalesSum>,
) -> Vec<u8> {
    let (roster, announcement) = (announced.offered.clone(), round.announcement().clone());
    UploadRequest { roster, announcement, scales }.to_bytes()
}

/// Enters a node's introduction in the directory. One that has only been greeted has no `report`.
fn admit(
    server: &mut Server,
    node: NodeId,
    body: &[u8],
    report: Option<&TrainReport>,
) -> Result<Introduction, ClientFailure> {
    let mut introduction = Introduction::verify(body, node)?;
    // A client that was not selected must not get into the sum by claiming an update.
    introduction.update.take_if(|_| report.is_none());
    check_weight(server, report, Some(weight_of(&introduction)))?;
    if let Some(&TrainReport { protocol, .. }) = report {
        if (server.options.protocol, protocol) == (Some(Protocol::V2), Protocol::V1) {
            return Err(ClientFailure::OldProtocol);
        }
        server.directory.set_protocol(node, protocol);
    }
    server.directory.admit(
        introduction.clone(),
        server.pinned.as_deref(),
        &server.config.limits,
    )?;
    Ok(introduction)
}

fn weight_of(introduction: &Introduction) -> u64 {
    introduction.update.as_ref().map_or(0, |&(_, weight)| weight)
}

/// The weight that an upload of scales gives for the update that will follow.
fn claimed_weight(upload: &Upload) -> Option<u64> {
    upload.claim.extensions()?.require().ok().map(|Weight(weight)| weight)
}

/// The sum must weigh an update as the strategy would have, unless the roster says otherwise.
fn check_weight(
    server: &Server,
    report: Option<&TrainReport>,
    weight: Option<u64>,
) -> Result<(), ClientFailure> {
    let counted = |examples| server.pinned.as_ref().map_or(examples, |own| own.weight_of(examples));
    match (&server.options.weighted_by_key, report) {
        (Some(key), Some(report)) if report.weight.map(counted) != weight => {
            Err(ClientFailure::OtherWeight(key.clone()))
        }
        _ => Ok(()),
    }
}

/// The set, for each key holder whose node `is_asked`.
fn set_requests(
    Announced { offered, members, .. }: &Announced,
    set: &AwaitingAnswers,
    endorsements: &[Signed<Endorsement>],
    is_asked: impl Fn(NodeId) -> bool,
) -> BTreeMap<NodeId, Bytes> {
    let body = |(&node, &member)| {
        let request = SetRequest {
            uploads: set.shares_for(member)?,
            roster: offered.clone(),
            announcement: set.sum().announcement.clone(),
            payload: set.payload().digest(),
            endorsements: endorsements.into(),
        };
        Some((node, request.to_bytes().into()))
    };
    members.iter().filter(|&(&node, _)| is_asked(node)).filter_map(body).collect()
}
