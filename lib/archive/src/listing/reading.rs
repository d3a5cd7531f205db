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
    /// The path of each root that entries are from, after the first of a run of its entries.
    sources: Vec<(usize, Option<String>)>,
}

impl Reading {
    /// Returns where the corpus's entries begin.
    pub fn push(&mut self, corpus: Corpus) -> usize {
        let start = self.entries.len();
        self.starts.push(start);
        self.entries.extend_from_slice(corpus.entries());
        self.prints.resize(self.entries.len(), OnceLock::new());
        self.corpora.push(corpus);
        self.sources.push((start, None));
        start
    }

    /// Notes that the entries of the last corpus are from this root, from the entry `first` on.
    pub fn note_source(&mut self, first: usize, path: &str) {
        if self.sources.last().is_none_or(|(_, last)| last.as_deref() != Some(path)) {
            self.sources.push((first, Some(path.to_owned())));
        }
    }

    /// `None` if the document has not been read.
    pub fn print(&self, index: usize) -> Option<Print> {
        self.prints[index].get().copied()
    }

    /// Notes the print that a document is known to have.
    pub fn set_print(&mut self, index: usize, print: Print) {
        self.prints[index] = print.into();
    }

    /// See [`Corpus::checksum_in_mbox`].
    pub fn checksum_in_mbox(&self, index: usize) -> Option<u64> {
        let (corpus, index) = self.locate(index);
        corpus.checksum_in_mbox(index)
    }

    /// The corpus that has an entry, and the entry's index there.
    fn locate(&self, index: usize) -> (&Corpus, usize) {
        let corpus = self.starts.partition_point(|&start| start <= index) - 1;
        (&self.corpora[corpus], index - self.starts[corpus])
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

    fn source_of(&self, index: usize) -> Option<&str> {
        self.sources[..self.sources.partition_point(|(first, _)| *first <= index)]
            .last()?
            .1
            .as_deref()
    }

    fn record(&self, index: usize) -> Result<Record> {
        let (corpus, within) = self.locate(index);
        let record = corpus.record(within)?;
        // A stored document comes with its print, and may be only outlined.
        if record.print.is_some() {
            return Ok(record);
        }
        let print = Print::of(&record.document);
        if *self.prints[index].get_or_init(|| print) != print {
            let fault = "it changed while it was being read".to_owned();
            return Err(Error::Row { name: record.document.name, fault });
        }
        Ok(Record { print: Some(print), ..record })
    }
}
