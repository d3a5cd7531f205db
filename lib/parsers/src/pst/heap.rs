//! The middle layer of a PST (MS-PST, section 2.3). A node's data is a heap, which holds either one set of
//! properties or a table with a set in each row. A value that is too large for the heap is a subnode.

use std::collections::HashMap;

use hushdex_extraction::Unread;

use super::file::{File, Node, number};
use crate::input::sound_if;
use crate::mapi::{Properties, Value, id};

const PROPERTIES: u64 = 0xbc;
const TABLE: u64 = 0x7c;

const INTEGER: u16 = 0x03;
const OBJECT: u16 = 0x0d;
const NARROW: u16 = 0x1e;
const WIDE: u16 = 0x1f;
const TIME: u16 = 0x40;
const BINARY: u16 = 0x102;
/// Added to a type, this makes it a list.
const LIST: u16 = 0x1000;

/// The numeric name for which each of a file's own ids stands.
pub type Names = HashMap<u16, u16>;

pub struct Heap<'a> {
    file: &'a File<'a>,
    node: Node,
    blocks: Vec<Vec<u8>>,
}

impl<'a> Heap<'a> {
    pub fn of(file: &'a File<'a>, node: Node) -> Result<Self, Unread> {
        Ok(Self { file, node, blocks: file.data(&node)? })
    }

    /// The node's properties. One that cannot be read is left out, and `fault` is told.
    pub fn properties(
        &self,
        names: &Names,
        fault: &mut dyn FnMut(Unread),
    ) -> Result<Properties<'static>, Unread> {
        let header = self.root(PROPERTIES)?;
        let mut properties = Properties::default();
        let mut last = None;
        self.each_record(number(header, 4, 4)?, number(header, 3, 1)?, &mut |record| {
            let own = number(record, 0, 2)? as u16;
            // The ids ascend, which a tree that shares its branches cannot keep up.
            sound_if(last.replace(own) < Some(own))?;
            let id = if own < id::FIRST_NAMED { Some(&own) } else { names.get(&own) };
            let kind = number(record, 2, 2)? as u16;
            if let Some(&id) = id {
                self.add(&mut properties, id, kind, &record[4..]).unwrap_or_else(&mut *fault);
            }
            Ok(())
        })?;
        Ok(properties)
    }

    /// The rows of the node's table.
    pub fn rows(&self) -> Result<Vec<Properties<'static>>, Unread> {
        let header = self.root(TABLE)?;
        let (marks_at, row_len) = (number(header, 6, 2)? as usize, number(header, 8, 2)? as usize);
        let columns = header.get(22..22 + 8 * usize::from(header[1])).ok_or(Unread::Damaged)?;
        sound_if(row_len > 0)?;
        let row_of = |bytes: &[u8]| {
            let mut row = Properties::default();
            for column in columns.as_chunks::<8>().0 {
                let [kind, id, at] =
                    [0, 2, 4].map(|at| u16::from_le_bytes([column[at], column[at + 1]]));
                let (len, bit) = (usize::from(column[6]), usize::from(column[7]));
                let is_set = number(bytes, marks_at + bit / 8, 1)? << (bit % 8) & 0x80 != 0;
                if is_set && id < id::FIRST_NAMED {
                    let cell =
                        bytes.get(at.into()..usize::from(at) + len).ok_or(Unread::Damaged)?;
                    self.add(&mut row, id, kind, cell)?;
                }
            }
            Ok(row)
        };
        // No row lies in two blocks.
        let blocks = self.value(number(header, 14, 4)?)?;
        blocks.iter().flat_map(|block| block.chunks_exact(row_len)).map(row_of).collect()
    }

    /// Adds a property, given the bytes that hold its value or say where that is.
    fn add(
        &self,
        properties: &mut Properties<'static>,
        id: u16,
        kind: u16,
        cell: &[u8],
    ) -> Result<(), Unread> {
        let bytes = || Ok(self.value(number(cell, 0, 4)?)?.concat());
        let text = if kind & !LIST == WIDE { Value::Wide } else { Value::Narrow };
        match kind {
            INTEGER => properties.add(id, Value::Number(number(cell, 0, 4)? as i64)),
            TIME if cell.len() == 8 => {
                properties.add(id, Value::Number(number(cell, 0, 8)? as i64))
            }
            TIME => properties.add(id, Value::Number(number(&bytes()?, 0, 8)? as i64)),
            // The value of an object is the id of its subnode.
            OBJECT => {
                properties.add(id, Value::Number(number(&bytes()?, 0, 4).unwrap_or(0) as i64))
            }
            BINARY => properties.add(id, Value::Binary(bytes()?.into())),
            NARROW | WIDE => properties.add(id, text(bytes()?.into())),
            _ if matches!(kind ^ LIST, NARROW | WIDE) => {
                let list = bytes()?;
                let count = number(&list, 0, 4).unwrap_or(0) as usize;
                let start = |at: usize| match at < count {
                    true => number(&list, 4 + 4 * at, 4).map(|start| start as usize),
                    false => Ok(list.len()),
                };
                for at in 0..count {
                    let one = list.get(start(at)?..start(at + 1)?).ok_or(Unread::Damaged)?;
                    properties.add(id, text(one.to_vec().into()));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The blocks of a value, which is in the heap or is a subnode.
    fn value(&self, id: u64) -> Result<Vec<Vec<u8>>, Unread> {
        match id & 31 {
            0 => Ok(vec![self.allocation(id)?.to_vec()]),
            _ => self.file.data(&self.file.subnode(&self.node, id as u32)?.ok_or(Unread::Damaged)?),
        }
    }

    fn each_record(
        &self,
        id: u64,
        level: u64,
        visit: &mut dyn FnMut(&[u8]) -> Result<(), Unread>,
    ) -> Result<(), Unread> {
        let records = self.allocation(id)?;
        match level {
            0 => records.chunks_exact(8).try_for_each(visit),
            1 | 2 => records
                .chunks_exact(6)
                .try_for_each(|branch| self.each_record(number(branch, 2, 4)?, level - 1, visit)),
            _ => Err(Unread::Damaged),
        }
    }

    /// The header of what the heap holds, which must be of this kind.
    fn root(&self, kind: u64) -> Result<&[u8], Unread> {
        let first = self.blocks.first().ok_or(Unread::Damaged)?;
        sound_if(number(first, 2, 1)? == 0xec && number(first, 3, 1)? == kind)?;
        self.allocation(number(first, 4, 4)?)
    }

    /// Each block of a heap ends in a list of where its allocations begin. The id 0 stands for no bytes.
    fn allocation(&self, id: u64) -> Result<&[u8], Unread> {
        let Some(index) = (id as usize >> 5 & 0x7ff).checked_sub(1) else { return Ok(&[]) };
        let block = self.blocks.get(id as usize >> 16).ok_or(Unread::Damaged)?;
        let list = number(block, 0, 2)? as usize;
        sound_if(index < number(block, list, 2)? as usize)?;
        let start = |index: usize| number(block, list + 4 + 2 * index, 2).map(|at| at as usize);
        block.get(start(index)?..start(index + 1)?).ok_or(Unread::Damaged)
    }
}
