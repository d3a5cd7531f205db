#![no_main]

use hushdex_corpus::{Document, Format, mbox};
use hushdex_sources::mbox::split;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Nothing but empty lines may fall between the messages.
    let mut end = mbox::envelope::first_message(bytes).unwrap_or(0);
    let check = |offset: u64, message: Option<&[u8]>| {
        let (offset, message) = (offset as usize, message.unwrap());
        assert!(bytes[end..offset].trim_ascii().is_empty() && bytes[offset..].starts_with(message));
        end = offset + message.len();
        let document =
            Document { name: "x".into(), format: Format::MboxMessage, bytes: message.into() };
        hushdex_fuzz::shown(mbox::write(&mut Vec::new(), &document, None));
        Ok(())
    };
    split(bytes, 1 << 20, check).unwrap();
    assert!(bytes[end..].trim_ascii().is_empty());
    split(bytes, 50, |_, _| Ok(())).unwrap();
});
