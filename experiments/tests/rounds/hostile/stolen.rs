//! What a recording gives to a thief who later gets every node's folder.

use std::path::Path;

use bytes::Bytes;
use ringfed_aggregation::{KeyShare, OpeningKey, Tensors};
use ringfed_participant::machine::{Participant, Start};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::{
    Checkpoint, Contents, Delivery, ModelKey, SetRequest, Sum, SumPlan, ToCoordinator,
    ToParticipant,
};
use ringfed_protocol::round::{Claim, Grant};
use ringfed_protocol::{Digest, GroupSecret, MemberId, Node, Protocol, Roster, Signed, Statement};
use ringfed_transport::Payload;

use super::tape::Tape;
use super::{EVERYONE, NO_KEY, Script, THRESHOLD, WEIGHTS, assert_refused, refusal, reply};
use crate::cast::{Cast, PROTOCOLS, Terms, distance, values};
use crate::memory::MemoryLedgers;
use crate::model::{first, train};

const VICTIM: MemberId = MemberId(5);
/// The round whose upload is sought.
const ROUND: u64 = 2;
/// The field of the key shares.
const PRIME: u32 = 65521;

/// With each holder's index.
type Shares = Vec<(usize, KeyShare)>;

struct Thief {
    tape: Tape,
    /// The members by number, then the coordinator and the operator.
    nodes: Vec<Node>,
    secret: GroupSecret,
}

impl Thief {
    fn new(tape: Tape, folder: &Path) -> Self {
        let sites = EVERYONE.map(|member| format!("site-{member}"));
        let names = sites.iter().map(String::as_str).chain(["coordinator", "operator"]);
        let nodes: Vec<_> = names.map(|name| Node::open(&folder.join(name)).unwrap()).collect();
        let (Delivery { grant, .. }, _) = deliveries(&tape).next().unwrap();
        let secret = nodes.iter().find_map(|node| Grant::open(grant, &node.roster, &node.identity));
        Self { secret: secret.unwrap(), tape, nodes }
    }

    fn roster(&self) -> &Roster {
        &self.nodes[0].roster
    }

    /// The sum that holds the upload.
    fn target(&self) -> &Sum {
        let mut sums =
            deliveries(&self.tape).filter_map(|(delivery, _)| delivery.checkpoint.as_sum());
        sums.find(|sum| {
            (sum.announcement.round, sum.announcement.purpose()) == (ROUND, Purpose::Update)
        })
        .unwrap()
    }

    /// The victim's shares as they were sent, and its words.
    fn upload(&self) -> (&[Bytes], &Payload) {
        let sought = (self.target().announcement.digest(), VICTIM);
        let found = self.tape.received.iter().find_map(|(message, payload)| {
            let ToCoordinator::Upload(upload) = message else { return None };
            let claim = upload.claim.unverified();
            ((claim.announcement, claim.member) == sought)
                .then_some((&upload.shares[..], payload.as_ref()?))
        });
        found.unwrap()
    }

    fn key_sums(&self, sum: &Sum) -> Shares {
        sum.key_sums(self.roster(), |answer, binding| {
            self.secret.unseal(binding, answer.for_participants.to_vec()).ok()
        })
    }

    fn key<'a>(&self, answers: &'a Shares) -> OpeningKey<'a> {
        OpeningKey::ShareSums { sharing: self.roster().privacy.sharing().unwrap(), answers }
    }

    /// Opens a checkpoint of protocol 2 and those before it, as any member could.
    fn contents(&self, name: Digest) -> Contents {
        let (Delivery { checkpoint, .. }, payload) = deliveries(&self.tape)
            .find(|(delivery, _)| delivery.checkpoint.digest() == name)
            .unwrap();
        let Checkpoint::Sum(sum) = &**checkpoint else {
            let bytes = payload.clone().into_bytes(checkpoint.sealed_model().unwrap().bytes);
            let key = ModelKey::new(&self.secret, self.roster().digest());
            return Contents::of(key.unseal(checkpoint.layout(), bytes).unwrap());
        };
        let base = self.contents(sum.announcement.base);
        sum.open(self.roster(), self.key(&self.key_sums(sum)), Some(&base), payload).unwrap()
    }

    /// The mean of the updates of `members`, if these are their words and shares of their key.
    fn open(&self, members: &[MemberId], words: &Payload, shares: &Shares) -> Option<Tensors> {
        let round = &self.target().announcement;
        let (key, arrived) = (self.key(shares), round.arrived(members).unwrap());
        match round.plan(self.roster()).unwrap() {
            SumPlan::Values(plan) => plan.open(key, arrived, words).ok(),
            SumPlan::Differences(plan) => {
                let Contents { state, scales, .. } = self.contents(round.base);
                let opened = plan.open(key, arrived, words, (&state.unwrap(), &scales.unwrap()));
                opened.ok().map(|state| Tensors::clone(state.model()))
            }
            SumPlan::Scales(_) => unreachable!("the target is a sum of updates"),
        }
    }

    /// Tries every identity and binding on all that the victim sent for each holder.
    fn unseal(&self) -> Vec<(usize, Vec<u8>)> {
        let (mut opened, announcement) = (Vec::new(), self.target().announcement.digest());
        for (index, &holder) in self.roster().privacy.holders.iter().enumerate() {
            let mut sealed = vec![&self.upload().0[index]];
            let mut bindings = vec![Claim::share_binding(announcement, VICTIM, holder)];
            for (message, _) in &self.tape.received {
                let ToCoordinator::Encapsulations(all) = message else { continue };
                for own in all.iter().map(Signed::unverified) {
                    if (own.member, own.holder) == (VICTIM, holder)
                        && !sealed.contains(&&own.sealed)
                    {
                        sealed.push(&own.sealed);
                        bindings
                            .push(Digest::in_context("ringfed 2 pair secret", &(own.key, VICTIM)));
                    }
                }
            }
            assert_eq!(sealed.len() > 1, self.roster().protocol() == Protocol::V2);
            for node in &self.nodes {
                for (sealed, &binding) in
                    sealed.iter().flat_map(|one| std::iter::repeat(one).zip(&bindings))
                {
                    opened.extend(
                        node.identity.unseal(binding, sealed).map(|bytes| (index, bytes.to_vec())),
                    );
                }
            }
        }
        opened
    }

    /// Starts a holder with blank ledgers and plays the tape at it, up to the request for the set.
    fn revive(&self, holder: u32) -> (Participant, SetRequest) {
        let node = &self.nodes[holder as usize];
        let (identity, roster) = (node.identity.clone(), node.roster.clone());
        let (config, start) = (node.config(None, &[]).unwrap(), Start::Layout(first().layout()));
        let (weight, ledgers) = (WEIGHTS[holder as usize], MemoryLedgers::default().open());
        let mut process =
            Participant::new(identity, roster, &config, weight, start, ledgers).unwrap();
        for (_, message, payload) in self.tape.sent.iter().filter(|(to, ..)| *to == holder) {
            if let ToParticipant::EndorseSet(request) = message
                && request.announcement == self.target().announcement
            {
                return (process, SetRequest::clone(request));
            }
            let payload = process.prepare(message).and(payload.clone()).map(Ok);
            process.handle(message.clone(), payload).unwrap();
        }
        panic!("holder {holder} was not asked for the set");
    }

    /// What revived holders answer for the uploads of `members`.
    fn answers(&self, members: &[MemberId]) -> Result<Shares, String> {
        let (mut processes, mut endorsements) = (Vec::new(), Vec::new());
        for holder in &self.roster().privacy.holders {
            let (mut process, mut request) = self.revive(holder.0);
            request.uploads.retain(|(claim, _)| members.contains(&claim.unverified().member));
            match reply(process.handle(ToParticipant::EndorseSet(request.into()), None).unwrap()).0
            {
                ToCoordinator::Endorse(endorsement) => endorsements.push(endorsement),
                other => return Err(refusal(other)),
            }
            processes.push(process);
        }
        let request = ToParticipant::AnswerSet { round: ROUND, endorsements };
        let answer = |mut process: Participant| {
            let (message, _) = reply(process.handle(request.clone(), None).unwrap());
            let ToCoordinator::Answer(answer) = message else { panic!("{message:?}") };
            let answer = answer.unverified();
            let bytes =
                self.secret.unseal(answer.subject.digest(), answer.for_participants.to_vec());
            share(&bytes.unwrap())
        };
        Ok(processes.into_iter().map(answer).enumerate().collect())
    }

    /// The victim's shares, as the difference of the answers for two sets.
    fn replay(&self) -> Result<Shares, String> {
        let all = &self.target().contributors;
        let others: Vec<_> = all.iter().copied().filter(|&member| member != VICTIM).collect();
        let both = std::iter::zip(self.answers(all)?, self.answers(&others)?);
        Ok(both.map(|((index, with), (_, without))| (index, subtract(&with, &without))).collect())
    }
}

fn deliveries(tape: &Tape) -> impl Iterator<Item = (&Delivery, &Payload)> {
    tape.sent.iter().filter_map(|(_, message, payload)| match message {
        ToParticipant::Checkpoint(delivery) => Some((&**delivery, payload.as_ref()?)),
        _ => None,
    })
}

fn share(bytes: &[u8]) -> KeyShare {
    KeyShare::from_bytes(bytes, bytes.len() / 2).unwrap()
}

fn subtract(from: &KeyShare, other: &KeyShare) -> KeyShare {
    let (from, other) = (from.to_bytes(), other.to_bytes());
    let element = |pair: &[u8; 2]| u32::from(u16::from_le_bytes(*pair));
    let differences = std::iter::zip(from.as_chunks().0, other.as_chunks().0)
        .flat_map(|(a, b)| (((element(a) + PRIME - element(b)) % PRIME) as u16).to_le_bytes());
    share(&differences.collect::<Vec<_>>())
}

#[test]
fn recordings_open_with_stolen_folders_only_under_protocol_1() {
    for protocol in PROTOCOLS {
        let terms = Terms::one_time(5, THRESHOLD, Reveal::Participants).under(protocol);
        let folder = tempfile::tempdir().unwrap();
        let mut script = Script::of(Cast::provisioned(folder.path(), &WEIGHTS, terms));
        script.tape = Some(Tape::default());
        for member in EVERYONE {
            script.restart_in(member, &folder.path().join(format!("site-{member}")));
        }
        let models = [1, 2, 3].map(|round| script.run(round));
        let tape = script.tape.take().unwrap();
        drop(script);
        let thief = Thief::new(tape, folder.path());

        // The sums open under both protocols, so the thief lacks only the shares.
        let sum = thief.target();
        let is_target =
            |(delivery, _): &(&Delivery, _)| delivery.checkpoint.digest() == sum.digest();
        let (_, words) = deliveries(&thief.tape).find(is_target).unwrap();
        let mean = thief.open(&sum.contributors, words, &thief.key_sums(sum));
        assert_eq!(mean.as_ref(), Some(&*models[ROUND as usize - 1]));

        let (unsealed, replayed) = (thief.unseal(), thief.replay());
        if protocol == Protocol::V2 {
            assert!(unsealed.is_empty());
            assert_refused(replayed.clone(), NO_KEY);
        }
        let unsealed = unsealed.iter().map(|(index, bytes)| (*index, share(bytes))).collect();
        let update = values(&train(&first(), VICTIM, ROUND), "slots");
        for shares in [unsealed, replayed.unwrap_or_default()] {
            let opened = thief.open(&[VICTIM], thief.upload().1, &shares);
            let is_update =
                opened.map(|opened| distance(&values(&opened, "slots"), &update) < 1e-4);
            assert_eq!(is_update, (protocol == Protocol::V1).then_some(true));
        }
    }
}
