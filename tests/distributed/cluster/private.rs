//! Whatever is searched, completed or opened, HBase is asked the same.

use std::sync::{Arc, Mutex};

use hushdex_scheme::{Cell, Span, StoredManifest, Table};
use hushdex_store::{Cells, Result, Snapshot, Store, Writer};

use super::{fresh_name, steady_servers, store, url};
use crate::support::Collection;
use crate::support::cheating::{answer, mail};
use crate::support::private::{PrivateReader, assert_all_ask_the_same};
use crate::support::served::packed;

/// A store or a snapshot that notes each call. HBase's client finds the region servers by itself, so no relay can
/// stand between them.
struct Recorded<T>(T, Arc<Mutex<Vec<String>>>);

impl<T> Recorded<T> {
    fn note(&self, call: String) {
        self.1.lock().unwrap().push(call);
    }
}

impl Store for Recorded<Box<dyn Store>> {
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        self.note("the manifest".to_owned());
        Ok(Box::new(Recorded(self.0.snapshot()?, self.1.clone())))
    }

    fn hang_up(&self) {
        self.note("no more".to_owned());
        self.0.hang_up();
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        panic!("a reader does not write")
    }
}

impl Snapshot for Recorded<Box<dyn Snapshot + '_>> {
    fn manifest(&self) -> &StoredManifest {
        self.0.manifest()
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        let cells = self.0.read(spans)?;
        self.note(format!(
            "{spans:?} has {} bytes",
            cells.iter().map(|cell| cell.stored().len()).sum::<usize>()
        ));
        Ok(cells)
    }

    fn scan(&self, table: Table) -> Result<Cells<'_>> {
        self.note(format!("all of {table}"));
        self.0.scan(table)
    }

    fn expect(&self, spans: Vec<Span>) {
        self.note(format!("{spans:?} come next"));
    }
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn hbase_is_asked_the_same() {
    let (_servers, name) = (steady_servers(), fresh_name());
    let collection = Collection::build_in(Some(store(&name)), &mail(0..60, "oak"), &packed());
    collection.add(&mail(60..62, "elm"));
    for key in [collection.owner.clone(), collection.grant("one", &["a"])] {
        let calls = Arc::new(Mutex::default());
        let recorded = Box::new(Recorded(store(&name), calls.clone()));
        let reader = PrivateReader::with(
            hushdex_client::Collection::of_this_machine().with_open_store(url(&name), recorded),
            &key,
        );
        let reads = [
            "even",
            "elm",
            "absent",
            "evne",
            "\"all even\" w1*",
            "get m3",
            "get m60",
            "get none",
            "complete oa",
        ];
        assert_all_ask_the_same(
            &reads,
            || reader.lose_cache(),
            |read| {
                let outcome =
                    reader.collection.read(|reader| match read.strip_prefix("complete ") {
                        Some(start) => reader.completions(None, start, 8).map(drop),
                        None => answer(reader, read).map(drop),
                    });
                outcome.unwrap();
                std::mem::take(&mut *calls.lock().unwrap())
            },
        );
    }
}
