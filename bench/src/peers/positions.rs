//! Plaintext search for phrases: tantivy with the position of each word as it is written.

use anyhow::Result;
use hushdex_corpus::analyzer;
use hushdex_scheme::Fields;
use hushdex_sources::Documents;
use tantivy::collector::{Count, TopDocs};
use tantivy::query::PhraseQuery;
use tantivy::schema::{FAST, Field, STORED, Schema, TEXT};
use tantivy::tokenizer::WhitespaceTokenizer;
use tantivy::{Index, Order, Searcher, TantivyDocument, Term};
use tempfile::TempDir;

use crate::mail::Mail;
use crate::measure::bytes_under;

pub struct Positions {
    words: Field,
    searcher: Searcher,
    folder: TempDir,
}

/// The words of a text as hushdex matches them in a quotation, with a space after each.
pub fn written_words(text: &str) -> String {
    let mut words = String::new();
    analyzer::tokens(text, |token| {
        if token.is_word() {
            words.extend([token.text, if token.is_possessive { " 's " } else { " " }]);
        }
    });
    words
}

impl Positions {
    pub fn build(mail: &Mail) -> Result<Self> {
        let mut schema = Schema::builder();
        let words = schema.add_text_field("words", TEXT);
        let stored = schema.add_text_field("text", STORED);
        let date = schema.add_i64_field("date", FAST);
        let folder = TempDir::new()?;
        let index = Index::create_in_dir(&folder, schema.build())?;
        index.tokenizers().register("default", WhitespaceTokenizer::default());
        // One thread with this much memory writes one segment, which searches fastest.
        let mut writer = index.writer_with_num_threads(1, 1 << 30)?;
        for at in 0..mail.corpus.entries().len() {
            let content = mail.corpus.prepare(at)?.1;
            let mut document = TantivyDocument::new();
            for text in content.texts(Fields::All, None) {
                document.add_text(words, written_words(text));
                document.add_text(stored, text);
            }
            content.date.into_iter().for_each(|second| document.add_i64(date, second));
            writer.add_document(document)?;
        }
        writer.commit()?;
        Ok(Self { words, searcher: index.reader()?.searcher(), folder })
    }

    pub fn bytes(&self) -> Result<u64> {
        bytes_under(self.folder.path())
    }

    pub fn count(&self, phrase: &str) -> Result<usize> {
        Ok(self.searcher.search(&self.query(phrase), &Count)?)
    }

    /// The newest documents that have the phrase, with their dates.
    pub fn newest(
        &self,
        phrase: &str,
        limit: usize,
    ) -> Result<Vec<(Option<i64>, TantivyDocument)>> {
        let newest = TopDocs::with_limit(limit).order_by_fast_field::<i64>("date", Order::Desc);
        let found = self.searcher.search(&self.query(phrase), &newest)?;
        found.into_iter().map(|(date, address)| Ok((date, self.searcher.doc(address)?))).collect()
    }

    fn query(&self, phrase: &str) -> PhraseQuery {
        PhraseQuery::new(
            phrase.split(' ').map(|word| Term::from_field_text(self.words, word)).collect(),
        )
    }
}
