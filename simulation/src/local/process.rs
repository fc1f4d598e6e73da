//! One node as a child process.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use super::notices::{self, NOTICES_FILE, Notice};
use super::{Host, Listening, POLL, set};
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
    /// Holds its log and its notices.
    folder: PathBuf,
    child: Child,
    restarts: u32,
}

impl Process {
    /// Runs `ringfed` with `arguments`, and keeps what it prints in `folder`.
    pub fn start(
        name: &str,
        host: &Host,
        arguments: Vec<OsString>,
        folder: PathBuf,
    ) -> Result<Self, Error> {
        let (program, arguments) =
            (host.program.clone(), [host.arguments.clone(), arguments].concat());
        let child =
            spawn(&program, &arguments, &folder).map_err(|error| unmanageable(name, error))?;
        Ok(Self { name: name.into(), program, arguments, folder, child, restarts: 0 })
    }

    /// Waits for a server to open its port, and keeps it on that port through restarts.
    pub fn listening(&mut self) -> Result<Listening, Error> {
        loop {
            std::thread::sleep(POLL);
            let has_finished = self.has_finished()?;
            for notice in notices::read(&self.folder) {
                if let Notice::Address(address) = notice {
                    self.arguments.push(set("network.listen", address));
                    return Ok(Listening { address });
                }
            }
            if has_finished {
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
            Some(2) => Err(Error::BadInput(self.cause(status))),
            Some(_) => Err(Error::Failed(self.cause(status))),
            None if self.restarts == MAX_RESTARTS => Err(Error::Failed(format!(
                "{name} was killed {MAX_RESTARTS} times ({status}); is there enough memory?"
            ))),
            None => {
                tracing::warn!("{name} was killed ({status}); starting it again");
                self.restarts += 1;
                let child = spawn(&self.program, &self.arguments, &self.folder);
                self.child = child.map_err(|error| unmanageable(name, error))?;
                Ok(false)
            }
        }
    }

    pub fn peak_megabytes(&self) -> Option<f64> {
        peak_megabytes(self.child.id())
    }

    /// Why it has failed. A panic comes first, since an error after it is most likely its effect.
    fn cause(&self, status: ExitStatus) -> String {
        let cause = notices::read(&self.folder).into_iter().find_map(|notice| match notice {
            Notice::Panic(cause) | Notice::Failure(cause) => Some(cause),
            Notice::Address(_) | Notice::SatOut { .. } => None,
        });
        match cause {
            Some(cause) => format!("{}: {cause}", self.name),
            None => format!("{} failed ({status}) and gave no reason", self.name),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}

fn spawn(program: &Path, arguments: &[OsString], folder: &Path) -> io::Result<Child> {
    let log = File::options().create(true).append(true).open(folder.join("log"))?;
    let notices = File::create(folder.join(NOTICES_FILE))?;
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::piped()).stdout(notices).stderr(log);
    // Ctrl-C then reaches the parent alone, which stops the nodes itself.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command.spawn()
}

pub(super) fn unmanageable(name: &str, error: io::Error) -> Error {
    Error::Failed(format!("cannot run {name}: {error}"))
}
