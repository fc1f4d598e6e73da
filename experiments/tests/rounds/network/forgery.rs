//! Wrong statements that a member seals and signs correctly.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_aggregation::KeyShare;
use ringfed_aggregation::exact::SharedState;
use ringfed_participant::machine::Action;
use ringfed_protocol::live::{ModelKey, SealedState, ToCoordinator, Voucher};
use ringfed_protocol::round::{Answer, Grant, SealedModel};
use ringfed_protocol::{GroupSecret, Identity, Roster, Signed, Statement};
use ringfed_transport::Payload;

pub(super) struct Forger<'a> {
    identity: &'a Identity,
    roster: &'a Roster,
    secret: GroupSecret,
}

impl<'a> Forger<'a> {
    pub(super) fn new(identity: &'a Identity, roster: &'a Roster, grant: &Signed<Grant>) -> Self {
        Self { identity, roster, secret: Grant::open(grant, roster, identity).unwrap() }
    }

    /// A random share sum.
    pub(super) fn answer(&self, right: &Answer, seed: u64) -> Signed<Answer> {
        let (mut rng, binding) = (ChaCha8Rng::seed_from_u64(seed), right.subject.digest());
        let length = KeyShare::byte_length(self.roster.privacy.settings.ring_degree);
        let sum: Vec<u8> = (0..length).map(|_| rng.random_range(0..255)).collect();
        let for_coordinator = right.for_coordinator.as_ref();
        self.identity.sign(Answer {
            subject: right.subject,
            for_coordinator: for_coordinator
                .map(|_| self.roster.coordinator.keys.seal(binding, &sum).unwrap()),
            for_participants: self.secret.seal(binding, sum.into()).into(),
        })
    }

    /// A snapshot that would open. Forgers with one `mark` agree to the byte.
    pub(super) fn vouch(&self, right: &SealedState, mark: u32) -> Vec<Action> {
        let mut bytes = vec![0; SharedState::byte_length(&right.layout) as usize];
        bytes[..4].copy_from_slice(&mark.to_le_bytes());
        let state = SharedState::from_bytes(&right.layout, &bytes).unwrap();
        let (state, bytes) = ModelKey::new(&self.secret, right.roster).seal(right.round, &state);
        let payload = Payload::from_bytes(right.model.manifest.format.coding, &bytes);
        let model = SealedModel { bytes: bytes.len() as u64, manifest: payload.manifest().clone() };
        let sealed = SealedState { state, model, ..right.clone() };
        let witness = self.roster.member_with(&self.identity.public().signing).unwrap().id;
        let voucher = self.identity.sign(Voucher { sealed: sealed.digest(), witness });
        let message = ToCoordinator::Vouch((sealed, voucher).into());
        vec![Action::Offer(Some(payload.into())), Action::Send(message)]
    }
}
