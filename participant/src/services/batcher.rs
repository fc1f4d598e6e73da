//! Gathers a source's items into batches: full ones from a fast source, prompt ones from a slow.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The longest that an item waits for others to share its batch.
const LINGER: Duration = Duration::from_millis(20);

/// The source is read on a thread of its own, which ends with it or soon after this is dropped.
pub(super) struct Batcher<T, E>(Arc<Shared<T, E>>);

struct Shared<T, E> {
    capacity: usize,
    state: Mutex<State<T, E>>,
    changed: Condvar,
}

struct State<T, E> {
    items: Vec<T>,
    /// Set when the source has ended, or nobody wants more.
    end: Option<Result<(), E>>,
}

impl<T: Send + 'static, E: Send + 'static> Batcher<T, E> {
    pub(super) fn new(
        source: impl Iterator<Item = Result<T, E>> + Send + 'static,
        capacity: usize,
    ) -> Self {
        let state = Mutex::new(State { items: Vec::new(), end: None });
        let shared = Arc::new(Shared { capacity, state, changed: Condvar::new() });
        let filled = shared.clone();
        std::thread::spawn(move || {
            let end = filled.fill(source);
            filled.lock().end = Some(end);
            filled.changed.notify_all();
        });
        Self(shared)
    }

    /// Whether [`take`](Self::take) would return at once.
    pub(super) fn is_ready(&self) -> bool {
        self.0.is_ready(&self.0.lock())
    }

    /// Waits for an item, and then briefly for more. Gives nothing once the source has ended.
    pub(super) fn take(&self) -> Vec<T> {
        let shared = &self.0;
        let state = shared
            .changed
            .wait_while(shared.lock(), |state| state.items.is_empty() && state.end.is_none());
        let state = state.unwrap_or_else(PoisonError::into_inner);
        let lingered =
            shared.changed.wait_timeout_while(state, LINGER, |state| !shared.is_ready(state));
        let items = std::mem::take(&mut lingered.unwrap_or_else(PoisonError::into_inner).0.items);
        shared.changed.notify_all();
        items
    }

    /// How the source ended.
    pub(super) fn finish(self) -> Result<(), E> {
        self.0.lock().end.take().unwrap_or(Ok(()))
    }
}

impl<T, E> Shared<T, E> {
    fn fill(&self, source: impl Iterator<Item = Result<T, E>>) -> Result<(), E> {
        for item in source {
            let is_full =
                |state: &mut State<T, E>| state.items.len() == self.capacity && state.end.is_none();
            let mut state = self
                .changed
                .wait_while(self.lock(), is_full)
                .unwrap_or_else(PoisonError::into_inner);
            if state.end.is_some() {
                break;
            }
            state.items.push(item?);
            if [1, self.capacity].contains(&state.items.len()) {
                self.changed.notify_all();
            }
        }
        Ok(())
    }

    fn is_ready(&self, state: &State<T, E>) -> bool {
        state.items.len() == self.capacity || state.end.is_some()
    }

    fn lock(&self) -> MutexGuard<'_, State<T, E>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T, E> Drop for Batcher<T, E> {
    fn drop(&mut self) {
        self.0.lock().end = Some(Ok(()));
        self.0.changed.notify_all();
    }
}
