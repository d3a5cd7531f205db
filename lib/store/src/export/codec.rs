//! The compression codecs that a SequenceFile may name.

use std::io::{self, Read};

use flate2::read::{MultiGzDecoder, ZlibDecoder};
use hushdex_streaming::writable::{invalid, read_i32};

/// Ciphertext does not shrink, but the keys around it do.
const MAX_RATIO: usize = 64;
/// For what does shrink further: a manifest's list of deleted ids, and its copy in a journal.
const SPARE: usize = 32 << 20;

/// How far an input may expand. It gets the spare bytes once, however many files it joins.
pub struct Allowance {
    spare: usize,
}

impl Default for Allowance {
    fn default() -> Self {
        Self { spare: SPARE }
    }
}

impl Allowance {
    /// Nothing is saved up, so what passed in the middle of a file passes when it is read alone.
    pub fn expand(&mut self, codec: Codec, packed: &[u8], limit: usize) -> io::Result<Vec<u8>> {
        let earned = packed.len().saturating_mul(MAX_RATIO);
        let plain = codec.expand(packed, earned.saturating_add(self.spare).min(limit))?;
        let plain = plain.ok_or_else(|| {
            invalid(format!(
                "it expands beyond the limit: {MAX_RATIO} times its size plus {} MiB, and at most {} MiB",
                SPARE >> 20,
                limit >> 20
            ))
        })?;
        self.spare -= plain.len().saturating_sub(earned);
        Ok(plain)
    }
}

#[derive(Clone, Copy)]
pub enum Codec {
    Zlib,
    Gzip,
    Snappy,
    Lz4,
}

impl Codec {
    pub fn named(class: &[u8]) -> io::Result<Self> {
        match class.rsplit(|&byte| byte == b'.').next().unwrap_or_default() {
            b"DefaultCodec" | b"DeflateCodec" => Ok(Self::Zlib),
            b"GzipCodec" => Ok(Self::Gzip),
            b"SnappyCodec" => Ok(Self::Snappy),
            b"Lz4Codec" => Ok(Self::Lz4),
            other => Err(invalid(format!(
                "only a Hadoop job can read {}; export again without compression, or use scripts/load.sh",
                other.escape_ascii()
            ))),
        }
    }

    /// `None` if that makes more than `limit` bytes.
    pub fn expand(self, mut packed: &[u8], limit: usize) -> io::Result<Option<Vec<u8>>> {
        let mut plain = Vec::new();
        match self {
            Self::Zlib => {
                _ = ZlibDecoder::new(packed).take(limit as u64 + 1).read_to_end(&mut plain)?
            }
            Self::Gzip => {
                _ = MultiGzDecoder::new(packed).take(limit as u64 + 1).read_to_end(&mut plain)?
            }
            // Hadoop's own framing: the plain size, then sized chunks until that is reached.
            Self::Snappy | Self::Lz4 => {
                while !packed.is_empty() {
                    let mut missing = read_i32(&mut packed)? as u32 as usize;
                    if missing > limit - plain.len() {
                        return Ok(None);
                    }
                    while missing > 0 {
                        let len = read_i32(&mut packed)? as u32 as usize;
                        let chunk = packed.split_off(..len).ok_or(io::ErrorKind::UnexpectedEof)?;
                        // Neither codec packs more than 255 to 1.
                        let (start, room) = (plain.len(), missing.min(255 * chunk.len()));
                        plain.resize(start + room, 0);
                        let len = self.expand_chunk(chunk, &mut plain[start..])?;
                        plain.truncate(start + len);
                        missing -= len;
                    }
                }
            }
        }
        Ok((plain.len() <= limit).then_some(plain))
    }

    fn expand_chunk(self, chunk: &[u8], plain: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Snappy => snap::raw::Decoder::new().decompress(chunk, plain).map_err(invalid),
            _ => lz4_flex::block::decompress_into(chunk, plain).map_err(invalid),
        }
    }
}
