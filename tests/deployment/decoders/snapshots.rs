//! The payload of a snapshot, and the shared state inside it.

use ringfed_aggregation::Layout;
use ringfed_aggregation::exact::SharedState;
use ringfed_protocol::live::{ModelKey, values_digest};
use ringfed_protocol::{Digest, GroupSecret, Protocol, decode, encode};

use super::Decoder;
use super::memory::{STEP, tensors};

pub(super) fn snapshots() -> Vec<Decoder> {
    let [key, other_key] =
        [(); 2].map(|()| ModelKey::new(&GroupSecret::generate(), Digest([1; 32])));
    let state = SharedState::of(tensors(&STEP, Protocol::V2).into());
    let (layout, (digest, sealed)) = (state.model().layout(), key.seal(1, &state));
    let plain = encode(&(&layout, form(&state)));
    vec![
        Decoder::new("sealed state", &sealed, move |bytes| {
            let state = key.unseal(&layout, bytes.into());
            let name = |state| key.digest(1, values_digest(&layout, Some(&state)));
            state.map(name).inspect(|&found| assert_eq!(found, digest)).is_ok()
        }),
        // Whatever a member might seal.
        Decoder::new("shared state", &plain, move |bytes| {
            let Ok((layout, bytes)) = decode::<(Layout, Vec<u8>)>(bytes) else { return false };
            let Ok(state) = SharedState::from_bytes(&layout, &bytes) else { return false };
            assert_eq!(state.model().layout(), layout);
            let sealed = other_key.seal(1, &state).1;
            assert_eq!(form(&other_key.unseal(&layout, sealed).unwrap()), bytes);
            true
        }),
    ]
}

fn form(state: &SharedState) -> Vec<u8> {
    state.wide_tensors().flat_map(|tensor| tensor.bytes().to_vec()).collect()
}
