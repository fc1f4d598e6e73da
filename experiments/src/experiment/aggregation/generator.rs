//! The load generator: many real participants in one process, who upload all at once.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use ringfed_participant::machine::{Assignment, Encryption, Start, Submission};
use ringfed_participant::{Event, Session};
use ringfed_protocol::{Config, MemberId, Node, Timings};
use ringfed_simulation::{Error, Host};
use ringfed_transport::Dialer;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::updates::Updates;
use crate::experiment::Context;

/// Beside one lock for each participant.
const SPARE_FILES: u64 = 256;
/// A thousand handshakes at once, with both ends on a few cores, time out and must be repeated.
const DIAL_INTERVAL: Duration = Duration::from_millis(6);
const POLL: Duration = Duration::from_millis(50);

/// One committed round.
pub(super) struct Sample {
    /// As the coordinator measured them.
    pub(super) timings: Timings,
    pub(super) selected: usize,
    pub(super) relative_error: f64,
    /// The time that all cores took to protect the updates, for each update.
    pub(super) protect_ms: f64,
}

enum News {
    Event(Result<Event, ringfed_participant::Error>),
    Encrypt(Box<Encryption>),
}

/// What a participant has to do for one of a round's two sums.
enum Work {
    Scales(Box<Assignment>),
    Update(Box<Encryption>),
}

impl Work {
    /// The round and the sum, in the order in which they come.
    fn turn(&self) -> (u64, bool) {
        match self {
            Self::Scales(assignment) => (assignment.round(), false),
            Self::Update(encryption) => (encryption.round(), true),
        }
    }

    fn selected(&self) -> &[(MemberId, u64)] {
        match self {
            Self::Scales(assignment) => assignment.selected(),
            Self::Update(encryption) => encryption.selected(),
        }
    }
}

/// Dropping it disconnects everyone.
pub(super) struct LoadGenerator {
    updates: Updates,
    /// Closing one lets its participant say goodbye.
    submissions: BTreeMap<MemberId, mpsc::UnboundedSender<Submission>>,
    events: mpsc::UnboundedReceiver<(MemberId, News)>,
    tasks: JoinSet<()>,
    dialer: Dialer,
}

/// Opens participants' folders, with one copy of the roster for all.
pub(super) fn open_nodes(host: &Host, folders: &[PathBuf]) -> Result<Vec<Node>, Error> {
    let open = |folder: &PathBuf| Node::open(folder).map_err(Error::bad_input);
    let roster = open(&folders[0])?.roster;
    let share = |folder| {
        host.check()?;
        match open(folder)? {
            node if node.roster.digest() == roster.digest() => {
                Ok(Node { roster: roster.clone(), ..node })
            }
            _ => Err(Error::BadInput(format!(
                "{folder:?} and {:?} hold different rosters; name folders of one federation",
                folders[0]
            ))),
        }
    };
    folders.par_iter().map(share).collect()
}

impl LoadGenerator {
    /// Starts to connect. This must be called within a tokio runtime.
    pub(super) fn start(
        host: &Host,
        nodes: Vec<Node>,
        config: &Config,
        parameters: usize,
    ) -> Result<Self, Error> {
        allow_open_files(nodes.len() as u64 + SPARE_FILES)?;
        let updates = Updates::new(parameters, nodes[0].roster.members.len())?;
        let (inbox, events) = mpsc::unbounded_channel();
        let (mut submissions, mut tasks) = (BTreeMap::new(), JoinSet::new());
        let dialer = Dialer::default();
        for node in nodes {
            host.check()?;
            std::thread::sleep(DIAL_INTERVAL);
            let member = node.roster.member_with(&node.identity.public().signing);
            let id = member.map(|member| member.id).ok_or_else(|| {
                Error::BadInput(format!("{:?} is not a participant's folder", node.folder))
            })?;
            let start = Start::Layout(updates.of(id).layout());
            let session = Session::start(node, config, Updates::weight(id), start, dialer.clone());
            let (mut session, inbox) = (session.map_err(blame)?, inbox.clone());
            let (sender, mut queued) = mpsc::unbounded_channel();
            submissions.insert(id, sender);
            let mut encryptions = session.take_encryptions();
            tasks.spawn(async move {
                loop {
                    tokio::select! {
                        event = session.next() => drop(inbox.send((id, News::Event(event)))),
                        Some(work) = encryptions.recv() => drop(inbox.send((id, News::Encrypt(work)))),
                        submission = queued.recv() => match submission {
                            Some(submission) => session.submit(submission),
                            None => return session.finish().await,
                        },
                    }
                }
            });
        }
        Ok(Self { updates, submissions, events, tasks, dialer })
    }

    /// Takes part until everyone has the final model.
    pub(super) async fn run(&mut self, context: &Context<'_>) -> Result<Vec<Sample>, Error> {
        let mut waiting: Vec<(MemberId, Work)> = Vec::new();
        // By round: who was selected, and how long an update took to protect.
        let mut uploaded: BTreeMap<u64, (Vec<_>, f64)> = BTreeMap::new();
        let (mut samples, mut finished) = (Vec::new(), 0);
        while finished < self.submissions.len() {
            context.host.check()?;
            let Ok(Some((member, news))) = tokio::time::timeout(POLL, self.events.recv()).await
            else {
                continue;
            };
            let work = match news {
                News::Encrypt(encryption) => Work::Update(encryption),
                News::Event(event) => match event.map_err(blame)? {
                    Event::Train(assignment) => Work::Scales(assignment),
                    Event::Committed(commit, model) => {
                        if let Some((selected, protect_ms)) = uploaded.remove(&commit.round) {
                            let (round, latency) = (commit.round, commit.timings.latency_ms());
                            context.progress(format_args!("    round {round}: {latency:.1} ms"))?;
                            samples.push(Sample {
                                timings: commit.timings,
                                selected: selected.len(),
                                relative_error: self.updates.relative_error(&model, &selected),
                                protect_ms,
                            });
                        }
                        continue;
                    }
                    Event::Finished => {
                        finished += 1;
                        continue;
                    }
                },
            };
            let (turn, selected) = (work.turn(), work.selected().to_vec());
            if waiting.first().is_some_and(|(_, newer)| newer.turn() > turn) {
                continue;
            }
            waiting.retain(|(other, held)| *other != member && held.turn() == turn);
            waiting.push((member, work));
            let here = selected.iter().filter(|(id, _)| self.submissions.contains_key(id));
            if waiting.len() == here.count() {
                let protect_ms = self.upload(context.host, std::mem::take(&mut waiting))?;
                let so_far = uploaded.entry(turn.0).or_default();
                *so_far = (selected, so_far.1 + protect_ms);
            }
        }
        Ok(samples)
    }

    /// Does all the work, and only then submits any.
    fn upload(&self, host: &Host, work: Vec<(MemberId, Work)>) -> Result<f64, Error> {
        let protect = |(member, work)| {
            host.check()?;
            Ok((
                member,
                match work {
                    Work::Scales(assignment) => {
                        assignment.protect(self.updates.of(member)).map_err(blame)?
                    }
                    Work::Update(encryption) => encryption.run(),
                },
            ))
        };
        let (began, count) = (Instant::now(), work.len());
        let protected: Vec<_> = work.into_par_iter().map(protect).collect::<Result<_, Error>>()?;
        let protect_ms = began.elapsed().as_secs_f64() * 1e3 / count as f64;
        for (member, submission) in protected {
            drop(self.submissions[&member].send(submission));
        }
        Ok(protect_ms)
    }

    /// Lets the coordinator end.
    pub(super) async fn finish(mut self) {
        self.submissions.clear();
        self.tasks.join_all().await;
        self.dialer.close("the measurement is over").await;
    }
}

fn allow_open_files(needed: u64) -> Result<(), Error> {
    match rlimit::increase_nofile_limit(needed) {
        Ok(allowed) if allowed < needed => Err(Error::BadInput(format!(
            "so many participants need {needed} open files, and the hard limit is {allowed}; \
             raise it, or use several machines"
        ))),
        _ => Ok(()),
    }
}

fn blame(error: ringfed_participant::Error) -> Error {
    if error.is_bad_input() { Error::bad_input(error) } else { Error::Failed(error.to_string()) }
}
