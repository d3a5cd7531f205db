//! The update index: for each document, where the search index mentions it.
//!
//! ```text
//! update row  nonce (12) | masked: addresses, by tag | fake addresses
//! address     keyword tag (16) | 8 * block + slot (4); fffffffe for a bit, ffffffff for a fake
//! ```

use crate::{Mask, Nonce, Tag};

const BIT: u32 = u32::MAX - 1;
const FAKE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    pub tag: Tag,
    /// Counted over all of the list's blocks. `None` in a bit vector, where the id says which bit.
    pub slot: Option<u32>,
}

impl Address {
    pub const LEN: usize = 20;

    pub fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..16].copy_from_slice(&self.tag.0);
        bytes[16..].copy_from_slice(&self.slot.unwrap_or(BIT).to_be_bytes());
        bytes
    }

    /// `None` for a fake.
    pub fn from_bytes(bytes: &[u8; Self::LEN]) -> Option<Self> {
        let (&tag, slot) = (bytes.first_chunk()?, u32::from_be_bytes(*bytes.last_chunk()?));
        (slot != FAKE).then_some(Self { tag: Tag(tag), slot: (slot != BIT).then_some(slot) })
    }

    /// The value of an update row, padded to `room` addresses.
    pub fn mask_all(addresses: &[Self], room: u32, mask: &Mask, nonce: Nonce) -> Vec<u8> {
        assert!(addresses.len() <= room as usize && addresses.is_sorted());
        let len = Nonce::LEN + room as usize * Self::LEN;
        let mut value = Vec::with_capacity(len + crate::Cell::CHECKSUM_LEN);
        value.extend_from_slice(&nonce.0);
        addresses.iter().for_each(|address| value.extend_from_slice(&address.to_bytes()));
        value.resize(len, 0xff);
        mask.apply(nonce, 0, &mut value[Nonce::LEN..]);
        value
    }

    /// The real addresses of an update row. `None` if it is malformed or under another key.
    pub fn unmask_all(mut value: Vec<u8>, mask: &Mask) -> Option<Vec<Self>> {
        let (nonce, masked) = value.split_first_chunk_mut()?;
        mask.apply(Nonce(*nonce), 0, masked);
        let (all, []) = masked.as_chunks() else { return None };
        let addresses: Vec<_> = all.iter().map_while(Self::from_bytes).collect();
        let padded = all[addresses.len()..].as_flattened().iter().all(|&byte| byte == 0xff);
        (padded && addresses.is_sorted_by(|a, b| a.tag < b.tag)).then_some(addresses)
    }
}
