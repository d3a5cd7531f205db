//! The `rows` job, which makes the search, helper and update tables.
//!
//! ```text
//! "s" tag       the keyword's ids, as gaps
//! "h"           for each keyword: tag (16) | documents (4)
//! "u" sheaf "r" the rooms of the sheaf's documents
//! "u" sheaf "a" for each keyword: tag (16) | has slots (1) | ids less one (1) | each id's low byte | each slot (4)
//! ```

use std::collections::BTreeMap;
use std::io::{Read, Write};

use hushdex_reader::paper::rows::RowMaker;
use hushdex_scheme::gaps;
use hushdex_scheme::paper::{Address, PaperSegment};
use hushdex_scheme::{DocId, Tag, Updates};
use hushdex_store::export::text::unhex;

use super::postings::{GATHERED, read_rooms, sheaf};
use crate::Result;
use crate::task::Layout;
use crate::task::records::{self, GARBLED, Records, Rows, received, take};

struct Dealer<'a, W> {
    reducers: u16,
    sheaves: u32,
    out: Records<'a, W>,
    helpers: BTreeMap<u16, Vec<u8>>,
    addresses: BTreeMap<u32, Vec<u8>>,
    gathered: usize,
}

/// Sends each keyword's ids to be masked, and its addresses to its documents' sheaves.
pub fn deal(
    layout: &Layout,
    maker: &RowMaker,
    input: &mut dyn Read,
    out: Records<'_, impl Write>,
) -> Result<()> {
    let segment = layout.segment()?;
    let (reducers, sheaves) = (layout.reducers, sheaf(DocId(segment.built)) + 1);
    let mut dealer = Dealer {
        reducers,
        sheaves,
        out,
        helpers: BTreeMap::new(),
        addresses: BTreeMap::new(),
        gathered: 0,
    };
    records::each(input, |key, value| match key.split_first() {
        Some((b'k', tag)) => dealer.keyword(segment, maker, Tag(unhex(tag).ok_or(GARBLED)?), value),
        Some((b'r', sheaf)) => {
            dealer.send_to_sheaf(u32::from_be_bytes(unhex(sheaf).ok_or(GARBLED)?), 'r', value)
        }
        _ => Err(GARBLED),
    })?;
    // Some one mapper must.
    if std::env::var("mapreduce_task_partition").is_ok_and(|mapper| mapper == "0") {
        maker
            .fake_tags(layout.fake_keywords)
            .try_for_each(|tag| dealer.keyword(segment, maker, tag, &[]))?;
    }
    dealer.flush()
}

impl<W: Write> Dealer<'_, W> {
    fn keyword(
        &mut self,
        segment: &PaperSegment,
        maker: &RowMaker,
        tag: Tag,
        packed: &[u8],
    ) -> Result<()> {
        let (ids, reducer) = (gaps::unpack(packed).ok_or(GARBLED)?, tag.scaled(self.reducers));
        self.send(format!("s{tag}"), reducer, packed)?;
        if segment.updates == Updates::ForwardPrivate {
            return Ok(());
        }
        self.helpers
            .entry(reducer)
            .or_default()
            .extend([&tag.0[..], &(ids.len() as u32).to_be_bytes()].concat());

        let slots = maker.slots(segment, tag, ids.len());
        let (is_list, mut slots) = (!slots.is_empty(), slots.into_iter());
        for ids in ids.chunk_by(|a, b| sheaf(*a) == sheaf(*b)) {
            let value = self.addresses.entry(sheaf(ids[0])).or_default();
            let before = value.len();
            value.extend(tag.0.into_iter().chain([is_list.into(), (ids.len() - 1) as u8]));
            value.extend(ids.iter().map(|id| id.0 as u8));
            value.extend(slots.by_ref().take(ids.len()).flat_map(u32::to_be_bytes));
            self.gathered += value.len() - before;
        }
        if self.gathered >= 4 * GATHERED { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        for (reducer, value) in std::mem::take(&mut self.helpers) {
            self.send("h".to_owned(), reducer, &value)?;
        }
        for (sheaf, value) in std::mem::take(&mut self.addresses) {
            self.send_to_sheaf(sheaf, 'a', &value)?;
        }
        self.gathered = 0;
        Ok(())
    }

    fn send_to_sheaf(&mut self, sheaf: u32, what: char, value: &[u8]) -> Result<()> {
        let reducer = u64::from(sheaf) * u64::from(self.reducers) / u64::from(self.sheaves);
        self.send(format!("u{sheaf:08x}{what}"), reducer as u16, value)
    }

    fn send(&mut self, key: String, reducer: u16, value: &[u8]) -> Result<()> {
        self.out.send(key, (reducer.into(), self.reducers.into()), value)
    }
}

/// Makes this reducer's rows of all three tables. A sheaf's addresses sort before its rooms.
pub fn make(
    layout: &Layout,
    maker: &RowMaker,
    input: &mut dyn Read,
    mut rows: Rows<'_>,
) -> Result<()> {
    let segment = layout.segment()?;
    let mut addresses = vec![Vec::new(); 256];
    records::each(input, |key, mut value| match received(key, layout.reducers.into())?.0 {
        [b's', tag @ ..] => {
            let (tag, ids) = (Tag(unhex(tag).ok_or(GARBLED)?), gaps::unpack(value).ok_or(GARBLED)?);
            rows.write(maker.search_cells(segment, tag, &ids))
        }
        b"h" => {
            while !value.is_empty() {
                let (tag, documents) =
                    (Tag(take(&mut value)?), u32::from_be_bytes(take(&mut value)?));
                rows.write(vec![RowMaker::helper_cell(segment, tag, documents as usize)])?;
            }
            Ok(())
        }
        [b'u', .., b'a'] => read_addresses(value, &mut addresses),
        [b'u', .., b'r'] => read_rooms(value)?.into_iter().try_for_each(|(id, room)| {
            let own = std::mem::take(&mut addresses[usize::from(id.0 as u8)]);
            if own.len() > room.addresses as usize {
                return Err(GARBLED);
            }
            rows.write(maker.update_cells(segment, id, own, room))
        }),
        _ => Err(GARBLED),
    })?;
    if addresses.iter().all(Vec::is_empty) { Ok(()) } else { Err(GARBLED) }
}

fn read_addresses(mut value: &[u8], sheaf: &mut [Vec<Address>]) -> Result<()> {
    while !value.is_empty() {
        let (tag, [is_list, last]) = (Tag(take(&mut value)?), take(&mut value)?);
        for &id in value.split_off(..=usize::from(last)).ok_or(GARBLED)? {
            let slot =
                (is_list == 1).then(|| take(&mut value).map(u32::from_be_bytes)).transpose()?;
            sheaf[usize::from(id)].push(Address { tag, slot });
        }
    }
    Ok(())
}
