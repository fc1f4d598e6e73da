//! A coordinator that gives one member another model than the rest, to find its update in the sum.

use ringfed_aggregation::exact::SharedState;
use ringfed_aggregation::{DType, Scheme, Tensors};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::{Attestation, Purpose};
use ringfed_protocol::live::{
    Checkpoint, DEFAULT_JOB, ModelKey, PairSecret, SealedState, Snapshot,
};
use ringfed_protocol::round::SealedModel;
use ringfed_protocol::{Coding, Digest, MemberId};
use ringfed_transport::Payload;

use super::course::PURPOSES;
use super::forging::WRONG_TAG;
use super::{EVERYONE, Published, Script, Set, assert_refused, not_drawn};
use crate::cast::{SUMS, Terms};
use crate::memory::MemoryLedgers;
use crate::model::{first, tensor, with};

const SEVERAL: &str = "not all made from one model";
const VICTIM: u32 = 5;
const OTHERS: [usize; 5] = [0, 1, 2, 3, 4];

impl Script {
    /// Restarts the victim, and has corrupt witnesses pass `model` off to it as the first one.
    fn mislead(&mut self, model: Tensors) {
        let (roster, real) = (self.cast.roster.clone(), self.published.clone());
        let key = ModelKey::new(&self.secret(), roster.digest());
        let (state, bytes) = key.seal(0, &SharedState::of(model.clone().into()));
        let payload = Payload::from_bytes(Coding::default(), &bytes);
        let sealed = SealedState {
            roster: roster.digest(),
            group: real.checkpoint.group(),
            job: DEFAULT_JOB.into(),
            round: 0,
            checkpoint: real.checkpoint.digest(),
            layout: model.layout(),
            state,
            model: SealedModel { bytes: bytes.len() as u64, manifest: payload.manifest().clone() },
        };
        let snapshot = Snapshot { vouchers: self.sign(&EVERYONE[..5], &sealed), sealed };
        let checkpoint = Checkpoint::Snapshot(snapshot.into()).into();

        let victim = self.cast.start(MemberId(VICTIM), roster, MemoryLedgers::default().open());
        self.members.insert(VICTIM, victim);
        let held = self.deliver(VICTIM, &Published { checkpoint, payload, ..real }, None);
        assert_eq!(*held.unwrap().unwrap(), model);
    }

    /// The set, with the victim's claim signed again for another `state`.
    fn restate(&self, set: &Set, state: Digest) -> Set {
        let mut upload = set.uploads[VICTIM as usize].clone();
        let attestation = Attestation { state, ..upload.attestation().unwrap() };
        let claim = &mut upload.message.claim;
        let list = claim.extensions().unwrap().clone().with(&attestation);
        *claim =
            self.cast.identity(MemberId(VICTIM)).sign_with(claim.unverified().clone(), Some(list));
        set.with(VICTIM as usize, upload)
    }
}

fn other_model() -> Tensors {
    with(&first(), [("slots", tensor(DType::F64, &[0.5; 12]))])
}

#[test]
fn two_models_for_one_round() {
    holders_refuse_a_misled_member();
    holders_refuse_a_claim_of_another_state();
    without_holders_the_sum_does_not_open();
}

fn holders_refuse_a_misled_member() {
    let mut script = Script::new(SUMS[1]);
    script.mislead(other_model());
    let set = script.sum(1, Purpose::Scales);
    let concealed = script.restate(&set, set.uploads[0].attestation().unwrap().state);
    for &holder in script.holders() {
        assert_refused(script.endorse(holder, &set), SEVERAL);
        assert_refused(script.endorse(holder, &concealed), &not_drawn(&[VICTIM]));
    }
    // Nor can it follow the others into the second sum.
    assert_refused(script.present(VICTIM, &set.of(&OTHERS)), WRONG_TAG);
    script.present(0, &set.of(&OTHERS)).unwrap();

    script.mislead(first());
    script.run(2);
}

fn holders_refuse_a_claim_of_another_state() {
    for purpose in PURPOSES {
        let mut script = Script::new(SUMS[1]);
        let set = script.sum(1, purpose);
        let (member, key) = (MemberId(VICTIM), script.keys[&0].unverified());
        let (secret, encapsulation) =
            PairSecret::encapsulate(script.cast.identity(member), member, key).unwrap();
        script.forward(0, encapsulation);
        let mut endorse = |state| {
            let mut request = script.request(0, &script.restate(&set, state));
            let (claim, share) = &mut request.uploads[VICTIM as usize];
            *share = secret.wrap(claim.name(), None);
            script.submit(0, request)
        };
        assert_refused(endorse(Digest([7; 32])), SEVERAL);
        endorse(set.uploads[0].attestation().unwrap().state).unwrap();
    }
}

fn without_holders_the_sum_does_not_open() {
    for scheme in [Scheme::PublicKey, Scheme::Plaintext] {
        let mut script =
            Script::under(Terms::without_holders(scheme, Reveal::Participants), SUMS[1]);
        script.mislead(other_model());
        let set = script.sum(1, Purpose::Scales);
        for member in EVERYONE {
            assert_refused(script.present(member, &set), WRONG_TAG);
        }
        assert_refused(script.present(VICTIM, &set.of(&OTHERS)), WRONG_TAG);
        script.present(0, &set.of(&OTHERS)).unwrap();

        script.mislead(first());
        script.run(2);
    }
}
