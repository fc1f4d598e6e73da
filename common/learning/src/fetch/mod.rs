//! Fetches data sets from their publishers or their usual mirrors.

mod catalogue;
mod http;
#[cfg(test)]
mod tests;
mod unpack;

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use catalogue::Download;
use catalogue::{Archive, Packing};
use http::Client;

use crate::Error;
use crate::data::folder;

/// How long a mirror may stay silent.
const PATIENCE: Duration = Duration::from_secs(30);

/// How far the download of one file has come. It starts from 0 with each file and each mirror.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The file's name on the mirror.
    pub file: &'a str,
    /// Bytes so far.
    pub received: u64,
    /// Bytes expected.
    pub total: u64,
}

/// Puts the unpacked files of `download` in a folder of their own, and returns that folder.
///
/// The folder is made in `dir` (unless `dir` has its name already) or else in the user's cache
/// folder, so [`Source::new`](crate::Source::new) finds it given the same `dir`. `mirror`, a base
/// URL that holds the files under their published names, replaces the default addresses.
///
/// A file appears only when it is whole and its SHA-256 is right. One that is already right is not
/// fetched again; one that differs is kept as `NAME.old`. The call blocks until it is done.
pub fn fetch(
    download: Download,
    dir: Option<&Path>,
    mirror: Option<&str>,
    mut progress: impl FnMut(Progress),
) -> Result<PathBuf, Error> {
    let mirrors = match &mirror {
        Some(url) => {
            http::check_base(url)?;
            std::slice::from_ref(url)
        }
        None => download.mirrors(),
    };
    let folder = match dir {
        Some(dir) if dir.ends_with(download.folder()) => dir.to_owned(),
        Some(dir) => dir.join(download.folder()),
        None => folder::cache()?.join(download.folder()),
    };
    let job = Job { download, folder: &folder, mirrors, client: Client::new(PATIENCE) };
    job.run(download.archives(), &mut progress)?;
    Ok(folder)
}

/// Why an attempt failed, and so whether another mirror could help.
enum Failure {
    Mirror(String),
    Local(Error),
}

impl Failure {
    fn mirror(reason: impl ToString) -> Self {
        Self::Mirror(reason.to_string())
    }

    fn writing(folder: &Path, cause: io::Error) -> Self {
        Self::Local(Error::io("write to", folder, cause))
    }
}

struct Job<'a> {
    download: Download,
    folder: &'a Path,
    mirrors: &'a [&'a str],
    client: Client,
}

impl Job<'_> {
    fn run(&self, archives: &[Archive], progress: &mut dyn FnMut(Progress)) -> Result<(), Error> {
        let is_present = |archive: &&Archive| {
            archive.members.iter().all(|member| unpack::is_present(member, self.folder))
        };
        let needed: Vec<_> = archives.iter().filter(|archive| !is_present(archive)).collect();
        fs::create_dir_all(self.folder).map_err(|cause| Error::io("create", self.folder, cause))?;
        'archives: for (done, archive) in needed.iter().enumerate() {
            let mut attempts = Vec::new();
            for mirror in self.mirrors {
                let url = format!("{}/{}", mirror.trim_end_matches('/'), archive.name);
                match self.attempt(&url, archive, progress) {
                    Ok(()) => continue 'archives,
                    Err(Failure::Local(error)) => return Err(error),
                    Err(Failure::Mirror(reason)) => attempts.push(format!("{url} ({reason})")),
                }
            }
            return Err(Error::Fetch {
                download: self.download,
                attempts: attempts.join("; "),
                files: files_to_bring(&needed[done..]),
                folder: self.folder.to_owned(),
            });
        }
        Ok(())
    }

    fn attempt(
        &self,
        url: &str,
        archive: &Archive,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<(), Failure> {
        let packed = self.client.download(url, archive, self.folder, progress)?;
        unpack::install(packed, archive, self.folder)
    }
}

fn files_to_bring(archives: &[&Archive]) -> String {
    let describe = |archive: &&Archive| {
        if archive.packing == Packing::Gzip {
            return archive.name.to_owned();
        }
        let members: Vec<_> = archive.members.iter().map(|member| member.name).collect();
        format!("{} (unpacked from {})", members.join(", "), archive.name)
    };
    archives.iter().map(describe).collect::<Vec<_>>().join(", ")
}

/// Passes a mirror's bytes to `sink` in pieces, and fails once there are more than `limit`.
fn stream(
    mut source: impl Read,
    limit: u64,
    mut sink: impl FnMut(&[u8]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut buffer = vec![0; 1 << 16];
    let mut allowed = limit;
    loop {
        let count = match source.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            Err(cause) => return Err(Failure::mirror(cause)),
        };
        allowed = allowed.checked_sub(count as u64).ok_or_else(|| too_large(limit))?;
        sink(&buffer[..count])?;
    }
}

fn too_large(limit: u64) -> Failure {
    Failure::Mirror(format!("larger than the limit of {limit} bytes"))
}
