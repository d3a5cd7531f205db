//! Knows the beginning of a message, which is all that a reader finds while the message is being written.

use crate::Document;
use crate::identity::{content_lines, without_envelope};

/// A document, in the forms in which it is compared with what it may have grown into.
pub struct Delivery {
    bytes: Vec<u8>,
    /// A message's content, without what a mail program may have changed since.
    text: Option<Vec<u8>>,
}

impl Delivery {
    pub fn of(Document { format, bytes, .. }: Document) -> Self {
        let lines = Vec::from_iter(content_lines(without_envelope(&bytes, format)));
        let is_last_line_whole = !lines.is_empty() && matches!(bytes[..], [.., b'\n' | b'\r']);
        let mut text = lines.join(&b'\n');
        text.extend(is_last_line_whole.then_some(b'\n'));
        Self { bytes, text: format.is_mail().then_some(text) }
    }

    pub fn is_beginning_of(&self, whole: &Self) -> bool {
        let mut texts = whole.text.iter().zip(&self.text);
        whole.bytes.starts_with(&self.bytes) || texts.any(|(whole, own)| whole.starts_with(own))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Format;
    use crate::identity::Identity;

    const MESSAGE: &str = "From - Tue Mar  5 10:00:00 2024\nTo: a@example.com\nStatus: O\n\noak\n";

    fn document(text: &str) -> Document {
        Document { name: "".into(), format: Format::MboxMessage, bytes: text.into() }
    }

    fn is_beginning(start: &str, whole: &str) -> bool {
        Delivery::of(document(start)).is_beginning_of(&Delivery::of(document(whole)))
    }

    #[test]
    fn a_message_that_is_cut_anywhere_is_a_beginning_and_the_whole_one_is_not() {
        for start in (1..MESSAGE.len()).map(|len| &MESSAGE[..len]) {
            assert!(is_beginning(start, MESSAGE) && !is_beginning(MESSAGE, start), "{start:?}");
        }
        let flagged = MESSAGE.replace("Status: O", "Status: RO").replace("10:", "12:");
        assert!(is_beginning(MESSAGE.trim_end_matches("k\n"), &flagged));
        assert!(!is_beginning(MESSAGE, &MESSAGE.replace("oak", "oak elm")));
    }

    #[test]
    fn a_torn_from_line_is_no_part_of_the_message_before_it() {
        let identity = |text: &str| {
            let identity = Identity::of(&document(text));
            (identity.content, identity.has_torn_envelope)
        };
        let (next, content) = ("From - Tue Mar  5 11:00:00 2024\nFrom", identity(MESSAGE).0);
        for len in 1..=next.len() {
            assert_eq!(identity(&format!("{MESSAGE}\n{}", &next[..len])), (content, true), "{len}");
        }
        assert_ne!(identity(&format!("{MESSAGE}\nFrom me to you\n")).0, content);
    }
}
