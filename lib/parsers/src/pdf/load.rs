//! Loads a file's objects, and makes up for what `lopdf` leaves unread.

use hushdex_extraction::Unread;
use lopdf::content::{Content, Operation};
use lopdf::{Document, LoadOptions, Object, dictionary};
use memchr::memmem;

/// Searches the file for its objects if its table of them leads to a document that is not whole.
pub fn load(bytes: &[u8], is_whole: impl Fn(&Document) -> bool) -> Result<Document, Unread> {
    // Offsets count from the header, whatever comes before it.
    let bytes = &bytes[memmem::find(bytes, b"%PDF-").unwrap_or(0)..];
    let mut outcome = attempt(bytes, false);
    if let Some(mended) = outcome.as_ref().ok().and_then(|first| with_indirect_lock(bytes, first)) {
        outcome = attempt(&mended, false).or(outcome);
    }
    if !outcome.as_ref().is_ok_and(|first| is_locked(first) || is_whole(first)) {
        outcome = attempt(bytes, true).or(outcome);
    }
    let mut document = outcome?;
    if is_locked(&document) {
        return Err(Unread::Locked);
    }
    fill_streams(&mut document, bytes);
    Ok(document)
}

fn attempt(bytes: &[u8], force_reconstruct: bool) -> Result<Document, Unread> {
    let options = LoadOptions { force_reconstruct, ..LoadOptions::default() };
    Document::load_mem_with_options(bytes, options).map_err(|error| match error {
        lopdf::Error::InvalidPassword | lopdf::Error::Decryption(_) => Unread::Locked,
        _ => Unread::Damaged,
    })
}

/// The entry is removed once the empty password has opened the file.
fn is_locked(document: &Document) -> bool {
    document.trailer.has(b"Encrypt")
}

/// `lopdf` decrypts only if the trailer refers to the encryption's settings. If it holds them
/// itself, this gives the file with an update that makes them an object.
fn with_indirect_lock(bytes: &[u8], document: &Document) -> Option<Vec<u8>> {
    let settings = document.trailer.get(b"Encrypt").ok()?.as_dict().ok()?.clone();
    let number = document.max_id.checked_add(1)?;
    let mut trailer = dictionary! {
        "Encrypt" => (number, 0),
        "Size" => i64::from(number) + 1,
        "Prev" => document.xref_start as i64,
    };
    for key in ["Root", "Info", "ID"] {
        document
            .trailer
            .get(key.as_bytes())
            .into_iter()
            .for_each(|value| trailer.set(key, value.clone()));
    }
    let spelt = |object: Object, keyword| {
        Content { operations: [Operation::new(keyword, vec![object])] }.encode().ok()
    };
    let mut file = [bytes, format!("\n{number} 0 obj\n").as_bytes()].concat();
    file.extend(spelt(settings.into(), "endobj\n")?);
    let table = file.len();
    file.extend(format!("xref\n{number} 1\n{:010} 00000 n \ntrailer\n", bytes.len() + 1).bytes());
    file.extend(spelt(trailer.into(), "\nstartxref")?);
    file.extend(format!("\n{table}\n%%EOF\n").bytes());
    Some(file)
}

/// A stream that does not say how long it is gets loaded as empty. It ends at its keyword.
fn fill_streams(document: &mut Document, bytes: &[u8]) {
    // Streams that overlap must not make more bytes than the file has.
    let mut room = bytes.len();
    for stream in document.objects.values_mut().filter_map(|object| object.as_stream_mut().ok()) {
        if let Some(rest) = stream.start_position.and_then(|start| bytes.get(start..))
            && stream.content.is_empty()
        {
            let rest = &rest[..rest.len().min(room)];
            let length = memmem::find(rest, b"endstream").unwrap_or(rest.len());
            room -= length;
            stream.set_content(rest[..length].into());
        }
    }
}
