//! From text to keywords, in the same way for documents and for queries.
//!
//! Text is folded, then cut into tokens. A *term* is a token, perhaps after a field's name and a
//! colon; or a date, a link to a message, or [`EVERYTHING`]. [`keyword`] stems a term. `docs/search.md` has the rules.

mod escapes;
mod fold;
mod pattern;
mod prefix;
mod tokens;

use std::borrow::Cow;
use std::ops::Range;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use frostem::{Algorithm, Stemmer};
use hushdex_scheme::Digest;

pub use self::pattern::{Likeness, Pattern, Phrase};
pub use self::prefix::{Prefix, has_prefixes};
pub use self::tokens::{Role, Token};

/// The analyzer's version, as the manifest records it. Any change to the keywords of any text needs
/// a new version.
pub const VERSION: u32 = 3;

/// The keyword that every document has, from which `NOT` subtracts.
pub const EVERYTHING: &str = "*";
/// The keyword of a message that has an attachment.
pub const HAS_ATTACHMENT: &str = "has:attachment";
/// The keyword of a document with a part that was not read.
pub const HAS_UNINDEXED: &str = "has:unindexed";

/// Begins the term of a Message-ID.
const LINK: &str = "link:";

/// Ends a stem of one or two letters, so that the stem of "use" is not the word "us".
const SHORT_STEM: char = '+';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    From,
    To,
    Subject,
    Cc,
    Bcc,
    Filename,
    Label,
    Folder,
}

impl Field {
    pub const ALL: [Self; 8] = {
        use Field::*;
        [From, To, Subject, Cc, Bcc, Filename, Label, Folder]
    };

    pub fn prefix(self) -> &'static str {
        ["from:", "to:", "subject:", "cc:", "bcc:", "filename:", "label:", "folder:"][self as usize]
    }

    /// Only a subject is prose. The other fields hold names, and Williams is not William.
    pub fn is_stemmed(self) -> bool {
        self == Self::Subject
    }
}

/// In lower case, and with no accents.
pub(crate) fn folded(text: &str) -> String {
    fold::without_accents(&fold::fold(text, None))
}

/// Calls `visit` with each token of `text`.
pub fn tokens(text: &str, visit: impl FnMut(Token<'_>)) {
    tokens::each(&fold::fold(text, None), visit);
}

/// As [`tokens`], with each token's place in `text`. It takes more memory.
pub fn tokens_with_places(text: &str, mut visit: impl FnMut(Token<'_>, Range<usize>)) {
    let mut origins = Vec::new();
    let folded = fold::fold(text, Some(&mut origins));
    tokens::each(&folded, |token| {
        let place = origins[token.start].start..origins[token.end - 1].end;
        visit(token, place);
    });
}

/// The keyword that a term is indexed under.
pub fn keyword(term: &str) -> Cow<'_, str> {
    match term.split_once(':') {
        None => base_form(term),
        Some(("subject", word)) => format!("subject:{}", base_form(word)).into(),
        Some(_) => term.into(),
    }
}

/// The term of every message that has this Message-ID, or refers to it. The hash is short, to keep the vocabulary
/// small, so whoever follows the term must compare the Message-IDs themselves.
pub fn link_term(message_id: &str) -> String {
    let Digest(hash) = Digest::of("message id", &[message_id.as_bytes()]);
    format!("{LINK}{}", BASE64_STANDARD.encode(&hash[..6]))
}

/// A word of English letters is stemmed. A code, an address or a word in another script is not.
pub fn base_form(word: &str) -> Cow<'_, str> {
    // Porter's rules would leave nothing of "s", and make "is" and "I" one word.
    if word.len() <= 2 || !word.bytes().all(|byte| byte.is_ascii_lowercase()) {
        return word.into();
    }
    match stem(word) {
        stem if stem.len() > 2 || is_form_of_short_word(word) => stem,
        stem => format!("{stem}{SHORT_STEM}").into(),
    }
}

/// Whether a word whose stem is short is a form of that very word, as "IDs" and "going" are.
fn is_form_of_short_word(word: &str) -> bool {
    match word {
        "bus" | "gas" | "has" | "his" | "its" | "pus" | "was" | "yes" => false,
        "being" | "beings" | "doing" | "doings" | "going" | "goings" => true,
        _ => word.len() == 3 && word.ends_with('s'),
    }
}

/// Porter (1980).
pub fn stem(word: &str) -> Cow<'_, str> {
    Stemmer::new(Algorithm::Porter).stem(word)
}

/// How many characters of `YYYY-MM-DD` make a date's terms: millennium, century, decade, year,
/// month and day. A range is a few of each.
pub const DATE_PREFIXES: [usize; 6] = [1, 2, 3, 4, 7, 10];

pub fn date_term(day: jiff::civil::Date, len: usize) -> String {
    format!("date:{}", &format!("{:04}-{:02}-{:02}", day.year(), day.month(), day.day())[..len])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keywords(text: &str) -> String {
        let mut all = Vec::new();
        tokens(text, |token| all.extend(token.spellings().map(|it| keyword(it).into_owned())));
        all.join(" ")
    }

    #[test]
    fn follows_the_documented_rules() {
        for (text, expected) in [
            ("The MEETINGS, and a meeting with us", "the meet and a meet with us"),
            (
                "Ka\u{308}se KÄSE İzmir ıslak Straße ﬁnch Ｆｕｌｌ",
                "kase kaes kase kaes izmir islak strass finch full",
            ),
            ("Øre Łódź œuvre ΟΔΟΣ οδός Ёлка", "or+ oer lodz oeuvr οδοσ οδοσ елка"),
            ("light\u{ad}house zero\u{200b}width", "lighthous zerowidth"),
            ("keeper’s keeper's keepers' O'Shea", "keeper keeper keeper o shea"),
            (
                "<Lena.K@Orchard.example.com>.",
                "lena k lena.k@orchard.example.com orchard exampl com",
            ),
            ("so...me@x.org a@b", "so me me@x.org x org a b"),
            ("INV-0042 AB12S 3.14 snake_case", "inv 0042 ab12s 3 14 snake case"),
            ("図書館、旅\n館x", "図 書 図書 館 書館 旅 館 旅館 x"),
            ("ｶﾞか\u{3099} \u{1112}\u{1161}\u{11ab}", "ガ が ガが 한"),
            ("Århus poet", "arhu aarhu poet"),
            ("Zephyr™ lease¹ №4417 1½ CO₂", "zephyr tm leas 1 no 4417 1 1 2 co2"),
            ("كتاب رسيد ۴۴۱۷ ٣", "کتاب رسید 4417 3"),
            (
                "bo+shop@XN--bcher-kva.example",
                "bo shop bo+shop@bucher.example bo@bucher.example bucher buecher exampl",
            ),
            ("a%2Fb%2520c caf%C3%A9 %6d 5%de %in%", "a b c cafe 6d 5 de in"),
            ("हिन्दी", "हिन्दी"),
            ("US use using GA gas ID IDs go going", "us us+ us+ ga ga+ id id go go"),
        ] {
            assert_eq!(keywords(text), expected);
        }
        assert_eq!(
            ["from:williams", "subject:meetings"].map(keyword),
            ["from:williams", "subject:meet"]
        );
    }

    #[test]
    fn places_are_those_of_the_original() {
        let (text, mut found) = ("ﬁn Zu\u{308}rich’s cafe\u{301}", Vec::new());
        tokens_with_places(text, |_, place| found.push(&text[place]));
        assert_eq!(found, ["ﬁn", "Zu\u{308}rich", "cafe\u{301}"]);
    }
}
