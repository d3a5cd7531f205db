//! Reads and judges the server's certificate, or makes one.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use hushdex_store::remote::ciphers;
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, RootCertStore};

use crate::{Error, log};

/// Writes a self-signed certificate for a host name or an IP address, and its private key. It replaces no file:
/// if the certificate is there already, it must have that name.
pub fn make_certificate(host: &str, certificate: &Path, key: &Path) -> Result<(), Error> {
    let bad_host = || Error::BadHost { option: "--self-signed", host: host.to_owned() };
    ServerName::try_from(host).map_err(|_| bad_host())?;
    if certificate.exists() {
        let other = || {
            flaw(
                certificate,
                format_args!("it is not for {host}; name other files for a new certificate"),
            )
        };
        return has_name(&read_chain(certificate)?[0], host).then_some(()).ok_or_else(other);
    }
    let made = rcgen::generate_simple_self_signed([host.to_owned()]).map_err(|_| bad_host())?;
    // Both files are made before either is written, so that a path which will not do leaves no lone key.
    let create = |path, mode| {
        File::options()
            .write(true)
            .create_new(true)
            .mode(mode)
            .open(path)
            .map_err(|error| flaw(path, error))
    };
    let key_file = create(key, 0o600)?;
    let certificate_file =
        create(certificate, 0o644).inspect_err(|_| _ = std::fs::remove_file(key))?;
    for (mut file, path, pem) in [
        (key_file, key, made.signing_key.serialize_pem()),
        (certificate_file, certificate, made.cert.pem()),
    ] {
        file.write_all(pem.as_bytes())
            .and_then(|()| file.sync_all())
            .map_err(|error| flaw(path, error))?;
    }
    log(format_args!(
        "made {}; each user names a copy of it in HUSHDEX_SERVER_CA",
        certificate.display()
    ));
    Ok(())
}

pub fn has_name(certificate: &CertificateDer<'_>, host: &str) -> bool {
    let both = ParsedCertificate::try_from(certificate).ok().zip(ServerName::try_from(host).ok());
    both.is_some_and(|(certificate, name)| verify_server_name(&certificate, &name).is_ok())
}

/// The certificates in a file. There is at least one.
pub fn read_chain(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let chain = CertificateDer::pem_slice_iter(&read(path)?).collect::<Result<Vec<_>, _>>();
    chain
        .ok()
        .filter(|chain| !chain.is_empty())
        .ok_or_else(|| flaw(path, "it has no certificate in PEM"))
}

pub fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, Error> {
    PrivateKeyDer::from_pem_slice(&read(path)?)
        .map_err(|_| flaw(path, "it has no private key in PEM without a password"))
}

/// Judges a chain as a client would that trusts its last certificate. It fails if the chain has expired, and warns
/// of any other fault.
pub fn judge_chain(path: &Path, chain: &[CertificateDer<'static>]) -> Result<(), Error> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(chain.last().cloned());
    let algorithms = ciphers().signature_verification_algorithms.all;
    let verdict = ParsedCertificate::try_from(&chain[0]).and_then(|own| {
        verify_server_cert_signed_by_trust_anchor(
            &own,
            &roots,
            &chain[1..],
            UnixTime::now(),
            algorithms,
        )
    });
    let warning = match verdict {
        Ok(()) => return Ok(()),
        Err(rustls::Error::InvalidCertificate(CertificateError::ExpiredContext { .. })) => {
            return Err(flaw(path, "it has expired; renew it, or correct this machine's clock"));
        }
        Err(rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer)) => {
            "it lacks the certificates that lead to its CA, so only clients that trust its very issuer will take it. A \
             public CA gives them in a file such as fullchain.pem".to_owned()
        }
        Err(fault) => format!("clients may refuse it ({fault})"),
    };
    log(format_args!("warning: {}", flaw(path, warning)));
    Ok(())
}

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(1 << 20).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|error| flaw(path, error))
}

pub fn flaw(path: &Path, fault: impl ToString) -> Error {
    Error::Tls { path: path.to_owned(), fault: fault.to_string() }
}
