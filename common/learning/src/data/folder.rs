//! Where data sets are kept.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Dataset;
use crate::Error;

/// `RINGFED_CACHE`, or else `ringfed` in the platform's cache folder.
pub(crate) fn cache() -> Result<PathBuf, Error> {
    cache_in(env::var_os)
}

fn cache_in(environment: impl Fn(&'static str) -> Option<OsString>) -> Result<PathBuf, Error> {
    let variable = |name| environment(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let platform = || {
        if cfg!(windows) {
            variable("LOCALAPPDATA")
        } else if cfg!(target_os = "macos") {
            Some(env::home_dir()?.join("Library/Caches"))
        } else {
            let chosen = variable("XDG_CACHE_HOME").filter(|path| path.is_absolute());
            chosen.or_else(|| Some(env::home_dir()?.join(".cache")))
        }
    };
    variable("RINGFED_CACHE")
        .or_else(|| Some(platform()?.join("ringfed")))
        .ok_or(Error::NoCacheFolder)
}

/// What a set's own folder may be called within its parent: our name, then those of other tools.
pub(crate) fn names(dataset: Dataset) -> &'static [&'static str] {
    match dataset {
        Dataset::MnistSample | Dataset::Mnist => &["mnist", "MNIST/raw", "MNIST"],
        Dataset::FashionMnist => &["fashion-mnist", "FashionMNIST/raw", "FashionMNIST"],
        Dataset::Cifar10 => &["cifar-10-batches-bin", "cifar10/cifar-10-batches-bin", "cifar10"],
    }
}

/// The table of household power readings in `dir`, or else in the user's cache, if it is there.
pub fn household_power(dir: Option<&Path>) -> Option<PathBuf> {
    let root = dir.map(Path::to_owned).or_else(|| cache().ok())?;
    let names = ["household_power_consumption.txt", "household_power.csv"];
    let folders = [root.join("household-power"), root];
    folders
        .iter()
        .flat_map(|folder| names.map(|name| folder.join(name)))
        .find(|path| path.is_file())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ringfed_cache_overrides_the_platform_unless_it_is_empty() {
        let with = |value: &str| {
            cache_in(|name| Some(if name == "RINGFED_CACHE" { value } else { "/platform" }.into()))
        };
        assert_eq!(with("mine").unwrap(), PathBuf::from("mine"));
        assert!(with("").unwrap().ends_with("ringfed"));
    }
}
