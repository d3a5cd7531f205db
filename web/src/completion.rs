//! Completes the last word of what has been typed.

use hushdex_client::{Query, ReadError, Reader};
use hushdex_corpus::analyzer::Field;
use serde::Serialize;

const OFFERED: usize = 8;
/// One letter would fetch a twentieth of the vocabulary.
const LEAST_CHARS: usize = 2;
const OTHER_FIELDS: [&str; 6] =
    ["group:", "date:", "before:", "after:", "has:attachment", "has:unindexed"];

#[derive(Serialize)]
pub struct Completions {
    /// The end of the text, whose place each word would take.
    typed: String,
    words: Vec<String>,
}

impl Completions {
    pub fn of(reader: &Reader<'_>, text: &str) -> Result<Self, ReadError> {
        let ends_word = |c: char| c.is_whitespace() || "()\"“”„".contains(c);
        let typed = text.rsplit(ends_word).next().unwrap_or_default();
        let mut words = match typed.chars().count() {
            LEAST_CHARS..=Query::MAX_PREFIX if !["OR", "AND", "NOT"].contains(&typed) => {
                words_from(reader, &typed.to_lowercase())?
            }
            _ => Vec::new(),
        };
        words.retain(|word| word != typed);
        words.truncate(OFFERED);
        Ok(Self { typed: typed.to_owned(), words })
    }
}

fn words_from(reader: &Reader<'_>, typed: &str) -> Result<Vec<String>, ReadError> {
    let fields = Field::ALL;
    if let Some(start) = typed.strip_prefix("group:") {
        let is_fit = |name: &&str| {
            name.to_lowercase().starts_with(start) && !name.contains(['"', '“', '”', '„'])
        };
        let term = |name: &str| match name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
        {
            true => format!("group:{name}"),
            false => format!("group:\"{name}\""),
        };
        return Ok(reader.groups().into_iter().filter(is_fit).map(term).collect());
    }
    let names = fields.iter().map(|field| field.prefix()).chain(OTHER_FIELDS);
    let mut words = Vec::from_iter(
        names.filter(|name| name.starts_with(typed) && reader.has_dates()).map(str::to_owned),
    );
    let field = fields.iter().copied().find(|field| typed.starts_with(field.prefix()));
    let (prefix, start) = typed.split_at(field.map_or(0, |field| field.prefix().len()));
    if start.chars().count() >= LEAST_CHARS && !start.contains(':') {
        words.extend(
            reader
                .completions(field, start, OFFERED + 1)?
                .iter()
                .map(|word| format!("{prefix}{word}")),
        );
    }
    Ok(words)
}
