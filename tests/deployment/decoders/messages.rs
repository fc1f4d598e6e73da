//! Messages, each fed to a state machine that is waiting for it, and manifests with their frames.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use ringfed_participant::machine::Action;
use ringfed_protocol::live::{
    Checkpoint, SealedState, SetRequest, ToCoordinator, ToParticipant, Voucher,
};
use ringfed_protocol::message::{self as released, Admission, Decline, Refusal};
use ringfed_protocol::{
    Coding, FrameFormat, Identity, Manifest, MemberId, Protocol, Signed, Statement, decode, encode,
};
use ringfed_transport::{Framing, Payload};

use super::Decoder;
use super::memory::{Input, MemoryStore, Nodes, Transcript, deliver, run};

/// How many of the original messages follow the altered one, so that its effects show.
const SEQUEL: usize = 3;

struct Round {
    nodes: Nodes,
    transcript: Transcript,
}

/// A first round from the publication on, and under protocol 2 its snapshot.
pub(super) fn messages(fixture: &Path) -> Vec<Decoder> {
    let mut nodes = Nodes::open(fixture);
    let federation = &mut nodes.config.federation;
    // Under sampling a snapshot follows every round but the last. Both members are still needed.
    (federation.rounds, federation.fraction) = match nodes.coordinator.roster.protocol() {
        Protocol::V1 => (1, 1.0),
        Protocol::V2 => (2, 0.5),
    };
    let is_next_round = |input: &Input, so_far: &Transcript| {
        matches!(input, Input::Message(_, ToCoordinator::Upload(_))) && so_far.records.len() == 1
    };
    let transcript =
        run(nodes.resume(&mut MemoryStore::default()).unwrap(), nodes.members(), is_next_round);
    assert_eq!(transcript.records.last().map(|record| record.rounds_completed), Some(1));
    let vouches = |input: &Input| matches!(input, Input::Message(_, ToCoordinator::Vouch(_)));
    assert_eq!(transcript.inputs.iter().any(vouches), nodes.config.federation.rounds == 2);
    let round = Rc::new(Round { nodes, transcript });

    let mut decoders = Vec::new();
    for (at, input) in round.transcript.inputs.iter().enumerate() {
        let valid = match input {
            Input::Joined(member, join) if member.0 == 0 => vec![encode(join)],
            Input::Message(member, message) if member.0 == 0 => [message.clone()]
                .into_iter()
                .chain(excuse(message))
                .map(|message| encode(&message))
                .collect(),
            _ => continue,
        };
        let name = match input {
            Input::Joined(..) => "join".into(),
            _ => format!("coordinator's input {at}"),
        };
        for valid in valid {
            let round = round.clone();
            let accepts = move |bytes: &[u8]| round.tell_coordinator(at, bytes).is_some();
            decoders.push(Decoder::new(&name, &valid, accepts));
        }
    }
    for (at, (message, _)) in round.transcript.to_first.iter().enumerate() {
        let is_last = matches!(message, ToParticipant::Finished);
        let stopped = is_last.then(|| ToParticipant::Stopped("a reason".into()));
        decoders.extend([message].into_iter().chain(&stopped).map(|told| round.decoder(at, told)));
    }
    let roster = &round.nodes.coordinator.roster;
    let admissions: [Admission; 2] =
        [Ok(Some(Box::new(roster.signed().clone()))), Err(Refusal::CoordinatorBehind(1))];
    for admission in admissions {
        let roster = roster.clone();
        decoders.push(Decoder::new("admission", &encode(&admission), move |bytes| {
            match decode::<Admission>(bytes) {
                Ok(Ok(Some(signed))) => roster
                    .related(*signed)
                    .inspect(|same| assert_eq!(same.digest(), roster.digest()))
                    .is_ok(),
                other => other.is_ok(),
            }
        }));
    }
    decoders
}

/// The snapshot and the sums since, as the stored coordinator sends them to a member with no model.
pub(super) fn chain(fixture: &Path) -> Vec<Decoder> {
    let nodes = Nodes::open(fixture);
    // The pending set is lost with the holders' keys, and only the next round needs the chain.
    let mut store = MemoryStore::of(fixture);
    run(nodes.resume(&mut store).unwrap(), nodes.members(), |_, _| false);
    let transcript = run(nodes.resume(&mut store).unwrap(), nodes.members(), |_, _| false);
    let round = Rc::new(Round { nodes, transcript });
    let links = round.transcript.to_first.iter().enumerate().filter(|(_, (message, _))| {
        matches!(message, ToParticipant::Link { .. } | ToParticipant::Checkpoint(_))
    });
    let decoders: Vec<_> = links.take(3).map(|(at, (link, _))| round.decoder(at, link)).collect();
    let Ok(ToParticipant::Link { delivery, .. }) = decode(&decoders[0].valid) else {
        panic!("the fixture has no chain")
    };
    assert!(matches!(*delivery.checkpoint, Checkpoint::Snapshot(_)));
    decoders
}

/// A holder's keys are new in each process, so a set gets past them only at the very holder that
/// it was made for.
pub(super) fn drawn_shares(fixture: &Path) -> Decoder {
    let nodes = Nodes::open(fixture);
    let has_endorsed =
        |input: &Input, _: &_| matches!(input, Input::Message(_, ToCoordinator::Endorse(_)));
    let mut transcript =
        run(nodes.resume(&mut MemoryStore::default()).unwrap(), nodes.members(), has_endorsed);
    let Some((ToParticipant::EndorseSet(request), _)) = transcript.to_first.pop() else {
        panic!("the run did not end at the first set")
    };
    let holder = RefCell::new(transcript.members.swap_remove(0));
    Decoder::new("drawn shares", &encode(&request.uploads), move |bytes| {
        let Ok(uploads) = decode(bytes) else { return false };
        let altered =
            ToParticipant::EndorseSet(SetRequest { uploads, ..(*request).clone() }.into());
        let (_, replies) = deliver(&mut holder.borrow_mut(), altered, |_| None);
        matches!(replies[..], [Action::Send(ToCoordinator::Endorse(_))])
    })
}

/// What a participant may say in place of `message`.
fn excuse(message: &ToCoordinator) -> Option<ToCoordinator> {
    let (round, reason) = (1, "a reason".into());
    Some(match *message {
        ToCoordinator::Upload(_) => ToCoordinator::Decline { round, reason: Decline::NoModel },
        ToCoordinator::Endorse(_) => ToCoordinator::RefuseSet { round, reason },
        ToCoordinator::Encapsulations(_) => {
            ToCoordinator::RefuseShares { round, members: vec![MemberId(1)] }
        }
        ToCoordinator::Answer(_) => ToCoordinator::Done,
        ToCoordinator::Opened { checkpoint, .. } => {
            ToCoordinator::NotOpened { checkpoint, answers: 2, reason }
        }
        _ => return None,
    })
}

impl Round {
    fn decoder(self: &Rc<Self>, at: usize, message: &ToParticipant) -> Decoder {
        let round = self.clone();
        let accepts = move |bytes: &[u8]| round.tell_participant(at, bytes).is_some();
        Decoder::new(&format!("participant's input {at}"), &encode(message), accepts)
    }

    fn voucher(&self, witness: MemberId, sealed: &SealedState) -> Signed<Voucher> {
        let signer = &self.nodes.participants[witness.0 as usize % 2].identity;
        signer.sign(Voucher { sealed: sealed.digest(), witness })
    }

    fn tell_coordinator(&self, at: usize, bytes: &[u8]) -> Option<()> {
        let (inputs, author) = (&self.transcript.inputs, &*self.nodes.participants[0].identity);
        let altered = match inputs[at] {
            Input::Joined(member, _) => Input::Joined(member, decode(bytes).ok()?),
            Input::Message(member, _) | Input::Fetched(member, _) => {
                drop(decode::<released::ToCoordinator>(bytes));
                let mut message = decode(bytes).ok()?;
                match &mut message {
                    ToCoordinator::Publish { publication, .. } => sign_again(author, publication),
                    ToCoordinator::Upload(upload) => sign_again(author, &mut upload.claim),
                    ToCoordinator::Endorse(endorsement) => sign_again(author, endorsement),
                    ToCoordinator::Answer(answer) => sign_again(author, answer),
                    ToCoordinator::HolderKey(key) => sign_again(author, key),
                    _ => {}
                }
                Input::Message(member, message)
            }
        };
        let mut store = MemoryStore::default();
        let mut rounds = self.nodes.resume(&mut store).unwrap();
        let sequel = inputs[at + 1..].iter().take(SEQUEL);
        for input in inputs[..at].iter().chain([&altered]).chain(sequel) {
            // Every witness vouches for an altered state, or it would never be fetched.
            let input = match (input, &altered) {
                (
                    Input::Message(member, ToCoordinator::Vouch(_)),
                    Input::Message(_, ToCoordinator::Vouch(vouched)),
                ) => {
                    let vouched = (vouched.0.clone(), self.voucher(*member, &vouched.0));
                    Input::Message(*member, ToCoordinator::Vouch(vouched.into()))
                }
                _ => input.clone(),
            };
            input.apply(&mut rounds);
        }
        assert!(rounds.status().rounds_completed <= 1);
        Some(())
    }

    fn tell_participant(&self, at: usize, bytes: &[u8]) -> Option<()> {
        drop(decode::<released::ToParticipant>(bytes));
        let mut altered: ToParticipant = decode(bytes).ok()?;
        if let ToParticipant::Checkpoint(delivery) | ToParticipant::Link { delivery, .. } =
            &mut altered
        {
            let publisher = &self.nodes.participants[0].identity;
            sign_again(publisher, &mut delivery.grant);
            match Arc::make_mut(&mut delivery.checkpoint) {
                Checkpoint::Published(signed) => sign_again(publisher, signed),
                Checkpoint::Snapshot(snapshot) => {
                    for voucher in &mut snapshot.vouchers {
                        *voucher = self.voucher(voucher.unverified().witness, &snapshot.sealed);
                    }
                }
                Checkpoint::Sum(_) => {}
            }
        }
        if let ToParticipant::HolderKeys(keys) = &mut altered {
            let holders = self.nodes.participants.iter().map(|node| &node.identity);
            holders.zip(keys).for_each(|(holder, key)| sign_again(holder, key));
        }
        let [mut member, _] = self.nodes.members();
        for (index, (message, payload)) in
            self.transcript.to_first.iter().enumerate().take(at + 1 + SEQUEL)
        {
            let message = if index == at { &altered } else { message };
            deliver(&mut member, message.clone(), |_| payload.clone());
        }
        Some(())
    }
}

fn sign_again<T: Statement + Clone>(author: &Identity, signed: &mut Signed<T>) {
    *signed = author.sign_with(signed.unverified().clone(), signed.extensions().cloned());
}

pub(super) fn frames() -> Vec<Decoder> {
    let formats = [(true, true, 32), (true, false, 48), (true, true, 19), (false, true, 64)];
    let decoder = |(enabled, interleave, symbol_bits): (bool, bool, u32)| {
        let words: Vec<u64> = (1..=250u64)
            .map(|i| i.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - symbol_bits))
            .collect();
        let format =
            FrameFormat { coding: Coding { enabled, interleave }, symbol_bits, words: 250 };
        let framing = Framing::new(format).unwrap();
        let payload = framing.clone().assemble(vec![framing.encode(&words)]);
        Decoder::new("frames", &encode(&(payload.manifest(), payload.frames().concat())), |bytes| {
            let Ok((manifest, frames)) = decode::<(Manifest, Vec<u8>)>(bytes) else { return false };
            let Some(payload) = Payload::from_concatenated(&manifest, frames.into()) else {
                return false;
            };
            let framing = Framing::new(manifest.format).unwrap();
            let frames = payload.frames().iter().enumerate().map(|(index, frame)| {
                let words = manifest.format.words_in(index);
                assert!(framing.codec().is_clean(frame, words));
                framing.frame(words, frame.to_vec())
            });
            assert_eq!(*framing.clone().assemble(frames.collect()).manifest(), manifest);
            payload.into_bytes(u64::MAX);
            true
        })
    };
    formats.map(decoder).into()
}
