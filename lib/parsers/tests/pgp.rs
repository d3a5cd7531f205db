//! OpenPGP messages in armour.

mod found;
mod mail_files;

use std::io::Read;

use found::{pieces, read};
use hushdex_extraction::{Piece, Unread};
use mail_files::signed::*;

fn body(content: &str) -> Piece {
    Piece::Body(content.into())
}

#[test]
fn signed_content_and_the_text_around_it_are_found() {
    let bytes =
        [pgp_signed(b"oak"), b"and\n".into(), pgp_signed(b"elm"), b"footer".into()].concat();
    let text = |text: &str| Piece::Text(text.into());
    assert_eq!(pieces(&bytes), [body("oak"), text("and"), body("elm"), text("footer")]);
}

#[test]
fn every_framing_is_read() {
    let framings: [&[u8]; 3] =
        [b"\xac\x09b\0\0\0\0\0oak", b"\xafb\0\0\0\0\0oak", b"\xcb\xe3b\0\0\0\0\0oa\x01k"];
    for packet in framings {
        assert_eq!(pieces(&armour(packet)), [body("oak")]);
    }
}

#[test]
fn every_compression_is_read() {
    let inner = literal(b"oak");
    let encoders: [(u8, Box<dyn Read>); 3] = [
        (0, Box::new(&inner[..])),
        (1, Box::new(flate2::read::DeflateEncoder::new(&inner[..], Default::default()))),
        (3, Box::new(bzip2::read::BzEncoder::new(&inner[..], Default::default()))),
    ];
    for (algorithm, mut encoder) in encoders {
        let mut content = vec![algorithm];
        encoder.read_to_end(&mut content).unwrap();
        assert_eq!(pieces(&armour(&packet(8, &content))), [body("oak")]);
    }
}

#[test]
fn an_encrypted_message_gives_only_what_follows_it() {
    let bytes = [armour(&[packet(1, b"key"), packet(18, b"data")].concat()), b"footer".into()];
    assert_eq!(read(&bytes.concat()), (vec![Piece::Text("footer".into())], Err(Unread::Encrypted)));
}

#[test]
fn a_message_that_is_cut_short_gives_its_beginning() {
    let packet = literal(b"oak elm");
    assert_eq!(
        read(&armour(&packet[..packet.len() - 4])),
        (vec![body("oak")], Err(Unread::Damaged))
    );
}

#[test]
fn expansion_is_limited() {
    let deep = (0..9).fold(literal(b"oak"), |inner, _| compressed(&inner));
    assert_eq!(read(&armour(&deep)), (vec![], Err(Unread::TooLarge)));
    let mebibyte_of_padding = compressed(&packet(21, &vec![0; 1 << 20]));
    let wide = compressed(&[literal(b"oak"), mebibyte_of_padding.repeat(257)].concat());
    assert_eq!(read(&armour(&wide)), (vec![body("oak")], Err(Unread::TooLarge)));
}
