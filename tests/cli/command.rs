//! Running the command, and reading what it prints.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

pub(crate) fn ringfed(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ringfed"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command.env("RINGFED_CACHE", folder.join("cache")).env("TMPDIR", folder);
    command
}

pub(crate) fn log(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Runs a command that must succeed, and returns the one JSON object that it prints.
pub(crate) fn succeed(folder: &Path, arguments: &str) -> Value {
    let output = ringfed(folder, arguments).arg("--json").output().unwrap();
    assert!(output.status.success(), "{arguments}: {}", log(&output));
    versioned(&output.stdout)
}

/// A derived parser refuses a field that comes twice.
pub(crate) fn versioned(text: &[u8]) -> Value {
    #[derive(serde::Deserialize)]
    struct Versioned {
        version: u32,
    }
    assert_eq!(serde_json::from_slice::<Versioned>(text).unwrap().version, 1);
    serde_json::from_slice(text).unwrap()
}

/// Runs a command that must exit with `code`, and say all of `expected` in its error.
pub(crate) fn fail(folder: &Path, arguments: &str, code: i32, expected: &[&str]) {
    let output = ringfed(folder, arguments).arg("--json").output().unwrap();
    let log = log(&output);
    assert_eq!(output.status.code(), Some(code), "{arguments}: {log}");
    assert!(output.stdout.is_empty(), "{arguments}");
    let error = log.split_once("error: ").unwrap_or_else(|| panic!("{arguments}: {log}")).1;
    assert!(expected.iter().all(|words| error.contains(words)), "{arguments}: {log}");
}

pub(crate) fn number(object: &Value, key: &str) -> f64 {
    object[key].as_f64().unwrap_or_else(|| panic!("no {key} in {object}"))
}
