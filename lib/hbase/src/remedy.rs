//! What to do about each failure, as HBase's own client decides it.

use std::time::Duration;

use crate::{Error, Refusal};

/// In the order in which they are reported, when one call has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remedy {
    None,
    /// The server is gone, or the region is elsewhere.
    LookAgain,
    /// The region is where it was, and a new scanner will do.
    Reopen,
    /// The call was turned away before it began, and can be sent again as it is.
    Repeat,
}

const BUSY: [&str; 8] = [
    "CallDroppedException",
    "CallQueueTooBigException",
    "MultiActionResultTooLarge",
    "RegionTooBusyException",
    "RetryImmediatelyException",
    THROTTLED,
    "ServerTooBusyException",
    "ThrottlingException",
];
pub const THROTTLED: &str = "RpcThrottlingException";

/// HBase forbids repeating these calls, but not the scan.
const OF_SCANNER: [&str; 4] = [
    "LeaseException",
    "OutOfOrderScannerNextException",
    "ScannerResetException",
    "UnknownScannerException",
];

/// HBase forbids repeating these at the same master, but another takes its place.
const OF_MASTER: [&str; 2] = ["MasterStoppedException", "NotAllMetaRegionsOnlineException"];

/// A failure within a batch has only its class to show that it is a `DoNotRetryIOException`.
const FINAL: [&str; 21] = [
    "AccessDeniedException",
    "ConstraintException",
    "CoprocessorException",
    "CorruptHFileException",
    "DoNotRetryIOException",
    "DoNotRetryRegionException",
    "FailedSanityCheckException",
    "FatalConnectionException",
    "IllegalArgumentException",
    "InvalidFamilyOperationException",
    "InvalidLabelException",
    "NamespaceNotFoundException",
    "NoSuchColumnFamilyException",
    "QuotaExceededException",
    "RequestTooBigException",
    "RowTooBigException",
    "SpaceLimitingException",
    "TableExistsException",
    "TableNotEnabledException",
    "TableNotFoundException",
    "UnknownProtocolException",
];

pub fn may_pass(class: &str, do_not_retry: bool) -> bool {
    [&BUSY[..], &OF_SCANNER, &OF_MASTER].iter().any(|classes| classes.contains(&class))
        || !(do_not_retry || FINAL.contains(&class))
}

impl Error {
    pub(crate) fn remedy(&self) -> Remedy {
        match self {
            Self::Remote { class, may_pass: true, .. } if BUSY.contains(&&**class) => {
                Remedy::Repeat
            }
            Self::Remote { class, .. } if OF_SCANNER.contains(&&**class) => Remedy::Reopen,
            Self::Remote { may_pass: true, .. }
            | Self::Unreachable { .. }
            | Self::Unassigned(_)
            | Self::Refused { why: Refusal::NoKdc(_), .. } => Remedy::LookAgain,
            _ => Remedy::None,
        }
    }

    /// How long a quota says to wait, if that is less than a second: "wait 250ms", or "wait 0.25sec".
    pub(crate) fn short_wait(&self) -> Option<Duration> {
        let Self::Remote { message, .. } = self else { return None };
        let (_, time) = message.rsplit_once(" wait ")?;
        let seconds = match time.strip_suffix("ms") {
            Some(count) => count.parse::<f64>().ok()? / 1000.0,
            None => time.strip_suffix("sec")?.parse().ok()?,
        };
        Duration::try_from_secs_f64(seconds).ok().filter(|wait| wait.as_secs() == 0)
    }
}
