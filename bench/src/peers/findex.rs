//! Encrypted search with no padding: Findex in memory, with ids packed into its words.

use std::collections::HashSet;
use std::convert::Infallible;

use anyhow::{Result, anyhow};
use cosmian_crypto_core::Secret;
use cosmian_findex::{IndexADT, MemoryEncryptionLayer, Op};
use cosmian_sse_memories::{ADDRESS_LENGTH, Address, InMemory};
use pollster::block_on;

use crate::mail::Copies;

const IDS_IN_WORD: usize = 64;
const WORD_LEN: usize = 4 * IDS_IN_WORD;
const NO_ID: u32 = u32::MAX;

type Word = [u8; WORD_LEN];
type Memory = MemoryEncryptionLayer<WORD_LEN, InMemory<Address<ADDRESS_LENGTH>, Word>>;

pub struct Findex(cosmian_findex::Findex<WORD_LEN, u32, Infallible, Memory>);

impl Findex {
    /// From postings that are already inverted. Its ids are the documents' numbers.
    pub fn build(copies: &Copies<'_>) -> Result<Self> {
        let memory = Memory::new(&Secret::new(), InMemory::default());
        let findex = cosmian_findex::Findex::new(memory, pack, unpack);
        for keyword in copies.mail.postings.keys() {
            let ids: Vec<_> = copies.having(keyword).collect();
            block_on(findex.insert(&**keyword, ids)).map_err(|error| anyhow!("{error}"))?;
        }
        Ok(Self(findex))
    }

    pub fn search(&self, keyword: &str) -> Result<Vec<u32>> {
        let found = block_on(self.0.search(&keyword)).map_err(|error| anyhow!("{error}"))?;
        let mut ids = Vec::from_iter(found);
        ids.sort_unstable();
        Ok(ids)
    }
}

/// The benchmark only inserts.
fn pack(_: Op, ids: HashSet<u32>) -> Result<Vec<Word>, Infallible> {
    let mut ids = Vec::from_iter(ids);
    ids.resize(ids.len().next_multiple_of(IDS_IN_WORD), NO_ID);
    let bytes: Vec<_> = ids.into_iter().flat_map(u32::to_le_bytes).collect();
    Ok(bytes.as_chunks().0.to_vec())
}

fn unpack(words: Vec<Word>) -> Result<HashSet<u32>, Infallible> {
    let mut ids = HashSet::with_capacity(words.len() * IDS_IN_WORD);
    let slots = words.as_flattened().as_chunks().0.iter().copied().map(u32::from_le_bytes);
    ids.extend(slots.filter(|&id| id != NO_ID));
    Ok(ids)
}
