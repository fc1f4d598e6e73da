//! Whole rounds, in which each member is one process from the scales to the commit.

use std::sync::Arc;

use ringfed_aggregation::Tensors;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::Announcement;
use ringfed_protocol::{MemberId, Protocol};

use super::{EVERYONE, Published, Script, Set};
use crate::cast::Cast;
use crate::memory::MemoryLedgers;
use crate::model::{first, train};

pub(super) const PURPOSES: [Purpose; 2] = [Purpose::Scales, Purpose::Update];

impl Script {
    /// A script whose announcements open a round.
    pub(super) fn of(cast: Cast) -> Self {
        let ledgers = MemoryLedgers::default().open();
        let published = Published::by(&mut cast.start(MemberId(0), cast.roster.clone(), ledgers));
        Self::start(cast.into(), Purpose::Scales, published)
    }

    /// Everyone's uploads to one sum of a round, after all that comes before it.
    pub(super) fn sum(&mut self, round: u64, purpose: Purpose) -> Set {
        self.sum_of(round, purpose, |member| train(&first(), MemberId(member), round))
    }

    pub(super) fn sum_of(
        &mut self,
        round: u64,
        purpose: Purpose,
        update: impl Fn(u32) -> Tensors,
    ) -> Set {
        self.renew(round);
        let mut announcement = self.announcement(round);
        announcement.terms.ranges = self.show(0, &self.published.clone(), None).unwrap();
        let collect = |script: &mut Self, round: Announcement| {
            let uploads = EVERYONE.map(|member| script.upload(member, &round, &update(member)));
            Set::new(round.into(), uploads.into())
        };
        let set = collect(self, announcement);
        if set.sum.announcement.purpose() == purpose {
            return set;
        }
        assert_eq!(self.cast.roster.protocol(), Protocol::V2);
        let second = self.agree(&set);
        collect(self, second)
    }

    /// Runs a round from the last, and returns the model that the next starts from.
    pub(super) fn run(&mut self, round: u64) -> Arc<Tensors> {
        let set = self.sum(round, Purpose::Update);
        let sum = self.answered(&set);
        let [model, ..] = EVERYONE.map(|member| self.deliver(member, &sum, None).unwrap().unwrap());
        self.published = sum;
        model
    }

    /// Has the holders answer for a set, and `member` open it.
    pub(super) fn present(&mut self, member: u32, set: &Set) -> Result<(), String> {
        let sum = self.answered(set);
        self.show(member, &sum, None).map(drop)
    }

    /// Moves everyone to a new roster with the same terms, and to its first model.
    pub(super) fn next_roster(&mut self) {
        self.change_roster(|cast| cast.amend(|_| {}));
    }

    pub(super) fn change_roster(&mut self, change: fn(&mut Cast)) {
        change(Arc::get_mut(&mut self.cast).unwrap());
        for member in self.members.values_mut() {
            member.adopt(self.cast.roster.clone()).unwrap();
        }
        self.published = Published::by(self.member(0));
        for member in EVERYONE {
            self.deliver(member, &self.published.clone(), None).unwrap();
        }
        self.renew(1);
    }

    /// Restarts `member` with its journal of sums.
    pub(super) fn restart_recalling(&mut self, member: u32) {
        let entries = self.member(member).take_entries();
        self.restart(member);
        for entry in entries {
            let line = serde_json::to_string(&entry).unwrap();
            self.member(member).recall(serde_json::from_str(&line).unwrap());
        }
    }
}
