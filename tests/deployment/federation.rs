//! A federation on loopback, provisioned and run with the `ringfed` command.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::net::UdpSocket;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use ringfed_participant::ParticipantRecord;
use ringfed_protocol::RoundRecord;
use ringfed_protocol::storage::{Journal, file_names};
use serde_json::Value;
use tempfile::TempDir;

/// Only a test that is about to fail waits this long.
const PATIENCE: Duration = Duration::from_secs(120);
const DEFAULTS: &str = "--set train.model=logreg --set train.epochs=1 --set data.alpha=100 \
                        --set network.monitor=127.0.0.1:0";
pub(crate) const ENDLESS: &str = "--set federation.rounds=1000000";

pub(crate) struct Federation {
    folder: TempDir,
    port: u16,
    relay_port: u16,
    /// Keeps the ports from other tests until the first server starts.
    reserved: std::cell::RefCell<Vec<UdpSocket>>,
}

/// Killed when dropped. A node also ends with the test's process, as its standard input closes.
pub(crate) struct Process {
    child: Child,
    log: PathBuf,
}

impl Federation {
    /// A coordinator, a relay and the participants that `options` names.
    pub(crate) fn new(options: &str) -> Self {
        let federation = Self::in_folder(tempfile::tempdir().unwrap());
        let Self { port, relay_port, .. } = federation;
        federation.run(&format!(
            "provision --out . --host 127.0.0.1 --port {port} --relay-host 127.0.0.1 \
             --relay-port {relay_port} {DEFAULTS} {options}"
        ));
        federation
    }

    /// Whatever has been provisioned in `folder`. Its nodes must be told where to dial.
    pub(crate) fn in_folder(folder: TempDir) -> Self {
        let reserved = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        let [port, relay_port] = reserved.each_ref().map(|held| held.local_addr().unwrap().port());
        Self { folder, port, relay_port, reserved: Vec::from(reserved).into() }
    }

    pub(crate) fn path(&self, relative: &str) -> PathBuf {
        self.folder.path().join(relative)
    }

    pub(crate) fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    pub(crate) fn relay_address(&self) -> String {
        format!("127.0.0.1:{}", self.relay_port)
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ringfed"));
        command.current_dir(&self.folder).args(arguments.split_whitespace());
        command
    }

    /// Runs a command that must succeed, and returns what it prints.
    pub(crate) fn run(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Runs a command that must refuse its input, and returns why.
    pub(crate) fn refusal(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}: {log}");
        log
    }

    /// Signs the next roster and copies it to `nodes`.
    pub(crate) fn update(&self, options: &str, nodes: &[&str]) {
        let made = self.run(&format!("provision update operator --json {options}"));
        let made: Value = serde_json::from_str(&made).unwrap();
        let roster = self.path(made["roster_file"].as_str().unwrap());
        for node in nodes {
            fs::copy(&roster, self.path(node).join(roster.file_name().unwrap())).unwrap();
        }
    }

    pub(crate) fn spawn(&self, mut command: Command) -> Process {
        let log = tempfile::Builder::new().suffix(".log").tempfile_in(&self.folder);
        let log = log.unwrap().keep().unwrap().1;
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(File::create(&log).unwrap());
        Process { child: command.spawn().unwrap(), log }
    }

    pub(crate) fn coordinator(&self, options: &str) -> Process {
        self.server("coordinator", self.port, &format!("--out coordinator/out {options}"))
    }

    pub(crate) fn relay(&self, options: &str) -> Process {
        self.server("relay", self.relay_port, options)
    }

    /// Dials the coordinator itself, unless `options` says otherwise.
    pub(crate) fn participant(&self, name: &str, options: &str) -> Process {
        let direct = format!("--set network.connect={}", self.address());
        self.node("participant", name, &format!("--out {name}/out {direct} {options}"))
    }

    pub(crate) fn participants(&self, names: &str) -> Vec<Process> {
        names.split(',').map(|name| self.participant(name, "")).collect()
    }

    pub(crate) fn node(&self, role: &str, folder: &str, options: &str) -> Process {
        self.spawn(
            self.command(&format!("{role} {folder} --supervised --log-format json {options}")),
        )
    }

    /// The coordinator's journal.
    pub(crate) fn rounds(&self) -> Vec<RoundRecord> {
        let (path, mut rounds) = (self.path("coordinator/out/rounds.jsonl"), Vec::new());
        if path.exists() {
            Journal::read(&path, &mut 0, |round| rounds.push(round)).unwrap();
        }
        rounds
    }

    /// A participant's journal.
    pub(crate) fn records_of(&self, name: &str) -> Vec<ParticipantRecord> {
        let (path, mut records) = (self.path(name).join("out/rounds.jsonl"), Vec::new());
        Journal::read(&path, &mut 0, |record| records.push(record)).unwrap();
        records
    }

    /// How many sums and sealed models the coordinator has on disk.
    pub(crate) fn stored_payloads(&self) -> usize {
        let names = file_names(&self.path("coordinator/state")).unwrap();
        names.iter().filter(|name| name.starts_with("payload-")).count()
    }

    /// Starts the coordinator and `names`, and waits until all have ended well after `rounds`.
    pub(crate) fn finish(&self, names: &str, rounds: u64, options: &str) {
        let mut coordinator =
            self.coordinator(&format!("--set federation.rounds={rounds} {options}"));
        coordinator.await_log("listening");
        self.participants(names).iter_mut().for_each(Process::succeeds);
        coordinator.succeeds();
        self.assert_committed(rounds);
    }

    /// Whoever saw a round has the same state after it, and all of `names` saw the last.
    pub(crate) fn assert_one_state(&self, names: &[&str]) {
        let last = self.rounds().into_iter().rfind(|round| round.abandoned.is_none()).unwrap();
        let mut digests = BTreeMap::new();
        for name in names {
            let records = self.records_of(name);
            let ParticipantRecord { round, state_digest, .. } = records.last().unwrap();
            assert!(*round == last.round && state_digest.is_some(), "{name} ends at round {round}");
            for ParticipantRecord { round, state_digest, .. } in records {
                let Some(own) = state_digest else { continue };
                assert_eq!(*digests.entry(round).or_insert(own.clone()), own, "{name}, {round}");
            }
        }
        assert_eq!(BTreeSet::from_iter(digests.values()).len(), digests.len());
    }

    /// Waits for a further committed round that meets `condition`.
    pub(crate) fn await_round(&self, condition: impl Fn(&RoundRecord) -> bool) -> RoundRecord {
        let known = self.rounds().len();
        wait_for("a round", || {
            let mut further = self.rounds().into_iter().skip(known);
            further.find(|round| round.abandoned.is_none() && condition(round))
        })
    }

    pub(crate) fn await_round_of(&self, names: &str) -> RoundRecord {
        self.await_round(|round| round.participants.join(",") == names)
    }

    /// Every round's number appears once, and exactly `count` of them were committed.
    pub(crate) fn assert_committed(&self, count: u64) {
        let rounds = self.rounds();
        assert!(rounds.iter().map(|round| round.round).eq(1..=rounds.len() as u64), "{rounds:#?}");
        let committed = rounds.iter().filter(|round| round.abandoned.is_none());
        assert!(committed.map(|round| round.rounds_completed).eq(1..=count), "{rounds:#?}");
    }

    fn server(&self, role: &str, port: u16, options: &str) -> Process {
        let is_its_own = |held: &mut UdpSocket| held.local_addr().unwrap().port() == port;
        if self.reserved.borrow_mut().extract_if(.., is_its_own).count() > 0 {
            // A process that is just starting holds a copy of every socket for a moment.
            let bound = format!(": 0100007F:{port:04X} ");
            let is_free = || !fs::read_to_string("/proc/net/udp").unwrap().contains(&bound);
            wait_for("a free port", || is_free().then_some(()));
        }
        self.node(role, role, &format!("--set network.listen=127.0.0.1:{port} {options}"))
    }
}

impl Process {
    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// Waits for a line of the JSON log that holds `words`.
    pub(crate) fn await_log(&self, words: &str) -> Value {
        wait_for(words, || {
            serde_json::from_str(self.log().lines().find(|line| line.contains(words))?).ok()
        })
    }

    /// A coordinator's monitoring address.
    pub(crate) fn monitor(&self) -> String {
        self.await_log("listening")["monitor"].as_str().unwrap().into()
    }

    pub(crate) fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Sends SIGKILL, unless it has ended.
    pub(crate) fn kill(&mut self) -> ExitStatus {
        self.child.kill().unwrap();
        self.child.wait().unwrap()
    }

    pub(crate) fn ended(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    pub(crate) fn succeeds(&mut self) {
        self.ends_with(0, "");
    }

    /// Waits for it to exit with `code`, and with `words` in the last line of its log.
    pub(crate) fn ends_with(&mut self, code: i32, words: &str) {
        assert_eq!(wait_for("a process to end", || self.ended()).code(), Some(code));
        assert!(self.log().lines().last().unwrap_or_default().contains(words), "no {words:?}");
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!(
                "Process {}:\n{}",
                self.id(),
                lines[lines.len().saturating_sub(12)..].join("\n")
            );
        }
    }
}

pub(crate) fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = found() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}
