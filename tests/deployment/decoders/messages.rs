//! Messages, each fed to a state machine that is waiting for it, and manifests with their frames.

use std::mem::discriminant;
use std::path::Path;
use std::rc::Rc;

use ringfed_protocol::message::{Admission, Decline, Refusal, ToCoordinator, ToParticipant};
use ringfed_protocol::round::Checkpoint;
use ringfed_protocol::{
    Coding, FrameFormat, Identity, Manifest, Signed, Statement, decode, encode,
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

pub(super) fn messages(fixture: &Path) -> Vec<Decoder> {
    let mut nodes = Nodes::open(fixture);
    nodes.config.federation.rounds = 1;
    let transcript =
        run(nodes.resume(MemoryStore::default()).unwrap(), nodes.members(), |_, _| false);
    assert_eq!(transcript.records.last().map(|record| record.rounds_completed), Some(1));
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
        let is_last = discriminant(message) == discriminant(&ToParticipant::Finished);
        let stopped = is_last.then(|| ToParticipant::Stopped("a reason".into()));
        for message in [message].into_iter().chain(&stopped) {
            let round = round.clone();
            let accepts = move |bytes: &[u8]| round.tell_participant(at, bytes).is_some();
            decoders.push(Decoder::new(
                &format!("participant's input {at}"),
                &encode(message),
                accepts,
            ));
        }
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

/// What a participant may say in place of `message`.
fn excuse(message: &ToCoordinator) -> Option<ToCoordinator> {
    let (round, reason) = (1, "a reason".into());
    Some(match *message {
        ToCoordinator::Upload(_) => ToCoordinator::Decline { round, reason: Decline::NoModel },
        ToCoordinator::Endorse(_) => ToCoordinator::RefuseSet { round, reason },
        ToCoordinator::Answer(_) => ToCoordinator::Done,
        ToCoordinator::Opened { checkpoint, .. } => {
            ToCoordinator::NotOpened { checkpoint, answers: 2, reason }
        }
        _ => return None,
    })
}

impl Round {
    fn tell_coordinator(&self, at: usize, bytes: &[u8]) -> Option<()> {
        let (inputs, author) = (&self.transcript.inputs, &*self.nodes.participants[0].identity);
        let altered = match inputs[at] {
            Input::Joined(member, _) => Input::Joined(member, decode(bytes).ok()?),
            Input::Message(member, _) | Input::Fetched(member, _) => {
                let mut message = decode(bytes).ok()?;
                match &mut message {
                    ToCoordinator::Publish { publication, .. } => sign_again(author, publication),
                    ToCoordinator::Upload(upload) => sign_again(author, &mut upload.claim),
                    ToCoordinator::Endorse(endorsement) => sign_again(author, endorsement),
                    ToCoordinator::Answer(answer) => sign_again(author, answer),
                    _ => {}
                }
                Input::Message(member, message)
            }
        };
        let mut rounds = self.nodes.resume(MemoryStore::default()).unwrap();
        for input in
            inputs[..at].iter().chain([&altered]).chain(inputs[at + 1..].iter().take(SEQUEL))
        {
            input.clone().apply(&mut rounds);
        }
        assert!(rounds.status().rounds_completed <= 1);
        Some(())
    }

    fn tell_participant(&self, at: usize, bytes: &[u8]) -> Option<()> {
        let mut altered: ToParticipant = decode(bytes).ok()?;
        if let ToParticipant::Checkpoint(delivery) = &mut altered {
            let publisher = &self.nodes.participants[0].identity;
            sign_again(publisher, &mut delivery.grant);
            if let Checkpoint::Published(signed) =
                std::sync::Arc::make_mut(&mut delivery.checkpoint)
            {
                sign_again(publisher, signed);
            }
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
    *signed = author.sign(signed.unverified().clone());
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
