//! S/MIME's Cryptographic Message Syntax, RFC 5652. No signature is verified.

mod ber;

use flate2::read::ZlibDecoder;
use hushdex_extraction::{Piece, Unread};

use crate::Sink;
use crate::expansion::Expansion;
use crate::input::Input;

/// 1.2.840.113549.1, with which the id of every content type starts.
const PKCS: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01";

enum ContentType {
    Data,
    /// Signed or digested, which are alike up to their content.
    Signed,
    Compressed,
    Encrypted,
    Other,
}

/// Hands over the content that lies within a signature, or is compressed.
pub fn read(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    let (mut content, mut expansion) = (Vec::new(), Expansion::new());
    let mut info = ber::enter(&mut Input(bytes), ber::SEQUENCE)?;
    let outer_type = content_type(&mut info)?;
    expansion.note(match outer_type {
        ContentType::Data => append_content(info, &mut content),
        ContentType::Signed | ContentType::Compressed => append_encapsulated(info, &mut content),
        ContentType::Encrypted => Err(Unread::Encrypted),
        ContentType::Other => Err(Unread::Unknown),
    });
    if let ContentType::Compressed = outer_type {
        content = expansion.read(ZlibDecoder::new(content.as_slice()));
    }
    if !content.is_empty() {
        sink(Piece::Body(content));
    }
    expansion.outcome()
}

fn content_type(input: &mut Input<'_>) -> Result<ContentType, Unread> {
    Ok(match ber::enter(input, ber::OBJECT_ID)?.0.strip_prefix(PKCS) {
        Some([7, 1]) => ContentType::Data,
        Some([7, 2 | 5]) => ContentType::Signed,
        Some([9, 16, 1, 9]) => ContentType::Compressed,
        // Enveloped, signed and enveloped, encrypted, and authenticated and enveloped.
        Some([7, 3 | 4 | 6] | [9, 16, 1, 23]) => ContentType::Encrypted,
        _ => ContentType::Other,
    })
}

fn append_encapsulated(mut info: Input<'_>, content: &mut Vec<u8>) -> Result<(), Unread> {
    let mut fields = ber::enter(&mut ber::enter(&mut info, ber::FIELD_0)?, ber::SEQUENCE)?;
    // The version and the algorithms.
    ber::skip(&mut fields)?;
    ber::skip(&mut fields)?;
    // Only where the element is whole does a lack of content mean that there never was any.
    let wholeness = ber::skip(&mut fields.clone());
    let mut inner = ber::enter(&mut fields, ber::SEQUENCE)?;
    match (content_type(&mut inner)?, inner.0) {
        (_, [] | [ber::END, ..]) => wholeness,
        (ContentType::Encrypted, _) => Err(Unread::Encrypted),
        _ => append_content(inner, content),
    }
}

fn append_content(mut input: Input<'_>, content: &mut Vec<u8>) -> Result<(), Unread> {
    let mut field = ber::enter(&mut input, ber::FIELD_0)?;
    match field.0 {
        // PKCS #7 let any structure be signed, as programs' signatures are.
        [ber::SEQUENCE, ..] => Err(Unread::Unknown),
        _ => ber::append_octets(&mut field, content),
    }
}
