//! Builds S/MIME and OpenPGP messages. Their signatures are left empty, as none is verified.

use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::read::ZlibEncoder;

/// How the ids of CMS's content types end.
pub const SIGNED: &[u8] = &[7, 2];
pub const ENVELOPED: &[u8] = &[7, 3];
pub const COMPRESSED: &[u8] = &[9, 16, 1, 9];

/// Writes an ASN.1 element, given its tag and its content.
pub type Element = fn(u8, &[u8]) -> Vec<u8>;

/// An element that states its length.
pub fn definite(tag: u8, content: &[u8]) -> Vec<u8> {
    match u8::try_from(content.len()) {
        Ok(length @ ..0x80) => [&[tag, length], content].concat(),
        _ => [&[tag, 0x84], &(content.len() as u32).to_be_bytes()[..], content].concat(),
    }
}

/// An element that ends with a mark.
pub fn indefinite(tag: u8, content: &[u8]) -> Vec<u8> {
    [&[tag, 0x80], content, &[0, 0]].concat()
}

/// A CMS message around an encoded octet string, or around none.
pub fn cms(content_type: &[u8], octets: Option<&[u8]>, element: Element) -> Vec<u8> {
    let id = |end: &[u8]| definite(6, &[b"\x2a\x86\x48\x86\xf7\x0d\x01", end].concat());
    let content = octets.map(|octets| element(0xa0, octets)).unwrap_or_default();
    let inner = element(0x30, &[id(&[7, 1]), content].concat());
    let (algorithms, certificates) = (element(0x31, &element(0x30, &[])), element(0xa0, &[]));
    let fields = [definite(2, &[1]), algorithms, inner, certificates, element(0x31, &[])].concat();
    element(0x30, &[id(content_type), element(0xa0, &element(0x30, &fields))].concat())
}

/// S/MIME's signed data, with the content within.
pub fn smime_signed(content: &[u8]) -> Vec<u8> {
    cms(SIGNED, Some(&definite(4, content)), definite)
}

/// The bytes, compressed.
pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut compressed = Vec::new();
    ZlibEncoder::new(bytes, Compression::fast()).read_to_end(&mut compressed).unwrap();
    compressed
}

/// An OpenPGP packet in the new framing.
pub fn packet(tag: u8, body: &[u8]) -> Vec<u8> {
    [&[0xc0 | tag, 255], &(body.len() as u32).to_be_bytes()[..], body].concat()
}

/// A packet of literal data.
pub fn literal(content: &[u8]) -> Vec<u8> {
    packet(11, &[b"b\x04note\0\0\0\0", content].concat())
}

/// A packet that holds these, compressed.
pub fn compressed(packets: &[u8]) -> Vec<u8> {
    packet(8, &[vec![2], zlib(packets)].concat())
}

/// The packets in armour.
pub fn armour(packets: &[u8]) -> Vec<u8> {
    let lines: Vec<_> = packets.chunks(48).map(|line| BASE64_STANDARD.encode(line)).collect();
    let lines = lines.join("\r\n");
    format!(
        "-----BEGIN PGP MESSAGE-----\r\nComment: a test\r\n\r\n{lines}\r\n=AAAA\r\n\
         -----END PGP MESSAGE-----\r\n"
    )
    .into()
}

/// An OpenPGP message that is signed but not encrypted.
pub fn pgp_signed(content: &[u8]) -> Vec<u8> {
    armour(&compressed(&[packet(4, &[]), literal(content), packet(2, &[])].concat()))
}
