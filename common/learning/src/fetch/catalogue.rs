//! What is published where, and its checksums.
//!
//! Checksums are of the unpacked files, because mirrors and distributions repack the archives.

use std::fmt;
use std::str::FromStr;

use crate::data::folder;
use crate::{Dataset, Error, parse_name};

/// A data set that can be fetched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Download {
    /// See [`Dataset::Mnist`]. 12 MB, or 55 MB unpacked.
    Mnist,
    /// See [`Dataset::FashionMnist`]. 31 MB, or 55 MB unpacked.
    FashionMnist,
    /// See [`Dataset::Cifar10`]. 170 MB, or 184 MB unpacked.
    Cifar10,
    /// `household_power_consumption.txt`: one home's electricity use, minute by minute (Hebrail
    /// and Berard, UCI Machine Learning Repository, CC BY 4.0). 21 MB, or 133 MB unpacked.
    HouseholdPower,
}

impl Download {
    pub(super) const ALL: [Self; 4] =
        [Self::Mnist, Self::FashionMnist, Self::Cifar10, Self::HouseholdPower];

    pub(super) fn folder(self) -> &'static str {
        match self {
            Self::Mnist => folder::names(Dataset::Mnist)[0],
            Self::FashionMnist => folder::names(Dataset::FashionMnist)[0],
            Self::Cifar10 => folder::names(Dataset::Cifar10)[0],
            Self::HouseholdPower => "household-power",
        }
    }

    /// Base URLs, in the order to try them.
    pub(super) fn mirrors(self) -> &'static [&'static str] {
        match self {
            Self::Mnist => &[
                "https://storage.googleapis.com/cvdf-datasets/mnist",
                "https://ossci-datasets.s3.amazonaws.com/mnist",
            ],
            Self::FashionMnist => &[
                "https://storage.googleapis.com/tensorflow/tf-keras-datasets",
                "https://github.com/zalandoresearch/fashion-mnist/raw/master/data/fashion",
            ],
            Self::Cifar10 => &["https://www.cs.toronto.edu/~kriz"],
            Self::HouseholdPower => &["https://archive.ics.uci.edu/static/public/235"],
        }
    }

    pub(super) fn archives(self) -> &'static [Archive<'static>] {
        match self {
            Self::Mnist => &MNIST,
            Self::FashionMnist => &FASHION_MNIST,
            Self::Cifar10 => &[CIFAR10],
            Self::HouseholdPower => &[HOUSEHOLD_POWER],
        }
    }
}

impl fmt::Display for Download {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mnist => Dataset::Mnist.fmt(f),
            Self::FashionMnist => Dataset::FashionMnist.fmt(f),
            Self::Cifar10 => Dataset::Cifar10.fmt(f),
            Self::HouseholdPower => f.pad("household-power"),
        }
    }
}

impl FromStr for Download {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        parse_name("data set to fetch", &Self::ALL, name)
    }
}

/// One file on a mirror.
#[derive(Clone, Copy)]
pub(super) struct Archive<'a> {
    pub(super) name: &'a str,
    pub(super) packing: Packing,
    /// As published. A mirror's copy may be up to twice as large.
    pub(super) size: u64,
    pub(super) members: &'a [Member<'a>],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Packing {
    Gzip,
    TarGzip,
    Zip,
}

/// A file to take from an archive.
#[derive(Clone, Copy)]
pub(super) struct Member<'a> {
    pub(super) name: &'a str,
    pub(super) size: u64,
    pub(super) sha256: &'a str,
}

macro_rules! idx {
    ($name:literal, $packed:literal, $size:literal, $sha256:literal) => {
        Archive {
            name: concat!($name, ".gz"),
            packing: Packing::Gzip,
            size: $packed,
            members: &[Member { name: $name, size: $size, sha256: $sha256 }],
        }
    };
}

const MNIST: [Archive; 4] = [
    idx!(
        "train-images-idx3-ubyte",
        9_912_422,
        47_040_016,
        "ba891046e6505d7aadcbbe25680a0738ad16aec93bde7f9b65e87a2fc25776db"
    ),
    idx!(
        "train-labels-idx1-ubyte",
        28_881,
        60_008,
        "65a50cbbf4e906d70832878ad85ccda5333a97f0f4c3dd2ef09a8a9eef7101c5"
    ),
    idx!(
        "t10k-images-idx3-ubyte",
        1_648_877,
        7_840_016,
        "0fa7898d509279e482958e8ce81c8e77db3f2f8254e26661ceb7762c4d494ce7"
    ),
    idx!(
        "t10k-labels-idx1-ubyte",
        4_542,
        10_008,
        "ff7bcfd416de33731a308c3f266cc351222c34898ecbeaf847f06e48f7ec33f2"
    ),
];

const FASHION_MNIST: [Archive; 4] = [
    idx!(
        "train-images-idx3-ubyte",
        26_421_880,
        47_040_016,
        "c59f468a2f672dc815687fe0f83887768d799fd8a3f3276145d20f83aa44d888"
    ),
    idx!(
        "train-labels-idx1-ubyte",
        29_515,
        60_008,
        "bad3541b69d912435c50bb6ba87bec294ff4f6a2e1246121d8633921760443d9"
    ),
    idx!(
        "t10k-images-idx3-ubyte",
        4_422_102,
        7_840_016,
        "5b4141f0afbad91edebe8549f8fcffe087ea10ca49f1dbef5c9a5cd8815ce37b"
    ),
    idx!(
        "t10k-labels-idx1-ubyte",
        5_148,
        10_008,
        "0402a96d92fd2663957122ceb108a494c5af83dab82d92729df917d7dec38c34"
    ),
];

const fn batch(name: &'static str, sha256: &'static str) -> Member<'static> {
    Member { name, size: 30_730_000, sha256 }
}

const CIFAR10: Archive = Archive {
    name: "cifar-10-binary.tar.gz",
    packing: Packing::TarGzip,
    size: 170_052_171,
    members: &[
        batch(
            "data_batch_1.bin",
            "cee916563c9f80d84e3cc88e17fdc0941787f1244f00a67874d45b261883ada5",
        ),
        batch(
            "data_batch_2.bin",
            "a591ca11fa1708a91ee40f54b3da4784ccd871ecf2137de63f51ada8b3fa57ed",
        ),
        batch(
            "data_batch_3.bin",
            "bbe8596564c0f86427f876058170b84dac6670ddf06d79402899d93ceea26f67",
        ),
        batch(
            "data_batch_4.bin",
            "014e562d6e23c72197cc727519169a60359f5eccd8945ad5a09d710285ff4e48",
        ),
        batch(
            "data_batch_5.bin",
            "755304fc0b379caeae8c14f0dac912fbc7d6cd469eb67a1029a08a39453a9add",
        ),
        batch("test_batch.bin", "8e2eb146ae340b09e24670f29cabc6326dba54da8789dab6768acf480273f65b"),
    ],
};

const HOUSEHOLD_POWER: Archive = Archive {
    name: "individual+household+electric+power+consumption.zip",
    packing: Packing::Zip,
    size: 20_640_916,
    members: &[Member {
        name: "household_power_consumption.txt",
        size: 132_960_755,
        sha256: "4259c9d7ece5dbee9ab8d53682baac68d791c864f0f64a52b4043cb3b90894b7",
    }],
};
