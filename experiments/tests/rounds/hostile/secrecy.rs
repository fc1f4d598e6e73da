//! What the coordinator can make of all that it receives.

use ringfed_aggregation::{Error, KeyShare, OpeningKey, Scheme, Segments, Tensors};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::message::{ToCoordinator, ToParticipant};
use ringfed_protocol::round::{Answer, Sum};
use ringfed_protocol::{MemberId, Signed, Statement, encode};

use super::{EVERYONE, Script, Set, THRESHOLD, WEIGHTS, assert_refused, reply};
use crate::cast::{Terms, distance, first_model, mean, model, train, values};
use crate::memory::MemoryLedger;

fn assert_is_the_mean(opened: &Tensors) {
    let updates = EVERYONE.map(|member| train(&first_model(), MemberId(member), 1));
    let weighted: Vec<_> = WEIGHTS.into_iter().zip(&updates).collect();
    assert!(distance(&values(opened, "slots"), &mean(&weighted, "slots")) < 1e-6);
}

/// The share sums that the coordinator's own key opens.
fn key_sums(script: &Script, set: &Set, answers: &[Signed<Answer>]) -> Vec<(usize, KeyShare)> {
    let sum = Sum { answers: answers.to_vec(), ..set.sum.clone() };
    sum.key_sums(&script.cast.roster, |answer, binding| {
        let mut sealed = answer.for_coordinator.iter().chain([&answer.for_participants]);
        sealed.find_map(|sealed| script.cast.coordinator.unseal(binding, sealed).ok())
    })
}

fn open_with(script: &Script, set: &Set, answers: &[(usize, KeyShare)]) -> Result<Tensors, Error> {
    let round = &set.sum.announcement;
    let key = OpeningKey::ShareSums { sharing: round.privacy.sharing().unwrap(), answers };
    let arrived = round.arrived(&set.sum.contributors).unwrap();
    let plan = round.plan(&script.cast.roster).unwrap();
    plan.open(key, arrived, &set.payload)
}

#[test]
fn one_answer_too_few_opens_nothing() {
    let mut script = Script::under(Terms::one_time(5, THRESHOLD, Reveal::Coordinator));
    let set = script.collect(&script.announcement(1));
    let answers = script.answers(&set);
    let repeated = [&answers[..3], &answers[..1]].concat();
    for too_few in [&answers[..3], &answers[2..], &repeated] {
        assert_refused(script.open(5, &set, too_few), "3 key holders answered");
    }
    assert_is_the_mean(&script.open(5, &set, &answers[1..]).unwrap());

    assert_refused(script.open(5, &set, &answers[..3]), "3 key holders answered");

    // Nor do three interpolate to the key, were the check on their number left out.
    let sums = key_sums(&script, &set, &answers);
    let round = &set.sum.announcement;
    let (plan, arrived) = set.sum.plan(&script.cast.roster).unwrap();
    let sharing = ringfed_aggregation::Sharing::new(round.privacy.holders.len(), 3).unwrap();
    let key = OpeningKey::ShareSums { sharing, answers: &sums };
    let opened = plan.open(key, arrived, &set.payload);
    assert_eq!(opened, Err(Error::DoesNotOpen));
    assert_is_the_mean(&open_with(&script, &set, &sums[..4]).unwrap());
}

#[test]
fn the_answers_open_the_sum_and_no_part_of_it() {
    let mut script = Script::under(Terms::one_time(5, THRESHOLD, Reveal::Coordinator));
    let set = script.collect(&script.announcement(1));
    let answers = script.answers(&set);
    let sums = key_sums(&script, &set, &answers);
    for part in [&[5][..], &[0, 1, 2, 3, 4]] {
        assert_eq!(open_with(&script, &set.of(part), &sums), Err(Error::DoesNotOpen));
    }
    assert_is_the_mean(&open_with(&script, &set, &sums).unwrap());
}

#[test]
fn the_coordinator_opens_no_answer_unless_the_roster_says_so() {
    for (reveal, opened) in [(Reveal::Participants, 0), (Reveal::Coordinator, 5)] {
        let mut script = Script::under(Terms::one_time(5, THRESHOLD, reveal));
        let set = script.collect(&script.announcement(1));
        let answers = script.answers(&set);
        assert_eq!(key_sums(&script, &set, &answers).len(), opened);
    }
}

/// Otherwise the ranges in each reply would tell the coordinator about the model, bit by bit.
#[test]
fn a_sum_that_is_altered_after_the_answers_does_not_open() {
    let mut script = Script::new();
    let set = script.collect(&script.announcement(1));
    let answers = script.answers(&set);

    let format = set.sum.manifest.format;
    let framing = ringfed_transport::Framing::new(format).unwrap();
    let mut words = vec![0; format.words as usize];
    set.payload.read(0, &mut words);
    *words.last_mut().unwrap() ^= 1 << 30;
    let payload = framing.clone().assemble(vec![framing.encode(&words)]);
    let sum = Sum { manifest: payload.manifest().clone(), ..set.sum.clone() };
    assert_refused(
        script.open(5, &Set { sum, payload, ..set.clone() }, &answers),
        "0 key holders answered",
    );
    assert_is_the_mean(&script.open(5, &set, &answers).unwrap());
}

fn repeats(bytes: &[u8]) -> bool {
    let mut windows: Vec<_> = bytes.windows(16).collect();
    windows.sort();
    windows.windows(2).any(|pair| pair[0] == pair[1])
}

#[test]
fn a_pattern_in_an_update_shows_nowhere_and_two_uploads_of_it_differ() {
    let pattern = model(&[1.234_567_890_123; 12], 1.234_567_890_123);
    let schemes = [Scheme::PublicKey, Scheme::Plaintext]
        .map(|scheme| Terms::without_holders(scheme, Reveal::Participants));
    for terms in [Terms::one_time(5, THRESHOLD, Reveal::Participants), schemes[0], schemes[1]] {
        let is_encrypted = terms.scheme != Scheme::Plaintext;
        let mut script = Script::under(terms);
        let mut round = script.announcement(1);
        round.coding.enabled = false;
        let first = script.upload(2, &round, &pattern);
        // A restart forgets the first upload.
        let roster = script.cast.roster.clone();
        script.members.insert(2, script.cast.start(MemberId(2), roster, MemoryLedger::default()));
        script.deliver(2, &script.published.clone(), None).unwrap();
        let second = script.upload(2, &round, &pattern);

        // However equal values are encoded, they repeat unless they are encrypted.
        let [one, other] = [&first, &second].map(|upload| upload.payload.frames().concat());
        let received = [encode(&first.message), one.clone()].concat();
        assert_eq!(repeats(&received), !is_encrypted, "{terms:?}");
        let raw = &pattern.get("wide").unwrap().bytes();
        assert!(!received.windows(raw.len()).any(|window| window == *raw));
        let equal = std::iter::zip(&one, &other).filter(|(a, b)| a == b).count();
        assert_eq!(equal < one.len() / 8, is_encrypted, "{terms:?}");

        let published = script.published.payload.into_bytes(u64::MAX);
        assert!(!repeats(&published), "the first model is sealed under every scheme");
    }
}

#[test]
fn a_repeated_announcement_gets_the_same_ciphertext() {
    let mut script = Script::new();
    let round = script.announcement(1);
    let first = script.upload(2, &round, &first_model());
    let again = script.member(2).handle(ToParticipant::Announce(round.into()), None);
    let (ToCoordinator::Upload(upload), Some(payload)) = reply(again.unwrap()) else { panic!() };
    assert_eq!(upload.claim, first.message.claim);
    assert_eq!(payload.digest(), first.message.manifest.digest());
}
