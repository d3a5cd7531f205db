//! A temporary file for what cannot stay in memory. It has no name, and is encrypted under a key
//! that only this process has.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use hushdex_scheme::{Mask, MaskKey, Nonce, Oracle};

use crate::corpus::checksum;
use crate::{Error, Result};

/// The file is made when it is first written.
#[derive(Default)]
pub struct Spool {
    opened: Option<(File, Mask)>,
    len: u64,
}

impl Spool {
    /// Returns the offset at which the bytes lie.
    pub fn append(&mut self, mut bytes: Vec<u8>) -> Result<u64> {
        let opened = self.opened.take().map_or_else(open, Ok).map_err(Error::Spool)?;
        let ((file, mask), offset) = (self.opened.insert(opened), self.len);
        bytes.reserve_exact(8);
        bytes.extend(checksum(&bytes).to_be_bytes());
        // Before the write, so that not even a failed one shares its nonce.
        self.len += bytes.len() as u64;
        mask.apply(nonce(offset), 0, &mut bytes);
        file.write_all_at(&bytes, offset).map(|()| offset).map_err(Error::Spool)
    }

    /// Just what one call of [`Self::append`] wrote.
    pub fn read(&self, offset: u64, len: u64) -> Result<Vec<u8>> {
        let (file, mask) = self.opened.as_ref().expect("it was written");
        let mut bytes = vec![0; len as usize + 8];
        file.read_exact_at(&mut bytes, offset).map_err(Error::Spool)?;
        mask.apply(nonce(offset), 0, &mut bytes);
        let sum = bytes.split_off(len as usize);
        let damaged = || Error::Spool(io::Error::other("it gave back other bytes"));
        (sum == checksum(&bytes).to_be_bytes()).then_some(bytes).ok_or_else(damaged)
    }
}

fn open() -> io::Result<(File, Mask)> {
    let mut key = MaskKey([0; 32]);
    getrandom::fill(&mut key.0)?;
    Ok((tempfile::tempfile()?, Mask::new(Oracle::Aes, &key)))
}

fn nonce(offset: u64) -> Nonce {
    let mut nonce = [0; Nonce::LEN];
    nonce[..8].copy_from_slice(&offset.to_be_bytes());
    Nonce(nonce)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damage_is_an_error() {
        let mut spool = Spool::default();
        let [first, second] = [b"oak", b"elm"].map(|word| spool.append(word.into()).unwrap());
        spool.opened.as_ref().unwrap().0.write_all_at(&[0; 8], first).unwrap();
        assert!(spool.read(first, 3).is_err());
        assert_eq!(spool.read(second, 3).unwrap(), b"elm");
    }
}
