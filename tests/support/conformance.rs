//! What every store must do.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::LazyLock;

use hushdex_client::{Key, OwnerKey, Reader};
use hushdex_scheme::{
    Cell, ChangeSet, Column, FORMAT, Generation, Kind, Lineage, Mac, Manifest, Region, RowKey,
    SegmentId, SignedManifest, Table, Tag,
};
use hushdex_server::{Copying, Master, Staging};
use hushdex_store::files::FileStore;
use hushdex_store::{Commit, Error, Store, Writer};

use crate::dishonest::State;
use crate::served::every_scheme;
use crate::{Collection, Model, ORIGIN, owner_key, project, text};

/// Runs every check, each on a store that `fresh` makes.
pub fn conforms(fresh: impl Fn() -> Box<dyn Store>) {
    conforms_for_one_owner(&fresh);
    is_upgraded_and_then_takes_only_what_is_signed(&*fresh());
}

/// The checks that need only one owner, as a server has.
pub fn conforms_for_one_owner(fresh: impl Fn() -> Box<dyn Store>) {
    let checks: [fn(&dyn Store); 10] = [
        is_empty_until_the_first_commit,
        reads_spans_and_scans_in_order,
        commits_once_and_only_on_its_base,
        keeps_a_snapshot_or_says_that_it_is_gone,
        drops_segments_that_no_manifest_names,
        puts_back_what_was_deleted,
        keeps_cells_of_every_kind_side_by_side,
        takes_only_what_is_signed,
        is_as_new_once_it_is_removed,
        follows_another_store_by_copies,
    ];
    checks.iter().for_each(|check| check(&*fresh()));
}

fn cell(region: u16, tag: u8, index: u32, value: &[u8]) -> Cell<'static> {
    let row = RowKey { region: Region(region), segment: ORIGIN.segment, tag: Tag([tag; 16]) };
    Cell::new(row.cell(Kind::Body.at(index)), value.to_vec())
}

/// A manifest of one segment with three regions, and no meta rows.
pub fn manifest(generation: u64) -> SignedManifest {
    static FIRST: LazyLock<Manifest> = LazyLock::new(|| {
        let model: Model = [("all", text("name", "word"))].into_iter().collect();
        let options = hushdex_indexer::Options { regions: 3, ..Default::default() };
        (*Collection::build(&model, &options).manifest()).clone()
    });
    let mut next = Manifest { generation: Generation(generation), ..FIRST.clone() };
    let authority = &mut next.authority;
    authority.rows.clear();
    authority.lineage = Lineage::starting_at(Generation(generation));
    if generation > 1 {
        authority.parent_hash = manifest(generation - 1).hash();
    }
    let unsigned = SignedManifest::new(next, |_| (Mac([0; 32]), Mac([0; 32])));
    unsigned.with_signature(|hash| Key::Owner(owner_key()).caller().sign(hash))
}

/// A writer that is about to stage cells of this segment.
fn stager(store: &dyn Store, id: SegmentId) -> Box<dyn Writer + '_> {
    let mut writer = store.writer().unwrap();
    let mut segment = manifest(1).segments[0].clone();
    segment.id = id;
    writer.announce(&segment, 0).unwrap();
    writer
}

fn change(generation: u64, delete: &[Cell<'static>], put: &[Cell<'static>]) -> ChangeSet {
    let mut staging = Staging::default();
    delete.iter().for_each(|cell| staging.delete(cell));
    put.iter().for_each(|cell| staging.put(cell.clone()));
    staging.finish(manifest(generation))
}

fn commit(store: &dyn Store, change: &ChangeSet) -> hushdex_store::Result<Commit> {
    store.writer()?.commit(change)
}

fn documents(store: &dyn Store) -> Vec<Cell<'static>> {
    let snapshot = store.snapshot().unwrap();
    snapshot.scan(Table::Documents).unwrap().map(|cell| cell.unwrap().into_owned()).collect()
}

fn is_empty_until_the_first_commit(store: &dyn Store) {
    assert!(matches!(store.snapshot(), Err(Error::NoCollection(_))));
    let mut writer = stager(store, ORIGIN.segment);
    assert_eq!(writer.generation(), Generation(0));
    writer.stage(vec![cell(0, 1, 0, b"staged")]).unwrap();
    assert!(matches!(store.snapshot(), Err(Error::NoCollection(_))));
    writer.commit(&change(1, &[], &[])).unwrap();
    assert_eq!(documents(store), [cell(0, 1, 0, b"staged")]);
}

fn reads_spans_and_scans_in_order(store: &dyn Store) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut model = BTreeMap::new();
    for _ in 0..600 {
        let value = vec![random.u8(..); *random.choice(&[0, 1, 50, 9_000]).unwrap()];
        let cell = cell(random.u16(..3), random.u8(..20), random.u32(..300), &value);
        model.insert(*cell.key(), cell);
    }
    model.extend(
        Cell::chunks(cell(1, 30, 0, b"").key().row, Kind::Body, vec![7; 12 << 20])
            .into_iter()
            .map(|cell| (*cell.key(), cell)),
    );
    let mut shuffled: Vec<_> = model.values().cloned().collect();
    random.shuffle(&mut shuffled);
    let mut writer = stager(store, ORIGIN.segment);
    writer.stage(shuffled).unwrap();
    writer.commit(&change(1, &[], &[])).unwrap();
    assert!(documents(store).iter().eq(model.values()));
    for passed in [0, 300, model.len() - 1] {
        let (snapshot, key) = (store.snapshot().unwrap(), model.keys().nth(passed).unwrap());
        let rest = snapshot.scan_after(*key).unwrap().map(Result::unwrap);
        assert!(rest.eq(model.values().skip(passed + 1).cloned()));
    }

    let mut span = || {
        let (row, first) =
            (cell(random.u16(..3), random.u8(..31), 0, b"").key().row, random.u32(..300));
        let columns = Kind::Body.at(first / 2)..=Kind::Body.at(first);
        hushdex_scheme::Span { row, columns }
    };
    let mut spans: Vec<_> = (0..400).map(|_| span()).collect();
    let large = cell(1, 30, 0, b"").key().row.span(Kind::Summary, Kind::Body);
    spans.extend([large.clone(), large]);
    let expected = spans.iter().flat_map(|span| model.range(span.first()..=span.last()));
    let snapshot = store.snapshot().unwrap();
    assert!(snapshot.read(&spans).unwrap().iter().eq(expected.map(|(_, cell)| cell)));
}

fn commits_once_and_only_on_its_base(store: &dyn Store) {
    commit(store, &change(1, &[], &[])).unwrap();
    let second = change(2, &[], &[cell(0, 1, 0, b"second")]);
    assert_eq!(commit(store, &second).unwrap(), Commit::Applied);
    assert_eq!(commit(store, &second).unwrap(), Commit::AlreadyApplied);
    for generation in [2, 4] {
        let rival = change(generation, &[], &[cell(0, 1, 0, b"rival")]);
        assert!(commit(store, &rival).unwrap_err().to_string().contains("the collection is at 2"));
    }
    assert_eq!(documents(store), [cell(0, 1, 0, b"second")]);
}

fn keeps_a_snapshot_or_says_that_it_is_gone(store: &dyn Store) {
    let old = [cell(0, 1, 0, b"old"), cell(2, 2, 0, b"old")];
    commit(store, &change(1, &[], &old)).unwrap();
    let snapshot = store.snapshot().unwrap();
    let new = [cell(0, 1, 0, b"new"), cell(1, 3, 0, b"new")];
    commit(store, &change(2, &old, &new)).unwrap();
    let spans = [&old[0], &new[1], &old[1]].map(|cell| cell.key().span());
    for (spans, expected) in [
        (&spans[..], &old[..]),
        (&spans[..1], &old[..1]),
        (&spans[1..2], &[]),
        (&spans[2..], &old[1..]),
    ] {
        match snapshot.read(spans) {
            Err(Error::Superseded) => {}
            cells => assert_eq!(cells.unwrap(), expected),
        }
    }
    match snapshot.scan(Table::Documents).unwrap().collect::<Result<Vec<_>, _>>() {
        Err(Error::Superseded) => {}
        cells => assert_eq!(cells.unwrap(), old),
    }
    assert_eq!(documents(store), new);
}

fn drops_segments_that_no_manifest_names(store: &dyn Store) {
    let kept = cell(0, 1, 0, b"kept");
    commit(store, &change(1, &[], std::slice::from_ref(&kept))).unwrap();
    let mut key = *kept.key();
    key.row.segment = SegmentId([9; 12]);
    let mut writer = stager(store, key.row.segment);
    writer.stage(vec![Cell::new(key, b"given up".to_vec())]).unwrap();
    writer.commit(&change(2, &[], &[])).unwrap();
    assert_eq!(documents(store), [kept]);
    assert_eq!(store.snapshot().unwrap().read(&[key.span()]).unwrap(), []);
}

fn takes_only_what_is_signed(store: &dyn Store) {
    commit(store, &change(1, &[], &[])).unwrap();
    let mut forged = (*manifest(2)).clone();
    let stranger = Key::Owner(OwnerKey::from_bytes([9; 32])).caller();
    forged.authority.public_key = stranger.public_key();
    let forged = SignedManifest::new(forged, |_| (Mac([0; 32]), Mac([0; 32])));
    let forged = Staging::default().finish(forged.with_signature(|hash| stranger.sign(hash)));
    assert!(commit(store, &forged).unwrap_err().to_string().contains("signed by another owner"));
    assert_eq!(store.snapshot().unwrap().manifest().generation, Generation(1));
}

fn puts_back_what_was_deleted(store: &dyn Store) {
    let cells = [cell(1, 1, 0, b"again")];
    for generation in (1..9).step_by(2) {
        commit(store, &change(generation, &[], &cells)).unwrap();
        assert_eq!(documents(store), cells);
        commit(store, &change(generation + 1, &cells, &[])).unwrap();
        assert_eq!(documents(store), []);
    }
}

fn is_as_new_once_it_is_removed(store: &dyn Store) {
    let (old, new) = ([cell(0, 1, 0, b"old")], [cell(1, 2, 0, b"new")]);
    assert!(!store.has_remains().unwrap());
    commit(store, &change(1, &[], &old)).unwrap();
    let snapshot = store.snapshot().unwrap();
    assert!(store.has_remains().unwrap());
    store.remove().unwrap();
    assert!(matches!(store.snapshot(), Err(Error::NoCollection(_))));
    assert!(!store.has_remains().unwrap());

    // The same generation, of another collection.
    drop(snapshot);
    commit(store, &change(1, &[], &new)).unwrap();
    assert_eq!(documents(store), new);
}

/// The file store keeps cells of different kinds in different files.
fn keeps_cells_of_every_kind_side_by_side(store: &dyn Store) {
    let kinds = (1..=u8::MAX).map_while(|kind| Column::from_bytes(&[kind, 0, 0, 0, 0]));
    let of_length = |len: usize| {
        let sized = |(column, at): (Column, u8)| {
            Cell::new(cell(1, at, 0, b"").key().row.cell(column), vec![at; len])
        };
        Vec::from_iter(kinds.clone().zip((0..u8::MAX).rev()).map(sized))
    };
    let mut before = Vec::new();
    for (cells, generation) in
        [of_length(5_000), of_length(700), of_length(0), Vec::new()].into_iter().zip(1..)
    {
        commit(store, &change(generation, &before, &cells)).unwrap();
        let snapshot = store.snapshot().unwrap();
        assert_eq!(
            snapshot
                .read(&Vec::from_iter(of_length(0).iter().map(|cell| cell.key().span())))
                .unwrap(),
            cells
        );
        for table in Table::ALL {
            let scanned = snapshot.scan(table).unwrap().map(Result::unwrap);
            assert!(
                scanned.eq(cells.iter().rev().filter(|cell| cell.key().table() == table).cloned())
            );
        }
        before = cells;
    }
}

/// Returns how many bytes were sent, or `None` if the target was up to date.
fn copy(source: &dyn Store, target: &dyn Store) -> Option<u64> {
    let master = Master::open(source).unwrap();
    Copying::start(&master, target).unwrap().map(|copy| copy.finish(&|_| {}).unwrap())
}

fn follows_another_store_by_copies(store: &dyn Store) {
    let some = |numbers: Range<u32>| -> Model {
        numbers.map(|at| ("all", text(&format!("d{at}"), &format!("common w{at}")))).collect()
    };
    for options in every_scheme() {
        let source = Collection::build(&some(0..30), &options);
        // Each step is several generations, and the store is also the source of a copy.
        let steps: [&dyn Fn(); 4] = [
            &|| {},
            &|| (30..33).for_each(|at| source.add(&some(at..at + 1))),
            &|| drop((source.delete(&some(3..5)), source.grant("user", &["all"]))),
            &|| source.rebuild(&options, |_| {}),
        ];
        let folder = tempfile::tempdir().unwrap();
        let onward = FileStore::in_folder(folder.path());
        for step in steps {
            step();
            assert!(copy(&*source.store, store).is_some() && copy(store, &onward).is_some());
            assert_eq!(copy(&*source.store, store), None);
            let [due, copied] = [&*source.store, &onward].map(State::of);
            assert!(
                copied.manifest.signed.hash() == due.manifest.signed.hash()
                    && copied.cells == due.cells
            );
        }
        store.remove().unwrap();
    }
}

fn is_upgraded_and_then_takes_only_what_is_signed(store: &dyn Store) {
    let fixture = |name: &str| project().join("tests/fixtures/format-1").join(name);
    let [key, user] = ["owner.key", "in-place.key"].map(|name| Key::load(&fixture(name)).unwrap());
    let export = fixture("in-place.export");
    hushdex_store::export::import(
        hushdex_store::export::manifest(&export).unwrap(),
        &export,
        store,
    )
    .unwrap();
    let (writer, master) = Master::open_to_write(store).unwrap();
    let owner = hushdex_indexer::unlock_to_rebuild(&master, key.owner().unwrap()).unwrap();
    let next = hushdex_indexer::rebuild(
        writer,
        &master,
        owner,
        &Default::default(),
        hushdex_indexer::OnDamage::Fail,
        &(),
    )
    .unwrap()
    .manifest;

    let master = Master::open(store).unwrap();
    assert_eq!(
        (next.format, hushdex_server::check::structure(master.snapshot()).unwrap().0),
        (FORMAT, Vec::new())
    );
    assert_eq!(Reader::unlock(&master, &user).unwrap().lookup("*").unwrap().len(), 3);
    let child = Manifest { generation: next.generation.next(), parent: next.change, ..next };
    let unsigned = SignedManifest::new(child, |_| (Mac([0; 32]), Mac([0; 32])));
    let refusal = commit(store, &Staging::on(&master).finish(unsigned)).unwrap_err();
    assert!(refusal.to_string().contains("its signature does not fit"), "{refusal}");
}
