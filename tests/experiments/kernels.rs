use crate::{measure, number};

#[test]
fn every_step_of_every_scheme_is_sampled_once_for_each_participant() {
    let folder = tempfile::tempdir().unwrap();
    let rows = measure(folder.path(), "kernels", "--quick");
    let names: Vec<_> = rows.iter().map(|row| row["name"].as_str().unwrap()).collect();
    assert_eq!(names[..3], ["coordinator", "open", "participant"]);
    assert_eq!(names[5], "participant_public_key");
    assert_eq!(names[10..], ["participant_two_threads", "intake", "bare_stream"]);
    let sizes = |row| (number(row, "parameters"), number(row, "samples"));
    assert!(rows[..9].iter().all(|row| sizes(row) == (1e5, 10.0)), "{rows:?}");
    assert!(rows[9..11].iter().all(|row| sizes(row) == (1e6, 3.0)), "{rows:?}");
    // A step without samples has no median, and so a null.
    assert!(rows.iter().all(|row| row["ms_per_million"].is_f64()), "{rows:?}");
}
