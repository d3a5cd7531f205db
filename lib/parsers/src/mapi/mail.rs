//! Turns an Outlook item into an ordinary message.
//!
//! A sync knows a message by its bytes. So the same item must give the same bytes on every run, and a change
//! to what is written here makes every sync of a PST store its mail a second time.

use hushdex_extraction::Piece;
use hushdex_extraction::text::CodePage;
use jiff::Timestamp;

use super::headers::{Envelope, seconds};
use super::{Message, Properties, compressed_rtf, id, mime};
use crate::expansion::Expansion;
use crate::{ole_object, rtf};

/// A message, a contact, an appointment or the like, with all that is attached to it.
pub struct Item {
    pub message: Message<'static>,
    pub attachments: Vec<Attachment>,
}

pub struct Attachment {
    pub properties: Properties<'static>,
    pub content: Content,
}

pub enum Content {
    /// The bytes are among the attachment's properties.
    File,
    /// A document or a picture that OLE has wrapped.
    Object(Vec<u8>),
    Message(Item),
}

impl Item {
    /// Whether the item only holds Outlook's summary of when its user is busy.
    pub fn is_outlooks_own(&self) -> bool {
        self.class().starts_with("ipm.microsoft.scheduledata")
    }

    /// Whether the item is something other than plain mail, such as a contact.
    pub fn has_form(&self) -> bool {
        !self.class().starts_with("ipm.note")
    }

    /// When the item was delivered or made, in seconds since 1970.
    pub fn received(&self) -> i64 {
        let times = [id::DELIVERY_TIME, id::CREATION_TIME];
        times.iter().find_map(|&id| seconds(&self.message.properties, id)).unwrap_or(0)
    }

    /// The letters of the item's flags, as the name of a Maildir's file has them.
    pub fn maildir_flags(&self) -> String {
        let number = |id| self.message.properties.number(id).unwrap_or(0);
        let flags = [
            ('D', number(id::MESSAGE_FLAGS) & 8 != 0),
            ('F', number(id::FLAG_STATUS) == 2),
            ('P', number(id::LAST_VERB) == 104),
            ('R', matches!(number(id::LAST_VERB), 102 | 103)),
            ('S', number(id::MESSAGE_FLAGS) & 1 != 0),
        ];
        flags.into_iter().filter_map(|(letter, is_set)| is_set.then_some(letter)).collect()
    }

    pub fn into_mail(self, expansion: &mut Expansion) -> Vec<u8> {
        let page = self.message.properties.code_page();
        let mut mail = self.header(page).into_bytes();
        // Outlook keeps the whole content of signed mail as its one attachment.
        if self.class().ends_with(".smime.multipartsigned")
            && let [only] = &self.attachments[..]
            && let Some(content) = only.properties.bytes(id::ATTACHMENT_DATA)
        {
            mail.extend_from_slice(content);
            return mail;
        }
        let (body, html) = self.body(page, expansion);
        let (mut related, mut attached) = (vec![body], Vec::new());
        for attachment in self.attachments {
            let content_id = attachment.properties.text(id::CONTENT_ID, page);
            let is_shown = content_id.is_some_and(|id| html.contains(&format!("cid:{id}")));
            let part = attachment.into_part(page, is_shown, expansion);
            if is_shown { &mut related } else { &mut attached }.push(part);
        }
        attached.insert(0, mime::multipart("related", related));
        mail.append(&mut mime::multipart("mixed", attached));
        mail
    }

    fn class(&self) -> String {
        let class = self.message.properties.text(id::MESSAGE_CLASS, CodePage::WESTERN);
        class.unwrap_or_default().to_ascii_lowercase()
    }

    /// The fields that the item's properties give, after the other fields that it arrived with.
    fn header(&self, page: CodePage) -> String {
        let envelope = Envelope::of(&self.message, page);
        let (author, sender) = envelope.from.split_at(envelope.from.len().min(1));
        let date = envelope.date.and_then(|date| Timestamp::from_second(date).ok());
        let mut own = vec![
            (
                "Date",
                date.map(|date| date.strftime("%a, %d %b %Y %T +0000").to_string())
                    .unwrap_or_default(),
            ),
            ("From", mime::addresses(author)),
            ("Sender", mime::addresses(sender)),
            ("To", mime::addresses(&envelope.to)),
            ("Cc", mime::addresses(&envelope.cc)),
            ("Bcc", mime::addresses(&envelope.bcc)),
            ("Subject", mime::words(&envelope.subject)),
            ("Message-ID", mime::ids(&envelope.message_id)),
            ("In-Reply-To", mime::ids(&envelope.in_reply_to)),
            ("References", mime::ids(&envelope.references)),
        ];
        own.retain(|(_, value)| !value.is_empty());
        own.push(("MIME-Version", "1.0".into()));
        // With this field, even an item that has no other is known for mail.
        own.push(("X-Mailer", "Microsoft Outlook".into()));

        let arrived = self.message.properties.text(id::INTERNET_HEADERS, page).unwrap_or_default();
        let mut header = String::new();
        for (name, field) in mime::fields(&arrived) {
            let is_own = own.iter().any(|(own, _)| own.eq_ignore_ascii_case(name));
            if name.eq_ignore_ascii_case("x-mailer") {
                own.retain(|(own, _)| *own != "X-Mailer");
                header += &field;
            } else if !is_own && !name.to_ascii_lowercase().starts_with("content-") {
                header += &field;
            }
        }
        own.iter().fold(header, |header, (name, value)| header + &format!("{name}: {value}\r\n"))
    }

    /// The part that has each form of the body, and its HTML.
    fn body(&self, page: CodePage, expansion: &mut Expansion) -> (Vec<u8>, String) {
        let properties = &self.message.properties;
        let mut text = properties.text(id::BODY, page);
        let mut html = properties.text(id::HTML, self.message.html_page().unwrap_or(page));
        let compressed =
            properties.bytes(id::COMPRESSED_RTF).filter(|it| !it.is_empty() && html.is_none());
        let rich = compressed.map(|bytes| compressed_rtf::expand(bytes, expansion));
        let mut found = Vec::new();
        let is_whole =
            rich.iter().all(|rich| rtf::read(rich, &mut |piece| found.push(piece)).is_ok());
        for piece in found {
            match piece {
                Piece::Html(wrapped) => html = Some(wrapped),
                Piece::Text(plain) => text = text.or(Some(plain)),
                _ => {}
            }
        }
        // The RTF itself is kept unless it only wraps a body that has been taken out of it.
        let wraps_text = |rich: &[u8]| {
            memchr::memmem::find(&rich[..rich.len().min(100)], b"\\fromtext").is_some()
        };
        let rich = rich.filter(|rich| !is_whole || !(html.is_some() || wraps_text(rich)));

        let form = self.form(page);
        let mut alternatives = Vec::from_iter(text.map(|text| mime::text("plain", &text)));
        alternatives.extend(rich.map(|rich| mime::binary("Content-Type: text/rtf\r\n", &rich)));
        alternatives.extend(html.iter().map(|html| mime::text("html", html)));
        let mut parts = Vec::from_iter(
            (!form.is_empty() || alternatives.is_empty()).then(|| mime::text("plain", &form)),
        );
        parts.extend(
            (!alternatives.is_empty()).then(|| mime::multipart("alternative", alternatives)),
        );
        (mime::multipart("mixed", parts), html.unwrap_or_default())
    }

    /// A line for each field of the form of a contact, an appointment, a task or a report.
    fn form(&self, page: CodePage) -> String {
        if !self.has_form() {
            return String::new();
        }
        let properties = &self.message.properties;
        let texts = id::FORM_FIELDS
            .iter()
            .filter_map(|&(id, label)| Some((label, properties.text(id, page)?)));
        let times = id::FORM_TIMES.iter().filter_map(|&(id, label)| {
            let time = Timestamp::from_second(seconds(properties, id)?).ok()?;
            Some((label, time.strftime("%F %R UTC").to_string()))
        });
        texts.chain(times).map(|(label, text)| format!("{label}: {text}\r\n")).collect()
    }
}

impl Attachment {
    fn into_part(self, page: CodePage, is_shown: bool, expansion: &mut Expansion) -> Vec<u8> {
        let Self { properties, content } = self;
        let names = [id::LONG_FILE_NAME, id::SHORT_FILE_NAME, id::DISPLAY_NAME];
        let name = properties.first_text(&names, page).unwrap_or_default();
        let fields = |name: &str| {
            let kind = properties.text(id::MEDIA_TYPE, page).unwrap_or_default();
            let content_id = properties.text(id::CONTENT_ID, page).filter(|_| is_shown);
            mime::file_fields(&kind, name, content_id.as_deref())
        };
        match content {
            Content::Message(item) => mime::message(&item.into_mail(expansion)),
            Content::File => mime::binary(
                &fields(&name),
                properties.bytes(id::ATTACHMENT_DATA).unwrap_or_default(),
            ),
            Content::Object(bytes) => {
                let (name, bytes) = ole_object::unwrapped(name, bytes, page);
                mime::binary(&fields(&name), &bytes)
            }
        }
    }
}
