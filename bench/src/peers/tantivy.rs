//! Plaintext search: postings without positions, and the text stored. With all fields, it also has a
//! date to sort by.

use std::fs;

use anyhow::{Context, Result};
use hushdex_corpus::{Document, analyzer};
use hushdex_scheme::Fields;
use hushdex_sources::{Corpus, Documents, ListOptions};
use rayon::prelude::*;
use tantivy::collector::{Collector, SegmentCollector, TopDocs};
use tantivy::query::{BooleanQuery, Query, TermQuery};
use tantivy::schema::IndexRecordOption::Basic;
use tantivy::schema::{FAST, Field, STORED, Schema, TextFieldIndexing, TextOptions, Value};
use tantivy::{
    DocId, Index, IndexWriter, Order, Score, Searcher, SegmentReader, TantivyDocument, Term,
};
use tempfile::TempDir;
use walkdir::WalkDir;

use super::tokenizer::{Keywords, Stemming};
use crate::mail::Copies;
use crate::measure::{bytes_under, seconds, settle};

const WRITER_BYTES: usize = 1 << 30;
const NAME: Field = Field::from_field_id(0);
const TEXT: Field = Field::from_field_id(1);
const DATE: Field = Field::from_field_id(2);
const HAS: Field = Field::from_field_id(3);

/// Those that follow, each with hushdex's.
fn fields() -> impl Iterator<Item = (Field, analyzer::Field)> {
    (4..).map(Field::from_field_id).zip(analyzer::Field::ALL)
}

fn term(keyword: &str) -> Term {
    let mut prefixes = fields().map(|(field, own)| (field, own.prefix())).chain([(HAS, "has:")]);
    let in_field =
        prefixes.find_map(|(field, prefix)| Some((field, keyword.strip_prefix(prefix)?)));
    let (field, word) = in_field.unwrap_or((TEXT, keyword));
    Term::from_field_text(field, word)
}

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
        schema.add_i64_field("date", FAST);
        let indexed_by = |tokenizer| {
            TextOptions::default().set_indexing_options(
                TextFieldIndexing::default().set_tokenizer(tokenizer).set_fieldnorms(false),
            )
        };
        schema.add_text_field("has", indexed_by("raw"));
        for (_, field) in fields() {
            let tokenizer = if field.is_stemmed() { "keywords" } else { "names" };
            schema.add_text_field(field.prefix().trim_end_matches(':'), indexed_by(tokenizer));
        }
        let folder = TempDir::new()?;
        let index = Index::create_in_dir(&folder, schema.build())?;
        index.tokenizers().register("keywords", Keywords::new(stemming, true));
        index.tokenizers().register("names", Keywords::new(stemming, false));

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
        let query = TermQuery::new(term(keyword), Basic);
        Ok(self.searcher.search(&query, &Ids::default())?)
    }

    /// The newest documents that have all the keywords, with their dates.
    pub fn newest(
        &self,
        keywords: &str,
        limit: usize,
    ) -> Result<Vec<(Option<i64>, TantivyDocument)>> {
        let having = |keyword| Box::new(TermQuery::new(term(keyword), Basic)) as Box<dyn Query>;
        let query = match keywords.split_once(' ') {
            Some((first, second)) => {
                Box::new(BooleanQuery::intersection(vec![having(first), having(second)]))
            }
            None => having(keywords),
        };
        let found = self.searcher.search(
            &query,
            &TopDocs::with_limit(limit).order_by_fast_field::<i64>("date", Order::Desc),
        )?;
        found.into_iter().map(|(date, address)| Ok((date, self.searcher.doc(address)?))).collect()
    }

    /// Copies whole blocks of postings, beneath the query machinery.
    pub fn read_postings(&self, keyword: &str) -> Result<Vec<DocId>> {
        let term = term(keyword);
        let index = self.searcher.segment_reader(0).inverted_index(term.field())?;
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
    let add = |mail| add(writer, copies, mail);
    if copies.mail.has_mbox() {
        let options = ListOptions { follow_links: true, ..ListOptions::default() };
        let corpus = Corpus::list(std::slice::from_ref(&copies.folder), &options)?;
        return (0..corpus.entries().len())
            .into_par_iter()
            .try_for_each(|at| add(corpus.read(at)?));
    }
    WalkDir::new(&copies.folder).follow_links(true).into_iter().par_bridge().try_for_each(|found| {
        let found = found?;
        if found.file_type().is_file() {
            let name = found.path().strip_prefix(&copies.folder)?.as_os_str();
            add(Document::new(name.into(), fs::read(found.path())?))?;
        }
        Ok(())
    })
}

fn add(writer: &IndexWriter, copies: &Copies<'_>, mail: Document) -> Result<()> {
    let mut document = TantivyDocument::new();
    document.add_bytes(NAME, mail.name.as_bytes());
    let (content, indexed) = (mail.content()?, copies.mail.fields);
    content.texts(indexed, None).for_each(|text| document.add_text(TEXT, text));
    if indexed == Fields::All {
        for (field, own) in fields() {
            let texts = content.texts(indexed, Some(own)).filter(|text| !text.is_empty());
            texts.for_each(|text| document.add_text(field, text));
        }
        let marks =
            [(content.has_attachment, "attachment"), (!content.unread.is_empty(), "unindexed")];
        marks.iter().filter(|(has, _)| *has).for_each(|(_, mark)| document.add_text(HAS, mark));
        content.date.into_iter().for_each(|date| document.add_i64(DATE, date));
    }
    writer.add_document(document)?;
    Ok(())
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
