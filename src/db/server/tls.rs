//! TLS for PostgreSQL, with as much checking as libpq does for each `sslmode`.

use std::path::PathBuf;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, ring, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};

use super::address::{Address, SslMode};

#[derive(Debug)]
struct Verifier {
    /// `None` takes any certificate, which still hides the traffic from those who only listen.
    roots: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(roots) = &self.roots else { return Ok(ServerCertVerified::assertion()) };
        let parsed = ParsedCertificate::try_from(own)?;
        let mut anchors = RootCertStore::empty();
        anchors.add_parsable_certificates(roots.iter().cloned());
        match verify_server_cert_signed_by_trust_anchor(&parsed, &anchors, intermediates, now, self.algorithms.all) {
            // A self-signed certificate that is itself trusted calls itself an authority, which rustls holds against it.
            Err(rustls::Error::InvalidCertificate(rustls::CertificateError::Other(_))) if roots.contains(own) => {}
            outcome => outcome?,
        }
        if self.checks_name {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// The file that a setting names, or else libpq's own if it exists.
fn file(address: &Address, setting: &str, usual: &str) -> Option<PathBuf> {
    let in_home = || Some(std::env::home_dir()?.join(".postgresql").join(usual)).filter(|path| path.exists());
    address.setting(setting).map(PathBuf::from).or_else(in_home)
}

fn certificates(path: &PathBuf) -> Result<Vec<CertificateDer<'static>>, String> {
    let found = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let found = found.map_err(|error| format!("{}: {error}", path.display()))?;
    if found.is_empty() { Err(format!("{}: there is no PEM certificate in it", path.display())) } else { Ok(found) }
}

fn roots(address: &Address, mode: SslMode) -> Result<Option<Vec<CertificateDer<'static>>>, String> {
    match file(address, "sslrootcert", "root.crt") {
        _ if mode == SslMode::Disable => Ok(None),
        Some(path) if path.as_os_str() == "system" && mode < SslMode::VerifyFull => {
            Err("sslrootcert=system needs sslmode=verify-full".to_owned())
        }
        Some(path) if path.as_os_str() == "system" => Ok(Some(rustls_native_certs::load_native_certs().certs)),
        Some(path) => certificates(&path).map(Some),
        None if mode >= SslMode::VerifyCa => {
            Err("there is no root certificate to verify with; give sslrootcert=FILE, or sslrootcert=system".to_owned())
        }
        None => Ok(None),
    }
}

pub fn configuration(address: &Address, mode: SslMode) -> Result<ClientConfig, String> {
    #[allow(deprecated, reason = "the MySQL driver is built on ring too, and the other provider is a far larger build")]
    let provider = ring::default_provider();
    let verifier = Verifier {
        roots: roots(address, mode)?,
        checks_name: mode == SslMode::VerifyFull,
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let Some(own) = file(address, "sslcert", "postgresql.crt").filter(|_| mode != SslMode::Disable) else {
        return Ok(builder.with_no_client_auth());
    };
    let key = file(address, "sslkey", "postgresql.key").ok_or("sslcert needs sslkey")?;
    let key = PrivateKeyDer::from_pem_file(&key).map_err(|error| format!("{}: {error}", key.display()))?;
    builder.with_client_auth_cert(certificates(&own)?, key).map_err(|error| error.to_string())
}
