//! Reuse of limbs. Fresh pages from the system cost more than the NTT that fills them.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Buffer;
use crate::buffer::wipe;

/// The most spare limbs that a ring keeps, which covers one matrix product on a long modulus.
const MAX_SPARE: usize = 1024;

/// Spare limbs of one length, all zero.
#[derive(Default)]
pub(crate) struct Pool(Mutex<Vec<Buffer>>);

/// N words that are wiped and go back to their [`Ring`](crate::Ring) on drop.
#[derive(Debug)]
pub struct Limb {
    /// Absent only while dropping.
    buffer: Option<Buffer>,
    pool: Arc<Pool>,
}

impl Pool {
    pub(crate) fn take(self: &Arc<Self>, len: usize) -> Limb {
        let spare = self.spare().pop();
        Limb { buffer: spare.or_else(|| Some(Buffer::zeroed(len))), pool: self.clone() }
    }

    fn spare(&self) -> MutexGuard<'_, Vec<Buffer>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool").finish_non_exhaustive()
    }
}

impl Clone for Limb {
    fn clone(&self) -> Self {
        let mut limb = self.pool.take(self.len());
        limb.copy_from_slice(self);
        limb
    }
}

impl Deref for Limb {
    type Target = [u64];

    #[inline]
    fn deref(&self) -> &[u64] {
        self.buffer.as_deref().unwrap_or_default()
    }
}

impl DerefMut for Limb {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u64] {
        self.buffer.as_deref_mut().unwrap_or_default()
    }
}

impl Drop for Limb {
    fn drop(&mut self) {
        wipe(self);
        let mut spare = self.pool.spare();
        if spare.len() < MAX_SPARE {
            spare.extend(self.buffer.take());
        }
    }
}
