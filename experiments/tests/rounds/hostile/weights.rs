//! Weights that the roster rules out.

use ringfed_aggregation::Scheme;
use ringfed_protocol::config::{Reveal, Weights};
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::SetRequest;
use ringfed_protocol::message::Decline;
use ringfed_protocol::{MemberId, Protocol, encode};

use super::tape::Tape;
use super::{EVERYONE, Script, THRESHOLD, WEIGHTS, assert_refused};
use crate::cast::{Cast, Terms, distance, mean, values};
use crate::model::{first, train};

/// Long enough not to turn up in ciphertext by chance.
const EXAMPLES: u64 = 0x1234_5678_9abc;

fn one_time() -> Terms {
    Terms::one_time(5, THRESHOLD, Reveal::Participants)
}

fn script(terms: Terms, examples: &[u64], weights: Weights, max_share: Option<f64>) -> Script {
    Script::of(Cast::new(examples, terms.under(Protocol::V2)).weighted(weights, max_share))
}

#[test]
fn a_set_in_which_one_member_has_over_max_share() {
    let without_holders = Terms::without_holders(Scheme::PublicKey, Reveal::Participants);
    for terms in [one_time(), without_holders] {
        let mut script = script(terms, &WEIGHTS, Weights::Examples, Some(0.4));
        let all = script.sum(1, Purpose::Update);
        let (over, at_the_limit) = (all.of(&[2, 4, 5]), all.of(&[3, 4, 5]));
        let reason = "site-5 has 42.9% of the weight that arrived, and federation.max_share is 0.4";
        for &holder in script.holders() {
            assert_refused(script.endorse(holder, &over), reason);
        }
        assert_refused(script.open(0, &over, &[]), reason);
        script.present(0, &at_the_limit).unwrap();

        // Scales have no weights.
        let scales = script.sum(2, Purpose::Scales);
        script.present(0, &scales.of(&[2, 4, 5])).unwrap();
    }
}

#[test]
fn unequal_weights_under_a_roster_of_equal_ones() {
    let examples = [1, 2, 3, 4, 5, 6].map(|times| times * EXAMPLES);
    let mut equal = script(one_time(), &examples, Weights::Equal, None);
    let scales = equal.sum(1, Purpose::Scales);
    let second = equal.agree(&scales);
    for (member, honest) in [(2, second.clone()), (3, equal.announcement(2))] {
        let mut round = honest;
        round.terms.weights[0].1 = 2;
        assert_eq!(equal.declines(member, &round), Some(Decline::BadAnnouncement));
        let request = SetRequest { announcement: round.into(), ..equal.request(0, &scales) };
        assert_refused(equal.submit(0, request), "its weights are not equal");
    }
    assert_eq!(equal.declines(4, &second), None);
    assert_eq!(equal.declines(3, &equal.announcement(2)), None);

    for weights in [Weights::Equal, Weights::Examples] {
        let mut script = script(one_time(), &examples, weights, None);
        script.tape = Some(Tape::default());
        let model = script.run(1);
        let updates = EVERYONE.map(|member| train(&first(), MemberId(member), 1));
        let alike = mean(&updates.each_ref().map(|update| (1, update)), "slots");
        assert_eq!(distance(&values(&model, "slots"), &alike) < 1e-4, weights == Weights::Equal);

        let mut sent = EVERYONE.map(|member| encode(&script.member(member).join())).concat();
        for (message, payload) in script.tape.unwrap().received {
            sent.extend(encode(&message));
            sent.extend(payload.iter().flat_map(|payload| payload.frames().concat()));
        }
        let is_sent = |bytes: &[u8]| sent.windows(bytes.len()).any(|window| window == bytes);
        for count in examples {
            let is_told = is_sent(&encode(&count)) || is_sent(&count.to_le_bytes());
            assert_eq!(is_told, weights == Weights::Examples);
        }
    }
}
