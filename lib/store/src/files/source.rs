//! Fetches parts of the files that one root lists.

use std::borrow::Cow;
use std::sync::Arc;

use super::block;
use super::block_index::{Block, BlockIndex};
use super::cache::Allowance;
use super::sorted::SortedFile;
use super::{Backend, FileRange, RootFile};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Source {
    pub backend: Arc<dyn Backend>,
    pub root_file: Arc<RootFile>,
    pub allowance: Allowance,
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
        let firsts = self.get(&Vec::from_iter(files.iter().map(|file| file.index_range())))?;
        let parse = |(file, first): (&&SortedFile, Vec<u8>)| {
            file.parse_index(first).or_else(|damage| {
                let spare = file.spare_range(file.index_range().bytes).ok_or(damage)?;
                file.parse_index(self.get_one(spare)?)
            })
        };
        files.iter().zip(firsts).map(parse).collect()
    }

    /// The bytes that were read of a block, if they are sound; or else its spare copy, if that is.
    pub fn sound_block<'a>(
        &self,
        file: &SortedFile,
        block: Block<'_>,
        bytes: &'a [u8],
    ) -> Result<Cow<'a, [u8]>> {
        if block::is_sound(block, bytes) {
            return Ok(bytes.into());
        }
        let spare = file.spare_range(block.range()).map(|range| self.get_one(range)).transpose()?;
        let sound = spare.filter(|bytes| block::is_sound(block, bytes));
        sound.map(Cow::from).ok_or_else(|| file.bad_block(block))
    }
}
