//! What libpq takes of a server's certificate and rustls does not: X.509 version 1, and a host in the common name.
//!
//! PostgreSQL's own recipe, `openssl x509 -req`, makes such certificates.

use rustls::CertificateError;
use rustls::pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime};
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{Decode, Encode, EncodeValue};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{NameConstraints, SubjectAltName};
use x509_cert::spki::AlgorithmIdentifierOwned;

type Algorithms<'a> = &'a [&'static dyn SignatureVerificationAlgorithm];

pub struct Certificate(x509_cert::Certificate);

/// As rustls has them: without the sequence's tag and length.
fn identifier(algorithm: &AlgorithmIdentifierOwned) -> Vec<u8> {
    let mut bytes = Vec::new();
    _ = algorithm.encode_value(&mut bytes);
    bytes
}

/// A `*` stands for the whole first label.
fn names_host(name: &str, host: &str) -> bool {
    match (name.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((_, own))) => domain.eq_ignore_ascii_case(own),
        _ => name.eq_ignore_ascii_case(host),
    }
}

impl Certificate {
    pub fn parse(der: &CertificateDer) -> Result<Certificate, CertificateError> {
        x509_cert::Certificate::from_der(der)
            .map(Certificate)
            .map_err(|_| CertificateError::BadEncoding)
    }

    pub fn is_version_1(&self) -> bool {
        self.0.tbs_certificate.version == x509_cert::Version::V1
    }

    /// Whether it is an authority for some names only.
    pub fn constrains_names(&self) -> bool {
        self.0
            .tbs_certificate
            .extensions
            .iter()
            .flatten()
            .any(|extension| extension.extn_id == NameConstraints::OID)
    }

    /// Whether its key has made the signature by one of these algorithms.
    pub fn has_signed(&self, message: &[u8], signature: &[u8], algorithms: Algorithms) -> bool {
        let key = &self.0.tbs_certificate.subject_public_key_info;
        let key_algorithm = identifier(&key.algorithm);
        algorithms.iter().any(|algorithm| {
            *algorithm.public_key_alg_id() == key_algorithm[..]
                && algorithm
                    .verify_signature(key.subject_public_key.raw_bytes(), message, signature)
                    .is_ok()
        })
    }

    /// For version 1, which has no extensions to heed. Its issuer must itself be among the roots.
    pub fn verify(
        &self,
        roots: &[Certificate],
        now: UnixTime,
        algorithms: Algorithms,
    ) -> Result<(), CertificateError> {
        let own = &self.0.tbs_certificate;
        if now.as_secs() < own.validity.not_before.to_unix_duration().as_secs() {
            return Err(CertificateError::NotValidYet);
        }
        if now.as_secs() > own.validity.not_after.to_unix_duration().as_secs() {
            return Err(CertificateError::Expired);
        }
        let signed = own.to_der().map_err(|_| CertificateError::BadEncoding)?;
        let named = identifier(&self.0.signature_algorithm);
        let fitting: Vec<_> = algorithms
            .iter()
            .copied()
            .filter(|algorithm| *algorithm.signature_alg_id() == named[..])
            .collect();
        let is_issuer = |root: &Certificate| {
            root.0.tbs_certificate.subject == own.issuer
                && !root.constrains_names()
                && root.has_signed(&signed, self.0.signature.raw_bytes(), &fitting)
        };
        if roots.iter().any(is_issuer) {
            Ok(())
        } else {
            Err(CertificateError::UnknownIssuer)
        }
    }

    /// As in libpq, the common name counts only if no alternative name is of the host's kind.
    pub fn has_common_name(&self, host: &ServerName) -> bool {
        let Ok(alternatives) = self.0.tbs_certificate.get::<SubjectAltName>() else {
            return false;
        };
        let is_of_its_kind = |name: &GeneralName| match host {
            ServerName::DnsName(_) => matches!(name, GeneralName::DnsName(_)),
            _ => matches!(name, GeneralName::IpAddress(_)),
        };
        if alternatives.is_some_and(|(_, names)| names.0.iter().any(is_of_its_kind)) {
            return false;
        }
        let mut attributes = self
            .0
            .tbs_certificate
            .subject
            .0
            .iter()
            .flat_map(|part| part.0.iter());
        let common_name = attributes.find(|attribute| attribute.oid == COMMON_NAME);
        common_name.is_some_and(|name| {
            names_host(&String::from_utf8_lossy(name.value.value()), &host.to_str())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_for_one_label() {
        assert!(names_host("*.example.org", "DB.example.org"));
        assert!(!names_host("*.example.org", "a.db.example.org"));
        assert!(!names_host("*.example.org", "example.org"));
    }
}
