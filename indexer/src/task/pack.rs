//! A packed corpus: the documents as lines in a few large files, which Hadoop can split.
//!
//! ```text
//! part-00000   "d" TAB base64: format (1) | lengths of group and name (4 each) | group | name | bytes | XXH3-64
//!              with 128 added to the format, the annex and its length (4) follow the bytes;
//!              with 64 added, a stored document's entry in the ledger and its length (4) follow those
//! _pack.json   written last: how many documents there are, and each part's groups
//! ```
//!
//! It is plaintext.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use hushdex_corpus::{Document, Format, Name, Record};
use hushdex_scheme::batches;
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::packed::Layout;
use hushdex_server::job::Reported;
use hushdex_sources::Documents;
use hushdex_store::AtPath;
use hushdex_store::export::{PlainName, create_empty_directory};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::records::{Records, take};
use crate::pipeline::{BATCH_BYTES, ITEM_BYTES};
use crate::remarks::{Gaps, Remarks};
use crate::{Error, Progress, Result, Stage, ids};

/// A part file ends after this much of documents. In the packed scheme it becomes a segment.
pub const PART_BYTES: u64 = 512 << 20;
const HAS_ANNEX: u8 = 128;
const HAS_ENTRY: u8 = 64;
const DAMAGED: Error = Error::Job("a line of the packed corpus is damaged; pack it again");

#[derive(Serialize, Deserialize)]
pub struct Marker {
    pub documents: u64,
    pub top_folders: bool,
    /// A corpus that an older hushdex packed lists none.
    #[serde(default)]
    pub parts: Vec<PackPart>,
}

impl Enveloped for Marker {
    const KIND: &'static str = "pack";
}

#[derive(Serialize, Deserialize)]
pub struct PackPart {
    pub name: PlainName,
    pub documents: u64,
    pub groups: BTreeSet<String>,
}

impl Reported for PackPart {
    const KIND: &'static str = "pack";
}

/// Writes the part files of a packed corpus.
pub struct Packer {
    directory: PathBuf,
    prefix: String,
    part_bytes: u64,
    parts: Vec<PackPart>,
    /// The last part, and how much it has.
    open: Option<(PathBuf, BufWriter<File>, u64)>,
}

impl Packer {
    pub fn new(directory: PathBuf, prefix: String, part_bytes: u64) -> Self {
        Self { directory, prefix, part_bytes, parts: Vec::new(), open: None }
    }

    /// `value` is from [`encode`].
    pub fn push(&mut self, group: &str, value: &[u8]) -> Result<()> {
        let is_full =
            self.parts.last().is_some_and(|part| part.documents == u64::from(Layout::MAX_CAPACITY));
        if is_full || self.open.as_ref().is_none_or(|(.., bytes)| *bytes >= self.part_bytes) {
            self.flush()?;
            let name = format!("{}-{:05}", self.prefix, self.parts.len());
            let path = self.directory.join(&name);
            let out = BufWriter::with_capacity(1 << 20, create_private(&path)?);
            let name = name.try_into().map_err(Error::Job)?;
            self.parts.push(PackPart { name, documents: 0, groups: BTreeSet::new() });
            self.open = Some((path, out, 0));
        }
        let ((path, out, bytes), part) =
            self.open.as_mut().zip(self.parts.last_mut()).expect("one is open");
        (*bytes, part.documents) = (*bytes + value.len() as u64 + ITEM_BYTES, part.documents + 1);
        if !part.groups.contains(group) {
            part.groups.insert(group.to_owned());
        }
        Records::new(out).emit(b"d", value).map_err(|error| error.at(path))
    }

    /// A document that a task could not read is left out here, where it can be named.
    pub fn push_all(&mut self, source: &dyn Documents, progress: &dyn Progress) -> Result<Remarks> {
        let (entries, mut remarks) = (source.entries(), Remarks::default());
        progress.start(Stage::Packing, entries.len() as u64);
        let encode = |&at: &usize| {
            let (record, content) = source.prepare(at)?;
            Ok((&entries[at], Gaps::of(&content), encode(&entries[at].group, &record)))
        };
        let all = Vec::from_iter(0..entries.len());
        for batch in batches(&all, BATCH_BYTES, |&at| entries[at].size + ITEM_BYTES) {
            for value in batch.par_iter().map(encode).collect::<Vec<_>>() {
                match value {
                    Ok((entry, gaps, value)) => {
                        remarks.note(&entry.name, gaps);
                        self.push(&entry.group, &value)?;
                    }
                    Err(error) => remarks.skipped.push(error),
                }
            }
            progress.advance(batch.len() as u64);
        }
        Ok(remarks)
    }

    pub fn close(mut self) -> Result<Vec<PackPart>> {
        self.flush().map(|()| self.parts)
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.open.iter_mut().try_for_each(|(path, out, _)| out.flush().at(path))?)
    }
}

/// Packs `source` into a new directory, with about so many bytes of documents in each part.
pub fn pack(
    source: &dyn Documents,
    top_folders: bool,
    directory: &Path,
    part_bytes: u64,
    progress: &dyn Progress,
) -> Result<Remarks> {
    ids::confirm_entries(source.entries())?;
    fs::DirBuilder::new().recursive(true).mode(0o700).create(directory).at(directory)?;
    create_empty_directory(directory)?;
    let mut packer = Packer::new(directory.into(), "part".to_owned(), part_bytes);
    let (mut remarks, parts) = (packer.push_all(source, progress)?, packer.close()?);
    if parts.is_empty() {
        return Err(Error::NothingReadable(remarks.skipped.swap_remove(0)));
    }
    let (documents, path) =
        (parts.iter().map(|part| part.documents).sum(), directory.join("_pack.json"));
    create_private(&path)?
        .write_all(&Marker { documents, top_folders, parts }.to_line())
        .at(&path)?;
    Ok(remarks)
}

/// Makes a file that only its owner can read. The folder may have been there already, open to all.
fn create_private(path: &Path) -> Result<File> {
    Ok(File::options().write(true).create_new(true).mode(0o600).open(path).at(path)?)
}

pub fn encode(group: &str, record: &Record) -> Vec<u8> {
    let (Document { name, format, bytes }, annex) = (&record.document, record.annex.to_bytes());
    let lengths = [group.len(), name.as_bytes().len()].map(|len| (len as u32).to_be_bytes());
    let mut value =
        [&[*format as u8], lengths.as_flattened(), group.as_bytes(), name.as_bytes(), bytes]
            .concat();
    let entry = record.accession.map(|_| record.entry_to_bytes()).unwrap_or_default();
    for (mark, part) in [(HAS_ANNEX, annex), (HAS_ENTRY, entry)] {
        if !part.is_empty() {
            value[0] |= mark;
            value.extend(part.iter().chain(&(part.len() as u32).to_be_bytes()));
        }
    }
    value.extend(XxHash3_64::oneshot(&value).to_be_bytes());
    value
}

pub struct Packed<'a> {
    pub group: &'a str,
    pub name: Name,
    format: Format,
    bytes: &'a [u8],
    annex: &'a [u8],
    entry: &'a [u8],
}

impl<'a> Packed<'a> {
    pub fn decode(value: &'a [u8]) -> Result<Self> {
        let decode = || {
            let (mut rest, checksum) = value.split_last_chunk()?;
            (XxHash3_64::oneshot(rest).to_be_bytes() == *checksum).then_some(())?;
            let first = *rest.split_off_first()?;
            let format = Format::from_byte(first & !(HAS_ANNEX | HAS_ENTRY))?;
            let mut last_part = |mark: u8| {
                if first & mark == 0 {
                    return Some(&[][..]);
                }
                let (before, len) = rest.split_last_chunk()?;
                rest = before;
                rest.split_off(before.len().checked_sub(u32::from_be_bytes(*len) as usize)?..)
            };
            let (entry, annex) = (last_part(HAS_ENTRY)?, last_part(HAS_ANNEX)?);
            let mut length = || take(&mut rest).ok().map(|len| u32::from_be_bytes(len) as usize);
            let (group, name) = (length()?, length()?);
            let group = str::from_utf8(rest.split_off(..group)?).ok()?;
            Some(Self {
                group,
                name: rest.split_off(..name)?.into(),
                format,
                bytes: rest,
                annex,
                entry,
            })
        };
        decode().ok_or(DAMAGED)
    }

    /// A document that is beyond a limit was left out when the corpus was packed.
    pub fn into_record(self) -> Result<Record> {
        let document =
            Document { name: self.name, format: self.format, bytes: self.bytes.to_vec() };
        // A document that was never stored has no accession, no print and the default filing.
        let entry = if self.entry.is_empty() { &[0, 0] } else { self.entry };
        Record::admitted(document, self.annex, entry).ok_or(DAMAGED)
    }
}
