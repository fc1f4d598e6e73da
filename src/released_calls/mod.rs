//! Every call that a release accepted is still accepted, and gives its flags the same values.
//!
//! `tests/cli/calls-RELEASE.txt` has a call on each line, and after `=>` what it must set. The test
//! is here because only the parser itself can take a call without running it, or show hidden flags.

mod record;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Command, CommandFactory};

fn parser() -> Command {
    let mut parser = crate::Arguments::command();
    parser.build();
    parser
}

/// What a call sets, defaults included, as `--flag=value|value` or `POSITION=value`.
fn parse(parser: &mut Command, call: &str) -> Result<BTreeSet<String>, clap::Error> {
    match parser.try_get_matches_from_mut(call.split_whitespace()) {
        Ok(matches) => Ok(values(parser, &matches)),
        Err(error) if error.kind() == ErrorKind::DisplayHelp => Ok(["help".into()].into()),
        Err(error) if error.kind() == ErrorKind::DisplayVersion => Ok(["version".into()].into()),
        Err(error) => Err(error),
    }
}

fn values(command: &Command, matches: &ArgMatches) -> BTreeSet<String> {
    if let Some((name, matches)) = matches.subcommand() {
        return values(command.find_subcommand(name).unwrap(), matches);
    }
    let of_flag = |flag: &Arg| {
        let raw = matches.try_get_raw(flag.get_id().as_str()).ok()??;
        let joined = raw.map(|value| value.to_string_lossy()).collect::<Vec<_>>().join("|");
        let aliases = flag.get_all_aliases().unwrap_or_default();
        let names = flag.get_long().into_iter().chain(aliases).map(|long| format!("--{long}"));
        let names = names.chain(flag.get_index().map(|index| index.to_string()));
        Some(names.map(|name| format!("{name}={joined}")).collect::<Vec<_>>())
    };
    command.get_arguments().filter_map(of_flag).flatten().collect()
}

#[test]
fn every_released_call_means_what_it_did() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli");
    let path = |release: &str| folder.join(format!("calls-{release}.txt"));
    if let Ok(release) = std::env::var("RINGFED_WRITE_CALLS") {
        let calls = record::calls();
        File::create_new(path(&release)).unwrap().write_all(calls.as_bytes()).unwrap();
    }
    let later = (2..).map(|release| path(&release.to_string())).take_while(|path| path.exists());
    let (mut parser, mut broken) = (parser(), Vec::new());
    for file in [path("1")].into_iter().chain(later) {
        for line in fs::read_to_string(file).unwrap().lines() {
            let (call, then) = line.split_once(" =>").unwrap();
            match parse(&mut parser, call) {
                Ok(now) => {
                    let lost = then.split_whitespace().filter(|value| !now.contains(*value));
                    broken.extend(lost.map(|value| format!("{call}: no longer sets {value}")));
                }
                Err(error) => broken.push(format!("{call}: {}", error.kind())),
            }
        }
    }
    assert!(broken.is_empty(), "released calls are broken:\n{}", broken.join("\n"));
}
