//! A server drops, alters, swaps, adds and replays cells and lines, and mends every keyless checksum.

use std::fs;
use std::path::Path;

use hushdex_client::{Key, Query, Reader};
use hushdex_reader::Result;
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, CellKey, DocId, Hits, Kind, Table};
use hushdex_server::job::{self, Audit, Record, SavedResults};
use hushdex_server::{Master, Server, check};
use hushdex_store::export::Piece;
use hushdex_store::export::text::write_row;

use super::options;
use crate::support::cheating::{QUERIES, answers, assert_right_or_refused, cheats, mail};
use crate::support::dishonest::{Dishonest, State};
use crate::support::{Collection, files};

struct Scene {
    collection: Collection,
    keys: Vec<Key>,
    /// Of every generation.
    cells: Vec<Cell<'static>>,
}

impl Scene {
    /// With a deletion, a replacement, and a segment that was merged away.
    fn new(documents: usize) -> Self {
        let collection = Collection::build_in(
            Some(Box::<Dishonest>::default()),
            &mail(0..documents, "first"),
            &options(),
        );
        let keys = vec![
            collection.owner.clone(),
            collection.grant("one", &["a"]),
            collection.grant("both", &["a", "b"]),
        ];
        let mut cells = Vec::new();
        for step in 0..4 {
            match step {
                1 => drop(collection.delete(&mail(3..4, ""))),
                2 | 3 => collection.add(&mail(4..6, &format!("version{step}"))),
                _ => {}
            }
            cells.extend(State::of(&*collection.store).cells.into_values());
        }
        cells.sort_by_key(|cell| (*cell.key(), cell.checksum()));
        cells.dedup();
        Self { collection, keys, cells }
    }

    /// Tries every cheat on each cell that is picked, and puts back each cell that is gone.
    fn cheat_in_store(&self, questions: &[&str], is_picked: impl Fn(&CellKey) -> bool) -> usize {
        let (honest, store) = (State::of(&*self.collection.store), Dishonest::default());
        let due = Vec::from_iter(
            answers(&self.collection.master(), &self.keys, questions)
                .into_iter()
                .map(Result::unwrap),
        );
        assert_eq!(check::structure(&honest).unwrap().0, [""; 0]);
        let mut refused = 0;
        for cell in self.cells.iter().filter(|cell| is_picked(cell.key())) {
            let is_named = cell.key().table() == Table::Meta
                || honest.manifest.segment(cell.key().row.segment).is_some();
            let tried = match honest.cells.get(cell.key()) {
                Some(now) if now == cell => cheats(cell, &self.cells),
                _ => Vec::from_iter(is_named.then(|| vec![cell.clone()])),
            };
            for shown in tried {
                let mut state = honest.clone();
                state.cells.remove(cell.key());
                state.put(shown.clone());
                store.show(state);
                let master = Master::open(&store).unwrap();
                refused +=
                    assert_right_or_refused(answers(&master, &self.keys, questions), &due, &shown);
                assert_ne!(
                    check::structure(master.snapshot()).unwrap().0,
                    [""; 0],
                    "{}: {shown:?}",
                    cell.key()
                );
            }
        }
        refused
    }
}

#[test]
fn whatever_becomes_of_a_cell_each_answer_is_right_or_an_error_and_a_keyless_check_fails() {
    let questions =
        [&QUERIES[..], &["get m0", "get m3", "get m4", "get m5", "get none", "evne"]].concat();
    assert!(Scene::new(20).cheat_in_store(&questions, |_| true) > 1000);
}

#[test]
fn so_it_is_with_long_lists() {
    let is_long = |key: &CellKey| matches!(key.column.kind, Kind::EliasFano | Kind::Bitmap);
    let scene = Scene::new(3_000);
    for kind in [Kind::EliasFano, Kind::Bitmap] {
        assert!(scene.cells.iter().any(|cell| cell.key().column.kind == kind));
    }
    assert!(
        scene.cheat_in_store(&["odd w3", "w4 OR w5", "w1*"], |key| is_long(key)
            && key.row.tag.0[8] < 128)
            > 20
    );
}

#[test]
fn a_rebuild_takes_no_altered_document_and_needs_no_tree() {
    let scene = Scene::new(20);
    let honest = State::of(&*scene.collection.store);
    let rebuilt = |state: State| {
        let (store, key) = (Dishonest::default(), scene.keys[0].owner().unwrap());
        store.show(state);
        let (writer, master) = Master::open_to_write(&store).unwrap();
        let owner = hushdex_reader::owner::Owner::unlock(&master, key).unwrap();
        hushdex_indexer::rebuild(
            writer,
            &master,
            owner,
            &options(),
            hushdex_indexer::OnDamage::Fail,
            &(),
        )
        .map(|rebuilt| rebuilt.manifest.documents)
    };
    let is_document = |key: &CellKey| key.column.kind.is_document();
    for cell in honest.cells.values().filter(|cell| is_document(cell.key())).take(8) {
        let is_hash_alone = |shown: &[Cell<'_>]| {
            cell.key().column.kind == Kind::PackedSummary
                && matches!(shown, [one] if one.value().get(32..) == cell.value().get(32..))
        };
        for shown in cheats(cell, &scene.cells).into_iter().filter(|shown| !is_hash_alone(shown)) {
            let mut state = honest.clone();
            state.cells.remove(cell.key());
            state.put(shown);
            assert!(
                matches!(rebuilt(state), Err(hushdex_indexer::Error::Losses(_))),
                "{}",
                cell.key()
            );
        }
    }
    let mut state = honest.clone();
    state.cells.retain(|key, _| is_document(key) || key.table() == Table::Meta);
    assert_eq!(rebuilt(state).unwrap(), 19);
}

/// What a job can make of one line of hits.
fn other_hits(hits: &Hits, others: &[Hits]) -> Vec<Hits> {
    let mut all = others.to_vec();
    for hit in hits.iter().take(1).chain(hits.iter().last()) {
        let [mut fewer, mut more] = [hits.clone(), hits.clone()];
        fewer.retain(|other| other != hit);
        more.extend(hit.segment, vec![DocId(hit.id.0 + 1)]);
        all.extend([fewer, more]);
    }
    all
}

/// Writes a file of hits anew, with a receipt that fits.
fn write_hits(path: &Path, records: &[&Record], tokens: &Path, master: &Master<'_>) {
    let (mut audit, mut out) = (Audit::default(), Vec::new());
    for record in records {
        if let Record::Hits(id, hits) = record {
            audit.found(*id, hits);
        }
        record.write(&mut out).unwrap();
    }
    let asked =
        job::read_trapdoors(tokens, master.manifest()).unwrap().into_iter().map(|(id, _)| id);
    Record::Receipt(audit.receipt(master.manifest(), asked.collect())).write(&mut out).unwrap();
    fs::write(path, out).unwrap();
}

#[test]
fn whatever_becomes_of_a_line_of_a_jobs_results_each_answer_is_right_or_an_error() {
    let scene = Scene::new(12);
    let (master, keys) = (scene.collection.master(), &scene.keys[..2]);
    let [tokens, results] =
        ["tokens", "results"].map(|name| scene.collection.folder.path().join(name));
    let mut lines = Vec::new();
    for (key, query) in
        keys.iter().flat_map(|key| QUERIES.map(|query| (key, Query::parse(query).unwrap())))
    {
        let reader = Reader::unlock(&master, key).unwrap();
        lines.extend(
            reader.trapdoors(&query).unwrap().iter().flat_map(|(_, trapdoor)| trapdoor.to_line()),
        );
        lines.extend(reader.locator(&query).unwrap().unwrap().to_line());
    }
    fs::write(&tokens, lines).unwrap();
    job::answer(&master, &tokens, &results).unwrap();
    // A job's results cannot show which words are only those of deleted documents, so they suggest none.
    let without_suggestions = |answer: Result<String>| {
        let answer = answer.unwrap();
        answer.split_once(" [Suggestion").map_or(answer.clone(), |(hits, _)| format!("{hits} []"))
    };
    let due = Vec::from_iter(answers(&master, keys, &QUERIES).into_iter().map(without_suggestions));
    let judge = |cheat: &dyn std::fmt::Debug| {
        assert_right_or_refused(
            answers(&SavedResults::open(&results).unwrap(), keys, &QUERIES),
            &due,
            cheat,
        )
    };
    assert_eq!(judge(&"none"), 0);

    let path = results.join("hits/part-00000");
    let mut records = Vec::from_iter(
        fs::read_to_string(&path)
            .unwrap()
            .lines()
            .map(|line| Record::parse(line.as_bytes()).unwrap()),
    );
    records.retain(|record| !matches!(record, Record::Receipt(_)));
    let hits = records.iter().filter_map(|record| {
        if let Record::Hits(_, hits) = record { Some(hits.clone()) } else { None }
    });
    let (hits, mut refused) = (Vec::from_iter(hits.chain([Hits::default()])), 0);
    for (at, record) in records.iter().enumerate() {
        let tried: Vec<Vec<_>> = match record {
            Record::Hits(id, own) => {
                other_hits(own, &hits).into_iter().map(|it| vec![Record::Hits(*id, it)]).collect()
            }
            Record::Proof(cell) => cheats(cell, &scene.cells)
                .into_iter()
                .map(|it| it.into_iter().map(Record::Proof).collect())
                .collect(),
            _ => unreachable!(),
        };
        for shown in tried {
            write_hits(
                &path,
                &Vec::from_iter(records[..at].iter().chain(&shown).chain(&records[at + 1..])),
                &tokens,
                &master,
            );
            refused += judge(&shown);
        }
    }
    write_hits(&path, &Vec::from_iter(&records), &tokens, &master);
    assert!(judge(&"none") == 0 && refused > 300, "{refused}");

    for path in ["documents", "helper", "meta"].iter().flat_map(|table| files(&results.join(table)))
    {
        let honest = fs::read_to_string(&path).unwrap();
        let cells = Vec::from_iter(
            honest
                .lines()
                .flat_map(|line| Piece::of_line(line.as_bytes()).unwrap().owned_cells().unwrap()),
        );
        for (at, cell) in cells.iter().enumerate() {
            for shown in cheats(cell, &scene.cells) {
                let mut out = Vec::new();
                for cell in cells[..at].iter().chain(&shown).chain(&cells[at + 1..]) {
                    write_row(&mut out, std::slice::from_ref(cell)).unwrap();
                }
                fs::write(&path, out).unwrap();
                judge(&shown);
            }
        }
        fs::write(&path, honest).unwrap();
    }
}
