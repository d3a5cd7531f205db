//! The compression of RTF bodies, MS-OXRTFCP: LZ77 in a ring that starts with common RTF.

use hushdex_extraction::Unread;

use crate::expansion::Expansion;
use crate::input::{Input, sound_if};

const RING: usize = 4096;
const PRESET: &[u8; 207] = b"{\\rtf1\\ansi\\mac\\deff0\\deftab720{\\fonttbl;}{\\f0\\fnil \\froman \
    \\fswiss \\fmodern \\fscript \\fdecor MS Sans SerifSymbolArialTimes New RomanCourier\
    {\\colortbl\\red0\\green0\\blue0\r\n\\par \\pard\\plain\\f0\\fs20\\b\\i\\u\\tab\\tx";

/// As much of the RTF as can be had.
pub fn expand(bytes: &[u8], expansion: &mut Expansion) -> Vec<u8> {
    let mut rtf = Vec::new();
    let outcome = expand_into(&mut rtf, Input(bytes), expansion.room());
    expansion.charge(&mut rtf);
    expansion.note(outcome);
    rtf
}

fn expand_into(rtf: &mut Vec<u8>, mut input: Input<'_>, room: usize) -> Result<(), Unread> {
    let (_packed_length, length) = (input.length_le()?, input.length_le()?);
    let (method, _checksum) = (input.array()?, input.take(4)?);
    if &method == b"MELA" {
        rtf.extend(input.0);
        return Ok(());
    }
    sound_if(&method == b"LZFu")?;
    // Some writers leave out the mark at the end.
    decompress(rtf, input, room).or_else(|_| sound_if(rtf.len() >= length))
}

fn decompress(rtf: &mut Vec<u8>, mut input: Input<'_>, room: usize) -> Result<(), Unread> {
    let mut ring = [0; RING];
    ring[..PRESET.len()].copy_from_slice(PRESET);
    let head = |rtf: &[u8]| (PRESET.len() + rtf.len()) % RING;
    while rtf.len() <= room {
        let references = input.byte()?;
        for bit in 0..8 {
            if references >> bit & 1 == 0 {
                let byte = input.byte()?;
                ring[head(rtf)] = byte;
                rtf.push(byte);
                continue;
            }
            let reference = input.length_be(2)?;
            let (start, length) = (reference >> 4, (reference & 15) + 2);
            if start == head(rtf) {
                return Ok(());
            }
            for place in start..start + length {
                let byte = ring[place % RING];
                ring[head(rtf)] = byte;
                rtf.push(byte);
            }
        }
    }
    Ok(())
}
