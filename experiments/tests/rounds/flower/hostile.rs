//! Replies that are damaged, stolen, stale or false cost only their sender.

use ringfed_coordinator::flower::{BadStatement, BadUpload, ClientFailure};
use ringfed_protocol::Identity;
use ringfed_protocol::flower::{BadMessage, ClientState, Message};
use ringfed_protocol::round::Answer;

use super::*;

const HOSTILE: NodeId = 3;

/// Plays a round of four in which the last alters its reply to `step`, knowing an honest one.
/// Returns why that reply did not count.
fn failure(grid: &mut Grid, step: Step, alter: impl Fn(Reply, &Reply) -> Reply) -> ClientFailure {
    let mut honest = Reply::default();
    let mut outcome = grid.play(grid.selection(), |now, node, reply| match (now == step, node) {
        (true, HOSTILE) => Some(alter(reply, &honest)),
        _ => {
            honest = reply.clone();
            Some(reply)
        }
    });
    let has_uploaded = matches!(step, Step::Endorse | Step::Answer);
    grid.assert_mean_of(&outcome, if has_uploaded { &[0, 1, 2, 3] } else { &[0, 1, 2] });
    assert!(outcome.failures.keys().eq(&[HOSTILE]));
    outcome.failures.remove(&HOSTILE).unwrap()
}

fn four() -> Grid {
    Grid::unpinned(4, &[], by_examples())
}

#[test]
fn another_clients_reply() {
    let stolen = |step| failure(&mut four(), step, |_, honest| honest.clone());
    assert_is!(stolen(Step::Train), ClientFailure::Message(BadMessage::Forged));
    assert_is!(stolen(Step::Upload), ClientFailure::Upload(BadUpload::Unsound));
    assert_is!(stolen(Step::Endorse), ClientFailure::Statement(BadStatement::OtherSubject));
    assert_is!(stolen(Step::Answer), ClientFailure::Statement(BadStatement::OtherSubject));
    assert_is!(stolen(Step::Measure), ClientFailure::Upload(BadUpload::Unsound));
    let frames = |own, honest: &Reply| Reply { frames: honest.frames.clone(), ..own };
    let found = failure(&mut four(), Step::Upload, frames);
    assert_is!(found, ClientFailure::Upload(BadUpload::OtherPayload));
}

#[test]
fn its_own_reply_from_an_earlier_round() {
    for step in [Step::Measure, Step::Upload, Step::Endorse, Step::Answer] {
        let (mut grid, mut earlier) = (four(), None);
        grid.play(grid.selection(), |now, node, reply| {
            earlier = earlier.take().or(((now, node) == (step, HOSTILE)).then(|| reply.clone()));
            Some(reply)
        });
        // A new server does not announce early.
        grid.server = Server::unpinned(&[], by_examples()).unwrap();
        let found = failure(&mut grid, step, |_, _| earlier.clone().unwrap());
        assert_is!(found, ClientFailure::Upload(_) | ClientFailure::Statement(_));
    }
}

#[test]
fn a_reply_that_is_cut_short_or_of_a_later_version() {
    for step in [Step::Train, Step::Measure, Step::Upload, Step::Endorse, Step::Answer] {
        let cut = |own: Reply, _: &_| Reply { body: own.body.slice(..own.body.len() - 1), ..own };
        let found = failure(&mut four(), step, cut);
        assert_is!(found, ClientFailure::Message(BadMessage::Malformed(_)));
        let found = failure(&mut four(), step, |own, _| {
            let later = b"ringfed flower 3\n";
            Reply { body: [later, &own.body[later.len()..]].concat().into(), ..own }
        });
        assert_is!(found, ClientFailure::Message(BadMessage::OtherProtocol));
    }
    let found = failure(&mut four(), Step::Upload, |own, _| Reply { frames: None, ..own });
    assert_is!(found, ClientFailure::OtherStep(Step::Upload));
    let found = failure(&mut four(), Step::Train, |own, _| Reply { report: None, ..own });
    assert_is!(found, ClientFailure::OtherStep(Step::Train));
}

#[test]
fn a_signed_answer_that_is_malformed_or_wrong() {
    let mut grid = four();
    let state = grid.site(HOSTILE).client.state().unwrap();
    let identity = Identity::from_seed(ClientState::from_bytes(&state).unwrap().seed);
    let altered = |own: Reply, alter: fn(&mut Answer)| {
        let signed: ringfed_protocol::Signed<Answer> = Message::from_bytes(&own.body).unwrap();
        let mut answer = signed.unverified().clone();
        alter(&mut answer);
        Reply { body: identity.sign(answer).to_bytes().into(), ..own }
    };
    let found = failure(&mut grid, Step::Answer, |own, _| {
        altered(own, |answer| answer.for_coordinator = Some(vec![0; 9].into()))
    });
    assert_is!(found, ClientFailure::Statement(BadStatement::MalformedAnswer));

    let zeroed = |answer: &mut Answer| {
        answer.for_coordinator = answer.for_coordinator.take().map(|old| vec![0; old.len()].into());
    };
    let outcome = grid.play(grid.selection(), |step, node, reply| {
        Some(if (step, node) == (Step::Answer, HOSTILE) { altered(reply, zeroed) } else { reply })
    });
    grid.assert_mean_of(&outcome, &[0, 1, 2, 3]);
}

#[test]
fn an_introduction_with_the_wrong_keys_or_weight() {
    let unaltered = |own, _: &_| own;
    let mut grid = four();
    let state = grid.site(0).client.state().unwrap();
    grid.site(HOSTILE).client = Client::unpinned(Some(&state), None).unwrap();
    assert_is!(failure(&mut grid, Step::Train, unaltered), ClientFailure::SameKeys);

    let mut grid = Grid::pinned(4, &[], by_examples());
    grid.site(HOSTILE).client = Client::unpinned(None, None).unwrap();
    assert_is!(failure(&mut grid, Step::Train, unaltered), ClientFailure::Stranger);

    let mut grid = four();
    grid.site(HOSTILE).weight = u64::MAX;
    assert_is!(failure(&mut grid, Step::Train, unaltered), ClientFailure::TooHeavy);

    // The second round is announced early, and then the weight is the announced one.
    let mut grid = Grid::unpinned(4, &[], Options { fixed_weights: true, ..by_examples() });
    for _ in 0..2 {
        let lighter = |own, honest: &Reply| Reply { report: honest.report.clone(), ..own };
        assert_is!(failure(&mut grid, Step::Train, lighter), ClientFailure::OtherWeight(_));
        grid.faultless().result.unwrap();
    }
}

#[test]
fn scales_that_claim_another_weight_than_the_introduction() {
    let mut grid = four();
    let honest = grid.site(HOSTILE).train(HOSTILE, &[]).unwrap();
    grid.site(HOSTILE).weight *= 1000;
    let found = failure(&mut grid, Step::Train, |_, _| honest.clone());
    assert_is!(found, ClientFailure::Upload(BadUpload::Unsound));
}

#[test]
fn a_client_that_was_only_greeted_cannot_claim_an_update() {
    let mut grid = Grid::pinned(4, &[], by_examples());
    let claim = grid.site(HOSTILE).train(HOSTILE, &[]).unwrap().body;
    let selection = Selection { selected: [0, 1, 2].into(), ..grid.selection() };
    let outcome = grid.play(selection, |step, _, reply| {
        Some(if step == Step::Greet { Reply { body: claim.clone(), ..reply } } else { reply })
    });
    grid.assert_mean_of(&outcome, &[0, 1, 2]);
}

#[test]
fn only_the_first_reply_of_a_node_that_was_asked_is_read() {
    let mut grid = four();
    let selection = Selection { selected: [0, 1, 2].into(), ..grid.selection() };
    let mut round = grid.server.begin(selection).unwrap();
    for node in 0..4 {
        let reply = grid.site(node).train(node, &[]).unwrap();
        round.receive(&mut grid.server, node, reply);
        round.receive_error(node, "too late");
    }
    let Next::Ask(round, Step::Measure, bodies) = round.advance(&mut grid.server) else { panic!() };
    assert!(bodies.keys().eq(&[0, 1, 2]));
    let Next::End(Outcome { failures, .. }) = round.advance(&mut grid.server) else { panic!() };
    assert!(failures.keys().eq(&[0, 1, 2]));
    assert!(failures.values().all(|why| matches!(why, ClientFailure::Silent(Step::Measure))));
}

#[test]
fn a_pinned_client_uploads_once_and_only_from_the_common_model() {
    for protocol in [Protocol::V1, Protocol::V2] {
        let mut grid = Grid::pinned(3, &[], under(protocol));
        let other = Selection { train_message: Digest([9; 32]), ..grid.selection() };
        let outcome = grid.play(other, |_, _, reply| Some(reply));
        assert_eq!(outcome.failures[&0].to_string(), StepError::OtherBase.to_string());

        let site = grid.site(0);
        let ticket = site.client.keep(&site.trained()).unwrap();
        let mut upload = || site.upload(&[], Source::Waiting(ticket, None)).unwrap_err();
        let errors = [upload(), upload()];
        assert_is!(errors, [StepError::Message(_), StepError::AlreadyUploaded]);
    }
}
