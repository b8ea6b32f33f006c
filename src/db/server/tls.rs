//! TLS for PostgreSQL, with as much checking as libpq does for each `sslmode`.

use std::path::PathBuf;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, ring, verify_tls12_signature, verify_tls13_signature,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
    SupportedProtocolVersion,
};

use super::address::{Address, SslMode};
use super::certificate::Certificate;

#[derive(Debug)]
struct Verifier {
    /// `None` takes any certificate, which still hides the traffic from those who only listen.
    roots: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    fn verify_chain(
        &self,
        own: &CertificateDer,
        intermediates: &[CertificateDer],
        roots: &[CertificateDer<'static>],
        now: UnixTime,
    ) -> Result<(), rustls::Error> {
        if let Some(old) = version_1(own) {
            let roots: Vec<Certificate> = roots.iter().flat_map(Certificate::parse).collect();
            return match old.verify(&roots, now, self.algorithms.all) {
                Err(CertificateError::UnknownIssuer) if !intermediates.is_empty() => Err(rustls::Error::General(
                    "the server's certificate is of X.509 version 1, so its own issuer must be in sslrootcert"
                        .to_owned(),
                )),
                outcome => Ok(outcome?),
            };
        }
        let mut anchors = RootCertStore::empty();
        anchors.add_parsable_certificates(roots.iter().cloned());
        let parsed = ParsedCertificate::try_from(own)?;
        match verify_server_cert_signed_by_trust_anchor(
            &parsed,
            &anchors,
            intermediates,
            now,
            self.algorithms.all,
        ) {
            // A self-signed certificate that is itself trusted calls itself an authority, which rustls holds against it.
            Err(rustls::Error::InvalidCertificate(CertificateError::Other(_)))
                if roots.contains(own) =>
            {
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn verify_with_version_1(
        &self,
        message: &[u8],
        certificate: &Certificate,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let of_scheme = self
            .algorithms
            .mapping
            .iter()
            .find(|(scheme, _)| *scheme == signed.scheme);
        if of_scheme.is_some_and(|(_, algorithms)| {
            certificate.has_signed(message, signed.signature(), algorithms)
        }) {
            Ok(HandshakeSignatureValid::assertion())
        } else {
            Err(CertificateError::BadSignature.into())
        }
    }
}

fn version_1(certificate: &CertificateDer) -> Option<Certificate> {
    Certificate::parse(certificate)
        .ok()
        .filter(Certificate::is_version_1)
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
        let Some(roots) = &self.roots else {
            return Ok(ServerCertVerified::assertion());
        };
        self.verify_chain(own, intermediates, roots, now)?;
        // rustls holds only the alternative names against an authority's limits.
        let is_limited = intermediates
            .iter()
            .flat_map(Certificate::parse)
            .any(|issuer| issuer.constrains_names());
        let has_common_name =
            !is_limited && Certificate::parse(own).is_ok_and(|own| own.has_common_name(name));
        if self.checks_name && !has_common_name {
            let parsed =
                ParsedCertificate::try_from(own).map_err(|_| CertificateError::NotValidForName)?;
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
        match version_1(certificate) {
            Some(old) => self.verify_with_version_1(message, &old, signed),
            None => verify_tls12_signature(message, certificate, signed, &self.algorithms),
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        match version_1(certificate) {
            Some(old) => self.verify_with_version_1(message, &old, signed),
            None => verify_tls13_signature(message, certificate, signed, &self.algorithms),
        }
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// The file that a setting names, or else libpq's own if it exists.
fn file(address: &Address, setting: &str, usual: &str) -> Option<PathBuf> {
    let in_home =
        || Some(std::env::home_dir()?.join(".postgresql").join(usual)).filter(|path| path.exists());
    address.setting(setting).map(PathBuf::from).or_else(in_home)
}

fn certificates(path: &PathBuf) -> Result<Vec<CertificateDer<'static>>, String> {
    let found =
        CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let found = found.map_err(|error| format!("{}: {error}", path.display()))?;
    if found.is_empty() {
        Err(format!(
            "{}: there is no PEM certificate in it",
            path.display()
        ))
    } else {
        Ok(found)
    }
}

fn roots(address: &Address, mode: SslMode) -> Result<Option<Vec<CertificateDer<'static>>>, String> {
    match file(address, "sslrootcert", "root.crt") {
        _ if mode == SslMode::Disable => Ok(None),
        Some(path) if path.as_os_str() == "system" && mode < SslMode::VerifyFull => {
            Err("sslrootcert=system needs sslmode=verify-full".to_owned())
        }
        Some(path) if path.as_os_str() == "system" => Ok(Some(rustls_native_certs::load_native_certs().certs)),
        Some(path) => certificates(&path).map(Some),
        // The drivers that have `ssl=true` trust the system's authorities.
        None if mode == SslMode::VerifyFull && address.setting("ssl").is_some() => {
            Ok(Some(rustls_native_certs::load_native_certs().certs))
        }
        None if mode >= SslMode::VerifyCa => {
            Err("there is no root certificate to verify with; give sslrootcert=FILE, or sslrootcert=system".to_owned())
        }
        None => Ok(None),
    }
}

/// TLS 1.2 and 1.3, as far as the settings allow them. Their names sort as the versions do.
fn versions(address: &Address) -> Vec<&'static SupportedProtocolVersion> {
    let lowest = address
        .setting("ssl_min_protocol_version")
        .unwrap_or("TLSv1.2")
        .to_ascii_lowercase();
    let highest = address
        .setting("ssl_max_protocol_version")
        .unwrap_or("TLSv1.3")
        .to_ascii_lowercase();
    let all = [
        ("tlsv1.2", &rustls::version::TLS12),
        ("tlsv1.3", &rustls::version::TLS13),
    ];
    all.into_iter()
        .filter(|(name, _)| (&lowest[..]..=&highest[..]).contains(name))
        .map(|(_, version)| version)
        .collect()
}

pub fn configuration(address: &Address, mode: SslMode) -> Result<ClientConfig, String> {
    #[allow(
        deprecated,
        reason = "the MySQL driver is built on ring too, and the other provider is a far larger build"
    )]
    let provider = Arc::new(ring::default_provider());
    let verifier = Verifier {
        roots: roots(address, mode)?,
        checks_name: mode == SslMode::VerifyFull,
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&versions(address))
        .map_err(|_| "the settings allow neither TLSv1.2 nor TLSv1.3")?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let mut config = match file(address, "sslcert", "postgresql.crt")
        .filter(|_| mode != SslMode::Disable)
    {
        None => builder.with_no_client_auth(),
        Some(own) => {
            let path = file(address, "sslkey", "postgresql.key").ok_or("sslcert needs sslkey")?;
            let failed = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
            let key = PrivateKeyDer::from_pem_file(&path).map_err(|error| failed(&error))?;
            let key = provider
                .key_provider
                .load_private_key(key)
                .map_err(|error| failed(&error))?;
            // The usual way would parse the certificate, and refuse one of version 1.
            let identity = SingleCertAndKey::from(CertifiedKey::new(certificates(&own)?, key));
            builder.with_client_cert_resolver(Arc::new(identity))
        }
    };
    config.enable_sni = address.setting("sslsni") != Some("0");
    Ok(config)
}
