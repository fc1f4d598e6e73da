//! The command as release 1 had it, built from the repository's history.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

const COMMIT: &str = "81c8fb18d7b76d614a7970a2bf06b8d2d05492ba";

/// The binary that `RINGFED_RELEASE_1` names, or else one that is built once and kept.
pub(crate) fn binary() -> PathBuf {
    if let Some(named) = std::env::var_os("RINGFED_RELEASE_1") {
        return fs::canonicalize(named).expect("RINGFED_RELEASE_1 names a file");
    }
    let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("ringfed-{COMMIT}"));
    // Two tests ask at once, and one build is enough.
    static BUILDING: Mutex<()> = Mutex::new(());
    let _turn = BUILDING.lock();
    if !kept.exists() {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        fs::rename(build(folder.path()), &kept).unwrap();
    }
    kept
}

fn build(folder: &Path) -> PathBuf {
    let (archive, target) = (folder.join("source.tar"), folder.join("target"));
    let mut git = Command::new("git");
    git.current_dir(env!("CARGO_MANIFEST_DIR")).args(["archive", COMMIT, "--output"]);
    run(git.arg(&archive), "a shallow clone needs `git fetch --unshallow`");
    run(Command::new("tar").arg("-xf").arg(&archive).current_dir(folder), "it needs tar");
    copy_dependencies(&target.join("debug"));

    // With an example among the targets, dependencies get the features that the tests gave them.
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--locked", "--workspace", "--bin=ringfed", "--example=deep_circuit"]);
    cargo.env("CARGO_TARGET_DIR", &target).env("CARGO_BUILD_BUILD_DIR", &target);
    // Cargo told this test which package it is in, and some build scripts rerun if that changes.
    let inherited = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    for name in inherited {
        if name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_") {
            cargo.env_remove(name);
        }
    }
    run(cargo.current_dir(folder), "RINGFED_RELEASE_1 can name a binary built elsewhere");
    target.join("debug/ringfed")
}

/// Spares compiling other people's crates again. Today's target folder cannot simply be shared:
/// cargo gives both versions of our own crates the same names, and would take one for the other.
fn copy_dependencies(to: &Path) {
    let from = Path::new(env!("CARGO_BIN_EXE_ringfed")).parent().unwrap();
    for part in [".fingerprint", "build", "deps"] {
        let entries = fs::read_dir(from.join(part)).into_iter().flatten().map(Result::unwrap);
        let theirs = entries.filter(|entry| {
            let is_test = entry.path().is_file() && entry.path().extension().is_none();
            !is_test && !entry.file_name().to_string_lossy().contains("ringfed")
        });
        let theirs: Vec<_> = theirs.map(|entry| entry.path()).collect();
        fs::create_dir_all(to.join(part)).unwrap();
        if !theirs.is_empty() {
            run(Command::new("cp").arg("-a").args(theirs).arg(to.join(part)), "it needs room");
        }
    }
}

fn run(command: &mut Command, remedy: &str) {
    let is_done = command.status().is_ok_and(|status| status.success());
    assert!(is_done, "{:?} failed; {remedy}", command.get_program());
}
