//! How the script carries the holders' short-lived keys to the members, and encapsulations back.

use ringfed_protocol::extensions::{Extensions, HolderKeys, Purpose};
use ringfed_protocol::live::{Encapsulation, HolderKey, ToCoordinator, ToParticipant};
use ringfed_protocol::{Protocol, Signed};

use super::{Script, list, reply};

impl Script {
    /// Asks every holder for a key that covers `round`.
    pub(super) fn renew(&mut self, round: u64) {
        self.holders().iter().for_each(|&holder| self.renew_one(holder, round));
    }

    pub(super) fn renew_one(&mut self, holder: u32, round: u64) {
        if self.cast.roster.protocol() == Protocol::V2 && self.holders().contains(&holder) {
            match self.ask(holder, ToParticipant::RenewKey { round }) {
                ToCoordinator::HolderKey(key) => self.keys.insert(holder, *key),
                other => panic!("{other:?}"),
            };
        }
    }

    /// The extensions of an announcement that names the script's keys.
    pub(super) fn extensions(&self, purpose: Purpose) -> Extensions {
        let name = |holder| self.keys.get(holder).map(Signed::name);
        let names = HolderKeys(self.holders().iter().map(name).collect());
        if names.0.is_empty() { list(purpose) } else { list(purpose).with(&names) }
    }

    /// One encapsulation for each of `keys` that `member` accepts.
    pub(super) fn offer(
        &mut self,
        member: u32,
        keys: Vec<Signed<HolderKey>>,
    ) -> Vec<Signed<Encapsulation>> {
        match reply(self.send(member, ToParticipant::HolderKeys(keys), None)).0 {
            ToCoordinator::Encapsulations(encapsulations) => encapsulations,
            other => panic!("{other:?}"),
        }
    }

    pub(super) fn forward(&mut self, holder: u32, encapsulation: Signed<Encapsulation>) {
        let message = ToParticipant::Encapsulations(vec![encapsulation]);
        assert!(self.send(holder, message, None).is_empty());
    }

    /// Gives `member` a secret with each holder, unless it has that already.
    pub(super) fn pair(&mut self, member: u32) {
        if !self.keys.is_empty() {
            for encapsulation in self.offer(member, self.keys.values().cloned().collect()) {
                self.forward(encapsulation.unverified().holder.0, encapsulation);
            }
        }
    }
}
