//! Honest clients that come, go and change.

use ringfed_coordinator::flower::{Abandoned, ClientFailure, RoundFailure, Shortage};

use super::*;

#[test]
fn two_key_holders_may_vanish_at_any_step() {
    let steps = [Step::Train, Step::Upload, Step::Endorse, Step::Answer];
    let cases = [Protocol::V1, Protocol::V2].map(|protocol| steps.map(|step| (protocol, step)));
    for (protocol, step) in cases.concat().into_iter().chain([(Protocol::V2, Step::Measure)]) {
        for make in [Grid::unpinned, Grid::pinned] {
            let mut grid = make(9, &[], under(protocol));
            let outcome = grid.losing(step, &[0, 4]);
            let is_out = |node: &_| !matches!(step, Step::Endorse | Step::Answer) && node % 4 == 0;
            let survivors: Vec<_> = (0..8).filter(|node| !is_out(node)).chain([8]).collect();
            grid.assert_mean_of(&outcome, &survivors);
            assert!(outcome.failures.keys().eq(&[0, 4]));
            assert!(matches!(outcome.failures[&4], ClientFailure::Silent(at) if at == step));
            let mut later = grid.asked.iter().rev().take_while(|(at, _)| *at != step);
            assert!(later.all(|(_, nodes)| !nodes.contains(&0)));
        }
    }
}

#[test]
fn a_round_fails_at_the_step_that_lacks_replies_and_the_next_succeeds() {
    let mut grid = Grid::unpinned(9, &[], by_examples());
    let mut failure = |step, nodes: &[_]| {
        let failure = grid.losing(step, nodes).result.unwrap_err();
        assert_eq!(grid.steps().last().copied().unwrap_or(Step::Train), step);
        failure
    };
    let found = failure(Step::Train, &Vec::from_iter(0..9));
    assert_is!(found, RoundFailure::NoUpdate);
    let found = failure(Step::Train, &[0, 1, 2, 3, 4]);
    assert_is!(found, RoundFailure::TooFewClients { trained: 4, needed: 5, .. });
    let found = failure(Step::Upload, &[4, 5, 6, 7, 8]);
    assert_is!(found, RoundFailure::Abandoned(Abandoned::TooFewUploads { arrived: 4, minimum: 5 }));
    let found = failure(Step::Endorse, &[0, 1, 2]);
    assert_is!(found, RoundFailure::Abandoned(Abandoned::TooFewEndorsements { endorsed: 4, .. }));
    let found = failure(Step::Answer, &[0, 1, 2]);
    assert_is!(found, RoundFailure::Abandoned(Abandoned::TooFewAnswers { answered: 4, .. }));
    let outcome = grid.faultless();
    grid.assert_mean_of(&outcome, &Vec::from_iter(0..9));
}

#[test]
fn an_underweight_set_is_shown_to_no_key_holder() {
    let mut grid = Grid::unpinned(4, &[], by_examples());
    grid.site(3).weight = 10_000;
    let outcome = grid.losing(Step::Upload, &[3]);
    assert_is!(outcome.result, Err(RoundFailure::Abandoned(Abandoned::Underweight)));
    assert_eq!(grid.steps().last(), Some(&Step::Upload));
}

#[test]
fn a_client_of_no_weight_or_another_layout_holds_keys_but_adds_nothing() {
    let mut grid = Grid::unpinned(5, &[], by_examples());
    grid.site(0).update = crate::cast::model(&[1.0], 1.0);
    grid.site(1).weight = 0;
    let outcome = grid.faultless();
    grid.assert_mean_of(&outcome, &[2, 3, 4]);
    assert!(outcome.failures.keys().eq(&[0]));
    assert_is!(outcome.failures[&0], ClientFailure::OtherLayout(_));
    assert_eq!(grid.asked[2], (Step::Answer, vec![0, 1, 2, 3, 4]));
}

#[test]
fn ranges_follow_the_model_by_name() {
    let mut grid = Grid::unpinned(3, &[], under(Protocol::V1));
    // Only `wide` needs more than the default range, and it is second in the clients' layout.
    let wide = first_model().get("wide").unwrap().clone();
    let model = Arc::new([("wide".into(), wide)].into_iter().collect());
    let outcome = grid.play(Selection { model, ..grid.selection() }, |_, _, reply| Some(reply));
    grid.assert_mean_of(&outcome, &[0, 1, 2]);
}

#[test]
fn pinned_key_holders_are_greeted_once_and_are_needed_before_anyone_uploads() {
    let mut grid = Grid::pinned(6, &["crypto.key_holders=3", "crypto.threshold=3"], by_examples());
    let selection = Selection { selected: [3, 4, 5].into(), ..grid.selection() };
    let outcome = grid.play(selection.clone(), |_, node, reply| (node != 0).then_some(reply));
    let missing = outcome.result.unwrap_err();
    assert_is!(missing, RoundFailure::Shortage(Shortage::Holders { present: 2, threshold: 3 }));
    assert_eq!(grid.steps(), [Step::Greet]);
    for first in [Step::Greet, Step::Endorse] {
        let outcome = grid.play(selection.clone(), |_, _, reply| Some(reply));
        grid.assert_mean_of(&outcome, &[3, 4, 5]);
        assert_eq!(grid.steps()[0], first);
    }
}

#[test]
fn fixed_weights_save_a_step_and_a_change_costs_one_client_one_round() {
    for make in [Grid::unpinned, Grid::pinned] {
        let mut grid = make(4, &[], Options { fixed_weights: true, ..under(Protocol::V1) });
        grid.faultless().result.unwrap();
        grid.site(2).weight += 1;
        let outcome = grid.faultless();
        grid.assert_mean_of(&outcome, &[0, 1, 3]);
        assert_is!(outcome.failures[&2], ClientFailure::RefusedEarly(_));
        let outcome = grid.faultless();
        grid.assert_mean_of(&outcome, &[0, 1, 2, 3]);
        assert_eq!(grid.steps(), [Step::Endorse, Step::Answer]);
    }
}

#[test]
fn known_clients_send_their_scales_with_any_weight_in_reply_to_train() {
    use Step::{Answer, Endorse, Measure, Upload};
    for make in [Grid::unpinned, Grid::pinned] {
        let mut grid = make(4, &[], by_examples());
        grid.site(1).weight = 0;
        grid.faultless().result.unwrap();
        assert_eq!(grid.steps(), [Measure, Endorse, Answer, Upload, Endorse, Answer]);
        (grid.site(1).weight, grid.site(2).weight) = (5000, 0);
        let outcome = grid.faultless();
        grid.assert_mean_of(&outcome, &[0, 1, 3]);
        assert!(outcome.failures.is_empty());
        assert_eq!(grid.steps(), [Endorse, Answer, Upload, Endorse, Answer]);
    }
}

#[test]
fn key_holders_that_fail_in_training_cost_one_round() {
    let mut grid = Grid::unpinned(12, &[], by_examples());
    grid.faultless().result.unwrap();
    let mut without_three =
        || grid.play(grid.selection(), |_, node, reply| (node >= 3).then_some(reply)).result;
    let first = without_three();
    assert_is!(first, Err(RoundFailure::Abandoned(Abandoned::TooFewEndorsements { .. })));
    assert_eq!(without_three().unwrap().contributors, Vec::from_iter(3..12));
}

#[test]
fn a_round_has_the_latest_protocol_that_all_in_it_speak() {
    let mut grid = Grid::unpinned(4, &[], by_examples());
    grid.site(3).protocol = Protocol::V1;
    for _ in 0..2 {
        let outcome = grid.faultless();
        grid.assert_mean_of(&outcome, &[0, 1, 2, 3]);
        assert_eq!(grid.steps(), [Step::Upload, Step::Endorse, Step::Answer]);
    }
    grid.site(3).protocol = Protocol::V2;
    grid.faultless().result.unwrap();
    assert_eq!(grid.steps()[0], Step::Measure);

    let mut grid = Grid::unpinned(4, &[], under(Protocol::V2));
    grid.site(3).protocol = Protocol::V1;
    let outcome = grid.faultless();
    grid.assert_mean_of(&outcome, &[0, 1, 2]);
    assert_is!(outcome.failures[&3], ClientFailure::OldProtocol);
}

#[test]
fn a_new_server_numbers_its_rounds_after_those_that_the_holders_signed() {
    let mut grid = Grid::unpinned(3, &[], by_examples());
    grid.faultless().result.unwrap();
    // This one gets no further than its scales.
    grid.losing(Step::Upload, &[0]).result.unwrap_err();
    grid.server = Server::unpinned(&[], by_examples()).unwrap();
    let outcome = grid.faultless();
    grid.assert_mean_of(&outcome, &[0, 1, 2]);
}
