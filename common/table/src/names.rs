//! Finding a column by its name, however that is spelt.

use unicode_normalization::UnicodeNormalization;

use crate::{Error, quoted};

/// The position that `#N` names, counting from 0.
pub(crate) fn position(wanted: &str) -> Option<usize> {
    wanted.strip_prefix('#')?.parse::<usize>().ok()?.checked_sub(1)
}

/// The columns whose names are closest to `wanted`: the same, or but for case, or but for blanks
/// and punctuation too.
pub(crate) fn matching(names: &[String], wanted: &str) -> Vec<usize> {
    let forms: [fn(&str) -> String; 3] = [|name| name.trim().into(), folded, letters];
    let found = forms.into_iter().map(|form| {
        let wanted = form(wanted);
        (0..names.len()).filter(|&at| !wanted.is_empty() && form(&names[at]) == wanted).collect()
    });
    found.into_iter().find(|found: &Vec<_>| !found.is_empty()).unwrap_or_default()
}

/// The one column that `wanted` names, by its name or as `#N`.
pub(crate) fn find(names: &[String], wanted: &str) -> Result<usize, Error> {
    match (position(wanted), &matching(names, wanted)[..]) {
        (Some(at), _) if at < names.len() => Ok(at),
        (None, &[at]) => Ok(at),
        (None, &[first, second, ..]) => Err(Error(format!(
            "columns {} and {} are both named {}; name one by its position, as in '#{0}'",
            first + 1,
            second + 1,
            quoted(wanted)
        ))),
        _ => {
            Err(Error(format!("there is no column {}; there are {}", quoted(wanted), list(names))))
        }
    }
}

pub(crate) fn list(names: &[String]) -> String {
    const MAX_LISTED: usize = 20;
    let listed: Vec<_> = names.iter().take(MAX_LISTED).map(|name| quoted(name)).collect();
    match names.len().saturating_sub(MAX_LISTED) {
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}

/// In lower case, with only letters and digits left.
pub(crate) fn letters(name: &str) -> String {
    folded(name).chars().filter(|character| character.is_alphanumeric()).collect()
}

/// By way of upper case, so that ß meets SS.
fn folded(name: &str) -> String {
    name.trim().nfkc().collect::<String>().to_uppercase().to_lowercase().nfkc().collect()
}
