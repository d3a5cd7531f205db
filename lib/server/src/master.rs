use hushdex_scheme::{Cell, Hits, Span, StoredManifest, Trapdoor};
use hushdex_store::{Snapshot, Store, Writer};

use crate::{Result, Server, schemes};

/// The server's side over one generation of a store.
pub struct Master<'a> {
    snapshot: Box<dyn Snapshot + 'a>,
}

impl<'a> Master<'a> {
    pub fn open(store: &'a dyn Store) -> Result<Self> {
        Ok(Self { snapshot: store.snapshot()? })
    }

    /// Over a generation that is open already.
    pub fn of(snapshot: &'a dyn Snapshot) -> Self {
        Self { snapshot: Box::new(snapshot) }
    }

    /// A writer, and the generation that it will change.
    pub fn open_to_write(store: &'a dyn Store) -> Result<(Box<dyn Writer + 'a>, Self)> {
        // Looking first leaves no trace in a store that holds nothing.
        store.snapshot()?;
        Ok((store.writer()?, Self::open(store)?))
    }

    pub fn snapshot(&self) -> &dyn Snapshot {
        &*self.snapshot
    }
}

impl Server for Master<'_> {
    fn manifest(&self) -> &StoredManifest {
        self.snapshot.manifest()
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        Ok(self.snapshot.read(spans)?)
    }

    fn expect(&self, spans: Vec<Span>) {
        self.snapshot.expect(spans);
    }

    fn search(&self, trapdoor: &Trapdoor) -> Result<Hits> {
        if self.manifest().is_salvaged() {
            let fault = "the store has no index until it is compacted".to_owned();
            return Err(hushdex_scheme::Error::Damaged(fault).into());
        }
        schemes::hits(self, trapdoor)
    }
}
