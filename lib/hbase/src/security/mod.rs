//! Who the client is to HBase, and what protects the bytes between them.

#![warn(missing_docs)]

mod delegation;
mod digest;
mod gssapi;
mod sasl;
mod settings;
mod site;
mod tls;

use std::fmt;
use std::path::PathBuf;

use hushdex_kerberos::Fault;

pub(crate) use self::sasl::{Greeting, Layer};
pub(crate) use self::tls::{Tls, TlsStream};

/// How to reach a cluster. The default states a user's name, and protects nothing.
#[derive(Clone, Default)]
pub struct Security {
    login: Login,
    /// The levels that the user asked for. With none, the strongest that the server has.
    levels: Vec<Protection>,
    /// Whether a server without security will do.
    may_fall_back: bool,
    pub(crate) tls: Option<Tls>,
}

#[derive(Clone, Default)]
enum Login {
    #[default]
    Simple,
    Kerberos(gssapi::Kerberos),
    Token(crate::proto::Token),
}

/// HBase's levels of protection, each with its bit in SASL's mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Protection {
    /// Both sides are known, but what follows can be read and changed.
    Authentication = 1,
    /// Every byte is signed.
    Integrity = 2,
    /// Every byte is signed and encrypted.
    Privacy = 4,
}

impl Protection {
    const ALL: [Self; 3] = [Self::Authentication, Self::Integrity, Self::Privacy];

    fn of_mask(mask: u8) -> Vec<Self> {
        Self::ALL.into_iter().filter(|&level| mask & level as u8 != 0).collect()
    }

    /// The strongest that is both wanted and offered, or else one that is stronger than is wanted.
    fn choose(wanted: &[Self], offered: &[Self]) -> Result<Self, Refusal> {
        let strongest = offered.iter().filter(|level| wanted.is_empty() || wanted.contains(level));
        let least = wanted.iter().min().unwrap_or(&Self::Authentication);
        let chosen = strongest.max().or(offered.iter().find(|level| *level > least));
        chosen.copied().ok_or(Refusal::TooWeak(*least))
    }
}

impl fmt::Display for Protection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Why a secure connection was not made.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Refusal {
    #[error("Kerberos needs a library: {0}")]
    NoLibrary(String),

    #[error(
        "you have no Kerberos ticket; run `kinit`, or name a keytab in HUSHDEX_HBASE_KEYTAB ({0})"
    )]
    NoTicket(String),

    #[error(
        "the keytab {keytab} gives no ticket; see that it can be read, is current, and has the \
         principal of HUSHDEX_HBASE_USER or hbase.client.keytab.principal ({words})"
    )]
    BadKeytab { keytab: String, words: String },

    #[error("your Kerberos ticket has expired; run `kinit` again")]
    Expired,

    #[error("the KDC knows no service {0}; {NAME_THE_SERVICE}")]
    UnknownService(String),

    #[error(
        "it refused a ticket for {service}, so it runs under another name, or the clocks differ; \
         {NAME_THE_SERVICE} ({words})"
    )]
    WrongService { service: String, words: String },

    #[error("no KDC answers; look at krb5.conf and the network ({0})")]
    NoKdc(String),

    #[error("Kerberos says: {0}")]
    Kerberos(String),

    #[error(
        "it has no security, but your settings ask for Kerberos, so it may be an impostor. \
         If it is meant to be open, set HUSHDEX_HBASE_AUTHENTICATION=simple"
    )]
    NoSecurity,

    #[error(
        "it protects less than the {0} that your settings ask for; if that is meant, lower \
         HUSHDEX_HBASE_PROTECTION or hbase.rpc.protection"
    )]
    TooWeak(Protection),

    #[error("the job's token does not fit, or has expired; run the script again ({0})")]
    BadToken(String),

    #[error(
        "it gives no token for tasks. Its hbase.coprocessor.region.classes must name \
         org.apache.hadoop.hbase.security.token.TokenProvider; `hushdex import` needs none"
    )]
    NoTokens,

    #[error("it demands TLS; name its CA's certificate in HUSHDEX_HBASE_TLS_CA")]
    DemandsTls,

    #[error(
        "it does not speak TLS, which your settings ask for. If it is meant not to, set \
         HUSHDEX_HBASE_TLS=false"
    )]
    NoTls,

    #[error(
        "its certificate is not trusted: {0}. Call it by a name that the certificate has, and give \
         its CA in HUSHDEX_HBASE_TLS_CA"
    )]
    BadCertificate(String),

    #[error(
        "it refused the TLS handshake; HUSHDEX_HBASE_TLS_CERT must name a client certificate that it \
         trusts, for this machine's name ({0})"
    )]
    Handshake(String),
}

const NAME_THE_SERVICE: &str = "set HUSHDEX_HBASE_PRINCIPAL to the servers' \
    hbase.regionserver.kerberos.principal, such as hbase/_HOST@EXAMPLE.COM";

impl Refusal {
    fn of_library(error: hushdex_kerberos::Error, parties: &hushdex_kerberos::Parties) -> Self {
        let (words, keytab) = (error.words, parties.keytab.clone());
        match error.fault {
            Fault::NoLibrary => Self::NoLibrary(words),
            Fault::NoTicket if keytab.is_empty() => Self::NoTicket(words),
            Fault::NoTicket => Self::BadKeytab { keytab, words },
            Fault::Expired => Self::Expired,
            Fault::UnknownService => Self::UnknownService(parties.service.clone()),
            Fault::NoKdc => Self::NoKdc(words),
            Fault::Other => Self::Kerberos(words),
        }
    }
}

/// Why the settings cannot be used.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum BadSetting {
    #[error("{}: {fault}", path.display())]
    File { path: PathBuf, fault: String },

    #[error("{source_name} is {value:?}, but must be {allowed}")]
    Value { source_name: String, value: String, allowed: &'static str },

    #[error("TLS for HBase needs the certificate of its CA; name it in HUSHDEX_HBASE_TLS_CA")]
    NoAuthority,

    #[error("the job's credentials for HBase are damaged; use scripts and programs of one release")]
    Credentials,
}

#[cfg(test)]
mod tests {
    use super::Protection::{self, *};

    #[test]
    fn protection_is_never_less_than_was_asked_for() {
        let choose = |wanted: &[_], offered: &[_]| Protection::choose(wanted, offered).ok();
        assert_eq!(choose(&[], &Protection::ALL), Some(Privacy));
        assert_eq!(choose(&[Integrity], &Protection::ALL), Some(Integrity));
        assert_eq!(choose(&[Authentication], &[Privacy]), Some(Privacy));
        assert_eq!(choose(&[Privacy], &[Authentication, Integrity]), None);
        assert_eq!(choose(&[], &[]), None);
    }
}
