//! Which files need a parser, by their first bytes. Labels and names are too often wrong.

/// The outer form of a file that needs a parser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// PDF.
    Pdf,
    /// An archive, or an office file of Microsoft's or OpenDocument's.
    Zip,
    /// Microsoft's compound file: doc, xls, ppt, Outlook's msg, or a locked office file.
    Compound,
    /// An office file that is one XML document: flat OpenDocument, or Word's or Excel's XML.
    FlatOffice,
    /// Rich Text Format.
    Rtf,
    /// Outlook's `winmail.dat`.
    Tnef,
    /// S/MIME's signed or encrypted data.
    Cms,
    /// An OpenPGP message in armour, signed or encrypted.
    Pgp,
}

impl Kind {
    /// `None` for a file that no parser knows.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
        Some(match bytes {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 7, 8, b'P', b'K', 3, 4, ..] => Self::Zip,
            [0xd0, 0xcf, 0x11, 0xe0, 0xa1, 0xb1, 0x1a, 0xe1, ..] => Self::Compound,
            [0x78, 0x9f, 0x3e, 0x22, ..] => Self::Tnef,
            _ if is_cms(bytes) => Self::Cms,
            _ if text.starts_with(b"{\\rtf") => Self::Rtf,
            _ if text.starts_with(b"-----BEGIN PGP MESSAGE-----") => Self::Pgp,
            _ if text.starts_with(b"<?xml") && is_flat_office(text) => Self::FlatOffice,
            _ if text.starts_with(b"%PDF-") || is_late_pdf(bytes) => Self::Pdf,
            _ => return None,
        })
    }
}

/// A sequence whose first element names one of the content types of PKCS #7 or S/MIME.
fn is_cms(bytes: &[u8]) -> bool {
    let [0x30, length, rest @ ..] = bytes else { return false };
    matches!(
        rest.get(usize::from(length.saturating_sub(0x80))..),
        Some([6, _, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 7 | 9, ..])
    )
}

fn is_flat_office(xml: &[u8]) -> bool {
    let has =
        |mark: &&str| memchr::memmem::find(&xml[..xml.len().min(1024)], mark.as_bytes()).is_some();
    [
        "<office:document ",
        "<office:document\n",
        "<?mso-application progid=\"Word.",
        "<?mso-application progid=\"Excel.",
    ]
    .iter()
    .any(has)
}

/// Readers allow a kilobyte of rubbish before a PDF. A text that only mentions one does not end
/// as one does.
fn is_late_pdf(bytes: &[u8]) -> bool {
    const EDGE: usize = 1024;
    let has = |part: &[u8], mark: &[u8]| memchr::memmem::find(part, mark).is_some();
    has(&bytes[..bytes.len().min(EDGE)], b"%PDF-")
        && has(&bytes[bytes.len().saturating_sub(EDGE)..], b"startxref")
}
