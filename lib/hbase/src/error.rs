use std::io;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot reach HBase at {address}: {error}")]
    Unreachable { address: String, error: io::Error },

    #[error("{0} does not speak HBase's RPC; give the port of a master or a region server")]
    NotHBase(String),

    #[error(
        "HBase at {0} demands Kerberos, which hushdex does not speak; \
         use HBase's Export and Import with `hushdex import` and `hushdex export --format hbase`"
    )]
    Kerberos(String),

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

/// Exceptions that trying again does not cure.
const FINAL: [&str; 12] = [
    "AccessDeniedException",
    "DoNotRetryIOException",
    "FailedSanityCheckException",
    "FatalConnectionException",
    "IllegalArgumentException",
    "NamespaceNotFoundException",
    "NoSuchColumnFamilyException",
    "RequestTooBigException",
    "RowTooBigException",
    "SpaceLimitingException",
    "TableExistsException",
    "TableNotEnabledException",
];

impl Error {
    pub(crate) fn remote(class: &str, trace: &str, do_not_retry: bool) -> Self {
        let first_line = trace.lines().next().unwrap_or_default();
        let message =
            first_line.strip_prefix(class).unwrap_or(first_line).trim_start_matches([':', ' ']);
        let class = class.rsplit('.').next().unwrap_or_default();
        // HBase forbids repeating a scanner's call, but a new scanner will do.
        let may_pass = class.contains("Scanner") || !(do_not_retry || FINAL.contains(&class));
        Self::Remote {
            class: class.chars().take(100).collect(),
            message: message.chars().take(300).collect(),
            may_pass,
        }
    }

    pub(crate) fn is(&self, exception: &str) -> bool {
        matches!(self, Self::Remote { class, .. } if class == exception)
    }

    pub(crate) fn may_pass(&self) -> bool {
        matches!(
            self,
            Self::Unreachable { .. } | Self::Unassigned(_) | Self::Remote { may_pass: true, .. }
        )
    }
}
