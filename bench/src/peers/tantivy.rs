//! Plaintext search: postings without positions, and the text stored.

use std::fs;

use anyhow::{Context, Result};
use hushdex_corpus::Document;
use hushdex_scheme::Fields;
use rayon::prelude::*;
use tantivy::collector::{Collector, SegmentCollector};
use tantivy::query::TermQuery;
use tantivy::schema::IndexRecordOption::Basic;
use tantivy::schema::{Field, STORED, Schema, TextFieldIndexing, TextOptions, Value};
use tantivy::{DocId, Index, IndexWriter, Score, Searcher, SegmentReader, TantivyDocument, Term};
use tempfile::TempDir;
use walkdir::WalkDir;

use super::tokenizer::{Keywords, Stemming};
use crate::mail::Copies;
use crate::measure::{bytes_under, seconds, settle};

const WRITER_BYTES: usize = 1 << 30;
const NAME: Field = Field::from_field_id(0);
const TEXT: Field = Field::from_field_id(1);

pub struct Tantivy {
    /// Until the commit returned. Merging into one segment, for the searches' sake, is not counted.
    pub build_seconds: f64,
    searcher: Searcher,
    folder: TempDir,
}

impl Tantivy {
    pub fn build(copies: &Copies<'_>, stemming: Stemming) -> Result<Self> {
        let mut schema = Schema::builder();
        let postings = TextFieldIndexing::default().set_tokenizer("keywords").set_fieldnorms(false);
        schema.add_bytes_field("name", STORED);
        schema
            .add_text_field("text", TextOptions::default().set_indexing_options(postings) | STORED);
        let folder = TempDir::new()?;
        let index = Index::create_in_dir(&folder, schema.build())?;
        index.tokenizers().register("keywords", Keywords::new(stemming));

        let mut writer = index.writer(WRITER_BYTES)?;
        writer.set_merge_policy(Box::new(tantivy::indexer::NoMergePolicy));
        settle()?;
        let (build_seconds, _) = seconds(|| {
            add_all(&writer, copies)?;
            Ok(writer.commit()?)
        })?;
        writer.merge(&index.searchable_segment_ids()?).wait()?;
        writer.garbage_collect_files().wait()?;
        Ok(Self { build_seconds, searcher: index.reader()?.searcher(), folder })
    }

    pub fn bytes(&self) -> Result<u64> {
        bytes_under(self.folder.path())
    }

    /// As a program searches: a query and a collector.
    pub fn search(&self, keyword: &str) -> Result<Vec<DocId>> {
        let query = TermQuery::new(Term::from_field_text(TEXT, keyword), Basic);
        Ok(self.searcher.search(&query, &Ids::default())?)
    }

    /// Copies whole blocks of postings, beneath the query machinery.
    pub fn read_postings(&self, keyword: &str) -> Result<Vec<DocId>> {
        let index = self.searcher.segment_reader(0).inverted_index(TEXT)?;
        let term = Term::from_field_text(TEXT, keyword);
        let Some(mut blocks) = index.read_block_postings(&term, Basic)? else {
            return Ok(Vec::new());
        };
        let mut ids = Vec::with_capacity(blocks.doc_freq() as usize);
        while !blocks.docs().is_empty() {
            ids.extend_from_slice(blocks.docs());
            blocks.advance();
        }
        Ok(ids)
    }

    /// The document number of each id.
    pub fn numbers(&self, copies: &Copies<'_>) -> Result<Vec<u32>> {
        let store = self.searcher.segment_reader(0).get_store_reader(1)?;
        let number = |document: tantivy::Result<TantivyDocument>| {
            copies.number(
                document?.get_first(NAME).and_then(|name| name.as_bytes()).context("no name")?,
            )
        };
        store.iter(None).map(number).collect()
    }
}

fn add_all(writer: &IndexWriter, copies: &Copies<'_>) -> Result<()> {
    WalkDir::new(&copies.folder).follow_links(true).into_iter().par_bridge().try_for_each(|found| {
        let found = found?;
        if found.file_type().is_file() {
            let name = found.path().strip_prefix(&copies.folder)?.as_os_str();
            let mail = Document::new(name.into(), fs::read(found.path())?);
            let mut document = TantivyDocument::new();
            document.add_bytes(NAME, mail.name.as_bytes());
            mail.content()?
                .texts(Fields::None, None)
                .for_each(|text| document.add_text(TEXT, text));
            writer.add_document(document)?;
        }
        Ok(())
    })
}

/// Collects the ids of the one segment, which arrive in order.
#[derive(Default)]
struct Ids(Vec<DocId>);

impl Collector for Ids {
    type Fruit = Vec<DocId>;
    type Child = Self;

    fn for_segment(&self, _: u32, _: &SegmentReader) -> tantivy::Result<Self> {
        Ok(Self::default())
    }

    fn requires_scoring(&self) -> bool {
        false
    }

    fn merge_fruits(&self, mut fruits: Vec<Vec<DocId>>) -> tantivy::Result<Vec<DocId>> {
        Ok(fruits.pop().unwrap_or_default())
    }
}

impl SegmentCollector for Ids {
    type Fruit = Vec<DocId>;

    fn collect(&mut self, id: DocId, _: Score) {
        self.0.push(id);
    }

    fn collect_block(&mut self, ids: &[DocId]) {
        self.0.extend_from_slice(ids);
    }

    fn harvest(self) -> Vec<DocId> {
        self.0
    }
}
