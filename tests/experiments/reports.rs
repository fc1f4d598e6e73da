use std::fs;

use crate::{number, self_contained_report, succeed};

#[test]
fn a_simulation_reports_its_results_and_the_settings_that_reproduce_them() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let settings = "--set federation.participants=3 --set federation.rounds=2 \
                    --set federation.seed=7 --set train.model=logreg --set relay.layer=symbol";
    let summary = succeed(folder, &format!("simulate {settings} --out <b>run"));
    let page = self_contained_report(&folder.join("<b>run"));
    assert!(!page.contains("<b>") && page.contains("&#60;b&#62;run"));
    assert!(page.contains(&format!("{:.2}%", 100.0 * number(&summary, "accuracy"))));
    for chart in ["accuracy", "classes", "phases", "bytes", "faults"] {
        assert!(page.contains(&format!("simulate-{chart}.svg")), "{chart}");
    }

    let shown = page.split_once("<pre>").unwrap().1.split_once("</pre>").unwrap().0;
    fs::write(folder.join("again.toml"), shown.replace("&#34;", "\"")).unwrap();
    let again = succeed(folder, "simulate --config again.toml");
    assert_eq!(again["parameters"], summary["parameters"]);
    assert!((number(&again, "accuracy") - number(&summary, "accuracy")).abs() < 0.003);
}

#[test]
fn a_run_clears_away_what_a_killed_one_left() {
    let folder = tempfile::tempdir().unwrap();
    let left = ["run/.partial-x1Y2z3.ringfed", "run/state/nodes.partial/operator/identity.key"]
        .map(|name| folder.path().join(name));
    fs::create_dir_all(left[1].parent().unwrap()).unwrap();
    left.iter().for_each(|file| fs::write(file, "half").unwrap());
    let settings = "--set federation.participants=3 --set federation.rounds=1 --set train.epochs=1";
    succeed(folder.path(), &format!("simulate {settings} --out run"));
    assert!(!left.iter().any(|file| file.exists()));
}
