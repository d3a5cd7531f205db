//! Outlook's `winmail.dat`, MS-OXTNEF.

mod attributes;
mod property_list;

use std::mem::take;

use hushdex_extraction::{Piece, Unread};

use self::attributes::Attributes;
use crate::expansion::Expansion;
use crate::mapi::{self, DEEPEST, Value, id};
use crate::{Sink, ole_object};

/// How the interface id of an embedded message starts.
const MESSAGE_INTERFACE: &[u8] = b"\x07\x03\x02\x00";

/// Hands over the headers, bodies and attachments, and those of embedded messages.
pub fn read(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    let mut expansion = Expansion::new();
    read_message(bytes, 0, &mut expansion, sink);
    expansion.outcome()
}

fn read_message(bytes: &[u8], depth: usize, expansion: &mut Expansion, sink: Sink<'_>) {
    if depth > DEEPEST {
        return expansion.note(Err(Unread::TooLarge));
    }
    let found = Attributes::read(bytes, expansion);
    let cover = found.message.hand_over(depth, expansion, sink);
    for attachment in &found.attachments {
        let (mut name, values) = (cover.name(attachment), attachment.values(id::ATTACHMENT_DATA));
        // Beside an object, plain data is only a notice for programs that cannot show it.
        let has_object = values.iter().any(|value| matches!(value, Value::Object(_)));
        if values.is_empty() && !name.is_empty() {
            sink(Piece::File { name: take(&mut name), bytes: Vec::new() });
        }
        for value in values {
            match value {
                Value::Object(object) => {
                    let content = object.get(16..).unwrap_or_default();
                    if object.starts_with(MESSAGE_INTERFACE) {
                        mapi::hand_over_title(take(&mut name), sink);
                        read_message(content, depth + 1, expansion, sink);
                    } else {
                        sink(ole_object::file(take(&mut name), content.into(), cover.page));
                    }
                }
                Value::Binary(bytes) if !has_object => {
                    sink(cover.piece(take(&mut name), bytes.to_vec()))
                }
                _ => {}
            }
        }
    }
}
