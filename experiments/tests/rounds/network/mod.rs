//! The real state machines of a whole federation, on a clock that jumps.
//!
//! Links are ordered and reliable while they are up, and each end learns of a break at a time of
//! its own. A [`Fate`] says what goes wrong, and an [`Oracle`] judges every round.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_coordinator::machine::Event;
use ringfed_participant::machine::Submission;
use ringfed_protocol::MemberId;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::ToParticipant;

use crate::cast::Cast;

mod chain;
mod forgery;
mod hub;
mod mean;
mod oracle;
mod round;
mod scenarios;
mod simulation;
mod site;
mod spoilers;

use hub::Hub;
use oracle::Oracle;
use site::Site;

const TIMEOUT: Duration = Duration::from_secs(2);

// In milliseconds. All but a long absence fit into the timeout several times over.
const LATENCY: Range<u64> = 1..10;
const TRAINING: Range<u64> = 20..500;
const SHORT_ABSENCE: Range<u64> = 5..80;
const LONG_ABSENCE: Range<u64> = 4_500..6_000;

/// Asked at every step, with the round and the purpose of the last announcement.
type Fate = Box<dyn FnMut((u64, Purpose), Cue) -> Option<Mishap>>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cue {
    /// The coordinator is about to take in an event.
    Coordinator,
    /// The member with this number is about to take a step.
    Site(u32, Step),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Train,
    /// Protocol 2: encrypting an update at the agreed scales.
    Encrypt,
    /// Serving the payload that the coordinator fetches.
    Upload,
    Endorse,
    Answer,
    Open,
    Vouch,
    /// Reading any other message.
    Listen,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mishap {
    /// The link breaks.
    Disconnect,
    /// The process is killed, and soon starts again.
    Restart,
    /// The process is killed, and stays away for longer than a round can last.
    Vanish,
    /// The step takes as long as that, and the link stays up.
    Stall,
    /// The message is handled twice.
    Duplicate,
    /// The member sends one of its earlier messages again.
    Replay,
    /// Training gives a NaN, a transfer is damaged beyond repair, or a share sum is wrong.
    Spoil,
    /// Training gives a tensor of another shape.
    Misshape,
    /// There are no examples to train on.
    Idle,
    /// A holder refuses a set, and says that nobody's share opens.
    Accuse,
    /// A member says that a sum opened, whether or not it did.
    Pretend,
    /// A witness seals and signs a state of zeros, with this number in it.
    Forge(u32),
    /// The coordinator's disk fails after this many more steps, and the coordinator restarts.
    DiskFailure(usize),
}

/// Tells one connection of a member from its others.
type Link = u64;

enum Task {
    StartCoordinator,
    /// The operator's newest roster reaches the coordinator.
    Roster,
    Dial(MemberId),
    /// An event reaches the coordinator. That of a fetch has its ticket.
    Up(MemberId, Link, Option<u64>, Box<Event>),
    /// A message, or else the end of the link, reaches a member.
    Down(MemberId, Link, Option<Box<ToParticipant>>),
    /// Training or encrypting ends in the process that had been started this many times.
    Trained(MemberId, u64, Box<Submission>),
}

struct World {
    cast: Cast,
    fate: Fate,
    /// Whether members of protocol 2 train on another number of examples in each round.
    has_changing_weights: bool,
    rng: ChaCha8Rng,
    now: Duration,
    agenda: BTreeMap<(Duration, u64), Task>,
    serial: u64,
    hub: Hub,
    sites: BTreeMap<MemberId, Site>,
    oracle: Oracle,
}

impl World {
    /// A federation that is to commit `rounds`, and whose nodes start in a random order.
    fn new(mut cast: Cast, rounds: u64, seed: u64, fate: Fate) -> Self {
        let federation = &mut cast.config.federation;
        (federation.rounds, federation.round_timeout, federation.seed) = (rounds, TIMEOUT, seed);
        let mut world = Self {
            hub: Hub::new(cast.roster.clone()),
            cast,
            fate,
            has_changing_weights: false,
            rng: ChaCha8Rng::seed_from_u64(seed),
            now: Duration::ZERO,
            agenda: BTreeMap::new(),
            serial: 0,
            sites: BTreeMap::new(),
            oracle: Oracle::default(),
        };
        world.after(SHORT_ABSENCE, Task::StartCoordinator);
        world.start_newcomers();
        world
    }

    /// Signs a new roster, and starts any member that it adds.
    fn amend(&mut self, change: impl FnOnce(&mut Cast)) {
        change(&mut self.cast);
        self.start_newcomers();
        self.at(self.now, Task::Roster);
    }

    /// Runs until the coordinator stops, and checks what it leaves behind.
    fn finish(mut self) -> Self {
        self.run_until(|_| false);
        assert_eq!(self.hub.stopped, Some(Ok(())));
        assert_eq!(self.oracle.tally.committed, self.cast.config.federation.rounds);
        for member in &self.hub.roster.members {
            let was_due = self.oracle.was_there_at_the_end(member.id);
            assert!(self.sites[&member.id].ended.is_some() || !was_due, "{}", member.name);
        }
        if self.hub.roster.privacy.reveal == Reveal::Coordinator {
            assert_eq!(self.oracle.coordinators_model, self.oracle.model_round);
        }
        self
    }

    fn run_until(&mut self, is_reached: impl Fn(&Self) -> bool) {
        while self.hub.stopped.is_none() && !is_reached(self) {
            let next = self.agenda.first_key_value().map(|(&(time, _), _)| time);
            match self.hub.deadline().filter(|&due| next.is_none_or(|next| due <= next)) {
                Some(due) => {
                    self.now = self.now.max(due);
                    self.coordinate(Event::Tick);
                }
                None => {
                    let ((time, _), task) = self.agenda.pop_first().expect("nothing wakes anybody");
                    self.now = time;
                    self.perform(task);
                }
            }
            assert!(self.now < self.oracle.last_commit + 100 * TIMEOUT, "nothing is committed");
        }
    }

    fn perform(&mut self, task: Task) {
        match task {
            Task::StartCoordinator => self.start_coordinator(),
            Task::Roster => self.coordinate(Event::Roster(self.cast.roster.clone())),
            Task::Dial(member) => self.dial(member),
            Task::Up(member, link, ticket, event) => self.receive(member, link, ticket, *event),
            Task::Down(member, link, message) => self.listen(member, link, message),
            Task::Trained(member, life, submission) => self.submit(member, life, submission),
        }
    }

    fn start_newcomers(&mut self) {
        for member in self.cast.ids() {
            if !self.sites.contains_key(&member) {
                self.sites.insert(member, Site::new(self.cast.roster.clone()));
                self.after(SHORT_ABSENCE, Task::Dial(member));
            }
        }
    }

    fn mishap(&mut self, cue: Cue) -> Option<Mishap> {
        (self.fate)(self.oracle.stage(), cue)
    }

    /// A random time from now.
    fn later(&mut self, milliseconds: Range<u64>) -> Duration {
        let micros = self.rng.random_range(1000 * milliseconds.start..1000 * milliseconds.end);
        self.now + Duration::from_micros(micros)
    }

    fn after(&mut self, milliseconds: Range<u64>, task: Task) {
        let time = self.later(milliseconds);
        self.at(time, task);
    }

    /// Tasks of one instant keep their order.
    fn at(&mut self, time: Duration, task: Task) {
        let serial = self.fresh_number();
        self.agenda.insert((time, serial), task);
    }

    fn fresh_number(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }
}
