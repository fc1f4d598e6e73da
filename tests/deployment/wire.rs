//! What version 1 of the protocol put on the wire still means the same.

use std::fs;

use ringfed_protocol::message::{Admission, Join, ToCoordinator, ToParticipant};
use ringfed_protocol::{Digest, decode, encode};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::decoders::{self, Decoder};
use crate::formats::fixture;

/// A decoder's name, its valid bytes, and the digest of their meaning.
type Sample = (String, Vec<u8>, Digest);

#[test]
fn recorded_messages_decode_to_the_same_variants_and_fields() {
    let path = fixture().join("../wire-1.postcard");
    let decoders = decoders::network(&fixture());
    if std::env::var_os("RINGFED_WRITE_WIRE").is_some() {
        let sample = |Decoder { name, valid, .. }: &Decoder| {
            Some((name.clone(), valid.clone(), meaning(name, valid)?))
        };
        fs::write(&path, encode(&decoders.iter().filter_map(sample).collect::<Vec<_>>())).unwrap();
    }
    let samples: Vec<Sample> = decode(&fs::read(path).unwrap()).unwrap();
    assert!(samples.len() > 20);
    for (name, bytes, expected) in samples {
        assert_eq!(meaning(&name, &bytes), Some(expected), "{name}");
        // The transport's requests are private, but are the same in every conversation.
        if name.starts_with("request") {
            assert!(decoders.iter().any(|now| now.name == name && now.valid == bytes), "{name}");
        }
    }
}

fn meaning(name: &str, bytes: &[u8]) -> Option<Digest> {
    Some(match name {
        "join" => with_names::<Join>(bytes),
        "admission" => with_names::<Admission>(bytes),
        _ if name.starts_with("coordinator's input") => with_names::<ToCoordinator>(bytes),
        _ if name.starts_with("participant's input") => with_names::<ToParticipant>(bytes),
        _ if name.starts_with("request") => Digest::of(bytes),
        _ => return None,
    })
}

/// JSON names each variant and field, so it shows one that has changed places.
fn with_names<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Digest {
    Digest::of(&serde_json::to_vec(&decode::<T>(bytes).unwrap()).unwrap())
}
