//! Documents that were found, and how each is read when its turn comes.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use crate::error::at;
use crate::{Document, Entry, Error, Excess, Format, MAX_DOCUMENT, Name, Result, Source, Spool};

/// The documents of files, directory trees and archives. Symbolic links are followed.
#[derive(Default)]
pub struct Corpus {
    entries: Vec<Entry>,
    locations: Vec<(Location, Option<Format>)>,
    /// For what cannot be read again from where it came: members of archives, and rows.
    pub(crate) spool: Spool,
    /// What could not be listed. The rest goes on without it.
    pub skipped: Vec<Error>,
    /// How tables were understood.
    pub notes: Vec<String>,
    /// How many key files and files of stores were passed over.
    pub ours: u64,
}

#[derive(Clone)]
pub enum Location {
    File(Arc<Path>),
    /// A mail program may rewrite its mbox between the listing and the reading.
    Slice {
        file: Arc<Path>,
        offset: u64,
        checksum: u64,
    },
    Spooled(u64),
}

impl Corpus {
    /// Adds a document that comes from no file.
    pub fn push(&mut self, group: &str, Document { name, format, bytes }: Document) -> Result<()> {
        let shared = self.entries.last().map(|last| &last.group).filter(|last| ***last == *group);
        let (group, size) = (shared.cloned().unwrap_or_else(|| group.into()), bytes.len() as u64);
        let offset = self.spool.append(bytes)?;
        self.add(Entry { name, group, size }, Location::Spooled(offset), Some(format));
        Ok(())
    }

    pub(crate) fn add(&mut self, entry: Entry, location: Location, format: Option<Format>) {
        self.entries.push(entry);
        self.locations.push((location, format));
    }
}

pub fn checksum(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot(bytes)
}

pub fn read_document(input: impl Read, size: u64, name: &Name) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(size as usize + 1);
    input.take(MAX_DOCUMENT + 1).read_to_end(&mut bytes).map_err(at(Path::new("")))?;
    if bytes.len() as u64 > MAX_DOCUMENT {
        Err(Error::Excess(name.clone(), Excess::Size))
    } else {
        Ok(bytes)
    }
}

impl Source for Corpus {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&self, index: usize) -> Result<Document> {
        let (Entry { name, size, .. }, (location, format)) =
            (&self.entries[index], &self.locations[index]);
        let bytes = match location {
            Location::File(path) => read_document(File::open(path).map_err(at(path))?, *size, name)
                .map_err(|error| error.at(path))?,
            Location::Spooled(offset) => self.spool.read(*offset, *size)?,
            Location::Slice { file, offset, checksum: expected } => {
                let mut bytes = vec![0; *size as usize];
                File::open(file)
                    .and_then(|file| file.read_exact_at(&mut bytes, *offset))
                    .map_err(at(file))?;
                if checksum(&bytes) != *expected {
                    return Err(at(file)(io::Error::other("it changed while it was being read")));
                }
                bytes
            }
        };
        Ok(Document {
            format: format.unwrap_or_else(|| Format::of(name, &bytes)),
            name: name.clone(),
            bytes,
        })
    }
}
