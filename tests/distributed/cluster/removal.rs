//! Emptying a store on HBase: properly, in part, and by hand.

use hushdex_hbase::{Mutation, TableState};
use hushdex_scheme::{ChangeSet, RowKey, Table};
use hushdex_store::export::Loader;
use hushdex_store::files::FileStore;
use hushdex_store::{Error, Store};

use super::{client, steady_servers, with_hbase};
use crate::support::Sandbox;

fn with_store() -> (Sandbox, String) {
    let mut sandbox = with_hbase(Sandbox::with_sample());
    let name = sandbox.ok("hushdex export backup; echo -n $NAME");
    sandbox.variables.push(("HUSHDEX_STORE", super::url(&name).into()));
    (sandbox, name)
}

fn tables_left(name: &str) -> usize {
    let state = |table| client().table_state(&format!("{name}_{table}")).unwrap();
    Table::ALL.into_iter().filter(|&table| state(table) != TableState::Absent).count()
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn tables_that_were_emptied_by_hand_take_no_import_until_they_are_dropped() {
    let (_servers, (sandbox, name)) = (steady_servers(), with_store());
    let (client, meta) = (client(), format!("{name}_meta"));
    sandbox.ok("hushdex import backup; XDG_STATE_HOME=$PWD/elsewhere hushdex delete legal/296.eml");
    let manifest = Mutation::delete(RowKey::MANIFEST.to_bytes().to_vec().into(), 1 << 40);
    client.mutate(&meta, vec![manifest]).unwrap();
    sandbox.fails("hushdex import backup", "delete markers of a collection");
    // Now only the other tables have markers.
    client.delete_table(&meta).unwrap();
    sandbox.fails("hushdex import backup", "delete markers of a collection");
    sandbox.fails("hushdex index --scheme paper sample", "delete markers of a collection");

    sandbox.ok("hushdex drop --yes");
    assert_eq!(tables_left(&name), 0);
    sandbox.ok("hushdex import backup; hushdex check; hushdex get legal/296.eml");
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn a_drop_that_was_cut_short_serves_nothing_and_can_be_run_again() {
    let (_servers, (sandbox, name)) = (steady_servers(), with_store());
    sandbox.ok("hushdex import backup");
    client().disable_table(&format!("{name}_meta")).unwrap();
    client().delete_table(&format!("{name}_search")).unwrap();
    for command in ["search meeting", "index sample"] {
        sandbox.fails(&format!("hushdex {command}"), "If `hushdex drop` was cut short");
    }
    sandbox.ok("hushdex drop --yes");
    assert_eq!((tables_left(&name), sandbox.run("hushdex drop --yes").code), (0, Some(1)));
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn a_table_of_someone_elses_is_not_dropped() {
    let _servers = steady_servers();
    for family in [&b"c"[..], b"other"] {
        let (sandbox, client) = (with_hbase(Sandbox::new()), client());
        let name = sandbox.ok("echo -n $NAME");
        let table = format!("{name}_search");
        client.create_table(&table, &[family], Vec::new()).unwrap();
        let put = Mutation::put("theirs".into(), 1).with(family, "a".into(), "b".into());
        client.mutate(&table, vec![put]).unwrap();
        sandbox.fails("hushdex --store $HBASE drop --yes", "is not one that hushdex made");
        assert_eq!(client.table_state(&table).unwrap(), TableState::Enabled);
    }
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn hbases_import_is_advised_against_where_it_would_leave_an_earlier_generation() {
    let (_servers, (sandbox, _)) = (steady_servers(), with_store());
    assert_eq!(sandbox.run("hushdex import --tables-only backup").err, "");
    sandbox.ok(
        "hushdex import backup; hushdex --store store compact; hushdex --store store export next",
    );
    assert!(
        sandbox.run("hushdex import --tables-only next").err.contains("Import deletes nothing")
    );
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn a_load_whose_rows_were_dropped_commits_nothing() {
    let (_servers, (sandbox, name)) = (steady_servers(), with_store());
    let manifest = hushdex_store::export::manifest(&sandbox.path("backup")).unwrap();
    let store = super::store(&name);
    let writer = Loader::start(&*store, &manifest).unwrap().finish().unwrap();
    sandbox.ok("cp backup/manifest.json .
        cat backup/*/* | hushdex-mapper load --store $HUSHDEX_STORE | sort > staged
        hushdex drop --yes; hushdex import --tables-only backup");
    sandbox.fails("hushdex-reducer confirm --store $HUSHDEX_STORE < staged", "changed during");
    let (mut change, embedded) =
        (ChangeSet::publishing(manifest), FileStore::in_folder(sandbox.path("store")));
    for cell in embedded.snapshot().unwrap().scan(Table::Meta).unwrap().map(Result::unwrap) {
        change.cells.insert(*cell.key(), Some(cell.into_owned()));
    }
    assert!(matches!(writer.commit(&change), Err(Error::Remade)));
}
