//! Fetches parts of the files that one root lists.

use std::sync::Arc;

use super::sorted::{BlockIndex, SortedFile};
use super::{Backend, FileRange, RootFile};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Source {
    pub backend: Arc<dyn Backend>,
    pub root_file: Arc<RootFile>,
}

impl Source {
    /// A missing file is never taken for an empty one. Either a later change removed it, or it is lost.
    pub fn get(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>> {
        let found = self.backend.get(ranges)?;
        let Some(at) = found.iter().position(Option::is_none) else {
            return Ok(found.into_iter().flatten().collect());
        };
        if self.backend.root()?.as_ref() != Some(&*self.root_file) {
            return Err(Error::Superseded);
        }
        Err(Error::damaged(format!("the file {} is missing", ranges[at].name)))
    }

    pub fn get_one(&self, range: FileRange) -> Result<Vec<u8>> {
        Ok(self.get(&[range])?.swap_remove(0))
    }

    /// Reads the files' block indexes, each from its second copy if the first is damaged.
    pub fn indexes(&self, files: &[&SortedFile]) -> Result<Vec<BlockIndex>> {
        let firsts = self.get(&Vec::from_iter(files.iter().map(|file| file.index_range(0))))?;
        let parse = |(file, first): (&&SortedFile, Vec<u8>)| {
            let second = |_| file.parse_index(&self.get_one(file.index_range(1))?);
            file.parse_index(&first).or_else(second)
        };
        files.iter().zip(firsts).map(parse).collect()
    }
}
