//! What opens one of a round's sums, and the arithmetic that follows from it.

use std::ops::Deref;

use ringfed_aggregation::exact::{DifferencePlan, ScalesPlan, Ties, check_width};
use ringfed_aggregation::{KeyShare, Plan};

use super::pairing::MAC_BYTES;
use crate::extensions::{Extension, Extensions, HolderKeys, Purpose};
use crate::flower::NO_GROUP;
use crate::round::{self, BadAnnouncement};
use crate::{Digest, FrameFormat, MemberId, Protocol, PublicKeys, Roster, Statement};

/// Every later statement about the sum is bound to its digest, and so are the sum's public
/// polynomials and key shares.
#[derive(Clone, Debug, PartialEq)]
pub struct Announcement {
    /// In protocol 2 their `ranges` are empty, and the `base` of an update is the sum of its scales.
    pub terms: round::Announcement,
    /// Present exactly under a version-2 roster.
    pub extensions: Option<Extensions>,
}

/// How values become levels.
#[derive(Debug)]
pub enum SumPlan {
    /// Protocol 1.
    Values(Plan),
    Scales(ScalesPlan),
    Differences(DifferencePlan),
}

/// A set in which one member has more of the weight than the roster allows.
#[derive(Debug, thiserror::Error)]
#[error(
    "{name} has {:.1}% of the weight that arrived, and federation.max_share is {limit}; more sites \
     must take part, or the operator can set federation.weights = \"equal\"",
    share * 100.0
)]
pub struct Dominated {
    pub member: MemberId,
    name: String,
    share: f64,
    limit: f64,
}

impl Announcement {
    pub fn digest(&self) -> Digest {
        Extensions::digest(self.terms.digest(), self.extensions.as_ref())
    }

    /// It can be relied on once [`plan`](Self::plan) has succeeded.
    pub fn purpose(&self) -> Purpose {
        let named = self.extensions.as_ref().and_then(|list| list.require().ok());
        named.unwrap_or(Purpose::Update)
    }

    /// Checks the announcement against the roster, and derives the sum's arithmetic.
    pub fn plan(&self, roster: &Roster) -> Result<SumPlan, BadAnnouncement> {
        let Some(list) = &self.extensions else {
            return self.terms.plan(roster).map(SumPlan::Values);
        };
        let total = self.terms.check(roster, Protocol::V2)?;
        list.check(&[Purpose::KIND, Ties::KIND, HolderKeys::KIND]).map_err(BadAnnouncement::new)?;
        self.check_holder_keys(list.get().map_err(BadAnnouncement::new)?)?;
        let ties = list.get().map_err(BadAnnouncement::new)?.unwrap_or_default();
        let (settings, selected, seed) =
            (self.privacy.settings, self.weights.len(), self.digest().0);
        match list.require().map_err(BadAnnouncement::new)? {
            // Nobody should train for a sum that cannot follow.
            Purpose::Scales => check_width(settings, selected)
                .and_then(|()| ScalesPlan::new(settings, &self.layout, selected, seed))
                .map(SumPlan::Scales),
            Purpose::Update => {
                DifferencePlan::new(settings, &self.layout, &ties, selected, total, seed)
                    .map(SumPlan::Differences)
            }
        }
        .map_err(BadAnnouncement::new)
    }

    pub fn selected(&self) -> Vec<MemberId> {
        self.weights.iter().map(|&(member, _)| member).collect()
    }

    /// Whether its uploads have a tag and a state digest, which take the group's secret.
    pub fn is_attested(&self) -> bool {
        self.extensions.is_some() && self.group != NO_GROUP
    }

    /// The keys that shares are drawn under. Without them, shares are sealed to identity keys.
    pub fn holder_keys(&self) -> Option<HolderKeys> {
        self.extensions.as_ref()?.require().ok()
    }

    /// The length of what an upload has for each holder.
    pub fn share_bytes(&self) -> Vec<usize> {
        let privacy = &self.privacy;
        let share = KeyShare::byte_length(privacy.settings.ring_degree);
        let Some(HolderKeys(keys)) = self.holder_keys() else {
            return vec![PublicKeys::sealed_bytes(share); privacy.holders.len()];
        };
        let mut present = 0;
        let length = |key: &Option<Digest>| {
            present += usize::from(key.is_some());
            key.map_or(0, |_| MAC_BYTES + if present < privacy.threshold { 0 } else { share })
        };
        keys.iter().map(length).collect()
    }

    /// There is no falling back to identity keys.
    fn check_holder_keys(&self, keys: Option<HolderKeys>) -> Result<(), BadAnnouncement> {
        let privacy = &self.privacy;
        let is_sound = match keys.filter(|_| self.is_attested()) {
            Some(HolderKeys(keys)) if !keys.is_empty() => {
                keys.len() == privacy.holders.len()
                    && keys.iter().flatten().count() >= privacy.threshold
            }
            _ => {
                self.holder_keys().is_none() && (privacy.holders.is_empty() || !self.is_attested())
            }
        };
        let reason = "it does not name a short-lived key for crypto.threshold of its holders";
        is_sound.then_some(()).ok_or_else(|| BadAnnouncement::new(reason))
    }

    /// Refuses a sum of updates in which one of `members` has over `federation.max_share`.
    pub fn check_max_share(&self, roster: &Roster, members: &[MemberId]) -> Result<(), Dominated> {
        let limit = roster.weighting().max_share.filter(|_| self.purpose() == Purpose::Update);
        match limit.and_then(|limit| Some((limit, self.heaviest(members)?))) {
            Some((limit, (member, share))) if share > limit => {
                Err(Dominated { member, name: roster.name(member).into(), share, limit })
            }
            _ => Ok(()),
        }
    }

    /// Whether `members` have so little of the weight that their sum must not be opened.
    pub fn is_underweight(&self, members: &[MemberId]) -> bool {
        // Scales are not weighted, and the update is announced over those who sent them.
        self.purpose() == Purpose::Update && self.terms.is_underweight(members)
    }

    /// The format of each upload and of their sum.
    pub fn frame_format(&self, plan: &SumPlan) -> FrameFormat {
        let wire_bits = self.privacy.settings.wire_bits;
        let (symbol_bits, words) = match plan {
            SumPlan::Values(plan) => (wire_bits, plan.words()),
            SumPlan::Scales(plan) => (ScalesPlan::WIRE_BITS, plan.words()),
            SumPlan::Differences(plan) => (wire_bits, plan.words()),
        };
        FrameFormat { coding: self.coding, symbol_bits, words: words as u64 }
    }
}

impl Deref for Announcement {
    type Target = round::Announcement;

    fn deref(&self) -> &round::Announcement {
        &self.terms
    }
}
