//! The paper's exchange: trapdoors in, and the united ids and the sealed documents out.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use hushdex_scheme::packed::BulkRef;
use hushdex_scheme::{CellKey, Hits, Manifest, Span, Table};
use hushdex_store::export::{self, Format, Sorter, TableWriter};
use hushdex_store::{AtPath, Exchange};

use super::{Audit, Record, Rows, Tokens, parse_tokens, read_tokens};
use crate::schemes::{document_proofs, hit_proofs, rows_of};
use crate::{Error, Master, Result, Server};

/// What a master answers at once over the network.
const MOST_TRAPDOORS: usize = 256;
const MOST_IDS: usize = 2_000_000;

/// The master's half, for lines of trapdoors. Returns the lines of hits, and the rows to collect.
pub fn exchange(master: &Master<'_>, tokens: &[u8]) -> Result<(Vec<u8>, Hits)> {
    let (name, mut out) = (Path::new("the trapdoors"), Vec::new());
    let tokens = parse_tokens(tokens, name, master.manifest())?;
    if tokens.0.len() > MOST_TRAPDOORS {
        return Err(Error::LargeExchange { what: "trapdoors", limit: MOST_TRAPDOORS });
    }
    let wanted = write_hits(master, &tokens, MOST_IDS, (&mut out, name))?;
    Ok((out, wanted))
}

/// Returns the rows to collect.
fn write_hits(
    master: &Master<'_>,
    (trapdoors, locators): &Tokens,
    most_ids: usize,
    (out, path): (&mut impl Write, &Path),
) -> Result<Hits> {
    let (manifest, mut audit) = (master.manifest(), Audit::default());
    let named = locators.iter().flat_map(|locator| &locator.tables).flat_map(|table| &table.ids);
    let (mut ids, mut proofs, mut found) =
        (named.map(|ids| ids.len()).sum::<usize>(), Vec::new(), Vec::new());
    for (id, trapdoor) in trapdoors {
        let hits = master.search(trapdoor)?;
        ids += hits.len();
        if ids > most_ids {
            return Err(Error::LargeExchange { what: "ids", limit: most_ids });
        }
        audit.found(*id, &hits);
        proofs.extend(hit_proofs(manifest, trapdoor)?);
        Record::Hits(*id, hits.clone()).write(out).at(path)?;
        found.push((trapdoor, hits));
    }
    proofs.sort_unstable_by_key(Span::first);
    proofs.dedup();
    for cell in master.read(&proofs)? {
        Record::Proof(cell.into_owned()).write(out).at(path)?;
    }
    let receipt = audit.receipt(manifest, trapdoors.iter().map(|(id, _)| *id).collect());
    Record::Receipt(receipt).write(out).at(path)?;
    rows_of(master, found, locators)
}

/// The documents, by the numbers of their rows, that the tokens in a file lead to.
pub fn to_collect(server: &dyn Server, tokens: &Path) -> Result<Hits> {
    let (trapdoors, locators) = read_tokens(tokens, server.manifest())?;
    let found = trapdoors.iter().map(|(_, trapdoor)| Ok((trapdoor, server.search(trapdoor)?)));
    rows_of(server, found.collect::<Result<_>>()?, &locators)
}

/// The rows that have the bulk of the large documents among a job's results.
pub fn bulk_to_collect(results: &Path) -> Result<Hits> {
    let mut rows = Vec::new();
    export::each_cell(results, Table::Documents, |cell| {
        rows.extend(BulkRef::in_cell(cell).map(|reference| reference.row));
    })?;
    Ok(rows.into_iter().collect())
}

/// The rows that the collect job passes on for these documents.
pub fn document_rows(manifest: &Manifest, rows: &Hits) -> Rows {
    let own =
        rows.iter().filter_map(|hit| Some(manifest.segment(hit.segment)?.document_row(hit.id)));
    let proofs = document_proofs(manifest, rows).into_iter().map(|key| key.row);
    own.chain(proofs).map(|row| (Table::Documents, row)).collect()
}

/// These documents and what proves them, in the order of their keys.
pub fn document_spans(manifest: &Manifest, rows: &Hits) -> Vec<Span> {
    let own =
        rows.iter().filter_map(|hit| Some(manifest.segment(hit.segment)?.document_span(hit.id)));
    let mut spans =
        Vec::from_iter(own.chain(document_proofs(manifest, rows).into_iter().map(CellKey::span)));
    spans.sort_unstable_by_key(Span::first);
    spans
}

/// Does on a store what the search job does on an export, and leaves the same directory.
/// Returns how many documents it collected.
pub fn answer(master: &Master<'_>, tokens_file: &Path, directory: &Path) -> Result<usize> {
    let manifest = master.manifest();
    let tokens = read_tokens(tokens_file, manifest)?;
    let (mut hits, mut wanted) = (Vec::new(), Hits::default());
    match master.snapshot().exchange(tokens_file)? {
        None => wanted = write_hits(master, &tokens, usize::MAX, (&mut hits, tokens_file))?,
        Some(Exchange { hits: lines, wanted: rows }) => {
            for line in rows.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
                if let Record::Hits(_, more) = Record::parse(line)? {
                    wanted.unite(more);
                }
            }
            hits = lines;
        }
    }
    export::create_empty_directory(directory)?;
    let path = directory.join("hits/part-00000");
    fs::create_dir(directory.join("hits")).at(directory)?;
    File::create_new(&path).and_then(|mut file| file.write_all(&hits)).at(&path)?;

    let mut documents = TableWriter::create(directory, Table::Documents, Format::Text)?;
    let mut bulk_rows = Vec::new();
    for batch in document_spans(manifest, &wanted).chunks(256) {
        for cell in master.read(batch)? {
            bulk_rows.extend(BulkRef::in_cell(&cell).map(|reference| reference.row));
            documents.push(cell)?;
        }
    }
    documents.close()?;
    let mut bulk = Sorter::new(directory.to_owned(), "bulk".to_owned());
    for batch in document_spans(manifest, &bulk_rows.into_iter().collect()).chunks(16) {
        master.read(batch)?.into_iter().try_for_each(|cell| bulk.push(cell.into_owned()))?;
    }
    bulk.flush()?;

    let pages = manifest.scheme().has_pages().then_some(Table::Helper);
    for table in [Table::Meta].into_iter().chain(pages) {
        let mut whole = TableWriter::create(directory, table, Format::Text)?;
        master.snapshot().scan(table)?.try_for_each(|cell| whole.push(cell?))?;
        whole.close()?;
    }
    export::finish(directory, manifest)?;
    Ok(wanted.len())
}
