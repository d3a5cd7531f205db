//! The parts of a query that only a document's own text can settle.

use hushdex_corpus::Content;
use hushdex_corpus::analyzer::{Field, Pattern};
use hushdex_scheme::Fields;

use super::takeout;

#[derive(Clone, Debug)]
pub(crate) enum Check {
    /// One text of this field, or of any, has the pattern.
    Text(Option<Field>, Pattern),
    /// The folders that [`takeout::without_words`] leaves have the pattern.
    OutsideTakeout(Pattern),
    /// This is the document's own Message-ID.
    MessageId(String),
}

impl Check {
    pub fn is_true_of(&self, content: &Content, fields: Fields) -> bool {
        match self {
            Self::Text(field, pattern) => {
                content.texts(fields, *field).any(|text| pattern.is_in(text))
            }
            Self::OutsideTakeout(pattern) => {
                pattern.is_in(&takeout::without_words(&content.folder))
            }
            Self::MessageId(id) => content.message_id.as_ref() == Some(id),
        }
    }
}
