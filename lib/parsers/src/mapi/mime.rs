//! Writes the fields and parts of a message. No crate does this for us, because none promises the same bytes
//! in its next version, and a sync knows a message by its bytes.
//!
//! Every text here is a sender's, so none may end its field or its part early.

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use super::headers::Mailbox;

/// RFC 5322 allows a line 998 bytes, and a field's name needs some.
const MOST_LINE: usize = 900;

fn is_plain(text: &str) -> bool {
    text.len() <= MOST_LINE
        && text.bytes().all(|byte| (b' '..=b'~').contains(&byte))
        && !text.contains("=?")
}

/// Text for a field, in RFC 2047's encoded words if it needs them.
pub fn words(text: &str) -> String {
    if is_plain(text) {
        return text.to_owned();
    }
    let mut pieces = vec![String::new()];
    for c in text.chars() {
        match pieces.last_mut() {
            Some(last) if last.len() + c.len_utf8() <= 42 => last.push(c),
            _ => pieces.push(c.into()),
        }
    }
    let encoded = |piece: &String| format!("=?utf-8?B?{}?=", BASE64_STANDARD.encode(piece));
    Vec::from_iter(pieces.iter().map(encoded)).join("\r\n ")
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// An address or an id, without what would end it.
fn token(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c.is_whitespace() || "<>".contains(c), "")
}

pub fn addresses(mailboxes: &[Mailbox]) -> String {
    let written = |(name, address): &Mailbox| {
        let name = name.iter().filter(|&name| Some(name) != address.as_ref());
        let name = name.map(|name| if is_plain(name) { quoted(name) } else { words(name) });
        Vec::from_iter(name.chain(address.iter().map(|it| format!("<{}>", token(it))))).join(" ")
    };
    Vec::from_iter(mailboxes.iter().map(written)).join(",\r\n ")
}

/// Some Message-IDs, each on a line of its own.
pub fn ids(text: &str) -> String {
    let ids = text.split([' ', '\t', '\r', '\n', ',', '>']).map(token).filter(|id| !id.is_empty());
    Vec::from_iter(ids.map(|id| format!("<{id}>"))).join("\r\n ")
}

/// The name and the lines of each field of a header. Outlook may put a title above it, and the headers of parts below.
pub fn fields(header: &str) -> Vec<(&str, String)> {
    let mut fields = Vec::<(&str, String)>::new();
    for line in header.lines() {
        let name = line.split_once(':').map(|(name, _)| name);
        let name = name.filter(|name| {
            !name.is_empty()
                && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        });
        let whole = line.replace('\r', " ") + "\r\n";
        match (name, fields.last_mut()) {
            (Some(name), _) => fields.push((name, whole)),
            (None, Some(_)) if line.trim().is_empty() => break,
            (None, Some((_, last))) if line.starts_with([' ', '\t']) => *last += &whole,
            (None, _) => {}
        }
    }
    fields
}

/// The fields of a file's part. With a Content-ID it is a picture within the text.
pub fn file_fields(media_type: &str, name: &str, content_id: Option<&str>) -> String {
    let is_name = |part: &str| {
        !part.is_empty()
            && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
    };
    let media_type = media_type.to_ascii_lowercase();
    let media_type = match media_type.split_once('/') {
        // The standard forbids these two in base64.
        Some((main, sub))
            if is_name(main) && is_name(sub) && !matches!(main, "message" | "multipart") =>
        {
            &media_type
        }
        _ => "application/octet-stream",
    };
    let name = match name {
        "" => String::new(),
        _ if is_plain(name) => format!(";\r\n filename={}", quoted(name)),
        _ => {
            let escaped = String::from_iter(
                format!("{name:.255}").bytes().map(|byte| format!("%{byte:02X}")),
            );
            format!(";\r\n filename*=utf-8''{escaped}")
        }
    };
    let place = match content_id {
        Some(id) => format!("Content-ID: <{}>\r\nContent-Disposition: inline", token(id)),
        None => "Content-Disposition: attachment".to_owned(),
    };
    format!("Content-Type: {media_type}\r\n{place}{name}\r\n")
}

pub fn text(subtype: &str, text: &str) -> Vec<u8> {
    let fields = format!("Content-Type: text/{subtype}; charset=utf-8\r\n");
    if text.lines().any(|line| line.len() > MOST_LINE || line.contains('\r')) {
        return binary(&fields, text.as_bytes());
    }
    let start = fields + "Content-Transfer-Encoding: 8bit\r\n\r\n";
    text.lines().fold(start, |part, line| part + line + "\r\n").into()
}

/// A part in base64, after these fields.
pub fn binary(fields: &str, bytes: &[u8]) -> Vec<u8> {
    let mut part = format!("{fields}Content-Transfer-Encoding: base64\r\n\r\n");
    for line in bytes.chunks(57) {
        BASE64_STANDARD.encode_string(line, &mut part);
        part += "\r\n";
    }
    part.into()
}

pub fn message(mail: &[u8]) -> Vec<u8> {
    [b"Content-Type: message/rfc822\r\nContent-Transfer-Encoding: 8bit\r\n\r\n", mail].concat()
}

/// One part stays as it is. The boundary of several is their hash, which none of them can contain.
pub fn multipart(subtype: &str, mut parts: Vec<Vec<u8>>) -> Vec<u8> {
    if parts.len() == 1 {
        return parts.remove(0);
    }
    let hash = parts.iter().fold(Sha256::new(), Sha256::chain_update).finalize();
    let boundary = String::from_iter(hash[..16].iter().map(|byte| format!("{byte:02x}")));
    let mut whole =
        format!("Content-Type: multipart/{subtype};\r\n boundary=\"{boundary}\"\r\n").into_bytes();
    for part in parts {
        whole.extend_from_slice(format!("\r\n--{boundary}\r\n").as_bytes());
        whole.extend(part);
    }
    whole.extend_from_slice(format!("\r\n--{boundary}--\r\n").as_bytes());
    whole
}
