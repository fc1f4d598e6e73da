//! What a member that has just started refuses in place of the chain.

use std::sync::Arc;

use ringfed_aggregation::{Scheme, Tensors};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::live::{
    Checkpoint, SealedState, Snapshot, ToCoordinator, ToParticipant, Voucher,
};
use ringfed_protocol::{Coding, Digest, MemberId, Signed, Statement};
use ringfed_transport::Payload;

use super::secrecy::repeats;
use super::{EVERYONE, Published, Script, assert_refused, reply};
use crate::cast::{SUMS, Terms};

/// A committed round, and what its witnesses say of it.
struct Vouched {
    model: Arc<Tensors>,
    sealed: SealedState,
    payload: Payload,
    vouchers: Vec<Signed<Voucher>>,
}

impl Script {
    /// Runs a round from the first model.
    fn vouched(&mut self, round: u64) -> Vouched {
        for member in EVERYONE {
            self.show(member, &self.published.clone(), None).unwrap();
        }
        self.renew(round);
        let scales = self.collect(&self.announcement(round));
        let second = self.agree(&scales);
        let updates = self.collect(&second);
        let sum = self.answered(&updates);
        let [model, ..] = EVERYONE.map(|member| self.deliver(member, &sum, None).unwrap().unwrap());

        let replies = EVERYONE.map(|member| self.vouch(member, sum.checkpoint.digest()));
        let (replies, mut payloads): (Vec<_>, Vec<_>) = replies.into_iter().flatten().unzip();
        let (sealed, vouchers): (Vec<_>, _) = replies.into_iter().unzip();
        assert!(sealed.iter().all(|own| *own == sealed[0]));
        Vouched { model, sealed: sealed[0].clone(), payload: payloads.remove(0), vouchers }
    }

    fn vouch(
        &mut self,
        member: u32,
        checkpoint: Digest,
    ) -> Option<((SealedState, Signed<Voucher>), Payload)> {
        let request = ToParticipant::Vouch { checkpoint, coding: Coding::default() };
        match reply(self.member(member).handle(request, None).unwrap()) {
            (ToCoordinator::Vouch(vouched), Some(payload)) => Some((*vouched, payload)),
            (ToCoordinator::NotOpened { .. }, None) => None,
            other => panic!("{other:?}"),
        }
    }

    /// As if these members were corrupt.
    pub(super) fn sign(&self, members: &[u32], sealed: &SealedState) -> Vec<Signed<Voucher>> {
        let sign = |witness| {
            self.cast.identity(witness).sign(Voucher { sealed: sealed.digest(), witness })
        };
        members.iter().copied().map(MemberId).map(sign).collect()
    }

    /// What member 5 makes of a snapshot after a restart.
    fn join_by(
        &mut self,
        sealed: &SealedState,
        vouchers: &[Signed<Voucher>],
        payload: &Payload,
    ) -> Result<Arc<Tensors>, String> {
        self.restart(5);
        let snapshot = Snapshot { sealed: sealed.clone(), vouchers: vouchers.into() };
        let (checkpoint, payload) = (Checkpoint::Snapshot(snapshot.into()).into(), payload.clone());
        let published = Published { checkpoint, payload, ..self.published.clone() };
        self.deliver(5, &published, None).map(Option::unwrap)
    }
}

#[test]
fn too_few_vouchers_however_they_are_padded() {
    let mut script = Script::new(SUMS[1]);
    let earlier = script.vouched(1);
    let Vouched { model, sealed, payload, vouchers } = script.vouched(2);
    let state = script.member(5).origin().unwrap().state_digest;
    assert_eq!((vouchers.len(), state), (5, Some(sealed.state)));

    let by_coordinator = script.cast.coordinator.sign(*vouchers[3].unverified());
    let paddings = [
        (vec![], "3 witnesses vouch"),
        (vec![by_coordinator], "3 witnesses vouch"),
        (script.sign(&[5], &sealed), "3 witnesses vouch"),
        (earlier.vouchers[3..].into(), "3 witnesses vouch"),
        (vouchers[2..3].into(), "a witness twice"),
        (vouchers[..1].into(), "a witness twice"),
    ];
    for (padding, reason) in paddings {
        let padded = [&vouchers[..3], &padding].concat();
        assert_refused(script.join_by(&sealed, &padded, &payload), reason);
    }
    assert_eq!(script.join_by(&sealed, &vouchers[1..], &payload), Ok(model));
    assert_eq!(script.member(5).origin().unwrap().state_digest, state);
}

#[test]
fn without_holders_it_takes_as_many_members_as_a_sum() {
    let terms = Terms::without_holders(Scheme::PublicKey, Reveal::Participants);
    let mut script = Script::under(terms, SUMS[1]);
    let Vouched { model, sealed, payload, vouchers } = script.vouched(1);
    assert_refused(script.join_by(&sealed, &vouchers[4..], &payload), "2 witnesses vouch");
    assert_eq!(script.join_by(&sealed, &vouchers[3..], &payload), Ok(model));
}

#[test]
fn anything_but_what_was_vouched_for() {
    let mut script = Script::new(SUMS[1]);
    let earlier = script.vouched(1);
    let Vouched { sealed, payload, vouchers, .. } = script.vouched(2);
    let refused = script.join_by(&sealed, &vouchers, &earlier.payload);
    assert_refused(refused, "the payload is not the checkpoint's");

    let old = &earlier.sealed;
    let changed = [
        SealedState { model: old.model.clone(), state: old.state, ..sealed.clone() },
        SealedState { round: 2, ..old.clone() },
        SealedState { checkpoint: sealed.checkpoint, ..old.clone() },
    ];
    for (changed, vouchers) in changed.iter().zip([&vouchers, &earlier.vouchers, &earlier.vouchers])
    {
        assert_refused(script.join_by(changed, vouchers, &earlier.payload), "0 witnesses vouch");
    }
    script.join_by(&sealed, &vouchers, &payload).unwrap();
}

#[test]
fn another_job_roster_or_state_even_if_all_witnesses_sign() {
    let mut script = Script::new(SUMS[1]);
    let earlier = script.vouched(1);
    let Vouched { sealed, payload, .. } = script.vouched(2);
    let mut join_by = |sealed: SealedState, payload| {
        let vouchers = script.sign(&EVERYONE[..5], &sealed);
        script.join_by(&sealed, &vouchers, payload)
    };
    let of_another_job = SealedState { job: "other".into(), ..sealed.clone() };
    let of_another_roster = SealedState { roster: Digest([7; 32]), ..sealed.clone() };
    for foreign in [of_another_job, of_another_roster] {
        assert_refused(join_by(foreign, &payload), "of another roster or job");
    }
    let swapped = SealedState { model: earlier.sealed.model, ..sealed.clone() };
    assert_refused(join_by(swapped, &earlier.payload), "does not hold the state");
    join_by(sealed, &payload).unwrap();
}

#[test]
fn a_witness_vouches_only_for_a_state_of_protocol_2_that_it_holds() {
    let mut script = Script::new(SUMS[0]);
    assert!(script.vouch(0, script.published.checkpoint.digest()).is_none());

    let mut script = Script::new(SUMS[1]);
    let scales = script.collect(&script.announcement(1));
    let second = script.agree(&scales);
    assert!(script.vouch(0, second.base).is_none() && script.vouch(0, Digest([7; 32])).is_none());
    assert!(script.vouch(0, script.published.checkpoint.digest()).is_some());
}

/// The coordinator cannot test a guess at the model, nor see that it stayed as it was.
#[test]
fn a_snapshot_shows_nothing_without_the_groups_secret() {
    let [mut ours, mut theirs] = [SUMS[1]; 2].map(Script::new);
    // Training repeats itself after so many rounds.
    let snapshots = [ours.vouched(1), ours.vouched(106), theirs.vouched(1)];
    assert!(snapshots.iter().all(|other| other.model == snapshots[0].model));
    let [a, b, c] = snapshots.each_ref().map(|vouched| vouched.sealed.state);
    assert!(a != b && a != c);
    let seen = snapshots.iter().flat_map(|by| by.payload.clone().into_bytes(by.sealed.model.bytes));
    let model = &snapshots[0].model.get("slots").unwrap().bytes()[..16];
    assert!(!repeats(&[&Vec::from_iter(seen), model].concat()));
}

#[test]
fn a_state_that_an_earlier_rosters_witnesses_pass_off_as_the_current_one() {
    let mut script = Script::new(SUMS[1]);
    let Vouched { sealed, payload, .. } = script.vouched(1);
    let (old_roster, old) = (script.cast.roster.signed().clone(), script.published.clone());
    Arc::get_mut(&mut script.cast).unwrap().amend(|_| {});
    let roster = script.cast.roster.clone();
    EVERYONE.into_iter().for_each(|member| script.member(member).adopt(roster.clone()).unwrap());
    script.published = Published::by(script.member(0));
    EVERYONE.into_iter().for_each(|member| script.restart(member));
    let scales = script.collect(&script.announcement(2));
    let scales = script.answered(&scales);

    let sealed = SealedState { checkpoint: script.published.checkpoint.digest(), ..sealed };
    let snapshot = Snapshot { vouchers: script.sign(&EVERYONE[..5], &sealed), sealed };
    let forged = Published {
        checkpoint: Checkpoint::Snapshot(snapshot.into()).into(),
        payload,
        ..old.clone()
    };
    script.show(5, &old, Some(old_roster.clone())).unwrap();
    script.show(5, &forged, Some(old_roster)).unwrap();
    assert_refused(script.show(5, &scales, None), "has not been opened here");
    script.show(4, &scales, None).unwrap();
}
