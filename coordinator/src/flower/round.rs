//! The order of a round's steps. Replies go in, and the next requests come out.
//!
//! ```text
//! train ─→ [greet] ─→ upload ─→ endorse ─→ answer ─→ the mean
//!   └── with fixed weights, the reply ──┘
//!       to `train` is the upload
//! ```

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use ringfed_payload::Payload;
use ringfed_protocol::flower::{Introduction, Message, NodeId, SetRequest};
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::Endorsement;
use ringfed_protocol::{Signed, printable};

use super::clients::Clients;
use super::planning::{Announced, Candidates};
use super::{
    BadUpload, ClientFailure, Mean, Next, Outcome, Reply, RoundFailure, Selection, Server, Step,
    TrainReport,
};
use crate::secure_sum::{AwaitingAnswers, AwaitingUploads};

/// A round that waits for the replies to one step.
pub struct Round {
    stage: Stage,
    clients: Clients,
}

enum Stage {
    Unannounced(Candidates, Selection),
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
        let stage = announce_early(server, &selection)
            .unwrap_or_else(|| Stage::Unannounced(Candidates::default(), selection));
        Self { stage, clients }
    }

    /// The body that goes with each train message, if the round has been announced already.
    pub fn early_request(&self) -> Option<Vec<u8>> {
        let Stage::Uploads(announced, _) = &self.stage else { return None };
        Some(announced.request.to_bytes())
    }

    /// Tells who is connected after training, so that a key holder who came late is greeted.
    pub fn set_connected(&mut self, connected: BTreeSet<NodeId>) {
        if let Stage::Unannounced(_, selection) = &mut self.stage {
            selection.connected.extend(connected);
        }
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
    pub fn advance(self, server: &mut Server) -> Next {
        let Self { stage, mut clients } = self;
        clients.end_step(server);
        let result = match stage.advance(server, &mut clients) {
            Ok(Progress::Ask(stage, step, bodies)) => {
                clients.begin_step(step, bodies.keys().copied().collect());
                return Next::Ask(Box::new(Self { stage: *stage, clients }), step, bodies);
            }
            Ok(Progress::Opened(mean)) => Ok(mean),
            Err(failure) => Err(failure),
        };
        server.has_committed |= result.is_ok();
        Next::End(Outcome { result, failures: clients.failures })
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
            (Stage::Unannounced(candidates, _), _) => {
                candidates.add(admit(server, node, &body, report)?);
            }
            // Its weight, layout or keys have changed, so it counts again from the next round.
            (Stage::Uploads(..), Some(refusal)) => {
                if weight_of(&admit(server, node, &body, report)?) > 0 {
                    return Err(ClientFailure::RefusedEarly(printable(refusal)));
                }
            }
            (Stage::Uploads(announced, round), None) => {
                let member = *announced.members.get(&node).ok_or(BadUpload::Unsound)?;
                let upload = round.admit(member, Upload::from_bytes(&body)?.into())?;
                check_weight(server, report, round.announcement().weight(member))?;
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
}

impl Stage {
    fn advance(self, server: &mut Server, clients: &mut Clients) -> Result<Progress, RoundFailure> {
        let (stage, step, bodies) = match (self, clients.step) {
            (Self::Unannounced(candidates, selection), Step::Train) if server.lacks_holders() => {
                let others = selection.connected.difference(&selection.selected);
                let bodies = others.map(|&node| (node, Bytes::new())).collect();
                (Self::Unannounced(candidates, selection), Step::Greet, bodies)
            }
            (Self::Unannounced(mut candidates, selection), _) => {
                clients.failures.extend(candidates.agree_on_layout());
                let (announced, round) = candidates.announce(server, &selection)?;
                let request = Bytes::from(announced.request.to_bytes());
                let due = announced.members.iter().filter(|&(_, &member)| round.awaits(member));
                let bodies = due.map(|(&node, _)| (node, request.clone())).collect();
                (Self::Uploads(announced, round), Step::Upload, bodies)
            }
            (Self::Uploads(announced, round), _) => {
                clients.check_indispensable()?;
                let (set, _) = round.fix_set()?;
                server.warned_of_dominance = server.warned_of_dominance || set.warn_of_dominance();
                let bodies = set_requests(&announced, &set, &[], |node| !clients.is_busy(node));
                (Self::Holders(announced, set), Step::Endorse, bodies)
            }
            (Self::Holders(announced, set), Step::Endorse) => {
                let has_endorsed = |node| clients.succeeded.contains(&node);
                let bodies = set_requests(&announced, &set, &set.endorsements()?, has_endorsed);
                (Self::Holders(announced, set), Step::Answer, bodies)
            }
            (Self::Holders(Announced { mut members, .. }, set), _) => {
                set.check_answers()?;
                let tensors = set.open(&server.identity, None)?.model().unwrap_or_default();
                members.retain(|_, member| set.sum().contributors.binary_search(member).is_ok());
                let contributors = members.into_keys().collect();
                return Ok(Progress::Opened(Mean { tensors, contributors }));
            }
        };
        Ok(Progress::Ask(stage.into(), step, bodies))
    }
}

/// Announces updates like the last ones, if weights are fixed and everyone needed is known. What
/// the clients say after training may mend whatever fails here.
fn announce_early(server: &mut Server, selection: &Selection) -> Option<Stage> {
    if !server.options.fixed_weights || !server.has_committed || server.lacks_holders() {
        return None;
    }
    let mut candidates = Candidates::from_earlier_rounds(server, selection)?;
    candidates.agree_on_layout();
    let (announced, round) = candidates.announce(server, selection).ok()?;
    Some(Stage::Uploads(announced, round))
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

/// The sum must weigh an update as the strategy would have.
fn check_weight(
    server: &Server,
    report: Option<&TrainReport>,
    weight: Option<u64>,
) -> Result<(), ClientFailure> {
    match (&server.options.weighted_by_key, report) {
        (Some(key), Some(report)) if report.weight != weight => {
            Err(ClientFailure::OtherWeight(key.clone()))
        }
        _ => Ok(()),
    }
}

/// The set, for each key holder whose node `is_asked`.
fn set_requests(
    Announced { request, members }: &Announced,
    set: &AwaitingAnswers,
    endorsements: &[Signed<Endorsement>],
    is_asked: impl Fn(NodeId) -> bool,
) -> BTreeMap<NodeId, Bytes> {
    let body = |(&node, &member)| {
        let request = SetRequest {
            uploads: set.shares_for(member)?,
            round: request.clone(),
            payload: set.payload().digest(),
            endorsements: endorsements.into(),
        };
        Some((node, request.to_bytes().into()))
    };
    members.iter().filter(|&(&node, _)| is_asked(node)).filter_map(body).collect()
}
