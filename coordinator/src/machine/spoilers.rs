//! Members who have spoilt a round, and are left out of the next so that the others go on.
//!
//! The coordinator cannot check a holder's word against a member's. So it acts only once a round
//! has been lost, for a limited time, and never so that fewer than the minimum remain.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use ringfed_protocol::{LeftOut, MemberId, Roster};

/// For how many rounds a member is left out at first. Each further offence doubles that.
const FIRST_BAR: u64 = 8;
const MAX_DOUBLINGS: u32 = 7;

#[derive(Default)]
pub(super) struct Spoilers(BTreeMap<MemberId, Spoiler>);

#[derive(Default)]
struct Spoiler {
    offences: u32,
    /// How many members' word is against it.
    witnesses: usize,
    /// How many more rounds it sits out. Their numbers would not do, since a holder can move those on.
    rounds_left: u64,
    /// Absent once it has been in a committed sum again.
    reason: Option<String>,
}

impl Spoilers {
    /// Bars those whose state digest is not that of the `majority`.
    pub(super) fn bar_dissenters(&mut self, round: u64, members: &[MemberId], majority: usize) {
        for &member in members {
            let reason = format!("its state digest in round {round} was not the other sites'");
            self.bar(member, majority, reason);
        }
    }

    /// Bars a member who has over `federation.max_share` even if nobody drops out.
    pub(super) fn bar_heaviest(&mut self, round: u64, member: MemberId) {
        self.bar(member, 0, format!("its weight in round {round} was over federation.max_share"));
    }

    /// Bars at most one member for each holder who accuses some: the one most accused.
    pub(super) fn bar_accused(
        &mut self,
        roster: &Roster,
        round: u64,
        accusations: &BTreeMap<MemberId, Vec<MemberId>>,
    ) {
        let mut accusers: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (&holder, members) in accusations {
            members.iter().for_each(|&member| accusers.entry(member).or_default().push(holder));
        }
        for members in accusations.values() {
            let left =
                members.iter().filter_map(|member| Some((accusers.get(member)?.len(), *member)));
            let Some((count, member)) = left.max() else { continue };
            let holders = accusers.remove(&member).unwrap_or_default();
            let names: Vec<_> = holders.iter().map(|&holder| roster.name(holder)).collect();
            let reason =
                format!("its key shares in round {round} did not open, says {}", names.join(", "));
            self.bar(member, count, reason);
        }
    }

    /// Takes the barred out of the `able`, those with most against them first, down to `minimum`.
    /// Each call counts as a round.
    pub(super) fn leave_out(&mut self, able: &mut Vec<(MemberId, u64)>, minimum: usize) {
        let is_able = |member| able.binary_search_by_key(member, |&(id, _)| id).is_ok();
        let mut barred: Vec<_> =
            self.0.iter().filter(|(member, own)| own.rounds_left > 0 && is_able(*member)).collect();
        barred.sort_by_key(|(_, own)| Reverse((own.offences, own.witnesses)));
        barred.truncate(able.len().saturating_sub(minimum));
        let barred: BTreeMap<_, _> = barred.into_iter().collect();
        able.retain(|(member, _)| !barred.contains_key(member));
        self.0.values_mut().for_each(|own| own.rounds_left = own.rounds_left.saturating_sub(1));
    }

    /// The `contributors` of a committed sum are no longer named, but their offences still count.
    pub(super) fn clear(&mut self, contributors: &[MemberId]) {
        for (_, own) in self.0.iter_mut().filter(|(id, _)| contributors.binary_search(id).is_ok()) {
            (own.reason, own.rounds_left) = (None, 0);
        }
    }

    pub(super) fn named(&self, roster: &Roster) -> Vec<LeftOut> {
        let named = |(&member, own): (&MemberId, &Spoiler)| {
            let (reason, rounds) = (own.reason.as_ref()?, own.rounds_left);
            let reason = format!("{reason}; it sits out {rounds} more rounds, if enough remain");
            Some(LeftOut { name: roster.name(member).into(), reason })
        };
        self.0.iter().filter_map(named).collect()
    }

    fn bar(&mut self, member: MemberId, witnesses: usize, reason: String) {
        let own = self.0.entry(member).or_default();
        let rounds_left = FIRST_BAR << own.offences.min(MAX_DOUBLINGS);
        *own = Spoiler { offences: own.offences + 1, witnesses, rounds_left, reason: Some(reason) };
    }
}
