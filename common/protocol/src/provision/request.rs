//! A site's request to join, which holds its public keys and no secret.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::ProvisionError;
use crate::storage::{self, StorageError, Stored, Unreadable};
use crate::{Digest, Identity, PublicKeys, Signed, Statement, node, roster};

/// Version 1 of the stored form.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) name: String,
    pub(super) keys: PublicKeys,
}

impl Statement for Request {
    const CONTEXT: &'static str = "ringfed 1 request";
}

impl Stored for Signed<Request> {
    const KIND: &'static str = "request";
    const MAX_BYTES: u64 = 16 << 10;
}

/// Makes a site's keys in `folder`. Returns the request to send to the operator.
pub fn request(folder: &Path, name: &str) -> Result<(PathBuf, Digest), ProvisionError> {
    roster::check_name(name).map_err(super::invalid)?;
    let path = folder.join(format!("{name}.request"));
    if path.exists() {
        return Err(StorageError::Exists(path).into());
    }
    let identity = Identity::generate();
    storage::create_folder(folder)?;
    node::save_identity(folder, &identity)?;
    let request = Request { name: name.into(), keys: identity.public().clone() };
    storage::create(&path, &identity.sign(request).to_stored())?;
    Ok((path, identity.public().fingerprint()))
}

impl Request {
    /// Reads a request, and checks that its author holds the signing key in it.
    pub(super) fn load(path: &Path) -> Result<Self, ProvisionError> {
        let signed =
            storage::load_versioned::<Signed<Self>, _>(path, |version, bytes| match version {
                1 => Signed::<Self>::from_stored(bytes),
                other => Err(Unreadable::UnknownVersion(other)),
            })?;
        let keys = &signed.unverified().keys;
        if signed.verify(&keys.signing).is_err() || keys.seal(Digest([0; 32]), &[]).is_err() {
            return Err(ProvisionError::Invalid(format!(
                "{path:?} has an invalid signature or key; ask the site for a new request"
            )));
        }
        Ok(signed.unverified().clone())
    }
}

impl PublicKeys {
    /// What a site reads out so that others can recognise its keys in a roster.
    pub fn fingerprint(&self) -> Digest {
        Digest::in_context("ringfed 1 public keys", self)
    }
}
