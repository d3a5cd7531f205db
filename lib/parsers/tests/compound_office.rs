//! The text of doc, xls and ppt files.

mod builders;
mod found;

use builders::compound::{compound, doc, doc_streams, ppt_record, utf16, xls};
use found::Found;
use hushdex_extraction::Unread;

#[test]
fn a_word_may_span_pieces_of_both_widths() {
    assert_eq!(Found::of(&doc(&["ca", "fé\u{7}o\u{1f}", "ak\r"])), Found::text("café oak"));
}

#[test]
fn instructions_of_nested_fields_are_left_out() {
    let text = "a \x13IF \x13PAGE\x141\x15 MERGEFORMAT\x14shown\x15 \x13XE\x15b\x13open\rlast";
    assert_eq!(Found::of(&doc(&[text])), Found::text("a shown b last"));
}

#[test]
fn a_shared_string_may_change_its_width_in_the_next_record() {
    let strings = [&[0; 8][..], b"\x04\0\0ca"].concat();
    let rest = [&[1][..], &utf16("fé"), b"\x03\0\0oak"].concat();
    let number = [&[0; 6][..], &(196_u32 << 2 | 2).to_le_bytes()].concat();
    let footer = b"\x0f\0\0&C&\"Arial\"&9elm";
    let shared = |index| [0, 0, 0, 0, 0, 0, index, 0, 0, 0];
    let (format, style) = (b"\xa4\0\x05\0\x0000000", b"\0\0\xa4\0");
    let file = xls(&[
        (0x41e, format),
        (0xe0, style),
        (0xfc, &strings),
        (0x3c, &rest),
        (0x15, footer),
        (0xfd, &shared(1)),
        (0x27e, &number),
        (0xfd, &shared(0)),
    ]);
    assert_eq!(Found::of(&file), Found::text("elm oak 00196 café 196"));
}

#[test]
fn slides_are_read_but_not_the_prompts_of_their_master() {
    let title = |text| [ppt_record(0, 0xf9f, &[0; 4]), ppt_record(0, 0xfa0, &utf16(text))].concat();
    let records = [ppt_record(15, 0x3f8, &title("Click")), ppt_record(15, 0x3ee, &title("oak"))];
    let file = compound(&[("PowerPoint Document", records.concat())]);
    assert_eq!(Found::of(&file), Found::text("oak"));
}

#[test]
fn embedded_objects_are_handed_over() {
    let mut streams = doc_streams(&["outer"]);
    let inner = doc_streams(&["inner"]);
    let packaged = b"\0\0\0\0\x02\0a.txt\0path\0\0\0\x03\0\x01\0\0\0\0\x03\0\0\0oak";
    streams.push(("ObjectPool/_1/\u{1}Ole10Native", packaged.into()));
    streams.push(("ObjectPool/_2/WordDocument", inner[0].1.clone()));
    streams.push(("ObjectPool/_2/0Table", inner[1].1.clone()));
    let found = Found::of(&compound(&streams));
    assert_eq!(found.files[0], ("a.txt".into(), b"oak".into()));
    assert_eq!(Found::of(&found.files[1].1), Found::text("inner"));
}

#[test]
fn locked_files_are_told_from_unknown_ones() {
    let mut streams = doc_streams(&["oak"]);
    streams[0].1[11] |= 1;
    for file in [compound(&streams), xls(&[(0x2f, &[])]), compound(&[("EncryptedPackage", "x")])] {
        assert_eq!(Found::of(&file), Found::default().and_unread(Unread::Locked));
    }
    let other = compound(&[("VisioDocument", "x")]);
    assert_eq!(Found::of(&other), Found::default().and_unread(Unread::Unknown));
}
