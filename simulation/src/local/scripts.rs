//! Copies of the user's own script as the participants.
//!
//! A copy finds its folder and its partition in the environment. In the folder's `out` it keeps a
//! participant's journal, writes its weight to `joined`, and makes `finished` after the last round.
//! Beside `out` it leaves [notices](super::notices).

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use ringfed_protocol::storage::{self, StorageError};
use ringfed_protocol::{Node, Privacy, printable};

use super::notices::NOTICES_FILE;
use super::process::unmanageable;
use super::{Federation, Host, Round};
use crate::Error;

const JOINED: &str = "joined";
const FINISHED: &str = "finished";
/// After this long, the user is told who has yet to join.
const PATIENCE: Duration = Duration::from_secs(30);
/// A script that prints without pause must not keep the run from being watched.
const MAX_LINES_A_POLL: usize = 1000;

/// What each participant of a local federation runs.
#[non_exhaustive]
pub struct Script<'a> {
    /// What reports and messages call it.
    pub name: String,
    /// A path, or a name to look up in `PATH`.
    pub program: OsString,
    /// The same for every copy, which learns its partition from the environment.
    pub arguments: Vec<OsString>,
    /// Gets a participant's name and each line that it prints.
    pub on_output: &'a dyn Fn(&str, &str),
}

impl<'a> Script<'a> {
    /// Runs `program` with `arguments`, and passes what it prints to `on_output`.
    pub fn new(
        name: String,
        program: OsString,
        arguments: Vec<OsString>,
        on_output: &'a dyn Fn(&str, &str),
    ) -> Self {
        Self { name, program, arguments, on_output }
    }
}

impl Federation {
    /// Like [`run`](Self::run), with a copy of `script` for each participant.
    pub(crate) fn run_script(
        &self,
        host: &Host,
        script: &Script<'_>,
        on_round: impl FnMut(&Round) -> Result<(), Error>,
    ) -> Result<Vec<Round>, Error> {
        let (servers, address) = self.start_servers(host)?;
        let roster = Node::open(&self.node("coordinator")).map_err(Error::bad_input)?.roster;
        let reaper = Reaper::start().map_err(|error| unmanageable("sh", error))?;
        let mut copies = Vec::new();
        for index in 0..self.names.len() {
            host.check()?;
            copies.push(self.start_copy(script, index, address, &reaper)?);
        }

        let (started, timeout) = (Instant::now(), self.config.federation.round_timeout);
        let mut has_warned = false;
        let have_ended = |since_coordinator: Duration| {
            copies.iter_mut().try_for_each(|copy| copy.poll(script))?;
            check_quorum(&copies, &roster.privacy)?;
            if let Some(Instance { name, .. }) = copies.iter().find(|copy| copy.weight.is_none()) {
                let absence = format!("{name} has not opened a ringfed.Participant");
                if started.elapsed() > timeout.max(PATIENCE) {
                    return Err(Error::Failed(format!("{absence} by federation.round_timeout")));
                }
                if started.elapsed() > PATIENCE && !std::mem::replace(&mut has_warned, true) {
                    tracing::warn!("{absence} yet");
                }
            }
            let running = copies.iter().find(|copy| copy.ending.is_none());
            if let Some(Instance { name, .. }) = running.filter(|_| since_coordinator > timeout) {
                tracing::warn!(
                    "stopping {name}, which outlasted the run by federation.round_timeout"
                );
                return Ok(true);
            }
            Ok(running.is_none())
        };
        self.follow(host, servers, have_ended, on_round)
    }

    fn start_copy(
        &self,
        script: &Script<'_>,
        index: usize,
        address: SocketAddr,
        reaper: &Reaper,
    ) -> Result<Instance, Error> {
        let name = &self.names[index];
        let (folder, out) = (self.node(name), self.out_of(name));
        let mut config = self.config.clone();
        config.network.connect = Some(address.to_string());
        let settings = config.to_toml()?;
        storage::replace(&folder.join("ringfed.toml"), |file| file.write_all(settings.as_bytes()))?;
        // A run that is resumed has left them behind.
        drop(
            [out.join(JOINED), out.join(FINISHED), folder.join(NOTICES_FILE)].map(fs::remove_file),
        );

        let log = folder.join("log");
        let writer = File::create(&log).map_err(StorageError::writing(&log))?;
        let mut command = Command::new(&script.program);
        command
            .args(&script.arguments)
            .env("RINGFED_FOLDER", std::path::absolute(&folder).unwrap_or(folder))
            .env("RINGFED_PARTITION", index.to_string())
            .env("RINGFED_PARTITIONS", self.names.len().to_string())
            .env("RINGFED_ALPHA", config.data.alpha.to_string())
            .env("RINGFED_SEED", config.federation.seed.to_string())
            .env("PYTHONUNBUFFERED", "1")
            .stdin(Stdio::null())
            .stdout(writer.try_clone().map_err(StorageError::writing(&log))?)
            .stderr(writer);
        // Copies that each spin on every core are many times slower than ones that share them.
        if std::env::var_os("OMP_NUM_THREADS").is_none() {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            command.env("OMP_NUM_THREADS", (cores / self.names.len()).max(1).to_string());
        }
        reaper.adopt(&mut command);
        let log = BufReader::new(File::open(&log).map_err(StorageError::reading(&log))?);
        let child = command.spawn().map_err(|error| {
            Error::BadInput(format!("cannot run {:?}: {error}", script.program))
        })?;
        let (line, last_line) = Default::default();
        Ok(Instance {
            name: name.clone(),
            out,
            child,
            log,
            line,
            last_line,
            weight: None,
            ending: None,
        })
    }
}

/// One copy of the script. It is killed and reaped on drop.
struct Instance {
    name: String,
    out: PathBuf,
    child: Child,
    log: BufReader<File>,
    /// The start of a line that is still being printed.
    line: Vec<u8>,
    last_line: String,
    /// Known once it has joined.
    weight: Option<u64>,
    ending: Option<Ending>,
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Finished,
    LeftEarly,
}

impl Instance {
    fn poll(&mut self, script: &Script<'_>) -> Result<(), Error> {
        if self.ending.is_some() {
            return Ok(());
        }
        let status = self.child.try_wait().map_err(|error| unmanageable(&self.name, error))?;
        let is_drained = self.echo(script, status.is_some());
        if self.weight.is_none() {
            let joined = fs::read_to_string(self.out.join(JOINED));
            self.weight = joined.ok().and_then(|weight| weight.strip_suffix('\n')?.parse().ok());
        }
        self.ending = status.filter(|_| is_drained).map(|status| self.judge(status)).transpose()?;
        Ok(())
    }

    /// Passes on what has been printed since the last call. Returns whether that was all.
    fn echo(&mut self, script: &Script<'_>, has_ended: bool) -> bool {
        for _ in 0..MAX_LINES_A_POLL {
            drop(self.log.read_until(b'\n', &mut self.line));
            if self.line.is_empty() || !has_ended && !self.line.ends_with(b"\n") {
                return true;
            }
            let text = String::from_utf8_lossy(&self.line);
            // Of a progress bar, only the last state is shown.
            let shown = text.trim_end().rsplit('\r').next().unwrap_or_default();
            if !shown.is_empty() {
                self.last_line = printable(&shown.replace('\t', "    "));
                (script.on_output)(&self.name, &self.last_line);
            }
            self.line.clear();
        }
        false
    }

    fn judge(&self, status: ExitStatus) -> Result<Ending, Error> {
        let Self { name, last_line, .. } = self;
        if !status.success() {
            let separator = if last_line.is_empty() { "" } else { ": " };
            Err(Error::Failed(format!("{name} failed ({status}){separator}{last_line}")))
        } else if self.weight.is_none() {
            Err(Error::BadInput(format!("{name} ended without opening a ringfed.Participant")))
        } else if self.out.join(FINISHED).exists() {
            Ok(Ending::Finished)
        } else {
            tracing::warn!("{name} has left before the last round");
            Ok(Ending::LeftEarly)
        }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}

/// A coordinator would wait for absent participants for ever, and here none comes back.
fn check_quorum(copies: &[Instance], privacy: &Privacy) -> Result<(), Error> {
    let stays = |copy: &&Instance| copy.ending != Some(Ending::LeftEarly);
    let able = copies.iter().filter(stays).filter(|copy| copy.weight != Some(0)).count();
    let holders = copies.iter().take(privacy.holders.len()).filter(stays).count();
    let Privacy { min_participants, threshold, .. } = privacy;
    let problem = match copies.first() {
        Some(first) if !stays(&first) => {
            format!("{} saves the model, so it must go through all the rounds", first.name)
        }
        _ if able < *min_participants => format!(
            "{able} participants with examples remain, and federation.min_participants is \
             {min_participants}"
        ),
        _ if holders < *threshold => {
            format!("{holders} key holders remain, and crypto.threshold is {threshold}")
        }
        _ => return Ok(()),
    };
    Err(Error::Failed(problem))
}

/// Kills the copies and whatever they started, however this process ends.
///
/// It is a shell that leads their process group and waits for its standard input to close. Ctrl-C
/// does not reach that group.
struct Reaper(Option<Child>);

impl Reaper {
    #[cfg(unix)]
    fn start() -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", "trap '' HUP INT TERM; read _; kill -s KILL 0"]);
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        std::os::unix::process::CommandExt::process_group(&mut shell, 0);
        Ok(Self(Some(shell.spawn()?)))
    }

    #[cfg(not(unix))]
    fn start() -> io::Result<Self> {
        Ok(Self(None))
    }

    fn adopt(&self, command: &mut Command) {
        #[cfg(unix)]
        if let Some(shell) = &self.0 {
            std::os::unix::process::CommandExt::process_group(command, shell.id() as i32);
        }
    }
}

impl Drop for Reaper {
    fn drop(&mut self) {
        // Waiting closes the shell's standard input first.
        drop(self.0.as_mut().map(Child::wait));
    }
}
