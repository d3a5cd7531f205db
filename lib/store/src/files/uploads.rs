//! Sends a change's files to the back end while the next ones are made.

use std::collections::{BTreeSet, VecDeque};
use std::path::Path;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use hushdex_scheme::Cell;

use super::Backend;
use super::family::Role;
use super::name::FileName;
use super::sorted::{self, SortedFile};

use crate::{AtPath, Result};

/// So many files are on their way at once.
const AT_ONCE: usize = 4;

/// When this is dropped, its files are removed again, unless [`Self::keep`] was called.
pub struct Uploads {
    backend: Arc<dyn Backend>,
    /// The number of the root that the change began on.
    base: u64,
    running: VecDeque<JoinHandle<Result<()>>>,
    /// The files that go again if the change is given up.
    names: Vec<String>,
    /// For a change that can be resumed: the files that the back end had when it began.
    present: Option<BTreeSet<FileName>>,
}

impl Uploads {
    pub fn new(backend: Arc<dyn Backend>, base: u64) -> Self {
        Self { backend, base, running: VecDeque::new(), names: Vec::new(), present: None }
    }

    /// Names each file after its bytes, and leaves it in the store even if the change is given up. The same
    /// change on the same root then sends only the files that are lacking. Any other change clears them.
    pub fn make_resumable(&mut self, present: BTreeSet<FileName>) {
        self.present = Some(present);
    }

    /// Starts to write a file of these cells. It can be read once [`Self::wait`] has returned.
    pub fn start(&mut self, role: Role, cells: &[Cell<'_>]) -> Result<SortedFile> {
        let (mut file, bytes) = sorted::encode(FileName::fresh(role, self.base)?, cells)?;
        match &mut self.present {
            Some(present) => {
                file.name = FileName::of_bytes(role, self.base, &bytes);
                if !present.insert(file.name) {
                    return Ok(file);
                }
            }
            None => self.names.push(file.name.to_string()),
        }
        self.wait_for_all_but(AT_ONCE - 1)?;
        let (backend, name) = (self.backend.clone(), file.name.to_string());
        let upload = thread::Builder::new().spawn(move || backend.put(&name, &bytes));
        self.running.push_back(upload.at(Path::new("a thread to write the store"))?);
        Ok(file)
    }

    pub fn wait(&mut self) -> Result<()> {
        self.wait_for_all_but(0)
    }

    /// Leaves the files in the store, since a root may list them.
    pub fn keep(&mut self) {
        self.names.clear();
    }

    fn wait_for_all_but(&mut self, count: usize) -> Result<()> {
        while self.running.len() > count
            && let Some(upload) = self.running.pop_front()
        {
            upload.join().expect("a back end does not panic")?;
        }
        Ok(())
    }
}

impl Drop for Uploads {
    fn drop(&mut self) {
        self.running.drain(..).for_each(|upload| _ = upload.join());
        // What this leaves behind goes with the next change.
        let _ = self.backend.delete(&self.names);
    }
}
