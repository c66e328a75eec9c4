//! TLS towards the broker.

use std::sync::Arc;

use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};

use hushvent_base::Secret;

#[derive(Debug, thiserror::Error)]
pub enum TlsError {
    #[error("holds no usable PEM certificate")]
    Authority,
    #[error("holds no usable PEM certificate")]
    Certificate,
    // The parser's own message could quote the key.
    #[error("holds no unencrypted PEM private key that fits the certificate")]
    Key,
}

#[derive(Clone)]
pub struct Tls {
    pub(super) config: Arc<ClientConfig>,
    /// The public PEM text, by which a reload notices new certificates.
    certificates: Vec<u8>,
}

impl Tls {
    /// Trusts `authority` alone, and presents `identity`, a certificate chain and its key, if there is one.
    pub fn new(authority: &[u8], identity: Option<(&[u8], &Secret)>) -> Result<Self, TlsError> {
        let parse = |pem| {
            CertificateDer::pem_slice_iter(pem)
                .collect::<Result<Vec<_>, _>>()
                .ok()
                .filter(|all| !all.is_empty())
        };
        let mut roots = RootCertStore::empty();
        if roots
            .add_parsable_certificates(parse(authority).ok_or(TlsError::Authority)?)
            .0
            == 0
        {
            return Err(TlsError::Authority);
        }
        let builder = ClientConfig::builder_with_provider(
            rustls::crypto::aws_lc_rs::default_provider().into(),
        )
        .with_safe_default_protocol_versions()
        .expect("the provider supports the default versions")
        .with_root_certificates(roots);
        let config = match identity {
            None => builder.with_no_client_auth(),
            Some((chain, key)) => {
                let key = PrivateKeyDer::from_pem_slice(key.expose().as_bytes())
                    .map_err(|_| TlsError::Key)?;
                builder
                    .with_client_auth_cert(parse(chain).ok_or(TlsError::Certificate)?, key)
                    .map_err(|_| TlsError::Key)?
            }
        };
        Ok(Self {
            config: config.into(),
            certificates: [authority, identity.map_or(&[], |(chain, _)| chain)].concat(),
        })
    }
}

impl PartialEq for Tls {
    fn eq(&self, other: &Self) -> bool {
        self.certificates == other.certificates
    }
}

impl std::fmt::Debug for Tls {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Tls")
    }
}
