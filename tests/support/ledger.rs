//! Records what each stream has masked, from all that a server ever sees.
//!
//! One key, nonce and position give one mask. So two different ciphertexts there are two different
//! plaintexts under one mask. A deletion's bit flip is the exception that the paper builds on: the
//! server makes it, with no key, and learns nothing from it that the token did not say.

use std::collections::HashMap;

use hushdex_scheme::paper::ListBlock;
use hushdex_scheme::paper::payload::Part;
use hushdex_scheme::update::Update;
use hushdex_scheme::{Cell, CellKey, Kind, Manifest, Nonce, Pass, SegmentId, Table, Tag};

use crate::Collection;

/// Stands for a key. Where it lumps several keys together, the test only gets stricter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Key {
    Payload(SegmentId, Tag, usize),
    AnyOf(SegmentId, Kind),
    /// All that a packed segment masks follows from its documents, so no cell may ever differ.
    Packed(CellKey),
}

#[derive(Default)]
pub struct Ledger {
    masked: HashMap<(Key, Nonce, u32), Vec<u8>>,
    /// Bit vectors as they were built, and as they were last seen.
    bits: HashMap<CellKey, [Vec<u8>; 2]>,
}

impl Ledger {
    pub fn record_store(&mut self, collection: &Collection) {
        let cells: Vec<_> =
            Table::ALL.into_iter().flat_map(|table| collection.cells(table)).collect();
        self.record_cells(&collection.manifest(), &cells);
    }

    pub fn record_token(&mut self, token: &Update) {
        self.record_cells(&token.manifest, &token.cells);
        for keyword in &token.keywords {
            for (part, block) in keyword.blocks.iter().flat_map(|parts| parts.iter().enumerate()) {
                let key = Key::Payload(keyword.segment, keyword.tag, part);
                self.record(key, block.nonce.unwrap(), 0, &block.masked);
            }
        }
    }

    fn record_cells(&mut self, manifest: &Manifest, cells: &[Cell<'_>]) {
        let mut nonce = Nonce([0; 12]);
        for cell in cells {
            let (CellKey { row, column }, value) = (*cell.key(), cell.value());
            match (column.kind, Part::of(column.kind)) {
                (Kind::Helper | Kind::Id, _) => {}
                (kind, _) if kind.is_verified() => {
                    self.record(Key::Packed(*cell.key()), Nonce([0; 12]), 0, value)
                }
                (kind, None) => {
                    // A grant's pass is masked under the nonce of the grant that follows it.
                    let is_grant = kind == Kind::Meta && row.tag.0[..8] != [0; 8];
                    let sealed = if is_grant { Pass::of(value).unwrap().grant } else { value };
                    // A body, and the rest of a long value, go on under the nonce before them.
                    if kind != Kind::Body && column.index == 0 {
                        nonce = Nonce(*sealed.first_chunk().unwrap());
                    }
                    self.record(Key::AnyOf(row.segment, kind), nonce, column.index, value);
                }
                (kind, Some(part)) if kind == part.bits() => {
                    let [built, last] =
                        self.bits.entry(*cell.key()).or_insert([value; 2].map(Vec::from));
                    let flipped_twice =
                        |at: usize| (built[at] ^ last[at]) & (last[at] ^ value[at]) != 0;
                    assert!(!(0..value.len()).any(flipped_twice), "{}", cell.key());
                    last.copy_from_slice(value);
                }
                (_, Some(part)) => {
                    let segment = manifest.segment(row.segment).unwrap().paper().unwrap();
                    for block in ListBlock::all_in(segment, cell.key(), value).unwrap() {
                        let built = (Nonce::of_row(row.region), segment.locate(block.number).1);
                        let (nonce, position) = block.nonce.map_or(built, |nonce| (nonce, 0));
                        let key = Key::Payload(row.segment, row.tag, part as usize);
                        self.record(key, nonce, position, block.masked);
                    }
                }
            }
        }
    }

    fn record(&mut self, key: Key, nonce: Nonce, position: u32, masked: &[u8]) {
        let first = self.masked.entry((key, nonce, position)).or_insert_with(|| masked.to_vec());
        assert!(first == masked, "{key:?} masks two texts at {nonce:?}, {position}");
    }
}
