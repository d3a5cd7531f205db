//! One change of a file store, from its turn to the swap of the root.

use std::collections::BTreeSet;

use hushdex_scheme::{Cell, ChangeSet, Generation};

use super::draft::{Draft, FILE_BYTES};
use super::root::{Root, belongs_to};
use super::tidy::{tidy, unix_time};
use super::{FileStore, MOST_ROOT_BYTES, ROOT, State, Turn};
use crate::{Commit, Error, Result, Writer, admit};

pub struct FileWriter<'a> {
    store: &'a FileStore,
    base: State,
    /// `None` once a write has failed, and may have taken cells with it.
    draft: Option<Draft>,
    catches_up: bool,
    /// This field is dropped last, so that an abandoned draft's files are gone before the next writer starts.
    _turn: Turn,
}

impl<'a> FileWriter<'a> {
    pub fn start(store: &'a FileStore) -> Result<Self> {
        let turn = store.backend.begin_change(true)?;
        let base = match store.state()? {
            Some(state) => state,
            None => {
                // A root comes before any file, so that files with no root can only mean damage.
                // Whether this one or a rival's is written makes no difference.
                store.backend.swap(None, &Root::empty(0)?.to_bytes())?;
                store.state()?.ok_or_else(|| Error::damaged(format!("{ROOT} was not kept")))?
            }
        };
        let State { root, source } = &base;
        // A sync that finds nothing new commits nothing, and should give the space back all the same.
        if root.retired.values().any(|&until| until <= unix_time()) {
            let _ = tidy(&*store.backend, root);
        }
        let draft = Draft::new(source.clone(), root.number, root.families.clone(), FILE_BYTES);
        Ok(Self { store, base, draft: Some(draft), catches_up: false, _turn: turn })
    }

    fn take_draft(&mut self) -> Result<Draft> {
        self.draft.take().ok_or(Error::FailedEarlier)
    }

    /// Whether old files must go at once: a revoked key opens them, or they hold what was erased.
    fn leaves_no_grace(&self, change: &ChangeSet) -> bool {
        let next = &change.manifest;
        let before = self.base.root.manifest.as_ref();
        before.is_some_and(|old| (old.epoch, old.erasures) != (next.epoch, next.erasures))
    }

    fn next_root(&self, draft: &mut Draft, change: &ChangeSet) -> Result<Root> {
        let base = &self.base.root;
        let mut next = Root::empty(base.number + 1)?;
        draft.retain(|family| belongs_to(&change.manifest, family));
        next.families = draft.finish(&change.cells)?;
        next.families.retain(|family, _| belongs_to(&change.manifest, family));
        next.manifest = Some(change.manifest.clone());
        if !self.leaves_no_grace(change) {
            let (now, live) = (unix_time(), BTreeSet::from_iter(next.files().map(|it| it.name)));
            let replaced = base.files().filter(|file| !live.contains(&file.name));
            let until = now.saturating_add(self.store.grace.as_secs());
            next.retired = base.retired.clone();
            next.retired.extend(replaced.map(|file| (file.name, until)));
            next.retired.retain(|_, until| *until > now);
        }
        Ok(next)
    }

    /// Says why the swap was refused, after removing this writer's files if they can never be committed.
    fn explain_refusal(&self, change: &ChangeSet) -> Result<Commit> {
        let now = self.store.state()?.ok_or(Error::Superseded)?.root;
        let _ = tidy(&*self.store.backend, &now);
        match admit(now.manifest.as_ref(), change, self.catches_up) {
            Ok(Commit::AlreadyApplied) => Ok(Commit::AlreadyApplied),
            Ok(Commit::Applied) => Err(Error::Superseded),
            Err(_) if self.base.root.manifest.is_none() => Err(Error::Occupied),
            Err(refusal) => Err(refusal),
        }
    }
}

impl Writer for FileWriter<'_> {
    fn generation(&self) -> Generation {
        self.base.root.manifest.as_ref().map(|manifest| manifest.generation).unwrap_or_default()
    }

    fn keep_nothing(&mut self) {
        self.draft.iter_mut().for_each(|draft| draft.retain(|_| false));
    }

    fn catch_up(&mut self) -> Result<()> {
        self.catches_up = true;
        self.draft.iter_mut().try_for_each(Draft::make_resumable)
    }

    fn stage(&mut self, cells: Vec<Cell<'static>>) -> Result<()> {
        let mut draft = self.take_draft()?;
        cells.into_iter().try_for_each(|cell| draft.put(cell))?;
        self.draft = Some(draft);
        Ok(())
    }

    fn commit(mut self: Box<Self>, change: &ChangeSet) -> Result<Commit> {
        if admit(self.base.root.manifest.as_ref(), change, self.catches_up)?
            == Commit::AlreadyApplied
        {
            return Ok(Commit::AlreadyApplied);
        }
        let mut draft = self.take_draft()?;
        let next = self.next_root(&mut draft, change)?;
        let (backend, bytes) = (&*self.store.backend, next.to_bytes());
        if bytes.len() > MOST_ROOT_BYTES {
            return Err(Error::TooLarge { what: "its root", limit: MOST_ROOT_BYTES });
        }
        let swapped = backend.swap(Some(&self.base.source.root_file), &bytes);
        // Even a refusal may answer a request that a proxy repeated, so only a root can condemn the files.
        if matches!(swapped, Ok(_) | Err(Error::Uncertain(_))) {
            draft.keep_files();
        }
        if !swapped? {
            return self.explain_refusal(change);
        }
        match tidy(backend, &next) {
            Err(error) if self.leaves_no_grace(change) => Err(Error::Unfinished(error.to_string())),
            _ => Ok(Commit::Applied),
        }
    }
}
