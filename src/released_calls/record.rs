//! Finds calls that use every flag of every subcommand, in each form that it takes.

use std::collections::BTreeSet;

use clap::{Arg, ArgAction, Command};

use super::{parse, parser};

/// Every kind of value that a flag takes, apart from the words in its help.
const SAMPLES: [&str; 8] = ["2", "0", "0.5", "-1", "-1,2", "0,1,2,3", "127.0.0.1:1", ";"];
/// A flag that takes this takes any text.
const ANY_TEXT: &str = "xyz";
/// The most other flags that any one needs beside it.
const MOST_NEEDED: usize = 4;

pub(super) fn calls() -> String {
    let mut lines = Vec::new();
    record(&mut parser(), &parser(), "ringfed", &mut lines);
    lines.concat()
}

fn record(parser: &mut Command, command: &Command, path: &str, lines: &mut Vec<String>) {
    let (helps, flags): (Vec<_>, Vec<_>) = command.get_arguments().partition(|flag| {
        use ArgAction::{Help, HelpLong, HelpShort, Version};
        matches!(flag.get_action(), Help | HelpLong | HelpShort | Version)
    });
    let mut calls: Vec<_> =
        helps.into_iter().flat_map(forms).map(|form| format!("{path} {form}")).collect();
    let all_forms: Vec<_> = flags.into_iter().map(forms).collect();
    let plain: Vec<&str> = all_forms.iter().map(|forms| &*forms[0]).collect();

    let mut defaults = BTreeSet::new();
    if !command.is_subcommand_required_set() {
        let least = completed(parser, path, "", &plain).unwrap();
        defaults = parse(parser, &least).unwrap();
        lines.push(line(&least, defaults.iter()));
        for (index, forms) in all_forms.iter().enumerate() {
            let others = [&plain[..index], &plain[index + 1..]].concat();
            let found = forms.iter().map(|form| completed(parser, path, form, &others));
            let found: Vec<_> = found.collect();
            assert!(found[0].is_some(), "no call of {path} takes {}", forms[0]);
            calls.extend(found.iter().flatten().cloned());
            // With all that go with it, so that a new conflict between two flags shows.
            calls.push(others.iter().fold(found[0].clone().unwrap(), |call, other| {
                let longer = format!("{call} {other}");
                let is_new = !format!("{call} ").contains(&format!(" {other} "));
                if is_new && parse(parser, &longer).is_ok() { longer } else { call }
            }));
        }
    }
    let mut seen = BTreeSet::new();
    for call in calls {
        let mut words: Vec<_> = call.split(' ').map(String::from).collect();
        words.sort();
        if seen.insert(words) {
            lines.push(line(&call, parse(parser, &call).unwrap().difference(&defaults)));
        }
    }
    for inner in command.get_subcommands().filter(|inner| inner.get_name() != "help") {
        for name in [inner.get_name()].into_iter().chain(inner.get_all_aliases()) {
            record(parser, inner, &format!("{path} {name}"), lines);
        }
    }
}

fn line<'a>(call: &str, values: impl Iterator<Item = &'a String>) -> String {
    values.fold(format!("{call} =>"), |line, value| format!("{line} {value}")) + "\n"
}

/// The shortest call with `form` in it that is accepted.
fn completed(parser: &mut Command, path: &str, form: &str, others: &[&str]) -> Option<String> {
    let mut choices = vec![(Vec::new(), 0)];
    for _ in 0..=MOST_NEEDED {
        for (chosen, _) in &choices {
            let mut parts = [&[form], &chosen[..]].concat();
            // Positions come first, or a flag with many values would take them.
            parts.sort_by_key(|part| part.starts_with('-'));
            parts.retain(|part| !part.is_empty());
            let call = [&[path], &parts[..]].concat().join(" ");
            if parse(parser, &call).is_ok() {
                return Some(call);
            }
        }
        let longer = choices.iter().flat_map(|(chosen, from)| {
            (*from..others.len()).map(|at| ([&chosen[..], &[others[at]]].concat(), at + 1))
        });
        choices = longer.collect();
    }
    None
}

/// The ways to write a flag, the plainest first. The parser may refuse some of the later ones.
fn forms(flag: &Arg) -> Vec<String> {
    let longs = flag.get_long().into_iter().chain(flag.get_all_aliases().unwrap_or_default());
    let shorts =
        flag.get_short().into_iter().chain(flag.get_all_short_aliases().unwrap_or_default());
    let mut names: Vec<_> = longs.map(|long| format!("--{long}")).collect();
    names.extend(shorts.map(|short| format!("-{short}")));
    if !flag.get_action().takes_values() {
        return names;
    }
    let values = accepted(flag);
    let value = values.first().unwrap_or_else(|| panic!("add a value of {flag} to SAMPLES"));
    let name = names.first().map(|name| format!("{name} ")).unwrap_or_default();
    let mut forms: Vec<_> = values.iter().map(|value| format!("{name}{value}")).collect();
    forms.extend(names.iter().skip(1).map(|name| format!("{name} {value}")));
    if let Some(delimiter) = flag.get_value_delimiter() {
        forms.push(format!("{name}{value}{delimiter}{value}"));
    }
    if flag.get_num_args().unwrap().max_values() > 1 {
        forms.push(format!("{name}{value} {value}"));
        forms.extend(flag.is_positional().then(|| format!("{value} {value} -- --{value}")));
    }
    if matches!(flag.get_action(), ArgAction::Append) {
        forms.push(format!("{name}{value} {name}{value}"));
    }
    forms
}

/// The samples, and the words of the flag's help and of its refusal, that it takes as a value.
fn accepted(flag: &Arg) -> Vec<String> {
    let alone = Arg::new("value").allow_hyphen_values(true);
    let mut alone = Command::new("").arg(alone.value_parser(flag.get_value_parser().clone()));
    let mut refusal = |value: &str| alone.try_get_matches_from_mut(["", value]).err();
    let Some(refused) = refusal(ANY_TEXT) else {
        let negative = flag.is_allow_hyphen_values_set().then_some("-1");
        return [ANY_TEXT].into_iter().chain(negative).map(String::from).collect();
    };
    let text = format!("{} {refused}", flag.get_help().unwrap_or_default());
    let words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '-');
    let words: BTreeSet<_> = words.filter(|word| word.starts_with(char::is_alphabetic)).collect();
    let values = SAMPLES.into_iter().chain(words);
    values.filter(|value| refusal(value).is_none()).map(String::from).collect()
}
