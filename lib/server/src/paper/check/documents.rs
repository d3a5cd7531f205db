//! Each document must have its summary, its body, its two names, and an update row of its size.

use std::collections::BTreeMap;

use hushdex_scheme::paper::Address;
use hushdex_scheme::{Cell, DocId, Hit, Kind, Nonce, Segment, Table, Updates};

use crate::Result;
use crate::check::Walk;

/// What sealing adds to a body.
const MAC_LEN: usize = 16;

#[derive(Default)]
struct Seen {
    summary: bool,
    body_bytes: Option<usize>,
    /// Its group's name row has an id alone; the owner's has more.
    names: [u32; 2],
    addresses: Option<usize>,
}

pub fn check(walk: &mut Walk<'_>) -> Result<()> {
    let mut documents = BTreeMap::<Hit, Seen>::new();
    walk.rows(Table::Documents, |segment, cells| {
        if let [name] = cells
            && name.key().column.kind == Kind::Id
        {
            let id = name.value().first_chunk().ok_or_else(|| name.damaged("is not an id"))?;
            let hit = Hit { segment: segment.id, id: DocId(u32::from_be_bytes(*id)) };
            documents.entry(hit).or_default().names[usize::from(name.value().len() > 4)] += 1;
            return Ok(());
        }
        let seen = documents.entry(place(segment, &cells[0])?).or_default();
        seen.summary = value_len(cells, Kind::Summary).is_some();
        seen.body_bytes = value_len(cells, Kind::Body).and_then(|len| len.checked_sub(MAC_LEN));
        Ok(())
    })?;
    walk.rows(Table::Update, |segment, cells| {
        let bytes = value_len(cells, Kind::Addresses).and_then(|len| len.checked_sub(Nonce::LEN));
        let seen = documents.entry(place(segment, &cells[0])?).or_default();
        seen.addresses = bytes.filter(|len| len % Address::LEN == 0).map(|len| len / Address::LEN);
        Ok(())
    })?;

    let manifest = walk.snapshot.manifest();
    for (Hit { segment, id }, seen) in &documents {
        let home = manifest.segment(*segment).map(Segment::paper).transpose()?;
        let unit = home.map_or(1, |segment| segment.unit as usize);
        let lacks = if !seen.summary || seen.body_bytes.is_none() {
            "its ciphertext"
        } else if seen.names != [1, 1] {
            "its two name rows"
        } else if manifest.updates == Updates::InPlace
            && seen.addresses.map(|room| room * unit) != seen.body_bytes
        {
            "an update row of its size"
        } else {
            continue;
        };
        walk.faults.note(format_args!("document {id} of segment {segment} lacks {lacks}"));
    }
    let (found, expected) = (documents.len() as u64, manifest.documents);
    if found != expected {
        walk.faults.note(format_args!("there are {found} documents, not {expected}"));
    }
    Ok(())
}

fn place(segment: &Segment, cell: &Cell<'_>) -> hushdex_scheme::Result<Hit> {
    let row = cell.key().row;
    let is_given = |&id: &DocId| segment.is_live(id) && segment.document_row(id) == row;
    let id = row.document_id().filter(is_given);
    Ok(Hit { segment: segment.id, id: id.ok_or_else(|| cell.damaged("belongs to no document"))? })
}

/// The length of a value, if its cells are there with no gap.
fn value_len(row: &[Cell<'_>], kind: Kind) -> Option<usize> {
    let cells: Vec<_> = row.iter().filter(|cell| cell.key().column.kind == kind).collect();
    let whole = cells.last()?.key().column.index as usize == cells.len() - 1;
    whole.then(|| cells.iter().map(|cell| cell.value().len()).sum())
}
