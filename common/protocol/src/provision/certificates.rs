//! The federation's own certificate authority.

use std::net::IpAddr;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyPair, KeyUsagePurpose, PKCS_ED25519, PublicKeyData, SignatureAlgorithm,
};
use zeroize::Zeroizing;

use super::ProvisionError;
use crate::roster::federation_name;
use crate::{Identity, PublicKeys};

const DAY: Duration = Duration::from_secs(24 * 3600);

/// What a certificate is good for. A participant's cannot pose as a server's.
#[derive(Clone, Copy)]
pub(super) enum Role<'a> {
    Participant,
    Coordinator(&'a [String]),
    Relay(&'a [String]),
}

pub(super) struct Authority {
    key: Zeroizing<KeyPair>,
    params: CertificateParams,
    valid_for: Duration,
}

impl Authority {
    pub(super) fn new(operator: &Identity, valid_days: u16) -> Result<Self, ProvisionError> {
        let key = Zeroizing::new(KeyPair::try_from(operator.tls_key().as_slice()).map_err(failed)?);
        let mut params = CertificateParams::default();
        // A name of its own makes another federation's certificate an unknown issuer's.
        let federation = federation_name(&operator.public().signing);
        params.distinguished_name = named(&format!("ringfed federation {federation}"));
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        Ok(Self { key, params, valid_for: DAY * u32::from(valid_days) })
    }

    pub(super) fn certificate(&self) -> Result<Bytes, ProvisionError> {
        Ok(self.params.self_signed(&*self.key).map_err(failed)?.der().to_vec().into())
    }

    pub(super) fn issue(
        &self,
        name: &str,
        keys: &PublicKeys,
        role: Role<'_>,
    ) -> Result<Bytes, ProvisionError> {
        use ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
        let (hosts, usages) = match role {
            Role::Participant => (&[][..], vec![ClientAuth]),
            Role::Coordinator(hosts) => (hosts, vec![ServerAuth]),
            Role::Relay(hosts) => (hosts, vec![ServerAuth, ClientAuth]),
        };
        hosts.iter().try_for_each(|host| check_host(host))?;
        let mut params = CertificateParams::new(hosts).map_err(failed)?;
        params.distinguished_name = named(name);
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = usages;
        // Valid since yesterday, for sites whose clocks are behind.
        let now = SystemTime::now();
        params.not_before = (now - DAY).into();
        params.not_after = (now + self.valid_for - Duration::from_secs(1)).into();
        let issuer = Issuer::from_params(&self.params, &*self.key);
        Ok(params.signed_by(&TlsKey(keys.tls), &issuer).map_err(failed)?.der().to_vec().into())
    }
}

fn failed(cause: rcgen::Error) -> ProvisionError {
    ProvisionError::Certificate(cause.to_string())
}

fn check_host(host: &str) -> Result<(), ProvisionError> {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && !label.starts_with('-')
            && !label.ends_with('-')
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    let ends_in_number = host.rsplit('.').next().is_some_and(|last| last.parse::<u64>().is_ok());
    let is_name = host.len() <= 253 && host.split('.').all(is_label) && !ends_in_number;
    match host.parse::<IpAddr>() {
        Ok(address) if !address.is_unspecified() => Ok(()),
        Err(_) if is_name => Ok(()),
        _ => Err(ProvisionError::Invalid(format!(
            "{host:?} is not a DNS name or IP address that peers can dial; give it without a \
             scheme, brackets or port"
        ))),
    }
}

fn named(name: &str) -> DistinguishedName {
    let mut distinguished = DistinguishedName::new();
    distinguished.push(DnType::CommonName, name);
    distinguished
}

struct TlsKey([u8; 32]);

impl PublicKeyData for TlsKey {
    fn der_bytes(&self) -> &[u8] {
        &self.0
    }

    fn algorithm(&self) -> &'static SignatureAlgorithm {
        &PKCS_ED25519
    }
}
