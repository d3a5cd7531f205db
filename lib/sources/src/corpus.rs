//! Documents that were found, and how each is read when its turn comes.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use hushdex_corpus::{Annex, DateOrder, Document, Format, MAX_DOCUMENT, Name, Record};

use crate::error::at;
use crate::listing::Fence;
use crate::{Documents, Entry, Error, Excess, Result, Spool};

/// The documents of files, directory trees and archives.
#[derive(Default)]
pub struct Corpus {
    entries: Vec<Entry>,
    locations: Vec<(Location, Option<Format>, Option<DateOrder>)>,
    pub(crate) empty_mailboxes: Vec<Name>,
    /// For what cannot be read again from where it came: members of archives, and rows.
    pub(crate) spool: Spool,
    /// Every file is opened through this.
    pub(crate) fence: Arc<Fence>,
    /// What could not be listed. The rest goes on without it.
    pub skipped: Vec<Error>,
    /// How tables were understood.
    pub notes: Vec<String>,
    /// How many key files and files of stores were passed over.
    pub ours: u64,
    /// How many files that mail programs keep for themselves were passed over.
    pub mail_programs: u64,
    /// Whether a mailbox was locked or a message was not fetched. Mail that seems to be gone may then have moved there.
    pub may_hide_mail: bool,
    /// What could be found better, and how.
    pub advice: Vec<String>,
}

#[derive(Clone)]
pub(crate) enum Location {
    File(Arc<Path>),
    /// A mail program may rewrite its mbox between the listing and the reading.
    Slice {
        file: Arc<Path>,
        offset: u64,
        checksum: u64,
    },
    Spooled(u64),
    /// A record that a collection holds already. In the spool its annex follows its bytes, and then its entry.
    Admitted {
        offset: u64,
        annex_len: u32,
        entry_len: u32,
    },
}

impl Corpus {
    /// Adds a document that comes from no file.
    pub fn push(&mut self, group: &str, Document { name, format, bytes }: Document) -> Result<()> {
        let entry = self.entry(name, group, &bytes);
        let offset = self.spool.append(bytes)?;
        self.add(entry, Location::Spooled(offset), Some(format), None);
        Ok(())
    }

    /// Adds a record that is on its way from one segment to another.
    pub fn push_admitted(&mut self, group: &str, record: Record) -> Result<()> {
        let (annex, ledger_entry) = (record.annex.to_bytes(), record.entry_to_bytes());
        let Document { name, format, mut bytes } = record.document;
        bytes.extend_from_slice(&annex);
        let entry = self.entry(name, group, &bytes);
        bytes.extend_from_slice(&ledger_entry);
        let location = Location::Admitted {
            offset: self.spool.append(bytes)?,
            annex_len: annex.len() as u32,
            entry_len: ledger_entry.len() as u32,
        };
        self.add(entry, location, Some(format), None);
        Ok(())
    }

    /// As [`Self::push_admitted`], in place of the entry at `index` and in its group.
    pub fn replace_admitted(&mut self, index: usize, record: Record) -> Result<()> {
        self.push_admitted(&self.entries[index].group.clone(), record)?;
        self.entries.swap_remove(index);
        self.locations.swap_remove(index);
        Ok(())
    }

    /// A checksum of a message's bytes as they lie in its mbox. `None` for a document from elsewhere.
    pub fn checksum_in_mbox(&self, index: usize) -> Option<u64> {
        match self.locations[index].0 {
            Location::Slice { checksum, .. } => Some(checksum),
            _ => None,
        }
    }

    /// Gives each document whose name an earlier one has a free number. Returns both its names.
    pub fn rename_namesakes(&mut self) -> Vec<(Name, Name)> {
        let mut names = HashSet::new();
        let namesakes: Vec<_> =
            (0..self.entries.len()).filter(|&at| !names.insert(&self.entries[at].name)).collect();
        let mut renamed = BTreeMap::new();
        for &at in &namesakes {
            let file = Name::from(self.entries[at].name.file_and_number().0);
            let mut numbered = (2..).map(|number| file.numbered(number));
            let free = numbered.find(|name| !names.contains(name) && !renamed.contains_key(name));
            renamed.insert(free.expect("numbers do not end"), at);
        }
        let rename = |(new, at): (Name, usize)| {
            (std::mem::replace(&mut self.entries[at].name, new.clone()), new)
        };
        renamed.into_iter().map(rename).collect()
    }

    fn entry(&self, name: Name, group: &str, bytes: &[u8]) -> Entry {
        Entry { name, group: self.shared_group(group), size: bytes.len() as u64 }
    }

    /// Entries of one group share its name.
    pub(crate) fn shared_group(&self, group: &str) -> Arc<str> {
        let last = self.entries.last().map(|last| &last.group).filter(|last| ***last == *group);
        last.cloned().unwrap_or_else(|| group.into())
    }

    pub(crate) fn add(
        &mut self,
        entry: Entry,
        location: Location,
        format: Option<Format>,
        date_order: Option<DateOrder>,
    ) {
        self.entries.push(entry);
        self.locations.push((location, format, date_order));
    }
}

pub(crate) fn checksum(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot(bytes)
}

pub(crate) fn read_document(input: impl Read, size: u64, name: &Name) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(size as usize + 1);
    input.take(MAX_DOCUMENT + 1).read_to_end(&mut bytes).map_err(at(Path::new("")))?;
    if bytes.len() as u64 > MAX_DOCUMENT {
        Err(Error::Excess(name.clone(), Excess::Size))
    } else {
        Ok(bytes)
    }
}

impl Documents for Corpus {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn empty_mailboxes(&self) -> &[Name] {
        &self.empty_mailboxes
    }

    fn read(&self, index: usize) -> Result<Document> {
        self.record(index).map(|record| record.document)
    }

    fn record(&self, index: usize) -> Result<Record> {
        let (Entry { name, size, .. }, (location, format, date_order)) =
            (&self.entries[index], &self.locations[index]);
        let document = |bytes: Vec<u8>| {
            let format = format.unwrap_or_else(|| Format::of(name, &bytes));
            Document { name: name.clone(), format, bytes }
        };
        let bytes = match location {
            Location::File(path) => {
                let file = self.fence.open(path).map_err(at(path))?;
                read_document(file, *size, name).map_err(|error| error.at(path))?
            }
            Location::Spooled(offset) => self.spool.read(*offset, *size)?,
            &Location::Admitted { offset, annex_len, entry_len } => {
                let mut bytes = self.spool.read(offset, size + u64::from(entry_len))?;
                let rest = bytes.split_off(*size as usize - annex_len as usize);
                let (annex, entry) = rest.split_at(annex_len as usize);
                return Ok(
                    Record::admitted(document(bytes), annex, entry).expect("it was written here")
                );
            }
            Location::Slice { file, offset, checksum: expected } => {
                let mut bytes = vec![0; *size as usize];
                (self.fence.open(file))
                    .and_then(|file| file.read_exact_at(&mut bytes, *offset))
                    .map_err(at(file))?;
                if checksum(&bytes) != *expected {
                    return Err(at(file)(io::Error::other("it changed while it was being read")));
                }
                bytes
            }
        };
        Ok(Record { annex: Annex::with_date_order(*date_order), ..document(bytes).into() })
    }
}
