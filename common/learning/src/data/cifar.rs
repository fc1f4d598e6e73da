//! The binary format of CIFAR-10: no header, and for each example a label, then the red, green
//! and blue planes.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use super::{Dataset, Split, check_count, check_label};
use crate::Error;

const RECORD: usize = 1 + Dataset::Cifar10.image().len();

/// The batch files of a split.
#[derive(Clone, Debug)]
pub(super) struct Batches(Vec<PathBuf>);

/// The published names of a split's batches.
pub(super) fn names(split: Split) -> Vec<String> {
    match split {
        Split::Train => (1..=5).map(|batch| format!("data_batch_{batch}.bin")).collect(),
        Split::Test => vec!["test_batch.bin".to_owned()],
    }
}

impl Batches {
    /// Whichever batches `folder` holds: a site may have only some.
    pub(super) fn find(folder: &Path, split: Split) -> Option<Self> {
        let paths = names(split).into_iter().map(|name| folder.join(name));
        let present: Vec<_> = paths.filter(|path| path.is_file()).collect();
        (!present.is_empty()).then_some(Self(present))
    }

    pub(super) fn labels(&self) -> Result<Vec<u8>, Error> {
        let mut labels = Vec::new();
        self.scan(&mut |label, _| labels.push(label))?;
        Ok(labels)
    }

    /// Passes every label and image to `visit`, in order.
    pub(super) fn scan(&self, visit: &mut dyn FnMut(u8, &[u8])) -> Result<(), Error> {
        self.0.iter().try_for_each(|path| scan_batch(path, visit))
    }
}

fn scan_batch(path: &Path, visit: &mut dyn FnMut(u8, &[u8])) -> Result<(), Error> {
    let failed = |cause| Error::reading(path, cause);
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if !size.is_multiple_of(RECORD as u64) {
        let problem = format!("is truncated: {size} bytes are not whole records of {RECORD}");
        return Err(Error::damaged(path, problem));
    }
    let mut records = BufReader::with_capacity(1 << 16, file);
    let mut record = [0; RECORD];
    for row in 0..check_count(path, size / RECORD as u64)? {
        records.read_exact(&mut record).map_err(failed)?;
        visit(check_label(path, row, record[0])?, &record[1..]);
    }
    Ok(())
}
