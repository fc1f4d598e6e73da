//! What the coordinator can make of all that it receives.

use bytes::Bytes;
use ringfed_aggregation::exact::SharedState;
use ringfed_aggregation::{DType, Error, KeyShare, OpeningKey, Ranges, Scheme, Sharing, Tensors};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::{Attestation, Purpose, SealedModelKey};
use ringfed_protocol::live::{Checkpoint, Contents, ModelKey, Sum, Unopened};
use ringfed_protocol::round::Answer;
use ringfed_protocol::{Digest, MemberId, Signed, Statement, encode};

use super::forging::{WRONG_TAG, words};
use super::{EVERYONE, Script, Set, THRESHOLD, WEIGHTS, assert_refused};
use crate::cast::{REVEALS, SUMS, Terms, distance, mean, values};
use crate::model::{first, tensor, train, with};

fn revealing(reveal: Reveal) -> impl Iterator<Item = Script> {
    SUMS.into_iter().map(move |sum| Script::under(Terms::one_time(5, THRESHOLD, reveal), sum))
}

/// A sum of scales gives no model.
fn assert_is_the_mean(opened: Option<&Tensors>, set: &Set) {
    let round = &set.sum.announcement;
    assert_eq!(opened.is_some(), round.purpose() == Purpose::Update);
    let Some(opened) = opened else { return };
    let updates = EVERYONE.map(|member| train(&first(), MemberId(member), 1));
    let weighted: Vec<_> = WEIGHTS.into_iter().zip(&updates).collect();
    let bound = if round.extensions.is_none() { 1e-6 } else { 1e-5 };
    assert!(distance(&values(opened, "slots"), &mean(&weighted, "slots")) < bound);
}

/// The share sums that the coordinator's own key opens.
fn key_sums(script: &Script, sum: &Sum, answers: &[Signed<Answer>]) -> Vec<(usize, KeyShare)> {
    let sum = Sum { answers: answers.to_vec(), ..sum.clone() };
    sum.key_sums(&script.cast.roster, |answer, binding| {
        let mut sealed = answer.for_coordinator.iter().chain([&answer.for_participants]);
        sealed.find_map(|sealed| script.cast.coordinator.unseal(binding, sealed).ok())
    })
}

/// Opens a sum as a coordinator that knows all that it follows from.
fn open_as(script: &Script, set: &Set, key: OpeningKey<'_>) -> Result<Contents, Unopened> {
    let (roster, mut base) = (&script.cast.roster, Contents::of(SharedState::of(first().into())));
    if let Some((scales, _)) = &*script.scales.borrow() {
        let sum = scales.checkpoint.as_sum().unwrap();
        let answers = &key_sums(script, sum, &sum.answers);
        let key = OpeningKey::ShareSums { sharing: roster.privacy.sharing().unwrap(), answers };
        base = sum.open(roster, key, Some(&base), &scales.payload).unwrap();
    }
    set.sum.open(roster, key, Some(&base), &set.payload)
}

fn open_with(
    script: &Script,
    set: &Set,
    answers: &[(usize, KeyShare)],
) -> Result<Option<Tensors>, Unopened> {
    let sharing = script.cast.roster.privacy.sharing().unwrap();
    let opened = open_as(script, set, OpeningKey::ShareSums { sharing, answers })?;
    Ok(opened.model().filter(|_| opened.scales.is_none()))
}

#[test]
fn one_answer_too_few_opens_nothing() {
    for mut script in revealing(Reveal::Coordinator) {
        let set = script.collect(&script.announcement(1));
        let answers = script.answers(&set);
        let repeated = [&answers[..3], &answers[..1]].concat();
        for too_few in [&answers[..3], &answers[2..], &repeated] {
            assert_refused(script.open(5, &set, too_few), "3 key holders answered");
        }
        // Having opened it is no word for fewer answers.
        script.show(5, &script.checkpoint(&set, &answers[1..]), None).unwrap();
        assert_refused(script.open(5, &set, &answers[..3]), "3 key holders answered");
        assert_is_the_mean(script.open(5, &set, &answers[1..]).unwrap().as_deref(), &set);

        // Nor do three interpolate to the key, were the check on their number left out.
        let sums = key_sums(&script, &set.sum, &answers);
        let key = OpeningKey::ShareSums { sharing: Sharing::new(5, 3).unwrap(), answers: &sums };
        assert!(matches!(open_as(&script, &set, key), Err(Unopened::Words(Error::DoesNotOpen))));
        assert_is_the_mean(open_with(&script, &set, &sums[..4]).unwrap().as_ref(), &set);
    }
}

#[test]
fn the_answers_open_the_sum_and_no_part_of_it() {
    for mut script in revealing(Reveal::Coordinator) {
        let set = script.collect(&script.announcement(1));
        let answers = script.answers(&set);
        let sums = key_sums(&script, &set.sum, &answers);
        for part in [&[5][..], &[0, 1, 2, 3, 4]] {
            // The list of contributors is the coordinator's to write.
            let mut part = set.of(part);
            for contributors in [set.sum.contributors.clone(), set.sum.contributors[..5].into()] {
                part.sum.contributors = contributors;
                let opened = open_with(&script, &part, &sums);
                assert!(matches!(opened, Err(Unopened::Words(Error::DoesNotOpen))), "{opened:?}");
            }
        }
        assert_is_the_mean(open_with(&script, &set, &sums).unwrap().as_ref(), &set);
    }
}

#[test]
fn the_coordinator_opens_no_answer_unless_the_roster_says_so() {
    for (reveal, opened) in [(Reveal::Participants, 0), (Reveal::Coordinator, 5)] {
        for mut script in revealing(reveal) {
            let set = script.collect(&script.announcement(1));
            let answers = script.answers(&set);
            assert_eq!(key_sums(&script, &set.sum, &answers).len(), opened);
        }
    }
}

#[test]
fn the_coordinator_gets_no_key_to_the_model_unless_the_roster_says_so() {
    for reveal in REVEALS {
        let script = Script::under(Terms::one_time(5, THRESHOLD, reveal), SUMS[1]);
        let Checkpoint::Published(signed) = &*script.published.checkpoint else { panic!() };
        let sealed = signed.extensions().unwrap().get::<SealedModelKey>().unwrap();
        let model = sealed.map(|sealed| {
            let (coordinator, roster) = (&script.cast.coordinator, script.cast.roster.digest());
            let key = ModelKey::unseal_as_coordinator(&sealed, coordinator, roster).unwrap();
            let length = signed.unverified().model.as_ref().unwrap().bytes;
            let state = key.unseal(&first().layout(), script.published.payload.into_bytes(length));
            Tensors::clone(state.unwrap().model())
        });
        assert_eq!(model, (reveal == Reveal::Coordinator).then(first));
    }
}

#[test]
fn nothing_that_is_sent_in_clear_depends_on_the_scales() {
    let mut script = Script::new(SUMS[1]);
    let seen = [(1, 1e-30), (2, 1e30)].map(|(round, size)| {
        let update = with(&first(), [("slots", tensor(DType::F64, &[size; 12]))]);
        let mut announcement = script.announcement(round);
        announcement.terms.coding.enabled = false;
        let mut seen = Vec::new();
        for purpose in [Purpose::Scales, Purpose::Update] {
            let uploads = [0, 1, 2].map(|member| script.upload(member, &announcement, &update));
            let (message, payload) = (&uploads[0].message, uploads[0].payload.frames().concat());
            assert!(!repeats(&payload));
            // These are new in every round. The state is that of the model before training.
            let [own, other] = [0, 1].map(|at| uploads[at].attestation().unwrap());
            assert!(own.state == other.state && !repeats(&[own.tag, other.tag].concat()));
            let blank = Attestation { nonce: [0; 16], state: Digest([0; 32]), tag: Bytes::new() };
            let list = message.claim.extensions().unwrap().clone().with(&blank);
            seen.push((list, encode(message).len(), payload.len()));

            let set = Set::new(announcement.clone().into(), uploads.into());
            let sum = script.answered(&set);
            assert!(!repeats(&sum.payload.frames().concat()));
            for member in [0, 1, 2] {
                assert_eq!(script.show(member, &sum, None), Ok(Ranges::default()));
            }
            if purpose == Purpose::Scales {
                announcement = set.second_announcement();
            }
        }
        seen
    });
    assert_eq!(seen[0], seen[1]);
}

/// Otherwise the ranges in each reply would tell the coordinator about the model, bit by bit.
#[test]
fn a_sum_that_is_altered_after_the_answers_does_not_open() {
    for mut script in Script::each() {
        let set = script.collect(&script.announcement(1));
        let answers = script.answers(&set);

        let mut words = words(&set.payload);
        *words.last_mut().unwrap() ^= 1 << 30;
        let mut altered = set.with_words(&words);
        // The answers protect it even from a member who makes the tag right.
        if let Some(own) = set.uploads[0].attestation() {
            assert_refused(script.open(5, &altered, &answers), WRONG_TAG);
            altered = script.retag(altered, own.state);
        }
        assert_refused(script.open(5, &altered, &answers), "0 key holders answered");
        assert_is_the_mean(script.open(5, &set, &answers).unwrap().as_deref(), &set);
    }
}

pub(super) fn repeats(bytes: &[u8]) -> bool {
    let mut windows: Vec<_> = bytes.windows(16).collect();
    windows.sort();
    windows.windows(2).any(|pair| pair[0] == pair[1])
}

#[test]
fn a_pattern_in_an_update_shows_nowhere_and_two_uploads_of_it_differ() {
    let pattern = with(&first(), [("slots", tensor(DType::F64, &[1.234_567_890_123; 12]))]);
    let schemes = [Scheme::PublicKey, Scheme::Plaintext]
        .map(|scheme| Terms::without_holders(scheme, Reveal::Participants));
    for terms in [Terms::one_time(5, THRESHOLD, Reveal::Participants), schemes[0], schemes[1]] {
        for sum in SUMS {
            let is_encrypted = terms.scheme != Scheme::Plaintext;
            let mut script = Script::under(terms, sum);
            let mut round = script.announcement(1);
            round.terms.coding.enabled = false;
            let earlier = script.upload(5, &round, &pattern);
            // A restart forgets the first upload.
            script.restart(5);
            let second = script.upload(5, &round, &pattern);

            // However equal values are encoded, they repeat unless they are encrypted.
            let [one, other] = [&earlier, &second].map(|upload| upload.payload.frames().concat());
            let received = [encode(&earlier.message), one.clone()].concat();
            let secrets = [earlier.message.shares.concat(), one.clone()].concat();
            assert_eq!(repeats(&secrets), !is_encrypted, "{terms:?} {sum:?}");
            let raw = &pattern.get("slots").unwrap().bytes()[..8];
            assert!(!received.windows(raw.len()).any(|window| window == raw));
            let equal = std::iter::zip(&one, &other).filter(|(a, b)| a == b).count();
            assert_eq!(equal < one.len() / 8, is_encrypted, "{terms:?}");

            let published = script.published.payload.into_bytes(u64::MAX);
            assert!(!repeats(&published), "the first model is sealed under every scheme");
        }
    }
}

#[test]
fn a_repeated_announcement_gets_the_same_ciphertext() {
    for mut script in Script::each() {
        let round = script.announcement(1);
        let once = script.upload(2, &round, &first());
        let again = script.invite(2, &round, &first()).unwrap();
        assert_eq!(again.message.claim, once.message.claim);
        assert_eq!(again.payload.digest(), once.message.manifest.digest());
    }
}
