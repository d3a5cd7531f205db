//! Takes mboxes, tables and archives apart, in one pass.

use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use flate2::read::MultiGzDecoder;

use super::kind::{Kind, START, Tables};
use super::{Found, Lister};
use crate::corpus::{Location, checksum};
use crate::format::is_gzip;
use crate::table::records::narrow;
use crate::{
    Error, Excess, Format, MAX_ARCHIVE_DEPTH, MAX_DOCUMENT, MAX_EXPANSION, Name, charset, mbox,
    peek, table,
};

/// Small archives may expand this far, whatever their ratio.
const FREE_EXPANSION: u64 = 512 << 20;

/// One file of the user's, and the way into it so far.
#[derive(Clone, Copy)]
pub struct Inside<'a> {
    pub file: &'a Arc<Path>,
    pub depth: usize,
    /// How many more bytes all that is in the file may come to.
    pub budget: &'a Cell<u64>,
}

pub fn budget(file_bytes: u64) -> Cell<u64> {
    Cell::new(FREE_EXPANSION.saturating_add(file_bytes.saturating_mul(MAX_EXPANSION)))
}

impl Lister<'_> {
    pub(super) fn container(
        &mut self,
        kind: Kind,
        name: &Name,
        input: &mut dyn Read,
        at: Inside<'_>,
    ) -> io::Result<()> {
        let (start, input) = peek(input, START)?;
        let is_in_place =
            at.depth == 0 && !is_gzip(&start) && !charset::is_wide(&start) && at.file.is_file();
        let input: Box<dyn Read> =
            if is_gzip(&start) { Box::new(MultiGzDecoder::new(input)) } else { Box::new(input) };
        let mut input = Budgeted { input, left: at.budget };
        match kind {
            Kind::Tar => self.tar(name, &mut input, at),
            Kind::Table { is_json } => self.table(name, is_json, input),
            _ if is_in_place => self.mbox(name, input, Some(at.file)),
            _ => self.mbox(name, narrow(input)?, None),
        }
    }

    /// The messages of a plain file are read from there again.
    fn mbox(&mut self, name: &Name, input: impl Read, file: Option<&Arc<Path>>) -> io::Result<()> {
        let mut numbers = 1..;
        mbox::split(input, MAX_DOCUMENT as usize, |offset, message| {
            let (name, format) = (name.numbered(numbers.next()), Some(Format::MboxMessage));
            match (message, file) {
                (None, _) => self.skip(name, Excess::Size),
                (Some(message), None) => self.spool(name, None, format, message.to_vec()),
                (Some(message), Some(file)) => {
                    let location =
                        Location::Slice { file: file.clone(), offset, checksum: checksum(message) };
                    self.found.push(Found {
                        name,
                        group: None,
                        size: message.len() as u64,
                        format,
                        location,
                    });
                }
            }
            self.confirm_spool()
        })
    }

    fn table(&mut self, name: &Name, is_json: bool, input: impl Read) -> io::Result<()> {
        let (columns, mut numbers) = (self.options.rows.clone().unwrap_or_default(), 1..);
        let layout = table::read(input, is_json, &columns, |row| {
            let numbered = name.numbered(numbers.next());
            match row {
                Ok(row) => {
                    let group =
                        row.group.or_else(|| self.options.grouping.group_of(&row.path?).ok());
                    self.spool(row.name.unwrap_or(numbered), group, row.format, row.bytes);
                }
                Err(fault) => self.corpus.skipped.push(Error::Row { name: numbered, fault }),
            }
            self.confirm_spool()
        })?;
        self.corpus
            .notes
            .extend(layout.map(|layout| format!("read {name} as a table with {layout}")));
        Ok(())
    }

    fn tar(&mut self, archive: &Name, input: &mut dyn Read, at: Inside<'_>) -> io::Result<()> {
        if at.depth >= MAX_ARCHIVE_DEPTH {
            self.skip(archive.clone(), Excess::ArchiveDepth);
            return Ok(());
        }
        // The documents of each member, for a hard link to it or a later version of it.
        let mut members = HashMap::<Name, std::ops::Range<usize>>::new();
        let (mut superseded, header_room) = (Vec::new(), Cell::new(0));
        let mut tar = tar::Archive::new(Budgeted { input: &mut *input, left: &header_room });
        let mut entries = tar.entries()?;
        loop {
            // The archive's reader holds a long name whole.
            header_room.set(1 << 20);
            let Some(mut entry) = entries.next().transpose()? else { break };
            header_room.set(u64::MAX);
            let (name, kind, first) = (
                archive.joined(&entry.path_bytes()),
                entry.header().entry_type(),
                self.found.len(),
            );
            if kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous() {
                self.member(&name, &mut entry, Inside { depth: at.depth + 1, ..at })?;
            } else if kind.is_hard_link()
                && let Some(target) = entry.link_name_bytes().map(|target| archive.joined(&target))
                && let Some(documents) = members.get(&target)
            {
                for at in documents.clone() {
                    let rest = self.found[at].name.as_bytes().strip_prefix(target.as_bytes());
                    let name = rest.map(|rest| [name.as_bytes(), rest].concat()[..].into());
                    self.found.extend(name.map(|name| Found { name, ..self.found[at].clone() }));
                }
                Budgeted::<()>::spend(
                    at.budget,
                    self.found[first..].iter().map(|found| found.size + 512).sum(),
                )?;
            } else if !kind.is_dir() && !kind.is_pax_global_extensions() {
                self.corpus.skipped.push(Error::Row {
                    name: name.clone(),
                    fault: "it is not a regular file".to_owned(),
                });
            }
            io::copy(&mut Budgeted { input: &mut entry, left: at.budget }, &mut io::sink())?;
            superseded.extend(members.insert(name, first..self.found.len()));
        }
        superseded.sort_by_key(|documents| std::cmp::Reverse(documents.start));
        superseded.into_iter().for_each(|documents| drop(self.found.drain(documents)));
        // A gzip file's checksum comes after the archive's end.
        io::copy(input, &mut io::sink()).map(drop)
    }

    fn member(
        &mut self,
        name: &Name,
        entry: &mut tar::Entry<'_, impl Read>,
        at: Inside<'_>,
    ) -> io::Result<()> {
        let size = entry.size();
        let (start, input) = peek(entry, START)?;
        match Kind::of(
            name,
            &start,
            if self.options.rows.is_some() { Tables::ByName } else { Tables::None },
        ) {
            Kind::Ours => self.corpus.ours += 1,
            Kind::Document if size > MAX_DOCUMENT => self.skip(name.clone(), Excess::Size),
            Kind::Document => {
                let mut bytes = Vec::new();
                if (Budgeted { input, left: at.budget }.read_to_end(&mut bytes)? as u64) < size {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                self.spool(name.clone(), None, None, bytes);
            }
            kind => {
                if let Err(error) = self.container(kind, name, &mut { input }, at) {
                    self.corpus.skipped.push(Error::Partly { what: name.to_string(), error });
                }
            }
        }
        self.confirm_spool()
    }
}

/// Fails once more has been read than is left.
struct Budgeted<'a, R> {
    input: R,
    left: &'a Cell<u64>,
}

impl<R> Budgeted<'_, R> {
    fn spend(left: &Cell<u64>, bytes: u64) -> io::Result<()> {
        let rest = left.get().checked_sub(bytes);
        left.set(rest.unwrap_or(0));
        rest.map(drop).ok_or_else(|| io::Error::other(Excess::ArchiveExpansion))
    }
}

impl<R: Read> Read for Budgeted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(buffer)?;
        Self::spend(self.left, len as u64).map(|()| len)
    }
}
