use std::io;

use crate::security::Tls;
use crate::{BadSetting, Refusal, remedy};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot reach HBase at {address}: {error}")]
    Unreachable { address: String, error: io::Error },

    #[error("{0} does not speak HBase's RPC; give the port of a master or a region server")]
    NotHBase(String),

    #[error(
        "HBase at {0} demands Kerberos; set HBASE_CONF_DIR to the folder of its hbase-site.xml, or \
         HUSHDEX_HBASE_AUTHENTICATION=kerberos"
    )]
    Kerberos(String),

    #[error("cannot connect securely to HBase at {address}: {why}")]
    Refused { address: String, why: Refusal },

    #[error(transparent)]
    Setting(#[from] BadSetting),

    #[error("HBase at {address} is release {version}; hushdex needs 2.4 or later")]
    TooOld { address: String, version: String },

    #[error(
        "{0} is a region server of a release before 2.5, which does not say where tables are; \
         give the address of a master"
    )]
    OldRegionServer(String),

    #[error(
        "the HBase table {0} is disabled. If `hushdex drop` was cut short, run it again; \
         otherwise have the table enabled"
    )]
    Disabled(String),

    #[error("HBase has no table {0}")]
    NoTable(String),

    #[error("HBase says {class}: {message}")]
    Remote { class: String, message: String, may_pass: bool },

    #[error("{0} is not being served")]
    Unassigned(String),

    #[error("too many {what}: the limit with HBase is {limit}")]
    TooMany { what: &'static str, limit: usize },

    #[error("HBase at {0} sent a cell that was not asked for, or one out of order")]
    NotAsked(String),

    #[error(
        "a scan of {0} goes on and on without a new cell; \
         if many rows were deleted, run a major compaction of the table"
    )]
    Idle(String),

    #[error("gave up after {seconds} s: {last}")]
    Deadline { seconds: u64, last: Box<Error> },
}

/// How an alert of TLS begins.
pub(crate) const TLS_ALERT: u32 = 0x1503;

impl Error {
    pub(crate) fn remote(class: &str, trace: &str, do_not_retry: bool) -> Self {
        let first_line = trace.lines().next().unwrap_or_default();
        let message =
            first_line.strip_prefix(class).unwrap_or(first_line).trim_start_matches([':', ' ']);
        let class = class.rsplit('.').next().unwrap_or_default();
        let may_pass = remedy::may_pass(class, do_not_retry);
        Self::Remote {
            class: class.chars().take(100).collect(),
            message: message.chars().take(300).collect(),
            may_pass,
        }
    }

    pub(crate) fn is(&self, exception: &str) -> bool {
        matches!(self, Self::Remote { class, .. } if class == exception)
    }

    /// Whether HBase says that the user lacks a right.
    pub fn is_denial(&self) -> bool {
        self.is("AccessDeniedException")
    }

    /// For a read or a write that failed.
    pub(crate) fn lost(address: &str, error: io::Error) -> Self {
        let address = address.to_owned();
        if let Some(why) = Tls::refusal(&error) {
            return Self::Refused { address, why };
        }
        let error = match error.kind() {
            io::ErrorKind::InvalidData if error.get_ref().is_none() => {
                return Self::NotHBase(address);
            }
            kind @ io::ErrorKind::UnexpectedEof => io::Error::new(kind, "it closed the connection"),
            io::ErrorKind::WouldBlock => io::ErrorKind::TimedOut.into(),
            _ => error,
        };
        Self::Unreachable { address, error }
    }

    /// For a reply whose first four bytes are not HBase's.
    pub(crate) fn other_protocol(address: &str, first: u32) -> Self {
        let address = address.to_owned();
        match first >> 16 {
            TLS_ALERT => Self::Refused { address, why: Refusal::DemandsTls },
            _ => Self::NotHBase(address),
        }
    }
}
