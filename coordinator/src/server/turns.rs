//! Nearby senders take turns.
//!
//! A few of them fill the coordinator's cores. More only overflow its socket and push each other's
//! frames out of the cache. Distant ones mostly wait for the network, so they all go at once.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::timeout;

/// After this, a fetch goes on beside the next one's turn, so a stalled sender holds nobody up.
const TURN: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub(super) struct Turns(Arc<Semaphore>);

impl Turns {
    pub(super) fn new(at_once: usize) -> Self {
        Self(Arc::new(Semaphore::new(at_once)))
    }

    /// Runs `fetch`, after waiting for a turn if its sender `is_nearby`.
    pub(super) async fn take<T>(&self, is_nearby: bool, fetch: impl Future<Output = T>) -> T {
        let mut fetch = pin!(fetch);
        if is_nearby {
            let _turn = self.0.acquire().await;
            if let Ok(fetched) = timeout(TURN, &mut fetch).await {
                return fetched;
            }
        }
        fetch.await
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::future::pending;

    use super::*;

    #[tokio::test]
    async fn a_stalled_fetch_delays_a_nearby_one_for_a_turn_and_a_distant_one_not_at_all() {
        let (turns, order) = (Turns::new(1), RefCell::new(Vec::new()));
        let note = async |name| order.borrow_mut().push(name);
        let (near, far) = (turns.take(true, note("near")), turns.take(false, note("far")));
        tokio::select! {
            biased;
            () = turns.take(true, pending()) => unreachable!(),
            _ = async { tokio::join!(biased; near, far) } => {}
        }
        assert_eq!(order.into_inner(), ["far", "near"]);
    }
}
