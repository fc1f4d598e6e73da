//! How two rosters differ, and which of the changes a site must accept by hand.

use super::{Privacy, Roster};
use crate::extensions::Weighting;

/// All the settings that a roster fixes.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) privacy: &'a Privacy,
    pub(crate) is_range_auto: bool,
    pub(crate) weighting: Weighting,
}

impl Privacy {
    /// One phrase for each parameter of the scheme that `other` sets differently.
    pub fn scheme_differences(&self, other: &Self) -> Vec<String> {
        describe(scheme(self.terms()), scheme(other.terms()))
    }

    /// One phrase for each setting that `other` sets differently.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        differences(self.terms(), other.terms())
    }

    fn terms(&self) -> Terms<'_> {
        Terms { privacy: self, is_range_auto: false, weighting: Weighting::default() }
    }
}

impl Roster {
    /// One phrase for each change that `next` makes to the protocol or the scheme.
    #[doc(hidden)]
    pub fn scheme_changes(&self, next: &Self) -> Vec<String> {
        let protocol = |roster: &Self| [("the protocol", (roster.protocol() as u8).to_string())];
        let settings = describe(scheme(self.terms()), scheme(next.terms()));
        [describe(protocol(self), protocol(next)), settings].concat()
    }

    /// One phrase for each change to `next` that a site must accept by hand: any change of the
    /// protocol or the scheme, and whatever protects it less.
    #[doc(hidden)]
    pub fn needing_consent(&self, next: &Self) -> Vec<String> {
        self.scheme_changes(next)
            .into_iter()
            .chain(weakenings(&self.privacy, &next.privacy))
            .chain(loosenings(self.weighting, next.weighting))
            .collect()
    }

    pub(crate) fn terms(&self) -> Terms<'_> {
        let Self { weighting, .. } = *self;
        Terms { privacy: &self.privacy, is_range_auto: self.is_range_auto(), weighting }
    }
}

pub(crate) fn differences(ours: Terms<'_>, theirs: Terms<'_>) -> Vec<String> {
    let quorums = |privacy: &Privacy| {
        let holders: Vec<u32> = privacy.holders.iter().take(32).map(|id| id.0).collect();
        [
            ("crypto.key_holders", format!("members {holders:?}")),
            ("crypto.threshold", privacy.threshold.to_string()),
            ("federation.min_participants", privacy.min_participants.to_string()),
        ]
    };
    [
        describe(scheme(ours), scheme(theirs)),
        describe(quorums(ours.privacy), quorums(theirs.privacy)),
        describe(weights(ours.weighting), weights(theirs.weighting)),
    ]
    .concat()
}

fn weights(Weighting { is_equal, max_share }: Weighting) -> [(&'static str, String); 2] {
    [
        ("federation.weights", if is_equal { "equal" } else { "examples" }.into()),
        ("federation.max_share", max_share.unwrap_or(1.0).to_string()),
    ]
}

/// The changes that let one member weigh more than it could.
fn loosenings(last: Weighting, next: Weighting) -> Vec<String> {
    let limit = |weighting: Weighting| weighting.max_share.unwrap_or(1.0);
    let looser = Weighting {
        is_equal: last.is_equal && next.is_equal,
        max_share: Some(limit(last).max(limit(next))),
    };
    describe(weights(last), weights(looser))
}

fn scheme(terms: Terms<'_>) -> [(&'static str, String); 6] {
    let (Privacy { settings, reveal, .. }, is_auto) = (terms.privacy, terms.is_range_auto);
    [
        ("crypto.scheme", settings.scheme.to_string()),
        ("crypto.ring_degree", settings.ring_degree.to_string()),
        ("crypto.wire_bits", settings.wire_bits.to_string()),
        ("crypto.range", if is_auto { "auto".into() } else { settings.range.to_string() }),
        ("crypto.insecure_small_ring", settings.insecure_small_ring.to_string()),
        ("crypto.reveal", reveal.to_string()),
    ]
}

fn weakenings(last: &Privacy, next: &Privacy) -> impl Iterator<Item = String> {
    let counts = |privacy: &Privacy| {
        [
            ("crypto.key_holders", privacy.holders.len()),
            ("crypto.threshold", privacy.threshold),
            ("federation.min_participants", privacy.min_participants),
        ]
    };
    let lowered = std::iter::zip(counts(last), counts(next))
        .filter(|((_, before), (_, after))| after < before)
        .map(|((key, before), (_, after))| format!("{key} falls from {before} to {after}"));
    let (before, after) = (last.overlap(), next.overlap());
    let diluted = (after < before && next.threshold >= last.threshold).then(|| {
        format!(
            "with {} key holders, a coordinator that lies needs the help of {after}, not {before}",
            next.holders.len()
        )
    });
    lowered.chain(diluted)
}

fn describe<const N: usize>(ours: [(&str, String); N], theirs: [(&str, String); N]) -> Vec<String> {
    std::iter::zip(ours, theirs)
        .filter(|(ours, theirs)| ours != theirs)
        .map(|((key, ours), (_, theirs))| format!("{key} is {theirs}, not {ours}"))
        .collect()
}
