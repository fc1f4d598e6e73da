//! A command that runs in the background.

use std::fs;
use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::command::{ringfed, versioned};

/// A server on loopback, which is killed on drop.
pub(crate) struct Running {
    pub(crate) address: String,
    child: Child,
    printed: Lines<BufReader<ChildStdout>>,
    log: NamedTempFile,
}

impl Running {
    pub(crate) fn start(folder: &Path, arguments: &str) -> Self {
        let ports = "--set network.listen=127.0.0.1:0 --set network.monitor=127.0.0.1:0";
        let flags = "--supervised --json --log-format json";
        let (mut command, log) = (
            ringfed(folder, &format!("{arguments} {ports} {flags}")),
            NamedTempFile::new().unwrap(),
        );
        command.env("RINGFED_LOG", "info").stderr(log.reopen().unwrap());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let printed = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut running = Self { address: String::new(), child, printed, log };
        running.address = running.next_object()["address"].as_str().unwrap().into();
        running
    }

    /// The first text that it has logged as this field.
    pub(crate) fn logged(&self, field: &str) -> String {
        let text = |line| Some(serde_json::from_str::<Value>(line).ok()?[field].as_str()?.into());
        let log = fs::read_to_string(&self.log).unwrap();
        log.lines().find_map(text).unwrap()
    }

    pub(crate) fn next_object(&mut self) -> Value {
        versioned(self.printed.next().unwrap().unwrap().as_bytes())
    }

    /// What it prints when it is told to stop.
    #[cfg(unix)]
    pub(crate) fn stop(mut self) -> Value {
        let signal = format!("kill -TERM {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());
        self.next_object()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        drop(self.child.kill().and_then(|()| self.child.wait()));
    }
}
