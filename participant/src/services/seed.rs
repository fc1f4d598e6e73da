//! The secret from which a client's keys for inference are derived.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ringfed_protocol::{Node, random_bytes, storage};
use zeroize::Zeroizing;

const FILE: &str = "inference.key";
const KIND: &str = "inference-key";
const VERSION: u32 = 1;
/// Limits what one key opens, and how many of its decryptions anyone can observe.
const LIFETIME: Duration = Duration::from_secs(24 * 3600);

/// While a client keeps its seed, the server's copy of its evaluation keys stays good.
#[derive(Clone)]
pub struct Seed {
    pub(super) bytes: Zeroizing<[u8; 32]>,
    file: Option<PathBuf>,
}

impl Seed {
    /// A seed that is never stored.
    pub fn fresh() -> Self {
        Self { bytes: random_bytes().into(), file: None }
    }

    /// The seed in the node's state folder. One that is missing, damaged or a day old is replaced,
    /// which only costs sending keys again.
    pub fn of(node: &Node) -> Self {
        let (folder, file) = (node.state_folder(), node.state_folder().join(FILE));
        let bytes = load(&file).unwrap_or_else(|| {
            let bytes = Self::fresh().bytes;
            let content =
                Zeroizing::new([&storage::header(KIND, VERSION)[..], &bytes[..]].concat());
            drop(fs::remove_file(&file));
            if let Err(error) =
                storage::create_folder(&folder).and_then(|()| storage::create(&file, &content))
            {
                tracing::warn!("keys will have to be sent again next time: {error}");
            }
            bytes
        });
        Self { bytes, file: Some(file) }
    }

    /// Whether a ciphertext decrypts says something of the key, so a key fails at most once.
    pub(super) fn retire(&self) {
        drop(self.file.as_ref().map(fs::remove_file));
    }
}

fn load(file: &Path) -> Option<Zeroizing<[u8; 32]>> {
    fs::metadata(file).ok()?.modified().ok()?.elapsed().ok().filter(|&age| age < LIFETIME)?;
    let content = Zeroizing::new(storage::read(file, 1024).ok()?);
    Some(Zeroizing::new(storage::strip_header(KIND, VERSION, &content).ok()?.try_into().ok()?))
}
