//! Mutual TLS 1.3 under the federation's own authority. Nothing here can skip verification.

use std::fmt::Display;
use std::sync::Arc;

use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use ringfed_protocol::Node;
use rustls::RootCertStore;
use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};

use crate::Error;

/// The protocol and its version. Peers that differ in it fail the handshake.
const ALPN: &[u8] = b"ringfed/1";

pub(crate) fn client(node: &Node) -> Result<QuicClientConfig, Error> {
    let mut config = rustls::ClientConfig::builder_with_provider(provider())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .map_err(unusable)?
        .with_root_certificates(roots(node)?)
        .with_client_cert_resolver(certified_key(node)?);
    config.alpn_protocols = vec![ALPN.into()];
    config.resumption = rustls::client::Resumption::disabled();
    config.try_into().map_err(unusable)
}

pub(crate) fn server(node: &Node) -> Result<QuicServerConfig, Error> {
    let verifier = WebPkiClientVerifier::builder_with_provider(roots(node)?, provider());
    let mut config = rustls::ServerConfig::builder_with_provider(provider())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .map_err(unusable)?
        .with_client_cert_verifier(verifier.build().map_err(unusable)?)
        .with_cert_resolver(certified_key(node)?);
    config.alpn_protocols = vec![ALPN.into()];
    // A resumed session would skip the check of the certificate's dates.
    config.session_storage = Arc::new(rustls::server::NoServerSessionStorage {});
    config.send_tls13_tickets = 0;
    config.try_into().map_err(unusable)
}

#[allow(
    deprecated,
    reason = "it lacks post-quantum key exchange, but no update's privacy rests on TLS"
)]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

fn roots(node: &Node) -> Result<Arc<RootCertStore>, Error> {
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from(&node.roster.authority[..])).map_err(unusable)?;
    Ok(Arc::new(roots))
}

fn certified_key(node: &Node) -> Result<Arc<SingleCertAndKey>, Error> {
    let certificate = node.certificate().ok_or_else(|| {
        unusable("the roster does not list these keys; ask the operator to add this node")
    })?;
    let der = node.identity.tls_key();
    let key = ring::sign::any_eddsa_type(&PrivatePkcs8KeyDer::from(&der[..])).map_err(unusable)?;
    Ok(Arc::new(CertifiedKey::new(vec![certificate.to_vec().into()], key).into()))
}

fn unusable(cause: impl Display) -> Error {
    Error::Credentials(cause.to_string())
}
