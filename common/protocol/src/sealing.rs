//! Encryption of small secrets to one node (HPKE, RFC 9180) or to all participants.
//!
//! The KEM is X-Wing (ML-KEM-768 with X25519). A classical one would be the weak link, since
//! the keys that it carries protect lattice ciphertexts.

use std::fmt;

use bytes::Bytes;
use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305, XNonce};
use hpke::aead::ChaCha20Poly1305;
use hpke::kdf::HkdfSha256;
use hpke::kem::XWing;
use hpke::{Deserializable, Kem, OpModeR, OpModeS, Serializable};
use ringfed_aggregation::{GroupKey, Settings};
use zeroize::Zeroizing;

use crate::identity::{derive, random_bytes};
use crate::{Digest, PublicKeys};

pub(crate) type PrivateKey = <XWing as Kem>::PrivateKey;
type PublicKey = <XWing as Kem>::PublicKey;
type EncappedKey = <XWing as Kem>::EncappedKey;

const INFO: &[u8] = b"ringfed 1";
const TAG_BYTES: usize = 16;
const NONCE_BYTES: usize = 24;

/// Sealing or unsealing failed.
#[derive(Debug, thiserror::Error)]
pub enum SealError {
    /// The recipient's key is not an X-Wing key.
    #[error("a public sealing key is invalid; the site must make a new request")]
    InvalidKey,
    /// The data was altered, or sealed for another recipient or purpose.
    #[error("sealed data was altered, or was meant for another node or round")]
    DoesNotOpen,
}

/// The seed is X-Wing's own private key, so identities do not depend on HPKE's derivation of keys.
pub(crate) fn key_pair(seed: &[u8; 32]) -> (PrivateKey, Bytes) {
    let private = PrivateKey::from_bytes(seed).expect("any 32 bytes are an X-Wing key");
    let public = XWing::sk_to_pk(&private);
    (private, Bytes::copy_from_slice(&public.to_bytes()))
}

impl PublicKeys {
    /// Encrypts `secret` so that only this node opens it, and only with the same `binding`.
    pub fn seal(&self, binding: Digest, secret: &[u8]) -> Result<Bytes, SealError> {
        seal(&self.sealing, binding, secret)
    }

    /// The length of what [`seal`](Self::seal) makes of `secret_bytes` bytes.
    pub fn sealed_bytes(secret_bytes: usize) -> usize {
        EncappedKey::size() + secret_bytes + TAG_BYTES
    }
}

pub(crate) fn is_public_key(bytes: &[u8]) -> bool {
    PublicKey::from_bytes(bytes).is_ok()
}

pub(crate) fn seal(key: &[u8], binding: Digest, secret: &[u8]) -> Result<Bytes, SealError> {
    let key = PublicKey::from_bytes(key).map_err(|_| SealError::InvalidKey)?;
    let (encapped, ciphertext) = hpke::single_shot_seal::<ChaCha20Poly1305, HkdfSha256, XWing>(
        &OpModeS::Base,
        &key,
        INFO,
        secret,
        &binding.0,
    )
    .map_err(|_| SealError::InvalidKey)?;
    Ok([&encapped.to_bytes()[..], &ciphertext].concat().into())
}

pub(crate) fn open(
    key: &PrivateKey,
    binding: Digest,
    sealed: &[u8],
) -> Result<Zeroizing<Vec<u8>>, SealError> {
    let (encapped, ciphertext) =
        sealed.split_at_checked(EncappedKey::size()).ok_or(SealError::DoesNotOpen)?;
    let encapped = EncappedKey::from_bytes(encapped).map_err(|_| SealError::DoesNotOpen)?;
    hpke::single_shot_open::<ChaCha20Poly1305, HkdfSha256, XWing>(
        &OpModeR::Base,
        key,
        &encapped,
        INFO,
        ciphertext,
        &binding.0,
    )
    .map(Zeroizing::new)
    .map_err(|_| SealError::DoesNotOpen)
}

/// The secret that a roster's participants share, and that no other node has.
pub struct GroupSecret(Zeroizing<[u8; 32]>);

impl GroupSecret {
    /// How many bytes [`seal`](Self::seal) adds.
    pub const OVERHEAD: usize = TAG_BYTES + NONCE_BYTES;

    /// Makes a new secret.
    pub fn generate() -> Self {
        Self(Zeroizing::new(random_bytes()))
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Zeroizing::new).map(Self)
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &*self.0
    }

    /// An unrelated secret for one use.
    pub(crate) fn derived(&self, context: &str) -> Self {
        Self(derive(&self.0, context))
    }

    pub(crate) fn hasher(&self, context: &str) -> Zeroizing<blake3::Hasher> {
        Zeroizing::new(blake3::Hasher::new_keyed(&derive(&self.0, context)))
    }

    /// A public name that commits to the secret.
    pub fn id(&self) -> Digest {
        Digest(*derive(&self.0, "ringfed 1 group id"))
    }

    /// The key pair of the `public-key` scheme.
    pub fn lattice_key(&self, settings: Settings) -> Result<GroupKey, ringfed_aggregation::Error> {
        GroupKey::derive(settings, &derive(&self.0, "ringfed 1 group lattice key"))
    }

    /// Encrypts in place. Reserve [`OVERHEAD`](Self::OVERHEAD) bytes to spare a copy.
    pub fn seal(&self, binding: Digest, data: Zeroizing<Vec<u8>>) -> Vec<u8> {
        self.seal_with(random_bytes(), binding, data)
    }

    /// A `nonce` must never come with other data or another binding.
    pub(crate) fn seal_with(
        &self,
        nonce: [u8; NONCE_BYTES],
        binding: Digest,
        mut data: Zeroizing<Vec<u8>>,
    ) -> Vec<u8> {
        let nonce = XNonce::from(nonce);
        self.cipher()
            .encrypt_in_place(&nonce, &binding.0, &mut *data)
            .expect("a model is far below the cipher's limit of 256 GiB");
        data.extend_from_slice(&nonce);
        std::mem::take(&mut data)
    }

    /// Opens what [`seal`](Self::seal) sealed with the same `binding`.
    pub fn unseal(&self, binding: Digest, data: Vec<u8>) -> Result<Zeroizing<Vec<u8>>, SealError> {
        let mut data = Zeroizing::new(data);
        let (rest, nonce) = data.split_last_chunk::<NONCE_BYTES>().ok_or(SealError::DoesNotOpen)?;
        let (length, nonce) = (rest.len(), XNonce::from(*nonce));
        data.truncate(length);
        self.cipher()
            .decrypt_in_place(&nonce, &binding.0, &mut *data)
            .map_err(|_| SealError::DoesNotOpen)?;
        Ok(data)
    }

    fn cipher(&self) -> XChaCha20Poly1305 {
        XChaCha20Poly1305::new((&*derive(&self.0, "ringfed 1 group sealing key")).into())
    }
}

impl fmt::Debug for GroupSecret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("GroupSecret").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Identity;

    const HERE: Digest = Digest([1; 32]);
    const ELSEWHERE: Digest = Digest([2; 32]);

    #[test]
    fn only_the_recipient_opens_and_only_in_the_same_context() {
        let (recipient, other) = (Identity::generate(), Identity::generate());
        let sealed = recipient.public().seal(HERE, b"share").unwrap();
        assert_eq!(sealed.len(), PublicKeys::sealed_bytes(5));
        assert_eq!(*recipient.unseal(HERE, &sealed).unwrap(), b"share");
        assert!(recipient.unseal(ELSEWHERE, &sealed).is_err());
        assert!(other.unseal(HERE, &sealed).is_err());
        assert!(recipient.unseal(HERE, &sealed[..100]).is_err());
    }

    #[test]
    fn only_the_group_opens_and_only_in_the_same_context() {
        let group = GroupSecret::generate();
        let sealed = group.seal(HERE, b"model".to_vec().into());
        assert_eq!(sealed.len(), 5 + GroupSecret::OVERHEAD);
        assert_eq!(*group.unseal(HERE, sealed.clone()).unwrap(), b"model");
        assert!(group.unseal(ELSEWHERE, sealed.clone()).is_err());
        assert!(GroupSecret::generate().unseal(HERE, sealed).is_err());
        assert!(group.unseal(HERE, vec![0; 3]).is_err());
    }
}
