//! Each file of a fixture, read by the code that reads it in earnest.

use std::fs;
use std::path::Path;
use std::rc::Rc;

use ringfed_aggregation::{Tensor, Tensors};
use ringfed_participant::machine::Ledgers;
use ringfed_protocol::extensions::Extensions;
use ringfed_protocol::provision::{self, Newcomers, RosterChange};
use ringfed_protocol::storage::{Journal, Provenance, SavedModel, file_names, save_model};
use ringfed_protocol::{Digest, Node, Roster, RosterBody, RoundRecord, decode, encode};

use super::Decoder;
use super::memory::{MemoryStore, Nodes, copy_of, run};

pub(super) fn stored(fixture: &Path) -> Vec<Decoder> {
    let on_disk = |file: &'static str, read: fn(&Path) -> bool| {
        let folder = copy_of(fixture);
        let valid = fs::read(fixture.join(file)).unwrap();
        checksummed(file, &valid, move |bytes| {
            fs::write(folder.path().join(file), bytes).unwrap();
            read(folder.path())
        })
    };
    let mut decoders = vec![
        on_disk("a/identity.key", |folder| Node::open(&folder.join("a")).is_ok()),
        on_disk("a/0001.roster", |folder| Node::open(&folder.join("a")).is_ok()),
        on_disk("a/state/ledger", reads_ledgers),
        on_disk("operator/0001.settings", reads_settings_and_request),
        on_disk("site/site.request", reads_settings_and_request),
        on_disk("coordinator/out/rounds.jsonl", |folder| {
            let out = folder.join("coordinator/out");
            Journal::open_for(&out, &Node::open(&folder.join("a")).unwrap().roster).is_ok()
                && Journal::read(&out.join(Journal::FILE), &mut 0, |_: RoundRecord| {}).is_ok()
        }),
        roster(Node::open(&fixture.join("operator")).unwrap()),
    ];
    if fixture.join("a/state/ledger-scales").exists() {
        decoders.push(on_disk("a/state/ledger-scales", reads_ledgers));
        decoders.push(on_disk("a/ledger.mark", reads_ledgers));
        decoders.push(on_disk("a/state/sums.jsonl", |folder| {
            let [mut member, _] = Nodes::open(folder).members();
            let journal = folder.join("a/state/sums.jsonl");
            Journal::read(&journal, &mut 0, |entry| member.recall(entry)).is_ok()
        }));
    }

    let (nodes, store) = (Rc::new(Nodes::open(fixture)), MemoryStore::of(fixture));
    for (name, valid) in &store.0 {
        let (nodes, store, file) = (nodes.clone(), store.clone(), name.clone());
        decoders.push(checksummed(name, valid, move |bytes| {
            let mut store = store.clone();
            store.0.insert(file.clone(), bytes.to_vec().into());
            nodes
                .resume(&mut store)
                .map(|rounds| run(rounds, nodes.members(), |_, _| false))
                .is_ok()
        }));
    }
    decoders
}

/// If the file ends in a checksum, the input leaves that out and gets a right one.
fn checksummed(name: &str, valid: &[u8], accepts: impl Fn(&[u8]) -> bool + 'static) -> Decoder {
    match valid.split_last_chunk() {
        Some((body, checksum)) if Digest::of(body).0 == *checksum => {
            Decoder::new(name, body, move |body| accepts(&[body, &Digest::of(body).0].concat()))
        }
        _ => Decoder::new(name, valid, accepts),
    }
}

fn reads_ledgers(folder: &Path) -> bool {
    Ledgers::open(&Node::open(&folder.join("a")).unwrap()).is_ok()
}

/// The request comes twice, so that the update fails at its last check and writes nothing.
fn reads_settings_and_request(folder: &Path) -> bool {
    let update = RosterChange {
        add: Newcomers { names: Vec::new(), requests: vec![folder.join("site/site.request"); 2] },
        revoke: Vec::new(),
        publisher: None,
        renew: false,
        valid_days: 0,
        overrides: Vec::new(),
    };
    provision::update(folder, &update).unwrap_err().to_string().contains("is used twice")
}

/// A record counts as read if it spares the copy. Whatever it holds, the next model is saved.
pub(super) fn provenance() -> Decoder {
    let valid = include_bytes!("../../../common/protocol/tests/provenance-1");
    checksummed("model.provenance", valid, |bytes| {
        let folder = tempfile::tempdir().unwrap();
        let model = |w| Tensors::from_iter([("w".into(), Tensor::from_f32(vec![], &[w]).unwrap())]);
        save_model(folder.path(), &model(2.0), &Default::default()).unwrap();
        fs::write(folder.path().join("model.provenance"), bytes).unwrap();
        let next = Provenance { group: Digest([1; 32]), round: 3, rounds_completed: 3 };
        SavedModel::new(folder.path()).replace(next, &model(3.0), &Default::default()).unwrap();
        file_names(folder.path()).unwrap().len() == 2
    })
}

/// Whatever the operator might sign.
fn roster(operator: Node) -> Decoder {
    let signed = operator.roster.signed();
    let valid = encode(&(signed.unverified(), signed.extensions()));
    Decoder::new("roster's body", &valid, move |bytes| {
        let Ok((body, list)) = decode::<(RosterBody, Option<Extensions>)>(bytes) else {
            return false;
        };
        let Ok(roster) = Roster::new(operator.identity.sign_with(body, list)) else { return false };
        for member in &roster.members {
            assert_eq!(roster.member(member.id), Some(member));
            assert!(!member.name.contains(['/', '\\', '\n']));
            drop(member.keys.seal(roster.digest(), b"a secret"));
        }
        Node { roster: roster.into(), ..operator.clone() }.config(None, &[]).is_ok()
    })
}
