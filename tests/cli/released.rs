//! What each release wrote, kept as `NAME-RELEASE.json`, and whether today's output has all of it.

use std::fs::{self, File};
use std::io::Write;
use std::mem::discriminant;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli").join(name)
}

pub(crate) fn json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// Each release's fixture. `RINGFED_WRITE_PRINTED=N` first records `now` as that of release N,
/// unless there is one.
pub(crate) fn releases(name: &str, now: &Value) -> Vec<Value> {
    let path = |release: &str| fixture(&format!("{name}-{release}.json"));
    let recording = std::env::var("RINGFED_WRITE_PRINTED").ok().map(|release| path(&release));
    if let Some(path) = recording.filter(|path| !path.exists()) {
        writeln!(File::create_new(path).unwrap(), "{now:#}").unwrap();
    }
    let later = (2..).map(|release| path(&release.to_string())).take_while(|path| path.exists());
    [path("1")].into_iter().chain(later).map(|path| json(&path)).collect()
}

pub(crate) fn assert_keeps_released_fields(name: &str, now: &Value) {
    releases(name, now).iter().for_each(|then| assert_has_fields(now, then));
}

pub(crate) fn assert_has_fields(now: &Value, then: &Value) {
    if let Some(loss) = loss(now, then) {
        panic!("a released field is lost: {loss}");
    }
}

/// The first field, at any depth, that has not kept its name and its type.
pub(crate) fn loss(now: &Value, then: &Value) -> Option<String> {
    let is_whole = |value: &Value| value.is_i64() || value.is_u64();
    match then {
        Value::Null => None,
        _ if discriminant(now) != discriminant(then) || is_whole(then) && !is_whole(now) => {
            Some(format!("was like {then}, and is {now}"))
        }
        Value::Object(fields) => fields.iter().find_map(|(name, then)| match now.get(name) {
            Some(now) => Some(format!("{name}: {}", loss(now, then)?)),
            None => Some(format!("{name}: is gone")),
        }),
        // Rows differ in which fields are null, so each needs only one that is like it.
        Value::Array(rows) => rows.iter().find_map(|then| {
            let losses = now.as_array()?.iter().map(|now| loss(now, then));
            let losses: Vec<_> = losses.collect::<Option<_>>()?;
            Some(losses.into_iter().next().unwrap_or_else(|| "is empty".into()))
        }),
        _ => None,
    }
}

#[test]
fn only_additions_pass() {
    let then = json!({ "a": null, "rows": [{ "n": 1, "x": null }, { "n": 2, "x": 0.5 }] });
    let with_rows = |rows: Value| loss(&json!({ "a": "set", "b": 0, "rows": rows }), &then);
    assert_eq!(with_rows(json!([{ "n": 7, "x": 1.5, "new": true }])), None);
    for (rows, expected) in [
        (json!([{ "n": 1 }]), "rows: x: is gone"),
        (json!([{ "n": 1, "x": null }]), "rows: x: was like 0.5, and is null"),
        (json!([{ "n": 1.0, "x": 0.5 }]), "rows: n: was like 1, and is 1.0"),
        (json!([{ "n": 1, "x": [0.5] }]), "rows: x: was like 0.5, and is [0.5]"),
        (json!([]), "rows: is empty"),
    ] {
        assert_eq!(with_rows(rows).unwrap(), expected);
    }
}
