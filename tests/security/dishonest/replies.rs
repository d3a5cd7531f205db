//! A server that sends too much, or goes on too long. Each script ends, so that no test can hang.

use hushdex_hbase::{Get, Scan};

use super::assert_refused;
use super::server::{Script, Server, cell};
use super::wire::field;

fn assert_list_refused(batches: u64, batch: fn(u64) -> Vec<Vec<u8>>, message: &str) {
    let regions = Box::new(move |at| (at < batches).then(|| batch(at)));
    let server = Server::start(Script { regions: Some(regions), ..Script::default() });
    assert_refused(server.client().get("t", vec![Get::row("row".into())]), message);
}

#[test]
fn a_list_of_too_many_regions_is_refused() {
    let rows = |batch| {
        let row = |at| cell(format!("t,{batch:03}{at:03}").as_bytes(), b"info", b"server", b"");
        (0..1000).map(row).collect()
    };
    assert_list_refused(101, rows, "too many regions in a table");
}

#[test]
fn a_list_of_regions_with_too_many_bytes_is_refused() {
    let large = |_| vec![cell(b"t,,", b"info", b"other", &vec![0; 4 << 20])];
    assert_list_refused(65, large, "too many bytes in a list of regions");
}

#[test]
fn a_list_of_regions_that_brings_nothing_is_given_up() {
    assert_list_refused(70_000, |_| Vec::new(), "hbase:meta goes on and on");
}

#[test]
fn a_scan_that_brings_nothing_is_given_up() {
    let scan = Box::new(|batch| (batch < 70_000).then(Vec::new));
    let client = Server::start(Script { scan, ..Script::default() }).client();
    let cells = client.scan("t", Scan { family: b"c", ..Scan::default() });
    assert_refused(cells.collect::<Result<Vec<_>, _>>(), "goes on and on without a new cell");
}

#[test]
fn a_reply_of_empty_results_is_refused() {
    let server = Server::start(Script { padding: field(1, &[]).repeat(70_000), ..<_>::default() });
    let rows = server.client().get("t", vec![Get::row("row".into())]);
    assert_refused(rows, "too many entries in a reply");
}

#[test]
fn a_reply_of_too_many_cells_is_refused() {
    let get = Box::new(|_: &[u8]| vec![cell(b"", b"", b"", b"").repeat((1 << 22) + 1)]);
    let server = Server::start(Script { get, ..Script::default() });
    let rows = server.client().get("t", vec![Get::row("row".into())]);
    assert_refused(rows, "too many cells in a reply");
}
