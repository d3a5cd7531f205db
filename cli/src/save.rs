//! Saves documents under a folder. A name comes from an archive or a table, so it may be anything.

use std::ffi::OsStr;
use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use hushdex_corpus::Name;

/// File systems allow 255, and a number may have to be added.
const MAX_PART: usize = 240;
const MAX_PATH: usize = 2000;

/// It starts out empty and gets no links, so no path in it can lead out of it.
pub struct Folder(PathBuf);

impl Folder {
    pub fn create(path: &Path) -> Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(path).at(path)?;
        create_empty_directory(path)?;
        Ok(Self(path.to_owned()))
    }

    pub fn save(&self, name: &Name, bytes: &[u8]) -> Result<()> {
        let (path, mut file) = self.create_file(name)?;
        file.write_all(bytes).at(&path)
    }

    /// A name that is taken, by a file or a folder, gets a number.
    pub fn create_file(&self, name: &Name) -> Result<(PathBuf, File)> {
        let name = name.without_controls();
        let mut parts: Vec<_> = name
            .split(|&byte| byte == b'/')
            .filter(|part| !part.is_empty())
            .map(harmless)
            .collect();
        let (last, mut path) = (parts.pop().unwrap_or(b"_"), self.0.clone());
        for part in parts {
            if path.as_os_str().len() - self.0.as_os_str().len() < MAX_PATH {
                path =
                    numbered(&path, part).find(|path| !path.is_file()).expect("numbers do not end");
                DirBuilder::new().recursive(true).mode(0o700).create(&path).at(&path)?;
            }
        }
        let create = |path: PathBuf| match File::options()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(&path)
        {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
            file => Some(file.at(&path).map(|file| (path, file))),
        };
        numbered(&path, last).find_map(create).expect("numbers do not end")
    }
}

/// Makes a directory, unless it is there and empty.
pub fn create_empty_directory(path: &Path) -> Result<()> {
    let first = fs::create_dir_all(path).and_then(|()| fs::read_dir(path)).at(path)?.next();
    ensure!(first.is_none(), "{} is not empty; name a new directory", path.display());
    Ok(())
}

/// Names the file that an error is about.
pub trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| anyhow!("{}: {error}", path.display()))
    }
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
