//! Release 1's types still make a round.

use ringfed_aggregation::Ranges;
use ringfed_coordinator::CarriedRound;
use ringfed_participant::member::{Passenger, Set};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::round::Announcement;

use super::*;
use crate::cast::{Cast, Terms};
use crate::memory::MemoryLedger;

#[test]
fn a_carried_round_adds_each_upload_once_and_opens_the_mean() {
    let cast = Cast::new(&[1, 2, 5], Terms::one_time(3, 2, Reveal::Coordinator));
    let (roster, model) = (&cast.roster, first_model());
    let announcement = Arc::new(Announcement {
        round: 1,
        roster: roster.digest(),
        privacy: roster.privacy.clone(),
        group: Digest([7; 32]),
        base: TRAIN_MESSAGE,
        layout: model.layout(),
        ranges: Ranges::of(&model, roster.privacy.settings.range),
        coding: cast.config.code,
        weights: cast.ids().into_iter().map(|id| (id, cast.weight(id))).collect(),
    });
    let passenger = |id| Passenger::new(cast.identity(id).clone(), roster.clone()).unwrap();
    let updates: Vec<_> = cast.ids().into_iter().map(|id| train(&model, id, 1)).collect();

    let mut round = CarriedRound::new(roster.clone(), announcement.clone()).unwrap();
    for (&(id, weight), update) in announcement.weights.iter().zip(&updates) {
        let uploaded =
            passenger(id).upload(announcement.clone(), update, weight, OutOfRange::Refuse);
        let (upload, payload) = uploaded.unwrap();
        round.add(id, upload.clone(), payload.frames().concat().into()).unwrap();
        round.add(id, upload, payload.frames().concat().into()).unwrap_err();
    }
    let sum = round.close().unwrap();

    let shares = [0, 2].map(|id| (MemberId(id), sum.shares_of(MemberId(id)).unwrap()));
    let sets = shares.each_ref().map(|(id, uploads)| {
        (*id, Set { announcement: &announcement, payload: sum.payload(), uploads })
    });
    let endorsed =
        sets.map(|(id, set)| passenger(id).endorse(MemoryLedger::default(), set).unwrap());
    let answers = sets
        .map(|(id, set)| passenger(id).answer(MemoryLedger::default(), set, &endorsed).unwrap());
    sum.open(&cast.coordinator, answers[..1].into()).unwrap_err();
    let opened = sum.open(&cast.coordinator, answers.into()).unwrap();
    let weighted: Vec<_> = [1, 2, 5].into_iter().zip(&updates).collect();
    assert!(distance(&values(&opened, "slots"), &mean(&weighted, "slots")) < 1e-4);
}
