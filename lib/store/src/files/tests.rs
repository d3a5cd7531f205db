//! Drafts and reads of very small files, against a map.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::sync::Arc;

use fastrand::Rng;
use hushdex_scheme::{Cell, CellKey, Kind, Region, RowKey, SegmentId, Span, Table, Tag};
use tempfile::TempDir;

use super::draft::Draft;
use super::family::Run;
use super::folder::Folder;
use super::root::Families;
use super::snapshot::scan_table;
use super::source::Source;
use super::{ROOT, RootFile, lookup};
use crate::Result;

const FILE_BYTES: usize = 30_000;
const KINDS: [Kind; 5] = [Kind::OwnerList, Kind::Helper, Kind::Summary, Kind::Body, Kind::Id];

struct Files {
    folder: TempDir,
    source: Source,
    families: Families,
}

impl Files {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(ROOT), "").unwrap();
        let root_file = Arc::new(RootFile { bytes: Vec::new(), version: String::new() });
        let source = Source {
            backend: Arc::new(Folder(folder.path().into())),
            root_file,
            allowance: Default::default(),
        };
        Self { folder, source, families: Families::new() }
    }

    fn change(
        &mut self,
        staged: &[Cell<'static>],
        changed: &BTreeMap<CellKey, Option<Cell<'static>>>,
    ) {
        let mut draft = Draft::new(self.source.clone(), 0, self.families.clone(), FILE_BYTES);
        staged.iter().for_each(|cell| draft.put(cell.clone()).unwrap());
        self.families = draft.finish(changed).unwrap();
        draft.keep_files();
    }

    fn scan(&self, table: Table, after: Option<CellKey>) -> Vec<Result<Cell<'_>>> {
        scan_table(&self.source, &self.families, table, after).collect()
    }

    fn live_paths(&self) -> Vec<std::path::PathBuf> {
        let files = self.families.values().flatten().flat_map(|run| &run.0);
        files.map(|file| self.folder.path().join(file.name.to_string())).collect()
    }
}

fn random_row(random: &mut Rng) -> RowKey {
    let segment = SegmentId([random.u8(1..3); 12]);
    RowKey { region: Region(random.u16(..3)), segment, tag: Tag([random.u8(..40); 16]) }
}

fn random_cell(random: &mut Rng) -> Cell<'static> {
    let key = random_row(random).cell(random.choice(KINDS).unwrap().at(random.u32(..3)));
    let mut value = vec![0; random.choice([0, 20, 20, 700, 3_000, 9_000]).unwrap()];
    random.fill(&mut value);
    Cell::new(key, value)
}

fn document(place: u32, len: usize) -> Cell<'static> {
    let tag = Tag(u128::from(place).to_be_bytes());
    let row = RowKey { region: Region(0), segment: SegmentId([1; 12]), tag };
    Cell::new(row.cell(Kind::Body.at(0)), vec![place as u8; len])
}

#[test]
fn reads_and_scans_follow_a_map_through_random_changes() {
    for seed in 0..6 {
        let (random, mut files) = (&mut Rng::with_seed(seed), Files::new());
        let mut model = BTreeMap::new();
        for _ in 0..12 {
            let [staged, put, deleted] = [(); 3].map(|()| {
                let count = random.choice([0, 0, 1, 10, 300]).unwrap();
                Vec::from_iter((0..count).map(|_| random_cell(random)))
            });
            let mut changed = BTreeMap::from_iter(deleted.iter().map(|cell| (*cell.key(), None)));
            changed.extend(put.into_iter().map(|cell| (*cell.key(), Some(cell))));
            files.change(&staged, &changed);
            model.extend(staged.into_iter().map(|cell| (*cell.key(), Some(cell))));
            model.extend(changed);

            let after = Some(*random_cell(random).key());
            let scans = Table::ALL.map(|table| (table, None));
            for (table, after) in scans.into_iter().chain(after.map(|key| (key.table(), after))) {
                let is_due =
                    |cell: &&Cell<'_>| cell.key().table() == table && Some(*cell.key()) > after;
                let found = files.scan(table, after).into_iter().map(Result::unwrap);
                assert!(found.eq(model.values().flatten().filter(is_due).cloned()), "seed {seed}");
            }
            let spans = Vec::from_iter((0..200).map(|_| match random.bool() {
                true => random_cell(random).key().span(),
                false => random_row(random).span(Kind::Summary, Kind::Id),
            }));
            let due = |span: &Span| model.range(span.first()..=span.last()).flat_map(|(_, it)| it);
            let found = lookup::read(&files.source, &files.families, &spans).unwrap();
            assert!(found.iter().eq(spans.iter().flat_map(due)), "seed {seed}");
            assert!(files.families.values().flatten().all(Run::is_well_formed));
        }
    }
}

#[test]
fn cells_that_come_nearly_in_order_are_written_once() {
    let mut cells = Vec::from_iter((0..2_000).map(|place| document(place, 1_000)));
    cells.chunks_mut(50).for_each(|some| Rng::with_seed(1).shuffle(some));
    let mut files = Files::new();
    files.change(&cells, &BTreeMap::new());
    assert_eq!(files.families.values().flatten().count(), 1);
    assert_eq!(fs::read_dir(&files.folder).unwrap().count(), files.live_paths().len() + 1);
}

#[test]
fn small_changes_leave_few_runs() {
    let mut files = Files::new();
    for place in 0..250 {
        let cell = document(place, 100);
        files.change(&[], &[(*cell.key(), Some(cell))].into());
        assert!(files.families.values().flatten().count() <= 6);
    }
}

#[test]
fn a_deletion_rewrites_only_the_file_that_had_the_document() {
    let mut files = Files::new();
    files.change(&Vec::from_iter((0..200).map(|place| document(place, 1_000))), &BTreeMap::new());
    let (before, gone) = (BTreeSet::from_iter(files.live_paths()), document(77, 1_000));
    let has_it = |files: &Files| {
        let has = |bytes: Vec<u8>| bytes.windows(1_000).any(|part| part == gone.value());
        files.live_paths().iter().any(|path| has(fs::read(path).unwrap()))
    };
    assert!(before.len() > 5 && has_it(&files));
    files.change(&[], &[(*gone.key(), None)].into());
    assert!(!has_it(&files));
    assert_eq!(before.difference(&BTreeSet::from_iter(files.live_paths())).count(), 1);
}

#[test]
fn a_flipped_bit_costs_a_scan_its_block_and_a_read_one_cell() {
    let cells = Vec::from_iter((0..24).map(|place| document(place, 1_000)));
    let mut files = Files::new();
    files.change(&cells, &BTreeMap::new());
    let path = files.live_paths().pop().unwrap();
    let (whole, unread) = (fs::read(&path).unwrap(), files.families.clone());
    let blocks_end = unread.values().flatten().map(Run::bytes).sum::<u64>() as usize;
    for at in (0..blocks_end).step_by(37).chain(blocks_end..whole.len()) {
        let mut bytes = whole.clone();
        bytes[at] ^= 1 << (at % 8);
        fs::write(&path, bytes).unwrap();
        files.families = unread.clone();
        let (sound, errors): (Vec<_>, Vec<_>) =
            files.scan(Table::Documents, None).into_iter().partition(Result::is_ok);
        assert_eq!(errors.len(), usize::from(at < blocks_end), "byte {at}");
        assert!(sound.len() + 7 * errors.len() >= cells.len(), "byte {at}");
        let mut missed = 0;
        for cell in &cells {
            let found = lookup::read(&files.source, &files.families, &[cell.key().span()]);
            let is_sound = sound.iter().flatten().any(|sound| sound == cell);
            // The manifest lists the documents, so a read need not say that it has missed one.
            let found = found.unwrap();
            assert!(found == [cell.clone()] || (found.is_empty() && !is_sound), "byte {at}");
            missed += usize::from(found.is_empty());
        }
        assert_eq!(missed, errors.len(), "byte {at}");
    }
}
