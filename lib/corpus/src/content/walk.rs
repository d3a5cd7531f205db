//! Reads a document's files, and the files within them, by what their bytes are.

use std::borrow::Cow;
use std::io::Read;
use std::sync::LazyLock;

use hushdex_extraction::Kind as Foreign;
use hushdex_extraction::text::decode;
use memchr::memmem::Finder;

use super::foreign::Extracts;
use super::mail::headers::Kind;
use super::{Content, Unread, cards, html, plain, xml};
use crate::compression::unpacked;
use crate::format::{is_of_macos, is_tar};
use crate::{Excess, Format, MAX_DOCUMENT, MAX_NESTING, Name, is_text};

static ARMOUR: LazyLock<Finder<'static>> =
    LazyLock::new(|| Finder::new("\n-----BEGIN PGP MESSAGE-----"));

pub(crate) struct Walk<'a> {
    pub content: Content,
    /// What compressed parts may still expand to, all together.
    pub expansion_left: u64,
    pub extracts: Extracts<'a>,
}

#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub depth: usize,
    /// Within how many files that needed a parser.
    pub parsers: usize,
    pub is_attached: bool,
    /// A message here is the document itself, so its headers are the document's.
    pub is_outermost: bool,
    /// Whether this was found in the middle of a plain text. It is then not searched for more such files.
    pub is_within_text: bool,
}

impl Place {
    pub(crate) const TOP: Self = Self {
        depth: 0,
        parsers: 0,
        is_attached: false,
        is_outermost: true,
        is_within_text: false,
    };

    pub(crate) fn inner(self) -> Self {
        Self { is_outermost: false, ..self }
    }

    pub(crate) fn deeper(self) -> Result<Self, Excess> {
        (self.depth < MAX_NESTING)
            .then_some(Self { depth: self.depth + 1, ..self })
            .ok_or(Excess::Nesting)
    }
}

/// A document, a part of a message or a member of an archive.
#[derive(Clone, Copy)]
pub(crate) struct File<'a> {
    pub name: &'a Name,
    pub bytes: &'a [u8],
    /// `None` if the bytes must tell.
    pub format: Option<Format>,
    /// What its label says.
    pub kind: &'a Kind,
}

impl<'a> Walk<'a> {
    pub(crate) fn new(extracts: Extracts<'a>) -> Self {
        Self { content: Content::default(), expansion_left: MAX_DOCUMENT, extracts }
    }

    /// Reads a file that may be compressed.
    pub(crate) fn file(&mut self, file: &File<'_>, place: Place) -> Result<(), Excess> {
        let Ok(plain) = unpacked(file.bytes, self.expansion_left) else {
            // Finding that out took as long as expanding it.
            self.expansion_left = 0;
            self.leave_unread(Unread::TooLarge);
            return Ok(());
        };
        let is_expanded = plain.bytes.len() != file.bytes.len();
        self.expansion_left -= if is_expanded { plain.bytes.len() as u64 } else { 0 };
        if !plain.is_whole {
            self.leave_unread(Unread::Damaged);
        }
        self.expanded(&File { bytes: &plain.bytes, ..*file }, place)
    }

    pub(crate) fn expanded(&mut self, file: &File<'_>, place: Place) -> Result<(), Excess> {
        let File { bytes, kind, .. } = *file;
        if let Some(foreign) = Foreign::of(bytes).filter(|_| !is_mail(file)) {
            self.foreign(bytes, foreign, place);
            return Ok(());
        } else if is_of_macos(bytes) {
            return Ok(());
        } else if is_tar(bytes) {
            return self.tar(bytes, place.inner().deeper()?);
        }
        let label = kind.charset.as_deref();
        let is_labelled_text =
            kind.main == "text" && (file.name.as_bytes().is_empty() || label.is_some());
        match file.format.unwrap_or_else(|| Format::of(file.name, bytes)) {
            Format::Mail => self.message(bytes, place.deeper()?)?,
            _ if !is_labelled_text && !is_text(bytes) => self.leave_unread(Unread::Unknown),
            Format::Html => {
                let html = self.checked(html::decode(bytes, label));
                html::texts(&html).into_iter().for_each(|text| self.add(text, place))
            }
            _ if cards::is_card(bytes) => self.cards(bytes, label, place.inner())?,
            _ if xml::is_xml(bytes) || file.name.extension() == "xml" => {
                self.xml(&decode(bytes, label), place)?
            }
            _ => {
                let text = plain::tidy(self.checked(decode(bytes, label)), kind);
                let armoured = ARMOUR.find(text.as_bytes()).map(|at| text[at..].to_owned());
                self.text_and_files(text, place)?;
                armoured.inspect(|text| self.foreign(text.as_bytes(), Foreign::Pgp, place.inner()));
            }
        }
        Ok(())
    }

    /// Notes it if some bytes of a decoded text did not fit its charset, since the words around them are lost.
    fn checked<'t>(&mut self, text: Cow<'t, str>) -> Cow<'t, str> {
        if matches!(&text, Cow::Owned(text) if text.contains(char::REPLACEMENT_CHARACTER)) {
            self.leave_unread(Unread::Damaged);
        }
        text
    }

    /// Reads an attachment or a member that has no label.
    pub(crate) fn member(&mut self, name: &str, bytes: &[u8], place: Place) -> Result<(), Excess> {
        if is_of_macos(bytes) {
            return Ok(());
        }
        self.add_name(name);
        let file = File { name: &name.into(), bytes, format: None, kind: &Kind::default() };
        self.file(&file, place.inner())
    }

    fn tar(&mut self, bytes: &[u8], place: Place) -> Result<(), Excess> {
        let mut archive = tar::Archive::new(bytes);
        for entry in archive.entries().into_iter().flatten() {
            let Ok(entry) = entry else {
                self.leave_unread(Unread::Damaged);
                break;
            };
            let kind = entry.header().entry_type();
            if kind.is_file() || kind.is_contiguous() {
                let (name, size) = (decode(&entry.path_bytes(), None).into_owned(), entry.size());
                let mut member = Vec::new();
                if { entry }.read_to_end(&mut member).ok() != Some(size as usize) {
                    self.leave_unread(Unread::Damaged);
                }
                self.member(&name, &member, place)?;
            } else if kind.is_gnu_sparse() {
                self.leave_unread(Unread::Unknown);
            }
        }
        Ok(())
    }

    pub(crate) fn add(&mut self, text: String, place: Place) {
        if !text.trim().is_empty() {
            if place.is_attached { &mut self.content.attachments } else { &mut self.content.body }
                .push(text);
        }
    }

    pub(crate) fn add_name(&mut self, name: &str) {
        self.content.attachments.push(name.to_owned());
        self.content.file_names.push(name.to_owned());
    }

    pub(crate) fn leave_unread(&mut self, reason: Unread) {
        self.content.unread.insert(reason);
    }
}

/// A message may hold a PDF as it is, and a label may call a PDF a message.
fn is_mail(file: &File<'_>) -> bool {
    Format::of(&"".into(), file.bytes) == Format::Mail
}
