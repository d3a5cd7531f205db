//! The paper's random oracle, as a seekable stream of mask bytes per key and nonce.
//!
//! ```text
//! aes   bytes 16i..16i+16 = AES-256(key, nonce | i)        i is 32 bits, big-endian
//! hmac  bytes 32i..32i+32 = HMAC-SHA256(key, nonce | i)
//! ```

use aes::Aes256Enc;
use ctr::cipher::{InOutBuf, InnerIvInit, KeyInit, StreamCipher, StreamCipherSeek};
use hmac::{Hmac, Mac};
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use zeroize::ZeroizeOnDrop;

use crate::Region;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Oracle {
    /// AES-256-CTR, in hardware where the processor has it.
    #[default]
    Aes,
    /// HMAC-SHA256, as in the paper.
    Hmac,
}

/// The key to one keyword's payload or one document's addresses: the most that a server is given.
#[derive(Clone, Serialize, Deserialize, ZeroizeOnDrop)]
pub struct MaskKey(#[serde(with = "hex")] pub [u8; 32]);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Nonce(#[serde(with = "hex")] pub [u8; Nonce::LEN]);

impl Nonce {
    pub const LEN: usize = 12;

    /// The stream of a search row as it was built, which is masked once.
    pub fn of_row(region: Region) -> Self {
        let mut bytes = [0; Self::LEN];
        bytes[Self::LEN - 2..].copy_from_slice(&region.0.to_be_bytes());
        Self(bytes)
    }

    /// A nonce from random bytes. Its top bit keeps it apart from every row's.
    pub fn fresh(mut random: [u8; Self::LEN]) -> Self {
        random[0] |= 0x80;
        Self(random)
    }
}

/// An oracle with its key schedule done.
pub enum Mask {
    Aes(Aes256Enc),
    Hmac(Hmac<Sha256>),
}

impl Mask {
    /// No stream is longer: the counter has 32 bits.
    pub const MAX_STREAM: u64 = 1 << 35;

    pub fn new(oracle: Oracle, key: &MaskKey) -> Self {
        match oracle {
            Oracle::Aes => Self::Aes(Aes256Enc::new((&key.0).into())),
            Oracle::Hmac => Self::Hmac(Hmac::new_from_slice(&key.0).expect("HMAC takes any key")),
        }
    }

    /// As [`Mask::apply`], for a few bytes anywhere within one 32-byte block of the stream.
    pub fn apply_within_block(&self, nonce: Nonce, offset: u64, data: &mut [u8]) {
        let (mut block, within) = ([0; 32], (offset % 32) as usize);
        self.apply(nonce, offset - within as u64, &mut block);
        data.iter_mut().zip(&block[within..]).for_each(|(byte, mask)| *byte ^= mask);
    }

    /// XORs `data` with the stream from `offset` on, which is a multiple of 32.
    pub fn apply(&self, nonce: Nonce, offset: u64, data: &mut [u8]) {
        self.xor(nonce, offset, data.into());
    }

    /// As [`Mask::apply`] on a copy of `data`, which is made in `buffer` on the way.
    pub fn applied<'a>(
        &self,
        nonce: Nonce,
        offset: u64,
        data: &[u8],
        buffer: &'a mut Vec<u8>,
    ) -> &'a mut [u8] {
        buffer.resize(buffer.len().max(data.len()), 0);
        let copy = &mut buffer[..data.len()];
        self.xor(nonce, offset, InOutBuf::new(data, copy).expect("they are as long"));
        copy
    }

    fn xor(&self, nonce: Nonce, offset: u64, data: InOutBuf<'_, '_, u8>) {
        assert!(offset.is_multiple_of(32) && offset + data.len() as u64 <= Self::MAX_STREAM);
        match self {
            Self::Aes(cipher) => {
                let mut iv = [0; 16];
                iv[..Nonce::LEN].copy_from_slice(&nonce.0);
                let core = ctr::CtrCore::inner_iv_init(cipher, &iv.into());
                let mut stream = ctr::Ctr32BE::from_core(core);
                stream.seek(offset);
                stream.apply_keystream_inout(data);
            }
            Self::Hmac(keyed) => {
                for (block, counter) in
                    data.into_out_with_copied_in().chunks_mut(32).zip((offset / 32) as u32..)
                {
                    let input = keyed.clone().chain_update(nonce.0);
                    let mask = input.chain_update(counter.to_be_bytes()).finalize().into_bytes();
                    block.iter_mut().zip(mask).for_each(|(byte, mask)| *byte ^= mask);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stream(oracle: Oracle, offset: u64, len: usize) -> Vec<u8> {
        let mut data = vec![0; len];
        Mask::new(oracle, &MaskKey([7; 32])).apply(Nonce::of_row(Region(3)), offset, &mut data);
        data
    }

    /// The expected bytes are from `openssl enc -aes-256-ctr` and `openssl mac HMAC`.
    #[test]
    fn known_answers() {
        assert_eq!(
            hex::encode(stream(Oracle::Aes, 64, 32)),
            "090ab6a5e4a2d85ee1e2c27a1052b26bb85b69f0fd8f1c9da71e3299a2ee64a5"
        );
        assert_eq!(
            hex::encode(stream(Oracle::Hmac, 64, 32)),
            "efe5617992f1df18c5c74be90c555ec4d6327b678c60f1614ec07f8922539bd3"
        );
    }

    #[test]
    fn seeking_equals_reading_on() {
        for oracle in [Oracle::Aes, Oracle::Hmac] {
            assert_eq!(stream(oracle, 0, 5000)[1056..], stream(oracle, 1056, 5000 - 1056));
        }
    }
}
