//! One node as a child process.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use super::{Host, Listening, set};
use crate::Error;
use crate::report::peak_megabytes;

/// A node that keeps being killed is probably out of memory.
const MAX_RESTARTS: u32 = 50;

/// Killed and reaped on drop. It also ends by itself when its standard input closes, which covers
/// a parent that is killed outright.
pub struct Process {
    name: String,
    program: PathBuf,
    arguments: Vec<OsString>,
    log: PathBuf,
    child: Child,
    restarts: u32,
}

impl Process {
    /// Runs `ringfed` with `arguments`.
    pub fn start(
        name: &str,
        host: &Host,
        arguments: Vec<OsString>,
        log: PathBuf,
    ) -> Result<Self, Error> {
        let (program, arguments) =
            (host.program.clone(), [host.arguments.clone(), arguments].concat());
        let child = spawn(&program, &arguments, &log).map_err(|error| unmanageable(name, error))?;
        Ok(Self { name: name.into(), program, arguments, log, child, restarts: 0 })
    }

    /// Waits for a server to open its port, and keeps it on that port through restarts.
    pub fn listening(&mut self) -> Result<Listening, Error> {
        loop {
            let mut line = String::new();
            if let Some(output) = &mut self.child.stdout {
                BufReader::new(output)
                    .read_line(&mut line)
                    .map_err(|error| unmanageable(&self.name, error))?;
            }
            if let Ok(listening) = serde_json::from_str::<Listening>(&line) {
                self.arguments.push(set("network.listen", listening.address));
                return Ok(listening);
            }
            self.child.wait().map_err(|error| unmanageable(&self.name, error))?;
            if self.has_finished()? {
                return Err(Error::Failed(format!("{} ended before it was ready", self.name)));
            }
        }
    }

    /// Whether it has ended well. One that was killed from outside is started again.
    pub(super) fn has_finished(&mut self) -> Result<bool, Error> {
        let name = &self.name;
        let Some(status) = self.child.try_wait().map_err(|error| unmanageable(name, error))? else {
            return Ok(false);
        };
        match status.code() {
            Some(0) => Ok(true),
            Some(2) => Err(Error::BadInput(self.last_words())),
            Some(_) => Err(Error::Failed(self.last_words())),
            None if self.restarts == MAX_RESTARTS => Err(Error::Failed(format!(
                "{name} was killed {MAX_RESTARTS} times ({status}); is there enough memory?"
            ))),
            None => {
                tracing::warn!("{name} was killed ({status}); starting it again");
                self.restarts += 1;
                let child = spawn(&self.program, &self.arguments, &self.log);
                self.child = child.map_err(|error| unmanageable(name, error))?;
                Ok(false)
            }
        }
    }

    pub fn peak_megabytes(&self) -> Option<f64> {
        peak_megabytes(self.child.id())
    }

    /// The last line of its log that holds `marker`, from there on.
    pub(super) fn last_logged(&self, marker: &str) -> Option<String> {
        let log = fs::read_to_string(&self.log).ok()?;
        log.lines().rev().find_map(|line| Some(line.split_once(marker)?.1.to_owned()))
    }

    fn last_words(&self) -> String {
        let words = self.last_logged("error: ").or_else(|| self.last_logged("panicked at "));
        format!("{}: {}", self.name, words.unwrap_or("it failed without a word".into()))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}

fn spawn(program: &Path, arguments: &[OsString], log: &Path) -> io::Result<Child> {
    let log = File::options().create(true).append(true).open(log)?;
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log);
    // Ctrl-C then reaches the parent alone, which stops the nodes itself.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command.spawn()
}

pub(super) fn unmanageable(name: &str, error: io::Error) -> Error {
    Error::Failed(format!("cannot run {name}: {error}"))
}
