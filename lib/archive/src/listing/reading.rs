//! The documents of the items that have been opened.

use std::sync::OnceLock;

use hushdex_corpus::{Document, Print, Record};
use hushdex_sources::{Corpus, Documents, Entry, Error, Result};

/// It keeps the print of each document as that is first read, and fails if a later read differs: what is
/// stored must be what was compared.
#[derive(Default)]
pub struct Reading {
    pub corpora: Vec<Corpus>,
    entries: Vec<Entry>,
    /// Where each corpus's entries begin.
    starts: Vec<usize>,
    prints: Vec<OnceLock<Print>>,
}

impl Reading {
    /// Returns where the corpus's entries begin.
    pub fn push(&mut self, corpus: Corpus) -> usize {
        let start = self.entries.len();
        self.starts.push(start);
        self.entries.extend_from_slice(corpus.entries());
        self.prints.resize(self.entries.len(), OnceLock::new());
        self.corpora.push(corpus);
        start
    }

    /// `None` if the document has not been read.
    pub fn print(&self, index: usize) -> Option<Print> {
        self.prints[index].get().copied()
    }

    pub fn forget(&mut self, indexes: &[usize]) {
        indexes.iter().for_each(|&index| self.prints[index] = OnceLock::new());
    }
}

impl Documents for Reading {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&self, index: usize) -> Result<Document> {
        self.record(index).map(|record| record.document)
    }

    fn record(&self, index: usize) -> Result<Record> {
        let corpus = self.starts.partition_point(|&start| start <= index) - 1;
        let record = self.corpora[corpus].record(index - self.starts[corpus])?;

        let print = Print::of(&record.document);
        if *self.prints[index].get_or_init(|| print) != print {
            let fault = "it changed while it was being read".to_owned();
            return Err(Error::Row { name: record.document.name, fault });
        }
        Ok(Record { print: Some(print), ..record })
    }
}
