//! Opens the files on a disk, and hands each to whatever takes its kind apart.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use hushdex_corpus::Name;
use hushdex_corpus::compression::Codec;
use hushdex_corpus::mbox::envelope::may_be_envelope;
use rayon::prelude::*;

use super::containers::{Inside, budget};
use super::kind::{Kind, Tables, peek_start};
use super::locks::{has_lock_file, open_locked};
use super::{Found, Lister, mail_programs, zips};
use crate::corpus::{Location, checksum, read_document};
use crate::error::at;
use crate::groups::Holder;
use crate::{Error, is_maildir_folder};

/// What a regular file's first bytes show.
#[derive(Clone, Copy)]
struct Look {
    kind: Kind,
    size: u64,
    /// The checksum of a short file that may be an mbox whose first message is yet to be written.
    unwritten_mbox: Option<u64>,
}

impl Look {
    fn at(file: &File, kind_of: impl Fn(&[u8]) -> Kind) -> io::Result<Self> {
        let (start, size) = (peek_start(file)?.0, file.metadata()?.len());
        let kind = match kind_of(&start) {
            Kind::Document if zips::holds_mail(&start, file) => Kind::Zip,
            kind => kind,
        };
        let is_all = start.len() < super::kind::START;
        Ok(match kind == Kind::Document && is_all && may_be_envelope(&start) {
            true => Self { kind, size: start.len() as u64, unwritten_mbox: Some(checksum(&start)) },
            false => Self { kind, size, unwritten_mbox: None },
        })
    }

    /// Programs hold locks on empty files for as long as they run, so one of those needs a further sign.
    fn may_be_mbox(&self, path: &Path) -> bool {
        matches!(self.kind, Kind::Mbox | Kind::Separated(_))
            || (self.unwritten_mbox.is_some() && (self.size > 0 || has_lock_file(path)))
    }
}

impl Lister<'_> {
    /// Some files below `root`. `done` is called after each.
    pub(super) fn files(
        &mut self,
        root: &Path,
        paths: Vec<Arc<Path>>,
        mut done: impl FnMut(&Self),
    ) {
        let tables = self.tables_in_folders();
        let look_at = |path: &Path, file: &File| {
            // The folders above the root say nothing of a file, but for the one that it is in.
            let name =
                path.strip_prefix(root.parent().unwrap_or(root)).unwrap_or(path).as_os_str().into();
            Look::at(file, |start| Kind::in_folder(&name, start, tables))
        };
        let fence = &self.corpus.fence;
        let looks = paths.par_iter().with_min_len(64).map(|path| look_at(path, &fence.open(path)?));
        let looks: Vec<_> = looks.collect();
        let is_maildir = is_maildir_folder(&root.join("cur"));
        for (path, look) in paths.into_iter().zip(looks) {
            let below = path.strip_prefix(root).unwrap_or(&path);
            let (name, first) = (Name::from(below.as_os_str()), self.found.len());
            let look = look.and_then(|look| self.lock_if_mbox(&path, look, look_at));
            // A file in a Maildir's `tmp` may well be gone by now.
            let size = look.as_ref().map_or(u64::MAX, |(look, _)| look.size);
            match look {
                _ if mail_programs::is_own_file_here(&path, size) => {
                    self.corpus.mail_programs += 1;
                    self.corpus.empty_mailboxes.extend((size == 0).then_some(name));
                }
                Ok((look, locked)) => self.regular_file(path.clone(), name, look, locked),
                Err(error) => self.corpus.skipped.push(at(&path)(error)),
            }
            if is_maildir && (below.starts_with("cur") || below.starts_with("new")) {
                self.found[first..].iter_mut().for_each(|it| it.holder = Holder::GivenMaildir);
            }
            done(self);
        }
    }

    /// A file that was named by itself.
    pub(super) fn given_file(&mut self, path: &Path) {
        let (name, first) = (Name::from(path.file_name().unwrap_or_default()), self.found.len());
        let tables = if self.options.said.rows.is_some() { Tables::Any } else { Tables::None };
        let kind_of = |start: &[u8]| Kind::of(&path.as_os_str().into(), start, tables);
        let look_at = |_: &Path, file: &File| Look::at(file, kind_of);
        let listed = self.corpus.fence.open(path).and_then(|file| {
            if !file.metadata()?.is_file() {
                return self.pipe(path, &name, file, kind_of);
            }
            let look = look_at(path, &file)?;
            drop(file);
            let (look, locked) = self.lock_if_mbox(path, look, look_at)?;
            self.regular_file(path.into(), name.clone(), look, locked);
            Ok(look.kind)
        });
        match listed {
            // An archive that is named by itself stands for the folder that it holds.
            Ok(Kind::Tar | Kind::Zip | Kind::Document) => {
                strip_folder(&mut self.found[first..], Some(name.as_bytes()));
                strip_folder(&mut self.found[first..], None);
            }
            Ok(_) => {}
            Err(error) => self.corpus.skipped.push(at(path)(error)),
        }
    }

    /// Waits until no program writes to what may be an mbox, and looks at it again under its locks.
    fn lock_if_mbox(
        &self,
        path: &Path,
        look: Look,
        look_at: impl Fn(&Path, &File) -> io::Result<Look>,
    ) -> io::Result<(Look, Option<File>)> {
        if !look.may_be_mbox(path) {
            return Ok((look, None));
        }
        let mut file = open_locked(path, || self.corpus.fence.open(path))?;
        let look = look_at(path, &file)?;
        file.rewind()?;
        Ok((look, Some(file)))
    }

    fn regular_file(&mut self, path: Arc<Path>, name: Name, look: Look, locked: Option<File>) {
        if let Some(checksum) = look.unwritten_mbox {
            // If it were read to its end later, all the mail that it has by then would be one document.
            let location = Location::Slice { file: path, offset: 0, checksum };
            return self.found.push(Found::new(name, look.size, location));
        }
        match self.admit(&name, look.kind, look.size) {
            None => {}
            Some(Kind::Document) => {
                self.found.push(Found::new(name, look.size, Location::File(path)))
            }
            Some(kind) => self.take_apart(path.clone(), look.size, |lister, inside| {
                let mut file = locked.map_or_else(|| lister.corpus.fence.open(&path), Ok)?;
                match kind {
                    Kind::Zip => lister.zip(&name, file, inside),
                    Kind::Pst if !is_compressed(&file) => lister.outlook_file(&name, &file, inside),
                    _ => lister.container(kind, &name, &mut file, inside),
                }
            }),
        }
    }

    /// A pipe can be read only once. Returns its kind.
    fn pipe(
        &mut self,
        path: &Path,
        name: &Name,
        input: impl Read,
        kind_of: impl Fn(&[u8]) -> Kind,
    ) -> io::Result<Kind> {
        let (start, mut input) = peek_start(input)?;
        let kind = kind_of(&start);
        match self.admit(name, kind, 0) {
            None => {}
            Some(Kind::Document) => match read_document(input, 0, name) {
                Ok(bytes) => self.take_apart(path.into(), bytes.len() as u64, |lister, inside| {
                    lister.whole(name, bytes, inside)
                }),
                Err(error) => self.corpus.skipped.push(error.at(path)),
            },
            Some(kind) => self.take_apart(path.into(), u64::MAX, |lister, inside| {
                lister.container(kind, name, &mut input, inside)
            }),
        }
        Ok(kind)
    }

    /// Runs `read` within the limits for a file of this size, and notes a failure.
    fn take_apart(
        &mut self,
        path: Arc<Path>,
        size: u64,
        read: impl FnOnce(&mut Self, Inside<'_>) -> io::Result<()>,
    ) {
        let (inside, first) =
            (Inside { file: &path, depth: 0, budget: &budget(size) }, self.found.len());
        if let Err(error) = read(self, inside) {
            if inside.budget.get() == 0 {
                self.found.truncate(first);
            }
            self.corpus.skipped.push(match self.found.len() > first {
                true => Error::Partly { what: path.display().to_string(), error },
                false => at(&path)(error),
            });
        }
    }
}

fn is_compressed(file: &File) -> bool {
    let mut start = [0; 16];
    file.read_exact_at(&mut start, 0).is_ok() && Codec::of(&start).is_some()
}

/// Takes this first folder from the names that have it; or, with `None`, one that all share.
fn strip_folder(found: &mut [Found], folder: Option<&[u8]>) {
    let first = |found: &Found| {
        found
            .name
            .as_bytes()
            .iter()
            .position(|&byte| byte == b'/')
            .map(|at| found.name.as_bytes()[..at].to_vec())
    };
    let shared = found
        .first()
        .and_then(first)
        .filter(|shared| found.iter().all(|found| first(found).as_ref() == Some(shared)));
    let Some(folder) = folder.or(shared.as_deref()).map(|folder| [folder, b"/"].concat()) else {
        return;
    };
    for found in found {
        found.name =
            found.name.as_bytes().strip_prefix(&folder[..]).unwrap_or(found.name.as_bytes()).into();
    }
}
