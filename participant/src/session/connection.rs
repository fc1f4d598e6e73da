//! The task that dials, redials and feeds the state machine.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ringfed_protocol::live::{ToCoordinator, ToParticipant};
use ringfed_protocol::message::Refusal;
use ringfed_protocol::{Node, Roster, TransferCounts, random_bytes};
use ringfed_transport::{
    Dialer, Error as LinkError, Link, Offers, Sender, Transfers, join_live, offload,
};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use super::{Command, Event, Mailbox, SumsJournal, lock};
use crate::Error;
use crate::machine::{Action, Encryption, Participant, Submission};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// How long the coordinator has to take note that this participant is done.
pub(super) const GOODBYE: Duration = Duration::from_secs(3);

pub(super) struct Connection {
    node: Node,
    address: String,
    dialer: Dialer,
    member: Arc<Mutex<Participant>>,
    sums: SumsJournal,
    offers: Offers,
    mailbox: Arc<Mailbox>,
    commands: mpsc::UnboundedReceiver<Command>,
    /// Encryptions outlive a connection, and leave it free for a key holder's duties.
    encrypting: JoinSet<Submission>,
    has_joined: bool,
}

impl Connection {
    pub(super) fn new(
        node: Node,
        address: String,
        dialer: Dialer,
        (member, sums): (Participant, SumsJournal),
        mailbox: Arc<Mailbox>,
        commands: mpsc::UnboundedReceiver<Command>,
    ) -> Self {
        let (member, offers) = (Arc::new(Mutex::new(member)), Offers::default());
        let (encrypting, has_joined) = (JoinSet::new(), false);
        Self {
            node,
            address,
            dialer,
            member,
            sums,
            offers,
            mailbox,
            commands,
            encrypting,
            has_joined,
        }
    }

    pub(super) async fn run(mut self) {
        let mut pause = FIRST_PAUSE;
        loop {
            let dialled = Instant::now();
            match self.connect().await {
                Ok(()) => return,
                Err(Error::Transport(error)) if self.may_pass(&error) => {
                    tracing::warn!("{error}; trying again");
                    if matches!(error, LinkError::Lost(_)) && dialled.elapsed() > 2 * pause {
                        pause = FIRST_PAUSE;
                    }
                }
                Err(error) => return self.mailbox.post(Err(error)),
            }
            // The jitter keeps a federation from coming back all at once.
            let [jitter] = random_bytes();
            sleep(pause.mul_f64(0.5 + f64::from(jitter) / 255.0)).await;
            pause = (2 * pause).min(LONGEST_PAUSE);
        }
    }

    /// Whether trying again may help. A TLS alert is not authenticated, so it ends only a
    /// participant that has never got through, whose setup is the likely cause.
    fn may_pass(&self, error: &LinkError) -> bool {
        match error {
            LinkError::Refused(refusal) => matches!(refusal, Refusal::CoordinatorBehind(_)),
            LinkError::Tls(_) | LinkError::Credentials(_) => self.has_joined,
            _ => true,
        }
    }

    async fn connect(&mut self) -> Result<(), Error> {
        // A roster copied in by hand is how an expired certificate is replaced.
        match self.node.newer_roster() {
            Ok(Some(roster)) => self.adopt(roster)?,
            Ok(None) => {}
            Err(error) => tracing::warn!("keeping the current roster: {error}"),
        }
        let declared = lock(&self.member).join();
        let (link, newer) = join_live(&self.dialer, &self.node, &self.address, declared).await?;
        self.has_joined = true;
        if let Some(roster) = newer {
            check_successor(&self.node.roster, &roster)?;
            self.adopt(roster)?;
        }
        tracing::info!(address = self.address, "joined");
        self.converse(link).await
    }

    fn adopt(&mut self, roster: Roster) -> Result<(), Error> {
        tracing::info!(number = roster.number, fingerprint = %roster.digest(), "new roster");
        if roster.is_revoked(&self.node.identity.public().signing) {
            return Err(LinkError::Refused(Refusal::Revoked).into());
        }
        self.node.adopt(roster)?;
        lock(&self.member).adopt(self.node.roster.clone())
    }

    async fn converse(&mut self, link: Link<ToCoordinator, ToParticipant>) -> Result<(), Error> {
        let Link { mut sender, mut receiver, transfers } = link;
        // Receiving cannot be cancelled, so it has a task of its own.
        let (inbox, mut messages) = mpsc::channel(1);
        let mut tasks = JoinSet::new();
        tasks.spawn(async move {
            loop {
                let message = receiver.receive().await;
                let is_last = message.is_err();
                if inbox.send(message).await.is_err() || is_last {
                    return;
                }
            }
        });
        let (server, offers) = (transfers.clone(), self.offers.clone());
        tasks.spawn(async move { drop(server.serve(&offers).await) });

        loop {
            let actions = tokio::select! {
                Some(message) = messages.recv() => self.handle(message?, &transfers).await?,
                Some(Ok(submission)) = self.encrypting.join_next() => lock(&self.member).submit(submission),
                command = self.commands.recv() => match command {
                    Some(Command::Submit(submission)) => lock(&self.member).submit(*submission),
                    Some(Command::Finish) | None => {
                        drop(sender.send(&ToCoordinator::Done).await);
                        sender.linger(GOODBYE).await;
                        return Ok(());
                    }
                },
            };
            let entries = lock(&self.member).take_entries();
            entries.iter().try_for_each(|entry| self.sums.write(&self.node, entry))?;
            for action in actions {
                self.perform(action, &mut sender).await?;
            }
        }
    }

    async fn handle(
        &self,
        message: ToParticipant,
        transfers: &Transfers,
    ) -> Result<Vec<Action>, Error> {
        let manifest = lock(&self.member).prepare(&message);
        let mut payload = None;
        if let Some(manifest) = manifest {
            self.offers.set([]);
            let mut counts = TransferCounts::default();
            let fetched = transfers.fetch(&manifest, &mut counts).await;
            *lock(&self.mailbox.received) += counts;
            payload = match fetched {
                Err(error @ LinkError::Lost(_)) => return Err(error.into()),
                fetched => Some(fetched.map_err(|error| error.to_string())),
            };
        }
        let member = self.member.clone();
        offload(move || lock(&member).handle(message, payload)).await
    }

    async fn perform(
        &mut self,
        action: Action,
        sender: &mut Sender<ToCoordinator>,
    ) -> Result<(), LinkError> {
        match action {
            Action::Send(message) => sender.send(&message).await?,
            Action::Offer(payload) => self.offers.set(payload),
            Action::Train(assignment) => self.mailbox.post(Ok(Event::Train(assignment))),
            Action::Encrypt(encryption) => self.encrypt(encryption),
            Action::Committed(commit, model) => {
                let origin = lock(&self.member).origin();
                self.mailbox.post_with(Ok(Event::Committed(commit, model)), origin);
            }
            Action::Finished => self.mailbox.post(Ok(Event::Finished)),
            Action::Reconnect => {
                return Err(LinkError::Lost("the final model did not arrive".into()));
            }
        }
        Ok(())
    }

    fn encrypt(&mut self, encryption: Box<Encryption>) {
        if let Some(owner) = self.mailbox.encryptions.get() {
            return drop(owner.send(encryption));
        }
        let mailbox = self.mailbox.clone();
        self.encrypting.spawn(offload(move || {
            let (round, began) = (encryption.round(), Instant::now());
            let submission = encryption.run();
            *lock(&mailbox.encrypted) = (round, began.elapsed());
            submission
        }));
    }
}

/// Refuses a roster from the coordinator that the site's owner must copy in by hand.
fn check_successor(current: &Roster, next: &Roster) -> Result<(), Error> {
    let (number, differences) = (next.number, current.needing_consent(next).join("; "));
    if differences.is_empty() {
        Ok(())
    } else if current.scheme_changes(next).is_empty() {
        Err(Error::WeakerRoster { number, differences })
    } else {
        Err(Error::SchemeChanged { number, differences })
    }
}
