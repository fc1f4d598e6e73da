//! The command and the machine behind a result.

use std::ffi::OsString;
use std::sync::OnceLock;

use ringfed_simd::{Level, Simd};
use serde::Serialize;

static COMMAND: OnceLock<String> = OnceLock::new();

/// Keeps the command's arguments for its reports. Under Python, the process has others.
pub fn note_arguments(arguments: &[OsString]) {
    let words = arguments.iter().map(|word| quoted(&word.to_string_lossy()));
    COMMAND.get_or_init(|| words.fold("ringfed".into(), |line, word| format!("{line} {word}")));
}

#[derive(Debug, Serialize)]
pub struct Origin {
    pub(super) command: String,
    pub(super) hardware: String,
    pub(super) software: String,
}

impl Origin {
    pub(super) fn of_this_process() -> Self {
        let build = if cfg!(debug_assertions) { "development" } else { "release" };
        let (version, system) = (env!("CARGO_PKG_VERSION"), std::env::consts::OS);
        Self {
            command: COMMAND.get().cloned().unwrap_or_default(),
            hardware: hardware(),
            software: format!("ringfed {version}, {build} build, on {system}"),
        }
    }
}

fn hardware() -> String {
    let processor = system_fact("/proc/cpuinfo", "model name");
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let memory = system_kilobytes("/proc/meminfo", "MemTotal");
    let kernels = match Simd::selected().level() {
        Level::Portable => "portable",
        Level::Avx2 => "AVX2",
        Level::Avx512 => "AVX-512",
    };
    let parts = [
        processor.or(Some(std::env::consts::ARCH.into())),
        Some(format!("{cores} {}", if cores == 1 { "core" } else { "cores" })),
        memory.map(|kilobytes| format!("{:.0} GiB", kilobytes / f64::from(1 << 20))),
        Some(format!("{kernels} kernels")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// A line `key: value` of one of Linux's files under `/proc`.
fn system_fact(file: &str, key: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    let mut facts = text.lines().filter_map(|line| line.split_once(':'));
    facts.find(|(name, _)| name.trim() == key).map(|(_, value)| value.trim().into())
}

/// A size in such a file, in units of 1024 bytes.
pub fn system_kilobytes(file: &str, key: &str) -> Option<f64> {
    system_fact(file, key)?.strip_suffix(" kB")?.parse().ok()
}

/// The most memory that a process has had resident, where the system tells.
pub fn peak_megabytes(process: u32) -> Option<f64> {
    Some(system_kilobytes(&format!("/proc/{process}/status"), "VmHWM")? * 1024.0 / 1e6)
}

/// A word as a shell must be given it.
fn quoted(word: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_=.,/:+".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
