//! What each version of the protocol put on the wire still means the same.

use std::fs;

use ringfed_protocol::message::{Admission, Join, ToCoordinator, ToParticipant};
use ringfed_protocol::{Digest, Protocol, decode, encode, live};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::decoders::{self, Decoder};
use crate::formats::{is_to_be_written, repository};

/// A decoder's name, its valid bytes, and the digest of their meaning.
type Sample = (String, Vec<u8>, Digest);

#[test]
fn recorded_messages_decode_to_the_same_variants_and_fields() {
    let decoders = decoders::network(repository());
    for (name, bytes, expected) in samples(Protocol::V1, || &decoders) {
        assert_eq!(
            meaning::<ToCoordinator, ToParticipant>(&name, &bytes),
            Some(expected),
            "{name}"
        );
        assert_eq!(live_meaning(&name, &bytes), Some(expected), "{name}, as the machines read it");
        // The transport's requests are private, but are the same in every conversation.
        if name.starts_with("request") {
            assert!(decoders.iter().any(|now| now.name == name && now.valid == bytes), "{name}");
        }
    }
}

#[test]
fn recorded_messages_of_protocol_2_do_too() {
    for (name, bytes, expected) in samples(Protocol::V2, || decoders::network_2(repository())) {
        assert_eq!(live_meaning(&name, &bytes), Some(expected), "{name}");
    }
}

fn samples<D: AsRef<[Decoder]>>(protocol: Protocol, decoders: impl FnOnce() -> D) -> Vec<Sample> {
    let path = repository().join(format!("tests/deployment/wire-{}.postcard", protocol as u8));
    if is_to_be_written("RINGFED_WRITE_WIRE", protocol) {
        let sample = |Decoder { name, valid, .. }: &Decoder| {
            Some((name.clone(), valid.clone(), live_meaning(name, valid)?))
        };
        let samples: Vec<_> = decoders().as_ref().iter().filter_map(sample).collect();
        fs::write(&path, encode(&samples)).unwrap();
    }
    let samples: Vec<Sample> = decode(&fs::read(path).unwrap()).unwrap();
    assert!(samples.len() > 20);
    samples
}

fn live_meaning(name: &str, bytes: &[u8]) -> Option<Digest> {
    meaning::<live::ToCoordinator, live::ToParticipant>(name, bytes)
}

fn meaning<Up, Down>(name: &str, bytes: &[u8]) -> Option<Digest>
where
    Up: Serialize + DeserializeOwned,
    Down: Serialize + DeserializeOwned,
{
    Some(match name {
        _ if name.starts_with("join") => with_names::<Join>(bytes),
        _ if name.starts_with("admission") => with_names::<Admission>(bytes),
        _ if name.starts_with("coordinator's input") => with_names::<Up>(bytes),
        _ if name.starts_with("participant's input") => with_names::<Down>(bytes),
        _ if name.starts_with("request") => Digest::of(bytes),
        _ => return None,
    })
}

/// JSON names each variant and field, so it shows one that has changed places.
fn with_names<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Digest {
    Digest::of(&serde_json::to_vec(&decode::<T>(bytes).unwrap()).unwrap())
}
