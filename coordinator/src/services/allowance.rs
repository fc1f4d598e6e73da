//! One member's share of the server, so that it cannot crowd out the others.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ringfed_protocol::config::Service;
use tokio::sync::Semaphore;

use super::{lock, window_kilobytes};

/// How many refused connections may stay open to read why. They fill the listener's spare places.
const FAREWELLS: usize = 8;
const MINUTE: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(super) struct Allowance {
    pub(super) clients: Arc<Semaphore>,
    pub(super) farewells: Arc<Semaphore>,
    pub(super) batch: Arc<Semaphore>,
    /// Counts what the member holds, out of the server's whole budget.
    pub(super) window_kilobytes: Arc<Semaphore>,
    /// When the current minute began, and the connections since.
    opened: Arc<Mutex<(Instant, u32)>>,
}

impl Allowance {
    pub(super) fn new(limits: &Service) -> Self {
        Self {
            clients: Semaphore::new(limits.max_clients_per_member).into(),
            farewells: Semaphore::new(FAREWELLS).into(),
            batch: Semaphore::new(1).into(),
            window_kilobytes: Semaphore::new(window_kilobytes(limits)).into(),
            opened: Mutex::new((Instant::now(), 0)).into(),
        }
    }

    /// Counts a new connection, and returns how many the current minute has had.
    pub(super) fn count_connection(&self, now: Instant) -> u32 {
        let (began, count) = &mut *lock(&self.opened);
        if now.duration_since(*began) >= MINUTE {
            (*began, *count) = (now, 0);
        }
        *count = count.saturating_add(1);
        *count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_starts_anew_after_a_minute() {
        let (allowance, start) = (Allowance::new(&Service::default()), Instant::now() + MINUTE);
        let count = |seconds| allowance.count_connection(start + Duration::from_secs(seconds));
        assert_eq!([0, 1, 59, 60, 119, 500].map(count), [1, 2, 3, 1, 2, 1]);
    }
}
