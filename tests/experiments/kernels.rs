use crate::{measure, number};

#[test]
fn every_step_of_every_scheme_is_sampled_once_for_each_participant() {
    let folder = tempfile::tempdir().unwrap();
    let rows = measure(folder.path(), "kernels", "--quick");
    let names: Vec<_> = rows.iter().map(|row| row["name"].as_str().unwrap()).collect();
    assert_eq!(names[..3], ["coordinator", "open", "participant"]);
    assert_eq!(names[5], "participant_public_key");
    assert_eq!(names[10..], ["participant_two_threads", "intake", "bare_stream"]);
    assert!(rows[..9].iter().all(|row| number(row, "samples") == 10.0));
    assert!(rows.iter().all(|row| number(row, "ms_per_million") > 0.0));
}
