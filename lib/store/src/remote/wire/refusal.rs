//! Why a request was not carried out: a word in a header for programs, and a sentence for people.

use crate::Error;

/// A reply other than 200.
#[derive(Clone, Debug)]
pub struct Refusal {
    /// Its word is the value of [`Self::HEADER`].
    pub reason: Reason,
    /// The reply's body.
    pub message: String,
}

impl Refusal {
    /// A reply without it comes from something other than hushdex, such as a proxy.
    pub const HEADER: &str = "hushdex-refusal";
}

macro_rules! reasons {
    ($($(#[$doc:meta])* $name:ident = $status:literal $word:literal,)*) => {
        /// What kind of refusal it is.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Reason { $($(#[$doc])* $name,)* }

        impl Reason {
            /// In order.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            /// HTTP's.
            pub fn status(self) -> u16 {
                match self { $(Self::$name => $status,)* }
            }

            /// As the header has it.
            pub fn word(self) -> &'static str {
                match self { $(Self::$name => $word,)* }
            }
        }
    };
}

reasons! {
    /// The body is not what the route takes.
    Malformed = 400 "malformed",
    /// The signature is absent, or fits neither the route nor the body.
    Unsigned = 401 "unsigned",
    /// The ticket is too old, or another server's.
    Expired = 401 "expired",
    /// The count has been used.
    Replayed = 401 "replayed",
    /// The key is neither the owner's nor a present user's.
    Stranger = 403 "stranger",
    /// A user asked for what is not theirs.
    Forbidden = 403 "forbidden",
    /// There is no collection.
    Empty = 404 "empty",
    /// The body came too slowly.
    Slow = 408 "slow",
    /// The generation that was being read is gone.
    Superseded = 409 "superseded",
    /// There is a collection already.
    Occupied = 409 "occupied",
    /// The collection has no signature.
    OldFormat = 409 "old-format",
    /// The upload was given up, or the server was restarted.
    Gone = 410 "gone",
    /// Beyond a limit.
    TooLarge = 413 "too-large",
    /// It was signed for a server of another name.
    Elsewhere = 421 "elsewhere",
    /// A cell that was asked for is damaged.
    Damaged = 500 "damaged",
    /// The store was reached, and is unfit to be read.
    Unfit = 500 "unfit",
    /// See [`Error::Uncertain`].
    Uncertain = 500 "uncertain",
    /// See [`Error::Unfinished`].
    Unfinished = 500 "unfinished",
    /// The store failed, or refused a change.
    Failed = 500 "failed",
    /// The server is at a limit; ask again soon.
    Busy = 503 "busy",
    /// This change or another is still being written; ask again.
    Writing = 503 "writing",
}

impl Reason {
    /// A refusal with these words.
    pub fn saying(self, message: impl ToString) -> Refusal {
        Refusal { reason: self, message: message.to_string() }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error {
            Error::NoCollection(_) => Reason::Empty.saying("it holds no collection"),
            Error::Superseded => Reason::Superseded.saying(error),
            Error::Occupied => Reason::Occupied.saying(error),
            Error::Scheme(hushdex_scheme::Error::Damaged(fault)) => Reason::Damaged.saying(fault),
            Error::Uncertain(why) => Reason::Uncertain.saying(why),
            Error::Unfinished(why) => Reason::Unfinished.saying(why),
            _ if error.is_of_contents() => Reason::Unfit.saying(error),
            _ => Reason::Failed.saying(error),
        }
    }
}

impl Refusal {
    /// The error that the store behind the server at `url` gave, where callers tell those apart.
    pub(crate) fn into_error(self, url: &str) -> Error {
        match self.reason {
            Reason::Empty => Error::NoCollection(url.to_owned()),
            Reason::Superseded => Error::Superseded,
            Reason::Occupied => Error::Occupied,
            Reason::Damaged => Error::damaged(self.message),
            Reason::Uncertain => Error::Uncertain(self.message),
            Reason::Unfinished => Error::Unfinished(self.message),
            _ => crate::remote::Error::Refused { url: url.to_owned(), refusal: self }.into(),
        }
    }
}
