#![no_main]

use hushdex_corpus::{Document, Format, Identity, Record, Rules, analyzer};
use hushdex_scheme::Fields;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let guessed = Document::new("name".into(), bytes.into());
    for format in [guessed.format, Format::Mail, Format::MboxMessage, Format::Html, Format::Row] {
        for rules in [Rules::V1, Rules::V2] {
            let record = Record { rules, ..Document { format, ..guessed.clone() }.into() };
            if let Ok(content) = record.content() {
                content.terms(Fields::All, |term| assert!(!term.is_empty()));
            }
        }
    }
    Identity::of(&guessed, Rules::LATEST);
    let text = String::from_utf8_lossy(bytes);
    analyzer::tokens_with_places(&text, |_, place| assert!(text.get(place).is_some()));
});
