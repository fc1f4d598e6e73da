//! The image data sets: their names, their files and their examples in memory.

mod cifar;
mod examples;
pub(crate) mod folder;
pub(crate) mod idx;
mod source;
#[cfg(test)]
pub(crate) mod tests;

use std::fmt;
use std::path::Path;
use std::str::FromStr;

pub use examples::Examples;
pub use folder::household_power;
pub use idx::IdxFile;
pub use source::Source;

use crate::{Error, parse_name};

/// Every data set has this many classes.
pub(crate) const CLASSES: usize = 10;

/// The most examples that a file may hold.
const MAX_EXAMPLES: u64 = 10_000_000;

/// A set of labelled images in ten classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dataset {
    /// 4,000 + 1,000 digits of MNIST, built in.
    MnistSample,
    /// Handwritten digits, 28 × 28, grey (LeCun, Cortes and Burges).
    Mnist,
    /// Clothes, 28 × 28, grey (Xiao, Rasul and Vollgraf).
    FashionMnist,
    /// Photographs, 32 × 32, in colour (Krizhevsky, Nair and Hinton).
    Cifar10,
}

impl Dataset {
    pub(crate) const ALL: [Self; 4] =
        [Self::MnistSample, Self::Mnist, Self::FashionMnist, Self::Cifar10];

    /// The mean and standard deviation by which models standardise pixels in [0, 1].
    ///
    /// They are those of the published training split, fixed so that all participants agree.
    pub fn pixel_moments(self) -> (f32, f32) {
        match self {
            Self::MnistSample | Self::Mnist => (0.1307, 0.3081),
            Self::FashionMnist => (0.286, 0.353),
            Self::Cifar10 => (0.47, 0.25),
        }
    }

    pub(crate) const fn image(self) -> Planes {
        match self {
            Self::MnistSample | Self::Mnist | Self::FashionMnist => {
                Planes { channels: 1, side: 28 }
            }
            Self::Cifar10 => Planes { channels: 3, side: 32 },
        }
    }
}

impl fmt::Display for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::MnistSample => "mnist-sample",
            Self::Mnist => "mnist",
            Self::FashionMnist => "fashion-mnist",
            Self::Cifar10 => "cifar10",
        })
    }
}

impl FromStr for Dataset {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        parse_name("data set", &Self::ALL, name)
    }
}

/// One of the two parts of a data set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Split {
    /// The examples to learn from.
    Train,
    /// The examples held out to measure accuracy.
    Test,
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Train => "training",
            Self::Test => "test",
        })
    }
}

/// The shape of an image or a feature map: square planes, one after another, each row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Planes {
    pub(crate) channels: usize,
    pub(crate) side: usize,
}

impl Planes {
    pub(crate) const fn len(self) -> usize {
        self.channels * self.side * self.side
    }
}

fn check_count(path: &Path, count: u64) -> Result<usize, Error> {
    if (1..=MAX_EXAMPLES).contains(&count) {
        return Ok(count as usize);
    }
    Err(Error::damaged(path, format!("has {count} examples, but 1 to {MAX_EXAMPLES} are allowed")))
}

fn check_label(path: &Path, row: usize, label: u8) -> Result<u8, Error> {
    if usize::from(label) < CLASSES {
        return Ok(label);
    }
    Err(Error::damaged(path, format!("gives example {row} the label {label}, outside 0 to 9")))
}
