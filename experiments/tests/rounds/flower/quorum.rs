//! How many clients a round needs, as clients come and go.

use ringfed_coordinator::flower::{RoundFailure, SetupError};
use ringfed_protocol::flower::{Message, UploadRequest};

use super::*;

/// The minimum, the number of holders and the threshold in the roster of a round in which the
/// first so many are `connected`, `selected` and `trained`.
fn terms(
    grid: &mut Grid,
    [connected, selected, trained]: [u64; 3],
) -> Result<[usize; 3], RoundFailure> {
    grid.connected = (0..connected).collect();
    let selection = Selection { selected: (0..selected).collect(), ..grid.selection() };
    let mut round = grid.server.begin(selection).unwrap();
    for node in 0..trained {
        let reply = grid.site(node).train(node, &[]).unwrap();
        round.receive(&mut grid.server, node, reply);
    }
    match round.advance(&mut grid.server) {
        Next::Ask(_, _, bodies) => {
            let privacy = &UploadRequest::from_bytes(&bodies[&0]).unwrap().announcement.privacy;
            Ok([privacy.min_participants, privacy.holders.len(), privacy.threshold])
        }
        Next::End(outcome) => Err(outcome.result.unwrap_err()),
    }
}

#[test]
fn two_of_three_are_never_summed_unless_the_user_asks() {
    for first_round in [[3, 3, 3], [3, 3, 0]] {
        let mut grid = Grid::unpinned(3, &[], by_examples());
        drop(terms(&mut grid, first_round));
        let found = terms(&mut grid, [2, 2, 2]);
        assert_is!(found, Err(RoundFailure::TooFewClients { trained: 2, needed: 3, .. }));
        assert_eq!(terms(&mut grid, [3, 3, 3]).unwrap(), [3, 3, 2]);
    }
    let mut grid = Grid::unpinned(3, &["federation.min_participants=2"], by_examples());
    assert_eq!(terms(&mut grid, [3, 3, 3]).unwrap(), [2, 3, 2]);
    assert_eq!(terms(&mut grid, [2, 2, 2]).unwrap(), [2, 2, 2]);
}

#[test]
fn defaults_rise_with_the_clients_and_sink_only_with_the_strategys_own_sample() {
    let mut grid = Grid::unpinned(12, &[], by_examples());
    assert_eq!(terms(&mut grid, [2, 2, 2]).unwrap(), [2, 2, 2]);
    assert_eq!(terms(&mut grid, [12, 12, 12]).unwrap(), [6, 7, 5]);
    assert_eq!(terms(&mut grid, [12, 12, 6]).unwrap(), [6, 6, 5]);
    assert_eq!(terms(&mut grid, [6, 6, 6]).unwrap(), [6, 6, 5]);
    assert_is!(terms(&mut grid, [5, 5, 5]), Err(RoundFailure::TooFewClients { needed: 6, .. }));
    assert_eq!(terms(&mut grid, [12, 6, 6]).unwrap(), [3, 6, 4]);
    let found = terms(&mut grid, [12, 6, 3]);
    assert_is!(found, Err(RoundFailure::TooFewClients { setting: "threshold", needed: 4, .. }));
}

#[test]
fn a_small_sample_is_refused_only_if_it_cannot_grow() {
    let refuses = |grid: &mut Grid, connected, is_steady| {
        grid.connected = (0..connected).collect();
        let selection = Selection { selected: [0, 1].into(), is_steady, ..grid.selection() };
        let error = grid.server.begin(selection).err();
        error
            .inspect(|error| assert_is!(error, SetupError::SampleTooSmall { needed: 3, .. }))
            .is_some()
    };
    let mut unpinned = Grid::unpinned(5, &[], by_examples());
    assert_eq!([3, 3, 4].map(|count| refuses(&mut unpinned, count, true)), [false; 3]);

    let mut pinned = Grid::pinned(4, &[], by_examples());
    assert_eq!([3, 3, 4].map(|count| refuses(&mut pinned, count, true)), [false, false, true]);
    assert!(!refuses(&mut pinned, 4, false));
    pinned.faultless().result.unwrap();
    assert!(!refuses(&mut pinned, 4, true));
}

#[test]
fn a_mean_that_gets_noise_is_opened_only_with_all_who_trained() {
    let mut grid = Grid::unpinned(5, &[], by_examples());
    let mut losing = |lost| {
        let selection = Selection { needs_everyone: true, ..grid.selection() };
        let mut is_due = lost == Step::Train;
        let carry = |step, node, reply| {
            is_due |= step == Step::Upload;
            (!is_due || (step, node) != (lost, 4)).then_some(reply)
        };
        grid.play(selection, carry).result
    };
    let found = losing(Step::Upload);
    assert_is!(found, Err(RoundFailure::NotEveryone(1)));
    assert_eq!(losing(Step::Train).unwrap().contributors, [0, 1, 2, 3]);
    assert_eq!(losing(Step::Endorse).unwrap().contributors, [0, 1, 2, 3, 4]);
}
