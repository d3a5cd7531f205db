//! The versions of all that decides a file's documents, their text and their keywords.

use crate::analyzer::{Field, SHORT_STEM};

/// A collection keeps the rules that it was built with until it is compacted, so what a released
/// version makes of any file must never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Rules {
    /// Mail, text and HTML, with three fields and dates.
    V1 = 1,
    /// Also PDF, office and Outlook files, more forms of mail, and more fields.
    #[default]
    V2 = 2,
}

impl Rules {
    /// What a new collection gets.
    pub const LATEST: Self = Self::V2;

    /// From the number in a manifest.
    pub fn of_version(version: u32) -> Option<Self> {
        [Self::V1, Self::V2].into_iter().find(|rules| *rules as u32 == version)
    }

    /// The fields that a collection with these rules can be asked for.
    pub fn fields(self) -> &'static [Field] {
        match self {
            Self::V1 => &Field::ALL,
            Self::V2 => &Field::KNOWN,
        }
    }

    /// How these rules write a keyword or a base form of [`crate::analyzer`].
    pub fn spelling(self, keyword: &str) -> &str {
        match self {
            Self::V1 => keyword.strip_suffix(SHORT_STEM).unwrap_or(keyword),
            Self::V2 => keyword,
        }
    }
}
