//! Clients' evaluation keys, kept within a limit on memory.

use std::sync::{Arc, Mutex, OnceLock};

use ringfed_protocol::{Digest, MemberId};
use ringfed_services::{Evaluator, Packing};

use super::{MEMBER_SHARES, lock};

/// Keys are their owner's alone, so no member can use or replace another's.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct KeyName {
    pub(super) owner: MemberId,
    pub(super) packing: Packing,
    pub(super) name: Digest,
}

/// Room for one set of keys. It stays in the cache while a connection holds it.
pub(super) struct Keys<T = Evaluator> {
    pub(super) name: KeyName,
    bytes: usize,
    pub(super) evaluator: OnceLock<T>,
}

pub(super) struct KeyCache<T = Evaluator> {
    capacity: usize,
    /// The least recently used come first.
    entries: Mutex<Vec<Arc<Keys<T>>>>,
}

impl<T> KeyCache<T> {
    pub(super) fn new(capacity: usize) -> Self {
        Self { capacity, entries: Mutex::default() }
    }

    pub(super) fn find(&self, name: KeyName) -> Option<Arc<Keys<T>>> {
        let mut entries = lock(&self.entries);
        let is_wanted = |keys: &Arc<Keys<T>>| keys.name == name && keys.evaluator.get().is_some();
        let at = entries.iter().position(is_wanted)?;
        if !is_in_use(&entries[at]) && self.has_its_share(&entries, name.owner) {
            return None;
        }
        entries[at..].rotate_left(1);
        entries.last().cloned()
    }

    /// Makes room for keys that have yet to come, unless those in use leave none, or the owner
    /// has its share in use.
    pub(super) fn reserve(&self, name: KeyName, bytes: usize) -> Option<Arc<Keys<T>>> {
        let mut entries = lock(&self.entries);
        if self.has_its_share(&entries, name.owner) {
            return None;
        }
        entries.retain(|keys| is_in_use(keys) || keys.evaluator.get().is_some());
        let pinned: usize =
            entries.iter().filter(|keys| is_in_use(keys)).map(|keys| keys.bytes).sum();
        let room = self.capacity.checked_sub(bytes).filter(|&room| pinned <= room)?;
        while entries.iter().map(|keys| keys.bytes).sum::<usize>() > room {
            // Whoever holds most gives way, so one member cannot flush everybody's keys.
            let held = |owner| {
                entries.iter().filter(|keys| keys.name.owner == owner).count()
                    + usize::from(owner == name.owner)
            };
            let idle = (0..entries.len()).rev().filter(|&at| !is_in_use(&entries[at]));
            let victim = idle.max_by_key(|&at| held(entries[at].name.owner))?;
            entries.remove(victim);
        }
        entries.push(Arc::new(Keys { name, bytes, evaluator: OnceLock::new() }));
        entries.last().cloned()
    }

    fn has_its_share(&self, entries: &[Arc<Keys<T>>], owner: MemberId) -> bool {
        let own = entries.iter().filter(|keys| keys.name.owner == owner && is_in_use(keys));
        own.map(|keys| keys.bytes).sum::<usize>() > self.capacity / MEMBER_SHARES
    }
}

fn is_in_use<T>(keys: &Arc<Keys<T>>) -> bool {
    Arc::strong_count(keys) > 1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(owner: u32, number: u8) -> KeyName {
        KeyName { owner: MemberId(owner), packing: Packing::Single, name: Digest([number; 32]) }
    }

    #[test]
    fn a_member_with_many_keys_evicts_its_own_and_keys_in_use_stay() {
        let cache = KeyCache::new(39);
        let upload = |name| cache.reserve(name, 10).inspect(|keys| keys.evaluator.set(()).unwrap());
        upload(name(1, 0)).unwrap();
        (0..5).for_each(|number| drop(upload(name(2, number)).unwrap()));
        assert!(cache.find(name(2, 2)).is_none() && cache.find(name(1, 4)).is_none());

        let in_use = [name(1, 0), name(2, 4)].map(|name| cache.find(name).unwrap());
        assert!(cache.reserve(name(3, 0), 20).is_none());
        drop(in_use);
        // Room that was never filled is not a cached key.
        drop(cache.reserve(name(3, 0), 10).unwrap());
        assert!(cache.find(name(3, 0)).is_none() && cache.find(name(2, 3)).is_none());
        assert!(cache.find(name(2, 4)).is_some() && cache.reserve(name(3, 1), 40).is_none());
    }

    #[test]
    fn a_member_with_its_share_in_use_can_pin_no_more() {
        let cache = KeyCache::new(79);
        let upload = |name| cache.reserve(name, 10).inspect(|keys| keys.evaluator.set(()).unwrap());
        drop(upload(name(1, 0)));
        let _in_use = [1, 2].map(|number| upload(name(1, number)).unwrap());
        assert!(upload(name(1, 3)).is_none() && cache.find(name(1, 0)).is_none());
        assert!(cache.find(name(1, 2)).is_some() && upload(name(2, 0)).is_some());
    }
}
