//! Gmail's Takeout puts all mail into one file, "All mail Including Spam and Trash.mbox".
//!
//! An mbox's name counts as a folder, so the index lists every message there under `folder:trash` and
//! `folder:spam`. A query for one of those therefore opens such messages, to see whether another part of
//! their names has the word.

use hushdex_corpus::analyzer::{self, Phrase};

use super::{Check, Node};

const WORDS: [&str; 4] = ["including", "spam", "and", "trash"];

/// `node`, which looks for `phrase` among the folders, but never through those words of the file's name.
/// A phrase that spells out "including" is meant to find the file.
pub fn exclude(node: Node, phrase: Phrase) -> Node {
    let [first, misleading @ ..] = WORDS;
    if phrase.has_word(first) || !misleading.iter().any(|word| phrase.has_word(word)) {
        return node;
    }
    let in_takeout = Node::Keyword(format!("folder:{first}"));
    let nowhere_else = Node::Not(Node::Check(Check::OutsideTakeout(phrase.into())).into());
    Node::All(vec![node, Node::Not(Node::All(vec![in_takeout, nowhere_else]).into())])
}

/// A document's folders without those words.
pub fn without_words(folders: &str) -> String {
    let mut tokens = Vec::new();
    analyzer::tokens_with_places(folders, |token, place| {
        tokens.push((token.text.to_owned(), place))
    });
    match tokens.windows(WORDS.len()).find(|run| run.iter().map(|(text, _)| text).eq(WORDS)) {
        Some([(_, first), .., (_, last)]) => {
            [&folders[..first.start], &folders[last.end..]].concat()
        }
        _ => folders.to_owned(),
    }
}
