//! A participant that stays connected in the background, however long training takes.

use std::collections::VecDeque;
use std::mem::discriminant;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use ringfed_aggregation::Tensors;
use ringfed_protocol::message::Commit;
use ringfed_protocol::{Config, Node, TransferCounts};
use ringfed_transport::Dialer;
use tokio::sync::{Notify, mpsc};
use tokio::task::JoinHandle;

use crate::Error;
use crate::machine::{Assignment, Encryption, Ledgers, Origin, Participant, Start, Submission};

mod connection;
mod sums;

use connection::Connection;
use sums::SumsJournal;

/// What a [`Session`] has for its owner.
#[derive(Debug)]
pub enum Event {
    /// A round to take part in. Reply with [`Session::submit`].
    Train(Box<Assignment>),
    /// The federation has a new model.
    Committed(Commit, Arc<Tensors>),
    /// The last round is over. Save the model, then call [`Session::finish`].
    Finished,
}

/// Dials out, reconnects, opens models and serves as a key holder, until it is dropped.
#[derive(Debug)]
pub struct Session {
    mailbox: Arc<Mailbox>,
    commands: mpsc::UnboundedSender<Command>,
    task: JoinHandle<()>,
    origin: Option<Origin>,
}

enum Command {
    Submit(Box<Submission>),
    Finish,
}

/// An event, and where its model comes from if it is a committed one.
type Posted = (Result<Event, Error>, Option<Origin>);

/// Holds the newest event of each kind, so that a slow owner skips rounds and hoards no models.
#[derive(Debug, Default)]
struct Mailbox {
    events: Mutex<VecDeque<Posted>>,
    received: Mutex<TransferCounts>,
    /// The last round whose update was encrypted in the background, and how long that took.
    encrypted: Mutex<(u64, Duration)>,
    /// Takes that work, if the owner wants to do it.
    encryptions: OnceLock<mpsc::UnboundedSender<Box<Encryption>>>,
    changed: Notify,
}

impl Session {
    /// Starts to connect. This must be called within a tokio runtime.
    pub fn start(
        node: Node,
        config: &Config,
        weight: u64,
        start: Start,
        dialer: Dialer,
    ) -> Result<Self, Error> {
        let (identity, roster) = (node.identity.clone(), node.roster.clone());
        crate::position(&node)?;
        let ledgers = Ledgers::open(&node)?;
        let mut member = Participant::new(identity, roster, config, weight, start, ledgers)?;
        let sums = SumsJournal::open(&node, &mut member)?;
        let address = crate::next_hop(&node, config);
        let mailbox = Arc::<Mailbox>::default();
        let (commands, queued) = mpsc::unbounded_channel();
        let dialer = dialer.tuned(&config.network);
        let connection =
            Connection::new(node, address, dialer, (member, sums), mailbox.clone(), queued);
        Ok(Self { mailbox, commands, task: tokio::spawn(connection.run()), origin: None })
    }

    /// Waits for the next event. After an error there are no more.
    pub async fn next(&mut self) -> Result<Event, Error> {
        loop {
            if let Some((event, origin)) = lock(&self.mailbox.events).pop_front() {
                self.origin = origin.or(self.origin);
                return event;
            }
            self.mailbox.changed.notified().await;
        }
    }

    /// Where the model of the last [`Event::Committed`] comes from.
    #[doc(hidden)]
    pub fn origin(&self) -> Option<Origin> {
        self.origin
    }

    /// How long the update of `round` took to encrypt after its scales were agreed.
    pub(crate) fn encryption_time(&self, round: u64) -> Duration {
        let (last, time) = *lock(&self.mailbox.encrypted);
        if last == round { time } else { Duration::ZERO }
    }

    /// Leaves each such encryption to the caller, who submits its result. Only the first call counts.
    #[doc(hidden)]
    pub fn take_encryptions(&self) -> mpsc::UnboundedReceiver<Box<Encryption>> {
        let (sender, receiver) = mpsc::unbounded_channel();
        drop(self.mailbox.encryptions.set(sender));
        receiver
    }

    /// Uploads the outcome of an [`Assignment`], unless its round has passed.
    pub fn submit(&self, submission: Submission) {
        drop(self.commands.send(Command::Submit(Box::new(submission))));
    }

    /// What fetching models has taken since the last call.
    pub fn take_received(&self) -> TransferCounts {
        std::mem::take(&mut lock(&self.mailbox.received))
    }

    /// Tells the coordinator that the final model has arrived, and hangs up.
    pub async fn finish(mut self) {
        drop(self.commands.send(Command::Finish));
        drop(tokio::time::timeout(connection::GOODBYE, &mut self.task).await);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Mailbox {
    fn post(&self, event: Result<Event, Error>) {
        self.post_with(event, None);
    }

    fn post_with(&self, event: Result<Event, Error>, origin: Option<Origin>) {
        let mut events = lock(&self.events);
        // An assignment is stale once anything follows it.
        events.retain(|(queued, _)| match (queued, &event) {
            (Ok(Event::Train(_)), _) => false,
            (Ok(queued), Ok(event)) => discriminant(queued) != discriminant(event),
            _ => true,
        });
        events.push_back((event, origin));
        self.changed.notify_one();
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
