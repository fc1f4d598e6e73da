//! The words of a round's two sums, which a member's upload can make anything at all.

use ringfed_aggregation::exact::{Difference, DifferencePlan, ScalesPlan, SharedState};
use ringfed_aggregation::{Arrived, EncryptionKey, OpeningKey, Scheme, Settings};
use ringfed_protocol::{Config, Protocol, decode, encode};

use super::Decoder;
use super::memory::{STEP, tensors};

/// In clear, so that altered words reach the arithmetic.
pub(super) fn sums() -> Vec<Decoder> {
    let settings = Settings { scheme: Scheme::Plaintext, ..Config::default().crypto.settings() };
    let state = SharedState::of(tensors(&[1.0, 0.0, -3e38], Protocol::V2).into());
    let layout = state.model().layout();
    let difference = Difference::new(&state, &tensors(&STEP, Protocol::V2), None, None).unwrap();
    let first = ScalesPlan::new(settings, &layout, 1, [0; 32]).unwrap();
    let second = DifferencePlan::new(settings, &layout, difference.ties(), 1, 1, [0; 32]).unwrap();
    let own = (&difference, difference.scales());
    let valid = encode(&(
        first
            .encrypt(EncryptionKey::None, &difference, |_, words| words.to_vec())
            .unwrap()
            .concat(),
        second.encrypt(EncryptionKey::None, own, 1, |_, words| words.to_vec()).unwrap().concat(),
    ));
    let open = move |bytes: &[u8]| {
        let (scales, update): (Vec<u64>, Vec<u64>) = decode(bytes).ok()?;
        // A manifest's format settles the lengths.
        ((scales.len(), update.len()) == (first.words(), second.words())).then_some(())?;
        let scales = first.open(OpeningKey::None, 1, &scales).ok()?;
        let arrived = Arrived { uploads: 1, weight: 1 };
        let next = second.open(OpeningKey::None, arrived, &update, (&state, &scales)).ok()?;
        assert_eq!(next.model().layout(), layout);
        assert_eq!(next.model().get("tied"), next.model().get("w"));
        Some(())
    };
    vec![Decoder::new("summed words", &valid, move |bytes| open(bytes).is_some())]
}
