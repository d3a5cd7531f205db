//! Files that are compressed whole.

use std::borrow::Cow;
use std::io::{self, Read};

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use liblzma::read::XzDecoder;
use liblzma::stream::{CONCATENATED, Stream};

use crate::{Excess, MAX_DOCUMENT};

/// The most that a decoder may take for its window. `xz -9` needs 65 MiB.
const WINDOW_LOG: u32 = 27;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', b'&', b'S', b'Y', ..] => {
                Some(Self::Bzip2)
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // The second is a frame to be skipped, with which parallel compressors begin.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Whether nothing comes out before a block of up to a mebibyte has gone in.
    pub fn has_large_blocks(self) -> bool {
        self != Self::Gzip
    }

    pub fn decoder<'a>(self, input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(input)),
            Self::Bzip2 => Box::new(MultiBzDecoder::new(input)),
            Self::Xz => {
                let stream = Stream::new_stream_decoder(1 << WINDOW_LOG, CONCATENATED)?;
                Box::new(XzDecoder::new_stream(input, stream))
            }
            Self::Zstd => {
                let mut decoder = zstd::Decoder::new(input)?;
                decoder.window_log_max(WINDOW_LOG)?;
                Box::new(decoder)
            }
        })
    }

    /// At most `len` bytes, as far as they can be read, and whether no damage was met.
    fn expand(self, bytes: &[u8], len: u64) -> (Vec<u8>, bool) {
        let mut plain = Vec::new();
        let read = self.decoder(bytes).and_then(|input| input.take(len).read_to_end(&mut plain));
        (plain, read.is_ok())
    }
}

/// The first `len` bytes of what a file holds, whether it is compressed or not.
pub fn start_of(bytes: &[u8], len: usize) -> Cow<'_, [u8]> {
    match Codec::of(bytes) {
        Some(codec) => codec.expand(bytes, len as u64).0.into(),
        None => bytes[..bytes.len().min(len)].into(),
    }
}

pub(crate) struct Unpacked<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub is_whole: bool,
}

/// What a compressed file holds, as far as it can be read; other bytes as they are.
pub(crate) fn unpacked(bytes: &[u8], limit: u64) -> Result<Unpacked<'_>, Excess> {
    let Some(codec) = Codec::of(bytes) else {
        return Ok(Unpacked { bytes: bytes.into(), is_whole: true });
    };
    let (plain, is_whole) = codec.expand(bytes, limit.min(MAX_DOCUMENT) + 1);
    if plain.len() as u64 > limit {
        return Err(Excess::Expansion);
    }
    Ok(Unpacked { bytes: plain.into(), is_whole })
}
