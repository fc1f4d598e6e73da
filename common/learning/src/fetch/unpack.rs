//! Verifies the members of an archive and moves them into place.
//!
//! An archive never chooses a path, a size or a permission: only the members that the catalogue
//! lists are read, each up to its known size, and written under the catalogue's name.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use ring::digest::{Context, SHA256};
use tempfile::NamedTempFile;

use super::catalogue::{Archive, Member, Packing};
use super::{Failure, stream};
use crate::data::idx;

/// Starts the name of a member that is not yet in place.
const PARTIAL_PREFIX: &str = ".partial-";
/// Room in a tar archive for headers and for files that are not needed.
const TAR_OVERHEAD: u64 = 1 << 20;

/// Whether the file that a loader would take for `member` has the published contents.
pub(super) fn is_present(member: &Member, folder: &Path) -> bool {
    let Some(path) = idx::find(folder, member.name) else { return false };
    let contents = File::open(path).and_then(idx::unpacked);
    contents.is_ok_and(|contents| verify(contents, member, |_| Ok(())).is_ok())
}

/// Installs every member of `archive`, or none if any is missing or wrong.
pub(super) fn install(packed: File, archive: &Archive, folder: &Path) -> Result<(), Failure> {
    // A folder that cannot be locked is not cleared, and serves all the same.
    let _turn = take_turn(folder);
    let staged = match archive.packing {
        Packing::Gzip => {
            let contents = idx::unpacked(packed).map_err(Failure::mirror)?;
            vec![stage(contents, &archive.members[0], folder)?]
        }
        Packing::TarGzip => stage_tar(packed, archive.members, folder)?,
        Packing::Zip => stage_zip(packed, archive.members, folder)?,
    };
    for (file, member) in staged.into_iter().zip(archive.members) {
        if !is_present(member, folder) {
            replace(file, member.name, folder).map_err(|cause| Failure::writing(folder, cause))?;
        }
    }
    Ok(())
}

/// Waits for any other install in `folder`, and removes what one that was killed left there.
fn take_turn(folder: &Path) -> io::Result<File> {
    let lock = File::open(folder)?;
    lock.lock()?;
    for entry in fs::read_dir(folder)?.flatten() {
        if entry.file_name().to_string_lossy().starts_with(PARTIAL_PREFIX) {
            drop(fs::remove_file(entry.path()));
        }
    }
    Ok(lock)
}

fn stage_tar(
    packed: File,
    members: &[Member],
    folder: &Path,
) -> Result<Vec<NamedTempFile>, Failure> {
    let limit = members.iter().map(|member| member.size).sum::<u64>() + TAR_OVERHEAD;
    let mut tar = tar::Archive::new(idx::unpacked(packed).map_err(Failure::mirror)?.take(limit));
    // The tar crate's messages quote the archive's bytes, which must not reach a terminal.
    let malformed = |_| Failure::mirror("not a whole tar archive of the expected size");
    let mut staged: Vec<_> = members.iter().map(|_| None).collect();
    for entry in tar.entries().map_err(malformed)?.raw(true) {
        let entry = entry.map_err(malformed)?;
        let path = entry.path().map_err(malformed)?;
        let index = members.iter().position(|member| path.ends_with(member.name));
        if let Some(index) = index.filter(|_| entry.header().entry_type().is_file()) {
            staged[index] = Some(stage(entry, &members[index], folder)?);
        }
    }
    staged
        .into_iter()
        .zip(members)
        .map(|(file, member)| file.ok_or_else(|| lacks(member)))
        .collect()
}

fn stage_zip(
    packed: File,
    members: &[Member],
    folder: &Path,
) -> Result<Vec<NamedTempFile>, Failure> {
    let mut zip = zip::ZipArchive::new(BufReader::new(packed)).map_err(Failure::mirror)?;
    let stage_member = |member: &Member| {
        stage(zip.by_name(member.name).map_err(|_| lacks(member))?, member, folder)
    };
    members.iter().map(stage_member).collect()
}

fn lacks(member: &Member) -> Failure {
    Failure::Mirror(format!("it holds no readable {}", member.name))
}

/// Writes `contents` to a temporary file, which is deleted unless it is put in place.
fn stage(contents: impl Read, member: &Member, folder: &Path) -> Result<NamedTempFile, Failure> {
    let unwritable = |cause| Failure::writing(folder, cause);
    // `create_new` gives the usual permissions; tempfile's own would hide public data from others.
    let mut file = tempfile::Builder::new()
        .prefix(PARTIAL_PREFIX)
        .make_in(folder, |path| File::create_new(path))
        .map_err(unwritable)?;
    verify(contents, member, |bytes| file.write_all(bytes).map_err(unwritable))?;
    file.as_file().sync_all().map_err(unwritable)?;
    Ok(file)
}

fn verify(
    contents: impl Read,
    member: &Member,
    mut sink: impl FnMut(&[u8]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut hash = Context::new(&SHA256);
    stream(contents, member.size, |bytes| {
        hash.update(bytes);
        sink(bytes)
    })?;
    let actual: String = hash.finish().as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
    let Member { name, sha256, .. } = *member;
    if actual != sha256 {
        return Err(Failure::Mirror(format!("{name} has the SHA-256 {actual}, not {sha256}")));
    }
    Ok(())
}

/// What is in the way may be someone's own data, so it is renamed and not overwritten.
fn replace(file: NamedTempFile, name: &str, folder: &Path) -> io::Result<()> {
    if let Some(path) = idx::find(folder, name) {
        let mut aside = path.with_added_extension("old");
        while aside.exists() {
            aside.add_extension("old");
        }
        fs::rename(path, aside)?;
    }
    file.persist(folder.join(name))?;
    Ok(())
}
