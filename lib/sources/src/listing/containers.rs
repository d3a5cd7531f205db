//! Takes mboxes, tables and archives apart, in one pass.

use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use hushdex_corpus::compression::Codec;
use hushdex_corpus::mbox::envelope::first_message;
use hushdex_corpus::{Format, MAX_DOCUMENT, Name};
use hushdex_extraction::text::is_utf16;

use super::kind::{Kind, peek_start};
use super::{Found, Lister, mail_programs, zips};
use crate::corpus::{Location, checksum};
use crate::groups::Holder;
use crate::table::date_column::DateColumn;
use crate::table::records::narrow;
use crate::{Error, Excess, MAX_ARCHIVE_DEPTH, MAX_EXPANSION, mbox, table};

/// Small archives may expand this far, whatever their ratio.
const FREE_EXPANSION: u64 = 512 << 20;

/// One file of the user's, and the way into it so far.
#[derive(Clone, Copy)]
pub(crate) struct Inside<'a> {
    pub file: &'a Arc<Path>,
    pub depth: usize,
    /// How many more bytes all that is in the file may come to.
    pub budget: &'a Cell<u64>,
}

pub(crate) fn budget(file_bytes: u64) -> Cell<u64> {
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
        let (start, input) = peek_start(input)?;
        let codec = Codec::of(&start);
        let is_in_place =
            at.depth == 0 && codec.is_none() && !is_utf16(&start) && at.file.is_file();
        let input: Box<dyn Read> = match codec {
            Some(codec) => codec.decoder(input)?,
            None => Box::new(input),
        };
        let mut input = Budgeted { input, left: at.budget };
        let first = self.found.len();
        let outcome = match kind {
            Kind::Tar => return self.tar(name, &mut input, at),
            Kind::Pst => return self.outlook_stream(name, input, at),
            Kind::Table { is_json } => return self.table(name, is_json, input),
            Kind::Separated(line) => self.separated(name, line, narrow(input)),
            _ if is_in_place => self.mbox(name, input, Some(at.file)),
            _ => self.mbox(name, narrow(input), None),
        };
        self.found[first..].iter_mut().for_each(|found| found.holder = Holder::Mbox);
        outcome
    }

    /// The messages of a plain file are read from there again.
    fn mbox(&mut self, name: &Name, input: impl Read, file: Option<&Arc<Path>>) -> io::Result<()> {
        let mut number = 0;
        mbox::split(input, MAX_DOCUMENT as usize, |offset, message| {
            // Text above the first message is kept as number 0.
            let is_preamble =
                offset == 0 && message.is_some_and(|text| first_message(text).is_none());
            number += u64::from(!is_preamble);
            let name = name.numbered(number);
            let format = Some(if is_preamble { Format::Text } else { Format::MboxMessage });
            match (message, file) {
                (None, _) => self.skip(name, Excess::Size),
                (Some(message), _) if number == 1 && mail_programs::is_folder_data(message) => {
                    self.corpus.mail_programs += 1;
                    self.corpus.empty_mailboxes.push(name.file_and_number().0.into());
                }
                (Some(message), None) => self.spool(name, None, format, message.to_vec()),
                (Some(message), Some(file)) => {
                    let location =
                        Location::Slice { file: file.clone(), offset, checksum: checksum(message) };
                    self.found
                        .push(Found { format, ..Found::new(name, message.len() as u64, location) });
                }
            }
            self.confirm_spool()
        })
    }

    fn separated(&mut self, name: &Name, line: &[u8], input: impl Read) -> io::Result<()> {
        let mut number = 0;
        mbox::separated::split(input, line, MAX_DOCUMENT as usize, |message| {
            number += 1;
            match message {
                Some(message) => {
                    self.spool(name.numbered(number), None, Some(Format::Mail), message.into())
                }
                None => self.skip(name.numbered(number), Excess::Size),
            }
            self.confirm_spool()
        })
    }

    fn table(&mut self, name: &Name, is_json: bool, input: impl Read) -> io::Result<()> {
        let columns = self.options.said.rows.clone().unwrap_or_default();
        let (mut number, mut dates) = (0, DateColumn::default());
        let layout = table::read(input, is_json, &columns, |row| {
            number += 1;
            match row {
                Ok(row) => {
                    if row.format == Some(Format::Row) && row.bytes.len() as u64 <= MAX_DOCUMENT {
                        dates.see(self.found.len(), &row.bytes);
                    }
                    let group =
                        row.group.or_else(|| self.options.grouping.group_of(&row.path?).ok());
                    self.spool(
                        row.name.unwrap_or(name.numbered(number)),
                        group,
                        row.format,
                        row.bytes,
                    );
                }
                Err(fault) => {
                    self.corpus.skipped.push(Error::Row { name: name.numbered(number), fault })
                }
            }
            self.confirm_spool()
        });
        let order = self.options.said.date_order.or(dates.order());
        for &row in dates.ambiguous_rows() {
            self.found.get_mut(row).into_iter().for_each(|found| found.date_order = order);
        }
        self.corpus.advice.extend(dates.doubt(name).filter(|_| order.is_none()));
        self.corpus
            .notes
            .extend(layout?.map(|layout| format!("read {name} as a table with {layout}")));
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
                self.member(&name, entry.size(), &mut entry, Inside { depth: at.depth + 1, ..at })?;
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

    pub(super) fn member(
        &mut self,
        name: &Name,
        size: u64,
        input: &mut dyn Read,
        at: Inside<'_>,
    ) -> io::Result<()> {
        let (start, input) = peek_start(input)?;
        let kind = Kind::in_folder(name, &start, self.tables_in_folders());
        match self.admit(name, kind, size) {
            None => {}
            Some(Kind::Document) => {
                let (mut bytes, input) = (Vec::new(), input.take(size + 1));
                if (Budgeted { input, left: at.budget }.read_to_end(&mut bytes)? as u64) != size {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                self.whole(name, bytes, at)?;
            }
            Some(kind) => {
                if let Err(error) = self.container(kind, name, &mut { input }, at) {
                    self.corpus.skipped.push(Error::Partly { what: name.to_string(), error });
                }
            }
        }
        self.confirm_spool()
    }

    /// A file that had to be read before it could be told from a zip of mail.
    pub(super) fn whole(&mut self, name: &Name, bytes: Vec<u8>, at: Inside<'_>) -> io::Result<()> {
        if zips::holds_mail(&bytes, io::Cursor::new(&bytes)) {
            return self.zip(name, io::Cursor::new(bytes), at);
        }
        self.spool(name.clone(), None, None, bytes);
        Ok(())
    }
}

/// Fails once more has been read than is left.
pub(crate) struct Budgeted<'a, R> {
    pub input: R,
    pub left: &'a Cell<u64>,
}

impl<R> Budgeted<'_, R> {
    pub fn spend(left: &Cell<u64>, bytes: u64) -> io::Result<()> {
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
