//! A new folder of saved documents, with a manifest that `sha256sum -c` can check.
//!
//! A document's name comes from an archive or a table, so it may be anything. The folder starts out empty and gets
//! no links, so no path in it can lead out of it.
//!
//! ```text
//! # hushdex manifest: ...
//! # ID  SHA-256  NAME      a comment for each document, with tabs between the three
//! SHA-256  PATH            a line for each file, after the comments on the documents in it
//! ```

use std::ffi::OsStr;
use std::fs::{self, DirBuilder, File};
use std::io::{BufWriter, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use hushdex_scheme::Digest;
use hushdex_sources::MANIFEST_START;
use hushdex_store::AtPath;
use hushdex_store::export::create_empty_directory;
use sha2::{Digest as _, Sha256};

use crate::{Name, Result, Summary};

const MANIFEST: &str = "SHA256SUMS";
/// File systems allow 255 bytes, and a number may have to be added.
const MAX_PART: usize = 240;
const MAX_PATH: usize = 2000;

pub struct Folder {
    path: PathBuf,
}

pub struct Manifest {
    path: PathBuf,
    out: BufWriter<File>,
}

impl Folder {
    /// Fails unless the folder is new or empty.
    pub fn create(path: &Path) -> Result<(Self, Manifest)> {
        make_folder(path)?;
        create_empty_directory(path)?;
        let folder = Self { path: path.to_owned() };
        let (path, file) = folder.create_file(&MANIFEST.into())?;
        let mut manifest = Manifest { path, out: BufWriter::new(file) };
        let legend = "each comment has a document's id, SHA-256 and name. Check the files with `sha256sum -c SHA256SUMS`";
        manifest.append(format!("{MANIFEST_START} {legend}\n").as_bytes())?;
        Ok((folder, manifest))
    }

    /// Makes a folder directly in this one, or returns this one for an empty name.
    pub fn subfolder(&self, name: &[u8]) -> PathBuf {
        self.path.join(OsStr::from_bytes(harmless(name)))
    }

    /// Creates the file of this name. A name that is taken, by a file or a folder, gets a number.
    pub fn create_file(&self, name: &Name) -> Result<(PathBuf, File)> {
        let name = name.without_controls();
        let mut parts = Vec::from_iter(
            name.split(|&byte| byte == b'/').filter(|it| !it.is_empty()).map(harmless),
        );
        let last = parts.pop().unwrap_or(b"_");
        let mut path = self.path.clone();
        for part in parts {
            if path.as_os_str().len() - self.path.as_os_str().len() < MAX_PATH {
                path =
                    numbered(&path, part).find(|path| !path.is_file()).expect("numbers do not end");
                make_folder(&path)?;
            }
        }
        create_numbered(&path, last)
    }

    /// A file's line of the manifest. `sha256sum` escapes a backslash, and marks a line that has one.
    pub fn line(&self, path: &Path, hash: Digest) -> Vec<u8> {
        let below = path.strip_prefix(&self.path).unwrap_or(path).as_os_str().as_bytes();
        let parts = Vec::from_iter(below.split(|&byte| byte == b'\\'));
        let mark = if parts.len() > 1 { "\\" } else { "" };
        // Without "./", a file that is named "-" would stand for standard input.
        [format!("{mark}{}  ./", hex::encode(hash.0)).as_bytes(), &parts.join(&b"\\\\"[..]), b"\n"]
            .concat()
    }
}

impl Manifest {
    pub fn append(&mut self, lines: &[u8]) -> Result<()> {
        Ok(self.out.write_all(lines).at(&self.path)?)
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.out.flush().at(&self.path)?)
    }
}

/// A document's line of the manifest, given the hash of its original.
pub fn comment(summary: &Summary, hash: Digest) -> Vec<u8> {
    format!("# {}\t{}\t{}\n", summary.accession.id, hex::encode(hash.0), summary.name).into()
}

pub fn sha256(bytes: &[u8]) -> Digest {
    Digest(Sha256::digest(bytes).into())
}

/// Makes a folder that only its owner can enter, with any above it.
pub fn make_folder(path: &Path) -> Result<()> {
    Ok(DirBuilder::new().recursive(true).mode(0o700).create(path).at(path)?)
}

/// Creates a file in a folder, under the first free number if its name is taken.
pub fn create_numbered(folder: &Path, name: &[u8]) -> Result<(PathBuf, File)> {
    let create = |path: PathBuf| match fs::OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(&path)
    {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
        file => Some(file.at(&path).map(|file| (path, file))),
    };
    Ok(numbered(folder, name).find_map(create).expect("numbers do not end")?)
}

fn harmless(part: &[u8]) -> &[u8] {
    match part {
        b"." => b"_",
        b".." => b"__",
        _ => &part[..part.len().min(MAX_PART)],
    }
}

fn numbered(folder: &Path, part: &[u8]) -> impl Iterator<Item = PathBuf> + use<> {
    let (folder, part) = (folder.to_owned(), part.to_vec());
    let suffixes = [String::new()].into_iter().chain((2u64..).map(|number| format!(" ({number})")));
    suffixes.map(move |suffix| folder.join(OsStr::from_bytes(&[&part, suffix.as_bytes()].concat())))
}
