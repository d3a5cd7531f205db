//! Exchange's journal reports. Each wraps a message that an archive is to keep, and names all its recipients,
//! also those in Bcc or behind a distribution list. The report is searched as the message that it wraps.

use std::borrow::Cow;

use hushdex_extraction::text::decode;

use super::headers::Headers;
use super::{split, transfer};
use crate::Content;
use crate::content::append;

/// The two parts of a report.
pub(super) struct Journal<'a> {
    /// Lines such as "Sender: ..." and "Bcc: ...".
    pub envelope: String,
    pub message: Cow<'a, [u8]>,
    /// What follows the parts, such as a disclaimer.
    pub epilogue: &'a [u8],
}

impl<'a> Journal<'a> {
    /// `None` for any other message, and for a report that has more than its two parts.
    pub fn of(headers: &Headers<'_>, body: &'a [u8]) -> Option<Self> {
        let marks = ["x-ms-journal-report", "x-ms-exchange-organization-journal-report"];
        if !marks.iter().any(|name| headers.has(name))
            && headers.raw("content-identifier").trim_ascii() != b"ExJournalReport"
        {
            return None;
        }
        let [_, envelope, message, epilogue] =
            split(body, &headers.content_type("").boundary?)?[..]
        else {
            return None;
        };
        let [(of_envelope, envelope), (of_message, message)] = [envelope, message].map(|part| {
            let (headers, body) = Headers::split(part);
            (
                headers.content_type("text"),
                transfer::decode(headers.raw("content-transfer-encoding"), body),
            )
        });
        (of_envelope.main == "text" && of_message.main == "message").then(|| Self {
            envelope: decode(&envelope, of_envelope.charset.as_deref()).into_owned(),
            message,
            epilogue,
        })
    }

    /// Adds the envelope's addresses to the fields of the wrapped message, where those lack them.
    pub fn add_addresses(&self, content: &mut Content) {
        for (label, value) in self.envelope.lines().filter_map(|line| line.split_once(':')) {
            let Content { from, to, cc, bcc, .. } = content;
            let fields = match &*label.to_ascii_lowercase() {
                "sender" | "on-behalf-of" => vec![from],
                "to" | "recipient" => vec![to],
                "cc" => vec![to, cc],
                "bcc" => vec![to, bcc],
                _ => continue,
            };
            // A recipient may be followed by ", Expanded: LIST" or ", Forwarded: ADDRESS".
            let addresses = value.split(',').filter_map(|it| it.rsplit(':').next()).map(str::trim);
            for field in fields {
                addresses.clone().for_each(|address| append_if_new(field, address));
            }
        }
    }
}

fn append_if_new(field: &mut String, address: &str) {
    // A list may have many thousand members, and to look through all of them for each would take too long.
    let mut known = field.split([' ', ',', '<', '>']).take(1000);
    if !known.any(|known| known.eq_ignore_ascii_case(address)) {
        append(field, address);
    }
}
