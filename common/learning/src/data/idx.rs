//! The IDX format of MNIST and Fashion-MNIST.
//!
//! A file is the bytes 0, 0, 8 (unsigned bytes) and the number of dimensions, then the size of
//! each dimension as a big-endian u32, then the values.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;

use super::{Dataset, Split, check_count, check_label};
use crate::Error;

const SIDE: usize = Dataset::Mnist.image().side;

/// The most values that one [`IdxFile`] may hold.
const MAX_VALUES: u64 = 1 << 31;

/// A whole IDX file of bytes, of any shape, packed or not.
#[non_exhaustive]
pub struct IdxFile {
    /// The values in each item: the product of all dimensions but the first.
    pub width: usize,
    /// The items, end to end.
    pub values: Vec<u8>,
}

impl IdxFile {
    /// `None` if the file is of another format.
    pub fn read(path: &Path) -> Result<Option<Self>, Error> {
        let file = File::open(path).map_err(|cause| Error::io("read", path, cause))?;
        let mut reader = Reader::new(path, file)?;
        let dimensions = match reader.word().map(u32::to_be_bytes) {
            Ok([0, 0, 8, dimensions @ 1..=4]) => dimensions,
            Ok([0, 0, 9..=14, 1..=4]) => {
                return Err(Error::damaged(path, "holds other values than unsigned bytes"));
            }
            _ => return Ok(None),
        };
        let (count, mut width) = (check_count(path, reader.word()?.into())? as u64, 1_u64);
        for _ in 1..dimensions {
            width = width.saturating_mul(reader.word()?.into());
        }
        let length = width.saturating_mul(count);
        if !(1..=MAX_VALUES).contains(&length) {
            let problem = format!("has {length} values, but 1 to {MAX_VALUES} are allowed");
            return Err(Error::damaged(path, problem));
        }
        let mut values = Vec::new();
        let read = reader.bytes.by_ref().take(length).read_to_end(&mut values);
        if (read.map_err(|cause| Error::reading(path, cause))? as u64) < length {
            return Err(Error::reading(path, io::ErrorKind::UnexpectedEof.into()));
        }
        reader.finish()?;
        Ok(Some(Self { width: width as usize, values }))
    }
}

/// The two files of a split.
#[derive(Clone, Debug)]
pub(super) enum Pair {
    Sample(Split),
    Files { images: PathBuf, labels: PathBuf },
}

/// The published names of a split's images and labels, without `.gz`.
pub(super) fn names(split: Split) -> [&'static str; 2] {
    match split {
        Split::Train => ["train-images-idx3-ubyte", "train-labels-idx1-ubyte"],
        Split::Test => ["t10k-images-idx3-ubyte", "t10k-labels-idx1-ubyte"],
    }
}

/// The file `name` in `folder`, under any of its common spellings.
pub(crate) fn find(folder: &Path, name: &str) -> Option<PathBuf> {
    let dotted = name.replace("-idx", ".idx");
    let packed = [format!("{name}.gz"), format!("{dotted}.gz")];
    let spellings = [name, &dotted, &packed[0], &packed[1]];
    spellings.iter().map(|spelling| folder.join(spelling)).find(|path| path.is_file())
}

/// Unpacks `raw` if it is gzip. Names cannot tell: browsers unpack a file and keep its `.gz`.
pub(crate) fn unpacked(raw: impl Read + 'static) -> io::Result<Box<dyn Read>> {
    let mut raw = BufReader::with_capacity(1 << 16, raw);
    Ok(if raw.fill_buf()?.starts_with(&[0x1f, 0x8b]) {
        Box::new(BufReader::with_capacity(1 << 16, MultiGzDecoder::new(raw)))
    } else {
        Box::new(raw)
    })
}

impl Pair {
    /// `None` if `folder` holds neither file. If it holds one, reading reports the other.
    pub(super) fn find(folder: &Path, split: Split) -> Option<Self> {
        let paths = names(split).map(|name| find(folder, name).ok_or_else(|| folder.join(name)));
        paths.iter().any(Result::is_ok).then(|| {
            let [images, labels] = paths.map(|(Ok(path) | Err(path))| path);
            Self::Files { images, labels }
        })
    }

    pub(super) fn labels(&self) -> Result<Vec<u8>, Error> {
        Ok(self.open()?.0)
    }

    /// Passes every label and image to `visit`, in order.
    pub(super) fn scan(&self, visit: &mut dyn FnMut(u8, &[u8])) -> Result<(), Error> {
        let (labels, mut images) = self.open()?;
        let mut image = [0; SIDE * SIDE];
        for label in labels {
            images.read(&mut image)?;
            visit(label, &image);
        }
        images.finish()
    }

    /// All the labels, and a reader at the first of as many images.
    fn open(&self) -> Result<(Vec<u8>, Reader<'_>), Error> {
        macro_rules! sample {
            ($name:literal) => {
                Reader::new(Path::new($name), &include_bytes!(concat!("../../sample/", $name))[..])?
            };
        }
        let (mut images, mut labels) = match self {
            Self::Sample(Split::Train) => {
                (sample!("train-images-idx3-ubyte.gz"), sample!("train-labels-idx1-ubyte.gz"))
            }
            Self::Sample(Split::Test) => {
                (sample!("t10k-images-idx3-ubyte.gz"), sample!("t10k-labels-idx1-ubyte.gz"))
            }
            Self::Files { images, labels } => (Reader::open(images)?, Reader::open(labels)?),
        };

        let image_count = images.header("images", 3)?;
        let (height, width) = (images.word()?, images.word()?);
        if (height, width) != (SIDE as u32, SIDE as u32) {
            let problem = format!("holds images of {height} x {width}, not {SIDE} x {SIDE}");
            return Err(Error::damaged(images.path, problem));
        }
        let label_count = labels.header("labels", 1)?;
        if label_count != image_count {
            let images = images.path.display();
            let problem = format!("has {label_count} labels for the {image_count} in {images}");
            return Err(Error::damaged(labels.path, problem));
        }

        let mut values = vec![0; label_count];
        labels.read(&mut values)?;
        labels.finish()?;
        for (row, &label) in values.iter().enumerate() {
            check_label(labels.path, row, label)?;
        }
        Ok((values, images))
    }
}

/// An unpacked stream whose errors name its file.
struct Reader<'a> {
    path: &'a Path,
    bytes: Box<dyn Read>,
}

impl<'a> Reader<'a> {
    fn open(path: &'a Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => Error::damaged(path, "is missing from its split"),
            _ => Error::reading(path, cause),
        })?;
        Self::new(path, file)
    }

    fn new(path: &'a Path, raw: impl Read + 'static) -> Result<Self, Error> {
        Ok(Self { path, bytes: unpacked(raw).map_err(|cause| Error::reading(path, cause))? })
    }

    /// Checks the magic number and returns the size of the first dimension.
    fn header(&mut self, contents: &str, dimensions: u32) -> Result<usize, Error> {
        if self.word()? != 0x0800 + dimensions {
            return Err(Error::damaged(self.path, format!("is not an IDX file of {contents}")));
        }
        check_count(self.path, self.word()?.into())
    }

    fn word(&mut self) -> Result<u32, Error> {
        let mut bytes = [0; 4];
        self.read(&mut bytes)?;
        Ok(u32::from_be_bytes(bytes))
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<(), Error> {
        self.bytes.read_exact(buffer).map_err(|cause| Error::reading(self.path, cause))
    }

    /// Reaching the end is also what makes gzip verify its checksum.
    fn finish(&mut self) -> Result<(), Error> {
        match self.bytes.read(&mut [0]) {
            Ok(0) => Ok(()),
            Ok(_) => Err(Error::damaged(self.path, "is longer than its header says")),
            Err(cause) => Err(Error::reading(self.path, cause)),
        }
    }
}
