//! Writes documents into a folder: as a Maildir, as mboxes or as files.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use foldhash::HashMap;
use hushdex_corpus::{Document, Name, mbox};
use hushdex_scheme::Digest;
use hushdex_store::AtPath;
use jiff::Timestamp;
use rayon::prelude::*;
use sha2::{Digest as _, Sha256};

use super::folder::{Folder, Manifest, comment, create_numbered, make_folder, sha256};
use super::names;
use crate::{Result, Summary};

const HITS: &str = "hits.mbox";

/// Where each document goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Arrangement {
    Maildir,
    Mboxes,
    /// Each is a file where its source last had it.
    Locations,
    /// Each is a file under its stored name.
    Names,
    /// All are in `hits.mbox`, also those that are not mail.
    OneMbox,
}

pub struct Output {
    arrangement: Arrangement,
    folder: Folder,
    manifest: Manifest,
    /// The folder `cur` of each subfolder of the Maildir that has been made.
    maildirs: HashMap<Vec<u8>, PathBuf>,
    mbox: Option<OpenMbox>,
}

/// The mbox that is being written.
struct OpenMbox {
    name: Name,
    path: PathBuf,
    out: BufWriter<File>,
    hash: Sha256,
}

/// A document that is ready to be written.
struct Prepared<'a> {
    summary: &'a Summary,
    destination: Destination,
    bytes: Vec<u8>,
    /// The SHA-256 of the original.
    hash: Digest,
    /// Whether the bytes are the original's.
    is_original: bool,
}

enum Destination {
    File(Name),
    Maildir,
    Mbox(Name),
}

impl Output {
    pub fn create(path: &Path, arrangement: Arrangement) -> Result<Self> {
        let (folder, manifest) = Folder::create(path)?;
        let mut output =
            Self { arrangement, folder, manifest, maildirs: HashMap::default(), mbox: None };
        match arrangement {
            Arrangement::Maildir => _ = output.maildir(Vec::new())?,
            Arrangement::OneMbox => _ = output.open_mbox(HITS.into())?,
            _ => {}
        }
        Ok(output)
    }

    /// The messages of one mbox must come one after the other.
    pub fn write(&mut self, documents: Vec<(&Summary, Document)>) -> Result<()> {
        let arrangement = self.arrangement;
        let prepared: Vec<_> = documents
            .into_par_iter()
            .map(|(it, document)| prepare(arrangement, it, &document))
            .collect();
        // Files are made in turn, so that the same document always gets the number if two have one name.
        prepared.into_iter().try_for_each(|prepared| self.write_one(prepared?))
    }

    fn write_one(
        &mut self,
        Prepared { summary, destination, bytes, hash, is_original }: Prepared<'_>,
    ) -> Result<()> {
        let (path, mut file) = match destination {
            Destination::File(name) => self.folder.create_file(&name)?,
            Destination::Maildir => create_numbered(
                self.maildir(names::maildir(summary))?,
                names::in_maildir(summary).as_bytes(),
            )?,
            Destination::Mbox(name) => {
                let mbox = self.open_mbox(name)?;
                mbox.hash.update(&bytes);
                mbox.out.write_all(&bytes).at(&mbox.path)?;
                return self.manifest.append(&comment(summary, hash));
            }
        };
        let received = UNIX_EPOCH + Duration::from_secs(summary.accession.received.max(0) as u64);
        file.write_all(&bytes).and_then(|()| file.set_modified(received)).at(&path)?;
        self.manifest.append(&comment(summary, hash))?;
        self.manifest
            .append(&self.folder.line(&path, if is_original { hash } else { sha256(&bytes) }))
    }

    pub fn finish(mut self) -> Result<()> {
        self.close_mbox()?;
        self.manifest.finish()
    }

    /// The folder `cur` of a subfolder of the Maildir, which this makes if it is new.
    fn maildir(&mut self, name: Vec<u8>) -> Result<&Path> {
        if !self.maildirs.contains_key(&name) {
            let path = self.folder.subfolder(&name);
            ["cur", "new", "tmp"].iter().try_for_each(|part| make_folder(&path.join(part)))?;
            self.maildirs.insert(name.clone(), path.join("cur"));
        }
        Ok(&self.maildirs[&name])
    }

    fn open_mbox(&mut self, name: Name) -> Result<&mut OpenMbox> {
        if self.mbox.as_ref().is_none_or(|open| open.name != name) {
            self.close_mbox()?;
            let (path, file) = self.folder.create_file(&name)?;
            let out = BufWriter::with_capacity(256 << 10, file);
            self.mbox = Some(OpenMbox { name, path, out, hash: Sha256::new() });
        }
        Ok(self.mbox.as_mut().expect("it was just opened"))
    }

    fn close_mbox(&mut self) -> Result<()> {
        let Some(OpenMbox { path, mut out, hash, .. }) = self.mbox.take() else { return Ok(()) };
        out.flush().at(&path)?;
        self.manifest.append(&self.folder.line(&path, Digest(hash.finalize().into())))
    }
}

fn prepare<'a>(
    arrangement: Arrangement,
    summary: &'a Summary,
    document: &Document,
) -> Result<Prepared<'a>> {
    let (original, time) = (document.original(), |second| Timestamp::from_second(second).ok());
    // A message that cannot be expanded is saved as the file that it was.
    let wants_mail = matches!(arrangement, Arrangement::Maildir | Arrangement::Mboxes);
    let message =
        (wants_mail && document.format.is_mail()).then(|| document.message().ok()).flatten();
    let (destination, bytes) = match (arrangement, message) {
        (Arrangement::Maildir, Some(message)) => (Destination::Maildir, message.to_vec()),
        (Arrangement::Mboxes, Some(message)) => {
            let message = summary.print.flags.written_into(&message);
            (
                Destination::Mbox(names::mbox(summary)),
                mbox::entry(document, &message, time(summary.accession.received)),
            )
        }
        (Arrangement::OneMbox, _) => {
            let mut bytes = Vec::new();
            mbox::write(&mut bytes, document, summary.date.and_then(time)).at(HITS.as_ref())?;
            (Destination::Mbox(HITS.into()), bytes)
        }
        (Arrangement::Locations, _) => (Destination::File(summary.location()), original.to_vec()),
        (Arrangement::Names, _) => (Destination::File(summary.name.clone()), original.to_vec()),
        _ => (Destination::File(names::beside_mailboxes(summary)), original.to_vec()),
    };
    Ok(Prepared {
        summary,
        destination,
        hash: sha256(&original),
        is_original: bytes == *original,
        bytes,
    })
}
