//! No model in an output folder is lost to one that does not follow it.

use std::fs;
use std::path::Path;

use ringfed_aggregation::{Tensor, Tensors};
use ringfed_protocol::Digest;
use ringfed_protocol::storage::{self, MODEL_FILE, Provenance, SavedModel};

const RECORD: &str = "model.provenance";

/// A group, a round, the rounds completed, and the model's one value.
type Step = (u8, u64, u64, f32);

fn model(value: f32) -> Tensors {
    [("w".into(), Tensor::from_f32(vec![], &[value]).unwrap())].into_iter().collect()
}

fn save(saved: &mut SavedModel, (group, round, rounds_completed, value): Step) {
    let provenance = Provenance { group: Digest([group; 32]), round, rounds_completed };
    saved.replace(provenance, &model(value), &Default::default()).unwrap();
}

fn value_in(path: &Path) -> f32 {
    storage::load_model(path, 1).unwrap().0.get("w").unwrap().to_f32()[0]
}

fn kept(folder: &Path) -> Vec<f32> {
    let mut names = storage::file_names(folder).unwrap();
    names.retain(|name| name.starts_with("model-kept-"));
    let mut values: Vec<_> = names.iter().map(|name| value_in(&folder.join(name))).collect();
    values.sort_by(f32::total_cmp);
    values
}

#[test]
fn a_copy_is_kept_exactly_when_the_next_model_does_not_follow() {
    let cases: [(&str, &[Step], &[f32]); 9] = [
        ("later rounds", &[(1, 43, 41, 2.0), (1, 90, 80, 3.0)], &[]),
        ("the same model again", &[(1, 42, 40, 1.0)], &[]),
        ("carried over to a new roster", &[(2, 0, 40, 1.0), (2, 43, 41, 2.0)], &[]),
        ("lost state", &[(2, 43, 1, 2.0), (2, 44, 2, 3.0)], &[1.0]),
        ("lost state, and away until it was ahead", &[(2, 99, 57, 2.0)], &[1.0]),
        ("a restored backup", &[(1, 30, 30, 2.0), (1, 43, 31, 3.0)], &[1.0]),
        ("a backup that has caught up", &[(1, 52, 40, 2.0)], &[1.0]),
        ("an old sum said to be new", &[(1, 7, 41, 2.0)], &[1.0]),
        ("back and forth", &[(2, 1, 1, 2.0), (1, 42, 40, 1.0), (2, 1, 1, 2.0)], &[1.0, 2.0]),
    ];
    for (case, steps, copies) in cases {
        for restarts in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            let mut saved = SavedModel::new(folder.path());
            for &step in [(1, 42, 40, 1.0)].iter().chain(steps) {
                if restarts {
                    saved = SavedModel::new(folder.path());
                }
                save(&mut saved, step);
                assert_eq!(value_in(&folder.path().join(MODEL_FILE)), step.3, "{case}");
            }
            assert_eq!(kept(folder.path()), copies, "{case}");
        }
    }
}

#[test]
fn a_file_from_elsewhere_is_kept_and_so_is_one_whose_record_is_damaged() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    storage::save_model(folder, &model(7.0), &Default::default()).unwrap();
    let mut saved = SavedModel::new(folder);
    save(&mut saved, (1, 1, 1, 1.0));
    storage::save_model(folder, &model(8.0), &[("by".into(), "hand".into())].into()).unwrap();
    save(&mut saved, (1, 2, 2, 2.0));
    fs::write(folder.join(RECORD), "ringfed provenance 1\n").unwrap();
    save(&mut SavedModel::new(folder), (1, 3, 3, 3.0));
    assert_eq!(kept(folder), [2.0, 7.0, 8.0]);
}

#[test]
fn the_first_version_of_the_record_names_the_model_on_either_side_of_a_crash() {
    for (value, copies) in [(1.0, &[][..]), (2.0, &[]), (2.5, &[2.5])] {
        let folder = tempfile::tempdir().unwrap();
        // Saving (1, 1, 1, 1.0) and then (1, 2, 2, 2.0) wrote this.
        fs::write(folder.path().join(RECORD), include_bytes!("provenance-1")).unwrap();
        storage::save_model(folder.path(), &model(value), &Default::default()).unwrap();
        save(&mut SavedModel::new(folder.path()), (1, 3, 3, 3.0));
        assert_eq!(kept(folder.path()), copies);
    }
}
