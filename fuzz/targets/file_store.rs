#![no_main]

//! A file store of one file. The input is its block index and its blocks, or else its whole root.
//! Checksums are made to fit, so that the fuzzer gets past them.

use std::fmt;
use std::sync::LazyLock;

use hushdex_fuzz::{mended, shown};
use hushdex_scheme::{Kind, Region, RowKey, StoredManifest, Table, Tag};
use hushdex_store::files::{Backend, FileRange, FileStore, RootFile, Turn};
use hushdex_store::{Result, Store};
use twox_hash::XxHash3_64;

/// The manifest of the store that `run.sh` made.
static MANIFEST: LazyLock<StoredManifest> = LazyLock::new(|| {
    let store = FileStore::in_folder(std::env::var_os("HUSHDEX_STORE").unwrap());
    store.snapshot().unwrap().manifest().clone()
});

/// Every name but the root's gives the same bytes.
struct OneFile {
    root: Vec<u8>,
    file: Vec<u8>,
}

impl OneFile {
    /// The input is a count, whose higher bits give the role, that many slots (24) with the ends of their blocks (4), and the blocks.
    fn of_blocks(input: &[u8]) -> Option<Self> {
        let (&count, rest) = input.split_first()?;
        let (entries, blocks) = rest.split_at_checked(usize::from(count % 4) * 28)?;
        let (mut index, mut start) = (Vec::new(), 0);
        for entry in entries.chunks(28) {
            let end = u32::from_be_bytes(*entry.last_chunk()?) as usize;
            index.extend(entry);
            let block = blocks.get(start..end).unwrap_or_default();
            // The top bit of the input's count spoils each block's checksum.
            index.extend((XxHash3_64::oneshot(block) ^ u64::from(count >> 7)).to_be_bytes());
            start = end;
        }
        let role = ["index", "ledger", "text", "bulk"][usize::from(count / 4 % 4)];
        let file = serde_json::json!({ "name": format!("{role}-0-{:032}", 0),
            "first": hex::encode(entries.get(..24)?),
            "last": hex::encode([0xff; 24]),
            "len": start,
            "blocks": count % 4,
            "checksum": XxHash3_64::oneshot(&index),
        });
        let family = serde_json::json!({ "segment": MANIFEST.segments[0].id, "role": role });
        let root = format!(
            r#"{{"hushdex":"root","format":3,"body":{{"number":1,"id":"{:032}","manifest":{},"families":[[{family},[[{file}]]]],"retired":{{}}}},"checksum""#,
            0,
            serde_json::to_string(&*MANIFEST).unwrap(),
        );
        let mut file = blocks.to_vec();
        file.resize(start.min(1 << 20), 0);
        Some(Self::of_root(root.as_bytes(), [file, index.repeat(2)].concat()))
    }

    fn of_root(root: &[u8], file: Vec<u8>) -> Self {
        Self { root: mended(root).repeat(2), file }
    }
}

impl Backend for OneFile {
    fn get(&self, ranges: &[FileRange]) -> Result<Vec<Option<Vec<u8>>>> {
        let within = |at: u64| self.file.len().min(at as usize);
        let part =
            |it: &FileRange| self.file[within(it.bytes.start)..within(it.bytes.end)].to_vec();
        Ok(ranges.iter().map(part).map(Some).collect())
    }

    fn root(&self) -> Result<Option<RootFile>> {
        Ok(Some(RootFile { bytes: self.root.clone(), version: String::new() }))
    }

    fn put(&self, _: &str, _: &[u8]) -> Result<()> {
        unreachable!("a reader writes nothing")
    }

    fn list(&self) -> Result<Vec<String>> {
        unreachable!("a reader that has a root lists nothing")
    }

    fn delete(&self, _: &[String]) -> Result<()> {
        unreachable!("a reader deletes nothing")
    }

    fn swap(&self, _: Option<&RootFile>, _: &[u8]) -> Result<bool> {
        unreachable!("a reader swaps nothing")
    }

    fn begin_change(&self, _: bool) -> Result<Turn> {
        unreachable!("a reader changes nothing")
    }
}

impl fmt::Display for OneFile {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("the input")
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let backend = match input.first() {
        Some(b'{') => Some(OneFile::of_root(input, input.to_vec())),
        _ => OneFile::of_blocks(input),
    };
    let Some(store) = backend.map(FileStore::on) else { return };
    let Some(snapshot) = shown(store.snapshot()) else { return };
    shown(snapshot.faults_in_spare_copies());
    let row = RowKey { region: Region(0), segment: MANIFEST.segments[0].id, tag: Tag([0; 16]) };
    shown(snapshot.read(&[row.span(Kind::OwnerList, Kind::UserBits)]));
    shown(snapshot.read(&[row.span(Kind::Summary, Kind::Body)]));
    for table in Table::ALL {
        let cells = Vec::from_iter(snapshot.scan(table).unwrap().filter_map(shown));
        assert!(cells.is_sorted_by(|before, after| before.key() < after.key()));
        assert!(cells.iter().all(|cell| cell.key().table() == table));
        shown(snapshot.read(&Vec::from_iter(cells.iter().map(|cell| cell.key().span()))));
    }
});
