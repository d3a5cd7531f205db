//! Reads a job's output directory as if it were a server.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use hushdex_scheme::packed::Fetched;
use hushdex_scheme::{Cell, Hits, Span, StoredManifest, Table, Trapdoor};
use hushdex_store::export::{self, TableReader, part_files};
use hushdex_store::{AtPath, Error::InLine};
use hushdex_streaming::Lines;

use super::{Audit, Excerpt, MAX_RECORD, Record, TrapdoorId};
use crate::{Error, Result, Server};

/// Each trapdoor's hits, checked against the job's receipt.
struct Answers {
    hits: BTreeMap<TrapdoorId, Hits>,
    proofs: Fetched<'static>,
}

impl Answers {
    fn read(files: &[PathBuf], manifest: &StoredManifest) -> Result<Self> {
        let (mut answers, mut receipts) = (BTreeMap::<_, Hits>::new(), Vec::new());
        let (mut found, mut proofs) = (Audit::default(), Vec::new());
        for path in files {
            let mut lines = Lines::new(File::open(path).at(path)?, MAX_RECORD);
            while let Some((line, text)) = lines.next_line().at(path)? {
                let in_line = |error| InLine { path: path.clone(), line, error };
                match Record::parse(text).map_err(in_line)? {
                    Record::Hits(trapdoor, hits) => {
                        found.found(trapdoor, &hits);
                        answers.entry(trapdoor).or_default().unite(hits);
                    }
                    Record::Receipt(receipt) => receipts.push(receipt),
                    Record::Proof(cell) => proofs.push(cell),
                    Record::Audit(_) => return Err(Error::IncompleteResults("no reducer ran")),
                }
            }
        }
        let [receipt] = &receipts[..] else {
            return Err(Error::IncompleteResults("they must hold exactly one receipt"));
        };
        receipt.confirm(manifest, &found)?;
        for trapdoor in &receipt.trapdoors {
            answers.entry(*trapdoor).or_default();
        }
        Ok(Self { hits: answers, proofs: Fetched::of(proofs) })
    }
}

/// The documents that any line of a file lists.
pub fn read_hits(path: &Path) -> Result<Hits> {
    let (mut lines, mut all) =
        (Lines::new(File::open(path).at(path)?, MAX_RECORD), Hits::default());
    while let Some((line, text)) = lines.next_line().at(path)? {
        let record =
            Record::parse(text).map_err(|error| InLine { path: path.to_owned(), line, error })?;
        if let Record::Hits(_, hits) = record {
            all.unite(hits);
        }
    }
    Ok(all)
}

/// An export; or its meta table with what a job took from it: `hits` and their documents, or an
/// `excerpt`.
pub struct SavedResults {
    directory: PathBuf,
    manifest: StoredManifest,
    answers: OnceCell<Answers>,
    tables: [OnceCell<TableReader>; 5],
}

impl SavedResults {
    pub fn open(directory: &Path) -> Result<Self> {
        Ok(Self {
            directory: directory.to_owned(),
            manifest: export::manifest(directory)?,
            answers: OnceCell::new(),
            tables: Default::default(),
        })
    }

    fn answers(&self) -> Result<&Answers> {
        get_or_try(&self.answers, || {
            Answers::read(&part_files(&self.directory.join("hits"))?, &self.manifest)
        })
    }

    /// A table that should be whole is audited, or a lost row would read as "no such name".
    fn open_table(&self, table: Table) -> Result<TableReader> {
        let mut audit = Audit::default();
        let reader = TableReader::open(&self.directory, table, |piece| {
            if piece.is_live(&self.manifest) {
                audit.saw(piece);
            }
        })?;
        // A server gives a user only their own rows of the meta table, each of which is signed.
        if !self.has_only_answers() {
            audit.confirm(&self.manifest, table)?;
        }
        Ok(reader)
    }

    /// What the excerpt lacks is noted in it, for the next job to fetch.
    fn read_excerpt(&self, path: &Path, spans: &[Span]) -> Result<Vec<Cell<'static>>> {
        let excerpt = Excerpt::open(self.manifest.clone(), path)?;
        let cells =
            excerpt.read(spans).map(|cells| cells.into_iter().map(Cell::into_owned).collect());
        if matches!(cells, Err(Error::NotFetched)) {
            // It may be a link to a file of the user's.
            let file = std::fs::remove_file(path).and_then(|()| File::create_new(path));
            file.and_then(|file| excerpt.write(&mut BufWriter::new(file))).at(path)?;
        }
        cells
    }
}

impl Server for SavedResults {
    fn manifest(&self) -> &StoredManifest {
        &self.manifest
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        let excerpt = self.directory.join("excerpt");
        if spans.iter().any(|span| span.first().table() != Table::Meta) && excerpt.exists() {
            return self.read_excerpt(&excerpt, spans);
        }
        let mut cells = Vec::new();
        for span in spans {
            let table = span.first().table();
            if table == Table::Search
                && span.columns.start().kind.is_verified()
                && self.has_only_answers()
            {
                cells.extend_from_slice(self.answers()?.proofs.within(span));
                continue;
            }
            let open = || self.open_table(table);
            cells.extend(get_or_try(&self.tables[table as usize], open)?.read(span)?);
        }
        Ok(cells)
    }

    fn search(&self, trapdoor: &Trapdoor) -> Result<Hits> {
        self.answers()?.hits.get(&TrapdoorId::of(trapdoor)).cloned().ok_or(Error::NotAsked)
    }

    fn has_only_answers(&self) -> bool {
        self.directory.join("hits").exists()
    }
}

fn get_or_try<T>(cell: &OnceCell<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}
