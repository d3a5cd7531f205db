//! The members of a plain zip, and its limits.

mod builders;
mod found;

use builders::zipped::zip;
use found::Found;
use hushdex_extraction::Unread;

const FLAGS: usize = 8;
const METHOD: usize = 10;
const SIZE: usize = 24;

/// Two members, with a field changed in the directory's entry for each of the first `count`.
fn altered(count: usize, field: usize, value: &[u8]) -> Found {
    let mut file = zip(&[("a", "oak"), ("b", "elm")]);
    let entries: Vec<_> = memchr::memmem::find_iter(&file, b"PK\x01\x02").take(count).collect();
    for entry in entries {
        file[entry + field..][..value.len()].copy_from_slice(value);
    }
    Found::of(&file)
}

fn first_unread(why: Unread) -> Found {
    Found::default().and_file("a", "").and_unread(why).and_file("b", "elm")
}

#[test]
fn members_are_handed_over_whatever_their_names() {
    let file = zip(&[("word/", ""), ("word/document.xml", "oak"), ("content.xml", "elm")]);
    let expected =
        Found::text("").and_file("word/document.xml", "oak").and_file("content.xml", "elm");
    assert_eq!(Found::of(&file), expected);
}

#[test]
fn a_member_that_cannot_be_had_is_named_with_the_reason() {
    assert_eq!(altered(1, FLAGS, &[1]), first_unread(Unread::Locked));
    assert_eq!(altered(1, METHOD, &[6]), first_unread(Unread::Unknown));
    assert_eq!(altered(1, SIZE, &[2]), first_unread(Unread::Damaged));
    assert_eq!(altered(1, SIZE, &(257_u32 << 20).to_le_bytes()), first_unread(Unread::TooLarge));
}

#[test]
fn members_share_one_limit() {
    let expected = Found::default().and_file("a", "oak").and_file("b", "");
    assert_eq!(
        altered(2, SIZE, &(200_u32 << 20).to_le_bytes()),
        expected.and_unread(Unread::TooLarge)
    );
}

#[test]
fn a_member_that_another_of_its_name_hides_is_reported() {
    const NAME: usize = 46;
    assert_eq!(altered(1, NAME, b"b").unread, [Unread::Damaged]);
}
