//! A packed corpus: the documents as lines in a few large files, which Hadoop can split.
//!
//! ```text
//! part-00000   "d" TAB base64: format (1) | lengths of group and name (4 each) | group | name | bytes | XXH3-64
//!              with 128 added to the format, the annex and its length (4) follow the bytes
//! _pack.json   written last: how many documents there are
//! ```
//!
//! It is plaintext.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use hushdex_corpus::{Annex, Document, Format, Name, Record, Rules, Source};
use hushdex_scheme::envelope::Enveloped;
use hushdex_store::AtPath;
use hushdex_store::export::create_empty_directory;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::records::{Records, take};
use crate::pipeline::{BATCH_BYTES, ITEM_BYTES};
use crate::remarks::{Gaps, Remarks};
use crate::{Error, Progress, Result, Stage, ids};
use hushdex_scheme::batches;

/// A part file ends after this many batches, which are about 8 MiB each.
const PART_BATCHES: usize = 64;
const HAS_ANNEX: u8 = 128;
const DAMAGED: Error = Error::Job("a line of the packed corpus is damaged; pack it again");

#[derive(Serialize, Deserialize)]
pub struct Marker {
    pub documents: u64,
    pub top_folders: bool,
}

impl Enveloped for Marker {
    const KIND: &'static str = "pack";
}

/// Packs `source` into a new directory.
pub fn pack(
    source: &dyn Source,
    top_folders: bool,
    directory: &Path,
    progress: &dyn Progress,
) -> Result<Remarks> {
    let entries = source.entries();
    ids::confirm_entries(entries)?;
    fs::DirBuilder::new().recursive(true).mode(0o700).create(directory).at(directory)?;
    create_empty_directory(directory)?;
    progress.start(Stage::Packing, entries.len() as u64);

    let (all, mut remarks) = (Vec::from_iter(0..entries.len()), Remarks::default());
    let all: Vec<_> = batches(&all, BATCH_BYTES, |&at| entries[at].size + ITEM_BYTES).collect();
    for (number, part) in all.chunks(PART_BATCHES).enumerate() {
        let path = directory.join(format!("part-{number:05}"));
        let mut out = BufWriter::with_capacity(1 << 20, File::create_new(&path).at(&path)?);
        for batch in part {
            // A document that a task could not read is left out here, where it can be named.
            let encode = |&at: &usize| {
                source.prepare(at, Rules::LATEST).map(|(record, content)| {
                    (at, Gaps::of(&content), encode(&entries[at].group, &record))
                })
            };
            for value in batch.par_iter().map(encode).collect::<Vec<_>>() {
                match value {
                    Ok((at, gaps, value)) => {
                        remarks.note(&entries[at].name, gaps);
                        Records::new(&mut out)
                            .emit(b"d", &value)
                            .map_err(|error| error.at(&path))?;
                    }
                    Err(error) => remarks.skipped.push(error),
                }
            }
            progress.advance(batch.len() as u64);
        }
        out.flush().at(&path)?;
    }
    if remarks.skipped.len() == entries.len() {
        return Err(Error::NothingReadable(remarks.skipped.swap_remove(0)));
    }
    let (marker, path) = (
        Marker { documents: (entries.len() - remarks.skipped.len()) as u64, top_folders },
        directory.join("_pack.json"),
    );
    fs::write(&path, marker.to_line()).at(&path)?;
    Ok(remarks)
}

pub fn encode(group: &str, record: &Record) -> Vec<u8> {
    let (Document { name, format, bytes }, annex) = (&record.document, record.annex.to_bytes());
    let lengths = [group.len(), name.as_bytes().len()].map(|len| (len as u32).to_be_bytes());
    let mut value =
        [&[*format as u8], lengths.as_flattened(), group.as_bytes(), name.as_bytes(), bytes]
            .concat();
    if !annex.is_empty() {
        value[0] |= HAS_ANNEX;
        value.extend(annex.iter().chain(&(annex.len() as u32).to_be_bytes()));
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
}

impl<'a> Packed<'a> {
    pub fn decode(value: &'a [u8]) -> Result<Self> {
        let decode = || {
            let (mut rest, checksum) = value.split_last_chunk()?;
            (XxHash3_64::oneshot(rest).to_be_bytes() == *checksum).then_some(())?;
            let (first, mut annex) = (*rest.split_off_first()?, &[][..]);
            let format = Format::from_byte(first & !HAS_ANNEX)?;
            if first & HAS_ANNEX != 0 {
                let (before, len) = rest.split_last_chunk()?;
                (rest, annex) =
                    before.split_at(before.len().checked_sub(u32::from_be_bytes(*len) as usize)?);
            }
            let mut length = || take(&mut rest).ok().map(|len| u32::from_be_bytes(len) as usize);
            let (group, name) = (length()?, length()?);
            let group = str::from_utf8(rest.split_off(..group)?).ok()?;
            Some(Self { group, name: rest.split_off(..name)?.into(), format, bytes: rest, annex })
        };
        decode().ok_or(DAMAGED)
    }

    /// A document that is beyond a limit was left out when the corpus was packed.
    pub fn into_record(self) -> Result<Record> {
        let document =
            Document { name: self.name, format: self.format, bytes: self.bytes.to_vec() };
        let annex = Annex::from_bytes(self.annex).ok_or(DAMAGED)?;
        Ok(Record { document, annex, rules: Rules::LATEST, is_admitted: true })
    }
}
