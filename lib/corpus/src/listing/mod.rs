//! Finds the documents under some paths.

mod containers;
mod kind;

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use walkdir::WalkDir;

use self::containers::{Inside, budget};
use self::kind::{Kind, START, Tables};
use crate::corpus::{Location, read_document};
use crate::error::at;
use crate::{
    Columns, Corpus, Entry, Error, Excess, Format, Grouping, MAX_DOCUMENT, Name, Result, peek,
};

#[derive(Default)]
pub struct ListOptions {
    pub grouping: Grouping,
    /// Files and folders that are never indexed. Key files and stores are also known by sight.
    pub excluded: Vec<PathBuf>,
    /// With this, each row of a table is a document.
    pub rows: Option<Columns>,
}

#[derive(Clone)]
struct Found {
    name: Name,
    group: Option<String>,
    size: u64,
    format: Option<Format>,
    location: Location,
}

struct Lister<'a> {
    options: &'a ListOptions,
    corpus: Corpus,
    found: Vec<Found>,
    spool_error: Option<Error>,
}

impl Corpus {
    pub fn list(roots: &[PathBuf], options: &ListOptions) -> Result<Self> {
        let mut lister =
            Lister { options, corpus: Self::default(), found: Vec::new(), spool_error: None };
        for root in roots {
            // A path that the user typed and that is not there is a mistake, not a bad file.
            if fs::metadata(root).map_err(at(root))?.is_dir() {
                lister.tree(root)
            } else {
                lister.given_file(root)
            }
            if let Some(error) = lister.spool_error.take() {
                return Err(error);
            }
        }
        let (mut corpus, mut groups) = (lister.corpus, HashSet::<Arc<str>>::new());
        for Found { mut name, group, size, format, location } in lister.found {
            if matches!(location, Location::Spooled(_)) {
                name = name.without_dots();
            }
            if name.as_bytes().len() > Name::MAX_LEN {
                corpus.skipped.push(Error::Excess(name.as_bytes()[..100].into(), Excess::Name));
                continue;
            }
            let group = group.map_or_else(|| options.grouping.group_of(&name), Ok)?;
            let group = groups.get(&*group).cloned().unwrap_or_else(|| group.into());
            groups.insert(group.clone());
            corpus.add(Entry { name, group, size }, location, format);
        }
        Ok(corpus)
    }
}

impl Lister<'_> {
    fn tree(&mut self, root: &Path) {
        let excluded: Vec<_> = self.options.excluded.iter().flat_map(fs::canonicalize).collect();
        let is_excluded = |path: &Path| {
            let is_it = |excluded: &PathBuf| {
                path.file_name() == excluded.file_name()
                    && fs::canonicalize(path).is_ok_and(|path| path == *excluded)
            };
            path != root && excluded.iter().any(is_it)
        };
        let mut paths = Vec::<Arc<Path>>::new();
        for found in WalkDir::new(root)
            .follow_links(true)
            .into_iter()
            .filter_entry(|found| !is_excluded(found.path()))
        {
            match found {
                Ok(found) if found.file_type().is_dir() => {}
                Ok(found) if found.file_type().is_file() => paths.push(found.into_path().into()),
                Ok(found) => self
                    .corpus
                    .skipped
                    .push(at(found.path())(io::Error::other("not a regular file"))),
                Err(error) => {
                    let path = error.path().unwrap_or(root).to_owned();
                    let error = error
                        .into_io_error()
                        .unwrap_or_else(|| io::Error::other("links to itself"));
                    self.corpus.skipped.push(Error::Io { path, error });
                }
            }
        }
        let tables = if self.options.rows.is_some() { Tables::ByName } else { Tables::None };
        let look = |path: &Arc<Path>| {
            let (file, mut start) = (File::open(path)?, [0; START]);
            let (len, size) = (file.read_at(&mut start, 0)?, file.metadata()?.len());
            Ok((Kind::of(&path.as_os_str().into(), &start[..len], tables), size))
        };
        let looks: Vec<io::Result<_>> = paths.par_iter().with_min_len(64).map(look).collect();
        for (path, look) in paths.into_iter().zip(looks) {
            let name = Name::from(path.strip_prefix(root).unwrap_or(&path).as_os_str());
            match look {
                Ok((kind, size)) => self.file(path.clone(), name, kind, size, || File::open(&path)),
                Err(error) => self.corpus.skipped.push(at(&path)(error)),
            }
        }
    }

    /// It may be a pipe, which can be read only once.
    fn given_file(&mut self, path: &Path) {
        let (name, first) = (Name::from(path.file_name().unwrap_or_default()), self.found.len());
        let opened = File::open(path).and_then(|file| Ok((file.metadata()?, peek(file, START)?)));
        let Ok((metadata, (start, input))) =
            opened.map_err(|error| self.corpus.skipped.push(at(path)(error)))
        else {
            return;
        };
        let tables = if self.options.rows.is_some() { Tables::Any } else { Tables::None };
        let kind = Kind::of(&path.as_os_str().into(), &start, tables);
        if metadata.is_file() {
            self.file(path.into(), name.clone(), kind, metadata.len(), || Ok(input));
        } else if kind == Kind::Document {
            match read_document(input, 0, &name).map_err(|error| error.at(path)) {
                Ok(bytes) => self.spool(name.clone(), None, None, bytes),
                Err(error) => self.corpus.skipped.push(error),
            }
        } else {
            self.file(path.into(), name.clone(), kind, u64::MAX, || Ok(input));
        }
        if kind == Kind::Tar {
            // An archive that is named by itself stands for the folder that it holds.
            strip_folder(&mut self.found[first..], Some(name.as_bytes()));
            strip_folder(&mut self.found[first..], None);
        }
    }

    fn file<R: Read>(
        &mut self,
        path: Arc<Path>,
        name: Name,
        kind: Kind,
        size: u64,
        open: impl FnOnce() -> io::Result<R>,
    ) {
        match kind {
            Kind::Ours => self.corpus.ours += 1,
            Kind::Document if size > MAX_DOCUMENT => self.skip(name, Excess::Size),
            Kind::Document => self.found.push(Found {
                name,
                group: None,
                size,
                format: None,
                location: Location::File(path),
            }),
            kind => {
                let (inside, first) =
                    (Inside { file: &path, depth: 0, budget: &budget(size) }, self.found.len());
                if let Err(error) =
                    open().and_then(|mut input| self.container(kind, &name, &mut input, inside))
                {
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
    }

    fn skip(&mut self, name: Name, excess: Excess) {
        self.corpus.skipped.push(Error::Excess(name, excess));
    }

    fn spool(&mut self, name: Name, group: Option<String>, format: Option<Format>, bytes: Vec<u8>) {
        let size = bytes.len() as u64;
        if size > MAX_DOCUMENT {
            return self.skip(name, Excess::Size);
        }
        match self.corpus.spool.append(bytes) {
            Ok(offset) => self.found.push(Found {
                name,
                group,
                size,
                format,
                location: Location::Spooled(offset),
            }),
            Err(error) => self.spool_error = Some(error),
        }
    }

    /// A full disk is no one file's fault, so it ends the listing.
    fn confirm_spool(&self) -> io::Result<()> {
        self.spool_error.as_ref().map_or(Ok(()), |_| Err(io::ErrorKind::StorageFull.into()))
    }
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
