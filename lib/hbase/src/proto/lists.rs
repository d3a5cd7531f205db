//! Walks a message's lists without decoding them: an entry of two bytes decodes to a hundred.

use prost::Message;
use prost::bytes::Bytes;
use prost::encoding::{DecodeContext, WireType, decode_key, skip_field};

use super::*;

/// A message that a server sends.
pub trait Response: Message + Default {
    /// The tags that lead to its innermost list.
    const LISTS: &[u32] = &[];
}

impl Response for MultiResponse {
    const LISTS: &[u32] = &[1, 1, 2, 1];
}

impl Response for MetaLocations {
    const LISTS: &[u32] = &[1];
}

impl Response for TableDescriptions {
    const LISTS: &[u32] = &[1, 3, 2];
}

impl Response for ActiveMaster {}
impl Response for Empty {}
impl Response for MutateResponse {}
impl Response for Procedure {}
impl Response for ProcedureResult {}
impl Response for ScanResponse {}
impl Response for ServiceResponse {}
impl Response for StatusResponse {}

/// Takes bytes that follow their length.
pub fn take_delimited(from: &mut Bytes) -> Option<Bytes> {
    let len = prost::decode_length_delimiter(&mut *from).ok()?;
    (len <= from.len()).then(|| from.split_to(len))
}

/// The messages with this tag, still encoded. A malformed field is a `None`, and the last.
pub fn entries(mut message: Bytes, tag: u32) -> impl Iterator<Item = Option<Bytes>> {
    std::iter::from_fn(move || {
        while !message.is_empty() {
            let entry = match decode_key(&mut message) {
                Ok((found, WireType::LengthDelimited)) if found == tag => {
                    take_delimited(&mut message)
                }
                Ok((found, kind))
                    if found != tag
                        && skip_field(kind, found, &mut message, DecodeContext::default())
                            .is_ok() =>
                {
                    continue;
                }
                _ => None,
            };
            if entry.is_none() {
                message.clear();
            }
            return Some(entry);
        }
        None
    })
}

/// How many messages lie along `path`. It stops counting once they are more than `limit`.
pub fn count_entries(message: Bytes, path: &[u32], limit: usize) -> Option<usize> {
    let Some((&tag, inner)) = path.split_first() else { return Some(0) };
    let mut count = 0;
    for entry in entries(message, tag) {
        count += 1 + count_entries(entry?, inner, limit - count)?;
        if count > limit {
            break;
        }
    }
    Some(count)
}
