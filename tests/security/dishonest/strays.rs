//! Cells with good checksums that are not the ones that were asked for.

use hushdex_hbase::Scan;
use hushdex_scheme::{Cell, CellKey, Kind, Region, RowKey, Table, Tag};
use hushdex_store::Store;
use hushdex_store::hbase::HBase;

use super::assert_refused;
use super::server::{Script, Server, cell, manifest, one_batch, stored};

fn row(tag: u8) -> RowKey {
    RowKey { region: Region(0), segment: manifest().segments[0].id, tag: Tag([tag; 16]) }
}

/// Answers every scan, and every get but the manifest's, with these cells.
fn store_that_gives(keys: &[CellKey]) -> HBase {
    let cells: Vec<_> = keys.iter().map(|&key| stored(&Cell::new(key, vec![1]))).collect();
    let scan = one_batch(cells.clone());
    let get = Box::new(move |row: &[u8]| {
        let is_manifest = row == RowKey::MANIFEST.to_bytes();
        if is_manifest { vec![stored(&manifest().to_cell())] } else { cells.clone() }
    });
    Server::start(Script { scan, get, ..Script::default() }).store()
}

#[test]
fn a_read_takes_only_the_cells_of_its_span_and_each_once() {
    let read = |keys: &[CellKey]| {
        let span = row(1).span(Kind::OwnerList, Kind::OwnerBits);
        store_that_gives(keys).snapshot().unwrap().read(&[span]).map(|cells| cells.len())
    };
    let asked = row(1).cell(Kind::OwnerList.at(0));
    assert_eq!(read(&[asked]).unwrap(), 1);
    for stray in [
        row(2).cell(Kind::OwnerList.at(1)),
        row(1).cell(Kind::UserList.at(0)),
        row(1).cell(Kind::Body.at(0)),
        asked,
    ] {
        assert_refused(read(&[asked, stray]), "not asked for");
    }
}

#[test]
fn a_scan_takes_no_cell_of_another_table() {
    let store = store_that_gives(&[row(1).cell(Kind::Body.at(0))]);
    let snapshot = store.snapshot().unwrap();
    let scan = |table| snapshot.scan(table).unwrap().collect::<Result<Vec<_>, _>>();
    assert_eq!(scan(Table::Documents).unwrap().len(), 1);
    // A compaction deletes whatever a scan of this table gives.
    assert_refused(scan(Table::Meta), "not asked for");
}

#[test]
fn a_scan_takes_only_its_family_and_its_rows_in_order() {
    let scan = |batches: Vec<(&'static str, &'static str)>| {
        let scan = Box::new(move |batch| {
            let (row, family) = batches.get(batch as usize)?;
            Some(vec![cell(row.as_bytes(), family.as_bytes(), b"q", b"")])
        });
        let client = Server::start(Script { scan, ..Script::default() }).client();
        let asked = Scan { start: "b".into(), stop: "e".into(), family: b"c", keys_only: true };
        client.scan("t", asked).collect::<Result<Vec<_>, _>>()
    };
    assert_eq!(scan(vec![("b", "c"), ("d", "c")]).unwrap().len(), 2);
    for batches in [
        vec![("a", "c")],
        vec![("e", "c")],
        vec![("b", "j")],
        vec![("d", "c"), ("c", "c")],
        vec![("d", "c"), ("d", "c")],
    ] {
        assert_refused(scan(batches), "not asked for");
    }
}

#[test]
fn replies_that_are_each_within_the_limits_cannot_add_up_without_end() {
    let large = |key| stored(&Cell::new(key, vec![0; 4 << 20]));
    let (summaries, scan) = (
        Vec::from_iter((0..40).map(|at| large(row(1).cell(Kind::Summary.at(at))))),
        Box::new(move |at| {
            (at < 70).then(|| vec![large(RowKey::CATALOG.cell(Kind::Meta.at(at as u32)))])
        }),
    );
    let get = Box::new(move |row: &[u8]| match row == RowKey::MANIFEST.to_bytes() {
        true => vec![stored(&manifest().to_cell())],
        false => summaries.clone(),
    });
    let store = Server::start(Script { scan, get, ..Script::default() }).store();
    let snapshot = store.snapshot().unwrap();
    assert_refused(
        snapshot.read(&[row(1).span(Kind::Summary, Kind::Summary)]).map(drop),
        "bytes in one read",
    );
    let scanned = snapshot.scan(Table::Meta).unwrap().try_for_each(|cell| cell.map(drop));
    assert_refused(scanned, "bytes in the meta table");
}
