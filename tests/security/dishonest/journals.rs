//! A journal, or a list of unfinished segments, that no writer left.

use std::sync::Arc;

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{ChangeSet, RowKey};
use hushdex_store::Store;

use super::assert_refused;
use super::server::{Cells, Script, Server, cell, manifest, manifest_of, one_batch, stored};

const LIST: [u8; 2] = [0xff, 0xfe];

/// Its pointer counts `count` pieces, whatever there are.
fn with_journal(count: u32, pieces: Vec<Vec<u8>>, list: Cells) -> Script {
    let get = move |row: &[u8]| match row {
        [0xff, 0xfe] => list.clone(),
        [0xff, 0xff, .., number] => {
            let piece = pieces.get(usize::from(*number));
            piece.map(|piece| cell(row, b"j", b"piece", piece)).into_iter().collect()
        }
        _ => {
            let pointer = [&[0; 8][..], &count.to_be_bytes()].concat();
            let pointer = cell(&RowKey::MANIFEST.to_bytes(), b"j", b"pending", &pointer);
            vec![stored(&manifest().to_cell()), pointer]
        }
    };
    Script { get: Box::new(get), ..Script::default() }
}

fn change() -> Vec<u8> {
    ChangeSet::publishing(manifest().clone()).to_line()
}

/// The next writer finishes this change, and then sweeps what is listed.
fn with_list(list: Cells) -> Arc<Server> {
    Server::start(with_journal(1, vec![change()], list))
}

fn entries(count: u128, regions: u16) -> Cells {
    let entry = |id: u128| cell(&LIST, b"j", &id.to_be_bytes()[4..], &regions.to_be_bytes());
    (0..count).map(entry).collect()
}

#[track_caller]
fn assert_journal_refused(count: u32, pieces: Vec<Vec<u8>>, message: &str) {
    let store = Server::start(with_journal(count, pieces, Vec::new())).store();
    assert_refused(store.snapshot(), message);
    assert_refused(store.writer(), message);
}

#[test]
fn a_journal_of_too_many_pieces_is_refused_unread() {
    assert_journal_refused(8193, Vec::new(), "too many MiB in one change");
}

#[test]
fn pieces_that_are_too_long_or_too_short_are_refused() {
    let (mut long, short) = (change(), change());
    long.resize((1 << 20) + 1, b' ');
    assert_journal_refused(1, vec![long], "not cut into pieces of 1 MiB");
    assert_journal_refused(2, vec![short, b" ".to_vec()], "not cut into pieces of 1 MiB");
}

#[test]
fn a_journal_that_is_no_change_is_refused_at_its_first_piece() {
    assert_journal_refused(8192, vec![vec![0; 1 << 20]], "holds no change");
}

#[test]
fn the_journal_of_another_manifest_is_refused() {
    let other = ChangeSet::publishing(manifest_of("forward-private")).to_line();
    assert_journal_refused(1, vec![other], "the journal of another change");
}

#[test]
fn a_list_of_too_many_segments_or_regions_is_not_swept() {
    for (list, message) in [
        (entries(20_001, 0), "too many unfinished segments"),
        (entries(1, 1025), "too many regions in an unfinished segment"),
    ] {
        let server = with_list(list);
        assert_refused(server.store().writer(), message);
        assert!(!server.has_written(&LIST));
    }
}

#[test]
fn a_writer_does_not_add_to_a_full_list() {
    let get = Box::new(|row: &[u8]| {
        if row == LIST { entries(10_000, 1) } else { vec![stored(&manifest().to_cell())] }
    });
    let server = Server::start(Script { get, ..Script::default() });
    let outcome = server.store().writer().unwrap().announce(&manifest().segments[0], 0);
    assert_refused(outcome, "too many unfinished segments");
    assert!(!server.has_written(&LIST));
}

#[test]
fn a_row_that_poses_as_an_old_journal_is_not_deleted() {
    let catalog = RowKey::CATALOG.to_bytes();
    let scan = one_batch(vec![cell(&catalog, b"j", b"piece", b"")]);
    let server = Server::start(Script { scan, ..with_journal(1, vec![change()], Vec::new()) });
    assert_refused(server.store().writer(), "not asked for");
    assert!(!server.has_written(&catalog));
}
