//! Outlook's `.msg`, MS-OXMSG: a compound file with a storage for each recipient and attachment.

mod rebuild;
mod salvage;
mod store;

use std::path::Path;

use hushdex_extraction::Unread;

use self::store::{PROPERTY_PREFIX, Store, TABLE};
use crate::input::sound_if;
use crate::mapi::{self, DEEPEST, Message, id};
use crate::{Sink, ole_object};

/// The storage of an attachment that is a message or an embedded document.
const OBJECT: &str = "__substg1.0_3701000D";
/// The lengths of the headers of tables of properties.
const TOP_HEADER: usize = 32;
const EMBEDDED_HEADER: usize = 24;
const ROW_HEADER: usize = 8;

/// Whether this compound file is an Outlook item.
pub fn is_message(bytes: &[u8]) -> bool {
    let Some(store) = Store::open(bytes) else {
        let wide: Vec<u8> = PROPERTY_PREFIX.bytes().flat_map(|byte| [byte, 0]).collect();
        return memchr::memmem::find(bytes, &wide).is_some();
    };
    holds_message(&store, Path::new("/"))
}

/// Hands over the headers, bodies and attachments, and those of embedded messages.
pub fn read(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    if let Some(store) = Store::open(bytes) {
        return read_store(store, sink);
    }
    let (sound, wholeness) = rebuild::rebuild(bytes);
    let outcome =
        Store::open(&sound).ok_or(Unread::Damaged).and_then(|store| read_store(store, sink));
    if wholeness.is_err() {
        salvage::scrape(bytes, sink);
    }
    wholeness.and(outcome)
}

fn read_store(mut store: Store<'_>, sink: Sink<'_>) -> Result<(), Unread> {
    sound_if(holds_message(&store, Path::new("/")))?;
    read_message(&mut store, Path::new("/"), 0, sink);
    store.expansion.outcome()
}

fn holds_message(store: &Store<'_>, storage: &Path) -> bool {
    [PROPERTY_PREFIX, TABLE].iter().any(|prefix| !store.children(storage, prefix).is_empty())
}

fn read_message(store: &mut Store<'_>, storage: &Path, depth: usize, sink: Sink<'_>) {
    if depth > DEEPEST {
        return store.expansion.note(Err(Unread::TooLarge));
    }
    let properties =
        store.properties(storage, if depth == 0 { TOP_HEADER } else { EMBEDDED_HEADER });
    let rows = store.children(storage, "__recip_version1.0_");
    let recipients = rows.iter().map(|(_, row)| store.properties(row, ROW_HEADER)).collect();
    let cover = Message { properties, recipients }.hand_over(depth, &mut store.expansion, sink);
    for (_, path) in store.children(storage, "__attach_version1.0_") {
        let attachment = store.properties(&path, ROW_HEADER);
        let (name, object) = (cover.name(&attachment), path.join(OBJECT));
        if holds_message(store, &object) {
            mapi::hand_over_title(name, sink);
            read_message(store, &object, depth + 1, sink);
        } else if store.is_storage(&object) {
            sink(ole_object::file(name, store.export(&object), cover.page));
        } else {
            sink(
                cover.piece(name, attachment.bytes(id::ATTACHMENT_DATA).unwrap_or_default().into()),
            );
        }
    }
}
