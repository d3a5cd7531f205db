//! Outlook's messages, as `.msg` and as `winmail.dat`.

mod found;
mod mail_files;

use found::{file, pieces, read, words};
use hushdex_extraction::{Header, Piece, Unread};
use mail_files::outlook::*;

fn assert_both(item: &Item, expected: &[Piece]) {
    assert_eq!(pieces(&item.msg()), expected);
    assert_eq!(pieces(&item.tnef()), expected);
}

fn header(header: Header, text: &str) -> Piece {
    Piece::Header(header, text.into())
}

fn text(text: &str) -> Piece {
    Piece::Text(text.into())
}

#[test]
fn headers_bodies_and_attachments_are_handed_over() {
    let sender =
        [wide(0x0c1a, "Desk"), wide(0x0c1f, "/O=X/CN=DESK"), wide(0x5d01, "desk@example.com")];
    let rest = [wide(SUBJECT, "Café"), sent(86_400), wide(BODY, "oak"), binary(HTML, b"<p>elm")];
    let item = Item::new([&sender[..], &rest].concat())
        .recipient(1, "Team", "team@example.com")
        .recipient(2, "Sales", "sales@example.com")
        .recipient(3, "", "audit@example.com")
        .file("a long name.txt", b"ash");
    let expected = [
        header(Header::From, "Desk <desk@example.com>"),
        header(Header::To, "Team <team@example.com>"),
        header(Header::Cc, "Sales <sales@example.com>"),
        header(Header::Bcc, "audit@example.com"),
        header(Header::Subject, "Café"),
        Piece::Date(86_400),
        text("oak"),
        Piece::Html("<p>elm".into()),
        file("a long name.txt", b"ash"),
    ];
    assert_both(&item, &expected);
}

#[test]
fn internet_headers_supply_missing_addresses() {
    let item = Item::new([wide(0x0c1a, "Desk"), wide(0x7d, "From: Desk <desk@example.com>\r\n")]);
    assert_both(&item, &[header(Header::From, "Desk <desk@example.com>")]);
}

#[test]
fn narrow_text_follows_code_page_or_locale() {
    for evidence in [number(0x3ffd, 1251), number(0x3ff1, 1049), number(0x3fde, 20866)] {
        assert_both(&Item::new([evidence, narrow(BODY, b"\xe4\xe0\0")]), &[text("да")]);
    }
}

#[test]
fn compressed_rtf_is_read() {
    // Six bytes of the preset, four literals, a copy that overlaps itself, a brace, and the end.
    let packed = b"\x1a\0\0\0\x13\0\0\0LZFu\0\0\0\0\xa1\x00\x04 oak\x0d\x56}\x0e\x20";
    assert_both(&Item::new([binary(COMPRESSED_RTF, packed)]), &[text("oak oak oak")]);
    let (found, outcome) = read(&Item::new([binary(COMPRESSED_RTF, &packed[..23])]).tnef());
    assert_eq!((words(&found), outcome), ("oak".into(), Err(Unread::Damaged)));
}

#[test]
fn an_embedded_message_gives_text_and_files() {
    let inner = Item::new([wide(SUBJECT, "Inner"), sent(5), wide(BODY, "elm")]).file("a", b"ash");
    assert_both(&Item::new([]).message(inner), &[text("Inner"), text("elm"), file("a", b"ash")]);
}

#[test]
fn nesting_is_limited() {
    let nested = |depth| {
        (0..depth).fold(Item::new([wide(BODY, "oak")]), |inner, _| Item::new([]).message(inner))
    };
    assert_both(&nested(64), &[text("oak")]);
    for bytes in [nested(65).msg(), nested(65).tnef()] {
        assert_eq!(read(&bytes), (vec![], Err(Unread::TooLarge)));
    }
}

#[test]
fn the_attachment_of_signed_mail_is_its_body() {
    let item =
        Item::new([wide(0x1a, "IPM.Note.SMIME.MultipartSigned")]).file("smime.p7m", b"To: x");
    assert_both(&item, &[Piece::Body(b"To: x".into())]);
}

#[test]
fn old_attributes_are_read_even_if_cut_short() {
    let date = [1970u16, 1, 2, 0, 0, 0, 5].map(u16::to_le_bytes).concat();
    let bytes = tnef(&[
        (0x9007, 1251u64.to_le_bytes().into()),
        (0x8005, date),
        (0x800c, b"\xe4\xe0\0".into()),
        (0x9002, vec![0; 14]),
        (0x8010, b"a.txt\0".into()),
        (0x800f, b"oak elm".into()),
    ]);
    let expected = |content| vec![Piece::Date(86_400), text("да"), file("a.txt", content)];
    assert_eq!(pieces(&[&bytes[..], b"\r\n"].concat()), expected(b"oak elm"));
    assert_eq!(read(&bytes[..bytes.len() - 6]), (expected(b"oak"), Err(Unread::Damaged)));
}

#[test]
fn a_harmless_flaw_in_the_directory_loses_nothing() {
    let mut bytes = Item::new([wide(BODY, "oak")]).file("a", &[7; 5000]).msg();
    let name = bytes.windows(6).position(|here| here == b"_\0_\0p\0").unwrap();
    // A length that no name can have.
    bytes[name + 64] = 70;
    assert_eq!(pieces(&bytes), [text("oak"), file("a", &[7; 5000])]);
}

#[test]
fn a_msg_that_is_cut_short_gives_what_is_left() {
    let bytes = Item::new([wide(SUBJECT, "oak")]).file("a", &[7; 20_000]).msg();
    let (found, outcome) = read(&bytes[..bytes.len() - 10_000]);
    assert_eq!((&found[0], outcome), (&header(Header::Subject, "oak"), Err(Unread::Damaged)));
}

#[test]
fn a_msg_without_a_directory_gives_its_prose() {
    let mut bytes = Item::new([wide(BODY, "the oak and the elm")]).msg();
    bytes[48..52].fill(0x7f);
    let (found, outcome) = read(&bytes);
    assert_eq!((words(&found), outcome), ("the oak and the elm".into(), Err(Unread::Damaged)));
}
