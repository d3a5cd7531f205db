#![no_main]

use hushdex_corpus::{Document, Format, Print, Record, analyzer};
use hushdex_scheme::Fields;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let guessed = Document::new("name".into(), bytes.into());
    for format in [guessed.format, Format::Mail, Format::MboxMessage, Format::Html, Format::Row] {
        if let Ok(content) = Record::from(Document { format, ..guessed.clone() }).content() {
            content.terms(Fields::All, |term| assert!(!term.is_empty()));
        }
    }
    Print::of(&guessed);
    let text = String::from_utf8_lossy(bytes);
    analyzer::tokens_with_places(&text, |_, place| assert!(text.get(place).is_some()));
});
