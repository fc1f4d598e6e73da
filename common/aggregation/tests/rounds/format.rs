//! Stored sums must open for ever: words, packing, seeded polynomials and derived keys are pinned.

use std::path::PathBuf;

use crate::*;

/// Words kept in a vector. The rest of the sum is taken as zero.
const KEPT: [usize; 3] = [64, 4096, 64];

type Vector = (Vec<u64>, Vec<(usize, Vec<u8>)>);

fn update(values: [f32; 3], count: i64) -> Tensors {
    named([
        ("a", Tensor::from_f32(vec![3], &values).unwrap()),
        ("n", Tensor::new(DType::I64, vec![], count.to_le_bytes().into()).unwrap()),
        ("z", doubles(&[0.0; 40_000])),
    ])
}

/// Two uploads of three, of weights 3 and 1 out of 5.
fn empty_round(scheme: Scheme) -> Round {
    let mut round = Round::new(defaults(scheme), &update([0.0; 3], 0), &Ranges::default(), 3, 5);
    round.sharing = Sharing::new(3, 2).unwrap();
    round
}

fn path(scheme: Scheme) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "vectors", &format!("{scheme}.postcard")].iter().collect()
}

#[test]
fn stored_sums_open_to_their_known_means() {
    let mean = update([10.0, -64.0, 29.5], -(1 << 60) + 2);
    for scheme in SCHEMES {
        let (words, answers): Vector =
            postcard::from_bytes(&std::fs::read(path(scheme)).unwrap()).unwrap();
        let mut round = empty_round(scheme);
        round.sum[..words.len()].copy_from_slice(&words);
        round.arrived = Arrived { uploads: 2, weight: 4 };
        for (holder, bytes) in answers {
            round.answers.push((holder, KeyShare::from_bytes(&bytes, 2048).unwrap()));
        }
        let opened = round.open().unwrap();
        assert_eq!((opened.get("a"), opened.get("n")), (mean.get("a"), mean.get("n")), "{scheme}");
        if scheme == Scheme::OneTimeKey {
            // Zero words open to the masks themselves, which pins every polynomial of both segments.
            // The digest is of what release 1 opens after the 41 values that the vector holds.
            let (held, masks) = opened.get("z").unwrap().bytes().split_at(41 * 8);
            assert_eq!(held, [0; 41 * 8]);
            assert_eq!(&blake3::hash(masks).to_hex()[..32], "9483154811c4e901ae7aff67db77f4e4");
        }
    }
}

#[test]
#[ignore = "replaces the vectors, which only a new format version may do"]
fn write_vectors() {
    let updates = [
        (update([8.0, -64.0, 60.0], -(1 << 60)), 3),
        (update([16.0, -64.0, -62.0], -(1 << 60) + 7), 1),
    ];
    for (scheme, kept) in SCHEMES.into_iter().zip(KEPT) {
        let round = empty_round(scheme).with(&updates);
        round.assert_mean(&updates);
        let answers = round.answers.iter().skip(1).map(|(h, sum)| (*h, sum.to_bytes().to_vec()));
        let vector: Vector = (round.sum[..kept].into(), answers.collect());
        std::fs::write(path(scheme), postcard::to_stdvec(&vector).unwrap()).unwrap();
    }
}
