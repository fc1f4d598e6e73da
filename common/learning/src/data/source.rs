//! Finds a data set's files and loads examples from them.

use std::path::{Path, PathBuf};

use super::{Dataset, Examples, Split, cifar, folder, idx};
use crate::Error;

/// A data set that has been located but not yet read.
#[derive(Clone, Debug)]
pub struct Source {
    dataset: Dataset,
    folder: PathBuf,
    train: Option<Files>,
    test: Option<Files>,
}

#[derive(Clone, Debug)]
enum Files {
    Idx(idx::Pair),
    Cifar(cifar::Batches),
}

impl Source {
    /// Looks for `dataset` in `dir`, which is the set's own folder or its parent.
    ///
    /// Without `dir` it looks in the user's cache folder, which `RINGFED_CACHE` overrides. One
    /// split is enough, and a file may hold from 1 to 10,000,000 examples. The built-in sample
    /// refuses a `dir`, so that nobody trains on it believing it to be their own data.
    pub fn new(dataset: Dataset, dir: Option<&Path>) -> Result<Self, Error> {
        if dataset == Dataset::MnistSample {
            if let Some(dir) = dir {
                let allowed = "unset for the built-in mnist-sample; set data.name to what it holds";
                return Err(Error::setting("data.dir", dir.display(), allowed));
            }
            let [train, test] =
                [Split::Train, Split::Test].map(|split| Some(Files::Idx(idx::Pair::Sample(split))));
            return Ok(Self { dataset, folder: PathBuf::new(), train, test });
        }

        let root = dir.map_or_else(folder::cache, |dir| Ok(dir.to_owned()))?;
        let mut folders: Vec<_> = folder::names(dataset).iter().map(|n| root.join(n)).collect();
        // MNIST and Fashion-MNIST share their file names, so the cache's top level is no set's own.
        folders.extend(dir.into_iter().flat_map(|dir| [dir.to_owned(), dir.join("raw")]));
        let suggested = dir.unwrap_or(&folders[0]).to_owned();
        folders
            .into_iter()
            .map(|folder| Self::in_folder(dataset, folder))
            .find(|source| source.has(Split::Train) || source.has(Split::Test))
            .ok_or_else(|| missing(dataset, &[Split::Train, Split::Test], suggested))
    }

    /// Whether any file of `split` exists. If none does, reading gives [`Error::Missing`].
    pub(super) fn has(&self, split: Split) -> bool {
        self.files(split).is_ok()
    }

    /// The class of every example, from 0 to 9.
    pub fn labels(&self, split: Split) -> Result<Vec<u8>, Error> {
        match self.files(split)? {
            Files::Idx(pair) => pair.labels(),
            Files::Cifar(batches) => batches.labels(),
        }
    }

    /// Every example of `split`.
    pub fn load(&self, split: Split) -> Result<Examples, Error> {
        let mut examples = Examples::new(self.dataset);
        self.scan(split, &mut |label, image| examples.push(label, image))?;
        Ok(examples)
    }

    /// The examples at `rows`, in that order. The rest are checked as they stream past.
    pub fn load_rows(&self, split: Split, rows: &[usize]) -> Result<Examples, Error> {
        let mut ascending = rows.to_vec();
        ascending.sort_unstable();
        let mut kept = Examples::new(self.dataset);
        let mut seen = 0;
        self.scan(split, &mut |label, image| {
            while ascending.get(kept.len()) == Some(&seen) {
                kept.push(label, image);
            }
            seen += 1;
        })?;
        if let Some(&row) = ascending.get(kept.len()) {
            return Err(Error::NoSuchRow { row, split, examples: seen });
        }
        if rows == ascending {
            return Ok(kept);
        }
        let mut ordered = Examples::new(self.dataset);
        for row in rows {
            let index = ascending.partition_point(|other| other < row);
            ordered.push(kept.label(index), kept.image(index));
        }
        Ok(ordered)
    }

    fn in_folder(dataset: Dataset, folder: PathBuf) -> Self {
        let [train, test] = [Split::Train, Split::Test].map(|split| match dataset {
            Dataset::Cifar10 => cifar::Batches::find(&folder, split).map(Files::Cifar),
            _ => idx::Pair::find(&folder, split).map(Files::Idx),
        });
        Self { dataset, folder, train, test }
    }

    fn files(&self, split: Split) -> Result<&Files, Error> {
        let files = match split {
            Split::Train => &self.train,
            Split::Test => &self.test,
        };
        files.as_ref().ok_or_else(|| missing(self.dataset, &[split], self.folder.clone()))
    }

    fn scan(&self, split: Split, visit: &mut dyn FnMut(u8, &[u8])) -> Result<(), Error> {
        match self.files(split)? {
            Files::Idx(pair) => pair.scan(visit),
            Files::Cifar(batches) => batches.scan(visit),
        }
    }
}

/// Reports the first of `splits`, and asks for the files of all.
fn missing(dataset: Dataset, splits: &[Split], folder: PathBuf) -> Error {
    let names = splits.iter().flat_map(|&split| match dataset {
        Dataset::Cifar10 => cifar::names(split),
        _ => idx::names(split).map(|name| format!("{name}.gz")).to_vec(),
    });
    let files = names.collect::<Vec<_>>().join(", ");
    Error::Missing { dataset, split: splits[0], files, folder }
}
