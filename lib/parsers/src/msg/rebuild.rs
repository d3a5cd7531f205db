//! Copies what can be reached in a compound file into a sound one.
//!
//! `cfb` refuses a whole file for one flaw. Programs other than Outlook write such flaws, in the
//! order and the lengths of names, and a file that was cut short has them too.

use std::io::{self, Cursor, Write};
use std::path::PathBuf;

use cfb::CompoundFile;
use hushdex_extraction::Unread;

use crate::expansion::Expansion;
use crate::input::sound_if;
use crate::office::little_endian::utf16;

const ENTRY_LENGTH: usize = 128;
const MINI_SECTOR_LENGTH: usize = 64;
/// Shorter streams lie in mini sectors, within the root's stream.
const SHORTEST_IN_SECTORS: usize = 4096;
/// From here up, the numbers of sectors and entries mean "none" or "no more".
const FIRST_MARK: usize = 0xffff_fffa;
/// Ample for the deepest message that is read; the cost of copying grows with a path's length.
const LONGEST_PATH: usize = 8192;

/// A sound file, and whether anything was lost on the way.
pub fn rebuild(bytes: &[u8]) -> (Vec<u8>, Result<(), Unread>) {
    let mut expansion = Expansion::new();
    let copy = copy_entries(bytes, &mut expansion);
    expansion.note(sound_if(copy.is_ok()));
    (copy.unwrap_or_default(), expansion.outcome())
}

fn copy_entries(bytes: &[u8], expansion: &mut Expansion) -> io::Result<Vec<u8>> {
    let mut sectors = Sectors::of_file(bytes);
    let directory = sectors.take_chain(number(bytes, 48));
    let mut entries: Vec<_> = directory.chunks_exact(ENTRY_LENGTH).map(Some).collect();
    let root = entries.first_mut().and_then(Option::take).ok_or(io::ErrorKind::InvalidData)?;
    let mini_stream = sectors.take_chain(number(root, 116));
    let mini_table = sectors.take_chain(number(bytes, 60));
    let mut mini_sectors = Sectors::new(&mini_stream, MINI_SECTOR_LENGTH, mini_table);

    let mut copy = CompoundFile::create(Cursor::new(Vec::new()))?;
    let mut pending = vec![(number(root, 76), PathBuf::from("/"))];
    while let Some((index, parent)) = pending.pop() {
        let Some(entry) = entries.get_mut(index).and_then(Option::take) else {
            expansion.note(sound_if(index >= FIRST_MARK));
            continue;
        };
        let name = utf16(&entry[..62]);
        // `cfb` takes a storage's name on trust, and the format forbids these.
        let name = name.split('\0').next().unwrap_or_default().replace(['/', '\\', ':', '!'], "_");
        let path = parent.join(name);
        pending.extend([68, 72].map(|sibling| (number(entry, sibling), parent.clone())));
        if entry[66] == 1 {
            let is_made =
                path.as_os_str().len() < LONGEST_PATH && copy.create_storage(&path).is_ok();
            expansion.note(sound_if(is_made));
            pending.extend(is_made.then(|| (number(entry, 76), path)));
            continue;
        }
        let length = number(entry, 120);
        let source = if length < SHORTEST_IN_SECTORS { &mut mini_sectors } else { &mut sectors };
        let mut content =
            if length > 0 { source.take_chain(number(entry, 116)) } else { Vec::new() };
        content.truncate(length);
        let written =
            copy.create_new_stream(&path).and_then(|mut stream| stream.write_all(&content));
        expansion.note(sound_if(written.is_ok() && content.len() == length));
    }
    copy.flush()?;
    Ok(copy.into_inner().into_inner())
}

/// The sectors that no chain has taken yet. As each is given once, no chain loops or expands.
struct Sectors<'a> {
    unused: Vec<Option<&'a [u8]>>,
    /// For each sector, the number of the next.
    table: Vec<u8>,
}

impl<'a> Sectors<'a> {
    fn new(bytes: &'a [u8], sector_length: usize, table: Vec<u8>) -> Self {
        Self { unused: bytes.chunks(sector_length).map(Some).collect(), table }
    }

    fn of_file(bytes: &'a [u8]) -> Self {
        let length = if bytes.get(30) == Some(&12) { 4096 } else { 512 };
        let mut sectors = Self::new(bytes.get(length..).unwrap_or_default(), length, Vec::new());
        // The list of the table's sectors starts in the header and goes on in a chain of its own.
        let (mut list, mut next) =
            (bytes.get(76..512).unwrap_or_default().to_vec(), number(bytes, 68));
        while let Some(sector) = sectors.take(next) {
            list.extend(&sector[..sector.len().min(length - 4)]);
            next = number(sector, length - 4);
        }
        let needed = (4 * sectors.unused.len()).div_ceil(length);
        for place in 0..needed {
            let sector = sectors.take(number(&list, 4 * place)).unwrap_or_default();
            sectors.table.extend(sector);
            sectors.table.resize((place + 1) * length, 0xff);
        }
        sectors
    }

    fn take(&mut self, index: usize) -> Option<&'a [u8]> {
        self.unused.get_mut(index)?.take()
    }

    fn take_chain(&mut self, mut index: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        while let Some(sector) = self.take(index) {
            bytes.extend(sector);
            index = number(&self.table, 4 * index);
        }
        bytes
    }
}

/// The four bytes at this offset, or "none" if the bytes end before.
fn number(bytes: &[u8], offset: usize) -> usize {
    let field = bytes.get(offset..).and_then(<[u8]>::first_chunk);
    field.map_or(u32::MAX, |field| u32::from_le_bytes(*field)) as usize
}
