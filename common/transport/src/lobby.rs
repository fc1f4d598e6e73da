//! Peers who have yet to join. The oldest makes way, so silent ones cannot lock the others out.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::oneshot;

use crate::Error;

/// Clones share their places.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lobby(Arc<Mutex<VecDeque<oneshot::Sender<()>>>>);

/// Dropping it leaves the lobby.
#[derive(Debug)]
pub(crate) struct Place(oneshot::Receiver<()>);

impl Lobby {
    pub(crate) fn enter(&self) -> Place {
        let (turn_out, place) = oneshot::channel();
        self.waiting().push_back(turn_out);
        Place(place)
    }

    pub(crate) fn len(&self) -> usize {
        self.waiting().len()
    }

    /// Ends the longest wait, if there is one.
    pub(crate) fn turn_out(&self) -> bool {
        self.waiting().pop_front().is_some_and(|oldest| oldest.send(()).is_ok())
    }

    fn waiting(&self) -> MutexGuard<'_, VecDeque<oneshot::Sender<()>>> {
        let mut places = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        places.retain(|place| !place.is_closed());
        places
    }
}

impl Place {
    pub(crate) async fn hold<T>(
        self,
        joining: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        tokio::select! {
            joined = joining => joined,
            Ok(()) = self.0 => Err(Error::Lost("it was slow to join, and gave way to a newer one".into())),
        }
    }
}
