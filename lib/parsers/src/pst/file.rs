//! The lowest layer of a PST (MS-PST, section 2.2): two B-trees, which lead from a node's id to its blocks.
//!
//! ```text
//! node ─┬─ data: one block, or a tree of blocks
//!       └─ subnodes: a tree of further nodes, such as a message's attachments
//! ```
//!
//! Every page and block is checked against its id and its checksum. Each step down a tree must lower the
//! level, so no file can make the reader go round in a circle.

use std::cell::Cell;
use std::ops::Range;

use hushdex_extraction::Unread;
use hushdex_extraction::mailbox::ReadAt;

use super::cipher::Cipher;
use crate::input::sound_if;

const PAGE: usize = 512;
const NODE_TREE: u8 = 0x81;
const BLOCK_TREE: u8 = 0x80;
/// No tree of pages is deeper.
const MOST_LEVELS: u8 = 12;
/// The data of one node may have this many bytes, as a document may.
const MOST_BYTES: usize = 256 << 20;

#[derive(Clone, Copy)]
pub struct Node {
    pub id: u32,
    data: u64,
    subnodes: u64,
    /// The folder that a message or a folder is in. A subnode has 0.
    pub parent: u32,
}

/// The id and the offset of a page.
type Place = [u64; 2];

pub struct File<'a> {
    bytes: &'a dyn ReadAt,
    /// An id or an offset has 4 bytes in an ANSI file, and 8 in a Unicode one.
    width: usize,
    cipher: Cipher,
    node_root: Place,
    block_root: Place,
    has_met_damage: Cell<bool>,
}

struct Page {
    level: u8,
    entry_len: usize,
    entries: Vec<u8>,
}

/// The little-endian number of `len` bytes at an offset.
pub fn number(bytes: &[u8], at: usize, len: usize) -> Result<u64, Unread> {
    let own = bytes.get(at..at + len).ok_or(Unread::Damaged)?;
    Ok(own.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

/// CRC-32, but with no inversion at either end.
fn checksum(bytes: &[u8]) -> u64 {
    let mut hasher = crc32fast::Hasher::new_with_initial(u32::MAX);
    hasher.update(bytes);
    u64::from(!hasher.finalize())
}

impl<'a> File<'a> {
    /// Fails with [`Unread::Unknown`] for a version that Microsoft has not described, such as that of a newer OST.
    pub fn open(bytes: &'a dyn ReadAt) -> Result<Self, Unread> {
        let header = bytes.read_at(0, 514).map_err(|_| Unread::Damaged)?;
        let (width, roots, cipher) = match number(&header, 10, 2)? {
            14 | 15 => (4, 184, 461),
            21 | 23 => (8, 216, 513),
            _ => return Err(Unread::Unknown),
        };
        let field = |at: usize| number(&header, roots + at * width, width);
        let cipher = Cipher::numbered(number(&header, cipher, 1)? as u8).ok_or(Unread::Locked)?;
        let (node_root, block_root) = ([field(0)?, field(1)?], [field(2)?, field(3)?]);
        Ok(Self { bytes, width, cipher, node_root, block_root, has_met_damage: Cell::new(false) })
    }

    /// Visits every node from an id on, in order. A page that is damaged gives its range of ids instead.
    pub fn each_node(&self, first: u64, visit: &mut dyn FnMut(Result<Node, Range<u64>>)) {
        self.nodes_below(self.node_root, MOST_LEVELS, first..1 << 32, visit);
    }

    fn nodes_below(
        &self,
        place: Place,
        above: u8,
        mut ids: Range<u64>,
        visit: &mut dyn FnMut(Result<Node, Range<u64>>),
    ) {
        let Ok(page) = self.page(place, NODE_TREE, above) else { return visit(Err(ids)) };
        let mut entries = page.entries.chunks_exact(page.entry_len).peekable();
        while let Some(entry) = entries.next() {
            let key = |entry: &[u8]| self.field(entry, 0) & u64::from(u32::MAX);
            if page.level > 0 {
                let end = entries.peek().map_or(ids.end, |next| key(next).min(ids.end));
                if ids.start < end {
                    self.nodes_below(self.child(entry), page.level, ids.start..end, visit);
                    ids.start = end;
                }
            } else if ids.contains(&key(entry)) {
                ids.start = key(entry) + 1;
                visit(Ok(self.node_of(entry)));
            }
        }
    }

    /// Whether a page or a block has been missing or has failed its checksum since the last call. Any other fault
    /// was written so by some program, and is the same in every copy of the file.
    pub fn has_met_damage(&self) -> bool {
        self.has_met_damage.take()
    }

    pub fn node(&self, id: u32) -> Result<Node, Unread> {
        Ok(self.node_of(&self.find(self.node_root, NODE_TREE, id.into())?))
    }

    /// The subnode of this id, if a node has one.
    pub fn subnode(&self, node: &Node, id: u32) -> Result<Option<Node>, Unread> {
        let mut next = node.subnodes;
        for _ in 0..2 {
            if next == 0 {
                return Ok(None);
            }
            let block = self.block(next)?;
            sound_if(block.first() == Some(&2))?;
            let is_leaf = number(&block, 1, 1)? == 0;
            let entries = block.get(self.width..).ok_or(Unread::Damaged)?;
            let entries = entries.chunks_exact(self.width * if is_leaf { 3 } else { 2 });
            let mut entries = entries.take(number(&block, 2, 2)? as usize);
            if is_leaf {
                return Ok(entries.map(|entry| self.node_of(entry)).find(|node| node.id == id));
            }
            let entry = entries.rfind(|entry| self.field(entry, 0) as u32 <= id);
            next = entry.map_or(0, |entry| self.field(entry, 1));
        }
        Err(Unread::Damaged)
    }

    /// The blocks of a node's data, unscrambled.
    pub fn data(&self, node: &Node) -> Result<Vec<Vec<u8>>, Unread> {
        let mut blocks = Vec::new();
        if node.data != 0 {
            self.gather(node.data, 3, &mut blocks, &mut { MOST_BYTES })?;
        }
        Ok(blocks)
    }

    fn gather(
        &self,
        id: u64,
        above: u64,
        blocks: &mut Vec<Vec<u8>>,
        room: &mut usize,
    ) -> Result<(), Unread> {
        let mut block = self.block(id)?;
        *room = room.checked_sub(block.len().max(64)).ok_or(Unread::TooLarge)?;
        let lists_blocks = id & 2 != 0;
        if !lists_blocks {
            self.cipher.decode(&mut block, id & u64::from(u32::MAX));
            blocks.push(block);
            return Ok(());
        }
        let level = number(&block, 1, 1)?;
        sound_if(block[0] == 1 && level < above)?;
        (0..number(&block, 2, 2)? as usize).try_for_each(|at| {
            self.gather(number(&block, 8 + at * self.width, self.width)?, level, blocks, room)
        })
    }

    fn block(&self, id: u64) -> Result<Vec<u8>, Unread> {
        // Outlook uses an id's lowest bit only in memory.
        let entry = self.find(self.block_root, BLOCK_TREE, id & !1)?;
        let len = number(&entry, 2 * self.width, 2)? as usize;
        let padded = (len + self.trailer_len()).next_multiple_of(64);
        self.checked([id, self.field(&entry, 1)], padded, len).map(|(block, _)| block)
    }

    /// The entry of this key in a leaf of a tree.
    fn find(&self, mut place: Place, tree: u8, key: u64) -> Result<Vec<u8>, Unread> {
        let mut level = MOST_LEVELS;
        let key_of = |entry: &[u8]| match tree {
            NODE_TREE => self.field(entry, 0) & u64::from(u32::MAX),
            _ => self.field(entry, 0) & !1,
        };
        loop {
            let page = self.page(place, tree, level)?;
            let mut entries = page.entries.chunks_exact(page.entry_len);
            let entry = entries.rfind(|entry| key_of(entry) <= key).ok_or(Unread::Damaged)?;
            if page.level == 0 {
                return sound_if(key_of(entry) == key).map(|()| entry.to_vec());
            }
            (place, level) = (self.child(entry), page.level);
        }
    }

    fn page(&self, place: Place, tree: u8, above: u8) -> Result<Page, Unread> {
        let (mut bytes, kind) = self.checked(place, PAGE, PAGE - self.trailer_len())?;
        let counts = bytes.split_off(bytes.len() - self.width);
        let (count, entry_len, level) = (usize::from(counts[0]), usize::from(counts[2]), counts[3]);
        sound_if(kind == tree && level < above && entry_len >= 3 * self.width)?;
        sound_if(count * entry_len <= bytes.len())?;
        bytes.truncate(count * entry_len);
        Ok(Page { level, entry_len, entries: bytes })
    }

    /// Reads a page or a block that has `len` bytes and then, after any padding, a trailer with its id and its
    /// checksum. Returns those bytes and the trailer's first, which says a page's kind.
    fn checked(
        &self,
        [id, offset]: Place,
        padded: usize,
        len: usize,
    ) -> Result<(Vec<u8>, u8), Unread> {
        let damaged = || {
            self.has_met_damage.set(true);
            Unread::Damaged
        };
        let mut bytes = self.bytes.read_at(offset, padded).map_err(|_| damaged())?;
        let trailer = bytes.split_off(padded - self.trailer_len());
        bytes.truncate(len);
        let (id_at, checksum_at) = if self.width == 8 { (8, 4) } else { (4, 8) };
        let is_own = number(&trailer, id_at, self.width)? | 1 == id | 1;
        // A fuzzer cannot make checksums agree.
        let is_whole = cfg!(fuzzing) || number(&trailer, checksum_at, 4)? == checksum(&bytes);
        (is_own && is_whole).then(|| (bytes, trailer[0])).ok_or_else(damaged)
    }

    fn trailer_len(&self) -> usize {
        8 + self.width
    }

    fn child(&self, entry: &[u8]) -> Place {
        [self.field(entry, 1), self.field(entry, 2)]
    }

    fn node_of(&self, entry: &[u8]) -> Node {
        let parent = number(entry, 3 * self.width, 4).unwrap_or(0) as u32;
        let [id, data, subnodes] = [0, 1, 2].map(|at| self.field(entry, at));
        Node { id: id as u32, data, subnodes, parent }
    }

    /// One of the ids or offsets that an entry begins with. Each entry's length has been checked.
    fn field(&self, entry: &[u8], index: usize) -> u64 {
        number(entry, index * self.width, self.width).unwrap_or(0)
    }
}
