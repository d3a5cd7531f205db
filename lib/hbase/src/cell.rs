use prost::Message;
use prost::bytes::{Buf, Bytes};

use crate::{limits, proto};

/// A value or a delete marker. Its fields share the buffer that it arrived in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cell {
    pub row: Bytes,
    pub family: Bytes,
    pub qualifier: Bytes,
    pub timestamp: u64,
    /// `None` for a delete marker, which only an Export may hold.
    pub value: Option<Bytes>,
}

impl Cell {
    /// The cells of a record that HBase's Export wrote. They come one at a time, so that a false one is met
    /// before the rest take any memory.
    pub fn each_in_record(mut value: Bytes) -> Option<impl Iterator<Item = Option<Self>>> {
        let cell = |proto::Cell { row, family, qualifier, timestamp, kind, value }| {
            let value = (kind == proto::CELL_PUT).then_some(value);
            Self { row, family, qualifier, timestamp, value }
        };
        let entries = proto::entries(proto::take_delimited(&mut value)?, proto::ROW_CELLS);
        Some(entries.map(move |entry| proto::Cell::decode(entry?).ok().map(cell)))
    }

    /// A record for HBase's Import, of values of one row.
    pub fn to_record(cells: impl IntoIterator<Item = Self>) -> Vec<u8> {
        let cell = |Self { row, family, qualifier, timestamp, value }| {
            let (kind, value) = (proto::CELL_PUT, value.unwrap_or_default());
            proto::Cell { row, family, qualifier, timestamp, kind, value }
        };
        let row = proto::Row { cells: cells.into_iter().map(cell).collect(), cells_following: 0 };
        row.encode_length_delimited_to_vec()
    }

    /// The cells that follow a response, as `KeyValueCodec` writes them:
    ///
    /// ```text
    /// length (4) | key length (4) | value length (4) | key | value
    /// key: row length (2) | row | family length (1) | family | qualifier | timestamp (8) | kind (1)
    /// ```
    ///
    /// It stops at one more than a reply may have.
    pub(crate) fn from_block(mut block: Bytes) -> Option<Vec<Self>> {
        let take = |from: &mut Bytes, len: usize| (len <= from.len()).then(|| from.split_to(len));
        let mut cells = Vec::new();
        while !block.is_empty() && cells.len() <= limits::REPLY_CELLS {
            let len = block.try_get_u32().ok()?;
            let mut whole = take(&mut block, len as usize)?;
            let (key_len, value_len) = (whole.try_get_u32().ok()?, whole.try_get_u32().ok()?);
            let mut key = take(&mut whole, key_len as usize)?;
            let row_len = key.try_get_u16().ok()?;
            let row = take(&mut key, row_len.into())?;
            let family_len = key.try_get_u8().ok()?;
            let family = take(&mut key, family_len.into())?;
            let qualifier = key.split_to(key.len().checked_sub(9)?);
            let value = Some(take(&mut whole, value_len as usize)?);
            cells.push(Self { row, family, qualifier, timestamp: key.get_u64(), value });
        }
        Some(cells)
    }
}
