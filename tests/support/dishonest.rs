//! A store that commits whatever it is given, and shows whatever a test has put into it.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use hushdex_scheme::{Cell, CellKey, Census, ChangeSet, Generation, Span, StoredManifest, Table};
use hushdex_store::export::{self, Format};
use hushdex_store::{Cells, Commit, Error, Result, Snapshot, Store, Writer};

#[derive(Clone)]
pub struct State {
    pub manifest: StoredManifest,
    pub cells: BTreeMap<CellKey, Cell<'static>>,
}

impl State {
    pub fn of(store: &dyn Store) -> Self {
        let snapshot = store.snapshot().unwrap();
        let cells = Table::ALL.into_iter().flat_map(|table| snapshot.scan(table).unwrap());
        let mut state = Self { manifest: snapshot.manifest().clone(), cells: BTreeMap::new() };
        state.put(cells.map(|cell| cell.unwrap().into_owned()));
        state
    }

    pub fn put(&mut self, cells: impl IntoIterator<Item = Cell<'static>>) {
        self.cells.extend(cells.into_iter().map(|cell| (*cell.key(), cell)));
    }

    /// Drops what the manifest does not name, and makes the census fit the rest.
    pub fn mend(&mut self) {
        let manifest = &mut self.manifest;
        self.cells.retain(|key, _| {
            key.table() == Table::Meta || manifest.segment(key.row.segment).is_some()
        });
        manifest.census = Census::default();
        self.cells.values().for_each(|cell| manifest.census.add(cell));
    }

    pub fn export(mut self, directory: &Path) {
        self.mend();
        export::export(&self, directory, Format::Text, u64::MAX).unwrap();
    }
}

impl Snapshot for State {
    fn manifest(&self) -> &StoredManifest {
        &self.manifest
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        Ok(spans
            .iter()
            .flat_map(|span| self.cells.range(span.first()..=span.last()))
            .map(|(_, cell)| cell.clone())
            .collect())
    }

    fn scan(&self, table: Table) -> Result<Cells<'_>> {
        Ok(Box::new(
            self.cells.values().filter(move |cell| cell.key().table() == table).cloned().map(Ok),
        ))
    }
}

#[derive(Default)]
pub struct Dishonest(Mutex<Option<State>>);

impl Dishonest {
    pub fn state(&self) -> State {
        self.0.lock().unwrap().clone().unwrap()
    }

    pub fn show(&self, mut state: State) {
        state.mend();
        *self.0.lock().unwrap() = Some(state);
    }

    pub fn edit(&self, edit: impl FnOnce(&mut State)) {
        let mut state = self.state();
        edit(&mut state);
        self.show(state);
    }
}

impl Store for Dishonest {
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        Ok(Box::new(self.0.lock().unwrap().clone().ok_or(Error::NoCollection("it".into()))?))
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        Ok(Box::new(Credulous { store: self, staged: Vec::new() }))
    }
}

struct Credulous<'a> {
    store: &'a Dishonest,
    staged: Vec<Cell<'static>>,
}

impl Writer for Credulous<'_> {
    fn generation(&self) -> Generation {
        self.store.snapshot().map(|now| now.manifest().generation).unwrap_or_default()
    }

    fn stage(&mut self, mut cells: Vec<Cell<'static>>) -> Result<()> {
        self.staged.append(&mut cells);
        Ok(())
    }

    fn commit(self: Box<Self>, change: &ChangeSet) -> Result<Commit> {
        let cells =
            self.store.0.lock().unwrap().take().map(|state| state.cells).unwrap_or_default();
        let mut state = State { manifest: change.manifest.clone(), cells };
        state.cells.retain(|key, _| !change.cells.contains_key(key));
        state.put(self.staged.into_iter().chain(change.cells.values().flatten().cloned()));
        self.store.show(state);
        Ok(Commit::Applied)
    }
}
