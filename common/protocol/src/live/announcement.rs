//! What opens one of a round's sums, and the arithmetic that follows from it.

use std::ops::Deref;

use ringfed_aggregation::Plan;
use ringfed_aggregation::exact::{DifferencePlan, ScalesPlan, Ties, check_width};

use crate::extensions::{Extension, Extensions, Purpose};
use crate::round::{self, BadAnnouncement};
use crate::{Digest, FrameFormat, Protocol, Roster, Statement};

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
        list.check(&[Purpose::KIND, Ties::KIND]).map_err(BadAnnouncement::new)?;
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

    /// Whether `members` have so little of the weight that their sum must not be opened.
    pub fn is_underweight(&self, members: &[crate::MemberId]) -> bool {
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
