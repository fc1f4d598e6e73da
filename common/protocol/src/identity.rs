//! A node's keys, all derived from one secret, and Ed25519 signatures.

use std::fmt;

use bytes::Bytes;
use ed25519_dalek::{Signature, Signer, SigningKey};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::extensions::Extensions;
use crate::sealing::{self, SealError};
use crate::{Digest, Statement};

/// The key that checks a node's signatures, and by which the roster knows the node.
pub type SigningPublicKey = ed25519_dalek::VerifyingKey;

/// The secret keys of one node or of the operator.
pub struct Identity {
    seed: Zeroizing<[u8; 32]>,
    signing: SigningKey,
    sealing: sealing::PrivateKey,
    public: PublicKeys,
}

/// The public halves of an [`Identity`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicKeys {
    /// Checks signatures.
    pub signing: SigningPublicKey,
    pub(crate) sealing: Bytes,
    pub(crate) tls: [u8; 32],
}

/// A statement with its author's signature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signed<T> {
    body: T,
    signature: Proof,
}

/// A signature, and the extensions that it covers beside the statement.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Proof {
    pub(crate) extensions: Option<Extensions>,
    pub(crate) signature: Signature,
}

/// A signature that does not match its statement and key.
#[derive(Debug, thiserror::Error)]
#[error("a signature does not verify")]
pub struct BadSignature;

/// Bytes from the operating system's random number generator.
pub fn random_bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the operating system provides randomness");
    bytes
}

impl Identity {
    /// Makes new keys.
    pub fn generate() -> Self {
        Self::from_seed(Zeroizing::new(random_bytes()))
    }

    /// The keys that a uniformly random, secret `seed` stands for.
    pub fn from_seed(seed: Zeroizing<[u8; 32]>) -> Self {
        let signing = SigningKey::from_bytes(&derive(&seed, "ringfed 1 signing key"));
        let (sealing, sealing_public) = sealing::key_pair(&derive(&seed, "ringfed 1 sealing key"));
        let tls = SigningKey::from_bytes(&derive(&seed, TLS_KEY)).verifying_key().to_bytes();
        let public = PublicKeys { signing: signing.verifying_key(), sealing: sealing_public, tls };
        Self { seed, signing, sealing, public }
    }

    pub(crate) fn seed(&self) -> &[u8; 32] {
        &self.seed
    }

    /// The keys that others may know.
    pub fn public(&self) -> &PublicKeys {
        &self.public
    }

    /// Signs a statement.
    pub fn sign<T: Statement>(&self, body: T) -> Signed<T> {
        self.sign_with(body, None)
    }

    /// Signs a statement together with its extensions, which only protocol 2 has.
    #[doc(hidden)]
    pub fn sign_with<T: Statement>(&self, body: T, extensions: Option<Extensions>) -> Signed<T> {
        let signature =
            self.signing.sign(&Extensions::digest(body.digest(), extensions.as_ref()).0);
        Signed { body, signature: Proof { extensions, signature } }
    }

    /// Opens what [`PublicKeys::seal`] sealed with the same `binding`.
    pub fn unseal(&self, binding: Digest, sealed: &[u8]) -> Result<Zeroizing<Vec<u8>>, SealError> {
        sealing::open(&self.sealing, binding, sealed)
    }

    /// The TLS key in PKCS #8 (RFC 8410, section 7).
    pub fn tls_key(&self) -> Zeroizing<Vec<u8>> {
        const PREFIX: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
        Zeroizing::new([PREFIX, &*derive(&self.seed, TLS_KEY)].concat())
    }

    /// A secret seed for dithering the update of one announcement, where it is rounded twice.
    #[doc(hidden)]
    pub fn dither_seed(&self, announcement: Digest) -> Zeroizing<[u8; 32]> {
        let key = derive(&self.seed, "ringfed 2 dither");
        Zeroizing::new(blake3::keyed_hash(&key, &announcement.0).into())
    }

    /// Lets a restarted server tell peers at once that their old connections are gone.
    pub fn connection_reset_key(&self) -> Zeroizing<[u8; 32]> {
        derive(&self.seed, "ringfed 1 connection reset key")
    }
}

const TLS_KEY: &str = "ringfed 1 TLS key";

pub(crate) fn derive(secret: &[u8; 32], context: &str) -> Zeroizing<[u8; 32]> {
    Zeroizing::new(blake3::derive_key(context, secret))
}

impl fmt::Debug for Identity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Identity").finish_non_exhaustive()
    }
}

impl<T: Statement> Signed<T> {
    /// The statement, if `author` signed it.
    pub fn verify(&self, author: &SigningPublicKey) -> Result<&T, BadSignature> {
        author
            .verify_strict(&self.name().0, &self.signature.signature)
            .map_err(|_| BadSignature)?;
        Ok(&self.body)
    }

    /// The digest that is signed: of the statement and its extensions.
    #[doc(hidden)]
    pub fn name(&self) -> Digest {
        Extensions::digest(self.body.digest(), self.extensions())
    }

    #[doc(hidden)]
    pub fn extensions(&self) -> Option<&Extensions> {
        self.signature.extensions.as_ref()
    }

    /// The statement, to find its author or after an earlier check.
    pub fn unverified(&self) -> &T {
        &self.body
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extensions::Weight;

    #[derive(Serialize, Deserialize)]
    struct Yes(u8);
    #[derive(Serialize, Deserialize)]
    struct No(u8);
    impl Statement for Yes {
        const CONTEXT: &'static str = "yes";
    }
    impl Statement for No {
        const CONTEXT: &'static str = "no";
    }

    #[test]
    fn a_signature_binds_author_content_and_kind() {
        let (author, other) = (Identity::generate(), Identity::generate());
        let key = author.public().signing;
        let signed = author.sign(Yes(1));
        assert!(signed.verify(&key).is_ok());
        assert!(signed.verify(&other.public().signing).is_err());
        assert!(Signed { body: Yes(2), signature: signed.signature.clone() }.verify(&key).is_err());
        assert!(Signed { body: No(1), signature: signed.signature }.verify(&key).is_err());
    }

    #[test]
    fn a_signature_binds_the_extensions_and_survives_encoding() {
        let author = Identity::generate();
        let key = author.public().signing;
        let weighing = |weight| Some(Extensions::default().with(&Weight(weight)));
        let lists = [None, Some(Extensions::default()), weighing(1), weighing(2)];
        for own in &lists {
            let signed = author.sign_with(Yes(1), own.clone());
            let mut signed: Signed<Yes> = crate::decode(&crate::encode(&signed)).unwrap();
            assert_eq!(signed.extensions(), own.as_ref());
            for other in &lists {
                signed.signature.extensions.clone_from(other);
                assert_eq!(signed.verify(&key).is_ok(), other == own);
            }
        }
    }

    #[test]
    fn a_signed_statement_survives_json() {
        let author = Identity::generate();
        let text = serde_json::to_string(&author.sign(Yes(1))).unwrap();
        let signed: Signed<Yes> = serde_json::from_str(&text).unwrap();
        assert!(signed.verify(&author.public().signing).is_ok());
    }

    #[test]
    fn debug_shows_no_secret() {
        assert_eq!(format!("{:?}", Identity::generate()), "Identity { .. }");
    }
}
