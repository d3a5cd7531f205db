//! What the tasks say to each other: a key of letters and hex digits, a tab, and base64.

use std::io::{Read, Write};

use base64::Engine;
use hushdex_scheme::Cell;
use hushdex_server::job::TaskFiles;
use hushdex_store::export::text::base64;
use hushdex_streaming::partition::{SUFFIX_LEN, partition_of, steer};
use hushdex_streaming::{Lines, Reporter};

use crate::{Error, Result};

/// Room for the largest document, and for a keyword that is in 700 million.
const MAX_RECORD: usize = 1 << 30;
pub const GARBLED: Error = Error::Job("a record is not what the stage before writes");

pub struct Records<'a, W> {
    out: &'a mut W,
}

impl<'a, W: Write> Records<'a, W> {
    pub fn new(out: &'a mut W) -> Self {
        Self { out }
    }

    pub fn emit(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let parts = [key, b"\t", &base64().encode(value).into_bytes(), b"\n"];
        Ok(parts.iter().try_for_each(|part| self.out.write_all(part))?)
    }

    /// Emits to one chosen reducer of so many.
    pub fn send(
        &mut self,
        key: String,
        (reducer, reducers): (u32, u32),
        value: &[u8],
    ) -> Result<()> {
        let mut key = key.into_bytes();
        steer(&mut key, reducer, reducers);
        self.emit(&key, value)
    }
}

/// The rows that a task makes, on their way into its part files.
pub struct Rows<'a> {
    files: &'a mut TaskFiles,
    reporter: Reporter,
}

impl<'a> Rows<'a> {
    pub fn new(files: &'a mut TaskFiles) -> Self {
        Self { files, reporter: Reporter::default() }
    }

    /// Takes the cells of any rows, in any order.
    pub fn write(&mut self, mut cells: Vec<Cell<'static>>) -> Result<()> {
        cells.sort_by_key(|cell| *cell.key());
        let rows = cells.chunk_by(|a, b| a.key().row == b.key().row).count();
        self.reporter.count("Rows written", rows as u64);
        Ok(self.files.push(cells)?)
    }
}

/// Calls `visit` with each record's key and value.
pub fn each(input: &mut dyn Read, mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
    let (mut lines, mut value) = (Lines::new(input, MAX_RECORD), Vec::new());
    let mut reporter = Reporter::default();
    while let Some((_, line)) = lines.next_line()? {
        let tab = line.iter().position(|&byte| byte == b'\t').ok_or(GARBLED)?;
        value.clear();
        base64().decode_vec(&line[tab + 1..], &mut value).map_err(|_| GARBLED)?;
        reporter.keep_alive();
        visit(&line[..tab], &value)?;
    }
    Ok(())
}

/// A key as it was before [`Records::send`], and the reducer that it was sent to. Fails if Hadoop
/// took it elsewhere, since a reducer's number says which ids it makes.
pub fn received(key: &[u8], reducers: u32) -> Result<(&[u8], u32)> {
    static OWN: std::sync::LazyLock<Option<u32>> =
        std::sync::LazyLock::new(|| std::env::var("mapreduce_task_partition").ok()?.parse().ok());
    let reducer = partition_of(key, reducers);
    if OWN.is_some_and(|own| own != reducer) {
        return Err(Error::Job("a record reached the wrong reducer; set no partitioner"));
    }
    Ok((&key[..key.len().checked_sub(SUFFIX_LEN).ok_or(GARBLED)?], reducer))
}

/// Takes the next `N` bytes of a value.
pub fn take<const N: usize>(value: &mut &[u8]) -> Result<[u8; N]> {
    let (first, rest) = value.split_first_chunk().ok_or(GARBLED)?;
    *value = rest;
    Ok(*first)
}
