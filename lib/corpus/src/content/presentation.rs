//! A document as a mail program would show it: one of each set of alternatives, and the files apart.
//! Everything in it is the sender's, and nothing is made safe here.
#![warn(missing_docs)]

use serde::{Deserialize, Serialize};

use hushdex_extraction::text::decode;

use super::mail::headers::Headers;
use super::mail::{split, split_message, transfer};
use super::{html, plain};
use crate::compression::unpacked;
use crate::{Document, Format, MAX_DOCUMENT, MAX_NESTING, is_text};

/// What there is to show. For a file that needs a parser it has no parts, and its
/// [`crate::Content`] has the text.
///
/// As JSON it is a part of an outline, so the names of its fields are part of the format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Presentation {
    /// From, To, Cc, Bcc and Reply-To, where a message has them.
    pub addresses: Vec<(String, String)>,
    /// In order.
    pub parts: Vec<Part>,
    /// Those of forwarded messages too.
    pub attachments: Vec<Attachment>,
}

/// A stretch of a document's own text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Part {
    /// With its line ends.
    Text(String),
    /// Decoded, and not sanitized.
    Html(String),
}

/// A file in a message.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attachment {
    /// It may be empty, or a path.
    pub name: String,
    /// As it is labelled, such as `image/png`.
    pub media_type: String,
    /// What a `cid:` address calls it.
    pub content_id: String,
    /// The attachment's length, with the transfer encoding undone.
    pub size: usize,
    /// The decoded bytes, which are empty if the attachment was left in the bulk of a large document.
    #[serde(with = "hushdex_scheme::envelope::as_base64")]
    pub bytes: Vec<u8>,
}

/// All levels of a message together may be this large. Each level may be a decoded copy of the next.
const MAX_DECODED: usize = 3 * MAX_DOCUMENT as usize;

/// An outline keeps at most this many pictures.
const MOST_PICTURES: usize = 64;

impl Presentation {
    /// No parser runs.
    pub fn of(document: &Document) -> Self {
        let (mut all, mut room) = (Self::default(), MAX_DECODED);
        let Ok(plain) = unpacked(&document.bytes, MAX_DOCUMENT) else { return all };
        let bytes = &*plain.bytes;
        match document.format {
            Format::Mail | Format::MboxMessage => {
                let message = document.message().unwrap_or_default();
                let (headers, body, _) = split_message(&message);
                all.addresses = fields(&headers, &["From", "To", "Cc", "Bcc", "Reply-To"]);
                all.part(&headers, body, "text", 0, &mut room);
            }
            _ if !is_text(bytes) || hushdex_extraction::Kind::of(bytes).is_some() => {}
            Format::Html => all.add(Part::Html(html::decode(bytes, None).into_owned())),
            Format::Text => all.add(Part::Text(decode(bytes, None).into_owned())),
            Format::Row => {}
        }
        all
    }

    fn part(
        &mut self,
        headers: &Headers<'_>,
        body: &[u8],
        default: &str,
        depth: usize,
        room: &mut usize,
    ) {
        let (kind, name) = (headers.content_type(default), headers.file_name());
        let body = transfer::decode(headers.raw("content-transfer-encoding"), body);
        if let std::borrow::Cow::Owned(copy) = &body {
            *room = room.saturating_sub(copy.len());
        }
        // What is too deep to open is offered as a file.
        let may_open = depth < MAX_NESTING && *room > 0;
        let boundary = kind.boundary.as_deref().filter(|_| kind.main == "multipart");
        if may_open && let Some(parts) = boundary.and_then(|boundary| split(&body, boundary)) {
            let default = if kind.sub == "digest" { "message" } else { "text" };
            let inner = parts[1..parts.len() - 1].iter().map(|part| {
                let (mut inner, (headers, body)) = (Self::default(), Headers::split(part));
                inner.part(&headers, without_line_end(body), default, depth + 1, room);
                inner
            });
            return self.join(inner, kind.sub == "alternative");
        }
        let is_message =
            matches!((&*kind.main, &*kind.sub), ("message", "rfc822" | "global" | "news" | ""));
        let is_text = matches!(&*kind.main, "text" | "multipart")
            && !["calendar", "vcard", "x-vcard"].contains(&&*kind.sub)
            && name.is_none()
            && !headers.is_attachment()
            && may_open
            && hushdex_extraction::Kind::of(&body).is_none();
        let label = kind.charset.as_deref();
        if is_text && kind.sub == "html" {
            return self.add(Part::Html(html::decode(&body, label).into_owned()));
        } else if is_text {
            let text = decode(&body, label);
            return self.add(Part::Text(match kind.is_flowed {
                true => plain::unflowed(&text, kind.deletes_spaces),
                false => text.into_owned(),
            }));
        }
        *room = room.saturating_sub(body.len());
        self.attachments.push(Attachment {
            name: name.or(is_message.then(|| "message.eml".to_owned())).unwrap_or_default(),
            media_type: format!("{}/{}", kind.main, kind.sub),
            content_id: headers.text(&["content-id"]).trim_matches(['<', '>']).to_owned(),
            size: body.len(),
            bytes: body.to_vec(),
        });
        if is_message && may_open {
            let (headers, body, _) = split_message(&body);
            let lines = fields(&headers, &["From", "To", "Cc", "Date", "Subject"]).into_iter();
            let lines = String::from_iter(lines.map(|(label, text)| format!("{label}: {text}\n")));
            self.add(Part::Text(format!("Forwarded message\n{lines}")));
            self.part(&headers, body, "text", depth + 1, room);
        }
    }

    /// Of alternatives, HTML is shown if there is any, or else the first text.
    fn join(&mut self, inner: impl Iterator<Item = Self>, are_alternatives: bool) {
        let mut parts = Vec::new();
        for mut inner in inner {
            if !are_alternatives {
                parts.append(&mut inner.parts);
            } else if parts.is_empty() || inner.has_html() {
                parts = std::mem::take(&mut inner.parts);
            }
            self.attachments.append(&mut inner.attachments);
        }
        self.parts.append(&mut parts);
    }

    fn add(&mut self, part: Part) {
        let (Part::Text(text) | Part::Html(text)) = &part;
        if !text.trim().is_empty() {
            self.parts.push(part);
        }
    }

    /// Drops the bytes of all attachments but the pictures that the HTML shows, as far as those have `room`.
    pub(crate) fn with_only_pictures(mut self, mut room: usize) -> Self {
        // A message may have very many attachments, and each is looked for in all its HTML.
        let mut searches = 0..MOST_PICTURES;
        for Attachment { media_type, content_id, bytes, .. } in &mut self.attachments {
            let shows_it =
                |part: &Part| matches!(part, Part::Html(html) if html.contains(&**content_id));
            let is_kept = media_type.starts_with("image/")
                && !content_id.is_empty()
                && bytes.len() <= room
                && searches.next().is_some()
                && self.parts.iter().any(shows_it);
            match is_kept {
                true => room -= bytes.len(),
                false => *bytes = Vec::new(),
            }
        }
        self
    }

    /// Whether some part is HTML.
    pub fn has_html(&self) -> bool {
        self.parts.iter().any(|part| matches!(part, Part::Html(_)))
    }
}

fn fields(headers: &Headers<'_>, labels: &[&str]) -> Vec<(String, String)> {
    let all = labels.iter().map(|&label| (label.to_owned(), headers.text(&[label])));
    all.filter(|(_, text)| !text.is_empty()).collect()
}

/// The line end before a delimiter belongs to the delimiter.
fn without_line_end(part: &[u8]) -> &[u8] {
    [&b"\r\n"[..], b"\n", b"\r"].iter().find_map(|end| part.strip_suffix(*end)).unwrap_or(part)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn multipart(sub: &str, parts: &[&str]) -> String {
        let parts = String::from_iter(parts.iter().map(|part| format!("--{sub}\r\n{part}\r\n")));
        format!("Content-Type: multipart/{sub}; boundary={sub}\r\n\r\n{parts}--{sub}--")
    }

    fn of_mail(rest: &str) -> Presentation {
        Presentation::of(&Document::new("a.eml".into(), format!("From: a@b.c\r\n{rest}").into()))
    }

    #[test]
    fn shows_one_alternative_and_keeps_each_files_bytes() {
        let body =
            multipart("alternative", &["\r\nplain", "Content-Type: text/html\r\n\r\n<b>rich"]);
        let shown = of_mail(&multipart(
            "mixed",
            &[
                &body,
                "Content-Type: text/csv; name=a.csv\r\n\r\n1,2\r\n",
                "Content-Type: message/rfc822\r\n\r\nSubject: inner\r\n\r\nforwarded",
            ],
        ));
        let text = |text: &str| Part::Text(text.to_owned());
        let heading = text("Forwarded message\nSubject: inner\n");
        assert_eq!(shown.parts, [Part::Html("<b>rich".to_owned()), heading, text("forwarded")]);
        let files = Vec::from_iter(shown.attachments.iter().map(|it| (&*it.name, &*it.bytes)));
        assert_eq!(
            files,
            [("a.csv", &b"1,2\r\n"[..]), ("message.eml", b"Subject: inner\r\n\r\nforwarded")]
        );
    }

    #[test]
    fn what_is_nested_too_deeply_is_a_file() {
        let shown = of_mail(&("Content-Type: message/rfc822\r\n\r\n".repeat(5000) + "\r\ncore"));
        assert_eq!(shown.attachments.len(), MAX_NESTING + 1);
        assert!(shown.attachments[MAX_NESTING].bytes.ends_with(b"core"));
    }
}
